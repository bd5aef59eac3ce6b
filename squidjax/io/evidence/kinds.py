"""Evidence that comes beside the catches: surveys, yearly effort and observed rates of decline."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from squidjax.io.at_age.ages import read_years
from squidjax.io.seasons.effort import EFFORT_NAMES, allow_measures, read_effort_column
from squidjax.io.tables.doubts import doubt_amounts
from squidjax.io.tables.grid import Source
from squidjax.io.tables.table import ReadOptions, Table
from squidjax.io.time.dates import TIME_ROLES, Times, parse_time
from squidjax.io.units import STEP_DAYS, Unit, words
from squidjax.messages import InputError, Notice, listing, unknown

# The parts of a stock that a survey may cover, and the words that name each.
PARTS = {
    "spawning": r"(?<!non )(?<!pre )\b(ssb|spawn\w*|mature|eggs?|larva\w*)\b",
    "exploitable": r"\b(fsb|exploit\w*|fishable|vulnerable)\b",
    "total": r"\b(tsb|total)\b",
}


@dataclass(frozen=True)
class Survey:
    """One row per observation. `age`, `cv` and `timing` are NaN where not given; `plus` marks that age and older.

    `part` is the part of the stock that it covers, one of `PARTS`.
    """

    series: np.ndarray
    times: Times
    timing: np.ndarray
    age: np.ndarray
    plus: np.ndarray
    value: np.ndarray
    cv: np.ndarray
    unit: Unit
    biomass: bool
    name: str
    echo: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()
    part: str = "total"

    def rows(self, kept: np.ndarray) -> "Survey":
        """The observations in the mask."""
        arrays = {name: getattr(self, name)[kept] for name in ("series", "timing", "age", "plus", "value", "cv")}
        return replace(self, times=replace(self.times, values=self.times.values[kept]), **arrays)


@dataclass(frozen=True)
class YearlyEffort:
    years: np.ndarray
    effort: np.ndarray
    name: str
    echo: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class Decline:
    """An observed fall of log numbers between two times: `rate` with its standard error `se`.

    `start` and `end` are dates, or step numbers where the catches have no dates. Both figures are per `per` (day,
    week, fortnight, 4weeks, month or year), and by default per step of the catches.
    """

    start: str | float
    end: str | float
    rate: float
    se: float
    per: str | None = None

    def __post_init__(self) -> None:
        for side in ("start", "end"):
            parse_time(getattr(self, side), "--decline")
            object.__setattr__(self, side, str(getattr(self, side)))
        if not (0 < self.rate < np.inf and 0 < self.se < np.inf):
            raise InputError("--decline: the rate and its standard error must be above 0. Give a fall as positive.")
        if self.per not in (None, *STEP_DAYS):
            raise unknown("step in --decline", self.per, STEP_DAYS)


def part_named_in(text: str) -> str | None:
    return next((part for part, pattern in PARTS.items() if re.search(pattern, words(text))), None)


def with_parts(survey: Survey, parts: Mapping[str, str]) -> tuple[Survey, ...]:
    """The survey, with each series that `parts` names set apart as an index of the biomass of that part."""
    named = np.isin(survey.series, list(parts))
    found = [survey.rows(~named)] if not named.all() else []
    for name in dict.fromkeys(survey.series[named].tolist()):
        own = survey.rows(survey.series == name)
        notices = tuple(notice for notice in own.notices if notice.code != "biomass_assumed")
        found.append(replace(own, part=parts[name], biomass=survey.unit.kind != "animals", notices=notices))
    return (found[0], *(replace(own, echo=(), notices=()) for own in found[1:]))


def as_biomass_indices(surveys: tuple[Survey, ...], parts: Mapping[str, str]) -> tuple[Survey, ...]:
    """`parts` says, by a survey's name, which biomass it measures."""
    for part in parts.values():
        if part not in PARTS:
            raise unknown("biomass in --biomass", part, PARTS)
    return tuple(own for survey in surveys for own in with_parts(survey, parts))


def check_survey_names(surveys: tuple[Survey, ...], names: Mapping[str, str]) -> None:
    known = dict.fromkeys(name for survey in surveys for name in survey.series.tolist())
    if absent := [name for name in names if name not in known]:
        if not known:
            raise InputError(f"--biomass names {listing(absent)}, but there is no survey. Add one, or leave it out.")
        raise unknown("survey in --biomass", absent[0], known)


def read_effort(source: Source, options: ReadOptions) -> YearlyEffort:
    roles = {"effort": EFFORT_NAMES, "year": TIME_ROLES["year"], "time": "time"}
    table = Table(source, roles, options.of("effort"), essential=["effort"])
    allow_measures(table)
    years = read_years(table)
    at = table.need("effort")
    effort = read_effort_column(table, at)
    doubt_amounts(table, at, effort)
    repeated = np.ones(len(years), dtype=bool)
    repeated[np.unique(years, return_index=True)[1]] = False
    table.refuse(repeated, "this year appears twice. Give one total effort for each year.")
    return YearlyEffort(years, effort, table.name, table.echo(), tuple(table.notices))
