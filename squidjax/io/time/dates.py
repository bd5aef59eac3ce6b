"""Points in time: dates in any common spelling, a year with a month or week, or plain step numbers."""

import datetime
import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

import numpy as np

from squidjax.io.tables.numerals import parse_number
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
TIME_OF_DAY = re.compile(r"[T ]+\d{1,2}:\d\d.*")
_EPOCH = datetime.date(1970, 1, 1)
_PLACEHOLDER_LEAP_YEAR = 2004
_HALF_A_YEAR_DAYS = 183
_LEAP_DAY = re.compile(r"29\W*(feb\w*|0?2)|(feb\w*|0?2)\W*29", re.I)
_MONTH = np.timedelta64(1, "M")
_PLACEHOLDER_YEAR = 2001  # stands in where dates have no year; the season may run into the next


@dataclass(frozen=True)
class Times:
    """Points in time.

    Attributes:
        values: Days since 1970 or, if the calendar is 'counted', step numbers.
        calendar: Whether they were written as whole dates, as dates with no year, or as numbers.
        step: What the headings say of the time step.
        at_end: Whether each time is the last day of its step, and not the first.
    """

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


def _fields_with_month_name(digits: list[str], month: int) -> tuple[int | None, int, int]:
    """The year is the number with four digits, or else the second of two numbers."""
    numbers = [int(group) for group in digits]
    lengths = [len(group) for group in digits]
    year = None
    if 4 in lengths:
        year = numbers.pop(lengths.index(4))
    elif len(numbers) == 2:
        year = numbers.pop()
    return year, month, numbers[0] if numbers else 1


def _fields(text: str, day_first: bool) -> tuple[int | None, int, int] | None:
    """The year (if stated), month and day of a date, or None if the text is not one."""
    text = TIME_OF_DAY.sub("", unicodedata.normalize("NFKC", text).lstrip("'"))
    if week := re.fullmatch(r"(\d{4})-?W(\d\d?)", text):
        return datetime.date.fromisocalendar(int(week[1]), int(week[2]), 1).timetuple()[:3]
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
        return int(compact[1]), int(compact[2]), int(compact[3])
    digits = re.findall(r"\d+", text)
    names = re.findall(r"[a-z]{3,}", words(text.replace("/", " ")))
    months = [month for month in map(month_number, names) if month]
    if len(months) == 1 and len(digits) <= 2:
        return _fields_with_month_name(digits, months[0])
    if names or len(digits) not in (2, 3):
        return None

    first, second, *rest = map(int, digits)
    third = rest[0] if rest else None
    year_positions = [position for position, group in enumerate(digits) if len(group) == 4]
    if year_positions == [0]:
        return first, second, 1 if third is None else third
    if third is None and year_positions:
        return second, first, 1
    if third is None and "/" not in text and "月" not in text:
        return None
    if day_first and "月" not in text:
        return third, second, first
    return third, first, second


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


def parse_dates(cells: list[str], day_first: bool) -> Times | int:
    """The dates, or the first row that is not one. Dates with no year are taken to be in order."""
    has_leap_day = any(map(_LEAP_DAY.fullmatch, set(cells)))
    assumed_year = _PLACEHOLDER_LEAP_YEAR if has_leap_day else _PLACEHOLDER_YEAR
    days: dict[str, float] = {}
    yearless = None
    previous = -np.inf
    for row, cell in enumerate(cells):
        if cell in days:
            continue
        try:
            fields = _fields(cell, day_first)
            if fields is None:
                return row
            year, month, day = fields
            if yearless is not None and yearless != (year is None):
                return row
            yearless = year is None
            if year is None:
                if day_number(assumed_year, month, 1) < previous - _HALF_A_YEAR_DAYS:
                    assumed_year += 1
                year = assumed_year
            days[cell] = day_number(year, month, day)
        except (ValueError, OverflowError):
            return row
        previous = days[cell]
    return Times(np.array([days[cell] for cell in cells]), "yearless" if yearless else "dated")


def first_days(months: np.ndarray) -> np.ndarray:
    """The day on which each of NumPy's `months` starts, in days since 1970."""
    return months.astype("datetime64[D]").astype(float)


def in_year_from(first: float, values: np.ndarray) -> np.ndarray:
    """Move each date that has no year to its first occurrence on or after the day `first`."""
    months = as_dates(values).astype("datetime64[M]")
    days_into_month = values - first_days(months)
    first_month = as_dates(np.array(first)).astype("datetime64[M]")
    next_occurrence = first_month + (months - first_month).astype(int) % 12 * _MONTH
    this_year = first_days(next_occurrence) + days_into_month
    next_year = first_days(next_occurrence + 12 * _MONTH) + days_into_month
    return np.where(this_year >= first, this_year, next_year)


def _days_spanned(text: str, first: float) -> int:
    """The length of the week, month or day that the text names, and that starts on the day `first`."""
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
    day_first = parse_dates([text], day_first=True)
    month_first = parse_dates([text], day_first=False)
    if isinstance(day_first, Times) and isinstance(month_first, Times) and day_first.values == month_first.values:
        offset = _days_spanned(text, day_first.values[0]) - 1 if last else 0
        return Times(day_first.values + offset, day_first.calendar)
    raise InputError(f"{what}: cannot read '{text}' as a time. Write a date as YYYY-MM-DD, or give a step number.")
