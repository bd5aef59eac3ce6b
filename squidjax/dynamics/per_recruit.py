"""Yield and spawners per recruit (Thompson and Bell 1934), as Kawahara (1979) applied them to a season."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from squidjax.dynamics.arrays import accumulate, floats
from squidjax.dynamics.catch import baranov_catch
from squidjax.dynamics.roots import first_root, slope_of


class Schedule(NamedTuple):
    """A cohort's steps. `spawning` is the mature mass per animal; with None, the spawners are the last survivors.

    `F_before` and `M_before` are the shares of a step's mortality that come before its spawning.
    """

    weight: Float[Array, "step"]
    selectivity: Float[ArrayLike, "#step"] = 1.0
    spawning: Float[Array, "step"] | None = None
    F_before: ArrayLike = 0.0
    M_before: ArrayLike = 0.0


class PerRecruit(NamedTuple):
    """`catch` is in numbers, which makes it the exploitation rate."""

    catch: Array
    yield_: Array
    spawners: Array


class ReferencePoints(NamedTuple):
    """Each is NaN where there is none."""

    Fmax: Array
    F01: Array
    F_spawners: Array


@partial(jax.jit, static_argnames="plus_group")
def thompson_bell(
    F: ArrayLike, M: Float[ArrayLike, "#step"], schedule: Schedule, plus_group: bool = False
) -> PerRecruit:
    """One recruit, fished at F times the selectivity. With `plus_group`, the last step repeats for ever."""
    weight = floats(schedule.weight)
    fishing, M = floats(schedule.selectivity, weight.shape) * F, floats(M, weight.shape)
    numbers = accumulate(jnp.ones(()), jnp.exp(-fishing - M), jnp.zeros_like(M))
    N = jnp.append(numbers[:-2], numbers[-2] / -jnp.expm1(-fishing[-1] - M[-1])) if plus_group else numbers[:-1]
    catch, spawners = baranov_catch(N, fishing, M), numbers[-1]
    if schedule.spawning is not None:
        spawners = jnp.sum(N * jnp.exp(-fishing * schedule.F_before - M * schedule.M_before) * schedule.spawning)
    return PerRecruit(catch.sum(), catch @ weight, spawners)


@partial(jax.jit, static_argnames="plus_group")
def reference_points(
    M: Float[ArrayLike, "#step"], schedule: Schedule, spawner_share: ArrayLike = 0.4, plus_group: bool = False
) -> ReferencePoints:
    """Fmax, F0.1, and the F that leaves `spawner_share` of the unfished spawners.

    Fmax is the first peak of yield. Yield can rise again at very high F, towards the biomass at the opening.
    """

    def outcome(F: Array) -> PerRecruit:
        return thompson_bell(F, M, schedule, plus_group)

    slope, none = slope_of(lambda F: outcome(F).yield_), jnp.zeros(())
    selectivity = floats(schedule.selectivity, schedule.weight.shape)
    span = 1e-4 / selectivity.sum(), 20 / selectivity.max()
    return ReferencePoints(
        first_root(slope, *span),
        first_root(lambda F: slope(F) - 0.1 * slope(none), *span),
        first_root(lambda F: outcome(F).spawners - spawner_share * outcome(none).spawners, *span),
    )
