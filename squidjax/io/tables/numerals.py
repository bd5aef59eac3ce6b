"""Numbers as people write them: decimal commas, thousands separators and marks for missing values."""

import math
import re
import unicodedata
from collections.abc import Iterable

MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "nd", "n.a.", "-", "--", "–", "—", ".", "..", "?"}
SENTINELS = (-9, -99, -999, -9999)
_SENTINEL = re.compile(r"'?[-−–]9{1,4}([.,]0*)?")
_COMMENT = re.compile(r"(?<=[\d%])\s*#.*")
_CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+)(?::| ?h ?)([0-5]\d)(?::([0-5]\d(?:\.\d+)?)| ?m(?:in)?)?", re.ASCII)


def is_missing_code(cell: str) -> bool:
    """Whether a cell holds -9, -99 or the like."""
    return bool(_SENTINEL.fullmatch(cell))


def is_missing(cell: str) -> bool:
    """Whether a cell holds any of the marks or codes for a missing value."""
    return cell.lower() in MISSING or is_missing_code(cell)


def without_comment(cell: str) -> str:
    """'247' for '247#revised'."""
    return _COMMENT.sub("", cell) if "#" in cell else cell


def parse_hours(cell: str) -> float | None:
    """The hours in a duration such as '26:30', '6h30' or '1 days 02:30:00'; None for any other text."""
    if not (match := _CLOCK.fullmatch(cell)):
        return None
    days, hours, minutes, seconds = (float(digits or 0) for digits in match.groups())
    return 24 * days + hours + minutes / 60 + seconds / 3600


def _pattern(mark: str) -> re.Pattern[str]:
    """The pattern of a number with this decimal mark, and with or without thousands separators."""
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
