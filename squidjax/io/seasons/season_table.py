"""Reads a table of catches through a season, with any fleets, effort, CPUE, mean weights and M."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from squidjax.io.seasons.effort import EFFORT_NAMES, read_effort_column
from squidjax.io.seasons.fleets import Lane, find_lanes
from squidjax.io.seasons.season import Record
from squidjax.io.tables.doubts import check_unit, doubt_amounts, doubt_codes, refuse_logs
from squidjax.io.tables.names import row_names
from squidjax.io.tables.numerals import is_missing_code
from squidjax.io.tables.summing import (
    check_alike,
    cpue_weights,
    effort_counted_once,
    refuse_mixed_effort,
    summed_effort,
    total_rows,
    warn_of_copies,
)
from squidjax.io.tables.table import Table
from squidjax.io.time.dates import TIME_ROLES, Times, in_year_from, parse_time, show_time
from squidjax.io.time.row_times import read_times
from squidjax.io.time.timeline import read_timeline
from squidjax.io.units import STEP_DAYS, Unit, words
from squidjax.messages import InputError, Notice, count, listing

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
MISSING_CATCH = "Enter the catch, or 0 if nothing was caught."


def _drop_unlabelled_total(table: Table, lanes: list[Lane]) -> None:
    """A last row with the catches' sum, and no time or label, is a total though nothing says so."""
    timed = [column for role in TIME_ROLES for column in table.candidates(role)]
    last = [table.text(column)[-1] for column in range(len(table.header))]
    if len(table) < 4 or any(last[column] for column in timed) or any(re.search("[^\\W\\deE]", cell) for cell in last):
        return
    catch = np.nansum([table.numbers(lane.columns["catch"]) for lane in lanes], axis=0)
    if catch[-1] and np.isclose(catch[-1], catch[:-1].sum(), rtol=1e-4):
        message = (
            f"{table.name}, row {table.rows[-1]} is the sum of the rest, and is left out. If it is a catch, date it."
        )
        table.notices.append(Notice("total_left_out", message))
        table.keep(np.arange(len(table)) < len(table) - 1)


def _drop_all_fleets(table: Table) -> None:
    """Beside other fleets, one called 'All' is their total."""
    if (at := table.find("fleet")) is not None:
        names = {
            name
            for name in set(table.text(at))
            if re.fullmatch(r"(all|both|combined|sum|tod[ao]s)( fleets)?", words(name))
        }
        if names and not (total := np.isin(table.text(at), list(names))).all():
            message = f"{table.name}: fleet {listing(names)} is left out, as a total. If it is not one, rename it."
            table.notices.append(Notice("total_left_out", message))
            table.keep(~total)


def _mean_by_step(values: np.ndarray, row_step: np.ndarray, steps: int, weights: np.ndarray) -> np.ndarray:
    known = ~np.isnan(values)
    weights = np.where(np.bincount(row_step, weights * known, steps)[row_step] > 0, weights, 1.0) * known
    total = np.bincount(row_step, weights, steps)
    return np.bincount(row_step, np.nan_to_num(values) * weights, steps) / np.where(total > 0, total, np.nan)


def _weights_in_kg(table: Table, at: int, catch: np.ndarray) -> np.ndarray:
    if (unit := table.unit(at)).kind != "mass":
        raise InputError(
            f"{table.name}: '{table.header[at]}' does not say its unit. Add --unit weight=g or --unit weight=kg."
        )
    values = table.numbers(at)
    doubt_codes(table, at, values)
    values = values * unit.size
    values[values == 0] = np.nan  # as written on days with no sample
    if not table.is_named("weight") and words(table.header[at]).split()[0] in ("weight", "wt", "mass"):
        known = ~np.isnan(values)
        varied = known.sum() > 3 and np.ptp(values[known]) > 0 and np.ptp(catch[known]) > 0
        if (values > 100).any() or (varied and np.corrcoef(values[known], catch[known])[0, 1] > 0.8):
            raise InputError(
                f"{table.name}: '{table.header[at]}' looks like the weight of the whole catch. If it is the weight "
                f"of one animal, say --column 'weight={table.header[at]}'; if not, rename or remove it."
            )
    return values


