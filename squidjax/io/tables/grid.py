"""A file or DataFrame as rows of text cells: encodings, delimiters and workbooks end here."""

import os
import re
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import pandas as pd

from squidjax.io.tables import workbook
from squidjax.io.tables.cells import cell_text, holds_data
from squidjax.io.tables.delimited import estimate_cells, find_delimiter, split_rows
from squidjax.io.tables.header import (
    IsHeading,
    Row,
    continues_header,
    count_filled,
    find_header,
    has_number,
    is_transposed,
    transpose,
    under_groups,
)
from squidjax.io.tables.text import decode, read_bytes
from squidjax.limits import limit
from squidjax.messages import InputError, Notice, count, listing

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"

_CURE = "Keep only the columns and seasons needed, or sum the rows by day."
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # xlsx and xls


class Grid(NamedTuple):
    """A header and the numbered rows below it.

    Attributes:
        name: The file's name, for messages.
        header: The headings.
        rows: The number and the cells of each row that is not empty.
        delimiter: What separates the cells of a text file. It is None for a workbook or a DataFrame.
        notices: The warnings so far.
        titles: The text above the header, and in comments.
        row_word: What a row is in the file: 'column' if the table was transposed, and otherwise 'row'.
    """

    name: str
    header: list[str]
    rows: list[Row]
    delimiter: str | None
    notices: tuple[Notice, ...] = ()
    titles: str = ""
    row_word: str = "row"


class SheetChoice(NamedTuple):
    """How to choose among the sheets of a workbook.

    Attributes:
        title: The sheet that the user named, if any.
        is_essential: Recognises a heading that the right sheet must have.
        cure: What to tell the user if several sheets could be the right one.
    """

    title: str | None
    is_essential: IsHeading
    cure: str


def read_grid(source: Source, is_heading: IsHeading, sheet: SheetChoice) -> Grid:
    """Read `source`. The header is the early row with the most cells that `is_heading` recognises."""
    if isinstance(source, pd.DataFrame):
        grid = _from_frame(source)
    elif isinstance(source, str | os.PathLike):
        grid = _from_file(source, is_heading, sheet)
    else:
        raise InputError(f"Expected a file's path or a pandas DataFrame, not {type(source).__name__}.")
    if is_transposed(grid.header, grid.rows, is_heading):
        header, rows = transpose(grid.header, grid.rows)
        return grid._replace(header=header, rows=rows, row_word="column")
    return grid


def _from_file(source: "str | os.PathLike[str]", is_heading: IsHeading, sheet: SheetChoice) -> Grid:
    name, raw = read_bytes(source)
    delimiter = None
    notices: list[Notice] = []
    comments = []
    if raw.startswith(_WORKBOOK_SIGNATURES):
        rows = _from_workbook(name, workbook.sheets(name, raw, sheet.title, notices), is_heading, sheet)
    else:
        text = decode(name, raw)
        limit("rows", text.count("\n"), name, _CURE)
        delimiter = find_delimiter(name, text, is_heading)
        limit("cells", estimate_cells(text, delimiter), name, _CURE)
        rows = list(split_rows(name, text, delimiter))
        comments = re.findall(r"^#.*", text[:10_000], re.M)
    if not rows:
        raise InputError(f"{name} is empty. It needs a header row and a row of data below it.")
    position, _ = find_header(rows, is_heading)
    above = [cells for _, cells in rows[:position]]
    notices += _data_above_header(name, above, rows[position])
    if position + 1 < len(rows) and continues_header(rows[position][1], rows[position + 1][1]):
        position += 1
    header = under_groups(rows[position - 1][1] if position else [], rows[position][1])
    titles = " ".join(cell for cells in (*above, comments) for cell in cells)
    return Grid(name, header, rows[position + 1 :], delimiter, notices=tuple(notices), titles=titles)


def _data_above_header(name: str, above: list[list[str]], header: Row) -> list[Notice]:
    """A warning if more than two of the rows `above` the header look like data."""
    row_number, headings = header
    like_data = sum(has_number(cells) and count_filled(cells) >= len(headings) for cells in above)
    if like_data <= 2:
        return []
    finding = (
        f"{name}: row {row_number} is taken as the header, so {count(like_data, 'row')} of numbers above it are left "
        "out."
    )
    return [Notice("rows_left_out", finding, "If they are data, put one header above them all.")]


def _from_frame(frame: pd.DataFrame) -> Grid:
    title = str(frame.attrs.get("name", "the DataFrame"))
    limit("rows", len(frame), title, _CURE)
    limit("cells", frame.size, title, _CURE)
    if any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        frame = frame.reset_index(names=[name or "date" for name in frame.index.names], allow_duplicates=True)
    rows = [(n, [cell_text(cell) for cell in row]) for n, row in enumerate(frame.itertuples(index=False), 1)]
    return Grid(title, [cell_text(name) for name in frame.columns], [row for row in rows if any(row[1])], None)


def _from_workbook(
    name: str, all_sheets: Iterator[tuple[str, list[list]]], is_heading: IsHeading, choice: SheetChoice
) -> list[Row]:
    """The rows of the one sheet that holds the table."""
    sheets = {}
    for title, cells in all_sheets:
        rows = [(n, [cell_text(cell) for cell in row]) for n, row in enumerate(cells, 1)]
        rows = [row for row in rows if holds_data(row[1])]
        if rows:
            sheets[title] = rows
    likely = [title for title, rows in sheets.items() if len(rows) > 1 and find_header(rows, is_heading)[1]]
    complete = [title for title in likely if find_header(sheets[title], choice.is_essential)[1]]
    titles = complete or likely or list(sheets)
    if len(titles) > 1:
        raise InputError(f"{name} has data on the sheets {listing(titles)}. {choice.cure}")
    return sheets[titles[0]] if titles else []
