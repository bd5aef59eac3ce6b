"""Samples of animals for a maturity curve: individuals with a stage or a 0 or 1, or counts."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from squidjax.io.dates import TIME_ROLES, as_dates, month_number, time_column
from squidjax.io.grid import Source
from squidjax.io.numerals import MISSING
from squidjax.io.table import ReadOptions, Table
from squidjax.io.units import words
from squidjax.messages import InputError, Notice, count, listing, unknown

_ROLES = {
    "mature": r"((n|no|num|number) )?mature( n| no| number)?",
    "total": r"total|n|count|number|freq(uency)?|sampled|examined|sample size|(n|no|number) (total|sampled|examined)",
    "stage": r"((maturity|gonad) )?stage|maturity",
    "x": r"x|(?!.*\b(cv|sd|se)\b)(.* )?(length|ml|dml|mantle|weight|mass|age|month|week|day|date)( .*)?",
    "group": r"(?!)",
}
_CYCLES = {"month": 12, "week": 52, "day": 365}
_UNRIPE = {"immature", "juvenile", "virgin", "maturing", "maturation", "developing"}
_YES, _NO = {"true", "yes", "y", "t"}, {"false", "no", "n", "f"}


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


def _mature(table: Table, stages: Sequence[str]) -> np.ndarray:
    if table.candidates("mature") and not (stages and table.candidates("stage")):
        at = table.need("mature")
        if not stages:
            answers = [cell.lower() for cell in table.text(at)]
            if set(answers) - MISSING <= _YES | _NO:
                return np.array([1.0 if cell in _YES else 0.0 if cell in _NO else np.nan for cell in answers])
            return table.numbers(at)
    else:
        at = table.need("stage" if table.candidates("stage") else "mature")
    cells = [cell.casefold() for cell in table.text(at)]
    seen = sorted({cell for cell in table.text(at) if cell.lower() not in MISSING})
    if not stages and {stage.casefold() for stage in seen} - _UNRIPE == {"mature"}:
        stages = [next(stage for stage in seen if stage.casefold() == "mature")]
    if not stages:
        raise InputError(f"{table.name} has the stages {listing(seen)}. Say which are mature with --mature-stages.")
    for stage in stages:
        if stage.casefold() not in cells:
            raise unknown(f"stage in {table.name}", stage, seen)
    chosen = {stage.casefold() for stage in stages}
    table.notes.append(
        f"mature: {listing(stages)}; not mature: {listing(s for s in seen if s.casefold() not in chosen)}"
    )
    return np.array([np.nan if cell in MISSING else float(cell in chosen) for cell in cells])


def _x(table: Table, at: int) -> tuple[np.ndarray, str | None, str]:
    """The values, the step that they count if they are times of year, and their name."""
    header, cells = words(table.header[at]), table.text(at)
    step = next((name for name in _CYCLES if re.fullmatch(TIME_ROLES[name], header)), None)
    if step == "month" and all(cell.isalpha() and month_number(words(cell)) for cell in cells):
        x, name = np.array([month_number(words(cell)) for cell in cells], dtype=float), "month"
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
    seen = np.unique(x)
    if step and len(seen) > 1 and seen[-1] <= _CYCLES[step] + (step != "month"):
        # The year is cut where it is least sampled, once for all groups.
        cut = int(np.argmax(gaps := np.diff(seen)))
        if gaps[cut] > 1.5 * (seen[0] + _CYCLES[step] - seen[-1]):
            x = x + _CYCLES[step] * (x <= seen[cut])
            table.notes.append(f"the samples start at {step} {seen[cut + 1]:g}, and are counted on past New Year")
    return x, step, name


def read_samples(source: Source, options: ReadOptions, stages: Sequence[str]) -> Samples:
    table = Table(source, _ROLES, options)
    at, mature = table.need("x"), _mature(table, stages)
    counts = table.find("total") is not None
    total = table.optional("total") if counts else np.ones(len(table))
    if stages or "stage" in table.headers():
        mature = mature * total  # a row counts the animals of one stage
    cure = "Give the number mature and the number examined." if counts else "Give 0 or 1, or add a total column."
    table.refuse(
        (mature > total) | (mature % 1 > 0) | (total % 1 > 0), f"mature is not a whole number up to the total. {cure}"
    )
    group = np.array([""] * len(table) if (column := table.find("group")) is None else table.text(column))
    known = np.array([cell.lower() not in MISSING for cell in table.text(at)]) & ~np.isnan(mature + total)
    known &= (column is None) | ~np.isin(np.char.lower(group), list(MISSING))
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
