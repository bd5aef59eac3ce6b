"""The steps that the rows of a table form, and the step in which each row falls."""

import re
from dataclasses import replace

import numpy as np

from squidjax.io.tables.numerals import parse_hours
from squidjax.io.tables.table import Table
from squidjax.io.time.dates import Times, as_dates, first_days, show_time
from squidjax.io.time.timeline import LONGEST_GAP_DAYS, LONGEST_GAP_STEPS, Timeline, calendar_edges, month_numbers
from squidjax.io.units import STEP_DAYS, per, words
from squidjax.limits import limit
from squidjax.messages import count, listing

_SUM_BELOW = 0.5  # rows are summed if the step that was asked for holds two or more
_MOST_MISSING_NAMED = 50
_CURE = "Check its times, and add a time or season column if it lacks one."


def _in_calendar_periods(times: Times, step: str | None) -> Times:
    """With each date moved to the start of its month or year, if that is the `step`."""
    if times.calendar != "dated" or step not in ("month", "year"):
        return times
    periods = as_dates(times.values).astype("datetime64[M]" if step == "month" else "datetime64[Y]")
    return Times(first_days(periods), times.calendar, step)


def read_timeline(table: Table, times: Times | None, *, one_season: bool = True) -> tuple[Timeline, np.ndarray]:
    """The steps, and the step of each row. Unless they must form `one_season`, they may span years and have gaps."""
    if times is None:
        times = Times(np.arange(1.0, len(table) + 1), "counted")
        table.notes.append("no time column: the rows are taken as successive steps, in the file's order")
    if not one_season:
        times = _in_calendar_periods(times, table.options.step)
    starts, row_step = np.unique(times.values, return_inverse=True)
    if one_season:
        _refuse_long_gap(table, times, starts)
    limit("steps", len(starts), table.name, _CURE)
    file_step, grid = _step_of_rows(table, times, starts)
    step = table.options.step or file_step
    if table.find("duration") is not None:
        return _given_durations(table, times, starts, row_step, step), row_step

    scale = STEP_DAYS[file_step] / STEP_DAYS[step] if file_step and step else 1.0
    if grid is None:
        edges, duration = _unequal_steps(table, times, starts, file_step)
    else:
        edges = _equal_steps(table, times, starts, file_step, grid)
        duration = np.ones(len(edges) - 1)
        row_step = grid[row_step]
    timeline = Timeline(edges, duration * scale, times.calendar, step, counts=file_step)
    if one_season:
        _warn_of_missing_steps(table, timeline, row_step)
    if scale <= _SUM_BELOW:
        return _coarsen(timeline, row_step)
    return timeline, row_step


def _step_of_rows(table: Table, times: Times, starts: np.ndarray) -> tuple[str | None, np.ndarray | None]:
    """The step of the file's rows, and the number of each start on a regular grid, if they lie on one."""
    if times.calendar == "counted":
        if not (starts % 1 == 0).all():
            return times.step, None
        grid = (starts - starts[0]).astype(int)
        has_no_neighbours = len(grid) > 1 and np.diff(grid).min() > 1
        return times.step, None if has_no_neighbours else grid
    if len(starts) > 1:
        return _spacing(starts)
    return times.step or table.options.usual_step or table.options.step or "day", np.zeros(1, dtype=int)


def _unequal_steps(
    table: Table, times: Times, starts: np.ndarray, file_step: str | None
) -> tuple[np.ndarray, np.ndarray]:
    """The edges of steps that each last until the next, and their lengths in units of `file_step`."""
    lengths = np.append(np.diff(starts), np.median(np.diff(starts)))
    edges = np.append(starts, starts[-1] + lengths[-1])
    if times.at_end:
        lengths = np.roll(lengths, 1)
        edges = np.append(starts[0] - lengths[0], starts) + 1
    table.notes.append(
        "steps are of unequal length: each row lasts until the next, and the last for the median length (a duration "
        "column overrides this)"
    )
    step_length = STEP_DAYS[file_step] if file_step and times.calendar != "counted" else 1.0
    return edges, lengths / step_length


def _equal_steps(table: Table, times: Times, starts: np.ndarray, file_step: str | None, grid: np.ndarray) -> np.ndarray:
    """The edges of every step of the grid, including the steps that have no row."""
    limit("steps", grid[-1] + 1, table.name, _CURE)
    numbers = np.arange(grid[-1] + 2)
    if times.calendar == "counted" or file_step is None:
        return starts[0] + numbers
    regular = calendar_edges(starts[0], numbers, file_step)
    if file_step != "month" and (regular[grid] != starts).any():
        step_name = per(file_step).removeprefix("per ")
        table.notes.append(f"dates are within a day of a regular step, so all steps count as equal ({step_name})")
    end = starts[-1] + np.diff(regular)[-1]
    edges = np.interp(numbers, np.append(grid, numbers[-1]), np.append(starts, end))
    if times.at_end:
        return np.append(calendar_edges(starts[0] + 1, np.array([-1]), file_step), edges[:-1] + 1)
    return edges


def _warn_of_missing_steps(table: Table, timeline: Timeline, row_step: np.ndarray) -> None:
    missing = np.setdiff1d(np.arange(len(timeline.duration)), row_step)
    if not len(missing):
        return
    shown = listing(timeline.labels(timeline.edges[missing]), most=5) if len(missing) <= _MOST_MISSING_NAMED else "many"
    table.warn(
        "steps_missing",
        f"{table.name} has no row for {count(len(missing), 'step')} ({shown}), taken as having no fishing.",
        "If there was a catch, add it; if the rows are longer periods, add a duration column.",
    )


