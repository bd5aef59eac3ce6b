"""The cells that an xlsx workbook shows in another scale. One that shows 25% holds 0.25."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import PurePosixPath
from xml.etree import ElementTree

_CHUNK_BYTES = 4_000_000
_OVERLAP_BYTES = 200  # more than the XML tag of one cell

_BUILT_IN_PERCENT = {"9", "10"}
_LITERAL_TEXT = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')  # a % inside these does not scale the number


def column_number(letters: bytes) -> int:
    """A is 1, and AA is 27."""
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def overlapping_chunks(book: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    """A sheet's XML in pieces that fit in memory. They overlap, so each cell's tag is whole in one of them."""
    tail = b""
    with book.open(member) as file:
        while chunk := file.read(_CHUNK_BYTES):
            yield tail + chunk
            tail = chunk[-_OVERLAP_BYTES:]


def _xml_member(book: zipfile.ZipFile, member: str) -> ElementTree.Element:
    """An empty element stands in for a member that the workbook lacks."""
    return ElementTree.fromstring(book.read(member)) if member in book.namelist() else ElementTree.Element("absent")


def _percent_styles(book: zipfile.ZipFile) -> list[int]:
    styles = _xml_member(book, "xl/styles.xml")
    formats = set(_BUILT_IN_PERCENT)
    for number_format in styles.iterfind("{*}numFmts/{*}numFmt"):
        if "%" in _LITERAL_TEXT.sub("", number_format.get("formatCode", "")):
            formats.add(number_format.get("numFmtId", ""))
    return [n for n, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if style.get("numFmtId") in formats]


def shows_thousands(book: zipfile.ZipFile) -> bool:
    """Whether a format in use ends its digits with a comma, and so shows 100,000 as 100."""
    styles = _xml_member(book, "xl/styles.xml")
    used = {style.get("numFmtId") for style in styles.iterfind("{*}cellXfs/{*}xf")}
    codes = [
        number_format.get("formatCode", "")
        for number_format in styles.iterfind("{*}numFmts/{*}numFmt")
        if number_format.get("numFmtId") in used
    ]
    return any(re.search(r"[0#],+(?![,0#?])", _LITERAL_TEXT.sub("", code)) for code in codes)


def _member_of(book: zipfile.ZipFile, title: str) -> str | None:
    targets = {link.get("Id"): link.get("Target", "") for link in _xml_member(book, "xl/_rels/workbook.xml.rels")}
    for sheet in _xml_member(book, "xl/workbook.xml").iterfind("{*}sheets/{*}sheet"):
        if sheet.get("name") == title:
            link = next((value for name, value in sheet.items() if name.endswith("}id")), None)
            member = str(PurePosixPath("/xl", targets.get(link, ""))).lstrip("/")
            return member if member in book.namelist() else None
    return None


def percent_cells(book: zipfile.ZipFile, title: str) -> set[tuple[int, int]]:
    """The row and column, from 0, of each cell of a sheet that is shown as a percentage."""
    styles = _percent_styles(book)
    member = _member_of(book, title) if styles else None
    if member is None:
        return set()
    any_style = "|".join(map(str, styles)).encode()
    cell = re.compile(rb'<(?:\w+:)?c(?=[^>]*\ss="(?:%b)")[^>]*\sr="([A-Z]{1,3})(\d+)"' % any_style)
    return {
        (int(row) - 1, column_number(letters) - 1)
        for chunk in overlapping_chunks(book, member)
        for letters, row in cell.findall(chunk)
    }
