"""What the analyses share when they are cut back to their earlier data.

The shorter data go through the whole of `build` again, so default priors, scales and filled gaps know nothing later.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypedDict

import numpy as np

from squidjax.inference.model import Model
from squidjax.io.evidence.kinds import Survey
from squidjax.io.seasons.season import Record, Season, complete
from squidjax.io.time.dates import parse_time
from squidjax.messages import InputError

_MAY_VANISH = ("q_survey", "sigma_survey", "pulse", "exit_share")  # the variables that shorter data may not have


class SurveyFields(TypedDict):
    """The fields of a Spec that hold its surveys."""

    surveys: tuple[Survey, ...]
    absolute: tuple[Survey, ...]
    timing: dict[str, float]


class AssumedFields(TypedDict):
    """The fields of a Spec that hold the user's fixed values and priors."""

    fix: dict[str, Any]
    priors: dict[str, Any]


def first_steps(season: Season, steps: int, prepare: Callable[[Record, str], Season] = complete) -> Season:
    short = prepare(season.record.head(steps), season.label)
    if short.unit != season.unit:
        raise InputError(f"{season.name} has no mean weight by {short.timeline.last()}.")
    return short


def _rows_within(surveys: Sequence[Survey], seasons: Sequence[Season]) -> tuple[Survey, ...]:
    """Each survey's rows that fall within the seasons. A survey with no positive value there is dropped."""
    shortened = []
    for survey in surveys:
        kept = np.zeros(len(survey.value), dtype=bool)
        for season in seasons:
            kept |= season.timeline.position(survey.times, survey.name) < len(season.catch)
        if (survey.value[kept] > 0).any():
            shortened.append(replace(survey.rows(kept), echo=()))
    return tuple(shortened)


def surveys_within(
    seasons: Sequence[Season], indices: Sequence[Survey], estimates: Sequence[Survey], timing: Mapping[str, float]
) -> SurveyFields:
    """The relative indices and absolute estimates that fall within the seasons, and the timings of those."""
    indices = _rows_within(indices, seasons)
    estimates = _rows_within(estimates, seasons)
    names = {name for survey in (*indices, *estimates) for name in survey.series}
    remaining_timing = {name: fraction for name, fraction in timing.items() if name in names}
    return SurveyFields(surveys=indices, absolute=estimates, timing=remaining_timing)


def remaining_assumptions(
    fix: Mapping[str, Any], priors: Mapping[str, Any], build: Callable[[AssumedFields], Model]
) -> AssumedFields:
    """The fixed values and priors, without those of parameters that the shorter data do not have.

    `build` makes the model of the shorter data under the assumptions that it is given.
    """

    def only(wanted: Callable[[str], bool]) -> AssumedFields:
        return AssumedFields(
            fix={name: value for name, value in fix.items() if wanted(name)},
            priors={name: prior for name, prior in priors.items() if wanted(name)},
        )

    model = build(only(lambda name: "[" not in name and name not in _MAY_VANISH))
    declared = {name for p in model.parameters for name in (p.name, p.variable)}
    # Setting a fleet's q may be what makes q a parameter, so the model above cannot rule it out.
    return only(lambda name: name in declared or name.startswith("q["))


def _position(date: str, season: Season) -> float:
    """An event of one area is written as AREA=DATE."""
    return season.timeline.position(parse_time(date.rpartition("=")[2], "date"), "date")[0]


def dates_passed(dates: Sequence[str], seasons: Sequence[Season]) -> tuple[str, ...]:
    """The dates of events that fall in a step of one of the seasons, other than its first step."""
    return tuple(date for date in dates if any(1 <= _position(date, season) < len(season.catch) for season in seasons))


def period_has_ended(end: str, season: Season) -> bool:
    """Whether the end of a period falls within the season, or in the step that follows it."""
    return 0 <= _position(end, season) < len(season.catch) + 1
