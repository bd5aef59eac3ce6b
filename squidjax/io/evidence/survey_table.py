"""Reads a table of survey observations: a row to each, or with ages, years or surveys across the top."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from squidjax.io.at_age.ages import AGE_NAMES, Age, age_columns, parse_age, read_ages, refuse_strays, year_columns
from squidjax.io.evidence.kinds import Survey, part_named_in, with_parts
from squidjax.io.evidence.survey_errors import ERROR_ROLES, find_error, no_error_column, read_cv, warn_of_unused_errors
from squidjax.io.seasons.effort import EFFORT_NAMES
from squidjax.io.tables.doubts import check_unit, doubt_amounts, refuse_logs, unit_column
from squidjax.io.tables.fractions import optional_fractions, or_percent, read_fractions
from squidjax.io.tables.grid import Source
from squidjax.io.tables.names import required_names
from squidjax.io.tables.table import ReadOptions, Table
from squidjax.io.time.dates import TIME_ROLES, Times
from squidjax.io.time.row_times import read_times
from squidjax.io.units import Unit, parse_unit, words
from squidjax.messages import InputError, count, listing

_INDEX = (
    r"(survey |total |stock |spawning (stock )?|exploitable |fishable |vulnerable )?"
    r"(index|cpue|abundance|biomass|estimate|numbers?|value|spawners|ssb|tsb|fsb)"
)
_NOT_AN_INDEX = r".* (sd|lower|upper|lo|hi|lcl|ucl|ci|var|variance)\b| of (tows|hauls|stations|sets|samples)"
SURVEY_ROLES = {
    **ERROR_ROLES,
    "index": rf"{_INDEX}(?!{_NOT_AN_INDEX})( .*)?",
    "name": r"(survey|fleet|series)( name)?|name",
    "effort": r"(?!)",
    "age": AGE_NAMES,
    "timing": or_percent(r"timing|time of year|fraction of year"),
    **TIME_ROLES,
}
_OF_BIOMASS = re.compile(r"biomass|\b[stf]sb\b")
# Words that mark another survey. Others, as in 'index_low' and 'index_high', may mark another form of the same one.
_SURVEY_WORDS = re.compile(
    r"spring|summer|autumn|fall|winter|q[1-4]|north\w*|south\w*|east\w*|west\w*|inshore|offshore|[a-d]"
    r"|survey\w*|trawl\w*|acoustic|jig\w*|longline|eggs?|larval|spawning|\w*[ib]ts"
)


class _Column(NamedTuple):
    """A column of observations, with what its heading says of them all."""

    at: int
    error: int | None = None
    name: str | None = None
    age: Age | None = None
    year: int | None = None
    timing: int | None = None


def _named_side_by_side(table: Table) -> list[_Column]:
    """From --column 'survey.index[NAME]=HEADER' and the like."""
    indices: dict[str, int] = {}
    errors: dict[str, int] = {}
    for at, header in enumerate(table.header):
        if found := re.fullmatch(r"(\w+)\[(.+)\]", table.role_of(header) or ""):
            role, name = found.groups()
            columns = indices if role == "index" else errors
            columns[name] = table.use(at, role, besides=name)
    return [_Column(at, errors.get(name), name) for name, at in indices.items()]


def _index_headings(table: Table) -> dict[int, list[str]]:
    """The words of each heading that names an index, with any survey's name before or after it."""
    headings = {at: words(header).split() for at, header in enumerate(table.header)}
    return {
        at: own
        for at, own in headings.items()
        if table.role_of(table.header[at]) == "index"
        or (table.role_of(table.header[at]) is None and table.role_of(" ".join(own[1:])) == "index")
    }


