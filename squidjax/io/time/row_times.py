"""The time of each row of a table: from a column of dates, from a year with its parts, or from a counter."""

import datetime
import re

import numpy as np

from squidjax.io.tables.numerals import is_missing, parse_hours
from squidjax.io.tables.table import Table
from squidjax.io.time.dates import (
    TIME_ROLES,
    Times,
    as_dates,
    counter,
    date_column,
    dates_in,
    day_number,
    full_year,
    is_numeric,
    month_number,
    time_column,
)
from squidjax.io.units import words
from squidjax.messages import InputError

_PARTS = (
    ("year", "month", "day"),
    ("year", "month", "week_of_month"),
    ("year", "week"),
    ("year", "day"),
    ("year", "month"),
)
_IN_A_YEAR = {"month": 12, "week": 52, "day": 365}
_YEAR_AND_WEEK = re.compile(r"((?:19|20)\d\d)(?:[-/_ ]?w(?:k|eek)? ?|[-/_ ]|(?=\d\d$))(\d\d?)", re.I)


def _whole_numbers(table: Table, role: str) -> np.ndarray:
    at = table.need(role)
    if role == "month" and not is_numeric(table, at):
        return np.array([month_number(words(cell)) or 0 for cell in table.text(at)])
    values = counter(table, at)
    table.refuse(
        (values % 1 != 0) | (values > 9999), f"the {role} is not a whole number of up to four digits. Correct it."
    )
    whole = values.astype(int)
    return np.array([full_year(year) for year in whole.tolist()]) if role == "year" else whole


def _as_days(table: Table, what: str, years: np.ndarray, months: np.ndarray, days: np.ndarray) -> np.ndarray:
    dates = list(zip(years.tolist(), months.tolist(), days.tolist(), strict=True))
    known = {}
    for date in dict.fromkeys(dates):
        try:
            known[date] = day_number(*date)
        except ValueError:
            raise table.error(dates.index(date), f"this {what} make no date. Correct them, or give dates.") from None
    return np.array([known[date] for date in dates])


def _refuse_fishing_years(table: Table, years: np.ndarray, values: np.ndarray, role: str) -> None:
    """Where December is followed by January of the same year, the year is the season's, and sorting would be wrong."""
    for year in np.unique(years):
        rows = np.flatnonzero(years == year)
        own = values[rows]
        falls = np.flatnonzero(np.diff(own) < 0)
        if len(falls) == 1 and own[-1] <= own[0] and own[falls[0]] - own[falls[0] + 1] > 0.75 * _IN_A_YEAR[role]:
            raise table.error(
                rows[falls[0] + 1],
                f"{role} {own[falls[0] + 1]} follows {role} {own[falls[0]]}, and the year is still {year}. Give each "
                f"row its calendar year or, if that column names the season, head it 'season'.",
            )


def _refuse_weeks_outside_months(table: Table, mondays: np.ndarray, weeks: np.ndarray) -> None:
    """Ways of numbering weeks differ by up to a week, so that much is allowed."""
    months = _whole_numbers(table, "month")
    ends = as_dates(mondays + np.array([[-7], [13]]))
    near = ends.astype("datetime64[M]").astype(int) % 12 + 1
    if (outside := (months != near).all(axis=0)).any():
        row = int(np.argmax(outside))
        heading = table.header[table.need("week")]
        raise table.error(
            row,
            f"week {weeks[row]} of the year is not in month {months[row]}. Give dates or, if '{heading}' counts the "
            f"weeks of each month, add --column '{table.flag('week_of_month')}={heading}'.",
        )


def _iso_weeks_in(year: int) -> int:
    return datetime.date(year, 12, 28).isocalendar().week


def _from_weeks(table: Table, years: np.ndarray, weeks: np.ndarray) -> Times:
    """ISO weeks become dates. Weeks that are numbered in another way have no sure dates, and are counted on."""
    table.refuse(weeks > 54, "a year has no such week. Correct it, or give dates.")
    fourths = _as_days(table, "year and week", years, np.ones_like(years), np.full_like(years, 4))
    mondays = fourths - (fourths + 3) % 7 + 7 * (weeks - 1)  # ISO's first week holds 4 January
    if table.filled("month"):
        _refuse_weeks_outside_months(table, mondays, weeks)
    _refuse_fishing_years(table, years, weeks, "week")
    iso_weeks = {year: _iso_weeks_in(year) for year in range(years.min(), years.max() + 1)}
    foreign = (weeks == 0) | (weeks > [iso_weeks[year] for year in years.tolist()])
    if not foreign.any():
        table.notes.append("weeks are taken as ISO weeks, which start on Mondays")
        return Times(mondays, "dated", "week")
    row = int(np.argmax(foreign))
    problem = f"{years[row]} has the ISO weeks 1 to {iso_weeks[years[row]]}, and no week {weeks[row]}"
    if table.options.prefix:
        raise table.error(row, f"{problem}. Give dates or, if the catches count their weeks, those numbers alone.")
    numbers = weeks.astype(float)
    for year in range(years.min(), years.max()):
        last = max(iso_weeks[year], weeks[years == year].max(initial=0))
        numbers[years > year] += last + (weeks[years == year + 1] == 0).any()
    table.warn(
        "weeks_not_iso",
        f"{table.place(row)}: {problem}. So the weeks are taken in order as equal steps, with no dates, and are "
        f"counted on past New Year, to week {numbers.max():g}. If the weeks at New Year are short, give dates.",
    )
    return Times(numbers, "counted", "week")


