"""Reads a table of catches through a season, with any fleets, effort, CPUE, mean weights and M."""

import numpy as np
import pandas as pd

from squidjax.io.seasons.effort import EFFORT_NAMES
from squidjax.io.seasons.fleet_rows import read_fleet_rows
from squidjax.io.seasons.fleets import FleetColumns, find_fleet_columns
from squidjax.io.seasons.row_filters import drop_total_of_fleets, drop_unlabelled_total, keep_between, keep_rows
from squidjax.io.seasons.season import Record
from squidjax.io.seasons.step_totals import cpue_weights, mean_body_weight, summed_effort, weighted_means
from squidjax.io.tables.names import row_names
from squidjax.io.tables.summing import check_alike, effort_counted_once, refuse_mixed_effort, total_rows, warn_of_copies
from squidjax.io.tables.table import Table
from squidjax.io.time.dates import TIME_ROLES
from squidjax.io.time.row_steps import read_timeline
from squidjax.io.time.row_times import read_times
from squidjax.io.units import STEP_DAYS, words
from squidjax.messages import InputError, count, listing

CATCH_NAMES = r"(total )?(catch(es)?|landings?|landed|captura|capturas|removals?|漁獲量|漁獲尾数)"
SEASON_ROLES = {
    "cpue": rf"(cpue|lpue|catch rate|{CATCH_NAMES}( .*)? per (?!day$|week$|month$|step$|period$))(?! (cv|se|sd)\b).*",
    "catch": rf"{CATCH_NAMES}(?! .*\b(cumulative|cum|date|cv|se|sd|percent|unit)\b)( .*)?",
    "effort": EFFORT_NAMES,
    "weight": r"((mean|average|avg|individual) )*(body )?(weight|wt|mass|peso medio|平均体重)( .*)?"
    r"|body( \w+)* (g|kg)",
    "M": r"(m|natural mortality)( per .*)?",
    "duration": r"(step )?duration( in)?( days?| weeks?| months?| steps?)?",
    "fleet": r"fleet( name)?|flota",
    "season": r"season|temporada",
    **TIME_ROLES,
}


def _M_per_step(table: Table, step: str | None) -> np.ndarray:
    """Each row's natural mortality per step. A column such as 'M per year' is converted."""
    column = table.find("M")
    if column is None:
        return np.full(len(table), np.nan)
    M = table.numbers(column)
    period = words(table.header[column]).partition(" per ")[2].replace(" ", "")
    if period in ("", "step"):
        return M
    if period not in STEP_DAYS or step is None:
        raise InputError(
            f"{table.name}: cannot turn M per {period} into a rate per step. Give it per step, headed 'M'."
        )
    return M * (STEP_DAYS[step] / STEP_DAYS[period])


def _warn_of_sums(table: Table, cell: np.ndarray, summed_over: list[str]) -> None:
    """Say which rows are summed. `cell` numbers each row's step and fleet."""
    joined = pd.Series(cell).duplicated().to_numpy()
    if not joined.any():
        return
    finding = f"{table.name}: rows that fall in the same step are summed, which makes {joined.sum():,} fewer."
    remedy = ""
    if summed_over:
        finding += f" The sums run over {listing(repr(heading) for heading in summed_over)}."
    elif not table.options.step:
        remedy = f"Nothing tells them apart, so check the time in row {listing(table.rows[joined], most=4)}."
    table.warn("rows_summed", finding, remedy)


def _effort_by_cell(table: Table, catch: np.ndarray, effort: np.ndarray, cell: np.ndarray, cells: int) -> np.ndarray:
    if np.isnan(effort).all():
        return np.full(cells, np.nan)
    total, inferred = summed_effort(catch, effort, cell, cells)
    if inferred.any():
        rows = np.unique(np.resize(table.rows, len(cell))[inferred])
        table.warn(
            "effort_unknown",
            f"{table.name} has catch but no effort in {count(len(rows), 'row')} ({listing(rows, most=4)}). Each step's "
            "CPUE comes from its complete rows, and its effort is raised to cover all its catch.",
        )
    return total


