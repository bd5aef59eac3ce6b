"""The inputs of a forward model: single values and a schedule by step, from CSV or TOML."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from squidjax.io.tables.fractions import or_percent, percent_by_heading, read_fractions
from squidjax.io.tables.grid import Source
from squidjax.io.tables.table import ReadOptions, Table
from squidjax.io.tables.text import decode
from squidjax.io.time.dates import TIME_ROLES, month_number, show_time
from squidjax.io.time.row_times import read_times
from squidjax.io.units import STEP_DAYS, words
from squidjax.limits import limit
from squidjax.messages import InputError, Notice, count, listing, unknown

WEIGHT = r"((mean|stock|body) )*(weight|wt)( .*)?"
SELECTIVITY = or_percent(r"(selectivity|selection|sel|partial (recruitment|f)|relative f|fr)( at age)?")
_TIME = TIME_ROLES | {"period": rf"{TIME_ROLES['period']}|age( .*)?"}
_FRACTIONS = ("selectivity", "mature", "retention")
_EVERY_ROW = "Fill in every row, or remove the column."


@dataclass(frozen=True)
class Inputs:
    """`values` are parameters, and `columns` run over the steps named by `labels`, from step number `first`."""

    name: str
    step: str | None = None
    values: dict[str, float] = field(default_factory=dict)
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    labels: tuple[str, ...] = ()
    first: float = 1.0
    weight_unit: str = "units of weight"
    echo: tuple[str, ...] = ()
    preset: bool = False
    calendar: bool = False  # whether the steps are numbered from New Year
    notices: tuple[Notice, ...] = ()


def _flatten(name: str, value: object, file: str) -> dict[str, float]:
    if isinstance(value, dict):
        return {k: v for key, item in value.items() for k, v in _flatten(f"{name}[{key}]", item, file).items()}
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"{file}: {name} is {value!r}. Give a number, or put a list under [schedule].")
    return {name: float(value)}


def _read_toml(path: Path, roles: Mapping[str, str], options: ReadOptions) -> Inputs:
    try:
        given = tomllib.loads(decode(path.name, path.read_bytes()))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give the path of a CSV or TOML file.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path.name} is not valid TOML: {error}. Correct it.") from None
    step, schedule = given.pop("step", None), given.pop("schedule", None)
    if step not in (None, *STEP_DAYS):
        raise unknown(f"step in {path.name}", step, STEP_DAYS)
    values = {key: number for name, value in given.items() for key, number in _flatten(name, value, path.name).items()}
    if step and options.step not in (None, step):
        raise InputError(f"{path.name} is per {step}, so its step cannot be {options.step}. Leave --step out.")
    options = replace(options, step=options.step or step)
    if schedule is None:
        return Inputs(path.name, options.step, values)
    lengths = {len(c) if isinstance(c, list) else -1 for c in schedule.values()} if isinstance(schedule, dict) else {-1}
    if len(lengths) != 1 or -1 in lengths:
        raise InputError(f"{path.name}: [schedule] must hold lists of one length. Put single values above it.")
    frame = pd.DataFrame(schedule)
    frame.attrs["name"] = f"the schedule of {path.name}"
    return replace(_read_table(frame, roles, options), name=path.name, values=values)


def _steps(table: Table) -> tuple[tuple[str, ...], float, str | None]:
    """The rows' labels, the first one's number, and the step. The rows must be successive steps."""
    if (at := table.find("month")) is not None and all(month_number(words(cell)) for cell in table.text(at)):
        numbers = np.array([month_number(words(cell)) for cell in table.text(at)], dtype=float)
        table.refuse(
            np.append(False, np.diff(numbers) % 12 != 1), "a month is out of order or missing before this row."
        )
        names = [cell[:3].title() + f" {n // 12 + 1}" * (len(table) > 12) for n, cell in enumerate(table.text(at))]
        return tuple(names), numbers[0], "month"
    if not any(table.candidates(role) for role in _TIME) or (times := read_times(table)) is None:
        return tuple(str(n + 1) for n in range(len(table))), 1.0, None
    if times.calendar != "counted":
        raise InputError(
            f"{table.name}: a schedule has no dates. Number its steps by age, month or week, or name the months."
        )
    table.refuse(
        np.append(False, np.diff(times.values) != 1),
        "this step does not follow the one before. Give every step, in order.",
    )
    return tuple(show_time(value, "counted") for value in times.values), float(times.values[0]), times.step


def _read_table(source: Source, roles: Mapping[str, str], options: ReadOptions) -> Inputs:
    table, columns, unit = Table(source, {**roles, **_TIME}, options, roles), {}, "units of weight"
    limit("steps", len(table), table.name, "A schedule has a row to a step or age: check the file.")
    for role in roles:
        if (at := table.find(role)) is not None:
            rules = {"signed": role == "growth", "infinite": role == "spawning"}
            if role in _FRACTIONS:
                columns[role] = read_fractions(table, at, required=_EVERY_ROW)
            else:
                columns[role] = table.numbers(at, required=_EVERY_ROW, **rules)
                columns[role] /= np.where(percent_by_heading(table, at), 100, 1)
            if role == "weight" and table.unit(at).kind == "mass":
                unit = table.unit(at).name
            if role in ("mature", "retention"):
                table.refuse(columns[role] > 1, f"{role} is above 1. Give a fraction, or put (%) in the heading.")
    if roles and not columns:
        raise InputError(f"{table.name} has none of the columns {listing(roles)}. Name them with --column ROLE=HEADER.")
    for at in table.candidates("period"):
        table.refuse(np.char.endswith(table.text(at), "+"), "write this age as a plain number, and add --plus-group.")
    labels, first, step = _steps(table)
    calendar = step is not None and not table.candidates("period")
    unused = [
        h for at, h in enumerate(table.header) if h and not table.is_used(at) and re.match(r"[\d.]", table.text(at)[0])
    ]
    if unused and (lacking := [role for role in roles if role not in columns]):
        message = f"{table.name}: {listing(unused)} is not used. If it holds {listing(lacking, 'or')}, use --column."
        table.notices.append(Notice("column_not_used", message))
    if step and options.step not in (None, step):
        raise InputError(
            f"{table.name} has a row for each {step}, so its step cannot be {options.step}. Leave that out."
        )
    step = step or options.step
    echo = table.echo(f"{count(len(table), 'step')}, {labels[0]} to {labels[-1]}")
    return Inputs(
        table.name, step, {}, columns, labels, first, unit, echo, calendar=calendar, notices=tuple(table.notices)
    )


def read_inputs(source: Source, roles: Mapping[str, str], options: ReadOptions) -> Inputs:
    """A table is a schedule alone. TOML has `step`, single values, and any `[schedule]` of lists."""
    if not isinstance(source, pd.DataFrame) and str(source).lower().endswith(".toml"):
        return _read_toml(Path(source), roles, options)
    return _read_table(source, roles, options)
