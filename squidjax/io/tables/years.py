"""How a year is written in a heading or in a cell."""

import re

YEAR = r"(?:1[89]|2[01])\d\d"  # from 1800 to 2199, where nothing but a year is expected
MODERN_YEAR = r"(?:19|20)\d\d"  # from 1900 to 2099, where the number could also be a code or an amount

_HEADING = re.compile(rf"(?:[xXyY]|[yY]ear)?[ _]?({YEAR})(?:[.,]0+)?")
_YEAR_OR_SEASON = re.compile(rf"{MODERN_YEAR}([-/]\d\d(\d\d)?|\.0)?")


def year_in_heading(heading: str) -> int | None:
    """The year that heads a column, as in '2011' or R's 'X2011'."""
    match = _HEADING.fullmatch(heading)
    return int(match[1]) if match else None


def is_year_or_season(cell: str) -> bool:
    """Whether a cell is like '2011' or '2011/12'."""
    return bool(_YEAR_OR_SEASON.fullmatch(cell))