def _to_step(table: Table, step: str | None) -> float:
    """What turns a column such as 'M per year' into a rate per step."""
    at = table.find("M")
    own = "" if at is None else words(table.header[at]).partition(" per ")[2].replace(" ", "")
    if own in ("", "step"):
        return 1.0
    if own not in STEP_DAYS or step is None:
        raise InputError(f"{table.name}: cannot turn M per {own} into a rate per step. Give it per step, headed 'M'.")
    return STEP_DAYS[step] / STEP_DAYS[own]


def _within(table: Table, times: Times | None, start: object, end: object) -> Times | None:
    """Keep the rows from `start` to `end`, both included."""
    if start is None and end is None:
        return times
    times = times or Times(np.arange(1.0, len(table) + 1), "counted")
    kept = np.ones(len(table), dtype=bool)
    for option, given, compare in (("--start", start, np.greater_equal), ("--end", end, np.less_equal)):
        if given is not None:
            if (own := parse_time(given, option, last=option == "--end")).calendar != times.calendar:
                example = show_time(times.values[0], times.calendar)
                raise InputError(f"Write {option} as {table.name} writes its times, such as {example}.")
            spare = (365 - np.ptp(times.values)) / 2  # with no year, a date goes to the nearer end of the season
            when = (
                in_year_from(times.values.min() - spare // 1, own.values) if own.calendar == "yearless" else own.values
            )
            kept &= compare(times.values, when[0])
    if not kept.any():
        raise InputError(f"{table.name} has no row between --start and --end. Widen them.")
    table.notes.append(f"{count(int((~kept).sum()), 'row')} outside --start and --end left out, with their catch")
    table.keep(kept)
    return replace(times, values=times.values[kept])


def _read_lane(table: Table, lane: Lane, unit: Unit) -> np.ndarray:
    """Catch in `unit`, effort, CPUE and mean weight in kg, by row. A fleet beside others may leave idle rows empty."""
    at, nothing = lane.columns["catch"], np.full(len(table), np.nan)
    catch = table.numbers(at, required="" if lane.fleet else MISSING_CATCH)
    effort = read_effort_column(table, lane.columns["effort"]) if "effort" in lane.columns else nothing
    cpue = table.numbers(lane.columns["cpue"]) if "cpue" in lane.columns else nothing
    for role, values in (("catch", catch), ("effort", effort), ("cpue", cpue)):
        if role in lane.columns:
            doubt_amounts(table, lane.columns[role], values)
    if "cpue" in lane.columns:
        refuse_logs(table, lane.columns["cpue"])
    check_unit(table, at)
    codes = {cell for cell in set(table.text(at)) if is_missing_code(cell)}
    unknown = np.array([cell in codes for cell in table.text(at)]) | (np.isnan(catch) & ((effort > 0) | (cpue > 0)))
    table.refuse(unknown, f"'{table.header[at]}' is missing. {MISSING_CATCH}")
    if (unexplained := (catch > 0) & (effort == 0)).any():
        row = int(np.argmax(unexplained))
        raise table.error(
            row,
            f"catch is {table.text(at)[row]} but effort is 0. Enter the effort, or leave it empty to count this catch "
            "as a removal only.",
        )
    if (unit.doubtful or table.unit(at).doubtful) and table.unit(at).name != unit.name:
        raise InputError(
            f"{table.name}: the fleets' catches may differ in a multiplier ({unit.name}, {table.unit(at).name}). "
            "Give them in one unit, and state it with --unit catch=UNIT."
        )
    if table.unit(at).kind != unit.kind:
        raise InputError(
            f"{table.name}: '{table.header[at]}' and the first fleet's catch differ in kind of unit. Make them alike."
        )
    catch = np.nan_to_num(catch) * (table.unit(at).size / unit.size)
    weight = _weights_in_kg(table, lane.columns["weight"], catch) if "weight" in lane.columns else nothing
    return np.stack([catch, effort, cpue, weight])


def _say_what_is_summed(table: Table, cell: np.ndarray, over: list[str]) -> None:
    """`cell` is each row's step and fleet."""
    joined = pd.Series(cell).duplicated().to_numpy()
    if not joined.any():
        return
    message = f"{table.name}: rows that fall in the same step are summed, which makes {joined.sum():,} fewer."
    if over:
        message += f" The sums run over {listing(repr(heading) for heading in over)}."
    elif not table.options.step:
        message += f" Nothing tells them apart, so check the time in row {listing(table.rows[joined], most=4)}."
    table.warn("rows_summed", message)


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


def _read_record(table: Table, lanes: list[Lane], start: object = None, end: object = None) -> Record:
    _drop_unlabelled_total(table, lanes)
    times, unit = _within(table, read_times(table), start, end), table.unit(lanes[0].columns["catch"])
    if times is not None:
        kept = ~total_rows(table, times, table.numbers(lanes[0].columns["catch"]))
        if not kept.all():
            table.keep(kept)
            times = replace(times, values=times.values[kept])
    catch, effort, cpue, weight = np.hstack([_read_lane(table, lane, unit) for lane in lanes])
    names = (
        row_names(table, "fleet") if not lanes[0].fleet else [lane.fleet for lane in lanes for _ in range(len(table))]
    )
    fleet, fleets = pd.factorize(pd.Series(names, dtype=object), sort=True)
    timeline, step = read_timeline(table, times)
    step, shape, ones = np.tile(step, len(lanes)), (len(timeline.duration), len(fleets)), np.ones(len(catch))
    cell, cells = np.ravel_multi_index((step, fleet), shape), shape[0] * shape[1]

    def mean_weight(group: np.ndarray, groups: int) -> np.ndarray:
        """Mass over numbers, whichever of the two the catch is in."""
        power = -1 if unit.kind == "mass" else 1
        return _mean_by_step(weight**power, group, groups, catch) ** power

    M = _mean_by_step(np.tile(table.optional("M"), len(lanes)) * _to_step(table, timeline.step), step, shape[0], ones)
    refuse_mixed_effort(table, fleet[: len(table)])
    summed_over: list[str] = []
    if times is not None:
        same_time = pd.factorize(times.values)[0] * len(fleets) + fleet[: len(table)]
        has_effort = not np.isnan([effort, cpue]).all()
        summed_over = check_alike(table, times, same_time, effort[: len(table)] if has_effort else None)
        warn_of_copies(table, same_time, catch.reshape(len(lanes), -1).sum(axis=0))
        effort = np.concatenate([effort_counted_once(table, same_time, own) for own in effort.reshape(len(lanes), -1)])
    _say_what_is_summed(table, cell[: len(table)], summed_over)
    step_effort = _effort_by_cell(table, catch, effort, cell, cells)
    return Record(
        timeline,
        tuple(fleets.tolist()),
        np.bincount(cell, catch, cells).reshape(shape),
        step_effort.reshape(shape),
        _mean_by_step(cpue, cell, cells, cpue_weights(catch, cpue, cell)).reshape(shape),
        mean_weight(cell, cells).reshape(shape),
        mean_weight(step, shape[0]),
        M,
        unit,
        None
        if np.isnan(cpue).all()
        else next(table.unit(lane.columns["cpue"]).kind for lane in lanes if "cpue" in lane.columns),
        table.headers(),
        table.name,
        table.echo(),
        tuple(table.notices),
    )


def read_records(table: Table, start: object = None, end: object = None) -> list[tuple[Record, str]]:
    """A record and its label for each value of the table's season column, in the order of their names."""
    _drop_unlabelled_total(table, lanes := find_lanes(table))
    _drop_all_fleets(table)
    names = np.array(row_names(table, "season"), dtype=object)
    labels = sorted(set(names.tolist()))
    if len(labels) == 1:
        return [(_read_record(table, lanes, start, end), labels[0])]
    if start is not None or end is not None:
        raise InputError(
            f"--start and --end are for one season, and {table.name} has several. Remove the rows instead."
        )
    return [(_read_record(table.subset(names == label), lanes), label) for label in labels]
