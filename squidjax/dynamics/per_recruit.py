"""Yield and spawners per recruit (Thompson and Bell 1934), as Kawahara (1979) applied them to a season."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from squidjax.dynamics.arrays import accumulate, floats
from squidjax.dynamics.catch import baranov_catch
from squidjax.dynamics.roots import first_root, slope_of

# Reference points are sought between these two values of F.
_LEAST_LIFETIME_F = 1e-4
_GREATEST_F_IN_A_STEP = 20


class Schedule(NamedTuple):
    """The life of a cohort, step by step.

    Attributes:
        weight: By step, the weight of one animal in the catch.
        selectivity: By step, fishing mortality relative to F.
        spawning: By step, the mature weight for each animal alive. With None, the spawners are the number of animals
            that survive the last step.
        F_before: The share of a step's fishing mortality that comes before its spawning.
        M_before: The same for natural mortality.
    """

    weight: Float[Array, "step"]
    selectivity: Float[ArrayLike, "#step"] = 1.0
    spawning: Float[Array, "step"] | None = None
    F_before: ArrayLike = 0.0
    M_before: ArrayLike = 0.0


class PerRecruit(NamedTuple):
    """The totals over the life of one recruit.

    Attributes:
        catch: In numbers, which makes it the exploitation rate.
        yield_: The catch in weight.
        spawners: In weight if the schedule has `spawning`, and else in numbers.
    """

    catch: Array
    yield_: Array
    spawners: Array


class ReferencePoints(NamedTuple):
    """Values of F per step, at a selectivity of 1. Each is NaN where it does not exist.

    Attributes:
        Fmax: At the first peak of yield per recruit.
        F01: Where the slope of yield is a tenth of its slope at F = 0.
        F_spawners: Where spawners per recruit are the target share of those with no fishing.
    """

    Fmax: Array
    F01: Array
    F_spawners: Array


@partial(jax.jit, static_argnames="plus_group")
def thompson_bell(
    F: ArrayLike, M: Float[ArrayLike, "#step"], schedule: Schedule, plus_group: bool = False
) -> PerRecruit:
    """Catch, yield and spawners per recruit (Thompson and Bell 1934).

        F[t] = F selectivity[t],  Z[t] = F[t] + M[t]
        N[0] = 1,  N[t+1] = N[t] exp(-Z[t])
        yield = sum of weight[t] N[t] F[t] (1 - exp(-Z[t])) / Z[t]

    Args:
        F: Fishing mortality per step, at a selectivity of 1.
        M: Natural mortality per step: one value, or one for each step.
        schedule: The weights, selectivity and maturity by step.
        plus_group: Whether the last step repeats for ever.

    Returns:
        A `PerRecruit` of `catch`, `yield_` and `spawners`.

    Example:
        Kawahara's (1979) Illex from May to November, for which his Table 2 has 83 g per recruit:

        >>> import numpy as np
        >>> from squidjax.dynamics import Schedule, thompson_bell
        >>> grams = np.array([41.0, 83, 133, 190, 246, 297, 345])
        >>> round(float(thompson_bell(0.3, 0.1, Schedule(grams)).yield_), 1)
        82.8
    """
    weight = floats(schedule.weight)
    fishing = floats(schedule.selectivity, weight.shape) * F
    M = floats(M, weight.shape)
    survivorship = accumulate(jnp.ones(()), jnp.exp(-fishing - M), jnp.zeros_like(M))
    if plus_group:  # the last step holds the sum of a geometric series
        N = jnp.append(survivorship[:-2], survivorship[-2] / -jnp.expm1(-fishing[-1] - M[-1]))
    else:
        N = survivorship[:-1]
    catch = baranov_catch(N, fishing, M)
    if schedule.spawning is None:
        spawners = survivorship[-1]
    else:
        spawners = jnp.sum(N * jnp.exp(-fishing * schedule.F_before - M * schedule.M_before) * schedule.spawning)
    return PerRecruit(catch=catch.sum(), yield_=catch @ weight, spawners=spawners)


@partial(jax.jit, static_argnames="plus_group")
def reference_points(
    M: Float[ArrayLike, "#step"], schedule: Schedule, spawner_share: ArrayLike = 0.4, plus_group: bool = False
) -> ReferencePoints:
    """The reference points of `thompson_bell`, whose yield is Y(F) and whose spawners are S(F).

        Y'(Fmax) = 0,  Y'(F01) = 0.1 Y'(0),  S(F_spawners) = spawner_share S(0)

    Fmax is the first peak of yield. At very high F, yield can rise again towards the biomass at the opening.

    Args:
        M: Natural mortality per step: one value, or one for each step.
        schedule: The weights, selectivity and maturity by step.
        spawner_share: The target for spawners, as a share of those with no fishing.
        plus_group: Whether the last step repeats for ever.

    Returns:
        `ReferencePoints` of `Fmax`, `F01` and `F_spawners`, per step. Each is NaN if there is none below an F of 20
        in the most selected step.

    Example:
        Kawahara's (1979) Illex from May to November. Here `F_spawners` is -ln(0.4) / 7.

        >>> import numpy as np
        >>> from squidjax.dynamics import Schedule, reference_points
        >>> grams = np.array([41.0, 83, 133, 190, 246, 297, 345])
        >>> [round(float(F), 3) for F in reference_points(0.1, Schedule(grams))]
        [0.31, 0.216, 0.131]
    """

    def outcome(F: Array) -> PerRecruit:
        return thompson_bell(F, M, schedule, plus_group)

    slope = slope_of(lambda F: outcome(F).yield_)
    no_fishing = jnp.zeros(())
    selectivity = floats(schedule.selectivity, schedule.weight.shape)
    low = _LEAST_LIFETIME_F / selectivity.sum()
    high = _GREATEST_F_IN_A_STEP / selectivity.max()
    return ReferencePoints(
        Fmax=first_root(slope, low, high),
        F01=first_root(lambda F: slope(F) - 0.1 * slope(no_fishing), low, high),
        F_spawners=first_root(lambda F: outcome(F).spawners - spawner_share * outcome(no_fishing).spawners, low, high),
    )
