"""Reads catch and effort by week or month over many years, with the gaps that such records have."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from squidjax.io.seasons.fleets import find_fleet_columns
from squidjax.io.seasons.logbook import Wanted
from squidjax.io.seasons.row_filters import drop_unlabelled_total, keep_between
from squidjax.io.seasons.season import Record
from squidjax.io.seasons.season_table import read_records
from squidjax.io.tables.table import Table
from squidjax.io.time.dates import Times
from squidjax.io.time.row_times import read_times
from squidjax.io.units import STEP_DAYS
from squidjax.io.years.stocks import stock_names
from squidjax.messages import InputError, listing

_GAP = 1.75  # a step that is this many times the usual length holds a gap


@dataclass(frozen=True)
class LongRecord:
    """A record of many years.

    Attributes:
        record: Its steps, with no fishing where the catch is unknown.
        absent: By step, whether the file has no row for it.
        blank: By step, whether it has a row with no catch entered.
        clock: The time of each edge of the steps, in years, as in 2001.5. Years count from 1 if the file has none.
    """

    record: Record
    absent: np.ndarray
    blank: np.ndarray
    clock: np.ndarray

    def head(self, steps: int) -> "LongRecord":
        return LongRecord(self.record.head(steps), self.absent[:steps], self.blank[:steps], self.clock[: steps + 1])


def _blank_rows(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """The rows with no catch entered, and those of them whose effort of 0 shows that there was none."""
    fleets = find_fleet_columns(table)
    blank = np.all([np.isnan(table.numbers(fleet.columns["catch"])) for fleet in fleets], axis=0)
    efforts = [table.numbers(fleet.columns["effort"]) for fleet in fleets if "effort" in fleet.columns]
    return blank, blank & (np.array(efforts or [np.ones(len(table))]) == 0).all(axis=0)


def _with_gaps_as_steps(record: Record) -> Record:
    """Where dates keep to no regular grid, a row lasts until the next. Here it lasts one step, then a gap."""
    timeline = record.timeline
    parts = timeline.duration / np.quantile(timeline.duration, 0.5, method="lower")
    parts = np.where(parts > _GAP, np.round(parts), 1).astype(int)
    if (parts == 1).all():
        return record
    firsts = np.append(0, np.cumsum(parts))
    edges = np.round(np.interp(np.arange(firsts[-1] + 1), firsts, timeline.edges))

    def spread(values: np.ndarray, idle: float) -> np.ndarray:
        longer = np.full((firsts[-1], *values.shape[1:]), np.nan if np.isnan(values).all() else idle)
        longer[firsts[:-1]] = values
        return longer

    return replace(
        record,
        timeline=replace(timeline, edges=edges, duration=np.repeat(timeline.duration / parts, parts)),
        catch=spread(record.catch, 0.0),
        effort=spread(record.effort, 0.0),
        cpue=spread(record.cpue, np.nan),
        fleet_weight=spread(record.fleet_weight, np.nan),
        weight=spread(record.weight, np.nan),
        M=spread(record.M, np.nan),
        covariates={name: spread(values, np.nan) for name, values in record.covariates.items()},
        echo=tuple(line for line in record.echo if not line.startswith("steps are of unequal length")),
    )


def _steps_holding(record: Record, times: Times, rows: np.ndarray) -> np.ndarray:
    """By step, whether any of these rows falls in it."""
    steps = np.searchsorted(record.timeline.edges, times.values[rows], side="right") - 1
    return np.isin(np.arange(len(record.catch)), steps)


def _clock(record: Record, table: Table, times: np.ndarray) -> np.ndarray:
    """`times` are those of the table's rows. A year has 52 counted weeks, unless a column of years shows otherwise."""
    timeline = record.timeline
    if timeline.calendar == "dated":
        return 1970 + timeline.edges / STEP_DAYS["year"]
    if year_columns := table.filled("year"):
        middles = pd.Series(times).groupby(table.numbers(year_columns[0])).mean().iloc[1:-1]
        if len(middles) > 1:
            return np.polyval(np.polyfit(middles, middles.index + 0.5, 1), timeline.edges)
    in_a_year = round(STEP_DAYS["year"] / STEP_DAYS[str(timeline.step)])
    return 1 + np.append(0.0, np.cumsum(timeline.duration)) / in_a_year


def read_long_record(table: Table, start: object, end: object, covariates: tuple[str, ...]) -> LongRecord:
    if len(stocks := sorted(set(stock_names(table).tolist()))) > 1:
        raise InputError(
            f"{table.name} has the stocks {listing(stocks)}, and a record by week or month is fitted for one at a "
            "time. Choose one with --stock."
        )
    drop_unlabelled_total(table, find_fleet_columns(table))
    times = read_times(table)
    if times is None or times.calendar == "yearless":
        raise InputError(
            f"{table.name} does not say in which year each row is. Add a column of years or of full dates, or name "
            "it with --column year=HEADER."
        )
    times = keep_between(table, times, start, end)
    assert times is not None
    blank, closed = _blank_rows(table)
    if blank.all():
        raise InputError(f"{table.name}: the catch column is empty. Fill it in.")
    in_a_step_with_catch = blank & ~closed & np.isin(times.values, times.values[~blank])
    table.refuse(in_a_step_with_catch, "the catch is missing, but other rows of this time have one. Enter it, or 0.")
    table.keep(~blank)
    ((record, _),) = read_records(table, wanted=Wanted(covariates=covariates, one_season=False))
    # The times have now been read twice.
    record = replace(record, echo=tuple(dict.fromkeys(record.echo)), notices=tuple(dict.fromkeys(record.notices)))
    step = record.timeline.step
    if step is None or STEP_DAYS[step] > STEP_DAYS["month"]:
        raise InputError(
            f"The steps of {table.name} must be days, weeks or months. Add dates, or --step week or month."
        )
    record = _with_gaps_as_steps(record)
    is_given = _steps_holding(record, times, ~blank | closed)
    is_blank = _steps_holding(record, times, blank) & ~is_given
    return LongRecord(record, ~is_given & ~is_blank, is_blank, _clock(record, table, times.values[~blank]))
