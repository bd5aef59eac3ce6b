"""Evidence that comes beside the catches: surveys, yearly effort and observed rates of decline."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from squidjax.io.at_age.ages import read_years
from squidjax.io.seasons.effort import EFFORT_NAMES, read_effort_column, roles_with_measures
from squidjax.io.tables.doubts import doubt_amounts
from squidjax.io.tables.grid import Source
from squidjax.io.tables.table import ReadOptions, Table
from squidjax.io.time.dates import TIME_ROLES, Times, parse_time
from squidjax.io.units import STEP_DAYS, Unit, words
from squidjax.messages import InputError, Notice, listing, unknown

# The components of a stock that a survey may cover, and the words that name each.
COMPONENTS = {
    "spawning": r"(?<!non )(?<!pre )\b(ssb|spawn\w*|mature|eggs?|larva\w*)\b",
    "exploitable": r"\b(fsb|exploit\w*|fishable|vulnerable)\b",
    "total": r"\b(tsb|total)\b",
}


@dataclass(frozen=True)
class Survey:
    """Survey observations, with an entry in each array for each observation.

    Attributes:
        series: The name of the series, which has one catchability.
        times: The year, step or date.
        timing: The fraction of that year or step that had passed, or NaN.
        age: The age, or NaN for all ages together.
        plus: Whether the observation includes all older ages.
        value: The index or the estimate, in `unit`.
        cv: Its coefficient of variation, or NaN.
        unit: The unit of the values.
        biomass: Whether the values measure biomass, and not numbers.
        name: The file's name.
        echo: How the file was read.
        notices: The warnings about it.
        part: The component of the stock that is covered, one of `COMPONENTS`. Saved fits fix this attribute's name.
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
    """The total fishing effort of each year.

    Attributes:
        years: The years, in the file's order.
        effort: The effort, or NaN where it is missing.
        name: The file's name.
        echo: How the file was read.
        notices: The warnings about it.
    """

    years: np.ndarray
    effort: np.ndarray
    name: str
    echo: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class Decline:
    """An observed rate of decline in numbers between two times, as evidence of total mortality.

        rate = (log N(start) - log N(end)) / (end - start)

    Args:
        start: The first time: a date, or a step number where the catches have no dates.
        end: The second time, written in the same way.
        rate: The observed rate. A decline is positive.
        se: The standard error of that rate.
        per: The unit of time of `rate` and `se`: 'day', 'week', 'fortnight', '4weeks', 'month' or 'year'. By default
            it is the step of the catches.

    Example:
        >>> import squidjax as sj
        >>> sj.Decline("1990-03-01", "1990-04-01", rate=0.2, se=0.05, per="week")
        Decline(start='1990-03-01', end='1990-04-01', rate=0.2, se=0.05, per='week')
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


def component_named_in(text: str) -> str | None:
    """The component of a stock that a heading or a survey's name speaks of."""
    return next((component for component, pattern in COMPONENTS.items() if re.search(pattern, words(text))), None)


def split_by_component(survey: Survey, components: Mapping[str, str]) -> tuple[Survey, ...]:
    """The survey, with each series that `components` names set apart as an index of that component's biomass.

    Only the first survey that is returned keeps the echo and the warnings, so that they are shown once.
    """
    named = np.isin(survey.series, list(components))
    surveys = [] if named.all() else [survey.rows(~named)]
    notices = tuple(notice for notice in survey.notices if notice.code != "biomass_assumed")
    for name in dict.fromkeys(survey.series[named].tolist()):
        series = survey.rows(survey.series == name)
        surveys.append(replace(series, part=components[name], biomass=survey.unit.kind != "animals", notices=notices))
    first, *others = surveys
    return (first, *(replace(other, echo=(), notices=()) for other in others))


def as_biomass_indices(surveys: tuple[Survey, ...], components: Mapping[str, str]) -> tuple[Survey, ...]:
    """The surveys, with --biomass applied. `components` says, by a survey's name, which biomass it measures."""
    for component in components.values():
        if component not in COMPONENTS:
            raise unknown("biomass in --biomass", component, COMPONENTS)
    return tuple(split for survey in surveys for split in split_by_component(survey, components))


def check_survey_names(surveys: tuple[Survey, ...], names: Mapping[str, str]) -> None:
    """Refuse a name in --biomass that is not that of a survey."""
    known = dict.fromkeys(name for survey in surveys for name in survey.series.tolist())
    if absent := [name for name in names if name not in known]:
        if not known:
            raise InputError(f"--biomass names {listing(absent)}, but there is no survey. Add one, or leave it out.")
        raise unknown("survey in --biomass", absent[0], known)


def read_effort(source: Source, options: ReadOptions) -> YearlyEffort:
    """Read a table with one total effort for each year."""
    roles = {"effort": EFFORT_NAMES, "year": TIME_ROLES["year"], "time": "time"}
    table = Table(source, roles, options.of("effort"), essential=["effort"])
    table.roles = roles_with_measures(table)
    years = read_years(table)
    at = table.need("effort")
    effort = read_effort_column(table, at)
    doubt_amounts(table, at, effort)
    repeated = pd.Series(years).duplicated().to_numpy()
    table.refuse(repeated, "this year appears twice. Give one total effort for each year.")
    return YearlyEffort(years, effort, table.name, table.echo(), tuple(table.notices))