def _from_parts(table: Table, parts: tuple[str, ...]) -> Times:
    """Dates from a year column and month, week or day columns."""
    years, within, *finer = (_whole_numbers(table, role) for role in parts)
    what, ones = " and ".join(parts).replace("_", " "), np.ones_like(years)
    if parts[1] == "week":
        return _from_weeks(table, years, within)
    _refuse_fishing_years(table, years, within, parts[1])
    if parts[1] == "day":
        return Times(_as_days(table, what, years, ones, ones) + within - 1, "dated", "day")
    if parts[-1] == "week_of_month":
        table.notes.append("the weeks of a month are taken to start on its days 1, 8, 15, 22 and 29")
        return Times(_as_days(table, what, years, within, 7 * finer[0] - 6), "dated", "week")
    return Times(_as_days(table, what, years, within, finer[0] if finer else ones), "dated", parts[-1])


def _from_column(table: Table, at: int, role: str) -> Times:
    """One column may hold a year and a week, as in 2021-47. Dates with no year take that of a year column."""
    is_week = re.search(r"\b(week|wk|semana)\b", words(table.header[at]))
    found = {cell: _YEAR_AND_WEEK.fullmatch(cell) for cell in set(table.text(at))}
    pairs = {cell: (int(own[1]), int(own[2])) for cell, own in found.items() if own and (is_week or "W" in cell)}
    if len(pairs) == len(found):
        return _from_weeks(table, *np.array([pairs[cell] for cell in table.text(at)]).T)
    times = time_column(table, at, role)
    years = table.filled("year")
    if times.calendar != "yearless" or len(years) != 1 or not is_numeric(table, years[0]):
        return times
    dates = as_dates(times.values)
    months = dates.astype("datetime64[M]")
    year, month, day = _whole_numbers(table, "year"), months.astype(int) % 12 + 1, (dates - months).astype(int) + 1
    if len(set(year)) == 1:
        table.release(years[0])  # it may be the season's, and the dates show their own order
        return times
    _refuse_fishing_years(table, year, month, "month")
    return Times(_as_days(table, "year and date", year, month, day), "dated", times.step, times.at_end)


def _is_time_of_day(table: Table, at: int) -> bool:
    return all(parse_hours(cell) is not None or is_missing(cell) for cell in set(table.text(at)))


def _refuse_repeats(table: Table, times: Times, role: str, others: list[str]) -> None:
    """A counter that starts again under each year or month does not order the rows."""
    for other in (table.candidates(other)[0] for other in others):
        if other in table.summed_over:
            continue
        if len(set(zip(times.values, table.text(other), strict=True))) > len(set(times.values)):
            raise InputError(
                f"{table.name}: the same {role} comes under more than one '{table.header[other]}'. Give dates, "
                f"or if those are different seasons, say --column 'season={table.header[other]}'."
            )


def _refuse_order_against_years(table: Table, times: Times) -> None:
    """Steps 7 to 12 of one year and 1 to 6 of the next would be sorted the wrong way round."""
    for at in table.filled("year"):
        if table.is_used(at) or at in table.summed_over or not is_numeric(table, at):
            continue
        years = table.numbers(at)
        order = np.lexsort((years, times.values))
        if len(back := np.flatnonzero(np.diff(years[order]) < 0)):
            raise table.error(
                order[back[0] + 1],
                f"the steps are numbered again under each '{table.header[at]}'. Give dates, or number the steps on; "
                f"or if those are different seasons, say --column 'season={table.header[at]}'.",
            )


def read_times(table: Table) -> Times | None:
    """The time of each row. A column of dates goes before a year with its parts, and those before a counter."""
    times = _find_times(table)
    if times is not None and times.calendar == "counted":
        _refuse_order_against_years(table, times)
    return times


def _find_times(table: Table) -> Times | None:
    present = [role for role in TIME_ROLES if table.candidates(role)]
    if named := [role for role in present if table.is_named(role)]:
        present = ["time"] if "time" in named else [role for role in present if role != "time"]
    if "time" in present:
        dated = [at for at in table.filled("time") if not _is_time_of_day(table, at)]
        return _from_column(table, table.use(dated[0], "time") if len(dated) == 1 else table.need("time"), "time")
    for parts in _PARTS:
        if not all(role in present for role in parts):
            continue
        last = table.need(parts[-1])
        if parts[-1] == "month" or is_numeric(table, last):
            return _from_parts(table, parts)
    if "week_of_month" in present or ("month" in present and "day" in present):
        raise InputError(
            f"{table.name} has parts of months, but not both a year and a month. Add those, or give dates."
        )
    for role in ("day", "week", "month", "period", "year"):
        if role in present:
            times = _from_column(table, table.need(role), role)
            _refuse_repeats(table, times, role, [other for other in present if other != role])
            return times
    for at in range(len(table.header)):
        if not table.is_used(at) and (days := dates_in(table, at)) is not None and not np.isnan(days).all():
            return date_column(table, table.use(at, "time"))
    return None
