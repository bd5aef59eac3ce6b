"""Effort that is planned for the rest of a season."""

from dataclasses import dataclass, replace

import numpy as np

from squidjax.io.dates import TIME_ROLES, read_times, show_time
from squidjax.io.grid import Source
from squidjax.io.season_table import EFFORT_NAMES, SEASON_ROLES, row_names
from squidjax.io.table import ReadOptions, Table
from squidjax.io.timeline import Timeline, read_timeline
from squidjax.io.units import name_key
from squidjax.messages import InputError, Notice, listing, unknown

_ROLES = {"effort": rf"(planned )?({EFFORT_NAMES})"} | {role: SEASON_ROLES[role] for role in ("fleet", "duration")}


@dataclass(frozen=True)
class EffortPlan:
    """`effort` is by fleet, and is the total between each pair of `edges`."""

    edges: np.ndarray
    effort: np.ndarray
    name: str
    echo: tuple[str, ...]
    notices: tuple[Notice, ...]

    def over(self, edges: np.ndarray) -> np.ndarray:
        """The totals between other edges, taking effort as even within each row."""
        so_far = np.vstack([np.zeros(self.effort.shape[1]), self.effort.cumsum(axis=0)])
        return np.column_stack([np.diff(np.interp(edges, self.edges, column)) for column in so_far.T]).clip(0)


def read_plan(source: Source, options: ReadOptions, season: Timeline, fleets: list[str]) -> EffortPlan:
    table = Table(
        source, _ROLES | TIME_ROLES, replace(options.of("effort"), usual_step=season.step, sheet=options.sheet)
    )
    effort = table.numbers(table.need("effort"), required="Enter it, or 0 for no fishing.")
    times, first = read_times(table), show_time(season.edges[-1], season.calendar)
    if times is None or times.calendar != season.calendar:
        raise InputError(f"{table.name} needs a column of times, written as the catches' are. The next is {first}.")
    season.position(times, table.name)
    timeline, step = read_timeline(table, times)
    edges = timeline.edges + season.aligned(timeline.edges[:1]) - timeline.edges[0]
    if not edges[0] <= season.edges[-1] < edges[-1]:
        raise InputError(
            f"{table.name} runs from {timeline.span()}, and must cover {first}, which follows the data. Add rows, with "
            "0 for no fishing."
        )
    names = row_names(table, "fleet")
    if len(fleets) > 1 and not any(names):
        raise InputError(f"{table.name} needs a fleet column, since the fit has the fleets {listing(fleets)}.")
    known = [name_key(fleet) for fleet in fleets]
    for name in set(names) if any(fleets) else ():
        if name and name_key(name) not in known:
            raise unknown(f"fleet in {table.name}", name, fleets)
    by_fleet = np.zeros((len(timeline.duration), len(fleets)))
    np.add.at(
        by_fleet, (step, np.array([known.index(name_key(name)) if len(fleets) > 1 else 0 for name in names])), effort
    )
    return EffortPlan(edges, by_fleet, table.name, table.echo(), tuple(table.notices))
