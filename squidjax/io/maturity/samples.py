"""Samples of animals for a maturity curve: individuals with a stage or a 0 or 1, or counts."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from squidjax.io.maturity.sample_counts import mature_and_total
from squidjax.io.tables.doubts import doubt_codes
from squidjax.io.tables.fractions import or_percent
from squidjax.io.tables.grid import Source
from squidjax.io.tables.names import spelt_alike
from squidjax.io.tables.numerals import is_missing
from squidjax.io.tables.table import ReadOptions, Table
from squidjax.io.time.dates import TIME_ROLES, as_dates, month_number, time_column
from squidjax.io.units import words
from squidjax.messages import InputError, Notice, count

_ROLES = {
    "mature": or_percent(r"((n|no|num|number|proportion|prop|fraction) )?mature( n| no| number)?"),
    "total": r"total|n|count|number|freq(uency)?|sampled|examined|sample size|(n|no|number) (total|sampled|examined)"
    r"|(n|no|num|number) (of )?(fish|squid|animals|ind\w*|specimens)|ca ?no ?at ?lngt",
    "immature": r"((n|no|num|number) )?immature( n| no| number)?",
    "stage": r"((maturity|gonad) )?stage|maturity",
    "x": r"x|(?!.*\b(cv|sd|se)\b)(.* )?(length|ml|dml|mantle|weight|mass|age|month|week|day|date)( .*)?",
    "group": r"(?!)",
}
_CYCLES = {"month": 12, "week": 52, "day": 365}


@dataclass(frozen=True)
class Samples:
    """A row for each animal or count. If x is a time of year, it is the number of a `step` from New Year."""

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


def _classes(cells: list[str]) -> np.ndarray | None:
    """The midpoints, if every cell is a class such as '10-12'."""
    found = [re.fullmatch(r"(\d+(?:\.\d+)?) ?[-–] ?(\d+(?:\.\d+)?)", cell) for cell in cells]
    limits = np.array([own.groups() for own in found if own], dtype=float)
    return limits.mean(axis=1) if len(limits) == len(cells) and (limits[:, 0] < limits[:, 1]).all() else None


def _x(table: Table, at: int) -> tuple[np.ndarray, str | None, str]:
    """The values, the step that they count if they are times of year, and their name."""
    header, cells = words(table.header[at]), table.text(at)
    step = next((name for name in _CYCLES if re.fullmatch(TIME_ROLES[name], header)), None)
    if step == "month" and all(cell.isalpha() and month_number(words(cell)) for cell in cells):
        x, name = np.array([month_number(words(cell)) for cell in cells], dtype=float), "month"
    elif not step and not re.search("date|time|fecha", header) and (classes := _classes(cells)) is not None:
        x, name = classes, table.header[at]
        table.notes.append(f"each class of '{name}' stands at the middle of its two limits")
    elif re.fullmatch(TIME_ROLES["time"], header) or all(re.search(r"[^\We][-/]\w", cell) for cell in cells):
        if (times := time_column(table, at, "time")).calendar == "counted":
            raise InputError(
                f"{table.name}: '{table.header[at]}' holds no dates. Head it month, week or day, if it is."
            )
        step, dates = "month" if step == "month" else "day", as_dates(times.values)
        since = dates.astype(f"datetime64[{step[0].upper()}]") - dates.astype("datetime64[Y]")
        x, name = since.astype(float) + 1, f"{step} of the year"
    else:
        x, name = table.numbers(at, required="Enter it, or leave it empty."), table.header[at]
        doubt_codes(table, at, x)
    seen = np.unique(x)
    if step and len(seen) > 1 and seen[-1] <= _CYCLES[step] + (step != "month"):
        # The year is cut where it is least sampled, once for all groups.
        cut = int(np.argmax(gaps := np.diff(seen)))
        if gaps[cut] > 1.5 * (seen[0] + _CYCLES[step] - seen[-1]):
            x = x + _CYCLES[step] * (x <= seen[cut])
            table.notes.append(f"the samples start at {step} {seen[cut + 1]:g}, and are counted on past New Year")
    return x, step, name


def read_samples(source: Source, options: ReadOptions, stages: Sequence[str]) -> Samples:
    table = Table(source, _ROLES, options, essential=["mature", "stage"])
    at = table.need("x")
    mature, total = mature_and_total(table, stages)
    known = np.array([not is_missing(cell) for cell in table.text(at)]) & ~np.isnan(mature + total)
    group = np.array([""] * len(table))
    if (column := table.find("group")) is not None:
        group = np.array([re.sub(r"^(\d+)[.,]0+$", r"\1", name) for name in spelt_alike(table, column)])
        known &= np.array([not is_missing(name) for name in group])
    if left_out := int((~known).sum()):
        table.notices.append(
            Notice("evidence_left_out", f"{table.name}: left out {count(left_out, 'row')} with a missing value.")
        )
    table.keep(known := known & (total > 0))
    if not len(table):
        raise InputError(f"{table.name} has no complete row. Check its columns.")
    (x, step, name), group = _x(table, at), group[known]
    facts = (
        f"{int(mature[known].sum()):,} mature of {int(total[known].sum()):,}; {name} from {x.min():g} to {x.max():g}"
    )
    return Samples(
        x,
        mature[known],
        total[known],
        group,
        table.rows,
        name,
        step,
        table.name,
        table.echo(facts),
        tuple(table.notices),
    )
