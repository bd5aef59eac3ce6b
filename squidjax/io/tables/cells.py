"""A cell of any type as plain text."""

import datetime
import re
import sys

import pandas as pd

_EXCEL_DAY_ZERO = datetime.datetime(1899, 12, 31)
_INVISIBLE = re.compile("[\ufeff\u200b-\u200f]")
_NOT_DATA = re.compile(r"#(?!$|N/A|[A-Z/0]+[!?])|sep=|```")  # Excel's errors, such as #REF!, are not comments


def _clock(duration: datetime.timedelta) -> str:
    """A duration as in '26:30:00'."""
    minutes, seconds = divmod(round(abs(duration.total_seconds())), 60)
    sign = "-" if duration < datetime.timedelta(0) else ""
    return f"{sign}{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def cell_text(cell: object) -> str:
    """The text of a cell, with a date in ISO form. It is empty for a missing value."""
    if isinstance(cell, str):
        return sys.intern(str(cell).strip()) if cell.isascii() else _INVISIBLE.sub("", cell).strip()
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


def holds_data(cells: list[str]) -> bool:
    """Whether a row is neither empty nor a comment."""
    return any(cells) and cells != ["#"] and not _NOT_DATA.match(cells[0])
