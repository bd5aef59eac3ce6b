"""The mean weight that is assumed for the rest of a season, and at spawning."""

import math
from typing import NamedTuple

import numpy as np

from squidjax.advice.rule import amount
from squidjax.io.seasons.season import Season
from squidjax.io.units import STEP_DAYS, per
from squidjax.messages import InputError, number
from squidjax.models.protocol import FishedSeason, Growth

_LARGEST_CHANGE = 30  # a greater factor between the weight now and at spawning is taken as a wrong unit
_GROWTH_DRAWS = 4000
_TINY_CATCH = 1e-300  # added to each catch, so that steps with no catch at all still have a mean weight


class FutureWeights(NamedTuple):
    """The weights still to come.

    Attributes:
        kg: The weight of one unit of the stock at each time. It is NaN where unknown.
        assumption: What was assumed, in words. It is empty if no weight is known.
        spawning_factors: Draws of the weight at spawning, over its value in `kg`. None if it is taken as known.
    """

    kg: np.ndarray
    assumption: str
    spawning_factors: np.ndarray | None = None


def _grams(kg: float) -> str:
    return f"{number(1e3 * kg)} g"


def _towards_spawning_weight(recent_kg: float, spawning_kg: float, elapsed: np.ndarray) -> FutureWeights:
    """Exponential growth from the recent weight to the one that the user gave."""
    if spawning_kg > _LARGEST_CHANGE * recent_kg or spawning_kg < recent_kg / _LARGEST_CHANGE:
        raise InputError(
            f"--weight is {_grams(spawning_kg)}, but the recent mean weight is {_grams(recent_kg)}. Check its unit."
        )
    share_of_time = elapsed / (elapsed[-1] or 1.0)
    kg = recent_kg * (spawning_kg / recent_kg) ** share_of_time
    kg[-1] = spawning_kg
    assumption = f"Spawners weigh {_grams(spawning_kg)}."
    if not math.isnan(recent_kg):
        assumption += f" Mean weight, also in the catch, changes steadily to that from {_grams(recent_kg)} now."
    return FutureWeights(kg, assumption)


def _at_growth_rate(season: Season, recent_kg: float, growth: float | None, elapsed: np.ndarray) -> FutureWeights:
    """Exponential growth from the recent weight, at `growth` per step."""
    origin = f" from its recent mean of {_grams(recent_kg)}" if season.unit.kind == "animals" else ""
    if not growth:
        assumption = f"Mean weight does not change{origin} (see --growth and --weight)."
        return FutureWeights(np.full(len(elapsed), recent_kg), assumption)
    if not abs(growth * elapsed[-1]) < math.log(_LARGEST_CHANGE):
        raise InputError(
            f"--growth {growth} changes the mean weight by a factor of more than {_LARGEST_CHANGE}. Give the rate "
            f"{per(season.timeline.step)}."
        )
    factor = np.exp(growth * elapsed)
    assumption = f"By spawning, mean weight changes{origin} by a factor of {factor[-1]:.3g}."
    return FutureWeights(recent_kg * factor, assumption)


def _as_samples_project(curve: Growth, days_ahead: np.ndarray) -> FutureWeights:
    """Only the growth is uncertain. An error in the weight so far has the opposite error in the numbers caught."""
    kg, _ = curve.at(curve.end + days_ahead)
    at_spawning = kg[0] * curve.growth_draws(curve.end + days_ahead[-1], _GROWTH_DRAWS, seed=0)
    lower, upper = np.quantile(at_spawning, [0.05, 0.95])
    assumption = (
        f"As the samples suggest, mean weight goes from {_grams(kg[0])} now to {_grams(kg[-1])} at spawning (90% "
        f"interval {_grams(lower)} to {_grams(upper)}). The risk of a limit in biomass allows for that interval."
    )
    return FutureWeights(kg, assumption, at_spawning / kg[-1])


def future_weights(
    past: FishedSeason, recent_steps: int, elapsed: np.ndarray, spawning_weight: str | None, growth: float | None
) -> FutureWeights:
    """The weight after each `elapsed` time. The last of those times is that of spawning.

    The weight now is the mean over the last `recent_steps` that were fished, weighted by their catches, unless samples
    give it.
    """
    season = past.season
    was_fished = (past.effort > 0).any(axis=1) | (season.catch > 0)
    recent = np.flatnonzero(was_fished)[-recent_steps:]
    recent_kg = float(np.average(season.weight[recent], weights=season.catch[recent] + _TINY_CATCH))
    if past.growth is not None and season.timeline.step is not None:
        if spawning_weight is None and growth is None:
            return _as_samples_project(past.growth, elapsed * STEP_DAYS[season.timeline.step])
        recent_kg = float(past.growth.at(np.array([past.growth.end]))[0][0])
    if spawning_weight is not None:
        value, unit = amount(spawning_weight, "--weight")
        if growth is not None or season.unit.kind != "animals" or unit is None or unit.kind != "mass":
            raise InputError(
                "--weight is the weight of one spawner, as in 80g. It needs a fit that counts animals, and it cannot "
                "be used with --growth."
            )
        return _towards_spawning_weight(recent_kg, value * unit.size, elapsed)
    if not math.isnan(recent_kg):
        return _at_growth_rate(season, recent_kg, growth, elapsed)
    if growth is not None:
        raise InputError("--growth needs mean weights in the fit. Give the spawners' weight with --weight 80g.")
    return FutureWeights(np.full(len(elapsed), np.nan), "")
