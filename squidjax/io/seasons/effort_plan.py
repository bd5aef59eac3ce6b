"""Effort that is planned for the rest of a season."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from squidjax.io.seasons.effort import EFFORT_NAMES, read_effort_column, roles_with_measures, units_differ
from squidjax.io.seasons.logbook_columns import column_headed
from squidjax.io.seasons.season import series_name
from squidjax.io.seasons.season_table import SEASON_ROLES
from squidjax.io.tables.doubts import doubt_codes
from squidjax.io.tables.grid import Source
from squidjax.io.tables.names import row_names
from squidjax.io.tables.summing import check_alike, total_rows
from squidjax.io.tables.table import ReadOptions, Table
from squidjax.io.time.dates import TIME_ROLES, show_time
from squidjax.io.time.row_steps import read_timeline
from squidjax.io.time.row_times import read_times
from squidjax.io.time.timeline import Timeline
from squidjax.io.units import name_key, words
from squidjax.messages import InputError, Notice, listing, unknown

_ROLES = {"effort": rf"(planned )?({EFFORT_NAMES})"} | {role: SEASON_ROLES[role] for role in ("fleet", "duration")}
_ROUNDING = 1e-12
_NO_EFFORT = "Enter it, or 0 for no fishing."


@dataclass(frozen=True)
class EffortPlan:
    """The effort that is planned.

    Attributes:
        edges: The start of each of the plan's steps, and then the end of the last.
        effort: The total effort, by step and fleet.
        name: The file's name.
        echo: How the file was read.
        notices: The warnings about it.
        covariates: By heading, for those that it gives: the total of effort times the covariate, by step and fleet.
    """

    edges: np.ndarray
    effort: np.ndarray
    name: str
    echo: tuple[str, ...]
    notices: tuple[Notice, ...]
    covariates: dict[str, np.ndarray] = field(default_factory=dict)

    def _totals(self, by_step: np.ndarray, edges: np.ndarray) -> np.ndarray:
        cumulative = np.vstack([np.zeros(by_step.shape[1]), by_step.cumsum(axis=0)])
        return np.column_stack([np.diff(np.interp(edges, self.edges, column)) for column in cumulative.T])

    def over(self, edges: np.ndarray) -> np.ndarray:
        """The totals between other edges, taking effort as even within each row."""
        return self._totals(self.effort, edges).clip(0)

    def covariate_over(self, heading: str, edges: np.ndarray) -> np.ndarray:
        """Its mean between other edges, weighted by effort. It is NaN where there is no effort."""
        effort = self.over(edges)
        is_fished = effort > _ROUNDING * self.effort.sum()
        return self._totals(self.covariates[heading], edges) / np.where(is_fished, effort, np.nan)


def _side_by_side(table: Table, fleets: list[str]) -> dict[int, int]:
    """The column of each fleet, by its number, if headings such as 'effort_jig' name the fleets."""
    if len(fleets) < 2 or table.candidates("fleet") or table.candidates("area"):
        return {}
    columns = {}
    for number, fleet in enumerate(fleets):
        name = f" {words(fleet)} "
        headings = {at: f" {words(header)} " for at, header in enumerate(table.header)}
        rests = {at: heading.replace(name, " ", 1).strip() for at, heading in headings.items() if name in heading}
        matches = [at for at, rest in rests.items() if not rest or table.role_of(rest) == "effort"]
        if len(matches) == 1:
            columns[number] = table.use(matches[0], "effort")
    absent = [fleet for number, fleet in enumerate(fleets) if number not in columns]
    if columns and absent:
        raise InputError(
            f"{table.name} needs one column of effort for {listing(absent)}. Add it, with 0 for no fishing."
        )
    return columns


def _fleet_of_rows(table: Table, fleets: list[str]) -> np.ndarray:
    names = row_names(table, "fleet")
    what = "fleet"
    if "area" in table.roles and len(fleets) > 1:
        table.need("area")
        what = "area and fleet" if any(names) else "area"
        names = list(map(series_name, row_names(table, "area"), names))
    if len(fleets) > 1 and not any(names):
        raise InputError(f"{table.name} needs a fleet column, since the fit has the fleets {listing(fleets)}.")
    known = [name_key(fleet) for fleet in fleets]
    for name in set(names):
        if name and any(fleets) and name_key(name) not in known:
            raise unknown(f"{what} in {table.name}", name, fleets)
    return np.array([known.index(name_key(name)) if len(fleets) > 1 else 0 for name in names])


def _effort_of_rows(table: Table, fleets: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The effort by row and fleet, and the number of each row's fleet, which is 0 if fleets stand side by side."""
    effort = np.zeros((len(table), len(fleets)))
    if columns := _side_by_side(table, fleets):
        for number, column in columns.items():
            effort[:, number] = read_effort_column(table, column, required=_NO_EFFORT)
        return effort, np.zeros(len(table), dtype=int)
    values = read_effort_column(table, table.need("effort"), required=_NO_EFFORT)
    fleet = _fleet_of_rows(table, fleets)
    effort[np.arange(len(table)), fleet] = values
    return effort, fleet