def _side_by_side(table: Table) -> list[_Column]:
    """Indices such as 'index_spring' and 'index_autumn', each with the error and the timing that share its name."""
    headings = _index_headings(table)
    if len(headings) < 2 or table.is_named("index"):
        return []
    common = set.intersection(*map(set, headings.values()))
    names = {at: [word for word in own if word not in common] for at, own in headings.items()}
    ages = {at: parse_age(" ".join(name)) for at, name in names.items() if "age" in "".join(headings[at])}
    if len(ages) == len(names) and all(ages.values()):
        return [_Column(table.use(at, "index", besides=" ".join(names[at])), age=age) for at, age in ages.items()]
    if not all(names.values()) or table.candidates("name"):
        return []
    errors = [at for role in ERROR_ROLES for at in table.filled(role)]
    timings = [at for at, header in enumerate(table.header) if "timing" in words(header).split()]

    def sharing(name: list[str], among: list[int]) -> int | None:
        return next((at for at in among if set(name) <= set(words(table.header[at]).split())), None)

    columns = [
        _Column(at, sharing(name, errors), " ".join(name), timing=sharing(name, timings)) for at, name in names.items()
    ]
    has_own_errors = all(column.error is not None for column in columns)
    like_surveys = all(any(map(_SURVEY_WORDS.fullmatch, name)) for name in names.values())
    if not (has_own_errors or (like_surveys and not errors)):
        return []
    for column in columns:
        table.use(column.at, "index", besides=column.name or "")
        if column.error is not None:
            table.use(column.error, table.role_of(table.header[column.error]) or "", besides=column.name or "")
        if column.timing is not None:
            table.use(column.timing, "timing")
    return columns


def _columns(table: Table, *, absolute: bool) -> list[_Column]:
    """Absolute estimates side by side may be parts of one stock, such as areas, so they are never guessed at."""
    if columns := _named_side_by_side(table) or ([] if absolute else _side_by_side(table)):
        return columns
    years, ages = year_columns(table), age_columns(table)
    if table.filled("index") or not (years or len(ages) > 1):
        at = table.need("index")
        return [_Column(at, find_error(table, at))]
    for at in years or ages:
        table.use(at, "index")
    error = find_error(table, min(years or ages))
    if error is not None and table.role_in_use(error) == "se":
        raise InputError(f"{table.name}: one '{table.header[error]}' cannot serve a whole row of indices. Give a cv.")
    _settle_effort(table)
    if years:
        refuse_strays(table, min(years), "a year", "2011")
        return [_Column(at, error, year=year) for at, year in years.items()]
    refuse_strays(table, min(ages), "an age", "9 or 10+")
    return [_Column(at, error, age=age) for at, age in ages.items()]


def _settle_effort(table: Table) -> None:
    """Beside a column of effort, a matrix may hold catches, as a tuning file does, or catches per unit of effort."""
    for at in table.unused():
        if re.fullmatch(EFFORT_NAMES, words(table.header[at])) and not table.is_named("effort"):
            if len(set(table.text(at))) > 1:
                raise InputError(
                    f"{table.name}: are its numbers catches, or already per unit of effort? To divide them, add "
                    f"--column '{table.flag('effort')}={table.header[at]}'; if not, remove that column."
                )
            table.use(at, "constant effort")


def _label_first_column(table: Table, columns: list[_Column]) -> None:
    """R gives row names no heading. They are years beside ages, and ages or surveys' names beside years."""
    if table.header[0] or table.is_used(0):
        return
    if columns[0].age and not any(table.candidates(role) for role in TIME_ROLES):
        table.header[0] = "year"
    elif columns[0].year and not table.candidates("age") and not table.candidates("name"):
        table.header[0] = "age" if all(map(parse_age, table.text(0))) else "name"


def _times(table: Table, columns: list[_Column]) -> Times:
    if columns[0].year is not None:
        return Times(np.repeat([float(column.year or 0) for column in columns], len(table)), "counted", "year")
    if (times := read_times(table)) is None:
        raise InputError(f"{table.name} has no year or date column. Name it with --column {table.flag('time')}=HEADER.")
    return replace(times, values=np.tile(times.values, len(columns)))


def _timing(table: Table, column: _Column, times: Times) -> np.ndarray:
    timing = optional_fractions(table, "timing") if column.timing is None else read_fractions(table, column.timing)
    table.refuse(timing > 1, "timing is above 1. Give it as the fraction of the year, or step, that has passed.")
    if times.calendar != "counted":
        table.refuse(~np.isnan(timing), "there is both a date and a timing. Keep one.")
    return timing


def _ages(table: Table, columns: list[_Column]) -> tuple[np.ndarray, np.ndarray]:
    if headed := [column.age for column in columns if column.age]:
        years = np.repeat([float(age.years) for age in headed], len(table))
        return years, np.repeat([age.plus for age in headed], len(table))
    age, plus = np.full(len(table), np.nan), np.zeros(len(table), dtype=bool)
    if (at := table.find("age")) is not None:
        age, plus = read_ages(table, at, required=False)
    return np.tile(age, len(columns)), np.tile(plus, len(columns))


