"""The cells that an xlsx workbook shows in another scale. One that shows 25% holds 0.25."""

import re
import zipfile
from pathlib import PurePosixPath
from xml.etree import ElementTree

_BUILT_IN_PERCENT = {"9", "10"}
_LITERAL_TEXT = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')  # a % inside these does not scale the number


def column_number(letters: bytes) -> int:
    """A is 1, and AA is 27."""
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _part(book: zipfile.ZipFile, member: str) -> ElementTree.Element:
    """An empty element stands in for a part that the workbook lacks."""
    return ElementTree.fromstring(book.read(member)) if member in book.namelist() else ElementTree.Element("absent")


def _percent_styles(book: zipfile.ZipFile) -> list[int]:
    styles = _part(book, "xl/styles.xml")
    formats = set(_BUILT_IN_PERCENT)
    for own in styles.iterfind("{*}numFmts/{*}numFmt"):
        if "%" in _LITERAL_TEXT.sub("", own.get("formatCode", "")):
            formats.add(own.get("numFmtId", ""))
    return [n for n, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if style.get("numFmtId") in formats]


def shows_thousands(book: zipfile.ZipFile) -> bool:
    """Whether a format in use ends its digits with a comma, and so shows 100,000 as 100."""
    styles = _part(book, "xl/styles.xml")
    used = {style.get("numFmtId") for style in styles.iterfind("{*}cellXfs/{*}xf")}
    codes = [
        own.get("formatCode", "") for own in styles.iterfind("{*}numFmts/{*}numFmt") if own.get("numFmtId") in used
    ]
    return any(re.search(r"[0#],+(?![,0#?])", _LITERAL_TEXT.sub("", code)) for code in codes)


def _member_of(book: zipfile.ZipFile, title: str) -> str | None:
    targets = {link.get("Id"): link.get("Target", "") for link in _part(book, "xl/_rels/workbook.xml.rels")}
    for sheet in _part(book, "xl/workbook.xml").iterfind("{*}sheets/{*}sheet"):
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
    found = set()
    tail = b""
    with book.open(member) as file:
        while chunk := file.read(4_000_000):
            found |= {(int(row) - 1, column_number(letters) - 1) for letters, row in cell.findall(tail + chunk)}
            tail = chunk[-200:]
    return found
