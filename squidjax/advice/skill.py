"""Forecast skill: how well a fit to the start of a season predicted the catch that followed, at the effort it had."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from squidjax.advice.covariates import centred
from squidjax.advice.effort import recent_steps
from squidjax.advice.future import Future
from squidjax.advice.projection import project
from squidjax.advice.quantiles import with_interval
from squidjax.inference.results.draws import parameter_draws
from squidjax.inference.results.result import Result
from squidjax.messages import count
from squidjax.models.protocol import FishedSeason

WEEKS_AHEAD = (1, 2, 4)  # or steps, if those are longer than a week
_DRAWS = 1000
_LARGEST_MISS = 1e3  # a forecast of no catch at all counts as this many times too low
_COLUMNS = ["data_end", "steps_ahead", "observed", "forecast", "forecast_lower", "forecast_upper", "recent_cpue"]


@dataclass(frozen=True, eq=False)
class Skill:
    """Forecasts of the total catch, against what was caught. Errors and widths are in natural logs.

    Attributes:
        sentence: The result in words.
        coverage: The share of the forecast intervals that held the catch.
        error: The mean absolute error of the median forecast.
        error_of_recent_cpue: The same, for the forecast that recent CPUE goes on.
        score: 1 - `error` / `error_of_recent_cpue`. It is above 0 if the model did better.
        width: The mean width of the intervals.
        interval_score: That width, plus 2 / (1 - interval) times any miss. Lower is better.
        forecasts: A row for each forecast.
    """

    sentence: str
    coverage: float
    error: float
    error_of_recent_cpue: float
    score: float
    width: float
    interval_score: float
    forecasts: pd.DataFrame


class Sequel:
    """The steps that followed a fit's data, and the catch that the fit projects for them.

    Attributes:
        past: The season as the fit knew it.
        effort: By later step, and by the fleets of `past`. An unknown effort is worked out from the usual CPUE.
            Standardised effort is predicted from the vessels that fished, since its own value depends on the catch.
        is_known: Likewise, whether there was effort and its size is known.
        observed: Likewise, the catch.
        projected: The catch by draw, step and fleet.
    """

    def __init__(self, result: Result, past: FishedSeason, whole: FishedSeason, steps: int) -> None:
        first = past.history.length
        later = slice(first, first + steps)
        fleets = [whole.fleets.index(fleet) for fleet in past.fleets]
        known = whole.effort if past.later_effort is None else whole.in_columns(past.later_effort(whole.season), 0.0)
        effort = np.where(np.isnan(known), whole.catch / whole.usual_cpue, known)
        self.past = past
        self.effort = np.nan_to_num(effort[later, fleets])
        self.is_known = known[later, fleets] > 0
        self.observed = whole.catch[later, fleets]

        timeline = whole.season.timeline
        ahead = replace(timeline, edges=timeline.edges[first : first + steps + 1], duration=timeline.duration[later])
        nothing = np.zeros(len(self.effort))
        future = Future(past, ahead, self.effort, nothing, nothing, 0.0, nothing)
        if past.centres:
            columns = [whole.in_columns(whole.season.record.covariate(heading), np.nan) for heading in past.centres]
            future = replace(future, covariates=centred(past, np.stack(columns, axis=-1)[later, fleets]))
        values = parameter_draws(result, _DRAWS, result.settings.seed)
        self.projected = project(result.model, values, future, self.effort, result.settings.seed).catch

    def _recent_cpue(self) -> np.ndarray:
        """By fleet, over as many of its last steps as advice takes for recent. NaN if it has not fished."""
        past = self.past
        steps = len(recent_steps(past, None))
        cpue = np.full(len(past.fleets), np.nan)
        for fleet in np.flatnonzero(past.fished.any(axis=0)):
            rows = np.flatnonzero(past.fished[:, fleet])[-steps:]
            cpue[fleet] = past.catch[rows, fleet].sum() / past.effort[rows, fleet].sum()
        return cpue

    def forecasts(self, horizons: Sequence[int], interval: float) -> list[dict[str, Any]]:
        """A row for the total catch of each horizon, in steps, that the season still had."""
        at_recent_cpue = self.effort * self._recent_cpue()
        rows = []
        for steps in horizons:
            counted = self.is_known & np.isfinite(at_recent_cpue) & (np.arange(len(self.effort)) < steps)[:, None]
            observed = self.observed[counted].sum()
            if steps > len(self.effort) or observed == 0:
                continue
            totals = np.maximum(self.projected[:, counted].sum(axis=1), observed / _LARGEST_MISS)
            row = {"data_end": self.past.season.timeline.last(), "steps_ahead": steps, "observed": observed}
            row |= with_interval("forecast", totals, interval)
            rows.append(row | {"recent_cpue": at_recent_cpue[counted].sum()})
        return rows


def horizons(season: FishedSeason, weeks: Sequence[int] = WEEKS_AHEAD) -> list[int]:
    return [week * season.season.timeline.steps_in_a_week() for week in weeks]


def skill(rows: Sequence[dict[str, Any]], interval: float) -> Skill | None:
    """From the rows of `Sequel.forecasts`. None if there are none."""
    if not rows:
        return None
    table = pd.DataFrame(rows, columns=_COLUMNS)
    logs = np.log(table[_COLUMNS[2:]])
    miss = (logs["observed"] - logs["observed"].clip(logs["forecast_lower"], logs["forecast_upper"])).abs()
    width = float((logs["forecast_upper"] - logs["forecast_lower"]).mean())
    error = float((logs["forecast"] - logs["observed"]).abs().mean())
    naive_error = float((logs["recent_cpue"] - logs["observed"]).abs().mean())
    coverage = float((miss == 0).mean())
    sentence = (
        f"In {count(len(table), 'forecast')} of the catch to come, the {interval:.0%} interval held it {coverage:.0%} "
        f"of the time. The mean error in logs was {error:.2f}, against {naive_error:.2f} if recent CPUE had gone on."
    )
    return Skill(
        sentence=sentence,
        coverage=coverage,
        error=error,
        error_of_recent_cpue=naive_error,
        score=1 - error / naive_error if naive_error else np.nan,
        width=width,
        interval_score=width + 2 / (1 - interval) * float(miss.mean()),
        forecasts=table,
    )
