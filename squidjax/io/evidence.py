"""Evidence that comes beside the catches: surveys, yearly effort and observed rates of decline."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from squidjax.io.at_age import AT_AGE_ROLES, read_ages, read_years
from squidjax.io.dates import TIME_ROLES, Times, parse_time, read_times
from squidjax.io.grid import Source
from squidjax.io.season_table import EFFORT_NAMES
from squidjax.io.table import ReadOptions, Table
from squidjax.io.units import STEP_DAYS, Unit, words
from squidjax.messages import InputError, Notice, count, listing, unknown

SURVEY_ROLES = {
    "cv": r"(.* )?cv( .*)?",
    "index": r"(survey )?(index|cpue|abundance|biomass|estimate|numbers?|value)(?! (se|sd|lower|upper)\b)( .*)?",
    "name": r"(survey|fleet|series)( name)?|name",
    "age": AT_AGE_ROLES["age"],
    "timing": r"timing|time of year|fraction of year",
    **TIME_ROLES,
}


@dataclass(frozen=True)
class Survey:
    """One row per observation. `age`, `cv` and `timing` are NaN where not given; `plus` marks that age and older."""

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


@dataclass(frozen=True)
class YearlyEffort:
    years: np.ndarray
    effort: np.ndarray
    name: str
    echo: tuple[str, ...] = ()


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


def read_survey(source: Source, options: ReadOptions, *, absolute: bool) -> Survey:
    """A survey: an index proportional to the stock or, if `absolute`, an estimate of the stock itself."""
    table = Table(source, SURVEY_ROLES, options.of("absolute" if absolute else "survey"))
    at = table.need("index")
    value, unit = table.numbers(at), table.unit(at)
    if re.search(r"\b(ssb|spawn|mature)", words(table.header[at])):
        raise InputError(f"{table.name}: surveys of spawners alone are not supported. Give the whole stock, or ages.")
    if (times := read_times(table)) is None:
        raise InputError(f"{table.name} has no year or date column. Name it with --column {table.flag('time')}=HEADER.")
    cv = table.optional("cv", positive=True)
    if (column := table.find("cv")) is not None and "percent" in words(table.header[column]):
        cv /= 100
    table.refuse(cv > 3, "cv is above 3. Give it as a fraction, or head the column 'cv (%)'.")
    if absolute:
        table.need("cv")
        table.refuse(np.isnan(cv) & ~np.isnan(value), "an absolute estimate needs a cv. Enter it, such as 0.3.")
    timing = table.optional("timing")
    table.refuse(timing > 1, "timing is above 1. Give it as the fraction of the year, or step, that has passed.")
    if times.calendar != "counted":
        table.refuse(~np.isnan(timing), "there is both a date and a timing. Keep one.")
    age, plus = np.full(len(table), np.nan), np.zeros(len(table), dtype=bool)
    if (column := table.find("age")) is not None:
        age, plus = read_ages(table, column, required=False)
    series = [Path(table.name).stem if "." in table.name else "survey"] * len(table)
    if (column := table.find("name")) is not None:
        series = table.text(column)
        table.refuse(np.array([not name for name in series]), "the survey's name is missing. Repeat it on every row.")
    aged = np.isin(series, np.array(series)[~np.isnan(age)])
    table.refuse(aged & np.isnan(age), "age is missing. Enter it, or give an index of all ages its own survey name.")
    biomass = unit.kind == "mass" or bool(re.search("biomass", words(table.header[at])))
    kind = f"{'absolute estimates' if absolute else 'an index'} of {'biomass' if biomass else 'numbers'}: "
    kind += listing(f"{name} ({count(n, 'row')})" for name, n in Counter(series).items())
    return Survey(
        np.array(series), times, timing, age, plus, value, cv, unit, biomass, table.name, table.echo(f"read as {kind}")
    )


def read_effort(source: Source, options: ReadOptions) -> YearlyEffort:
    table = Table(source, {"effort": EFFORT_NAMES, "year": TIME_ROLES["year"], "time": "time"}, options.of("effort"))
    years, effort = read_years(table), table.numbers(table.need("effort"))
    repeated = np.ones(len(years), dtype=bool)
    repeated[np.unique(years, return_index=True)[1]] = False
    table.refuse(repeated, "this year appears twice. Give one total effort for each year.")
    return YearlyEffort(years, effort, table.name, table.echo())