def _doubt_unit(table: Table, step: str | None, fitted_heading: str) -> None:
    heading = table.headers()["effort"]
    is_rate = " per " in words(heading) and not words(heading).endswith(f" per {step}")
    if is_rate or units_differ(heading, fitted_heading):
        table.warn(
            "effort_unit",
            f"{table.name}: '{heading}' is taken as each row's total, in the unit of the fit's '{fitted_heading}'.",
            "If it is not, convert it.",
        )


def _covariates(table: Table, headings: Sequence[str], effort: np.ndarray) -> dict[str, np.ndarray]:
    """Those that the table has, by row."""
    covariates = {}
    for heading in headings:
        if (column := column_headed(table, heading)) is not None:
            values = table.numbers(table.use(column, "covariate"), signed=True)
            problem = f"'{heading}' is missing. Fill it in, or remove that column to assume its recent value."
            table.refuse(np.isnan(values) & effort.any(axis=1), problem)
            doubt_codes(table, column, values)
            covariates[heading] = np.nan_to_num(values)
    return covariates


def read_plan(
    source: Source,
    options: ReadOptions,
    season: Timeline,
    fleets: list[str],
    heading: str = "",
    area_heading: str = "",
    covariates: Sequence[str] = (),
) -> EffortPlan:
    """Read the effort that follows a `season`. The headings are those of the fit's effort, areas and covariates."""
    plan_options = replace(options.of("effort"), usual_step=season.step, sheet=options.sheet)
    area_role = {"area": f"area|{re.escape(words(area_heading))}"} if area_heading else {}
    table = Table(source, _ROLES | TIME_ROLES | area_role, plan_options, essential=["effort"])
    table.roles = roles_with_measures(table, several=len(fleets) > 1)
    effort, fleet = _effort_of_rows(table, fleets)

    times = read_times(table)
    first = show_time(season.edges[-1], season.calendar)
    if times is None or times.calendar != season.calendar:
        raise InputError(f"{table.name} needs a column of times, written as the catches' are. The next is {first}.")
    season.check_written_alike(times, table.name)
    timeline, row_step = read_timeline(table, times)
    edges = season.aligned_edges(timeline)
    if not edges[0] <= season.edges[-1] < edges[-1]:
        raise InputError(
            f"{table.name} runs from {timeline.span()}, and must cover {first}, which follows the data. Add rows, "
            "with 0 for no fishing."
        )

    same_time = pd.factorize(times.values)[0] * len(fleets) + fleet
    effort_as_written = effort.sum(axis=1)
    effort[total_rows(table, times, effort_as_written)] = 0
    conditions = _covariates(table, covariates, effort)
    check_alike(table, times, same_time, effort_as_written)

    def by_step(by_row: np.ndarray) -> np.ndarray:
        totals = np.zeros((len(timeline.duration), len(fleets)))
        np.add.at(totals, row_step, by_row)
        return totals

    weighted = {name: by_step(effort * values[:, None]) for name, values in conditions.items()}
    _doubt_unit(table, timeline.step, heading)
    return EffortPlan(edges, by_step(effort), table.name, table.echo(), tuple(table.notices), weighted)
