"""The rows of a table that are data."""

import itertools
import re
from typing import NamedTuple

from squidjax.io.tables.grid import Grid
from squidjax.io.tables.header import Row, year_in_heading
from squidjax.io.tables.numerals import is_missing, parse_number, without_comment
from squidjax.io.units import parse_unit, words
from squidjax.messages import InputError, count

_SUMMARY = re.compile(
    r"((grand|sub|season|year) ?)?total(s|es)?( (catch|for|of|all|general|geral|\d).*)?"
    r"|sum|suma|soma|mean|average|all|合?計|総計|小計"
)
_TOTAL = re.compile(r"((grand|sub)[ -]?)?total( general| geral)?|合計|総計|小計", re.I)  # in any column
_OTHER_UNIT = re.compile(r"(\w+ )?(h|hrs?|hours|days|nights|vessels|boats|hauls)|percent|mm|cm")


class Body(NamedTuple):
    """The header includes any row of units. `notes` say what was set aside."""

    header: list[str]
    rows: list[Row]
    notes: list[str]
    footnotes: list[str]


def _before_comment(cells: list[str], width: int) -> list[str]:
    """A comment at the end of a row may hold the separator, and so spread over several cells."""
    is_comment = "#" in cells[width - 1] or cells[width].startswith("#")
    return cells[:width] if is_comment and parse_number(without_comment(cells[width - 1]), ".") is not None else cells


def _starts_with_units(rows: list[Row]) -> bool:
    """The N of a yes-or-no column is no unit: it comes again further down."""
    first = rows[0][1]
    if any(re.fullmatch(r"[-+]?[\d.,/-]*\d([eE][-+]?\d+)?", cell) for cell in first):
        return False
    if len(first) > 1 and set(first) <= {"", "-", "–"}:
        return True
    for at, cell in enumerate(first):
        if parse_unit(cell).kind != "other" or _OTHER_UNIT.fullmatch(words(cell)):
            below = [cells[at] for _, cells in rows[1:] if at < len(cells)]
            if not any(own.isalpha() and not is_missing(own) for own in below):
                return True
    return False


def _with_unit(heading: str, unit: str) -> str:
    if is_missing(unit) or words(heading).endswith(f" {words(unit)}"):
        return heading
    return f"{heading} {unit}" if unit[0] in "([" or not heading else f"{heading} ({unit})"


def read_body(grid: Grid) -> Body:
    """Set aside what is not data: a row of units, totals, repeated headers, comments and footnotes."""
    header = grid.header
    rows, notes, footnotes = [], [], []
    totals = set(filter(_TOTAL.fullmatch, {cell for _, cells in grid.rows for cell in cells if cell[:1].isalpha()}))
    for n, cells in grid.rows:
        if _SUMMARY.fullmatch(next(filter(None, cells)).lower().strip(":. *")) or not totals.isdisjoint(cells):
            notes.append(f"{grid.row_word} {n} is a total or a mean, and is left out")
        elif cells != header:
            rows.append((n, cells if len(cells) <= len(header) else _before_comment(cells, len(header))))
    while len(header) > 1 and rows and not any(rows[-1][1][1:]) and re.match(r"\D{6,}", rows[-1][1][0]):
        n, (footnote, *_) = rows.pop()
        notes.append(f"row {n} is a footnote")
        footnotes.append(footnote)
    if rows and len(rows[0][1]) <= len(header) and _starts_with_units(rows):
        units = rows.pop(0)[1] + [""] * len(header)
        header = [_with_unit(name, unit) for name, unit in zip(header, units, strict=False)]
    has_row_names = grid.delimiter in (" ", "\t") or all(map(year_in_heading, header))
    if has_row_names and all(len(cells) == len(header) + 1 and cells[-1] for _, cells in rows):
        header = ["", *header]  # R's write.table gives its row names no heading
    if len(header) == 1 and (gaps := [n for (n, _), (after, _) in itertools.pairwise(rows) if after > n + 1]):
        raise InputError(f"{grid.name}, row {gaps[0] + 1} is empty. Enter its value (0 for no catch), or remove it.")
    for n, cells in rows:
        if any(cells[len(header) :]) or (grid.delimiter == " " and len(cells) < len(header)):
            raise InputError(
                f"{grid.name}, row {n}: {count(len(cells), 'cell')} under {count(len(header), 'heading')}. "
                "Give each cell a heading, and put quotes round any cell that holds the separator."
            )
    return Body(header, rows, notes, footnotes)