def _fleet_numbers(table: Table, fleet_columns: list[FleetColumns]) -> tuple[np.ndarray, tuple[str, ...]]:
    """The number of each observation's fleet, and the fleets' names in order."""
    if fleet_columns[0].fleet:
        names = [name for name, _ in fleet_columns for _ in range(len(table))]
    else:
        names = row_names(table, "fleet")
    numbers, fleets = pd.factorize(pd.Series(names, dtype=object), sort=True)
    return numbers, tuple(fleets.tolist())


def _cpue_kind(table: Table, fleet_columns: list[FleetColumns], cpue: np.ndarray) -> str | None:
    if np.isnan(cpue).all():
        return None
    return next(table.unit(columns["cpue"]).kind for _, columns in fleet_columns if "cpue" in columns)


def _read_record(table: Table, fleet_columns: list[FleetColumns], start: object = None, end: object = None) -> Record:
    """Read one season, and sum it by step and fleet.

    An observation is one row of one fleet. Where fleets stand side by side, all rows of the first fleet come first.
    """
    drop_unlabelled_total(table, fleet_columns)
    times = keep_between(table, read_times(table), start, end)
    first_catch = fleet_columns[0].columns["catch"]
    unit = table.unit(first_catch)
    if times is not None:
        times = keep_rows(table, times, ~total_rows(table, times, table.numbers(first_catch)))

    catch, effort, cpue, weight = np.hstack([read_fleet_rows(table, columns, unit) for columns in fleet_columns])
    fleet, fleets = _fleet_numbers(table, fleet_columns)
    timeline, row_step = read_timeline(table, times)
    M = np.tile(_M_per_step(table, timeline.step), len(fleet_columns))
    step = np.tile(row_step, len(fleet_columns))
    steps = len(timeline.duration)
    shape = (steps, len(fleets))
    cell = np.ravel_multi_index((step, fleet), shape)
    cells = steps * len(fleets)

    rows = len(table)
    refuse_mixed_effort(table, fleet[:rows])
    summed_over: list[str] = []
    if times is not None:
        same_time = pd.factorize(times.values)[0] * len(fleets) + fleet[:rows]
        has_effort = not np.isnan([effort, cpue]).all()
        summed_over = check_alike(table, times, same_time, effort[:rows] if has_effort else None)
        warn_of_copies(table, same_time, catch.reshape(-1, rows).sum(axis=0))
        effort = np.concatenate([effort_counted_once(table, same_time, values) for values in effort.reshape(-1, rows)])
    _warn_of_sums(table, cell[:rows], summed_over)
    total_effort = _effort_by_cell(table, catch, effort, cell, cells)

    return Record(
        timeline=timeline,
        fleets=fleets,
        catch=np.bincount(cell, catch, cells).reshape(shape),
        effort=total_effort.reshape(shape),
        cpue=weighted_means(cpue, cell, cells, cpue_weights(catch, cpue, cell)).reshape(shape),
        fleet_weight=mean_body_weight(weight, catch, unit, cell, cells).reshape(shape),
        weight=mean_body_weight(weight, catch, unit, step, steps),
        M=weighted_means(M, step, steps, np.ones(len(M))),
        unit=unit,
        cpue_kind=_cpue_kind(table, fleet_columns, cpue),
        headers=table.headers(),
        name=table.name,
        echo=table.echo(),
        notices=tuple(table.notices),
    )


def read_records(table: Table, start: object = None, end: object = None) -> list[tuple[Record, str]]:
    """A record and its label for each value of the table's season column, in the order of their names."""
    fleet_columns = find_fleet_columns(table)
    drop_unlabelled_total(table, fleet_columns)
    drop_total_of_fleets(table)
    names = np.array(row_names(table, "season"), dtype=object)
    labels = sorted(set(names.tolist()))
    if len(labels) == 1:
        return [(_read_record(table, fleet_columns, start, end), labels[0])]
    if start is not None or end is not None:
        raise InputError(
            f"--start and --end are for one season, and {table.name} has several. Remove the rows instead."
        )
    return [(_read_record(table.subset(names == label), fleet_columns), label) for label in labels]
