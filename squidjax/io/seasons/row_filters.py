"""The rows of a season's table that are left out: totals, and rows outside --start and --end."""

import re
from dataclasses import replace

import numpy as np

from squidjax.io.seasons.fleets import FleetColumns
from squidjax.io.tables.table import Table
from squidjax.io.time.dates import TIME_ROLES, Times, in_year_from, parse_time, show_time
from squidjax.io.units import words
from squidjax.messages import InputError, count, listing


def drop_unlabelled_total(table: Table, fleets: list[FleetColumns]) -> None:
    """A last row with the catches' sum, and no time or label, is a total though nothing says so."""
    last_row = [table.text(column)[-1] for column in range(len(table.header))]
    has_time = any(last_row[column] for role in TIME_ROLES for column in table.candidates(role))
    has_label = any(re.search(r"[^\W\deE]", cell) for cell in last_row)
    if len(table) < 4 or has_time or has_label:
        return
    catch = np.nansum([table.numbers(fleet.columns["catch"]) for fleet in fleets], axis=0)
    if catch[-1] and np.isclose(catch[-1], catch[:-1].sum(), rtol=1e-4):
        table.warn(
            "total_left_out",
            f"{table.name}, row {table.rows[-1]} is the sum of the rest, and is left out.",
            "If it is a catch, give it a date.",
        )
        table.keep(np.arange(len(table)) < len(table) - 1)


def drop_total_of_fleets(table: Table) -> None:
    """Beside other fleets, one called 'All' is their total."""
    column = table.find("fleet")
    if column is None:
        return
    names = [
        name
        for name in set(table.text(column))
        if re.fullmatch(r"(all|both|combined|sum|tod[ao]s)( fleets)?", words(name))
    ]
    if not names:
        return
    is_total = np.isin(table.text(column), names)
    if not is_total.all():
        table.warn(
            "total_left_out",
            f"{table.name}: fleet {listing(names)} is left out, as a total.",
            "If it is not one, rename it.",
        )
        table.keep(~is_total)


def keep_rows(table: Table, times: Times, kept: np.ndarray) -> Times:
    """Keep the rows of the mask in the table, and return their times."""
    if kept.all():
        return times
    table.keep(kept)
    return replace(times, values=times.values[kept])


def _bound(table: Table, times: Times, option: str, given: object, *, last: bool) -> float:
    """The time that --start or --end gives. A date with no year goes to the nearer end of the season."""
    bound = parse_time(given, option, last=last)
    if bound.calendar != times.calendar:
        example = show_time(times.values[0], times.calendar)
        raise InputError(f"Write {option} as {table.name} writes its times, such as {example}.")
    if bound.calendar != "yearless":
        return bound.values[0]
    closed_days = 365 - np.ptp(times.values)
    return in_year_from(times.values.min() - closed_days // 2, bound.values)[0]


def keep_between(table: Table, times: Times | None, start: object, end: object) -> Times | None:
    """Keep the rows from `start` to `end`, both included, and return their times."""
    if start is None and end is None:
        return times
    times = times or Times(np.arange(1.0, len(table) + 1), "counted")
    kept = np.ones(len(table), dtype=bool)
    if start is not None:
        kept &= times.values >= _bound(table, times, "--start", start, last=False)
    if end is not None:
        kept &= times.values <= _bound(table, times, "--end", end, last=True)
    if not kept.any():
        raise InputError(f"{table.name} has no row between --start and --end. Widen them.")
    if not kept.all():
        table.notes.append(f"{count(int((~kept).sum()), 'row')} outside --start and --end left out, with their catch")
    return keep_rows(table, times, kept)
