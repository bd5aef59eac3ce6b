"""A cohort that dies of spawning, with Beverton-Holt recruitment (Sissenwine and Tibbetts 1976)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Float

from squidjax.dynamics.arrays import floats
from squidjax.dynamics.catch import mean_survival


class Lifetime(NamedTuple):
    """Totals per recruit, in numbers and by weight, and the animals left at the end."""

    catch: Array
    yield_: Array
    spawnings: Array
    spawned_weight: Array
    survivors: Array


@jax.jit
def spawning_cohort(
    F: Float[Array, "step"],
    M: Float[ArrayLike, "#step"],
    spawning: Float[ArrayLike, "#step"],
    growth: Float[ArrayLike, "#step"],
    weight: ArrayLike,
    survive_spawning: ArrayLike = 0.0,
    recover: ArrayLike = False,
) -> Lifetime:
    """One recruit of the given `weight`, exactly. Rates are totals over each step.

    The unspawned spawn at the rate `spawning`; if that is infinite, all do so at the step's start. The share
    `survive_spawning` live on and are fished. At the start of a step marked in `recover`, they can spawn again.
    """
    F, r = floats(F), survive_spawning
    M, s, g, recover = (floats(values, F.shape) for values in (M, spawning, growth, recover))
    instant = jnp.isinf(s)
    s, Z, w = jnp.where(instant, 0.0, s), F + M, weight * jnp.exp(jnp.cumsum(g) - g)

    def step(pools: Array, row: Array) -> tuple[Array, Array]:
        again, at_once, Z, s = row
        fresh, spent = pools[0] + again * pools[1], (1 - again) * pools[1]
        sudden = at_once * fresh
        fresh, lasting = fresh - sudden, spent + r * fresh
        after = fresh * jnp.exp(-Z - s)
        return jnp.stack([after, lasting * jnp.exp(-Z) - r * after]), jnp.stack([fresh, lasting, sudden])

    # `lasting` are those that spawning will not kill, whether they have spawned yet or not.
    left, states = lax.scan(step, jnp.array([1.0, 0.0]), jnp.stack([recover, instant, Z, s], axis=1))
    fresh, lasting, sudden = states.T

    def totals(g: ArrayLike) -> tuple[Array, Array]:
        unspawned = fresh * mean_survival(Z + s - g)
        return F * ((1 - r) * unspawned + lasting * mean_survival(Z - g)), sudden + s * unspawned

    (catch, spawnings), (caught, spawned) = totals(0.0), totals(g)
    return Lifetime(catch.sum(), caught @ w, spawnings.sum(), spawned @ w, left.sum())


@jax.jit
def equilibrium_recruitment(p: ArrayLike, A: ArrayLike) -> Array:
    """The fixed point of R' = p R / (1 - A + A p R), where p is spawning per recruit relative to no fishing."""
    return jnp.maximum(0.0, 1 - (1 - floats(A)) * (1 - p) / (A * jnp.maximum(p, 1e-150)))


@jax.jit
def iterated_recruitment(p: ArrayLike, A: ArrayLike) -> Array:
    """As published: from R = 1, the last R before a change of under 1%, or after 200 generations.

    That stops above the equilibrium, and so overstates yield.
    """

    def generation(_: int, R: Array) -> Array:
        following = p * R / (1 - floats(A) + A * R * p)
        return jnp.where(jnp.abs(following - R) < 0.01 * R, R, following)

    return lax.fori_loop(0, 200, generation, jnp.ones(jnp.broadcast_shapes(jnp.shape(p), jnp.shape(A))))
