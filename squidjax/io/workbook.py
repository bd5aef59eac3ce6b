"""The sheets of a workbook, once it is known that they will fit in memory."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator

from squidjax.limits import limit
from squidjax.messages import InputError, unknown

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')


def _extent(book: zipfile.ZipFile, member: str) -> int:
    """The cells from A1 to the last row and column with a value. The reader makes room for every one of them."""
    rows, letters, tail = 0, set[bytes](), b""
    with book.open(member) as file:
        while chunk := file.read(4_000_000):
            if cells := _FILLED_CELL.findall(tail + chunk):
                columns, numbers = zip(*cells, strict=True)
                rows, letters = max(rows, *map(int, set(numbers))), letters | set(columns)
            tail = chunk[-200:]
    return rows * max((sum((c - 64) * 26**n for n, c in enumerate(own[::-1])) for own in letters), default=0)


def _refuse_oversize(name: str, raw: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(raw)) as book:
        limit("bytes unpacked", sum(member.file_size for member in book.infolist()), name, "Save the one sheet as CSV.")
        for member in book.namelist():
            if re.search(r"worksheets/[^/]*\.xml$", member):
                cure = "Delete any stray cell far below or to the right of the table, or save the table as CSV."
                limit("cells", _extent(book, member), f"A sheet of {name}", cure)


def sheets(name: str, raw: bytes, wanted: str | None) -> Iterator[tuple[str, list[list]]]:
    """Each sheet's title and rows, from A1."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if raw.startswith(b"PK"):
            _refuse_oversize(name, raw)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        if wanted is not None and wanted not in book.sheet_names:
            raise unknown(f"sheet of {name}", wanted, book.sheet_names)
        for title in book.sheet_names if wanted is None else [wanted]:
            yield title, book.get_sheet_by_name(title).to_python(skip_empty_area=False)
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
        raise InputError(f"{name} is not a workbook that can be read ({error}). Save it again as xlsx.") from None
