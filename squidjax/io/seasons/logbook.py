"""The rows of a logbook, kept one by one so that their CPUE can be standardised."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from squidjax.io.time.timeline import Timeline


class Wanted(NamedTuple):
    """What to read from a table beside its catch and effort. Each name is a heading, as the user wrote it.

    Attributes:
        covariates: Columns of numbers, to be averaged by step.
        logbook: Whether to keep the rows, with their vessels and all the other columns that are named here.
        factors: Columns of names.
        kept_covariates: Further columns of numbers.
        one_season: Whether the rows must form one season, with no long gap.
    """

    covariates: tuple[str, ...] = ()
    logbook: bool = False
    factors: tuple[str, ...] = ()
    kept_covariates: tuple[str, ...] = ()
    one_season: bool = True


@dataclass(frozen=True)
class Names:
    """A column of names. Each row's name is at its position `codes` in `levels`, which are in order and all occur."""

    codes: np.ndarray
    levels: tuple[str, ...]

    @classmethod
    def of(cls, codes: np.ndarray, levels: np.ndarray) -> "Names":
        """From `levels` in any order, which may repeat or not occur."""
        used = np.flatnonzero(np.bincount(codes, minlength=len(levels)))
        distinct, positions = np.unique(levels[used], return_inverse=True)
        new_codes = np.zeros(len(levels), dtype=np.int32)
        new_codes[used] = positions
        return cls(new_codes[codes], tuple(distinct.tolist()))

    def only(self, rows: np.ndarray) -> "Names":
        return Names.of(self.codes[rows], np.array(self.levels))

    def then(self, later: "Names") -> "Names":
        return Names.of(np.append(self.codes, later.codes + len(self.levels)), np.array(self.levels + later.levels))

    def renamed(self, levels: tuple[str, ...]) -> "Names":
        """With a new name for each level."""
        return Names.of(self.codes, np.array(levels))

    def positions_in(self, levels: tuple[str, ...]) -> np.ndarray:
        """Each row's position among other `levels`, or -1 if its name is not there."""
        known = {level: position for position, level in enumerate(levels)}
        return np.array([known.get(level, -1) for level in self.levels], dtype=np.int32)[self.codes]


@dataclass(frozen=True)
class Logbook:
    """The rows that have a known effort above 0. Every array is by row.

    Attributes:
        rows: The number in the file.
        time: As in `Times.values`.
        series: The fleet or area, named as in `Record.fleets`.
        vessel: The vessel.
        catch: In the unit of the file.
        effort: Likewise.
        factors: By heading.
        covariates: By heading. A moon that is worked out from the date is not among them.
    """

    rows: np.ndarray
    time: np.ndarray
    series: Names
    vessel: Names
    catch: np.ndarray
    effort: np.ndarray
    factors: dict[str, Names]
    covariates: dict[str, np.ndarray]

    def __len__(self) -> int:
        return len(self.rows)

    def _combined(self, other: "Logbook", numbers: Callable, names: Callable) -> "Logbook":
        """Each column becomes a function of itself and of the same column in `other`."""
        return Logbook(
            rows=numbers(self.rows, other.rows),
            time=numbers(self.time, other.time),
            series=names(self.series, other.series),
            vessel=names(self.vessel, other.vessel),
            catch=numbers(self.catch, other.catch),
            effort=numbers(self.effort, other.effort),
            factors={name: names(own, other.factors[name]) for name, own in self.factors.items()},
            covariates={name: numbers(own, other.covariates[name]) for name, own in self.covariates.items()},
        )

    def only(self, rows: np.ndarray) -> "Logbook":
        """The rows of a mask."""
        if rows.all():
            return self
        return self._combined(self, lambda own, _: own[rows], lambda own, _: own.only(rows))

    def then(self, later: "Logbook") -> "Logbook":
        return self._combined(later, np.append, Names.then)

    def within(self, timeline: Timeline) -> "Logbook":
        return self.only((timeline.edges[0] <= self.time) & (self.time < timeline.edges[-1]))

    def steps(self, timeline: Timeline) -> np.ndarray:
        """The step in which each row falls."""
        return np.searchsorted(timeline.edges, self.time, "right") - 1
