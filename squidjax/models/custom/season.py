"""A season of catch and effort, as plain arrays for a user's model."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from squidjax.io.seasons.season import Season
from squidjax.models.building.season_grid import SeasonGrid
from squidjax.models.fishery.effort import EffortTable


def effort_and_usual_cpue(season: Season) -> tuple[np.ndarray, np.ndarray]:
    """Effort by step and fleet, and CPUE by fleet, as the built-in models have them."""
    table = EffortTable(SeasonGrid((season,)))
    columns = [table.grid.fleets.index(fleet) for fleet in season.fleets]
    usual = table.typical(table.cpue)[0] if table.fished.any() else np.full(len(columns), np.nan)
    return table.effort[0, : len(season.catch)][:, columns], usual[columns]


def with_arrays_cut(season: Season, steps: int) -> Season:
    """Its first steps. Gaps are not filled again, since the user's data were made from these arrays."""
    arrays: dict[str, Any] = {
        name: value[:steps] for name, value in vars(season).items() if isinstance(value, np.ndarray)
    }
    record = season.record.head(steps)
    return replace(season, timeline=record.timeline, record=record, echo=record.echo, notices=(), **arrays)


@dataclass(frozen=True, eq=False)
class SeasonData:
    """One season, with a row for each step from the first to the last.

    Attributes:
        times: The start of each step, as dates or as numbers.
        duration: The length of each step, in units of `step`.
        catch: In `unit`. With several fleets, it has a column for each.
        effort: Likewise. It is 0 in a step with no fishing, and NaN where it is unknown.
        weight: The kg in one unit of catch; NaN if the file gives none.
        fleets: The names of the columns, in alphabetical order.
        unit: That of the catch. Catches by weight become animals where the file has mean weights.
        step: Such as "week"; None if the file does not say.
    """

    times: np.ndarray = field(repr=False)
    duration: np.ndarray = field(repr=False)
    catch: np.ndarray = field(repr=False)
    effort: np.ndarray = field(repr=False)
    weight: np.ndarray = field(repr=False)
    fleets: tuple[str, ...]
    unit: str
    step: str | None
    _season: Season = field(repr=False)

    @classmethod
    def of(cls, season: Season) -> "SeasonData":
        columns = 0 if len(season.fleets) == 1 else slice(None)
        return cls(
            times=season.timeline.axis().copy(),
            duration=season.timeline.duration.copy(),
            catch=season.fleet_catch[:, columns].copy(),
            effort=effort_and_usual_cpue(season)[0][:, columns].copy(),
            weight=season.weight.copy(),
            fleets=season.fleets,
            unit=season.unit.name,
            step=season.timeline.step,
            _season=season,
        )
