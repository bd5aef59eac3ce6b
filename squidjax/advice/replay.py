"""A finished season, week by week: what would have been advised, knowing only what was known then."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from squidjax.advice.adviser import Adviser, require_spawning_weight, season_to_advise_on
from squidjax.advice.decision import decide
from squidjax.advice.events import most_probable_events
from squidjax.advice.future import Outlook, build_future
from squidjax.advice.quantiles import with_interval
from squidjax.advice.rule import Rule
from squidjax.advice.skill import Sequel, Skill, horizons, skill
from squidjax.inference.results.result import Result
from squidjax.inference.run import infer
from squidjax.inference.settings import Settings
from squidjax.io.time.timeline import Timeline
from squidjax.messages import InputError, Notice, listing, whole_number
from squidjax.models.protocol import FishedSeason, Spec
from squidjax.study import Study

_FEWEST_STEPS = 3  # that an assessment is tried on
_COLUMNS = (
    "data_end",
    "verdict",
    "closing_date",
    "provisional_date",
    "risk_now",
    "catch_remaining",
    "catch_unit",
    "events",
    "N0",
    "N0_lower",
    "N0_upper",
    "outcome",
    "outcome_lower",
    "outcome_upper",
    "sentence",
)


@dataclass(frozen=True, repr=False, eq=False)
class ReplayRecord:
    """The advice that each assessment of a season would have given.

    Attributes:
        sentence: What following the advice would have done, in words.
        closing_date: The day on which following the advice would have ended the season. It is None if the season
            would have run to its end.
        reopenings: The assessments that would have let a closed fishery open again: the `data_end` of each, and the
            day that the fishery had `closed_after`.
        skill: How well the assessments forecast the catch that followed. None if there was no forecast.
        rule: What must be left to spawn, and at what risk.
        weeks: A row for each assessment. `N0` is the stock at the start of the season. `outcome` is what the rule
            measures, if the fishery had closed on the day of that assessment.
        warnings: Warnings about anything that the replay knew too early, and about any target of the rule.
        title: The heading of the report.
        interval: The probability that the intervals cover.
        assessment_times: The `data_end` of each row, as a position on a figure's axis.
        closing_times: The `closing_date` of each row that has one, likewise.
        provisional_times: The `provisional_date` of each row that has one, likewise.
    """

    sentence: str
    closing_date: str | None
    reopenings: pd.DataFrame
    skill: Skill | None
    rule: Rule
    weeks: pd.DataFrame
    warnings: tuple[Notice, ...]
    title: str
    interval: float
    assessment_times: np.ndarray = field(metadata={"internal": True})
    closing_times: np.ndarray = field(metadata={"internal": True})
    provisional_times: np.ndarray = field(metadata={"internal": True})


class _Ending(NamedTuple):
    """The day on which following the advice would have ended the season, if there is one, and the same in words."""

    date: str | None
    sentence: str


def _initial_stock(result: Result, past: FishedSeason) -> pd.Series:
    """The estimate of the stock at the start of the season."""
    if past.initial_stock is None:
        return result.estimates(past.history.stock).iloc[past.history.first]
    return result.estimates(past.initial_stock).iloc[past.index]


def _row(adviser: Adviser) -> dict[str, Any]:
    """One assessment, as a row of `ReplayRecord.weeks`."""
    result = adviser.result
    decision = decide(adviser)
    catch = decision.catch_remaining
    initial_stock = _initial_stock(result, adviser.future.past)
    events = [kind for kind in result.model.events if kind.season in (None, adviser.season.label)]
    return {
        "data_end": decision.data_end,
        "verdict": decision.verdict,
        "closing_date": decision.closing_date,
        "provisional_date": decision.provisional_date,
        "risk_now": decision.risk_now,
        "catch_remaining": None if catch is None else catch["value"],
        "catch_unit": None if catch is None else catch["unit"],
        "events": ", ".join(most_probable_events(result, events)),
        "N0": initial_stock["value"],
        "N0_lower": initial_stock["lower"],
        "N0_upper": initial_stock["upper"],
        **with_interval("outcome", adviser.outcome[:, 0], result.settings.interval),
        "sentence": decision.sentence,
    }


def _assess(
    spec: Spec, settings: Settings, season: str | None, outlook: Outlook, rule: Rule, cut: tuple[int, str]
) -> dict[str, Any]:
    """Fit and advise on the first steps of the season. `cut` is their number and their last day."""
    steps, data_end = cut
    try:
        truncated = spec.truncated(steps, season)
        result = infer(truncated.build(), settings)
        past = season_to_advise_on(result, truncated, None)
        adviser = Adviser(result, build_future(past, outlook), rule)
    except InputError as error:
        return {"data_end": data_end, "verdict": "cannot_tell", "sentence": f"No assessment was possible: {error}"}
    forecasts = []
    whole = spec.fished_season(season)
    if result.converged and whole and steps < whole.history.length:
        ahead = horizons(past)
        forecasts = Sequel(result, past, whole, max(ahead)).forecasts(ahead, settings.interval)
    return _row(adviser) | {"forecasts": forecasts}


def _times_of_dates(timeline: Timeline, cuts: list[int], end: float) -> dict[str, float]:
    """The time of every date that an assessment can name: the last day of a past step, or of a projected one."""
    projected = [timeline.head(steps).following(end) for steps in cuts]
    times: dict[str, float] = {}
    for period in (timeline, *projected):
        times.update(zip(period.last_days(), period.edges[1:] - 1, strict=True))
    return times


def _why_never_closed(weeks: pd.DataFrame) -> str:
    advised = weeks["verdict"].isin(["open", "close", "at_risk"])
    provisional = weeks["provisional_date"].notna()
    without_advice = int((~advised & ~provisional).sum())
    if without_advice == len(weeks):
        return "At no point could advice have been given. See the reason for each assessment."
    if not advised.any():
        return "The data could never tell when to close, and no provisional date would have ended fishing early."
    sentence = "The advice would never have closed the fishery early."
    if without_advice:
        sentence += f" However, {without_advice} of {len(weeks)} assessments gave no advice. See their reasons."
    return sentence


def _follow_the_advice(weeks: pd.DataFrame, times: dict[str, float], last_day: float) -> _Ending:
    """Find where the season would have ended, before its `last_day`.

    It ends when an assessment finds the limit at risk, or when an advised date comes before the next assessment.
    """
    closed_after = "If the advice had been followed, the fishery would have closed after"
    # A date stands until the next assessment that gives advice.
    advising = [week for week in weeks.itertuples() if _last_day_allowed(week) is not None]
    next_assessments = [*(times[week.data_end] for week in advising[1:]), math.inf]
    for week, next_assessment in zip(advising, next_assessments, strict=False):
        if week.verdict == "at_risk" and times[week.data_end] < last_day:
            reason = f"Even with no more catch, the risk was then {week.risk_now:.0%}."
            return _Ending(week.data_end, f"{closed_after} {week.data_end}. {reason}")
        if week.verdict in ("close", "open"):
            date = week.closing_date
            reason = f"That was the advice from the data up to {week.data_end}."
        else:
            date = week.provisional_date
            reason = f"That was the provisional advice from the data up to {week.data_end}."
        if pd.notna(date) and times[date] < min(next_assessment, last_day):
            return _Ending(date, f"{closed_after} {date}. {reason}")
    return _Ending(None, _why_never_closed(weeks))


def _last_day_allowed(week: Any) -> str | None:
    """The last day of fishing by one assessment. None if it gave no advice."""
    if week.verdict == "at_risk":
        return week.data_end
    return next((date for date in (week.closing_date, week.provisional_date) if pd.notna(date)), None)


def _reopenings(weeks: pd.DataFrame, times: dict[str, float]) -> pd.DataFrame:
    """The assessments that allow more fishing, at a time when the advice before them had closed the fishery."""
    rows = []
    last_day = None
    for week in weeks.itertuples():
        allowed = _last_day_allowed(week)
        if allowed is None:
            continue
        is_closed = last_day is not None and times[last_day] < times[week.data_end]
        if not is_closed:
            last_day = allowed
        elif times[allowed] > times[week.data_end]:
            rows.append((week.data_end, last_day))
            last_day = allowed
    return pd.DataFrame(rows, columns=["data_end", "closed_after"])


def replay_season(
    result: Result, spec: Spec, season: str | None, outlook: Outlook, rule: Rule, every: int | None, study: Study
) -> ReplayRecord:
    """Assess a season after `every` so many steps, by default a week, and once more at its end."""
    past = season_to_advise_on(result, spec, season)
    timeline = past.season.timeline
    if every is None:
        every = timeline.steps_in_a_week()
    every = whole_number("--every", every, 1, of="steps")
    outlook = replace(outlook, until=outlook.until or timeline.last())

    # Bad options are refused here, once. In the loop they would look like weeks with too few data.
    final_future = build_future(past, outlook)
    require_spawning_weight(rule, final_future)

    length = len(timeline.duration)
    cuts = [steps for steps in (*range(every, length, every), length) if steps >= _FEWEST_STEPS]
    last_days = timeline.last_days()
    tasks = [(steps, last_days[steps - 1]) for steps in cuts]
    rows = study.run("Replaying", _assess, (spec, result.settings, season, outlook, rule), tasks)
    weeks = pd.DataFrame(rows).reindex(columns=_COLUMNS)

    end = final_future.timeline.edges[-1]
    times = _times_of_dates(timeline, cuts, end)
    ending = _follow_the_advice(weeks, times, end - 1)
    reopenings = _reopenings(weeks, times)
    sentence = ending.sentence
    if len(reopenings):
        sentence += f" Later advice eased, and would have let it reopen after {listing(reopenings['data_end'])}."

    def on_axis(column: str) -> np.ndarray:
        return timeline.axis(np.array([times[date] for date in weeks[column].dropna()]))

    return ReplayRecord(
        sentence=sentence,
        closing_date=ending.date,
        reopenings=reopenings,
        skill=skill([forecast for row in rows for forecast in row.get("forecasts", [])], result.settings.interval),
        rule=rule,
        weeks=weeks,
        warnings=(*past.hindsight, *rule.warnings),
        title=f"Replay of the {result.model.description.name}",
        interval=result.settings.interval,
        assessment_times=on_axis("data_end"),
        closing_times=on_axis("closing_date"),
        provisional_times=on_axis("provisional_date"),
    )
