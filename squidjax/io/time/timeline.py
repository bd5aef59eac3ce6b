"""The steps of a season: when each starts, and how long it lasts."""

from dataclasses import dataclass, replace

import numpy as np

from squidjax.io.time.dates import Calendar, Times, as_dates, first_days, in_year_from, parse_time, show_time
from squidjax.io.units import STEP_DAYS
from squidjax.messages import InputError

LONGEST_GAP_DAYS = 120
LONGEST_GAP_STEPS = 12  # where times are counted
_EARLY_DAYS = 14  # a date with no year that comes so soon before a season is before it, not a year on


@dataclass(frozen=True)
class Timeline:
    """The successive steps of a season.

    Attributes:
        edges: The start of each step, and then the end of the last, as in `Times.values`.
        duration: The length of each step, in units of `step`.
        calendar: How the times were written.
        step: The unit of time for rates, such as 'week', if it is known.
        counts: The step of the file's rows, which is what counted times count, if it is known.
    """

    edges: np.ndarray
    duration: np.ndarray
    calendar: Calendar
    step: str | None
    counts: str | None = None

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
        """The last day of the last step."""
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

    def aligned_edges(self, other: "Timeline") -> np.ndarray:
        """The edges of another timeline. If dates have no year, all move together into this season's year."""
        return other.edges + self.aligned(other.edges[:1]) - other.edges[0]

    def time(self, given: object, option: str, *, after: bool = False) -> float:
        """When a time from an option starts or, with `after`, ends. It must be written as this season's are."""
        times = parse_time(given, option, last=after)
        if times.calendar != self.calendar:
            raise InputError(f"{option}: write '{given}' as the catches' times are written, such as {self.last()}.")
        start = self.aligned(times.values)[0]
        length = min(1, np.diff(self.edges).max())
        return float(start + length if after else start)

    def following(self, end: float) -> "Timeline":
        """Steps of the usual length, from this timeline's end to the time `end`. The last may be cut short."""
        first = self.edges[-1]
        spans = np.diff(self.edges)
        usual_span = np.quantile(spans, 0.5, method="higher")
        numbers = np.arange(np.ceil((end - first) / usual_span * 1.1) + 2)  # more than enough, even for short months
        if self.calendar != "counted" and self.step in ("month", "year") and np.median(self.duration) == 1:
            edges = calendar_edges(first, numbers.astype(int), self.step)
            usual_duration = 1.0
        else:
            edges = first + usual_span * numbers
            usual_duration = usual_span * np.median(self.duration / spans)
        kept = np.append(edges[edges < end], max(end, first))
        whole_spans = np.diff(edges)[: len(kept) - 1]
        return replace(self, edges=kept, duration=usual_duration * np.diff(kept) / whole_spans)

    def then(self, later: "Timeline", name: str) -> "Timeline":
        """These steps, then enough steps to fill any gap, then the `later` ones, which come from the file `name`."""
        if (later.calendar, later.step) != (self.calendar, self.step):
            raise InputError(f"{name} has another step or way of writing times than the saved fit. Make them alike.")
        edges = self.aligned_edges(later)
        longest_gap = LONGEST_GAP_STEPS * np.diff(self.edges).max() if self.calendar == "counted" else LONGEST_GAP_DAYS
        if edges[0] > self.edges[-1] + longest_gap:
            raise InputError(
                f"{name} starts long after the saved fit ends, on {self.last()}. Check its dates, or fit a new season "
                "with --carry."
            )
        gap = self.following(edges[0])
        durations = np.concatenate([self.duration, gap.duration, later.duration])
        return replace(self, edges=np.concatenate([self.edges, gap.edges[1:], edges[1:]]), duration=durations)

    def check_written_alike(self, times: Times, what: str) -> None:
        """Refuse `times` that are written in another way than this season's, or that count another step."""
        is_counted = self.calendar == "counted"
        if times.calendar == self.calendar and (not is_counted or times.step in (None, self.counts)):
            return
        example = show_time(self.edges[0], self.calendar)
        if is_counted and self.counts:
            example = f"{self.counts} {example}"
        raise InputError(f"{what}: write times as the catches' table does, such as {example}.")

    def position(self, times: Times, what: str) -> np.ndarray:
        """Where `times` fall, in steps from the start; NaN outside the season."""
        self.check_written_alike(times, what)
        values = self.aligned(times.values)
        return np.interp(values, self.edges, np.arange(len(self.edges)), left=np.nan, right=np.nan)


def month_numbers(days: np.ndarray) -> np.ndarray:
    """The month of each day, counted from January 1970."""
    return as_dates(days).astype("datetime64[M]").astype(int)


def calendar_edges(first: float, steps: np.ndarray, step: str) -> np.ndarray:
    """The days on which the numbered `steps` start, counting from the day `first`."""
    if step not in ("month", "year"):
        return first + steps * STEP_DAYS[step]
    months = month_numbers(np.array([first])) + np.append(0, steps) * (12 if step == "year" else 1)
    starts = first_days(months.astype("datetime64[M]"))
    return starts[1:] + first - starts[0]
