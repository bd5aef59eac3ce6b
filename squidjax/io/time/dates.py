"""Points in time: dates in any common spelling, a year with a month or week, or plain step numbers."""

import datetime
import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

import numpy as np

from squidjax.io.tables.numerals import is_missing, parse_number
from squidjax.io.tables.table import Table
from squidjax.io.units import words
from squidjax.messages import InputError

Calendar = Literal["dated", "yearless", "counted"]

TIME_ROLES = {
    "time": r"(\w+ )?(date|fecha|datum)( .*)?|data|time|start|日付|年月日|week (start|end|begin|commenc)\w*",
    "year": r"years?|yr|yy(yy)?|ano|年|year (per )?age",
    "month": r"month|mes|月",
    "week": r"(iso )?(week|wk|semana)( no| number)?|週",
    "day": r"day( of year| no| number)?|doy|julian day|dia|日",
    "period": r"(period|(time ?)?step|fortnight|pass)( no| number)?",
    "week_of_month": r"week (of|in) (the )?month",
}
_MONTHS = [
    "jan|ene",
    "feb|fev",
    "mar",
    "apr|abr",
    "may|mai",
    "jun",
    "jul",
    "aug|ago",
    "sep|set",
    "oct|out",
    "nov",
    "dec|dic|dez",
]
_PLAIN_NUMBER = re.compile(r"'?\d{0,7}([.,]\d*)?([eE]\+?0?[0-6])?")
_NUMBERED = re.compile(r"(?:w|wk|week|day|period|step|month)[ ._]*(\d+)", re.I)
_TIME_OF_DAY = re.compile(r"[T ]+\d{1,2}:\d\d.*")
_EPOCH = datetime.date(1970, 1, 1)
_EXCEL_EPOCH = -25569
_MONTH = np.timedelta64(1, "M")
_NO_YEAR = 2001  # stands in where dates have no year; the season may run into the next


@dataclass(frozen=True)
class Times:
    """Days since 1970 or, if 'counted', step numbers. `step` is what the headings say of the step."""

    values: np.ndarray
    calendar: Calendar
    step: str | None = None
    at_end: bool = False


def as_dates(days: np.ndarray) -> np.ndarray:
    return np.floor(days).astype(int).astype("datetime64[D]")


def show_time(value: float, calendar: Calendar) -> str:
    if calendar == "counted":
        return f"{value:g}"
    date = _EPOCH + datetime.timedelta(days=value)
    return date.isoformat() if calendar == "dated" else f"{date.day} {date:%b}"


def month_number(word: str) -> int | None:
    return next((n for n, names in enumerate(_MONTHS, 1) if re.match(names, word)), None)


def _fields(text: str, day_first: bool) -> tuple[int | None, int, int] | None:
    """Year (if stated), month and day."""
    text = _TIME_OF_DAY.sub("", unicodedata.normalize("NFKC", text).lstrip("'"))
    if week := re.fullmatch(r"(\d{4})-?W(\d\d?)", text):
        return datetime.date.fromisocalendar(int(week[1]), int(week[2]), 1).timetuple()[:3]
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
        return int(compact[1]), int(compact[2]), int(compact[3])
    digits = re.findall(r"\d+", text)
    n = [int(part) for part in digits]
    names = re.findall(r"[a-z]{3,}", words(text.replace("/", " ")))
    months = [month for month in map(month_number, names) if month]
    years = [at for at, part in enumerate(digits) if len(part) == 4]
    if len(months) == 1 and len(n) <= 2:
        year = n.pop(years[0]) if years else n.pop() if len(n) == 2 else None
        return year, months[0], n[0] if n else 1
    if names or not (len(n) == 3 or (len(n) == 2 and (years or "/" in text or "月" in text))):
        return None
    if years == [0]:
        return n[0], n[1], n[2] if len(n) == 3 else 1
    if len(n) == 2 and years:
        return n[1], n[0], 1
    day, month = n[:2] if day_first and "月" not in text else n[1::-1]
    return n[2] if len(n) == 3 else None, month, day


def full_year(year: int) -> int:
    """1990 for 90."""
    if year >= 100:
        return year
    return year + (2000 if year <= datetime.date.today().year % 100 + 1 else 1900)


