"""The steps of a season: how long each lasts, and which rows fall in it."""

import re
from dataclasses import dataclass, replace

import numpy as np

from squidjax.io.tables.numerals import parse_hours
from squidjax.io.tables.table import Table
from squidjax.io.time.dates import Calendar, Times, as_dates, in_year_from, parse_time, show_time
from squidjax.io.units import STEP_DAYS, per, words
from squidjax.limits import limit
from squidjax.messages import InputError, Notice, count, listing

_LONGEST_GAP_DAYS = 120
_EARLY_DAYS = 14  # a date with no year that comes so soon before a season is before it, not a year on
_SUM_BELOW = 0.5  # rows are summed if the step that was asked for holds two or more
_CURE = "Check its times, and add a time or season column if it lacks one."


@dataclass(frozen=True)
class Timeline:
    """`edges` are the steps' starts and the last one's end. `duration` is in units of `step`, which rates are per."""

    edges: np.ndarray
    duration: np.ndarray
    calendar: Calendar
    step: str | None
    counts: str | None = None  # what counted times count, where the heading says

    def labels(self, values: np.ndarray | None = None) -> list[str]:
        """Times, by default the steps' starts, as text."""
        return [show_time(value, self.calendar) for value in (self.edges[:-1] if values is None else values)]

    def axis(self, values: np.ndarray | None = None) -> np.ndarray:
        """Times, by default the steps' starts, as dates or numbers."""
        values = self.edges[:-1] if values is None else values
        return values if self.calendar == "counted" else as_dates(values).astype("datetime64[ns]")

    def last_days(self) -> list[str]:
        """Each step's last day or, where times are counted, its last number."""
        return self.labels(np.maximum(self.edges[1:] - 1, self.edges[:-1]))

    def last(self) -> str:
        return self.last_days()[-1]

    def span(self) -> str:
        return f"{show_time(self.edges[0], self.calendar)} to {self.last()}"

    def steps_in_a_week(self) -> int:
        """At least one, whatever the step."""
        return max(1, round(7 / (STEP_DAYS[self.step] * np.median(self.duration)))) if self.step else 1

    def head(self, steps: int) -> "Timeline":
        return replace(self, edges=self.edges[: steps + 1], duration=self.duration[:steps])

    def aligned(self, values: np.ndarray) -> np.ndarray:
        """Dates with no year, in the year that this season gives them."""
        return in_year_from(self.edges[0] - _EARLY_DAYS, values) if self.calendar == "yearless" else values

    def time(self, given: object, option: str, *, after: bool = False) -> float:
        """When a time from an option starts or, with `after`, ends. It must be written as this season's are."""
        if (times := parse_time(given, option, last=after)).calendar != self.calendar:
            raise InputError(f"{option}: write '{given}' as the catches' times are written, such as {self.last()}.")
        return float(self.aligned(times.values)[0] + after * min(1, np.diff(self.edges).max()))

    def following(self, end: float) -> "Timeline":
        """Steps of the usual length, from this timeline's end to the time `end`. The last may be cut short."""
        first, spans = self.edges[-1], np.diff(self.edges)
        span, rate = np.quantile(spans, 0.5, method="higher"), np.median(self.duration / spans)
        numbers = np.arange(np.ceil((end - first) / span * 1.1) + 2)
        edges, lengths = first + span * numbers, np.full(len(numbers) - 1, span * rate)
        if self.calendar != "counted" and self.step in ("month", "year") and np.median(self.duration) == 1:
            edges, lengths = _calendar_edges(first, numbers.astype(int), self.step), np.ones(len(lengths))
        kept = np.append(edges[edges < end], max(end, first))
        n = len(kept) - 1
        return replace(self, edges=kept, duration=lengths[:n] * np.diff(kept) / np.diff(edges)[:n])

    def then(self, later: "Timeline", name: str) -> "Timeline":
        """These steps, then as many as reach the `later` ones, then those."""
        edges = later.edges + self.aligned(later.edges[:1]) - later.edges[0]
        if (later.calendar, later.step) != (self.calendar, self.step):
            raise InputError(f"{name} has another step or way of writing times than the saved fit. Make them alike.")
        far = _LONGEST_GAP_DAYS if self.calendar != "counted" else 12 * np.diff(self.edges).max()
        if edges[0] > self.edges[-1] + far:
            raise InputError(
                f"{name} starts long after the saved fit ends, on {self.last()}. Check its dates, or fit a new season "
                "with --carry."
            )
        gap = self.following(edges[0])
        durations = np.concatenate([self.duration, gap.duration, later.duration])
        return replace(self, edges=np.concatenate([self.edges, gap.edges[1:], edges[1:]]), duration=durations)

    def position(self, times: Times, what: str) -> np.ndarray:
        """Where `times` fall, in steps from the start; NaN outside the season."""
        if times.calendar != self.calendar or (self.calendar == "counted" and times.step not in (None, self.counts)):
            example = show_time(self.edges[0], self.calendar)
            example = f"{self.counts} {example}" if self.counts and self.calendar == "counted" else example
            raise InputError(f"{what}: write times as the catches' table does, such as {example}.")
        values = self.aligned(times.values)
        return np.interp(values, self.edges, np.arange(len(self.edges)), left=np.nan, right=np.nan)


