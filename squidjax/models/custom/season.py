"""A season of catch and effort, as plain arrays for a user's model."""

from dataclasses import dataclass, field, replace

import numpy as np

from squidjax.io.seasons.season import Season


def effort_of(season: Season) -> np.ndarray:
    """By step and fleet; from the catch and the CPUE where the file gave those. NaN where it is unknown."""
    if np.isnan(season.cpue).all():
        return season.effort
    cpue = np.where(season.cpue > 0, season.cpue, np.nan)
    return np.where(season.fleet_catch > 0, season.fleet_catch / cpue, 0.0)


def first_steps(season: Season, steps: int) -> Season:
    """Its arrays are cut as they are, since the user's data were made from them."""
    arrays = {name: vars(season)[name][:steps] for name in ("fleet_catch", "effort", "cpue", "weight", "M")}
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
        fleets: The names of the columns.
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
            effort=effort_of(season)[:, columns].copy(),
            weight=season.weight.copy(),
            fleets=season.fleets,
            unit=season.unit.name,
            step=season.timeline.step,
            _season=season,
        )
