"""The time of each row of a table: from a column of dates, from a year with its parts, or from a counter."""

import datetime
import re
from dataclasses import replace

import numpy as np

from squidjax.io.tables.numerals import is_missing, parse_hours
from squidjax.io.tables.table import Table
from squidjax.io.tables.years import MODERN_YEAR
from squidjax.io.time.dates import TIME_ROLES, Times, as_dates, day_number, full_year, month_number
from squidjax.io.time.time_columns import (
    STEPS_IN_A_YEAR,
    counter,
    date_column,
    dates_in,
    is_numeric,
    restart_at_new_year,
    time_column,
)
from squidjax.io.units import words
from squidjax.messages import InputError

_DATE_COMPONENTS = (
    ("year", "month", "day"),
    ("year", "month", "week_of_month"),
    ("year", "week"),
    ("year", "day"),
    ("year", "month"),
)
_YEAR_AND_WEEK = re.compile(rf"({MODERN_YEAR})(?:[-/_ ]?w(?:k|eek)? ?|[-/_ ]|(?=\d\d$))(\d\d?)", re.I)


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
            raise table.error(
                dates.index(date), f"the {what} do not form a date. Correct them, or give dates."
            ) from None
    return np.array([known[date] for date in dates])


def _refuse_fishing_years(table: Table, years: np.ndarray, values: np.ndarray, role: str) -> None:
    """Where December is followed by January of the same year, the year is the season's, and sorting would be wrong."""
    for year in np.unique(years):
        rows = np.flatnonzero(years == year)
        in_year = values[rows]
        restart = restart_at_new_year(in_year, STEPS_IN_A_YEAR[role])
        if restart is not None and in_year[-1] <= in_year[0]:
            raise table.error(
                rows[restart],
                f"{role} {in_year[restart]} follows {role} {in_year[restart - 1]}, and the year is still {year}. Give "
                "each row its calendar year or, if that column names the season, head it 'season'.",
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
    not_iso = (weeks == 0) | (weeks > [iso_weeks[year] for year in years.tolist()])
    if not not_iso.any():
        table.notes.append("weeks are taken as ISO weeks, which start on Mondays")
        return Times(mondays, "dated", "week")
    row = int(np.argmax(not_iso))
    problem = f"{years[row]} has the ISO weeks 1 to {iso_weeks[years[row]]}, and no week {weeks[row]}"
    if table.options.prefix:
        raise table.error(row, f"{problem}. Give dates or, if the catches count their weeks, those numbers alone.")
    numbers = weeks.astype(float)
    for year in range(years.min(), years.max()):
        last = max(iso_weeks[year], weeks[years == year].max(initial=0))
        next_year_has_week_zero = (weeks[years == year + 1] == 0).any()
        numbers[years > year] += last + 1 if next_year_has_week_zero else last
    table.warn(
        "weeks_not_iso",
        f"{table.place(row)}: {problem}. So the weeks are taken in order as equal steps, with no dates, and are "
        f"counted on past New Year, to week {numbers.max():g}.",
        "If the weeks at New Year are short, give dates.",
    )
    return Times(numbers, "counted", "week")


def _from_components(table: Table, roles: tuple[str, ...]) -> Times:
    """Dates from a year column and month, week or day columns."""
    numbers = {role: _whole_numbers(table, role) for role in roles}
    years = numbers["year"]
    if "week" in roles:
        return _from_weeks(table, years, numbers["week"])
    _refuse_fishing_years(table, years, numbers[roles[1]], roles[1])
    what = " and ".join(roles).replace("_", " ")
    ones = np.ones_like(years)
    if "month" not in roles:
        new_year = _as_days(table, what, years, ones, ones)
        return Times(new_year + numbers["day"] - 1, "dated", "day")
    if "week_of_month" in roles:
        table.notes.append("the weeks of a month are taken to start on its days 1, 8, 15, 22 and 29")
        days = 1 + 7 * (numbers["week_of_month"] - 1)
        return Times(_as_days(table, what, years, numbers["month"], days), "dated", "week")
    return Times(_as_days(table, what, years, numbers["month"], numbers.get("day", ones)), "dated", roles[-1])


def _years_and_weeks(table: Table, column: int) -> np.ndarray | None:
    """The years and the weeks, if every cell holds both, as in 2021-47."""
    headed_week = re.search(r"\b(week|wk|semana)\b", words(table.header[column]))
    pairs = {}
    for cell in set(table.text(column)):
        match = _YEAR_AND_WEEK.fullmatch(cell)
        if match is None or not (headed_week or "W" in cell):
            return None
        pairs[cell] = (int(match[1]), int(match[2]))
    return np.array([pairs[cell] for cell in table.text(column)]).T


def _from_column(table: Table, column: int, role: str) -> Times:
    """The times in one column. Dates with no year take the year from a year column."""
    if (years_and_weeks := _years_and_weeks(table, column)) is not None:
        return _from_weeks(table, *years_and_weeks)
    times = time_column(table, column, role)
    year_columns = table.filled("year")
    if times.calendar != "yearless" or len(year_columns) != 1 or not is_numeric(table, year_columns[0]):
        return times
    years = _whole_numbers(table, "year")
    if len(set(years)) == 1:
        table.release(year_columns[0])  # it may be the season's, and the dates show their own order
        return times
    dates = as_dates(times.values)
    month_starts = dates.astype("datetime64[M]")
    months = month_starts.astype(int) % 12 + 1
    days = (dates - month_starts).astype(int) + 1
    _refuse_fishing_years(table, years, months, "month")
    return replace(times, values=_as_days(table, "year and date", years, months, days), calendar="dated")


def _is_time_of_day(table: Table, at: int) -> bool:
    return all(parse_hours(cell) is not None or is_missing(cell) for cell in set(table.text(at)))


def _refuse_repeats(table: Table, times: Times, role: str, others: list[str]) -> None:
    """A counter that starts again under each year or month does not order the rows."""
    for other_role in others:
        other = table.candidates(other_role)[0]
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
        at = table.use(dated[0], "time") if len(dated) == 1 else table.need("time")
        return _from_column(table, at, "time")
    for roles in _DATE_COMPONENTS:
        if not all(role in present for role in roles):
            continue
        last = table.need(roles[-1])
        if roles[-1] == "month" or is_numeric(table, last):
            return _from_components(table, roles)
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
