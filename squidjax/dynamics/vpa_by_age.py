"""A faster order for the VPA of a stock with a plus group: one age at a time, with all years at once.

Only the two oldest ages have to be counted back year by year, since they share an F. Each younger age then needs only
the age above it, so XLA can vectorise its years. The gradient is three to four times as fast.
"""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from squidjax.dynamics.catch import exposure, fishing_rate

ByYearAndAge = Float[Array, "year age"]


def _oldest_two(catch: ByYearAndAge, M: ByYearAndAge, plus_at_end: Array, exact: bool) -> tuple[Array, Array]:
    """N by year and age, and their shared F by year. The survivors of both ages make the next year's plus group."""

    def year_back(plus_next: Array, year: tuple[Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        year_catch, year_M = year
        F = fishing_rate(year_catch / plus_next, year_M, exact)
        N = year_catch / (F * exposure(F, year_M, exact))
        return N[-1], (N, F)

    _, by_year = lax.scan(year_back, plus_at_end, (catch, M), reverse=True)
    return by_year


def _younger(catch: ByYearAndAge, M: ByYearAndAge, N_end: Array, N_above: Array, exact: bool) -> tuple[Array, Array]:
    """N and F by year and age. `N_above` is the age above these in every year, and then at the end."""

    def age_back(older: Array, age: tuple[Array, Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        age_catch, age_M, at_end = age
        survivors = older[1:]
        F = fishing_rate((age_catch / survivors)[:, None], age_M[:, None], exact)
        N = survivors * jnp.exp(F + age_M)
        return jnp.append(N, at_end), (N, F)

    _, by_age = lax.scan(age_back, N_above, (catch.T, M.T, N_end), reverse=True)
    N, F = by_age
    return N.T, F.T


def count_back_by_age(
    catch: ByYearAndAge, M: ByYearAndAge, N_end: Float[Array, "age"], exact: bool
) -> tuple[ByYearAndAge, ByYearAndAge]:
    """N and F, from the numbers `N_end` at the start of the year after these. The last age is a plus group.

    `N_end` and the catches of the two oldest ages must all be above 0. The equation is Baranov's if `exact`, and else
    Pope's.
    """
    N_old, F_old = _oldest_two(catch[:, -2:], M[:, -2:], N_end[-1], exact)
    below_plus = jnp.append(N_old[:, 0], N_end[-2])
    N_young, F_young = _younger(catch[:, :-2], M[:, :-2], N_end[:-2], below_plus, exact)
    return jnp.hstack([N_young, N_old]), jnp.column_stack([F_young, F_old, F_old])