def _refuse_long_gap(table: Table, times: Times, starts: np.ndarray) -> None:
    """A long gap shows a mistyped time, or a second season."""
    gaps = np.diff(starts)
    if not len(gaps):
        return
    usual = np.quantile(gaps, 0.5, method="lower")
    if times.calendar == "counted":
        longest = max(LONGEST_GAP_STEPS * usual, gaps.sum() / 2)
    else:
        longest = max(LONGEST_GAP_DAYS, 3 * usual)
    if gaps.max() > longest:
        widest = int(np.argmax(gaps))
        before, after = starts[widest : widest + 2]
        suspect = before if widest < len(gaps) / 2 else after
        raise table.error(
            int(np.argmax(times.values == suspect)),
            f"nothing is recorded between {show_time(before, times.calendar)} and {show_time(after, times.calendar)}. "
            "Correct the time, or add a season column. For a record of many years, use squidjax generations.",
        )


def _read_durations(table: Table, column: int) -> tuple[np.ndarray, str | None]:
    """The duration in each row, and its unit if the file states one. Hours become days."""
    lengths = table.numbers(column, required="Enter the length of this step.", positive=True)
    heading = words(table.header[column])
    in_hours = np.array([parse_hours(cell) is not None for cell in table.text(column)])
    if in_hours.all() or re.search(r"\b(h|hrs?|hours?)\b", heading):
        return lengths / 24, "day"
    table.refuse(in_hours, "this duration is a time, and others are plain numbers. Write them alike.")
    return lengths, next((unit for unit in ("week", "month", "day") if unit in heading), None)


def _given_durations(
    table: Table, times: Times, starts: np.ndarray, row_step: np.ndarray, step: str | None
) -> Timeline:
    """Steps whose lengths the file states: in days where there are dates or the heading says so, else in steps."""
    column = table.need("duration")
    row_lengths, unit = _read_durations(table, column)
    lengths = np.zeros(len(starts))
    lengths[row_step] = row_lengths
    if table.options.step:
        table.notes.append("with a duration column, --step sets the unit of rates, and sums no rows")
    if times.calendar == "counted":
        step = step or unit
        duration = lengths * STEP_DAYS[unit] / STEP_DAYS[step] if unit and step else lengths
        # Numbered periods follow one another whatever their lengths; numbered days or weeks must add up.
        spans = duration * STEP_DAYS[step] / STEP_DAYS[times.step] if step and times.step else np.ones(len(starts))
    else:
        step = step or "day"
        spans = lengths * STEP_DAYS[unit or "day"]
        duration = spans / STEP_DAYS[step]
        if times.at_end:
            starts = starts + 1 - spans
    tolerance = np.maximum(0.1 * spans[:-1], 0.5)
    mismatched = np.abs(np.diff(starts) - spans[:-1]) > tolerance
    if mismatched.any():
        raise table.error(
            int(np.argmax(row_step == np.argmax(mismatched))),
            "this step does not end where the next begins. Check its duration, and give a row with a catch of 0 for "
            f"any closed period. If that is the time spent fishing, add --column 'effort={table.header[column]}'.",
        )
    return Timeline(np.append(starts, starts[-1] + spans[-1]), duration, times.calendar, step, counts=times.step)


def _spacing(starts: np.ndarray) -> tuple[str, np.ndarray | None]:
    """The step that dates suggest, and each date's number on that grid if they keep to it."""
    day = as_dates(starts) - as_dates(starts).astype("datetime64[M]")
    if (day == day[0]).all() or (month_numbers(starts + 1) != month_numbers(starts)).all():
        months = month_numbers(starts) - month_numbers(starts)[0]
        return ("year", months // 12) if (months % 12 == 0).all() else ("month", months)
    gaps = np.diff(starts)
    step = min(STEP_DAYS, key=lambda name: abs(np.log(np.quantile(gaps, 0.25, method="lower") / STEP_DAYS[name])))
    whole = np.maximum(np.round(gaps / STEP_DAYS[step]), 1)
    slack = 1 if STEP_DAYS[step] >= 28 else 0
    regular = (np.abs(gaps - whole * STEP_DAYS[step]) <= slack).all() and (whole == 1).any()
    return step, np.append(0, np.cumsum(whole)).astype(int) if regular else None


def _coarsen(fine: Timeline, row_step: np.ndarray) -> tuple[Timeline, np.ndarray]:
    """Sum short steps into the longer ones that the user asked for. The first and last may be partial.

    No row is divided: a week goes to the month in which it starts, and each month lasts as long as its weeks.
    """
    starts = fine.edges[:-1]
    if fine.step == "month" and fine.calendar != "counted":
        group = month_numbers(starts) - month_numbers(starts)[0]
    else:
        group = np.floor(np.cumsum(fine.duration) - fine.duration + 1e-9).astype(int)
    _, firsts, coarse_step = np.unique(group, return_index=True, return_inverse=True)
    edges = np.append(starts[firsts], fine.edges[-1])
    return replace(fine, edges=edges, duration=np.bincount(coarse_step, fine.duration)), coarse_step[row_step]
