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

from squidjax.io.tables.cell_formats import column_number, percent_cells, shows_thousands
from squidjax.limits import limit
from squidjax.messages import InputError, Notice, unknown

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')
_BROKEN_CELL = re.compile(rb'<c r="(\w+)"(?:[^>]* t="e"|[^>/]*><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>)')


def _scan(book: zipfile.ZipFile, member: str) -> tuple[int, list[bytes]]:
    """The cells from A1 to the last value, for which the reader makes room; and some that hold Excel's errors."""
    rows, letters, broken, tail = 0, set[bytes](), list[bytes](), b""
    with book.open(member) as file:
        while chunk := file.read(4_000_000):
            if cells := _FILLED_CELL.findall(text := tail + chunk):
                columns, numbers = zip(*cells, strict=True)
                rows, letters = max(rows, *map(int, set(numbers))), letters | set(columns)
            if len(broken) < 4 and (b't="e"' in text or b"</f>" in text):
                broken += _BROKEN_CELL.findall(text)[:4]
            tail = chunk[-200:]
    width = max(map(column_number, letters), default=0)
    return rows * width, broken


def _inspect(name: str, raw: bytes, notices: list[Notice]) -> None:
    with zipfile.ZipFile(io.BytesIO(raw)) as book:
        limit("bytes unpacked", sum(member.file_size for member in book.infolist()), name, "Save the one sheet as CSV.")
        if shows_thousands(book):
            message = (
                f"{name} has cells that are shown in thousands or millions, but hold the whole number, which is what "
                "is read. If a heading names the unit that is shown, state the one that is held with --unit."
            )
            notices.append(Notice("units_in_doubt", message))
        for member in book.namelist():
            if found := re.search(r"worksheets/\D*(\d*)\.xml$", member):
                cells, broken = _scan(book, member)
                cure = "Delete any stray cell far below or to the right of the table, or save the table as CSV."
                limit("cells", cells, f"A sheet of {name}", cure)
                if broken:
                    message = (
                        f"{name}, sheet {found[1]}: cells such as {broken[0].decode()} hold an error or a formula with "
                        "no value, and are read as empty. If they are data, mend them and save again."
                    )
                    notices.append(Notice("broken_cells", message))


def _filled_down(sheet: Any) -> list[list]:
    """A date that is merged over several rows belongs to each."""
    rows = sheet.to_python(skip_empty_area=False)
    for (first, column), (last, _) in getattr(sheet, "merged_cell_ranges", None) or ():
        if first < len(rows) and column < len(rows[first]) and isinstance(value := rows[first][column], datetime.date):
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

    try:
        if raw.startswith(b"PK"):
            _inspect(name, raw, notices)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        if wanted is not None and wanted not in book.sheet_names:
            raise unknown(f"sheet of {name}", wanted, book.sheet_names)
        for title in book.sheet_names if wanted is None else [wanted]:
            rows = _filled_down(book.get_sheet_by_name(title))
            if raw.startswith(b"PK"):
                _show_percentages(rows, raw, title)
            yield title, rows
    except (CalamineError, zipfile.BadZipFile, zlib.error, ParseError, EOFError, RuntimeError, OSError) as error:
        raise InputError(f"{name} is not a workbook that can be read ({error}). Save it again as xlsx.") from None
