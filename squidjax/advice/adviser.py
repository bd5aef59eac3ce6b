"""The risk of each closing date under one fit and one future, and whether the data can tell it."""

import math
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from squidjax.advice.future import Future
from squidjax.advice.projection import Projection, project
from squidjax.advice.rule import KG_PER_TONNE, Rule
from squidjax.inference.results.draws import parameter_draws
from squidjax.inference.results.prior_scale import FULL_SHIFT, LARGE_SHARE, ScaleShift, shift_scale
from squidjax.inference.results.result import Result
from squidjax.messages import InputError
from squidjax.models.protocol import FishedSeason, Spec

Verdict = Literal["close", "open", "at_risk", "cannot_tell", "untrusted"]
_UNLIMITED = 1e6  # a multiple of effort that takes all that is on the ground


class RiskCurve(NamedTuple):
    """The risk of breaking the rule, against the closing date.

    Attributes:
        risks: The risk of closing now, and after each further step.
        safe_steps: How many more steps can be fished within the rule. It is -1 if even closing now is too risky.
    """

    risks: np.ndarray
    safe_steps: int

    @property
    def advised_steps(self) -> int:
        """How many more steps to fish. It is 0 if no closing date is safe."""
        return max(self.safe_steps, 0)

    @property
    def steps_ahead(self) -> int:
        """How many more steps the season could run."""
        return len(self.risks) - 1

    @property
    def safe_to_the_end(self) -> bool:
        return self.safe_steps == self.steps_ahead

    @property
    def stops_fishing_now(self) -> bool:
        """Whether the rule forbids the next step, or is broken already."""
        return self.safe_steps <= 0 and not self.safe_to_the_end


def risk_curve(outcome: np.ndarray, rule: Rule, weights: np.ndarray | None = None) -> RiskCurve:
    """The risks of an `outcome` by draw and closing date. `weights` are importance weights of the draws."""
    risks = np.average(outcome < rule.by_draw(len(outcome))[:, None], axis=0, weights=weights)
    too_risky = np.flatnonzero(risks > rule.risk)
    first_too_risky = int(too_risky[0]) if len(too_risky) else len(risks)
    return RiskCurve(risks, first_too_risky - 1)


def season_to_advise_on(result: Result, spec: Spec, label: str | None) -> FishedSeason:
    """The season with this `label`, or else the latest. A model that cannot project its stock is refused."""
    past = spec.fished_season(label)
    if past is None:
        raise InputError(
            f"Advice needs a model that can project its stock, and this is a {result.model.description.name}. Fit "
            "catch and effort with depletion or migration, and no --estimator. For a model of your own, give "
            "squidjax.fit its season, stock and project."
        )
    if past.verify and result.converged:
        past.verify(result, past)
    return past


def require_spawning_weight(rule: Rule, future: Future) -> None:
    """Refuse a limit in biomass if the weight of a spawner is unknown."""
    if rule.kind == "biomass" and math.isnan(future.weights[-1]):
        raise InputError("A --limit in biomass needs mean weights in the fit, or the spawners' --weight.")


