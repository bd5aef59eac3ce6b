"""Reads a table of catches through a season, with any fleets, effort, CPUE, mean weights and M."""

import functools

import numpy as np
import pandas as pd

from squidjax.io.seasons.effort import EFFORT_NAMES
from squidjax.io.seasons.fleet_rows import read_fleet_rows
from squidjax.io.seasons.fleets import FleetColumns, find_fleet_columns
from squidjax.io.seasons.logbook import Logbook, Names, Wanted
from squidjax.io.seasons.logbook_columns import VESSEL_NAMES, read_conditions
from squidjax.io.seasons.row_filters import drop_total_of_fleets, drop_unlabelled_total, keep_between, keep_rows
from squidjax.io.seasons.season import Record, series_name
from squidjax.io.seasons.step_totals import cpue_weights, mean_body_weight, summed_effort, weighted_means
from squidjax.io.tables.names import row_names
from squidjax.io.tables.summing import (
    check_alike,
    effort_counted_once,
    refuse_mixed_effort,
    subdivide,
    total_rows,
    warn_of_copies,
)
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
NOTHING_MORE = Wanted()


def fishery_roles(wanted: Wanted) -> dict[str, str]:
    """No heading gives a column the role of area. The user must name it."""
    roles = SEASON_ROLES | {"area": "(?!)"}
    if wanted.logbook:
        roles["vessel"] = VESSEL_NAMES
    if not wanted.one_season:
        del roles["season"]
    return roles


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


def _fleets_of_rows(table: Table, fleet_columns: list[FleetColumns]) -> tuple[Names, tuple[str, ...]]:
    """Each observation's fleet, and the area of each fleet. `Record` explains how areas are named."""
    if fleet_columns[0].fleet:
        names = [name for name, _ in fleet_columns for _ in range(len(table))]
    else:
        names = row_names(table, "fleet")
    area_of = {}
    if table.is_named("area"):
        table.need("area")
        areas = row_names(table, "area") * len(fleet_columns)
        names = list(map(series_name, areas, names))
        area_of = dict(zip(names, areas, strict=True))
    numbers, fleets = pd.factorize(pd.Series(names, dtype=object), sort=True)
    return Names(numbers, tuple(fleets.tolist())), tuple(area_of[fleet] for fleet in fleets if area_of)


def _effort_of_rows(table: Table, catch: np.ndarray, effort: np.ndarray, cpue: np.ndarray) -> np.ndarray:
    """For a logbook, whose rows each need an effort."""
    if not np.isnan(effort).all():
        return effort
    if np.isnan(cpue).all():
        table.notes.append("there is no effort column, so each row counts as one unit of effort")
        return np.ones(len(catch))
    table.refuse(cpue == 0, "a CPUE of 0 does not show the effort, which standardising needs. Add a column of effort.")
    return catch / cpue


def _cpue_kind(table: Table, fleet_columns: list[FleetColumns], cpue: np.ndarray) -> str | None:
    if np.isnan(cpue).all():
        return None
    return next(table.unit(columns["cpue"]).kind for _, columns in fleet_columns if "cpue" in columns)


def _read_record(table: Table, fleet_columns: list[FleetColumns], wanted: Wanted, start: object, end: object) -> Record:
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
    if wanted.logbook:
        effort, cpue = _effort_of_rows(table, catch, effort, cpue), np.full(len(cpue), np.nan)
    series, areas = _fleets_of_rows(table, fleet_columns)
    fleet, fleets = series.codes, series.levels
    timeline, row_step = read_timeline(table, times, one_season=wanted.one_season)
    M = np.tile(_M_per_step(table, timeline.step), len(fleet_columns))
    step = np.tile(row_step, len(fleet_columns))
    steps = len(timeline.duration)
    shape = (steps, len(fleets))
    cell = np.ravel_multi_index((step, fleet), shape)
    cells = steps * len(fleets)

    rows = len(table)
    fished = (effort > 0) | (cpue > 0)
    conditions = read_conditions(table, wanted, times, fished.reshape(-1, rows).any(axis=0))
    refuse_mixed_effort(table, fleet[:rows])
    summed_over: list[str] = []
    if times is not None:
        same_time = pd.factorize(times.values)[0] * len(fleets) + fleet[:rows]
        same_time = functools.reduce(subdivide, conditions.groupings, same_time)
        has_effort = not np.isnan([effort, cpue]).all()
        summed_over = check_alike(table, times, same_time, effort[:rows] if has_effort else None)
        warn_of_copies(table, same_time, catch.reshape(-1, rows).sum(axis=0))
        effort = np.concatenate([effort_counted_once(table, same_time, values) for values in effort.reshape(-1, rows)])
    logbook = None
    if conditions.vessel is None:
        _warn_of_sums(table, cell[:rows], summed_over)
    else:
        row_times = timeline.edges[row_step] if times is None else times.values
        _, factors, covariates = conditions
        logbook = Logbook(table.rows, row_times, series, conditions.vessel, catch, effort, factors, covariates)
    total_effort = _effort_by_cell(table, catch, effort, cell, cells)
    by_effort = np.where(effort > 0, effort, cpue_weights(catch, cpue, cell) * fished)
    covariate_means = {
        name: weighted_means(np.tile(values, len(fleet_columns)), cell, cells, by_effort).reshape(shape)
        for name, values in conditions.covariates.items()
        if name in wanted.covariates
    }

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
        areas=areas,
        covariates=covariate_means,
        logbook=None if logbook is None else logbook.only(fished),
    )


def read_records(
    table: Table, start: object = None, end: object = None, wanted: Wanted = NOTHING_MORE
) -> list[tuple[Record, str]]:
    """A record and its label for each value of the table's season column, in the order of their names."""
    fleet_columns = find_fleet_columns(table)
    drop_unlabelled_total(table, fleet_columns)
    if wanted.logbook and len(fleet_columns) > 1:
        raise InputError(
            f"{table.name} has fleets side by side, and a logbook needs a row for each vessel. Give it one column of "
            "catch, and a fleet column."
        )
    drop_total_of_fleets(table)
    names = np.array(row_names(table, "season"), dtype=object)
    labels = sorted(set(names.tolist()))
    if len(labels) == 1:
        return [(_read_record(table, fleet_columns, wanted, start, end), labels[0])]
    if start is not None or end is not None:
        raise InputError(
            f"--start and --end are for one season, and {table.name} has several. Remove the rows instead."
        )
    return [(_read_record(table.subset(names == label), fleet_columns, wanted, None, None), label) for label in labels]
