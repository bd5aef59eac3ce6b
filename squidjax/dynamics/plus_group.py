"""One year's step into a plus group, forwards and backwards. The group's age may differ between the two years."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from squidjax.dynamics.catch import fishing_rate, survivors_times_rate


class PlusAges(NamedTuple):
    """Where the plus group is among the ages.

    Attributes:
        now: Its column in one year.
        after: Its column in the next year.
    """

    now: ArrayLike
    after: ArrayLike

    def first_pooled(self) -> Array:
        """The first of the columns whose survivors the next year's numbers do not separate."""
        return jnp.minimum(self.now, jnp.asarray(self.after) - 1)


def advance(survivors: Array, plus: PlusAges | None) -> Array:
    """Next year's numbers at age, without recruits. A plus group that splits into several ages gives none of them."""
    # With jnp.concatenate in place of .at[].set(), XLA in JAX 0.10.2 can compile a wrong gradient.
    older = jnp.zeros_like(survivors).at[1:].set(survivors[:-1])
    if plus is None:
        return older
    age = np.arange(len(survivors))
    first = plus.first_pooled()
    stays_whole = (age == plus.after) & (age == first + 1)
    return jnp.where(age <= first, older, stays_whole * jnp.sum(survivors * (age >= first)))


def count_back(
    N_next: Array, catch: Array, M: Array, expected: Array | None, plus: PlusAges, *, constant: bool, exact: bool
) -> tuple[Array, Array, Array]:
    """By age: F, the survivors, and whether the next year's numbers give those survivors.

    The ages whose survivors are counted together share one F, so their catches divide the survivors among them. If
    one of them has no catch, the `expected` survivors divide them instead, and each age has a separate F. `expected`
    may be None if every age has a catch. With `constant`, the plus group is always the last column.
    """
    age = np.arange(len(catch))
    first = plus.first_pooled()
    pooled = (age >= first) & (age <= plus.now)
    pooled_survivors = jnp.sum(N_next * (age > first))
    survivors = jnp.zeros_like(N_next).at[:-1].set(N_next[1:])
    known = jnp.where(pooled, pooled_survivors > 0, (age < first) & (survivors > 0))
    pooled_survivors = jnp.where(pooled_survivors > 0, pooled_survivors, 1.0)

    shares_f = pooled
    if expected is not None:
        weights = jnp.where(jnp.any(pooled & (expected > 0)), expected * pooled, age == plus.now)
        survivors = jnp.where(pooled, pooled_survivors * weights / jnp.sum(weights), survivors)
        shares_f = pooled & jnp.all((catch > 0) | ~pooled)

    # One solve finds every F. Each row holds the ages that share an F: the pooled ages, or one age and zeros.
    members = slice(-2, None) if constant else slice(None)
    pooled_row = (catch * pooled / pooled_survivors)[members]
    catch_per_survivor = catch / jnp.where(survivors > 0, survivors, 1.0)
    single_rows = catch_per_survivor[:, None] * (np.arange(len(pooled_row)) == 0)[None]
    ratio = jnp.where(shares_f[:, None], pooled_row[None], single_rows)
    F = fishing_rate(ratio, jnp.where(shares_f[:, None], M[members][None], M[:, None]), exact)

    implied = survivors_times_rate(F, catch * shares_f, M, exact)
    divided_by_catch = pooled_survivors * implied / jnp.where(jnp.any(shares_f), jnp.sum(implied), 1.0)
    return F, jnp.where(shares_f, divided_by_catch, survivors), known
