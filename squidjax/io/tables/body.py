"""The rows of a table that are data."""

import itertools
import re
from typing import NamedTuple

from squidjax.io.tables.grid import Grid
from squidjax.io.tables.header import Row
from squidjax.io.tables.numerals import is_missing, parse_number, without_comment
from squidjax.io.tables.years import year_in_heading
from squidjax.io.units import parse_unit, words
from squidjax.messages import InputError, count

_SUMMARY = re.compile(
    r"((grand|sub|season|year) ?)?total(s|es)?( (catch|for|of|all|general|geral|\d).*)?"
    r"|sum|suma|soma|mean|average|all|合?計|総計|小計"
)
_TOTAL = re.compile(r"((grand|sub)[ -]?)?total( general| geral)?|合計|総計|小計", re.I)  # in any column
_OTHER_UNIT = re.compile(r"(\w+ )?(h|hrs?|hours|days|nights|vessels|boats|hauls)|percent|mm|cm")


class Body(NamedTuple):
    """A table without the rows that are not data.

    Attributes:
        header: The headings, joined with any row of units.
        rows: The rows of data.
        notes: What was set aside, for the user to check.
        footnotes: The text of the notes below the table.
    """

    header: list[str]
    rows: list[Row]
    notes: list[str]
    footnotes: list[str]


def _before_comment(cells: list[str], width: int) -> list[str]:
    """A comment at the end of a row may hold the separator, and so spread over several cells."""
    if len(cells) <= width:
        return cells
    last = cells[width - 1]
    has_comment = "#" in last or cells[width].startswith("#")
    if has_comment and parse_number(without_comment(last), ".") is not None:
        return cells[:width]
    return cells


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
            if not any(value.isalpha() and not is_missing(value) for value in below):
                return True
    return False


def _with_unit(heading: str, unit: str) -> str:
    if is_missing(unit) or words(heading).endswith(f" {words(unit)}"):
        return heading
    return f"{heading} {unit}" if unit[0] in "([" or not heading else f"{heading} ({unit})"


def _is_footnote(cells: list[str]) -> bool:
    """Whether a row has nothing but some words in its first cell."""
    return not any(cells[1:]) and bool(re.match(r"\D{6,}", cells[0]))


def _without_summaries(grid: Grid, notes: list[str]) -> list[Row]:
    """The rows that are not totals, means or copies of the header."""
    texts = {cell for _, cells in grid.rows for cell in cells if cell[:1].isalpha()}
    words_for_total = set(filter(_TOTAL.fullmatch, texts))
    rows = []
    for row_number, cells in grid.rows:
        label = next(filter(None, cells)).lower().strip(":. *")
        if _SUMMARY.fullmatch(label) or not words_for_total.isdisjoint(cells):
            notes.append(f"{grid.row_word} {row_number} is a total or a mean, and is left out")
        elif cells != grid.header:
            rows.append((row_number, _before_comment(cells, len(grid.header))))
    return rows


def _check_shape(grid: Grid, header: list[str], rows: list[Row]) -> None:
    """Refuse an empty row in a table of one column, and a row whose cells do not match the headings."""
    if len(header) == 1:
        for (row_number, _), (next_number, _) in itertools.pairwise(rows):
            if next_number > row_number + 1:
                raise InputError(
                    f"{grid.name}, row {row_number + 1} is empty. Enter its value (0 for no catch), or remove it."
                )
    for row_number, cells in rows:
        too_long = any(cells[len(header) :])
        too_short = grid.delimiter == " " and len(cells) < len(header)
        if too_long or too_short:
            raise InputError(
                f"{grid.name}, row {row_number}: {count(len(cells), 'cell')} under {count(len(header), 'heading')}. "
                "Give each cell a heading, and put quotation marks around any cell that holds the separator."
            )


def read_body(grid: Grid) -> Body:
    """Set aside what is not data: a row of units, totals, repeated headers, comments and footnotes."""
    header = grid.header
    notes: list[str] = []
    rows = _without_summaries(grid, notes)
    footnotes = []
    while len(header) > 1 and rows and _is_footnote(rows[-1][1]):
        row_number, cells = rows.pop()
        notes.append(f"row {row_number} is a footnote")
        footnotes.append(cells[0])
    if rows and len(rows[0][1]) <= len(header) and _starts_with_units(rows):
        _, units = rows.pop(0)
        header = [_with_unit(heading, unit) for heading, unit in itertools.zip_longest(header, units, fillvalue="")]
    may_have_row_names = grid.delimiter in (" ", "\t") or all(map(year_in_heading, header))
    if may_have_row_names and all(len(cells) == len(header) + 1 and cells[-1] for _, cells in rows):
        header = ["", *header]  # R's write.table gives its row names no heading
    _check_shape(grid, header, rows)
    return Body(header, rows, notes, footnotes)
