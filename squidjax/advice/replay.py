"""A finished season, week by week: what would have been advised, knowing only what was known then."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from squidjax.advice.adviser import Adviser, season_to_advise_on
from squidjax.advice.closure import decide
from squidjax.advice.future import Outlook, future
from squidjax.advice.rule import Rule
from squidjax.inference.results.result import Result, Settings
from squidjax.inference.run import infer
from squidjax.messages import InputError, Notice, whole_number
from squidjax.models.protocol import FishedSeason, Spec
from squidjax.study import Study

_COLUMNS = [
    *("data_end", "verdict", "closing_date", "provisional_date", "risk_now", "catch_remaining", "catch_unit", "events"),
    *(f"{name}{side}" for name in ("N0", "outcome") for side in ("", "_lower", "_upper")),
    "sentence",
]


@dataclass(frozen=True, repr=False, eq=False)
class Replayed:
    """`weeks` has a row for each assessment. Its `outcome` is what the rule measures, had the fishery closed then.

    `closing_date` is where following the advice would have ended the season; None if it ran its course.
    """

    sentence: str
    closing_date: str | None
    rule: Rule
    weeks: pd.DataFrame
    warnings: tuple[Notice, ...]
    title: str
    interval: float
    axis: dict[str, np.ndarray] = field(metadata={"internal": True})


def _initial_stock(result: Result, past: FishedSeason) -> pd.Series:
    if past.initial_stock is None:
        return result.estimates(past.history.stock).iloc[past.history.first]
    return result.estimates(past.initial_stock).iloc[past.index]


def _week(
    spec: Spec, settings: Settings, season: str | None, outlook: Outlook, rule: Rule, cut: tuple[int, str]
) -> dict:
    steps, end = cut
    try:
        short = spec.truncated(steps, season)
        result = infer(short.build(), settings)
        past = season_to_advise_on(result, short, None)
        adviser = Adviser(result, future(past, outlook), rule)
    except InputError as error:
        return {"data_end": end, "verdict": "cannot_tell", "sentence": f"There is too little to fit: {error}"}
    found, tails = decide(adviser), [0.5, (1 - settings.interval) / 2, (1 + settings.interval) / 2]
    catch = found.pop("catch_remaining") or {}
    numbers = [
        *_initial_stock(result, past)[["value", "lower", "upper"]],
        *np.quantile(adviser.outcome[:, 0], tails),
    ]
    own = [events for events in result.model.events if events.season in (None, past.season.label)]
    dates = [f"{e.name} {e.labels[step]}" for e in own if e.candidates != (0,) for step in result.best_steps(e)]
    found |= {"catch_remaining": catch.get("value"), "catch_unit": catch.get("unit"), "events": ", ".join(dates)}
    return found | dict(zip(_COLUMNS[-7:-1], numbers, strict=True))


def _followed(weeks: pd.DataFrame, times: dict[str, float], end: float) -> tuple[str | None, str]:
    """Where the season would have ended: at a closing date that came before the next assessment, or at a risk."""
    following = [*(times[date] for date in weeks["data_end"][1:]), math.inf]
    for week, then in zip(weeks.itertuples(), following, strict=True):
        if week.verdict == "at_risk" and times[week.data_end] < end:
            why = f"when the risk of closing at once was already {week.risk_now:.0%}"
            return week.data_end, f"Following the advice, the fishery would have closed after {week.data_end}, {why}."
        date = week.closing_date if week.verdict == "close" else week.provisional_date
        if isinstance(date, str) and times[date] < min(then, end):
            why = f"as advised{' provisionally' * (week.verdict != 'close')} on the data up to {week.data_end}"
            return date, f"Following the advice, the fishery would have closed after {date}, {why}."
    advised = weeks["verdict"].isin(["open", "close", "at_risk"])
    provisional = weeks["provisional_date"].notna()
    if not (advised | provisional).any():
        return None, "At no point could advice have been given: see each week's reason."
    if not advised.any():
        return (
            None,
            "The data could never tell when to close, and no provisional date would have ended fishing early.",
        )
    sentence = "The advice would never have closed the fishery early"
    if silent := int((~advised & ~provisional).sum()):
        sentence += f", but {silent} of {len(weeks)} assessments gave no advice: see their reasons"
    return None, f"{sentence}."


def replay(
    result: Result, spec: Spec, season: str | None, outlook: Outlook, rule: Rule, every: int | None, study: Study
) -> Replayed:
    past = season_to_advise_on(result, spec, season)
    timeline = past.season.timeline
    every = timeline.steps_in_a_week() if every is None else every
    every = whole_number("--every", every, 1, of="steps")
    outlook = replace(outlook, until=outlook.until or timeline.last())
    Adviser(result, whole := future(past, outlook), rule)  # bad options are refused here, not weekly
    n = len(timeline.duration)
    cuts = [steps for steps in sorted({*range(every, n, every), n}) if steps >= 3]
    rows = study.run(
        "Replaying",
        _week,
        (spec, result.settings, season, outlook, rule),
        [(steps, timeline.last_days()[steps - 1]) for steps in cuts],
    )
    weeks = pd.DataFrame(rows).reindex(columns=_COLUMNS)

    ahead = whole.timeline.edges[-1]
    lines = [timeline, *(timeline.head(steps).following(ahead) for steps in cuts)]
    times = {date: edge - 1 for line in lines for date, edge in zip(line.last_days(), line.edges[1:], strict=True)}
    closed, sentence = _followed(weeks, times, ahead - 1)
    dated = weeks["closing_date"].notna().to_numpy()
    axis = {
        "data_end": timeline.axis(np.array([times[date] for date in weeks["data_end"]])),
        "closing_date": timeline.axis(np.array([times[date] for date in weeks["closing_date"][dated]])),
    }
    title = f"Replay of the {result.model.description.name}"
    return Replayed(sentence, closed, rule, weeks, past.hindsight, title, result.settings.interval, axis)
