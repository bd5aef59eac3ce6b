"""A cohort that dies of spawning, with Beverton-Holt recruitment (Sissenwine and Tibbetts 1976)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Float

from squidjax.dynamics.arrays import floats
from squidjax.dynamics.catch import mean_survival

_PUBLISHED_TOLERANCE = 0.01
_MOST_GENERATIONS = 200


class Lifetime(NamedTuple):
    """The totals over the life of one recruit.

    Attributes:
        catch: In numbers, which makes it the exploitation rate.
        yield_: The catch in weight.
        spawnings: The number of times that it is expected to spawn.
        spawned_weight: The same, with each spawning counted at the animal's weight.
        survivors: The share that is alive after the last step.
    """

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
    """The life of one recruit that may die of spawning (Sissenwine and Tibbetts 1976, eqs 1 to 12).

        dN1/dt = -(F + M + s) N1          those that have not spawned
        dN2/dt = r s N1 - (F + M) N2      those that have spawned
        dw/dt = g w                       the weight of one animal

    Both groups are fished. The solution is exact for rates that are constant within a step. Each rate is a total over
    the step.

    Args:
        F: Fishing mortality, by step.
        M: Natural mortality, apart from spawning. This and the next two are one value, or one for each step.
        spawning: The rate of spawning, s. Where it is infinite, all spawn at the start of the step.
        growth: The rate of growth in weight, g.
        weight: The weight of the recruit at the start.
        survive_spawning: The share r that survives spawning.
        recover: By step, whether those that have spawned return to N1 at its start, and can spawn again.

    Returns:
        A `Lifetime` of `catch`, `yield_`, `spawnings`, `spawned_weight` and `survivors`.

    Example:
        Half are caught in the first step, at 10 g each. The others spawn at the start of the second step.

        >>> import numpy as np
        >>> from squidjax.dynamics import spawning_cohort
        >>> F = np.array([np.log(2), 0.0])
        >>> life = spawning_cohort(F, M=0.0, spawning=np.array([0.0, np.inf]), growth=0.0, weight=10.0)
        >>> round(float(life.yield_), 3), round(float(life.spawnings), 3)
        (5.0, 0.5)
    """
    F = floats(F)
    M = floats(M, F.shape)
    spawning = floats(spawning, F.shape)
    growth = floats(growth, F.shape)
    recover = floats(recover, F.shape)
    all_at_once = jnp.isinf(spawning)
    spawning = jnp.where(all_at_once, 0.0, spawning)
    Z = F + M
    start_weight = weight * jnp.exp(jnp.cumsum(growth) - growth)

    # The "lasting" animals, N2 + r N1, are those that spawning will not kill. They decline at Z alone.
    def step(pools: Array, row: Array) -> tuple[Array, Array]:
        recovers, at_once, step_Z, step_spawning = row
        unspawned = pools[0] + recovers * pools[1]
        spent = (1 - recovers) * pools[1]
        spawn_at_start = at_once * unspawned
        spawn_later = unspawned - spawn_at_start
        lasting = spent + survive_spawning * unspawned
        unspawned_after = spawn_later * jnp.exp(-step_Z - step_spawning)
        spent_after = lasting * jnp.exp(-step_Z) - survive_spawning * unspawned_after
        return jnp.stack([unspawned_after, spent_after]), jnp.stack([spawn_later, lasting, spawn_at_start])

    rates = jnp.stack([recover, all_at_once, Z, spawning], axis=1)
    final_pools, by_step = lax.scan(step, jnp.array([1.0, 0.0]), rates)
    spawn_later, lasting, spawn_at_start = by_step.T

    def caught_and_spawned(g: ArrayLike) -> tuple[Array, Array]:
        """By step: in numbers if `g` is 0, and in units of the weight at the start of the step if it is the growth."""
        mean_unspawned = spawn_later * mean_survival(Z + spawning - g)
        caught = F * ((1 - survive_spawning) * mean_unspawned + lasting * mean_survival(Z - g))
        return caught, spawn_at_start + spawning * mean_unspawned

    catch, spawnings = caught_and_spawned(0.0)
    grown_catch, grown_spawnings = caught_and_spawned(growth)
    return Lifetime(
        catch=catch.sum(),
        yield_=grown_catch @ start_weight,
        spawnings=spawnings.sum(),
        spawned_weight=grown_spawnings @ start_weight,
        survivors=final_pools.sum(),
    )


@jax.jit
def equilibrium_recruitment(p: ArrayLike, A: ArrayLike) -> Array:
    """Beverton-Holt recruitment at equilibrium, relative to no fishing (Sissenwine and Tibbetts 1976, eq. 13).

        R' = p R / (1 - A + A p R),  whose fixed point is  R = max(0, (p - 1 + A) / (A p))

    Args:
        p: The weight that spawns per recruit, relative to no fishing.
        A: The independence of recruitment from spawners, above 0 and up to 1. At 1, recruitment is constant.

    Returns:
        R, which is 0 if the stock collapses.

    Example:
        >>> from squidjax.dynamics import equilibrium_recruitment
        >>> round(float(equilibrium_recruitment(p=0.5, A=0.8)), 3)
        0.75
    """
    return jnp.maximum(0.0, 1 - (1 - floats(A)) * (1 - p) / (A * jnp.maximum(p, 1e-150)))


@jax.jit
def iterated_recruitment(p: ArrayLike, A: ArrayLike) -> Array:
    """The published approximation to `equilibrium_recruitment`.

    Starting from R = 1, it is the last R before a change of under 1%, or the R after 200 generations. That is above
    the equilibrium, and so overstates yield.
    """

    def generation(_: int, R: Array) -> Array:
        following = p * R / (1 - floats(A) + A * R * p)
        return jnp.where(jnp.abs(following - R) < _PUBLISHED_TOLERANCE * R, R, following)

    unfished = jnp.ones(jnp.broadcast_shapes(jnp.shape(p), jnp.shape(A)))
    return lax.fori_loop(0, _MOST_GENERATIONS, generation, unfished)
