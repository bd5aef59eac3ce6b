"""Reads a table of survey observations: a row to each, or with ages, years or surveys across the top."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from squidjax.io.at_age.ages import AGE_NAMES, read_ages
from squidjax.io.evidence.kinds import Survey, component_named_in, split_by_component
from squidjax.io.evidence.survey_columns import IndexColumn, find_index_columns, label_first_column
from squidjax.io.evidence.survey_errors import ERROR_ROLES, no_error_column, read_cv, warn_of_unused_errors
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


def _times(table: Table, columns: list[IndexColumn]) -> Times:
    if columns[0].year is not None:
        return Times(np.repeat([float(column.year or 0) for column in columns], len(table)), "counted", "year")
    if (times := read_times(table)) is None:
        raise InputError(f"{table.name} has no year or date column. Name it with --column {table.flag('time')}=HEADER.")
    return replace(times, values=np.tile(times.values, len(columns)))


def _timing(table: Table, column: IndexColumn, times: Times) -> np.ndarray:
    timing = optional_fractions(table, "timing") if column.timing is None else read_fractions(table, column.timing)
    table.refuse(timing > 1, "timing is above 1. Give it as the fraction of the year, or step, that has passed.")
    if times.calendar != "counted":
        table.refuse(~np.isnan(timing), "there is both a date and a timing. Keep one.")
    return timing


def _ages(table: Table, columns: list[IndexColumn]) -> tuple[np.ndarray, np.ndarray]:
    if headed := [column.age for column in columns if column.age]:
        years = np.repeat([float(heading.years) for heading in headed], len(table))
        return years, np.repeat([heading.plus for heading in headed], len(table))
    age = np.full(len(table), np.nan)
    plus = np.zeros(len(table), dtype=bool)
    if (at := table.find("age")) is not None:
        age, plus = read_ages(table, at, required=False)
    return np.tile(age, len(columns)), np.tile(plus, len(columns))


def _series(table: Table, columns: list[IndexColumn]) -> np.ndarray:
    if columns[0].name is not None:
        return np.repeat([column.name or "" for column in columns], len(table))
    names = [Path(table.name).stem if "." in table.name else "survey"] * len(table)
    if (at := table.find("name")) is not None:
        names = required_names(table, at, "survey's name")
        errors = {name for name in set(names) if table.role_of(name) in ERROR_ROLES}
        is_error = np.array([name in errors and columns[0].year is not None for name in names])
        table.refuse(
            is_error, "this row seems to hold errors. Give a row for each year, with columns for index and cv."
        )
    return np.tile(names, len(columns))


def _unit(table: Table, columns: list[IndexColumn]) -> Unit:
    first = columns[0]
    if first.name is None and len(columns) > 1 and not table.stated_unit(first.position):
        units = {column.age.unit for column in columns if column.age and column.age.unit}
        units = units or {Unit("other", 1.0, "units of the index")}
    else:
        units = {table.unit(column.position) for column in columns}
    if len({(unit.kind, unit.size) for unit in units}) > 1:
        raise InputError(
            f"{table.name}: its indices are in different units. Give them one unit, or put each in a separate file."
        )
    return min(units, key=lambda unit: (not unit.doubtful, unit.name))


def _biomass_series(table: Table, columns: list[IndexColumn], survey: Survey) -> dict[str, str]:
    """The series that their own name, heading or unit shows to be of biomass, each with the component that it covers.

    A name is weaker evidence than a heading, so 'pre-spawning' alone says nothing.
    """
    described = {column.name: table.header[column.position] for column in columns if column.name}
    if table.filled("name") and not re.search("abundance|number", words(table.header[columns[0].position])):
        described = {name: name for name in survey.series.tolist()}
    by_mass = {name for name, text in described.items() if _OF_BIOMASS.search(words(text))}
    if (at := unit_column(table)) is not None:
        units = set(zip(survey.series.tolist(), table.text(at), strict=False))
        by_mass |= {name for name, unit in units if parse_unit(unit).kind == "mass"}
    return {name: component_named_in(described.get(name, "")) or "total" for name in by_mass}


def _observations(table: Table, column: IndexColumn, unit: Unit, *, absolute: bool) -> tuple[np.ndarray, np.ndarray]:
    """The values of one column, and their CVs."""
    value = table.numbers(column.position)
    refuse_logs(table, column.position)
    doubt_amounts(table, column.position, value)
    if column.error is None:
        if absolute:
            raise no_error_column(table)
        return value, np.full(len(table), np.nan)
    cv = read_cv(table, column.error, value, unit)
    if absolute:
        table.refuse(np.isnan(cv) & (value > 0), "an absolute estimate needs a cv. Enter it, such as 0.3.")
    return value, cv


def _refuse_missing_ages(table: Table, series: np.ndarray, age: np.ndarray) -> None:
    """A series that has an age in one observation needs one in all."""
    missing = np.isin(series, series[~np.isnan(age)]) & np.isnan(age)
    problem = "age is missing. Enter it, or give an index of all ages its own survey name."
    table.refuse(missing.reshape(-1, len(table)).any(axis=0), problem)


def _summary(series: np.ndarray, *, absolute: bool, biomass: bool) -> str:
    kind = "absolute estimates" if absolute else "an index"
    quantity = "biomass" if biomass else "numbers"
    sizes = listing(f"{name} ({count(rows, 'row')})" for name, rows in Counter(series.tolist()).items())
    return f"read as {kind} of {quantity}: {sizes}"


def _refuse_areas(table: Table) -> None:
    """In a fit with areas, a survey of one of them would be taken for their total."""
    if "area" not in table.options.columns:
        return
    for at in table.unused():
        if words(table.header[at]) in ("area", words(table.options.columns["area"])):
            raise InputError(
                f"{table.name} has the column '{table.header[at]}', but a survey is compared with all areas together. "
                "Give their total, and remove that column. For one area's stock, use --prior 'N0[AREA]=...'."
            )


def read_surveys(source: Source, options: ReadOptions, *, absolute: bool) -> tuple[Survey, ...]:
    """Read indices proportional to the stock or, if `absolute`, estimates of the stock itself.

    There is one `Survey` for each component of the stock that the table covers.
    """
    table = Table(source, SURVEY_ROLES, options.of("absolute" if absolute else "survey"), essential=["index"])
    return surveys_of(table, absolute=absolute)


def surveys_of(table: Table, *, absolute: bool) -> tuple[Survey, ...]:
    columns = find_index_columns(table, absolute=absolute)
    first = columns[0]
    label_first_column(table, columns)
    unit = _unit(table, columns)
    effort = table.optional("effort", positive=True) if table.is_named("effort") else 1.0
    observations = [_observations(table, column, unit, absolute=absolute) for column in columns]
    if absolute:
        check_unit(table, first.position)
    times = _times(table, columns)
    timing = np.concatenate([_timing(table, column, times) for column in columns])
    age, plus = _ages(table, columns)
    series = _series(table, columns)
    _refuse_missing_ages(table, series, age)
    _refuse_areas(table)
    if first.error is None:
        warn_of_unused_errors(table)

    # The first heading describes every series, unless surveys stand side by side.
    shared_heading = table.header[first.position] if first.name is None else ""
    biomass = unit.kind == "mass" or bool(_OF_BIOMASS.search(words(shared_heading)))
    survey = Survey(
        series=series,
        times=times,
        timing=timing,
        age=age,
        plus=plus,
        value=np.concatenate([value / effort for value, _ in observations]),
        cv=np.concatenate([cv for _, cv in observations]),
        unit=unit,
        biomass=biomass,
        name=table.name,
        echo=table.echo(_summary(series, absolute=absolute, biomass=biomass)),
        notices=tuple(table.notices),
    )
    if component := component_named_in(shared_heading):
        return (replace(survey, part=component),)
    return split_by_component(survey, _biomass_series(table, columns, survey))
