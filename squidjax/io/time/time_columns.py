"""One column of a table as times: dates, or the numbers of years, weeks or steps."""

import re
from dataclasses import replace

import numpy as np

from squidjax.io.tables.numerals import is_missing
from squidjax.io.tables.table import Table
from squidjax.io.time.dates import TIME_OF_DAY, TIME_ROLES, Times, day_number, parse_dates
from squidjax.io.units import words
from squidjax.messages import InputError

_PLAIN_NUMBER = re.compile(r"'?\d{0,7}([.,]\d*)?([eE]\+?0?[0-6])?")
_NUMBERED = re.compile(r"(?:w|wk|week|day|period|step|month)[ ._]*(\d+)", re.I)
_EXCEL_EPOCH = -25569  # Excel's day 0, in days since 1970
_AGE_UNITS = {"day": r"d(ays?)?", "week": r"w(ee)?ks?", "month": r"mo(nth)?s?|mths?", "year": r"y(ea)?rs?|y"}
STEPS_IN_A_YEAR = {"month": 12, "fortnight": 26, "week": 52, "day": 365}


def _months_with_years(cells: list[str], heading: str) -> list[str]:
    """Excel shows a month as Jan-20, which could also be a day. A column of months has more names than numbers."""
    names = set()
    numbers = set()
    for cell in set(cells):
        match = re.fullmatch(r"([^\W\d]{3,})[-/' .]+(\d\d)", cell)
        if match is None:
            return cells
        names.add(match[1])
        numbers.add(match[2])
    return [f"1 {cell}" for cell in cells] if heading == "month" or len(names) >= len(numbers) else cells


def date_column(table: Table, column: int) -> Times:
    """The dates of a column. If the day or the month could come first, the user must say which."""
    days = [TIME_OF_DAY.sub("", cell) for cell in table.text(column)]  # a logbook has few distinct ones
    cells = _months_with_years(days, words(table.header[column]))
    orders = [table.options.dates] if table.options.dates else ["dayfirst", "monthfirst"]
    attempts = [parse_dates(cells, day_first=order == "dayfirst") for order in orders]
    readings = [attempt for attempt in attempts if isinstance(attempt, Times)]
    if not readings:
        row = max(attempt for attempt in attempts if isinstance(attempt, int))
        problem = (
            "the date is missing" if is_missing(cells[row]) else f"'{cells[row][:40]}' is not a date like the others"
        )
        raise table.error(row, f"{problem}. Write it as YYYY-MM-DD.")
    ambiguous = readings[0].values != readings[-1].values
    if ambiguous.any():
        row = int(np.argmax(ambiguous))
        raise table.error(
            row, f"'{cells[row]}' could have the day or the month first. Say --dates dayfirst or --dates monthfirst."
        )
    return readings[0]


def dates_in(table: Table, at: int) -> np.ndarray | None:
    """The days in a column, NaN where missing, if it holds nothing but dates."""
    cells = table.text(at)
    distinct = [cell for cell in dict.fromkeys(cells) if not is_missing(cell)]
    for day_first in (True, False):
        if distinct and isinstance(dates := parse_dates(distinct, day_first), Times):
            days = dict(zip(distinct, dates.values, strict=True))
            return np.array([days.get(cell, np.nan) for cell in cells])
    return None


def is_numeric(table: Table, at: int) -> bool:
    """Whether most of a column's distinct cells are like 12 or 'week 12'."""
    cells = set(table.text(at))
    numbers = [cell for cell in cells if _PLAIN_NUMBER.fullmatch(cell) or _NUMBERED.fullmatch(cell)]
    return 2 * len(numbers) > len(cells)


def counter(table: Table, at: int) -> np.ndarray:
    """The numbers of years, weeks or steps, written as 12 or as 'week 12'."""
    named = {cell: _NUMBERED.fullmatch(cell) for cell in set(table.text(at))}
    numbers = {cell: float(match[1]) for cell, match in named.items() if match}
    if len(numbers) == len(named):
        return np.array([numbers[cell] for cell in table.text(at)])
    return table.numbers(at, required="Enter it, or remove the row.")


def _step_in_heading(table: Table, heading: str, role: str) -> str | None:
    if re.match(r"age\b", heading):
        steps = (step for step, unit in _AGE_UNITS.items() if re.search(rf"\b({unit})\b", heading))
        return next(steps, table.options.step or "year")
    if role in ("day", "week", "month", "year"):
        return role
    return "fortnight" if "fortnight" in heading else None


def restart_at_new_year(values: np.ndarray, steps_in_a_year: int) -> int | None:
    """The position after the only fall in `values`, if that fall is from late in a year to early in one."""
    falls = np.flatnonzero(np.diff(values) < 0)
    if len(falls) == 1 and values[falls[0]] - values[falls[0] + 1] > 0.75 * steps_in_a_year:
        return int(falls[0]) + 1
    return None


def _continued_past_new_year(table: Table, values: np.ndarray, step: str) -> np.ndarray:
    """Weeks 51, 52, 1 and 2 become 51, 52, 53 and 54."""
    cycle = STEPS_IN_A_YEAR[step]
    restart = restart_at_new_year(values, cycle)
    if restart is not None and values[-1] < values[0]:
        table.notes.append(f"the {step}s cross New Year, and are counted on past {cycle}")
        return np.append(values[:restart], values[restart:] + max(cycle, values[restart - 1]))
    if np.diff(np.unique(values)).max(initial=0) > cycle / 2:
        raise InputError(f"{table.name}: the {step}s may cross New Year. Add a year column, or give dates.")
    return values


def time_column(table: Table, column: int, role: str) -> Times:
    """The times in a column that has one of the `TIME_ROLES`."""
    heading = words(table.header[column])
    if role == "time":
        role = next((name for name, pattern in TIME_ROLES.items() if re.fullmatch(pattern, heading)), role)
    step = _step_in_heading(table, heading, role)
    at_end = bool(re.search(r"\bend", heading))
    if not is_numeric(table, column):
        return replace(date_column(table, column), step=step if step == "month" else None, at_end=at_end)
    values = counter(table, column)
    like_excel_dates = ((values > 10_000) & (values < 80_000)).all()  # from 1927 to 2119
    if role == "time" and like_excel_dates:
        table.notes.append(f"'{table.header[column]}' is read as Excel's date numbers")
        return Times(np.floor(values) + _EXCEL_EPOCH, "dated", at_end=at_end)
    like_year_and_month = ((values > 170_000) & (values < 220_000)).all()
    if "month" in (step, table.options.step) and like_year_and_month:
        months = values % 100
        table.refuse((months < 1) | (months > 12), "this is not a year and a month, as in 199004. Correct it.")
        return Times(np.array([day_number(*divmod(int(value), 100), 1) for value in values]), "dated", "month")
    counted = "fortnight" if step == "fortnight" else role
    if counted in STEPS_IN_A_YEAR:
        values = _continued_past_new_year(table, values, counted)
    return Times(values, "counted", step)
