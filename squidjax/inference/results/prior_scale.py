"""How far estimates rest on the default priors that set their scale.

Where the data fix only ratios, the priors of all the parameters in those ratios set one scale together. Moving one
prior alone understates their influence, since the others hold the scale in place. So they are moved as one.
"""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from squidjax.inference.events.kinds import ABSENT
from squidjax.inference.model import Model, Parameter
from squidjax.inference.objective import evaluate, parameter_values
from squidjax.inference.results.draws import parameter_draws, variable_at
from squidjax.inference.results.groups import labelled
from squidjax.inference.results.result import Result, summarised
from squidjax.inference.scales import unconstrain

FULL_SHIFT = 3.0
LARGE_SHARE = 0.25  # of a shift in the priors that reaches a lower limit; above this, the limit is much the priors'
_FACTORS = (FULL_SHIFT, 2.0, 1.5, 1.2, 1.1)  # tried in turn, until the draws can represent the shifted posterior
_LEAST_EFFECTIVE_SHARE = 0.02  # of the draws, after weighting
_LOWER_LIMIT = 0.05
_NUDGE = 1e-4  # in the log of the scale


class ScaleShift(NamedTuple):
    """Importance weights by draw, for default priors that expect a scale `factor` times `smaller` or `larger`."""

    factor: float
    smaller: np.ndarray
    larger: np.ndarray

    def share(self, draws: np.ndarray) -> float:
        """The share of the shift, in logs, that reaches the 5% quantile of a quantity proportional to the scale."""
        low = np.quantile(draws, _LOWER_LIMIT, method="inverted_cdf", weights=self.smaller)
        high = np.quantile(draws, _LOWER_LIMIT, method="inverted_cdf", weights=self.larger)
        return math.log(high / low) / math.log(self.factor**2)


def _scale_parameters(model: Model) -> list[Parameter]:
    return [p for p in model.free if p.name in model.scale.priors]


def _log_weight_terms(result: Result, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By draw, a and b in the log weight a d - b d^2 / 2 that shifts the log of the scale by d.

    The size of an event that does not happen affects nothing, and would only add noise.
    """
    model = result.model
    slot_of = {
        name: slot
        for events in model.events
        for slot, names in zip(events.slots, events.sizes, strict=True)
        for name in names
    }
    score, precision = np.zeros((2, len(values)))
    if model.scale.score:
        score += variable_at(result, values, model.scale.score)
        precision += variable_at(result, values, model.scale.precision)
    for p in _scale_parameters(model):
        if p.prior is None:  # the kernel's score covers it
            continue
        assert p.prior.family == "lognormal"
        own = values[:, model.positions([p.name])[0]]
        happens = values[:, model.positions([slot_of[p.name]])[0]] < ABSENT if p.name in slot_of else True
        score += np.where(happens, model.scale.powers[p.variable] * np.log(own / p.prior.a) / p.prior.b**2, 0.0)
        precision += np.where(happens, 1 / p.prior.b**2, 0.0)
    return score, precision


def shift_scale(result: Result, values: np.ndarray) -> ScaleShift | None:
    """Weights for the draws `values` that move every default prior of the scale together. None if there is none.

    The shift is threefold, or less where that would leave too few effective draws.
    """
    if not result.settings.uses_priors or not _scale_parameters(result.model):
        return None
    score, precision = _log_weight_terms(result, values)

    def weights(shift: float) -> np.ndarray:
        logs = score * shift - precision * shift**2 / 2
        return np.exp(logs - logs.max())

    for factor in _FACTORS:
        smaller = weights(-math.log(factor))
        larger = weights(math.log(factor))
        effective = min(own.sum() ** 2 / (own @ own) for own in (smaller, larger))
        if effective >= _LEAST_EFFECTIVE_SHARE * len(values):
            break
    return ScaleShift(factor, smaller, larger)


def _posterior_slopes(result: Result, names: list[str]) -> dict[str, np.ndarray]:
    """The derivative of a posterior mean is its covariance with the score."""
    model = result.model
    slopes = {}
    score, _ = _log_weight_terms(result, parameter_draws(result))
    for name in names:
        columns = unconstrain(result.draws(name), model.variables[name].limits).T
        own = np.full(len(columns), np.nan)
        for at, element in enumerate(model.elements(name)):
            kept = np.isfinite(columns[at])
            if isinstance(condition := result.conditions.get(element), np.ndarray):
                kept &= condition
            if kept.sum() > 1:
                own[at] = np.cov(columns[at][kept], score[kept])[0, 1]
        slopes[name] = own.reshape(model.shape(name))
    return slopes


def _mode_slopes(result: Result, names: list[str]) -> dict[str, np.ndarray]:
    """A mode moves by its covariance times the gradient of the score."""
    model = result.model
    optimum = result.groups["unconstrained_optimum"]
    nudges = _NUDGE * np.eye(len(model.free))
    around = parameter_values(model, optimum["u"].to_numpy() + np.vstack([-nudges, nudges]), priors=True)
    score_below, score_above = _log_weight_terms(result, around)[0].reshape(2, -1)
    gradient = (score_above - score_below) / (2 * _NUDGE)
    move = _NUDGE * optimum["covariance"].to_numpy() @ gradient
    points = optimum["u"].to_numpy() + np.array([-move, move])
    found = evaluate(model, parameter_values(model, points, priors=True))["variables"]
    slopes = {}
    for name in names:
        below, above = unconstrain(found[name], model.variables[name].limits)
        with np.errstate(invalid="ignore"):
            slopes[name] = (above - below) / (2 * _NUDGE)
    return slopes


def prior_shares(result: Result) -> xr.Dataset | None:
    """For each estimate that follows the scale, the share of a small shift in the default priors that reaches it.

    With one normal prior and a normal likelihood, that is the posterior variance over the prior variance.
    """
    model = result.model
    if not result.settings.uses_priors or not _scale_parameters(model):
        return None
    names = [name for name in summarised(model) if name in model.scale.powers]
    slopes = _posterior_slopes(result, names) if result.sampled else _mode_slopes(result, names)
    shares = labelled(model, {name: slopes[name] * model.scale.powers[name] for name in names}, ())
    return shares.drop_attrs()
