"""When to close: the risk of each closing date, the last safe one, and what that rests on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from squidjax.advice.future import Future
from squidjax.advice.projection import Projection, project
from squidjax.advice.rule import Rule
from squidjax.inference.draws import parameter_draws
from squidjax.inference.objective import evaluate
from squidjax.inference.result import Result
from squidjax.messages import InputError, Notice, number
from squidjax.models.depletion import DepletionSpec
from squidjax.models.fishery import FisherySpec
from squidjax.models.migration import MigrationSpec

MULTIPLIERS = (0.5, 1.0, 1.5)
PRIOR_SHIFT = 3.0
_MOSTLY_PRIOR = 0.25  # of a shift in the stock's default prior, the share that reaches the bound on which advice rests
_CARRIED = ("autocorrelated", "outlier_in_runs", "prior_conflict", "count_at_limit", "catch_mismatch", "effort_unit")


@dataclass(frozen=True, repr=False, eq=False)
class Closure:
    """`verdict` is 'close', 'open', 'at_risk', 'cannot_tell' or 'untrusted'. A date is the last day of fishing.

    `closing_date`, `risk` and `catch_remaining` are those of the advice, and only 'close' and 'open' have a date.
    Under 'cannot_tell', `provisional_date` is the last safe day by the default prior, or `data_end` if none is.
    """

    sentence: str
    verdict: str
    closing_date: str | None
    provisional_date: str | None
    risk: float | None
    risk_now: float
    catch_remaining: dict[str, float | str] | None
    data_end: str
    rule: Rule
    assumptions: tuple[str, ...]
    closures: pd.DataFrame
    stock: pd.DataFrame
    sensitivities: pd.DataFrame
    warnings: tuple[Notice, ...]
    diagnostics: dict
    title: str
    interval: float
    axis: dict[str, np.ndarray] = field(metadata={"internal": True})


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

    def __init__(self, result: Result, spec: FisherySpec, future: Future, rule: Rule) -> None:
        if rule.kind == "biomass" and math.isnan(future.weights[-1]):
            raise InputError("A --limit in biomass needs mean weights in the fit, or the spawners' --weight.")
        self.result, self.future, self.rule, self.season = result, future, rule, spec.seasons[future.season]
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
        return [p.name for p in (mine if "season" in model.coords and mine else found)]

    def prior_weights(self, factor: float) -> np.ndarray | None:
        """Weights that make the default priors expect `factor` times the stock. None if the user has set their own."""
        model, log_weights = self.result.model, np.zeros(len(self.values))
        by_name = {p.name: p for p in model.free if p.source.startswith("default") and not p.parents}
        if self.result.settings.method == "mle" or not by_name.keys() & self.own("N0"):
            return None
        for variable, sign in (("N0", 1), ("q", -1)):
            for p in (by_name[name] for name in self.own(variable) if name in by_name):
                assert p.prior is not None
                logs = np.log(self.values[:, model.positions([p.name])[0]] / p.prior.a)
                log_weights += logs * sign * math.log(factor) / p.prior.b**2
        return np.exp(log_weights - log_weights.max())

    def prior_share(self) -> float:
        """Of a shift in the default prior of the stock's size, the share that reaches its lower bound."""
        low, high = (self.prior_weights(factor) for factor in (1 / PRIOR_SHIFT, PRIOR_SHIFT))
        if low is None:
            return 0.0
        unfished = self.base.spawners[:, 0] / self.base.escapement[:, 0]
        return math.log(bound(unfished, 0.05, high) / bound(unfished, 0.05, low)) / math.log(PRIOR_SHIFT**2)

    def verdict(self) -> tuple[str, Reading]:
        found, last = reading(self.outcome, self.rule), len(self.dates) - 1
        if not self.result.converged:
            return "untrusted", found
        if self.prior_share() > _MOSTLY_PRIOR:
            others = (self.prior_weights(factor) for factor in (1 / PRIOR_SHIFT, PRIOR_SHIFT))
            if len({reading(self.outcome, self.rule, weights).steps for weights in others}) > 1:
                return "cannot_tell", found
        return "at_risk" if found.steps < 0 else "open" if found.steps == last > 0 else "close", found


def check_advisable(result: Result, spec: object) -> FisherySpec:
    if not isinstance(spec, DepletionSpec | MigrationSpec):
        raise InputError(
            f"Advice needs the full model of depletion or migration, and this is a {result.model.name}. Fit catch and "
            "effort with one of those commands, and no --estimator."
        )
    return spec


def percent(risk: float) -> str:
    return "under 0.1%" if risk < 0.001 else "over 99.9%" if risk > 0.999 else f"{risk:.1%}"


def _sentence(adviser: Adviser, verdict: str, found: Reading, catch: dict | None, effort: str) -> str:
    rule, dates = adviser.rule, adviser.dates
    name = "step " * (adviser.future.timeline.calendar == "counted")
    danger, allowed = f"that {rule.measure} falls below {rule.show(rule.level)}", f"{100 * rule.risk:g}%"
    if verdict == "untrusted":
        return (
            "No advice can be given, because the fit is not to be trusted: mend what its warnings name, and ask again."
        )
    if verdict == "cannot_tell":
        guess = f"close after {name}{dates[found.steps]}" if found.steps > 0 else "pause now"
        guess = f"stay open to {name}{dates[-1]}" if found.steps == len(dates) - 1 else guess
        return (
            "The data cannot yet tell when to close, since the stock's size rests much on the default prior: plan to "
            f"{guess}, as that prior implies, and assess again next week, or sooner with a survey or a past season's q."
        )
    if verdict == "at_risk":
        return (
            f"The limit is already at risk, so close now: even then the risk {danger} is {percent(found.risks[0])}, "
            f"against the {allowed} allowed."
        )
    risk = f"the risk {danger} is {percent(found.risks[found.steps])}"
    if found.steps == 0:
        after = f", and one more step of fishing would raise it to {percent(found.risks[1])}" if len(dates) > 1 else ""
        return f"Close now, with no more catch: {risk} ({allowed} is allowed){after}."
    assert catch is not None
    value, lower, upper = (number(catch[key], 2) for key in ("value", "lower", "upper"))
    more = f"about {value} {catch['unit']} more ({lower} to {upper})"
    lead = "The fishery can stay open to" if verdict == "open" else "Close by the end of"
    return (
        f"{lead} {name}{dates[found.steps]}: at {effort} effort that yields {more}, and {risk} ({allowed} is allowed)."
    )


