"""Catches through a season, by fleet: as they were recorded, and made ready for a model."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from squidjax.io.tables.doubts import HEAVIEST_KG, HIGHEST_M, small_catch
from squidjax.io.time.timeline import Timeline
from squidjax.io.units import STEP_DAYS, Unit, per
from squidjax.messages import InputError, Notice, count, listing, number

_BY_FLEET = {"catch": 0.0, "effort": 0.0, "cpue": np.nan, "fleet_weight": np.nan}  # and their values with no fishing
_BY_STEP = ("weight", "M")
_LIGHTEST_KG = 1e-5  # a glass eel weighs ten times this
_HIGHEST_YEARLY_M = 25.0  # five times that of Falkland squid


@dataclass(frozen=True)
class Record:
    """A season as the file has it, summed to steps. No step's numbers depend on another's, so it can be cut or joined.

    The arrays are those of `Season`, with NaN in the gaps and the catch in its own `unit`. `headers` are by role.
    """

    timeline: Timeline
    fleets: tuple[str, ...]
    catch: np.ndarray
    effort: np.ndarray
    cpue: np.ndarray
    fleet_weight: np.ndarray
    weight: np.ndarray
    M: np.ndarray
    unit: Unit
    cpue_kind: str | None
    headers: dict[str, str]
    name: str
    echo: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()

    def head(self, steps: int) -> "Record":
        arrays = {name: getattr(self, name)[:steps] for name in (*_BY_FLEET, *_BY_STEP)}
        timeline = self.timeline.head(steps)
        return replace(self, timeline=timeline, echo=(f"{self.name}, up to {timeline.last()}",), notices=(), **arrays)

    def then(self, later: "Record") -> "Record":
        """This record followed by a `later` one, with no fishing in any steps between them."""
        columns = [{role: own.headers.get(role, "").lower() for role in ("effort", "cpue")} for own in (self, later)]
        if (later.unit.kind, later.unit.size) != (self.unit.kind, self.unit.size) or (
            columns[0] != columns[1] and later.catch.any()
        ):
            raise InputError(f"{later.name} has other units or headings than {self.name} had. Give the whole season.")
        if any(self.fleets) != any(later.fleets):
            raise InputError(f"Only one of {self.name} and {later.name} names its fleets. Make them alike.")
        timeline, fleets = self.timeline.then(later.timeline, later.name), sorted({*self.fleets, *later.fleets})
        steps, arrays = len(timeline.duration), dict[str, Any]()
        for name, idle in _BY_FLEET.items():
            arrays[name] = np.full((steps, len(fleets)), np.nan if np.isnan(getattr(self, name)).all() else idle)
            for own, rows in ((self, slice(len(self.M))), (later, slice(-len(later.M), None))):
                arrays[name][rows, [fleets.index(fleet) for fleet in own.fleets]] = getattr(own, name)
        gap = np.full(steps - len(self.M) - len(later.M), np.nan)
        arrays |= {name: np.concatenate([getattr(self, name), gap, getattr(later, name)]) for name in _BY_STEP}
        notices = [*later.notices]
        if len(gap):
            message = f"No fishing is assumed in the {count(len(gap), 'step')} before {later.name} starts."
            notices.append(Notice("steps_missing", message))
        echo = (f"the saved rows, up to {self.timeline.last()}, and then {later.echo[0]}", *later.echo[1:])
        return replace(self, timeline=timeline, fleets=tuple(fleets), echo=echo, notices=tuple(notices), **arrays)


@dataclass(frozen=True)
class Season:
    """Arrays by step, NaN where unknown; `fleet_catch`, `effort` and `cpue` are by step and fleet.

    Catches are in `unit`, and `weight` is the kg in one such unit. `by_mass` names the arrays that the file gave by
    weight and that were divided by mean weight.
    """

    timeline: Timeline
    fleets: tuple[str, ...]
    fleet_catch: np.ndarray
    effort: np.ndarray
    cpue: np.ndarray
    weight: np.ndarray
    M: np.ndarray
    unit: Unit
    by_mass: tuple[str, ...]
    name: str
    record: Record
    label: str = ""
    echo: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()

    @property
    def catch(self) -> np.ndarray:
        return self.fleet_catch.sum(axis=1)


def _filled(record: Record, values: np.ndarray, what: str, notices: list[Notice]) -> np.ndarray:
    known, at = ~np.isnan(values), record.timeline.edges[:-1]
    if not known.any():
        return values
    if gaps := int((~known & record.catch.any(axis=1)).sum()):
        where = f"{record.name}: {what} is missing for {count(gaps, 'step')}"
        notices.append(Notice("interpolated", f"{where}, and is interpolated from its neighbours."))
    return np.interp(at, at[known], values[known])


def _in_animals(season: Season, notices: list[Notice], notes: list[str]) -> Season:
    """Convert the file's unit to single animals, where it allows."""
    record, unit, weighed = season.record, season.unit, not np.isnan(season.weight).all()
    if unit.kind == "other":
        if weighed:
            problem = "does not say whether it is in numbers or by weight"
            problem = "may hold a multiplier that is not understood" if unit.doubtful else problem
            raise InputError(
                f"{record.name} has mean weights, but '{record.headers['catch']}' {problem}. Add --unit catch=animals, "
                "thousands, kg or t, or a multiple such as 'catch=100 kg'."
            )
        if unit.doubtful:
            message = (
                f"{record.name}: '{record.headers['catch']}' may hold a multiplier that is not understood, so the "
                "stock is counted in that column's own units. To convert it, add --unit, as in 'catch=100 kg'."
            )
            notices.append(Notice("units_in_doubt", message))
        return season
    if unit.kind == "mass" and not weighed:
        message = (
            f"{record.name} has catch by weight but no mean weights, so the stock is counted in {unit.name} and growth "
            "is ignored. Add a column such as mean_weight_g to count animals."
        )
        notices.append(Notice("catch_by_weight", message))
        return replace(season, weight=np.full(len(season.weight), unit.size))
    by_mass = ["catch"] * (unit.kind == "mass")
    if record.cpue_kind == "mass" or (record.cpue_kind == "other" and by_mass):
        if not weighed:
            raise InputError(f"{record.name}: CPUE is by weight but catch is in numbers. Add a column of mean weights.")
        by_mass.append("cpue")
        notes.append("CPUE is taken to be by weight, and is divided by mean weight")
    fleet_weight = np.where(np.isnan(record.fleet_weight), season.weight[:, None], record.fleet_weight)
    return replace(
        season,
        fleet_catch=season.fleet_catch * unit.size / (fleet_weight if "catch" in by_mass else 1.0),
        cpue=season.cpue / (fleet_weight if "cpue" in by_mass else 1.0),
        unit=Unit("animals", 1.0, "animals"),
        by_mass=tuple(by_mass),
    )