def day_number(year: int, month: int, day: int) -> float:
    """Days since 1970. Raises ValueError for a date that does not exist."""
    year = full_year(year)
    if not 1700 <= year <= 2200:
        raise ValueError(year)
    return float((datetime.date(year, month, day) - _EPOCH).days)


def _parse_dates(cells: list[str], day_first: bool) -> Times | int:
    """The dates, or the first row that is not one. Dates with no year are taken to be in order."""
    known: dict[str, float] = {}
    year = _NO_YEAR + 3 * any(re.fullmatch(r"29\W*(feb\w*|0?2)|(feb\w*|0?2)\W*29", cell, re.I) for cell in set(cells))
    yearless, latest = None, -np.inf
    for row, cell in enumerate(cells):
        if cell in known:
            continue
        try:
            if (fields := _fields(cell, day_first)) is None or yearless not in (None, fields[0] is None):
                return row
            if yearless := fields[0] is None:
                year += day_number(year, fields[1], 1) < latest - 183
            known[cell] = latest = day_number(year if fields[0] is None else fields[0], *fields[1:])
        except (ValueError, OverflowError):
            return row
    return Times(np.array([known[cell] for cell in cells]), "yearless" if yearless else "dated")


def in_year_from(first: float, values: np.ndarray) -> np.ndarray:
    """Dates with no year, each at its first coming from the day `first` on."""
    months, start = as_dates(values).astype("datetime64[M]"), as_dates(np.array(first)).astype("datetime64[M]")
    days, month = (
        values - months.astype("datetime64[D]").astype(float),
        start + (months - start).astype(int) % 12 * _MONTH,
    )
    soon, later = ((month + ahead * _MONTH).astype("datetime64[D]").astype(float) + days for ahead in (0, 12))
    return np.where(soon >= first, soon, later)


def _days_spanned(text: str, first: float) -> int:
    """Of a week, a month or a day."""
    if re.fullmatch(r"\d{4}-?W\d\d?", text):
        return 7
    if re.fullmatch(r"\d{4}\W\d\d?|\d\d?\W\d{4}|(\d{4}\W*)?[^\W\d]+\W*(\d{4})?", text):
        month = as_dates(np.array(first)).astype("datetime64[M]")
        return int((month + _MONTH).astype("datetime64[D]").astype(int) - first)
    return 1


def parse_time(value: object, what: str, *, last: bool = False) -> Times:
    """One time from an option: an ISO date, a date with a month's name, or a step number.

    A month or a week stands for its first day, or its `last`.
    """
    text = str(value).strip()
    if (counted := parse_number(text, ".")) is not None and abs(counted) < 1e6:
        return Times(np.array([counted]), "counted")
    first, second = _parse_dates([text], True), _parse_dates([text], False)
    if isinstance(first, Times) and isinstance(second, Times) and first.values == second.values:
        return Times(first.values + last * (_days_spanned(text, first.values[0]) - 1), first.calendar)
    raise InputError(f"{what}: cannot read '{text}' as a time. Write a date as YYYY-MM-DD, or give a step number.")


def _months_with_years(cells: list[str], header: str) -> list[str]:
    """Excel shows a month as Jan-20, which could also be a day. A column of months has more names than numbers."""
    parts = [re.fullmatch(r"([^\W\d]{3,})[-/' .]+(\d\d)", cell) for cell in set(cells)]
    if not all(parts):
        return cells
    names, numbers = (len({part[side] for part in parts if part}) for side in (1, 2))
    return [f"1 {cell}" for cell in cells] if header == "month" or names >= numbers else cells


