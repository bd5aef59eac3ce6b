"""What advice is most sensitive to: how the closing date moves when one input is lower or higher."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from squidjax.advice.adviser import Adviser, risk_curve
from squidjax.inference.model import Model
from squidjax.models.protocol import ALL_AREAS


class _Scenario(NamedTuple):
    """What the rule measures, by draw and closing date, and any importance weights of the draws."""

    outcome: np.ndarray
    weights: np.ndarray | None = None


class _Contrast(NamedTuple):
    """An input, how it is changed, and the scenarios in which it is lower and higher."""

    input: str
    change: str
    lower: _Scenario
    higher: _Scenario


class _Row(NamedTuple):
    """A row of the table. These fields are its columns.

    A date is None if no closing date is safe. `steps` is the distance between the two dates. A bound is the quantile,
    at the allowed risk, of what the rule measures if the fishery closes as advised.
    """

    input: str
    change: str
    date_if_lower: str | None
    date_if_higher: str | None
    steps: int
    bound_if_lower: float
    bound_if_higher: float


def _elements(model: Model, variable: str) -> list[str]:
    return [parameter.name for parameter in model.parameters if parameter.variable == variable]


def _parameters_in_season(model: Model, variable: str, season: int) -> list[str]:
    """The parameters that play the part of `variable` in the season at this position.

    A pooled model may hold them in another variable, with an equal number for each season and the seasons in order.
    The season's submodel tells which variable that is.
    """
    if not model.submodels:
        return _elements(model, variable)
    submodel = model.submodels[season]
    counterparts = [submodel.names[name] for name in _elements(submodel.model, variable) if name in submodel.names]
    if not counterparts:  # it is common to all the seasons
        return _elements(model, variable)
    counterpart = model.parameters[model.positions(counterparts)[0]]
    all_seasons = _elements(model, counterpart.variable)
    if season == ALL_AREAS:
        return all_seasons
    per_season = len(all_seasons) // len(model.submodels)
    return all_seasons[season * per_season : (season + 1) * per_season]


def _parameter_contrasts(adviser: Adviser) -> Iterator[_Contrast]:
    """For each estimated driver of the stock, the draws in its lowest third against those in its highest."""
    result = adviser.result
    past = adviser.future.past
    free = {parameter.name for parameter in result.model.free}
    for variable, about in past.drivers.items():
        for name in _parameters_in_season(result.model, variable, past.index):
            has_no_value = isinstance(result.conditions.get(name), str)
            if name not in free or has_no_value:
                continue
            draws = adviser.draws[:, result.model.positions([name])[0]]
            low, high = np.quantile(draws, [1 / 3, 2 / 3])
            yield _Contrast(
                input=f"{name}: {about}",
                change="lowest or highest third",
                lower=_Scenario(adviser.outcome, (draws <= low).astype(float)),
                higher=_Scenario(adviser.outcome, (draws >= high).astype(float)),
            )


def _at_effort(adviser: Adviser, multiplier: float) -> _Scenario:
    return _Scenario(adviser.outcome_of(adviser.project(adviser.future.effort * multiplier)))


def _contrasts(adviser: Adviser) -> Iterator[_Contrast]:
    yield from _parameter_contrasts(adviser)
    yield _Contrast(
        input="effort from now on",
        change="20% lower or higher",
        lower=_at_effort(adviser, 0.8),
        higher=_at_effort(adviser, 1.2),
    )
    if adviser.rule.kind == "biomass":
        yield _Contrast(
            input="weight at spawning",
            change="10% lower or higher",
            lower=_Scenario(adviser.outcome * 0.9),
            higher=_Scenario(adviser.outcome * 1.1),
        )
    shift = adviser.scale_shift
    if shift is not None:
        yield _Contrast(
            input="the default prior of the stock's size",
            change=f"{shift.factor:g} times lower or higher",
            lower=_Scenario(adviser.outcome, shift.smaller),
            higher=_Scenario(adviser.outcome, shift.larger),
        )


def _bound(adviser: Adviser, scenario: _Scenario) -> float:
    draws = scenario.outcome[:, adviser.curve.advised_steps]
    return float(np.quantile(draws, adviser.rule.risk, method="inverted_cdf", weights=scenario.weights))


def _row(adviser: Adviser, contrast: _Contrast) -> _Row:
    if_lower = risk_curve(contrast.lower.outcome, adviser.rule, contrast.lower.weights).safe_steps
    if_higher = risk_curve(contrast.higher.outcome, adviser.rule, contrast.higher.weights).safe_steps
    return _Row(
        input=contrast.input,
        change=contrast.change,
        date_if_lower=adviser.dates[if_lower] if if_lower >= 0 else None,
        date_if_higher=adviser.dates[if_higher] if if_higher >= 0 else None,
        steps=abs(if_higher - if_lower),
        bound_if_lower=_bound(adviser, contrast.lower),
        bound_if_higher=_bound(adviser, contrast.higher),
    )


def what_if(adviser: Adviser) -> pd.DataFrame:
    """A row for each input, ranked by the steps between its two closing dates, and then by its effect on the bound."""
    rows = [_row(adviser, contrast) for contrast in _contrasts(adviser)]
    rows.sort(key=lambda row: (-row.steps, -abs(row.bound_if_higher - row.bound_if_lower)))
    return pd.DataFrame(rows)
