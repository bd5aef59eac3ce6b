"""A file or DataFrame as rows of text cells: encodings, delimiters and workbooks end here."""

import csv
import datetime
import io
import os
import re
import sys
from collections.abc import Callable, Iterator
from itertools import accumulate, islice
from typing import NamedTuple, TypeAlias

import pandas as pd

from squidjax.io import workbook
from squidjax.io.text import decode, read_bytes
from squidjax.limits import limit
from squidjax.messages import InputError, Notice, listing

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
Row = tuple[int, list[str]]

_CURE = "Keep only the columns and seasons needed, or sum the rows by day."
_HEAD = 60  # rows in which to look for the header


class Grid(NamedTuple):
    """A header and the numbered rows below it. `delimiter` is None where cells came typed, not as text."""

    name: str
    header: list[str]
    rows: list[Row]
    delimiter: str | None
    notices: tuple[Notice, ...] = ()


def read_grid(source: Source, is_header: Callable[[str], bool], sheet: str | None = None) -> Grid:
    """Read `source`. The header is the early row with the most cells that `is_header` recognises."""
    if isinstance(source, pd.DataFrame):
        return _from_frame(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected a file's path or a pandas DataFrame, not {type(source).__name__}.")
    name, raw = read_bytes(source)
    delimiter, notices = None, list[Notice]()
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        rows = _from_workbook(name, workbook.sheets(name, raw, sheet, notices), is_header)
    else:
        text = decode(name, raw)
        limit("rows", text.count("\n"), name, _CURE)
        delimiter = _delimiter(name, text, is_header)
        limit("cells", text.count(delimiter) - text.count("  ") * 2 * (delimiter == " "), name, _CURE)
        rows = list(_split(name, text, delimiter))
    if not rows:
        raise InputError(f"{name} is empty. It needs a header row and a row of data below it.")
    at = _find_header(rows[:_HEAD], is_header)[0]
    below = rows[at + 1][1] if at + 1 < len(rows) else []
    if "" in rows[at][1][1:] and sum(map(bool, below)) > 3 and all(cell.isalpha() for cell in filter(None, below)):
        at += len(set(below) - {""}) < sum(map(bool, below))  # the fleets' names repeat, under the roles
    header = _under_groups(rows[at - 1][1] if at else [], rows[at][1])
    return Grid(name, header, rows[at + 1 :], delimiter, tuple(notices))


def _under_groups(above: list[str], header: list[str]) -> list[str]:
    """Headings that repeat, each joined to the name that spans its group in the row above."""
    if sum(map(bool, above)) < 2 or len(set(filter(None, header))) == sum(map(bool, header)):
        return header
    above = above + [""] * len(header)
    spanning: Iterator[str] = accumulate(above, lambda last, cell: cell or last)
    triples = zip(header, spanning, above, strict=False)
    return [f"{own} {group}".strip() if own and header.count(own) > 1 else own or over for own, group, over in triples]


def _clean(cell: object) -> str:
    if isinstance(cell, str):
        return sys.intern(str(cell).strip()) if cell.isascii() else re.sub("[\ufeff\u200b-\u200f]", "", cell).strip()
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, datetime.date):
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


def _from_workbook(name: str, found: Iterator[tuple[str, list[list]]], is_header: Callable[[str], bool]) -> list[Row]:
    sheets = {}
    for title, cells in found:
        rows = [(n, [_clean(cell) for cell in row]) for n, row in enumerate(cells, 1)]
        if rows := [row for row in rows if _holds_data(row[1])]:
            sheets[title] = rows
    likely = [title for title, rows in sheets.items() if len(rows) > 1 and _find_header(rows[:_HEAD], is_header)[1]]
    titles = likely or list(sheets)
    if len(titles) > 1:
        raise InputError(f"{name} has data on the sheets {listing(titles)}. Choose one with --sheet.")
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


def _find_header(rows: list[Row], is_header: Callable[[str], bool]) -> tuple[int, int]:
    """The header's position, and how many of its cells are recognised. Titles are narrower than the data."""
    filled = [sum(map(bool, cells)) for _, cells in rows]
    usual = min(2, sorted(filled)[len(filled) // 2])
    scores = [
        (sum(map(is_header, cells)), n) if n >= usual else (0, n) for n, (_, cells) in zip(filled, rows, strict=True)
    ]
    if (best := max(scores))[0]:
        return scores.index(best), best[0]
    return next(at for at, n in enumerate(filled) if n >= max(filled) - 1 and n >= usual), 0


def _delimiter(name: str, text: str, is_header: Callable[[str], bool]) -> str:
    def score(delimiter: str) -> tuple[bool, int, int]:
        try:
            rows = list(islice(_split(name, text[:100_000], delimiter), _HEAD))
        except InputError:
            return True, 0, 0
        if not rows:
            return False, 0, 0
        at, recognised = _find_header(rows, is_header)
        width = len(rows[at][1])
        split = sum(len(cells) > 1 for _, cells in rows[at + 1 :]) if width > 1 else 0
        return 2 * split > len(rows) - at - 2 and split > 0, recognised if delimiter != " " else 0, split

    scores = {delimiter: score(delimiter) for delimiter in ",\t;|"}
    best = max(scores, key=scores.__getitem__)
    if scores[best][0]:
        return best
    return " " if score(" ")[0] else ","
