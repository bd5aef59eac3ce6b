"""Samples of animals for a maturity curve: individuals with a stage or a 0 or 1, or counts."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from squidjax.io.maturity.sample_counts import mature_and_total
from squidjax.io.tables.doubts import doubt_codes, warn_of_incomplete_rows
from squidjax.io.tables.fractions import or_percent
from squidjax.io.tables.grid import Source
from squidjax.io.tables.names import spelt_alike
from squidjax.io.tables.numerals import is_missing
from squidjax.io.tables.table import ReadOptions, Table
from squidjax.io.time.dates import TIME_ROLES, as_dates, month_number
from squidjax.io.time.time_columns import STEPS_IN_A_YEAR, time_column
from squidjax.io.units import words
from squidjax.messages import InputError, Notice

_ROLES = {
    "mature": or_percent(r"((n|no|num|number|proportion|prop|fraction) )?mature( n| no| number)?"),
    "total": r"total|n|count|number|freq(uency)?|sampled|examined|sample size|(n|no|number) (total|sampled|examined)"
    r"|(n|no|num|number) (of )?(fish|squid|animals|ind\w*|specimens)|ca ?no ?at ?lngt",
    "immature": r"((n|no|num|number) )?immature( n| no| number)?",
    "stage": r"((maturity|gonad) )?stage|maturity",
    "x": r"x|(?!.*\b(cv|sd|se)\b)(.* )?(length|ml|dml|mantle|weight|mass|age|month|week|day|date)( .*)?",
    "group": r"(?!)",
}


@dataclass(frozen=True)
class Samples:
    """Samples for a maturity curve, with an entry for each animal or count.

    Attributes:
        x: The length, weight, age or time. A time of year is the number of a `step` from New Year.
        mature: The number of animals that are mature.
        total: The number of animals examined.
        group: The name of each entry's group, or empty text.
        rows: Each entry's row in the file.
        x_name: What to call x.
        step: 'month', 'week' or 'day' if x is a time of year, and otherwise None.
        name: The file's name.
        echo: How the file was read.
        notices: The warnings about it.
    """

    x: np.ndarray
    mature: np.ndarray
    total: np.ndarray
    group: np.ndarray
    rows: np.ndarray
    x_name: str
    step: str | None
    name: str
    echo: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()


def _class_midpoints(cells: list[str]) -> np.ndarray | None:
    """The midpoints, if every cell is a class such as '10-12'."""
    matches = [re.fullmatch(r"(\d+(?:\.\d+)?) ?[-–] ?(\d+(?:\.\d+)?)", cell) for cell in cells]
    limits = np.array([match.groups() for match in matches if match], dtype=float)
    return limits.mean(axis=1) if len(limits) == len(cells) and (limits[:, 0] < limits[:, 1]).all() else None


def _time_of_year(table: Table, column: int, step: str) -> np.ndarray:
    """The number of the month or day of the year, for a column of dates."""
    times = time_column(table, column, "time")
    if times.calendar == "counted":
        raise InputError(
            f"{table.name}: '{table.header[column]}' holds no dates. If it holds a time of year, head it month, week "
            "or day."
        )
    dates = as_dates(times.values)
    resolution = "datetime64[M]" if step == "month" else "datetime64[D]"
    return (dates.astype(resolution) - dates.astype("datetime64[Y]")).astype(float) + 1


def _read_x(table: Table, column: int) -> tuple[np.ndarray, str | None, str]:
    """The values, the step that they count if they are times of year, and their name."""
    name = table.header[column]
    heading = words(name)
    cells = table.text(column)
    step = next((step for step in ("month", "week", "day") if re.fullmatch(TIME_ROLES[step], heading)), None)
    if step == "month" and all(cell.isalpha() and month_number(words(cell)) for cell in cells):
        return np.array([month_number(words(cell)) for cell in cells], dtype=float), step, "month"
    is_time = step or re.search("date|time|fecha", heading)
    if not is_time and (midpoints := _class_midpoints(cells)) is not None:
        table.notes.append(f"each class of '{name}' stands at the middle of its two limits")
        return midpoints, None, name
    if re.fullmatch(TIME_ROLES["time"], heading) or all(re.search(r"[^\We][-/]\w", cell) for cell in cells):
        step = "month" if step == "month" else "day"
        return _time_of_year(table, column, step), step, f"{step} of the year"
    x = table.numbers(column, required="Enter it, or leave it empty.")
    doubt_codes(table, column, x)
    return x, step, name


def _continued_past_new_year(table: Table, x: np.ndarray, step: str) -> np.ndarray:
    """Start the year after the longest gap in sampling, if that is much longer than the gap at New Year."""
    cycle = STEPS_IN_A_YEAR[step]
    highest = cycle if step == "month" else cycle + 1  # a year may have a week 53 or a day 366
    sampled = np.unique(x)
    if len(sampled) < 2 or sampled[-1] > highest:
        return x
    gaps = np.diff(sampled)
    longest = int(np.argmax(gaps))
    gap_at_new_year = sampled[0] + cycle - sampled[-1]
    if gaps[longest] <= 1.5 * gap_at_new_year:
        return x
    table.notes.append(f"the samples start at {step} {sampled[longest + 1]:g}, and are counted on past New Year")
    return np.where(x <= sampled[longest], x + cycle, x)


def read_samples(source: Source, options: ReadOptions, stages: Sequence[str]) -> Samples:
    """Read the complete rows. `stages` are those that the user counts as mature."""
    table = Table(source, _ROLES, options, essential=["mature", "stage"])
    x_column = table.need("x")
    mature, total = mature_and_total(table, stages)
    complete = np.array([not is_missing(cell) for cell in table.text(x_column)]) & ~np.isnan(mature + total)
    group = np.array([""] * len(table))
    if (group_column := table.find("group")) is not None:
        group = np.array([re.sub(r"^(\d+)[.,]0+$", r"\1", name) for name in spelt_alike(table, group_column)])
        complete &= np.array([not is_missing(name) for name in group])
    warn_of_incomplete_rows(table, complete)
    kept = complete & (total > 0)
    if not kept.any():
        raise InputError(f"{table.name} has no complete row. Check its columns.")
    table.keep(kept)
    x, step, x_name = _read_x(table, x_column)
    if step:
        x = _continued_past_new_year(table, x, step)
    counts = f"{int(mature[kept].sum()):,} mature of {int(total[kept].sum()):,}"
    return Samples(
        x=x,
        mature=mature[kept],
        total=total[kept],
        group=group[kept],
        rows=table.rows,
        x_name=x_name,
        step=step,
        name=table.name,
        echo=table.echo(f"{counts}; {x_name} from {x.min():g} to {x.max():g}"),
        notices=tuple(table.notices),
    )
