"""The weight of each pooled season's prior for escapement.

CPUE gives q times the stock. So seasons that share a catchability have, in effect, one unknown scale, and each season's
prior for escapement is a statement about that same scale. Their product would count one assumption several times, and
would make every stock look near collapse. Instead, each density is raised to a weight (logarithmic pooling), so that
together they count once.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from squidjax.inference.model import Model
from squidjax.models.fishery.sharing import season_variable, spread_variable

_LEAST_SPREAD = 1e-3  # a smaller one changes no weight, and would lose it to rounding


class Catchabilities(NamedTuple):
    """The `variable` that holds those of the fleets; and by season, step and fleet, where each fleet has `fished`.

    `group` is as in `sharing`.
    """

    variable: str
    fished: np.ndarray
    group: str


def _by_fleet(model: Model, catchabilities: Catchabilities) -> np.ndarray:
    """By season and fleet, whether the fleet fished then with a catchability that is pooled."""
    fished = np.asarray(catchabilities.fished.any(axis=1))
    by_season = season_variable(catchabilities.variable, catchabilities.group)
    pooled = [bool(p.parents) and p.fixed is None for p in model.parameters if p.variable == by_season]
    if not pooled:
        return np.zeros_like(fished)
    return fished & np.reshape(pooled, fished.shape)


def _by_index(model: Model, seasons: int, steps: int) -> np.ndarray:
    """By season and relative index, whether the index was observed then, and its catchability is estimated."""
    estimated = np.array([p.fixed is None for p in model.parameters if p.variable == "q_survey"], dtype=bool)
    observed = np.zeros((seasons, len(estimated)), dtype=bool)
    if len(estimated):
        series = model.data["survey_series"][model.data["survey_row"]]
        observed[model.data["survey_cell"] // steps, series] = True
    return observed & estimated


def _group_sizes(links: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """For each season, the number of `counted` seasons that it is tied to, directly or through others; at least 1."""
    _, groups = connected_components(links @ links.T)
    return np.maximum(np.bincount(groups, weights=counted)[groups], 1)


def _weight(seasons: np.ndarray, spread: float, sd: np.ndarray) -> np.ndarray:
    """The weight w that leaves each season with the `sd` of its own prior, if the stock is lightly fished.

    The logit of escapement is then the log of the stock plus a constant, so every term is Gaussian. With
    k = (sd / spread)^2, its variance is sd^2 times 1 / (n w) + (1 - 1 / n) / (k + w). So w is 1 / n for n seasons with
    the same catchability, and rises to 1 as their spread grows.
    """
    k = (sd / max(spread, _LEAST_SPREAD)) ** 2
    root = (1 - k + np.sqrt((k - 1) ** 2 + 4 * k / seasons)) / 2
    return np.where(seasons > 1, root, 1.0)


def prior_weights(model: Model, catchabilities: Catchabilities, counted: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """By season. `counted` says whether it has the default prior, and `sd` is the SD of that prior."""
    seasons, steps, _ = catchabilities.fished.shape
    by_index = _by_index(model, seasons, steps)
    weights = 1 / _group_sizes(by_index, counted)  # an index has exactly the same catchability in every season
    by_fleet = _by_fleet(model, catchabilities)
    if by_fleet.any():
        spread = next(p for p in model.parameters if p.variable == spread_variable(catchabilities.variable))
        sizes = _group_sizes(np.hstack([by_fleet, by_index]), counted)
        weights = np.minimum(weights, _weight(sizes, float(model.quantile(spread, 0.5)), sd))
    return weights
