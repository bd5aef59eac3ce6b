"""A file or DataFrame as rows of text cells: encodings, delimiters and workbooks end here."""

import csv
import datetime
import io
import os
import re
import sys
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple, TypeAlias

import pandas as pd

from squidjax.io.tables import workbook
from squidjax.io.tables.header import IsHeading, Row, find_header, has_number, lies_on_its_side, turned, under_groups
from squidjax.io.tables.text import decode, read_bytes
from squidjax.limits import limit
from squidjax.messages import InputError, Notice, count, listing

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"

_CURE = "Keep only the columns and seasons needed, or sum the rows by day."
_HEAD = 60  # rows from which to judge the delimiter
_EXCEL_DAY_ZERO = datetime.datetime(1899, 12, 31)


class Grid(NamedTuple):
    """A header and the numbered rows below it. `delimiter` is None where cells came typed, not as text.

    `titles` is the text above the header, and in comments. In a table that lay on its side, each row was a column
    of the file.
    """

    name: str
    header: list[str]
    rows: list[Row]
    delimiter: str | None
    notices: tuple[Notice, ...] = ()
    titles: str = ""
    row_word: str = "row"


class SheetChoice(NamedTuple):
    """The sheet that the user named; else how to know the right one, and what to say if several could be."""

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
    if lies_on_its_side(grid.header, grid.rows, is_heading):
        header, rows = turned(grid.header, grid.rows)
        return grid._replace(header=header, rows=rows, row_word="column")
    return grid


def _from_file(source: "str | os.PathLike[str]", is_heading: IsHeading, sheet: SheetChoice) -> Grid:
    name, raw = read_bytes(source)
    delimiter = None
    notices: list[Notice] = []
    comments = []
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        rows = _from_workbook(name, workbook.sheets(name, raw, sheet.title, notices), is_heading, sheet)
    else:
        text = decode(name, raw)
        limit("rows", text.count("\n"), name, _CURE)
        delimiter = _delimiter(name, text, is_heading)
        limit("cells", text.count(delimiter) - text.count("  ") * 2 * (delimiter == " "), name, _CURE)
        rows = list(_split(name, text, delimiter))
        comments = re.findall(r"^#.*", text[:10_000], re.M)
    if not rows:
        raise InputError(f"{name} is empty. It needs a header row and a row of data below it.")
    at = find_header(rows, is_heading)[0]
    above = [cells for _, cells in rows[:at]]
    like_data = [cells for cells in above if has_number(cells) and sum(map(bool, cells)) >= len(rows[at][1])]
    if len(like_data) > 2:
        message = (
            f"{name}: row {rows[at][0]} is taken as the header, so {count(len(like_data), 'row')} of numbers above it "
            "are left out. If they are data, put one header above them all."
        )
        notices.append(Notice("rows_left_out", message))
    below = rows[at + 1][1] if at + 1 < len(rows) else []
    if "" in rows[at][1][1:] and sum(map(bool, below)) > 3 and all(cell.isalpha() for cell in filter(None, below)):
        at += len(set(below) - {""}) < sum(map(bool, below))  # the fleets' names repeat, under the roles
    header = under_groups(rows[at - 1][1] if at else [], rows[at][1])
    titles = " ".join(cell for cells in (*above, comments) for cell in cells)
    return Grid(name, header, rows[at + 1 :], delimiter, tuple(notices), titles)


def _clock(duration: datetime.timedelta) -> str:
    """As in '26:30:00'."""
    minutes, seconds = divmod(round(abs(duration.total_seconds())), 60)
    sign = "-" if duration < datetime.timedelta(0) else ""
    return f"{sign}{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def _clean(cell: object) -> str:
    if isinstance(cell, str):
        return sys.intern(str(cell).strip()) if cell.isascii() else re.sub("[\ufeff\u200b-\u200f]", "", cell).strip()
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, datetime.timedelta):
        return _clock(cell)
    if isinstance(cell, datetime.date):
        if (cell.year, cell.month) == (1900, 1) and cell.day < 8:  # Excel shows 24 hours or more as such a date
            time = cell.time() if isinstance(cell, datetime.datetime) else datetime.time()
            return _clock(datetime.datetime.combine(cell, time) - _EXCEL_DAY_ZERO)
        return cell.isoformat()[:10]
    return str(cell).removesuffix(".0")


def _from_frame(frame: pd.DataFrame) -> Grid:
    title = str(frame.attrs.get("name", "the DataFrame"))
    limit("rows", len(frame), title, _CURE)
    limit("cells", frame.size, title, _CURE)
    if any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        frame = frame.reset_index(names=[name or "date" for name in frame.index.names], allow_duplicates=True)
    rows = [(n, [_clean(cell) for cell in row]) for n, row in enumerate(frame.itertuples(index=False), 1)]
    return Grid(title, [_clean(name) for name in frame.columns], [row for row in rows if any(row[1])], None)


def _from_workbook(
    name: str, found: Iterator[tuple[str, list[list]]], is_heading: IsHeading, choice: SheetChoice
) -> list[Row]:
    sheets = {}
    for title, cells in found:
        rows = [(n, [_clean(cell) for cell in row]) for n, row in enumerate(cells, 1)]
        if rows := [row for row in rows if _holds_data(row[1])]:
            sheets[title] = rows
    likely = [title for title, rows in sheets.items() if len(rows) > 1 and find_header(rows, is_heading)[1]]
    complete = [title for title in likely if find_header(sheets[title], choice.is_essential)[1]]
    titles = complete or likely or list(sheets)
    if len(titles) > 1:
        raise InputError(f"{name} has data on the sheets {listing(titles)}. {choice.cure}")
    return sheets[titles[0]] if titles else []


def _holds_data(cells: list[str]) -> bool:
    return any(cells) and cells != ["#"] and not re.match(r"#(?!$|N/A|[A-Z/0]+[!?])|sep=|```", cells[0])


def _split(name: str, text: str, delimiter: str) -> Iterator[Row]:
    lines = (line.replace("\t", " ").strip() if delimiter == " " else line for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")
    start = 1
    try:
        for row in reader:
            cells = [_clean(cell) for cell in row]
            if reader.line_num > start and any(cell.count(delimiter) > 2 and "\n" in cell for cell in cells):
                raise csv.Error("a quotation mark swallows the rows below")
            if _holds_data(cells):
                yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, row {start}: {error}. Close or remove the quotation mark.") from None


def _delimiter(name: str, text: str, is_heading: IsHeading) -> str:
    def score(delimiter: str) -> tuple[bool, int, int]:
        try:
            rows = list(islice(_split(name, text[:100_000], delimiter), _HEAD))
        except InputError:
            return True, 0, 0
        if not rows:
            return False, 0, 0
        at, recognised = find_header(rows, is_heading)
        width = len(rows[at][1])
        split = sum(len(cells) > 1 for _, cells in rows[at + 1 :]) if width > 1 else 0
        return 2 * split > len(rows) - at - 2 and split > 0, recognised if delimiter != " " else 0, split

    scores = {delimiter: score(delimiter) for delimiter in ",\t;|"}
    best = max(scores, key=scores.__getitem__)
    if scores[best][0]:
        return best
    return " " if score(" ")[0] else ","
