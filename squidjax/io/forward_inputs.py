"""The inputs of a forward model: single values and a schedule by step, from CSV or TOML."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from squidjax.io.tables.fractions import or_percent, percent_by_heading, read_fractions
from squidjax.io.tables.grid import Source
from squidjax.io.tables.table import ReadOptions, Table
from squidjax.io.tables.text import decode, read_bytes
from squidjax.io.time.dates import TIME_ROLES, month_number, show_time
from squidjax.io.time.row_times import read_times
from squidjax.io.units import STEP_DAYS, words
from squidjax.limits import limit
from squidjax.messages import InputError, Notice, count, listing, unknown

WEIGHT = r"((mean|stock|body) )*(weight|wt)( .*)?"
SELECTIVITY = or_percent(r"(selectivity|selection|sel|partial (recruitment|f)|relative f|fr)( at age)?")
_TIME = TIME_ROLES | {"period": rf"{TIME_ROLES['period']}|age( .*)?"}
_FRACTIONS = ("selectivity", "mature", "retention")
_UNKNOWN_WEIGHT_UNIT = "units of weight"
_EVERY_ROW = "Fill in every row, or remove the column."


@dataclass(frozen=True)
class Inputs:
    """The inputs of a forward model.

    Attributes:
        name: The name of the file or the preset.
        step: The time step, if it is known.
        values: Single values of parameters, by name.
        columns: The schedule: a value for each step, by role.
        labels: The name of each step.
        first: The number of the first step.
        weight_unit: The unit of the schedule's weights.
        echo: How the file was read.
        preset: Whether these are a paper's inputs, and not the user's.
        calendar: Whether the steps are numbered from New Year.
        notices: The warnings about the file.
    """

    name: str
    step: str | None = None
    values: dict[str, float] = field(default_factory=dict)
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    labels: tuple[str, ...] = ()
    first: float = 1.0
    weight_unit: str = _UNKNOWN_WEIGHT_UNIT
    echo: tuple[str, ...] = ()
    preset: bool = False
    calendar: bool = False
    notices: tuple[Notice, ...] = ()


def _flatten(name: str, value: object, file: str) -> Iterator[tuple[str, float]]:
    """The numbers in a TOML value, with their names. The key b of a table a is named 'a[b]'."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _flatten(f"{name}[{key}]", item, file)
    elif isinstance(value, int | float) and not isinstance(value, bool):
        yield name, float(value)
    else:
        raise InputError(f"{file}: {name} is {value!r}. Give a number, or put a list under [schedule].")


def _is_schedule(schedule: object) -> bool:
    if not isinstance(schedule, dict) or not all(isinstance(values, list) for values in schedule.values()):
        return False
    return len(set(map(len, schedule.values()))) == 1


def _read_toml(path: Path, roles: Mapping[str, str], options: ReadOptions) -> Inputs:
    name, raw = read_bytes(path, formats="CSV or TOML")
    try:
        given = tomllib.loads(decode(name, raw))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name} is not valid TOML: {error}. Correct it.") from None
    step = given.pop("step", None)
    schedule = given.pop("schedule", None)
    if step not in (None, *STEP_DAYS):
        raise unknown(f"step in {name}", step, STEP_DAYS)
    values = dict(pair for key, value in given.items() for pair in _flatten(key, value, name))
    if step and options.step not in (None, step):
        raise InputError(f"{name} is per {step}, so its step cannot be {options.step}. Leave --step out.")
    options = replace(options, step=options.step or step)
    if schedule is None:
        return Inputs(name, options.step, values)
    if not _is_schedule(schedule):
        raise InputError(f"{name}: [schedule] must hold lists of one length. Put single values above it.")
    frame = pd.DataFrame(schedule)
    frame.attrs["name"] = f"the schedule of {name}"
    return replace(_read_table(frame, roles, options), name=name, values=values)


