"""Numbers as people write them: decimal commas, thousands separators and marks for missing values."""

import math
import re
import unicodedata
from collections.abc import Iterable

MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "nd", "n.a.", "-", "--", "–", "—", ".", "..", "?"}
SENTINELS = (-9, -99, -999, -9999)


def _pattern(mark: str) -> re.Pattern[str]:
    group = "," if mark == "." else "."
    whole = rf"[1-9]\d{{0,2}}(?:[ '’{group}]\d{{3}})+|\d*"
    return re.compile(rf"[+-]?(?=[{mark}]?\d)(?:{whole})(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?", re.ASCII)


_PLAIN = re.compile(r"\d{1,30}(\.\d+)?", re.ASCII)
_PATTERNS = {mark: _pattern(mark) for mark in ".,"}


def parse_number(cell: str, mark: str) -> float | None:
    """The value under the decimal `mark`: NaN where missing, None where the cell is not a finite number."""
    if _PLAIN.fullmatch(cell) and (mark == "." or "." not in cell):
        return float(cell)
    if cell.lower() in MISSING:
        return math.nan
    if not cell.isascii():
        if re.search("[²³¹⁰-⁹]", cell):  # a footnote mark would otherwise become a digit
            return None
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    cell = re.sub(r"^'|^=\"(.*)\"$", r"\1", cell)
    if not _PATTERNS[mark].fullmatch(cell):
        return None
    value = float(re.sub(rf"[^\d{mark}eE+-]", "", cell).replace(",", "."))
    return value if math.isfinite(value) else None


def marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell cannot be read without."""
    marks = set()
    for cell in cells:
        if ("." in cell or "," in cell) and not ("." in marks and _PLAIN.fullmatch(cell)):
            fitting = [mark for mark in ".," if parse_number(cell, mark) is not None]
            if len(fitting) == 1:
                marks.add(fitting[0])
    return marks


def guess_mark(cells: list[str], delimiter: str) -> str | None:
    """The mark for a column like '1,234' or '1.234' that nothing else settles, or None if it must be asked."""
    marked = [cell for cell in cells if re.search(r"\d[.,]\d", cell)]
    if not marked:
        return "."
    if any("," in cell for cell in marked):
        return "." if delimiter == "," else None
    # Beside 770, a cell such as 44.330 more likely holds a thousands separator than a needless zero.
    grouped = any(cell.endswith("0") for cell in marked) and any(re.fullmatch(r"[1-9]\d*", cell) for cell in cells)
    return None if delimiter == ";" or grouped else "."
