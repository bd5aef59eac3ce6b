"""Text split into rows of cells, at whichever delimiter it uses."""

import csv
import io
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from squidjax.io.tables.cells import cell_text, holds_data
from squidjax.io.tables.header import IsHeading, Row, find_header
from squidjax.messages import InputError

_SAMPLE_ROWS = 60
_SAMPLE_CHARACTERS = 100_000


class _Score(NamedTuple):
    """How well a delimiter suits a text. Scores are compared in the order of these attributes.

    Attributes:
        plausible: Whether it splits most rows, or shows an unclosed quotation mark that must be reported.
        headings: The number of headings that are recognised.
        rows_split: The number of rows below the header that have several cells.
    """

    plausible: bool
    headings: int = 0
    rows_split: int = 0


def split_rows(name: str, text: str, delimiter: str) -> Iterator[Row]:
    """Each row that holds data, with the number of the line on which it starts."""
    lines = (line.replace("\t", " ").strip() if delimiter == " " else line for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")
    start = 1
    try:
        for row in reader:
            cells = [cell_text(cell) for cell in row]
            if reader.line_num > start and any(cell.count(delimiter) > 2 and "\n" in cell for cell in cells):
                raise csv.Error("a quotation mark joins the rows below into one cell")
            if holds_data(cells):
                yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, row {start}: {error}. Close or remove the quotation mark.") from None


def estimate_cells(text: str, delimiter: str) -> int:
    """About how many cells the text has. Spaces that only align the columns are not counted."""
    padding = 2 * text.count("  ") if delimiter == " " else 0
    return text.count(delimiter) - padding


def _score(name: str, text: str, delimiter: str, is_heading: IsHeading) -> _Score:
    try:
        rows = list(islice(split_rows(name, text[:_SAMPLE_CHARACTERS], delimiter), _SAMPLE_ROWS))
    except InputError:
        return _Score(plausible=True)
    if not rows:
        return _Score(plausible=False)
    position, headings = find_header(rows, is_heading)
    _, header = rows[position]
    body = rows[position + 1 :]
    rows_split = sum(len(cells) > 1 for _, cells in body) if len(header) > 1 else 0
    plausible = rows_split > 0 and 2 * rows_split >= len(body)
    return _Score(plausible, headings, rows_split)


def find_delimiter(name: str, text: str, is_heading: IsHeading) -> str:
    """The delimiter that suits the text best. A space is chosen only if no other splits the rows."""
    scores = {delimiter: _score(name, text, delimiter, is_heading) for delimiter in ",\t;|"}
    best = max(scores, key=scores.__getitem__)
    if scores[best].plausible:
        return best
    return " " if _score(name, text, " ", is_heading).plausible else ","
