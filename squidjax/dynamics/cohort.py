"""Virtual population analysis: numbers and fishing mortality, counted back from the catches."""

from functools import partial
from typing import Literal, NamedTuple, get_args

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Float

from squidjax.dynamics.arrays import floats
from squidjax.dynamics.catch import exposure, fishing_rate, survivors_times_rate

# "pope" follows Pope (1972): cells whose F is assumed still use Baranov's equation. "pope-throughout" does not.
Equation = Literal["baranov", "pope", "pope-throughout"]
EQUATIONS: tuple[str, ...] = get_args(Equation)
_AGES_BEHIND_OLDEST = 3


class Stock(NamedTuple):
    """Numbers at the start of each step, F during it, and the numbers left after the last step."""

    N: Array
    F: Array
    survivors: Array


def _exactness(equation: str) -> tuple[bool, bool]:
    """Whether Baranov's equation holds where F is solved for, and where it is assumed."""
    if equation not in EQUATIONS:
        raise ValueError(f"equation must be one of {EQUATIONS}, not {equation!r}")
    return equation == "baranov", equation != "pope-throughout"


def _count_back(catch: Array, M: Array, survivors: Array, exact: bool) -> tuple[Array, Array]:
    def step(after: Array, row: tuple[Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        C, m = row
        F = fishing_rate(C[None] / after, m[None], exact)
        N = after * jnp.exp(F + m)
        return N, (N, F)

    return lax.scan(step, survivors, (catch, M), reverse=True)[1]


@jax.jit
def pope(catch: Float[Array, "step"], M: Float[ArrayLike, "#step"], survivors: ArrayLike) -> Float[Array, "step"]:
    """Numbers at the start of each step, counted back from a positive number of survivors (Pope 1972).

    N[t] = N[t+1] exp(M[t]) + C[t] exp(M[t] / 2). The catch is taken at mid-step, so prefer `baranov` above M = 0.3.
    """
    catch = floats(catch)
    return _count_back(catch, floats(M, catch.shape), floats(survivors), exact=False)[0]


@jax.jit
def baranov(catch: Float[Array, "step"], M: Float[ArrayLike, "#step"], survivors: ArrayLike) -> Float[Array, "step"]:
    """As `pope`, but exact: each F solves C[t] = N[t+1] F (exp(F + M[t]) - 1) / (F + M[t])."""
    catch = floats(catch)
    return _count_back(catch, floats(M, catch.shape), floats(survivors), exact=True)[0]


@partial(jax.jit, static_argnames="equation")
def season_vpa(
    catch: Float[Array, "step"],
    M: Float[ArrayLike, "#step"],
    F_terminal: Float[ArrayLike, ""],
    *,
    duration: Float[ArrayLike, "#step"] = 1.0,
    equation: Equation = "baranov",
) -> Stock:
    """One cohort through a season. Rates are per unit of `duration`.

    `F_terminal` applies to the last step that has a catch, since no catch cannot be raised to a stock. After that
    step the cohort falls by M alone. Steps with no catch and no duration change nothing, so they serve as padding.
    """
    exact, exact_edge = _exactness(equation)
    catch = floats(catch)
    duration = floats(duration, catch.shape)
    M = floats(M, catch.shape) * duration
    steps = jnp.arange(len(catch))
    last = jnp.max(jnp.where(catch > 0, steps, 0))
    before = steps < last

    F_last = F_terminal * duration[last]
    N_last = catch[last] / (F_last * exposure(F_last, M[last], exact_edge))
    N, F = _count_back(jnp.where(before, catch, 0.0), jnp.where(before, M, 0.0), N_last, exact)
    F = jnp.where(steps == last, F_last, F)
    late_Z = jnp.where(before, 0.0, F + M)
    lost = jnp.cumsum(late_Z)
    return Stock(N * jnp.exp(late_Z - lost), F / jnp.where(duration > 0, duration, 1.0), N_last * jnp.exp(-lost[-1]))


@partial(jax.jit, static_argnames=("plus_group", "equation"))
def age_vpa(
    catch: Float[Array, "year age"],
    M: Float[ArrayLike, "#year #age"],
    F_terminal: Float[ArrayLike, ""],
    *,
    selectivity: Float[ArrayLike, "#age"] = 1.0,
    F_oldest: Float[ArrayLike, "#year"] = jnp.nan,
    plus_group: bool = False,
    equation: Equation = "baranov",
) -> Stock:
    """Catch at age over years. F in the last year is `F_terminal` times `selectivity`.

    In earlier years a plus group shares its F with the age below, and the two are counted back together from the
    next year's plus group. Without one, the oldest age takes `F_oldest` or, where that is NaN, the mean F of the
    three ages below it.

    A cohort whose last catches are zero is raised from its last positive catch, with the F of that age in the
    nearest later year that has one, and falls by M afterwards. A cohort that is never caught has N = 0.
    """
    exact, exact_edge = _exactness(equation)
    catch = floats(catch)
    years, ages = catch.shape
    M = floats(M, catch.shape)
    next_oldest = jnp.arange(ages - 1) >= ages - 1 - _AGES_BEHIND_OLDEST

    def raised(C: Array, F: Array, m: Array) -> Array:
        F = jnp.where(C > 0, F, 1.0)
        return C / (F * exposure(F, m, exact_edge))

    def with_plus_group(after: Array, C: Array, m: Array) -> tuple[Array, Array]:
        """F, and each age's own survivors."""
        pooled = jnp.stack([C[:-1], jnp.zeros(ages - 1).at[-1].set(C[-1])], axis=-1)
        F = fishing_rate(pooled / after[:, None], jnp.stack([m[:-1], m[1:]], axis=-1), exact)
        share = jnp.where(jnp.sum(C[-2:]) > 0, survivors_times_rate(F[-1], C[-2:], m[-2:], exact), jnp.arange(2.0))
        return jnp.append(F, F[-1]), jnp.concatenate([after[:-1], after[-1] * share / jnp.sum(share)])

    def back(carry: Array, row: tuple[Array, Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        (N_next, F_recent), (C, m, F_given) = carry, row
        anchored = N_next[1:] > 0
        after = jnp.where(anchored, N_next[1:], 1.0)
        if plus_group:
            F, after = with_plus_group(after, C, m)
            anchored = jnp.append(anchored, anchored[-1])
            F = jnp.where(anchored, F, F_recent)
        else:
            F = jnp.where(anchored, fishing_rate((C[:-1] / after)[:, None], m[:-1, None], exact), F_recent[:-1])
            guides = next_oldest & (C[:-1] > 0)
            mean = jnp.where(jnp.any(guides), jnp.sum(F * guides) / jnp.maximum(jnp.sum(guides), 1), F_recent[-1])
            F = jnp.append(F, jnp.where(jnp.isnan(F_given), mean, F_given))
            after, anchored = jnp.append(after, 1.0), jnp.append(anchored, False)
        N = jnp.where(anchored, after * jnp.exp(F + m), raised(C, F, m))
        return jnp.stack([N, jnp.where(F > 0, F, F_recent)]), (N, F)

    def forward(inflow: Array, row: tuple[Array, Array]) -> tuple[Array, Array]:
        N = jnp.where(row[0] > 0, row[0], inflow)
        left = N * row[1]
        return jnp.append(0.0, left[:-1]).at[-1].add(left[-1] * plus_group), N

    F_last = floats(selectivity, (ages,)) * F_terminal
    N_last = raised(catch[-1], F_last, M[-1])
    rows = catch[:-1], M[:-1], floats(F_oldest, (years,))[:-1]
    N, F = lax.scan(back, jnp.stack([N_last, F_last]), rows, reverse=True)[1]
    N, F = jnp.vstack([N, N_last]), jnp.vstack([F, F_last])
    F = jnp.where((catch > 0) | (F == 0), F, 0.0)
    survival = jnp.exp(-F - M)
    N = lax.scan(forward, jnp.zeros(ages), (N, survival))[1]
    return Stock(N, F, N[-1] * survival[-1])