def date_column(table: Table, at: int) -> Times:
    days = [_TIME_OF_DAY.sub("", cell) for cell in table.text(at)]  # a logbook has few distinct ones
    cells, order = _months_with_years(days, words(table.header[at])), table.options.dates
    tried = [_parse_dates(cells, day_first) for day_first in (True, False) if order in (None, _order(day_first))]
    read = [times for times in tried if isinstance(times, Times)]
    if not read:
        row = max(row for row in tried if isinstance(row, int))
        problem = f"'{cells[row][:40]}' is not a date like the others"
        problem = "the date is missing" if is_missing(cells[row]) else problem
        raise table.error(row, f"{problem}. Write it as YYYY-MM-DD.")
    if (differ := read[0].values != read[-1].values).any():
        row = int(np.argmax(differ))
        raise table.error(
            row, f"'{cells[row]}' could have the day or the month first. Say --dates dayfirst or --dates monthfirst."
        )
    return read[0]


def _order(day_first: bool) -> str:
    return "dayfirst" if day_first else "monthfirst"


def dates_in(table: Table, at: int) -> np.ndarray | None:
    """The days in a column, NaN where missing, if it holds nothing but dates."""
    cells = table.text(at)
    distinct = [cell for cell in dict.fromkeys(cells) if not is_missing(cell)]
    for day_first in (True, False):
        if distinct and isinstance(dates := _parse_dates(distinct, day_first), Times):
            days = dict(zip(distinct, dates.values, strict=True))
            return np.array([days.get(cell, np.nan) for cell in cells])
    return None


def is_numeric(table: Table, at: int) -> bool:
    cells = set(table.text(at))
    numbers = [cell for cell in cells if _PLAIN_NUMBER.fullmatch(cell) or _NUMBERED.fullmatch(cell)]
    return 2 * len(numbers) > len(cells)


def counter(table: Table, at: int) -> np.ndarray:
    """The numbers of years, weeks or steps, written as 12 or as 'week 12'."""
    named = {cell: _NUMBERED.fullmatch(cell) for cell in set(table.text(at))}
    numbers = {cell: float(found[1]) for cell, found in named.items() if found}
    if len(numbers) == len(named):
        return np.array([numbers[cell] for cell in table.text(at)])
    return table.numbers(at, required="Enter it, or remove the row.")


def time_column(table: Table, at: int, role: str) -> Times:
    header = words(table.header[at])
    if role == "time":
        role = next((name for name, pattern in TIME_ROLES.items() if re.fullmatch(pattern, header)), role)
    step = role if role in ("day", "week", "month", "year") else "fortnight" if "fortnight" in header else None
    if re.match(r"age\b", header):
        units = {"day": r"d(ays?)?", "week": r"w(ee)?ks?", "month": r"mo(nth)?s?|mths?", "year": r"y(ea)?rs?|y"}
        named = (name for name, unit in units.items() if re.search(rf"\b({unit})\b", header))
        step = next(named, table.options.step or "year")
    at_end = bool(re.search(r"\bend", header))
    if not is_numeric(table, at):
        dates = date_column(table, at)
        return Times(dates.values, dates.calendar, step if step == "month" else None, at_end)
    values = counter(table, at)
    if role == "time" and ((values > 10_000) & (values < 80_000)).all():
        table.notes.append(f"'{table.header[at]}' is read as Excel's date numbers")
        return Times(np.floor(values) + _EXCEL_EPOCH, "dated", None, at_end)
    if "month" in (step, table.options.step) and ((values > 170_000) & (values < 220_000)).all():
        table.refuse(
            (values % 100 < 1) | (values % 100 > 12), "this is not a year and a month, as in 199004. Correct it."
        )
        return Times(np.array([day_number(*divmod(int(value), 100), 1) for value in values]), "dated", "month")
    role = step if step == "fortnight" else role
    if cycle := {"month": 12, "fortnight": 26, "week": 52, "day": 365}.get(role):
        # Numbers that start again at New Year: in the file's order, they fall once, from late in the year to early.
        falls = np.flatnonzero(np.diff(values) < 0)
        if len(falls) == 1 and values[-1] < values[0] and values[falls[0]] - values[falls[0] + 1] > 0.75 * cycle:
            values[falls[0] + 1 :] += max(cycle, values[falls[0]])
            table.notes.append(f"the {role}s cross New Year, and are counted on past {cycle}")
        elif np.diff(np.unique(values)).max(initial=0) > cycle / 2:
            raise InputError(f"{table.name}: the {role}s may cross New Year. Add a year column, or give dates.")
    return Times(values, "counted", step)