def _absurdities(season: Season) -> list[Notice]:
    """What a wrong unit or a wrong column would give."""
    name, step = season.name, season.timeline.step
    messages = [small_catch(name, season.catch, season.unit)]
    weight = np.median(season.weight)
    if season.unit.kind == "animals" and (weight > HEAVIEST_KG or weight < _LIGHTEST_KG):
        messages.append(f"{name}: one animal is read as weighing {number(weight)} kg. State the unit with --unit.")
    M = np.median(season.M)
    if M > HIGHEST_M or (step and M * STEP_DAYS["year"] / STEP_DAYS[step] > _HIGHEST_YEARLY_M):
        messages.append(
            f"{name}: M is read as {number(M)} {per(step)}, which next to no animal would survive. If it is per year, "
            "head it 'M per year'; if it is not natural mortality, rename the column."
        )
    return [Notice("units_in_doubt", message) for message in messages if message]


def complete(record: Record, label: str = "") -> Season:
    """The season, with the gaps in its weights and M filled, and its catch in animals."""
    if not record.catch.any():
        raise InputError(f"{record.name}: every catch is 0, so there is no stock to reconstruct. Check the column.")
    timeline, unit, notices, notes = record.timeline, record.unit, list(record.notices), list(record.echo[1:])
    weight, M = _filled(record, record.weight, "mean weight", notices), _filled(record, record.M, "M", notices)
    arrays = record.catch, record.effort, record.cpue, weight, M
    season = _in_animals(Season(timeline, record.fleets, *arrays, unit, (), record.name, record, label), notices, notes)
    notices += _absurdities(season)
    facts = f"{count(len(M), 'step')}, {timeline.span()}; rates are {per(timeline.step)}; "
    facts += f"total catch {record.catch.sum():,.10g} in units of '{record.headers['catch']}'"
    if season.unit.kind == "animals" and (unit.kind, unit.size) != ("animals", 1):
        facts += f" ({number(season.catch.sum(), 4)} animals)"
    if len(record.fleets) > 1:
        facts += f"; fleets {listing(record.fleets)}"
    echo = (record.echo[0], f"{label}: {facts}" if label else facts, *notes)
    return replace(season, echo=echo, notices=tuple(notices))