def _series(table: Table, columns: list[_Column]) -> np.ndarray:
    if columns[0].name is not None:
        return np.repeat([column.name or "" for column in columns], len(table))
    names = [Path(table.name).stem if "." in table.name else "survey"] * len(table)
    if (at := table.find("name")) is not None:
        names = required_names(table, at, "survey's name")
        errors = {name for name in set(names) if table.role_of(name) in ERROR_ROLES}
        is_error = np.array([name in errors and columns[0].year is not None for name in names])
        table.refuse(is_error, "this row seems to hold errors. Give a row to each year, with columns for index and cv.")
    return np.tile(names, len(columns))


def _unit(table: Table, columns: list[_Column]) -> Unit:
    first = columns[0]
    if first.name is None and len(columns) > 1 and not table.stated_unit(first.at):
        units = {column.age.unit for column in columns if column.age and column.age.unit}
        units = units or {Unit("other", 1.0, "units of the index")}
    else:
        units = {table.unit(column.at) for column in columns}
    if len({(unit.kind, unit.size) for unit in units}) > 1:
        raise InputError(f"{table.name}: its indices are in different units. Give them one unit, or a file to each.")
    return min(units, key=lambda unit: (not unit.doubtful, unit.name))


def _biomass_series(table: Table, columns: list[_Column], survey: Survey) -> dict[str, str]:
    """The series that their own name, heading or unit shows to be of biomass, each with the part that it covers.

    A name is weaker evidence than a heading, so 'pre-spawning' alone says nothing.
    """
    described = {column.name: table.header[column.at] for column in columns if column.name}
    if table.filled("name") and not re.search("abundance|number", words(table.header[columns[0].at])):
        described = {name: name for name in survey.series.tolist()}
    by_mass = {name for name, text in described.items() if _OF_BIOMASS.search(words(text))}
    if (at := unit_column(table)) is not None:
        units = set(zip(survey.series.tolist(), table.text(at), strict=False))
        by_mass |= {name for name, unit in units if parse_unit(unit).kind == "mass"}
    return {name: part_named_in(described.get(name, "")) or "total" for name in by_mass}


def read_surveys(source: Source, options: ReadOptions, *, absolute: bool) -> tuple[Survey, ...]:
    """Indices proportional to the stock or, if `absolute`, estimates of the stock itself.

    There is one `Survey` for each part of the stock that the table covers.
    """
    table = Table(source, SURVEY_ROLES, options.of("absolute" if absolute else "survey"), essential=["index"])
    columns = _columns(table, absolute=absolute)
    _label_first_column(table, columns)
    unit = _unit(table, columns)
    effort = table.optional("effort", positive=True) if table.is_named("effort") else 1.0
    values, cvs = [], []
    for column in columns:
        value = table.numbers(column.at)
        refuse_logs(table, column.at)
        doubt_amounts(table, column.at, value)
        cv = np.full(len(table), np.nan) if column.error is None else read_cv(table, column.error, value, unit)
        if absolute and column.error is None:
            raise no_error_column(table)
        table.refuse(absolute & np.isnan(cv) & (value > 0), "an absolute estimate needs a cv. Enter it, such as 0.3.")
        values.append(value / effort)
        cvs.append(cv)
    if absolute:
        check_unit(table, columns[0].at)
    times = _times(table, columns)
    timing = np.concatenate([_timing(table, column, times) for column in columns])
    age, plus = _ages(table, columns)
    series = _series(table, columns)
    ageless = np.isin(series, series[~np.isnan(age)]) & np.isnan(age)
    problem = "age is missing. Enter it, or give an index of all ages its own survey name."
    table.refuse(ageless.reshape(len(columns), -1).any(axis=0), problem)
    if columns[0].error is None:
        warn_of_unused_errors(table)

    heading = table.header[columns[0].at]
    heading_speaks_for_all = columns[0].name is None
    biomass = unit.kind == "mass" or (heading_speaks_for_all and bool(_OF_BIOMASS.search(words(heading))))
    kind = f"{'absolute estimates' if absolute else 'an index'} of {'biomass' if biomass else 'numbers'}: "
    kind += listing(f"{name} ({count(n, 'row')})" for name, n in Counter(series.tolist()).items())
    arrays = timing, age, plus, np.concatenate(values), np.concatenate(cvs)
    echo = table.echo(f"read as {kind}")
    survey = Survey(series, times, *arrays, unit, biomass, table.name, echo, tuple(table.notices))
    part = part_named_in(heading) if heading_speaks_for_all else None
    if part is not None:
        return (replace(survey, part=part),)
    return with_parts(survey, _biomass_series(table, columns, survey))
