"""A cohort in length classes that leaves the fishery as it matures (Murphy, Rodhouse and Nolan 1994)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Float

from squidjax.dynamics.arrays import floats
from squidjax.dynamics.catch import mean_survival


class LengthCohort(NamedTuple):
    """By step and class, at start-of-step length; `survivors` are those on the ground after the last step."""

    N: Array
    catch: Array
    spawners: Array
    survivors: Array


@jax.jit
def length_cohort(
    recruits: Float[Array, "class"],
    F: Float[Array, "step"],
    M: Float[ArrayLike, "#step"],
    maturation: Float[ArrayLike, "#step"],
    growth: ArrayLike,
) -> LengthCohort:
    """One sex. F, M and maturation compete within a step, and the survivors then grow by `growth` classes.

    A fraction of a class splits them between two, which widens the distribution. The last class holds all larger.
    """
    F = floats(F)
    M, maturation = floats(M, F.shape), floats(maturation, F.shape)
    Z, classes, whole = F + M + maturation, jnp.arange(len(recruits)), jnp.floor(growth).astype(int)
    lower, upper = (jnp.minimum(classes + whole + n, len(classes) - 1) for n in (0, 1))

    def step(N: Array, survival: Array) -> tuple[Array, Array]:
        alive, part = N * survival, growth - whole
        return jnp.zeros_like(N).at[lower].add(alive * (1 - part)).at[upper].add(alive * part), N

    survivors, N = lax.scan(step, floats(recruits), jnp.exp(-Z))
    mean = N * mean_survival(Z)[:, None]
    return LengthCohort(N, mean * F[:, None], mean * maturation[:, None], survivors)


def fishing_for_escapement(escapement: ArrayLike, effort: Float[Array, "step"]) -> Array:
    """F by step, in proportion to effort, that would leave this share of a stock which stayed all season."""
    return -jnp.log(escapement) * effort / effort.sum()
