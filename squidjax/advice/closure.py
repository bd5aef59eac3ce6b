"""The full advice on when to close: the decision, the tables behind it, and the warnings that bear on it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from squidjax.advice.adviser import Adviser, risk_curve
from squidjax.advice.areas import area_table
from squidjax.advice.decision import Decision, decide
from squidjax.advice.quantiles import with_interval, with_quartiles
from squidjax.advice.quota import Allowance, catch_options, largest_catch, largest_quota
from squidjax.advice.rule import Rule
from squidjax.advice.survey_value import SurveyValue, survey_value
from squidjax.advice.what_if import what_if
from squidjax.inference.results.draws import variable_at
from squidjax.inference.results.result import Result
from squidjax.messages import InputError, Notice

MULTIPLIERS = (0.5, 1.0, 1.5)
_MOST_MULTIPLIERS = 20
_LARGEST_MULTIPLIER = 100

# The codes of a converged fit's warnings that the advice repeats. The first group is shown first.
_MAJOR_WARNINGS = frozenset(
    {
        "autocorrelated",
        "area_left_out",
        "catch_at_capacity",
        "catch_mismatch",
        "catch_replaced",
        "confounded_with_time",
        "count_at_limit",
        "effort_unit",
        "high_outlier",
        "joint_mode",
        "outlier_in_runs",
        "prior_conflict",
        "q_meaning",
    }
)
_MINOR_WARNINGS = frozenset({"assumed_m", "open_interval", "units_in_doubt", "value_in_doubt"})
APPROXIMATE_RISK = Notice(
    "approximate_risk",
    "This fit used mle or map, so its risks come from a normal approximation, with any dates taken as known. They can "
    "be far too low.",
    "Fit with --method nuts before you act on them.",
)


@dataclass(frozen=True, repr=False, eq=False)
class AdviceRecord(Decision):
    """Advice on when to close a fishery. A date is always the last day of fishing.

    Attributes:
        sentence: The advice in words.
        verdict: 'close' if fishing must stop before the season's end, and 'open' if it need not. 'at_risk' if the
            risk is too high even with no more catch. 'cannot_tell' if the date depends on the default priors, or the
            data contradict the model. 'untrusted' if the fit did not converge.
        closing_date: The last safe day, under 'close' and 'open'. Otherwise it is None.
        provisional_date: Under 'cannot_tell', the last safe day by the default priors, or `data_end` if no day is
            safe. A fit that the data contradict has one only if even that fit allows no more fishing.
        risk: The risk of breaking the rule if the advice is followed. It is None where there is no advice.
        risk_now: The risk if fishing stops now.
        catch_remaining: The `value`, `lower`, `upper` and `unit` of the catch up to the closing date.
        data_end: The last day of the data.
        reopen: Whether the fishery is closed at the end of the data, and the advice allows more fishing.
        largest_quota: The largest cap on the catch from now on that keeps the risk: its `value` and `unit`, and whether
            it is `provisional`. The value is None if this effort needs no cap. All is None where there is no advice.
        largest_catch: Likewise, the largest catch that keeps the risk if all of it is taken by the season's end.
        catch_options: The risk, catch and escapement under each quota and stated catch that was asked for.
        survey: What a survey of the given CV would buy. None if it was not asked for, or there is no advice.
        rule: What must be left to spawn, and at what risk.
        assumptions: What was assumed about the rest of the season.
        closures: The risk, catch and escapement of each closing date, at each multiple of effort.
        stock: The stock on the ground at the start of each step, estimated and then projected under the advice.
        areas: None, or a row for each area: its escapement if fishing stops now, and its escapement and catch under the
            advice. `date_if_closed` is the last safe day for the other areas if this one closes now, and
            `date_if_effort_moves` is that day if they also take its effort.
        sensitivities: How the closing date moves if one input is lower or higher.
        warnings: The warnings that bear on the advice.
        diagnostics: Those of the fit.
        title: The heading of the report.
        interval: The probability that the intervals cover.
        stock_times: The dates of `stock`, as positions on a figure's axis.
        closing_times: The closing dates, likewise.
    """

    largest_quota: Allowance | None
    largest_catch: Allowance | None
    catch_options: pd.DataFrame
    survey: SurveyValue | None
    rule: Rule
    assumptions: tuple[str, ...]
    closures: pd.DataFrame
    stock: pd.DataFrame
    areas: pd.DataFrame | None
    sensitivities: pd.DataFrame
    warnings: tuple[Notice, ...]
    diagnostics: dict
    title: str
    interval: float
    stock_times: np.ndarray = field(metadata={"internal": True})
    closing_times: np.ndarray = field(metadata={"internal": True})


class Alternatives(NamedTuple):
    """What the user wants to see beside the advice: multiples of effort, quotas, stated catches, and a survey."""

    multipliers: Sequence[float]
    quotas: Sequence[str | float]
    catches: Sequence[str | float]
    survey_cv: float | None


def _closures_at(adviser: Adviser, multiplier: float) -> pd.DataFrame:
    """A row for each closing date, at one multiple of effort."""
    interval = adviser.result.settings.interval
    projection = adviser.baseline if multiplier == 1 else adviser.project(adviser.future.effort * multiplier)
    outcome = adviser.outcome_of(projection)
    columns = {
        "date": adviser.dates,
        "effort_multiplier": multiplier,
        "risk": risk_curve(outcome, adviser.rule).risks,
        **with_interval("catch", adviser.remaining_catch(projection), interval),
        "catch_unit": adviser.reported_unit,
        **with_quartiles("escapement", projection.escapement, interval),
    }
    if adviser.rule.kind != "escapement":
        columns |= with_quartiles("spawners", outcome, interval)
    return pd.DataFrame(columns)


def _estimated_stock(adviser: Adviser) -> np.ndarray:
    """The stock at the start of each past step of the season, by draw."""
    history = adviser.future.past.history
    all_seasons = variable_at(adviser.result, adviser.draws, history.stock)
    this_season = all_seasons[:, history.first : history.first + history.length]
    return adviser.in_reported_unit(this_season, adviser.season.weight)


def _projected_stock(adviser: Adviser) -> np.ndarray:
    """The stock now and after each future step, by draw, if fishing stops as advised."""
    effort = adviser.future.effort.copy()
    effort[adviser.curve.advised_steps :] = 0
    return adviser.in_reported_unit(adviser.project(effort).on_ground, adviser.future.weights[:-1])


def _stock_table(adviser: Adviser, edges: np.ndarray) -> pd.DataFrame:
    """The stock on the ground at each of `edges`, which run through the past and the future."""
    timeline = adviser.season.timeline
    draws = np.hstack([_estimated_stock(adviser), _projected_stock(adviser)])
    return pd.DataFrame(
        {
            "date": timeline.labels(edges),
            **with_quartiles("stock", draws, adviser.result.settings.interval),
            "unit": adviser.reported_unit,
            "projected": np.arange(len(edges)) >= len(timeline.duration),
        }
    )


def _relevant_warnings(result: Result) -> list[Notice]:
    """The warnings of the fit that bear on its advice. If the fit did not converge, they all do."""
    major_codes = set(_MAJOR_WARNINGS)
    if not result.model.scale.priors:  # the verdict cannot then test how much the date depends on the priors
        major_codes.add("prior_driven")
    if result.converged:
        repeated = [warning for warning in result.warnings if warning.code in major_codes]
        repeated += [warning for warning in result.warnings if warning.code in _MINOR_WARNINGS]
    else:
        repeated = list(result.warnings)
    misfits = [warning for warning in result.misfits if warning not in repeated]
    approximation = [] if result.sampled else [APPROXIMATE_RISK]
    return [*approximation, *misfits, *repeated]


def closure_advice(adviser: Adviser, alternatives: Alternatives) -> AdviceRecord:
    """The advice, with its table of risks at the future's own effort and under the `alternatives`."""
    multipliers = alternatives.multipliers
    in_range = all(0 <= multiplier <= _LARGEST_MULTIPLIER for multiplier in multipliers)
    if len(multipliers) > _MOST_MULTIPLIERS or not in_range:
        raise InputError(
            f"--multipliers takes up to {_MOST_MULTIPLIERS} numbers from 0 to {_LARGEST_MULTIPLIER}, as in 0.5,1,1.5."
        )
    result = adviser.result
    future = adviser.future
    closures = [_closures_at(adviser, multiplier) for multiplier in sorted({1.0, *multipliers})]
    edges = np.append(adviser.season.timeline.edges[:-1], future.timeline.edges)
    return AdviceRecord(
        **vars(decide(adviser)),
        largest_quota=largest_quota(adviser),
        largest_catch=largest_catch(adviser),
        catch_options=catch_options(adviser, alternatives.quotas, alternatives.catches),
        survey=survey_value(adviser, alternatives.survey_cv),
        rule=adviser.rule,
        assumptions=future.assumptions,
        closures=pd.concat(closures, ignore_index=True),
        stock=_stock_table(adviser, edges),
        areas=area_table(adviser),
        sensitivities=what_if(adviser),
        warnings=(*_relevant_warnings(result), *adviser.rule.warnings, *future.notices),
        diagnostics=result.diagnostics,
        title=f"Advice from the {result.model.description.name}",
        interval=result.settings.interval,
        stock_times=adviser.season.timeline.axis(edges),
        closing_times=future.timeline.axis(future.timeline.edges - 1),
    )