def _named_months(table: Table, cells: list[str]) -> tuple[tuple[str, ...], float]:
    """The months' labels, and the first one's number. Beyond 12 months, each label has the number of its year."""
    numbers = np.array([month_number(words(cell)) for cell in cells], dtype=float)
    table.refuse(np.append(False, np.diff(numbers) % 12 != 1), "a month is out of order or missing before this row.")
    labels = [cell[:3].title() for cell in cells]
    if len(labels) > 12:
        labels = [f"{label} {row // 12 + 1}" for row, label in enumerate(labels)]
    return tuple(labels), numbers[0]


def _steps(table: Table) -> tuple[tuple[str, ...], float, str | None]:
    """The rows' labels, the first one's number, and the step. The rows must be successive steps."""
    months = table.find("month")
    if months is not None and all(month_number(words(cell)) for cell in table.text(months)):
        return *_named_months(table, table.text(months)), "month"
    times = read_times(table) if any(table.candidates(role) for role in _TIME) else None
    if times is None:
        return tuple(str(row + 1) for row in range(len(table))), 1.0, None
    if times.calendar != "counted":
        raise InputError(
            f"{table.name}: a schedule has no dates. Number its steps by age, month or week, or name the months."
        )
    out_of_order = np.append(False, np.diff(times.values) != 1)
    table.refuse(out_of_order, "this step does not follow the one before. Give every step, in order.")
    return tuple(show_time(value, "counted") for value in times.values), float(times.values[0]), times.step


def _read_column(table: Table, column: int, role: str) -> np.ndarray:
    if role not in _FRACTIONS:
        values = table.numbers(column, required=_EVERY_ROW, signed=role == "growth", infinite=role == "spawning")
        return np.where(percent_by_heading(table, column), values / 100, values)
    fractions = read_fractions(table, column, required=_EVERY_ROW)
    if role in ("mature", "retention"):
        table.refuse(fractions > 1, f"{role} is above 1. Give a fraction, or put (%) in the heading.")
    return fractions


def _warn_of_unused_numbers(table: Table, lacking: list[str]) -> None:
    """A column of numbers that is not used may hold one of the `lacking` roles."""
    numeric = [column for column in table.unused() if re.match(r"[\d.]", table.text(column)[0])]
    headings = [table.header[column] for column in numeric if table.header[column]]
    if headings and lacking:
        table.warn(
            "column_not_used",
            f"{table.name}: {listing(headings)} is not used.",
            f"If it holds {listing(lacking, 'or')}, use --column.",
        )


def _read_table(source: Source, roles: Mapping[str, str], options: ReadOptions) -> Inputs:
    table = Table(source, {**roles, **_TIME}, options, essential=roles)
    limit("steps", len(table), table.name, "A schedule has one row for each step or age: check the file.")
    columns = {}
    weight_unit = _UNKNOWN_WEIGHT_UNIT
    for role in roles:
        column = table.find(role)
        if column is None:
            continue
        columns[role] = _read_column(table, column, role)
        if role == "weight" and table.unit(column).kind == "mass":
            weight_unit = table.unit(column).name
    if roles and not columns:
        raise InputError(f"{table.name} has none of the columns {listing(roles)}. Name them with --column ROLE=HEADER.")
    for column in table.candidates("period"):
        is_plus_group = np.char.endswith(table.text(column), "+")
        table.refuse(is_plus_group, "write this age as a plain number, and add --plus-group.")
    labels, first, step = _steps(table)
    _warn_of_unused_numbers(table, [role for role in roles if role not in columns])
    if step and options.step not in (None, step):
        raise InputError(
            f"{table.name} has a row for each {step}, so its step cannot be {options.step}. Leave that out."
        )
    return Inputs(
        name=table.name,
        step=step or options.step,
        columns=columns,
        labels=labels,
        first=first,
        weight_unit=weight_unit,
        echo=table.echo(f"{count(len(table), 'step')}, {labels[0]} to {labels[-1]}"),
        calendar=step is not None and not table.candidates("period"),
        notices=tuple(table.notices),
    )


def read_inputs(source: Source, roles: Mapping[str, str], options: ReadOptions) -> Inputs:
    """A table is a schedule alone. TOML has `step`, single values, and any `[schedule]` of lists."""
    if not isinstance(source, pd.DataFrame) and str(source).lower().endswith(".toml"):
        return _read_toml(Path(source), roles, options)
    return _read_table(source, roles, options)
