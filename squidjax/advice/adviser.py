"""The risk of each closing date under one fit and one future, and whether the data can tell it."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from squidjax.advice.future import Future
from squidjax.advice.projection import Projection, project
from squidjax.advice.rule import Rule
from squidjax.inference.results.draws import parameter_draws
from squidjax.inference.results.prior_scale import FULL_SHIFT, LARGE_SHARE, ScaleShift, shift_scale
from squidjax.inference.results.result import Result
from squidjax.messages import InputError
from squidjax.models.protocol import FishedSeason, Spec


class Reading(NamedTuple):
    """The risk at each closure, and how many steps can be fished safely: -1 if not even none."""

    risks: np.ndarray
    steps: int


def reading(outcome: np.ndarray, rule: Rule, weights: np.ndarray | None = None) -> Reading:
    risks = np.average(outcome < rule.level, axis=0, weights=weights)
    return Reading(risks, int(np.argmax(np.append(risks > rule.risk, True))) - 1)


def bound(draws: np.ndarray, risk: float, weights: np.ndarray | None = None) -> float:
    return float(np.quantile(draws, risk, method="inverted_cdf", weights=weights))


class Adviser:
    """One fit and one future, under any multiple of its effort."""

    def __init__(self, result: Result, future: Future, rule: Rule) -> None:
        if rule.kind == "biomass" and math.isnan(future.weights[-1]):
            raise InputError("A --limit in biomass needs mean weights in the fit, or the spawners' --weight.")
        self.result, self.future, self.rule, self.season = result, future, rule, future.past.season
        self.values = parameter_draws(result, seed=result.settings.seed)
        self.dates = [self.season.timeline.last(), *future.timeline.last_days()]
        self.base = self.project(future.effort)
        self.outcome = self.measure(self.base)

    def project(self, effort: np.ndarray) -> Projection:
        return project(self.result.model, self.values, self.future, effort, self.result.settings.seed)

    def measure(self, projection: Projection) -> np.ndarray:
        """What the rule counts, by draw and closure."""
        if self.rule.kind == "escapement":
            return projection.escapement
        return projection.spawners * (self.future.weights[-1] / 1e3 if self.rule.kind == "biomass" else 1.0)

    def in_output_unit(self, animals: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, str]:
        if math.isnan(self.future.weights[0]):
            return animals, self.season.unit.name
        return animals * weights / 1e3, "t"

    def catch(self, projection: Projection) -> tuple[np.ndarray, str]:
        """The catch from now until each closure."""
        weights = self.future.weights
        by_step, unit = self.in_output_unit(projection.catch.sum(axis=2), np.sqrt(weights[:-2] * weights[1:-1]))
        return np.pad(by_step, ((0, 0), (1, 0))).cumsum(axis=1), unit

    def own(self, variable: str) -> list[str]:
        """The free parameters of a variable that belong to this season."""
        model, label = self.result.model, self.season.label
        names = (f"{variable}_season" if f"{variable}_season" in model.variables else variable,)
        found = [p for p in model.free if p.variable in names]
        mine = [p for p in found if p.label == label or (p.label or "").startswith(f"{label},")]
        return [p.name for p in (mine if "season" in model.axes.coords and mine else found)]

    @cached_property
    def scale_shift(self) -> ScaleShift | None:
        """Weights under which all the default priors expect a smaller or a larger stock. None if there are none."""
        return shift_scale(self.result, self.values)

    def rests_on_prior(self) -> bool:
        """Whether the default priors have a large say in the stock's lower limit, and so move the closing date."""
        shift = self.scale_shift
        unfished = self.base.spawners[:, 0] / self.base.escapement[:, 0]
        if shift is None or shift.share(unfished) <= LARGE_SHARE:
            return False
        if shift.factor < FULL_SHIFT:  # the draws cannot show that the date would hold under the full shift
            return True
        smaller = reading(self.outcome, self.rule, shift.smaller)
        larger = reading(self.outcome, self.rule, shift.larger)
        return smaller.steps != larger.steps

    def verdict(self) -> tuple[str, Reading]:
        found, last = reading(self.outcome, self.rule), len(self.dates) - 1
        if not self.result.converged:
            return "untrusted", found
        if self.result.misfits or self.rests_on_prior():
            return "cannot_tell", found
        return "at_risk" if found.steps < 0 else "open" if found.steps == last > 0 else "close", found


def season_to_advise_on(result: Result, spec: Spec, label: str | None) -> FishedSeason:
    if (past := spec.fished_season(label)) is None:
        raise InputError(
            f"Advice needs a model that can project its stock, and this is a {result.model.description.name}. Fit "
            "catch and effort with depletion or migration, and no --estimator. For a model of your own, give "
            "squidjax.fit its season, stock and project."
        )
    return past