def _months(days: np.ndarray) -> np.ndarray:
    return as_dates(days).astype("datetime64[M]").astype(int)


def _calendar_edges(first: float, steps: np.ndarray, step: str) -> np.ndarray:
    """The days on which the numbered `steps` start, counting from the day `first`."""
    if step not in ("month", "year"):
        return first + steps * STEP_DAYS[step]
    months = _months(np.array([first])) + np.append(0, steps) * (12 if step == "year" else 1)
    starts = months.astype("datetime64[M]").astype("datetime64[D]").astype(float)
    return starts[1:] + first - starts[0]


def _spacing(starts: np.ndarray) -> tuple[str, np.ndarray | None]:
    """The step that dates suggest, and each date's number on that grid if they keep to it."""
    day = as_dates(starts) - as_dates(starts).astype("datetime64[M]")
    if (day == day[0]).all() or (_months(starts + 1) != _months(starts)).all():
        months = _months(starts) - _months(starts)[0]
        return ("year", months // 12) if (months % 12 == 0).all() else ("month", months)
    gaps = np.diff(starts)
    step = min(STEP_DAYS, key=lambda name: abs(np.log(np.quantile(gaps, 0.25, method="lower") / STEP_DAYS[name])))
    whole = np.maximum(np.round(gaps / STEP_DAYS[step]), 1)
    slack = 1 if STEP_DAYS[step] >= 28 else 0
    regular = (np.abs(gaps - whole * STEP_DAYS[step]) <= slack).all() and (whole == 1).any()
    return step, np.append(0, np.cumsum(whole)).astype(int) if regular else None


def _refuse_long_gap(table: Table, times: Times, starts: np.ndarray) -> None:
    gaps = np.diff(starts)
    if not len(gaps):
        return
    dated = times.calendar != "counted"
    usual = np.quantile(gaps, 0.5, method="lower")
    longest = max(_LONGEST_GAP_DAYS, 3 * usual) if dated else max(12 * usual, gaps.sum() / 2)
    if gaps.max() > longest:
        at = int(np.argmax(gaps))
        odd = starts[at] if at < len(gaps) / 2 else starts[at + 1]
        before, after = (show_time(value, times.calendar) for value in starts[at : at + 2])
        raise table.error(
            int(np.argmax(times.values == odd)),
            f"nothing is recorded between {before} and {after}. Correct the time, or add a season column.",
        )


def _given_durations(
    table: Table, times: Times, starts: np.ndarray, row_step: np.ndarray, step: str | None
) -> Timeline:
    """Steps whose lengths the file states: in days where there are dates or the heading says so, else in steps."""
    at = table.need("duration")
    lengths = np.zeros(len(starts))
    lengths[row_step] = table.numbers(at, required="Enter the length of this step.", positive=True)
    heading = words(table.header[at])
    unit = next((name for name in ("week", "month", "day") if name in heading), None)
    in_hours = [parse_hours(cell) is not None for cell in table.text(at)]
    if all(in_hours) or re.search(r"\b(h|hrs?|hours?)\b", heading):
        lengths, unit = lengths / 24, "day"
    else:
        table.refuse(np.array(in_hours), "this duration is a time, and others are plain numbers. Write them alike.")
    if table.options.step:
        table.notes.append("with a duration column, --step sets the unit of rates, and sums no rows")
    if times.calendar == "counted":
        step = step or unit
        duration = lengths * STEP_DAYS[unit] / STEP_DAYS[step] if unit and step else lengths
        # Numbered periods follow one another whatever their lengths; numbered days or weeks must add up.
        spans = duration * STEP_DAYS[step] / STEP_DAYS[times.step] if step and times.step else np.ones(len(starts))
    else:
        step, spans = step or "day", lengths * STEP_DAYS[unit or "day"]
        duration = spans / STEP_DAYS[step]
        starts = starts + 1 - spans if times.at_end else starts
    if (clash := np.abs(np.diff(starts) - spans[:-1]) > np.maximum(0.1 * spans[:-1], 0.5)).any():
        raise table.error(
            int(np.argmax(row_step == np.argmax(clash))),
            "this step does not end where the next begins. Check its duration, and give a row with a catch of 0 for "
            f"any closed period. If that is the time spent fishing, add --column 'effort={table.header[at]}'.",
        )
    return Timeline(np.append(starts, starts[-1] + spans[-1]), duration, times.calendar, step, times.step)


def read_timeline(table: Table, times: Times | None) -> tuple[Timeline, np.ndarray]:
    """The season's steps, and the step of each row."""
    if times is None:
        times = Times(np.arange(1.0, len(table) + 1), "counted")
        table.notes.append("no time column: the rows are taken as successive steps, in the file's order")
    starts, row_step = np.unique(times.values, return_inverse=True)
    _refuse_long_gap(table, times, starts)
    limit("steps", len(starts), table.name, _CURE)
    asked, own = table.options.step, times.step

    if times.calendar == "counted":
        grid = (starts - starts[0]).astype(int) if (starts % 1 == 0).all() else None
        if grid is not None and len(grid) > 1 and np.diff(grid).min() > 1:
            grid = None
    elif len(starts) > 1:
        own, grid = _spacing(starts)
    else:
        own, grid = own or table.options.usual_step or asked or "day", np.zeros(1, dtype=int)
    step = asked or own
    if table.find("duration") is not None:
        return _given_durations(table, times, starts, row_step, step), row_step

    scale = STEP_DAYS[own] / STEP_DAYS[step] if own and step else 1.0
    own_length = STEP_DAYS[own] if own and times.calendar != "counted" else 1.0
    if grid is None:
        lengths = np.append(np.diff(starts), np.median(np.diff(starts)))
        edges = np.append(starts, starts[-1] + lengths[-1])
        if times.at_end:
            lengths = np.roll(lengths, 1)
            edges = np.append(starts[0] - lengths[0], starts) + 1
        table.notes.append(
            "steps are of unequal length: each row lasts until the next, and the last for the median length "
            "(a duration column overrides this)"
        )
        timeline = Timeline(edges, lengths / own_length * scale, times.calendar, step, own)
        return _coarsen(timeline, row_step, own, step) if own and step and scale <= _SUM_BELOW else (timeline, row_step)

    limit("steps", grid[-1] + 1, table.name, _CURE)
    numbers = np.arange(grid[-1] + 2)
    if times.calendar == "counted" or own is None:
        edges = starts[0] + numbers
    else:
        edges = _calendar_edges(starts[0], numbers, own)
        if own != "month" and (edges[grid] != starts).any():
            table.notes.append(
                f"dates are within a day of a regular step, so all steps count as equal ({per(own)[4:]})"
            )
        edges = np.interp(numbers, np.append(grid, numbers[-1]), np.append(starts, starts[-1] + np.diff(edges)[-1]))
        if times.at_end:
            edges = np.append(_calendar_edges(starts[0] + 1, np.array([-1]), own), edges[:-1] + 1)
    timeline, row_step = Timeline(edges, np.full(len(edges) - 1, scale), times.calendar, step, own), grid[row_step]
    if len(absent := np.setdiff1d(numbers[:-1], grid)):
        shown = listing((timeline.labels()[at] for at in absent[:50]), most=5) if len(absent) <= 50 else "many"
        table.notices.append(
            Notice(
                "steps_missing",
                f"{table.name} has no row for {count(len(absent), 'step')} ({shown}), taken as having no fishing. If "
                "there was a catch, add it; if the rows are longer periods, add a duration column.",
            )
        )
    if own and step and scale <= _SUM_BELOW:
        return _coarsen(timeline, row_step, own, step)
    return timeline, row_step


def _coarsen(fine: Timeline, row_step: np.ndarray, own: str, step: str) -> tuple[Timeline, np.ndarray]:
    """Sum short steps into the longer ones that the user asked for. The first and last may be partial.

    No row is divided: a week goes to the month in which it starts, and each month lasts as long as its weeks.
    """
    starts = fine.edges[:-1]
    if step == "month" and fine.calendar != "counted":
        group = _months(starts) - _months(starts)[0]
    else:
        group = np.floor(np.cumsum(fine.duration) - fine.duration + 1e-9).astype(int)
    _, firsts, group = np.unique(group, return_index=True, return_inverse=True)
    edges = np.append(starts[firsts], fine.edges[-1])
    return Timeline(edges, np.bincount(group, fine.duration), fine.calendar, step, own), group[row_step]