class Adviser:
    """One fit and one future, judged by one rule.

    Attributes:
        draws: The fit's parameters, by draw and parameter.
        levels: The rule's level, by draw.
        dates: The possible closing dates: the last day of the data, and then the last day of each future step.
        baseline: The projection under the future's own effort.
        outcome: What the rule measures in that projection, by draw and closing date.
        curve: The risk of each closing date in that projection.
    """

    def __init__(self, result: Result, future: Future, rule: Rule) -> None:
        require_spawning_weight(rule, future)
        self.result = result
        self.future = future
        self.rule = rule
        self.season = future.past.season
        self.draws = parameter_draws(result, seed=result.settings.seed)
        self.levels = rule.by_draw(len(self.draws))
        self.dates = [self.season.timeline.last(), *future.timeline.last_days()]
        self.baseline = self.project(future.effort)
        self.outcome = self.outcome_of(self.baseline)
        self.curve = risk_curve(self.outcome, rule)

    def project(self, effort: np.ndarray) -> Projection:
        """The projection under another `effort`, by step and fleet."""
        projection = project(self.result.model, self.draws, self.future, effort, self.result.settings.seed)
        if self.result.converged:  # otherwise the verdict is 'untrusted', and the fit's warnings say why
            self._require_finite(projection)
        return projection

    def _require_finite(self, projection: Projection) -> None:
        """A NaN is never below the limit, so it would count as safe. Leaving its draw out would bias the risk too."""
        quantities = {
            "stock": projection.on_ground,
            "catch": projection.catch,
            self.rule.measure: self.outcome_of(projection),
        }
        for name, draws in quantities.items():
            is_finite = np.isfinite(draws).all(axis=tuple(range(1, draws.ndim)))
            if not is_finite.all():
                raise InputError(
                    f"No advice can be given, because the projected {name} is not a finite number in "
                    f"{(~is_finite).sum():,} of {len(draws):,} draws. If the model is your own, check its project "
                    "function for a division by zero, or a log or power of a negative stock, at zero effort and at "
                    "high effort. Otherwise, fit with --method nuts, or give narrower priors."
                )

    def outcome_of(self, projection: Projection) -> np.ndarray:
        """What the rule measures, by draw and closing date."""
        if self.rule.kind == "escapement":
            return projection.escapement
        if self.rule.kind == "biomass":
            factors = self.future.spawning_weight_factors
            by_draw = 1.0 if factors is None else np.resize(factors, (len(projection.spawners), 1))
            return projection.spawners * (self.future.weights[-1] / KG_PER_TONNE) * by_draw
        return projection.spawners

    @property
    def reports_tonnes(self) -> bool:
        return not math.isnan(self.future.weights[0])

    @property
    def reported_unit(self) -> str:
        """The unit of catch and stock in the advice: tonnes if mean weights are known, and else that of the fit."""
        return "t" if self.reports_tonnes else self.season.unit.name

    def in_reported_unit(self, animals: np.ndarray, kg: np.ndarray) -> np.ndarray:
        return animals * kg / KG_PER_TONNE if self.reports_tonnes else animals

    def remaining_catch(self, projection: Projection, *, in_numbers: bool = False) -> np.ndarray:
        """The catch from now until each closing date, by draw. It is in the reported unit, unless `in_numbers`."""
        by_step = projection.catch.sum(axis=2)
        if not in_numbers:
            by_step = self.in_reported_unit(by_step, self.future.weights_in_catch)
        return np.pad(by_step, ((0, 0), (1, 0))).cumsum(axis=1)

    @cached_property
    def spawners_within_reach(self) -> np.ndarray:
        """By draw, those that unlimited effort would take. Animals that have left the ground are safe."""
        effort = self.future.effort * _UNLIMITED
        safe = project(self.result.model, self.draws, self.future, effort, self.result.settings.seed).spawners[:, -1]
        with_no_more_catch = self.baseline.spawners[:, 0]
        # A user's own projection may fail at such an effort, and then none count as safe.
        return with_no_more_catch - np.where((safe >= 0) & (safe <= with_no_more_catch), safe, 0.0)

    @cached_property
    def scale_shift(self) -> ScaleShift | None:
        """Weights under which all the default priors expect a smaller or a larger stock. None if there are none."""
        return shift_scale(self.result, self.draws)

    def _depends_on_default_priors(self) -> bool:
        """Whether a shift in the default priors moves the stock's lower limit much, and moves the closing date too."""
        shift = self.scale_shift
        if shift is None:
            return False
        # A prior for the share taken sets the scale of the survivors, and the classic one that of the whole stock.
        stock = self.baseline.spawners[:, 0] if self.result.model.scale.focus else self.baseline.unfished_spawners
        if shift.share(stock) <= LARGE_SHARE:
            return False
        if shift.factor < FULL_SHIFT:  # the draws cannot show that the date would hold under the full shift
            return True
        if_smaller = risk_curve(self.outcome, self.rule, shift.smaller)
        if_larger = risk_curve(self.outcome, self.rule, shift.larger)
        return if_smaller.safe_steps != if_larger.safe_steps

    @property
    def may_permit_fishing(self) -> bool:
        """A fit that did not converge, or that the data contradict, may not be used to allow any catch."""
        return self.result.converged and not self.result.misfits

    def verdict(self) -> Verdict:
        if not self.result.converged:
            return "untrusted"
        if self.result.misfits or self._depends_on_default_priors():
            return "cannot_tell"
        if self.curve.safe_steps < 0:
            return "at_risk"
        if self.curve.safe_steps > 0 and self.curve.safe_to_the_end:
            return "open"
        return "close"