def _quantiles(name: str, draws: np.ndarray, interval: float, fan: bool = False) -> dict[str, np.ndarray]:
    levels = {"": 0.5, "_lower": (1 - interval) / 2, "_upper": (1 + interval) / 2}
    levels |= {"_q25": 0.25, "_q75": 0.75} if fan else {}
    return dict(zip((name + side for side in levels), np.quantile(draws, list(levels.values()), axis=0), strict=True))


def _closures(adviser: Adviser, multipliers: Sequence[float], interval: float) -> pd.DataFrame:
    frames = []
    for multiplier in sorted({1.0, *multipliers}):
        projection = adviser.base if multiplier == 1 else adviser.project(adviser.future.effort * multiplier)
        outcome = adviser.measure(projection)
        columns = {"date": adviser.dates, "effort_multiplier": multiplier, "risk": reading(outcome, adviser.rule).risks}
        catch, unit = adviser.catch(projection)
        columns |= _quantiles("catch", catch, interval) | {"catch_unit": unit}
        columns |= _quantiles("escapement", projection.escapement, interval, fan=True)
        columns |= {} if adviser.rule.kind == "escapement" else _quantiles("spawners", outcome, interval, fan=True)
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def _stock(adviser: Adviser, steps: int, interval: float) -> tuple[pd.DataFrame, np.ndarray]:
    """The stock on the ground at the start of each step, past and to come, if fishing stops after `steps` more."""
    result, future, past = adviser.result, adviser.future, adviser.season.timeline
    first = (0, *result.model.breaks)[future.season]
    ahead = adviser.project(future.effort * (np.arange(len(future.effort)) < steps)[:, None]).on_ground
    ahead, unit = adviser.in_output_unit(ahead, future.weights[:-1])
    name = "biomass" if "biomass" in result.model.variables else "N"
    before = evaluate(result.model, adviser.values)["variables"][name][:, first : first + len(past.duration)]
    edges = np.append(past.edges[:-1], future.timeline.edges)
    frame = pd.DataFrame(_quantiles("stock", np.hstack([before, ahead]), interval, fan=True))
    frame.insert(0, "date", past.labels(edges))
    return frame.assign(unit=unit, projected=frame.index >= len(past.duration)), past.axis(edges)


def _warnings(result: Result) -> list[Notice]:
    notices = [w for w in result.warnings if w.code in _CARRIED or not result.converged]
    notices += [w for w in result.warnings if w.code in ("assumed_m", "open_interval") and w not in notices]
    if not result.sampled:
        message = (
            "This fit was optimised, so its risks come from a normal approximation, with any dates taken as known. "
            "They can be far too low. Fit with --method nuts before acting on them."
        )
        notices.insert(0, Notice("approximate_risk", message))
    return notices


def decide(adviser: Adviser, planned: bool = False) -> dict:
    """The fields of a `Closure` that say what to do."""
    verdict, found = adviser.verdict()
    acts, steps, catch = verdict in ("close", "open"), max(found.steps, 0), None
    if acts or verdict == "at_risk":
        taken, unit = adviser.catch(adviser.base)
        amounts = _quantiles("", taken[:, steps], adviser.result.settings.interval).values()
        catch = dict(zip(("value", "lower", "upper", "unit"), [*map(float, amounts), unit], strict=True))
    return {
        "sentence": _sentence(adviser, verdict, found, catch, "planned" if planned else "recent"),
        "verdict": verdict,
        "closing_date": adviser.dates[steps] if acts else None,
        "provisional_date": adviser.dates[steps] if verdict == "cannot_tell" else None,
        "risk": float(found.risks[steps]) if catch else None,
        "risk_now": float(found.risks[0]),
        "catch_remaining": catch,
        "data_end": adviser.dates[0],
    }


def closure(adviser: Adviser, multipliers: Sequence[float], sensitivities: pd.DataFrame, planned: bool) -> Closure:
    if len(multipliers) > 20 or not all(0 <= multiplier <= 100 for multiplier in multipliers):
        raise InputError("--multipliers takes up to 20 numbers from 0 to 100, as in 0.5,1,1.5.")
    result, future, interval = adviser.result, adviser.future, adviser.result.settings.interval
    stock, times = _stock(adviser, max(reading(adviser.outcome, adviser.rule).steps, 0), interval)
    return Closure(
        **decide(adviser, planned),
        rule=adviser.rule,
        assumptions=future.assumptions,
        closures=_closures(adviser, multipliers, interval),
        stock=stock,
        sensitivities=sensitivities,
        warnings=(*_warnings(result), *future.notices),
        diagnostics=result.diagnostics,
        title=f"Advice from the {result.model.name}",
        interval=interval,
        axis={"stock": times, "closures": future.timeline.axis(future.timeline.edges - 1)},
    )
