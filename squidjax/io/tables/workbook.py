"""The sheets of a workbook, once it is known that they will fit in memory."""

import datetime
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from decimal import Decimal
from typing import Any
from xml.etree.ElementTree import ParseError

from squidjax.io.tables.cell_formats import column_number, overlapping_chunks, percent_cells, shows_thousands
from squidjax.limits import limit
from squidjax.messages import InputError, Notice, unknown

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')
_BROKEN_CELL = re.compile(rb'<c r="(\w+)"(?:[^>]* t="e"|[^>/]*><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>)')


def _scan(book: zipfile.ZipFile, member: str) -> tuple[int, str | None]:
    """The number of cells from A1 to the last value, and the first cell that holds one of Excel's errors."""
    height = 0
    width = 0
    broken_cell = None
    for chunk in overlapping_chunks(book, member):
        if cells := _FILLED_CELL.findall(chunk):
            letters, row_numbers = zip(*cells, strict=True)
            height = max(height, *map(int, set(row_numbers)))
            width = max(width, *map(column_number, set(letters)))
        may_be_broken = b't="e"' in chunk or b"</f>" in chunk
        if broken_cell is None and may_be_broken and (match := _BROKEN_CELL.search(chunk)):
            broken_cell = match[1].decode()
    return height * width, broken_cell


def _inspect(name: str, raw: bytes, notices: list[Notice]) -> None:
    """Check the size of an xlsx workbook, and warn of cells that do not hold what they show."""
    with zipfile.ZipFile(io.BytesIO(raw)) as book:
        limit("bytes unpacked", sum(member.file_size for member in book.infolist()), name, "Save the one sheet as CSV.")
        if shows_thousands(book):
            finding = (
                f"{name} has cells that are shown in thousands or millions, but hold the whole number, which is what "
                "is read."
            )
            remedy = "If a heading names the unit that is shown, state the unit of the whole number with --unit."
            notices.append(Notice("units_in_doubt", finding, remedy))
        for member in book.namelist():
            sheet = re.search(r"worksheets/\D*(\d*)\.xml$", member)
            if sheet is None:
                continue
            cells, broken_cell = _scan(book, member)
            cure = "Delete any stray cell far below or to the right of the table, or save the table as CSV."
            limit("cells", cells, f"A sheet of {name}", cure)
            if broken_cell:
                finding = (
                    f"{name}, sheet {sheet[1]}: cells such as {broken_cell} hold an error or a formula with no value, "
                    "and are read as empty."
                )
                notices.append(Notice("broken_cells", finding, "If they are data, correct them and save again."))


def _filled_down(book: Any, title: str) -> list[list]:
    """The rows of a sheet. A date that is merged over several rows belongs to each."""
    from python_calamine import MergedCellsNotSupported

    try:
        sheet = book.get_sheet_by_name(title, load_merged_cells=True)
        merged_ranges = sheet.merged_cell_ranges or ()
    except MergedCellsNotSupported:  # an OpenDocument workbook
        sheet = book.get_sheet_by_name(title, load_merged_cells=False)
        merged_ranges = ()
    rows = sheet.to_python(skip_empty_area=False)
    for (first, column), (last, _) in merged_ranges:
        if first >= len(rows) or column >= len(rows[first]):
            continue
        value = rows[first][column]
        if isinstance(value, datetime.date):
            for row in rows[first : last + 1]:
                row[column] = value
    return rows


def _show_percentages(rows: list[list], raw: bytes, title: str) -> None:
    """Write 0.25 as '25%' where the sheet shows it so. A heading with (%) would otherwise divide it again."""
    with zipfile.ZipFile(io.BytesIO(raw)) as book:
        for row, column in percent_cells(book, title):
            if row < len(rows) and column < len(rows[row]) and type(rows[row][column]) in (int, float):
                rows[row][column] = f"{Decimal(str(rows[row][column])).scaleb(2):f}%"


def sheets(name: str, raw: bytes, wanted: str | None, notices: list[Notice]) -> Iterator[tuple[str, list[list]]]:
    """Each sheet's title and rows, from A1."""
    from python_calamine import CalamineError, CalamineWorkbook

    is_xlsx = raw.startswith(b"PK")
    try:
        if is_xlsx:
            _inspect(name, raw, notices)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        if wanted is not None and wanted not in book.sheet_names:
            raise unknown(f"sheet of {name}", wanted, book.sheet_names)
        for title in book.sheet_names if wanted is None else [wanted]:
            rows = _filled_down(book, title)
            if is_xlsx:
                _show_percentages(rows, raw, title)
            yield title, rows
    except (CalamineError, zipfile.BadZipFile, zlib.error, ParseError, EOFError, RuntimeError, OSError) as error:
        raise InputError(f"{name} is not a workbook that can be read ({error}). Save it again as xlsx.") from None
