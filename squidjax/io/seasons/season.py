"""Catches through a season, by fleet: as they were recorded, and made ready for a model."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from squidjax.io.tables.doubts import HEAVIEST_KG, HIGHEST_M, doubt_small_catch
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

    Attributes:
        timeline: The steps.
        fleets: The fleets' names. A single fleet may have an empty name.
        catch: The catch in `unit`, by step and fleet.
        effort: The effort by step and fleet. Like the arrays below, it is NaN where unknown.
        cpue: The CPUE by step and fleet, where the file gives that and no effort.
        fleet_weight: The mean weight in kg, by step and fleet.
        weight: The mean weight in kg by step, over all fleets.
        M: The natural mortality by step.
        unit: The file's unit of catch.
        cpue_kind: The `Unit.kind` that the heading of the CPUE names, or None if there is no CPUE.
        headers: The heading of each role.
        name: The file's name.
        echo: How the file was read.
        notices: The warnings about it.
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
        """The first `steps` steps."""
        arrays: dict[str, Any] = {
            name: value[:steps] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        timeline = self.timeline.head(steps)
        return replace(self, timeline=timeline, echo=(f"{self.name}, up to {timeline.last()}",), notices=(), **arrays)

    def _check_continued_by(self, later: "Record") -> None:
        same_unit = (later.unit.kind, later.unit.size) == (self.unit.kind, self.unit.size)
        same_headings = all(
            self.headers.get(role, "").lower() == later.headers.get(role, "").lower() for role in ("effort", "cpue")
        )
        if not same_unit or (later.catch.any() and not same_headings):
            raise InputError(f"{later.name} has other units or headings than {self.name} had. Give the whole season.")
        if any(self.fleets) != any(later.fleets):
            raise InputError(f"Only one of {self.name} and {later.name} names its fleets. Make them alike.")

    def then(self, later: "Record") -> "Record":
        """This record followed by a `later` one, with no fishing in any steps between them."""
        self._check_continued_by(later)
        timeline = self.timeline.then(later.timeline, later.name)
        fleets = sorted({*self.fleets, *later.fleets})
        steps = len(timeline.duration)
        gap = steps - len(self.catch) - len(later.catch)
        arrays: dict[str, Any] = {}
        for name, idle in _BY_FLEET.items():
            never_given = np.isnan(getattr(self, name)).all()
            joined = np.full((steps, len(fleets)), np.nan if never_given else idle)
            joined[: len(self.catch), [fleets.index(fleet) for fleet in self.fleets]] = getattr(self, name)
            joined[-len(later.catch) :, [fleets.index(fleet) for fleet in later.fleets]] = getattr(later, name)
            arrays[name] = joined
        for name in _BY_STEP:
            arrays[name] = np.concatenate([getattr(self, name), np.full(gap, np.nan), getattr(later, name)])
        notices = list(later.notices)
        if gap:
            finding = f"No fishing is assumed in the {count(gap, 'step')} before {later.name} starts."
            notices.append(Notice("steps_missing", finding))
        echo = (f"the saved rows, up to {self.timeline.last()}, and then {later.echo[0]}", *later.echo[1:])
        return replace(self, timeline=timeline, fleets=tuple(fleets), echo=echo, notices=tuple(notices), **arrays)


@dataclass(frozen=True)
class Season:
    """A season that is ready for a model. Its arrays are NaN where unknown.

    Attributes:
        timeline: The steps.
        fleets: The fleets' names.
        fleet_catch: The catch in `unit`, by step and fleet.
        effort: The effort by step and fleet.
        cpue: The CPUE by step and fleet, where the file gives that and no effort.
        weight: The kg in one `unit`, by step.
        M: The natural mortality by step.
        unit: Single animals, if the file's unit can be converted to those.
        by_mass: Which of 'catch' and 'cpue' the file gave by weight, and were divided by mean weight.
        name: The file's name.
        record: The season as the file has it.
        label: The season's name among several.
        echo: How the file was read.
        notices: The warnings about it.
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
        """The catch of all fleets, by step."""
        return self.fleet_catch.sum(axis=1)


def _interpolated(record: Record, values: np.ndarray, what: str, notices: list[Notice]) -> np.ndarray:
    """The values by step, with their gaps filled. A gap in a step with catch gives a warning."""
    known = ~np.isnan(values)
    if not known.any():
        return values
    if gaps := int((~known & record.catch.any(axis=1)).sum()):
        finding = (
            f"{record.name}: {what} is missing for {count(gaps, 'step')}, and is interpolated from its neighbours."
        )
        notices.append(Notice("interpolated", finding))
    starts = record.timeline.edges[:-1]
    return np.interp(starts, starts[known], values[known])


def _check_unknown_unit(record: Record, has_weights: bool, notices: list[Notice]) -> None:
    """A catch in an unknown unit is used as it is, unless there are mean weights that would need that unit."""
    heading = record.headers["catch"]
    if record.unit.doubtful:
        problem = "may hold a multiplier that is not understood"
    else:
        problem = "does not say whether it is in numbers or by weight"
    if has_weights:
        raise InputError(
            f"{record.name} has mean weights, but '{heading}' {problem}. Add --unit catch=animals, thousands, kg or "
            "t, or a multiple such as 'catch=100 kg'."
        )
    if record.unit.doubtful:
        finding = f"{record.name}: '{heading}' {problem}, so the stock is counted in that column's own units."
        notices.append(Notice("units_in_doubt", finding, "To convert it, add --unit, as in 'catch=100 kg'."))


def _in_animals(season: Season, notices: list[Notice], notes: list[str]) -> Season:
    """Convert the file's unit to single animals, where it allows."""
    record = season.record
    unit = season.unit
    has_weights = not np.isnan(season.weight).all()
    if unit.kind == "other":
        _check_unknown_unit(record, has_weights, notices)
        return season
    if unit.kind == "mass" and not has_weights:
        finding = (
            f"{record.name} has catch by weight but no mean weights, so the stock is counted in {unit.name} and "
            "growth is ignored."
        )
        notices.append(Notice("catch_by_weight", finding, "Add a column such as mean_weight_g to count animals."))
        return replace(season, weight=np.full(len(season.weight), unit.size))

    fleet_weight = np.where(np.isnan(record.fleet_weight), season.weight[:, None], record.fleet_weight)
    catch = season.fleet_catch * unit.size
    cpue = season.cpue
    by_mass = []
    if unit.kind == "mass":
        catch = catch / fleet_weight
        by_mass.append("catch")
    if record.cpue_kind == "mass" or (record.cpue_kind == "other" and unit.kind == "mass"):
        if not has_weights:
            raise InputError(f"{record.name}: CPUE is by weight but catch is in numbers. Add a column of mean weights.")
        cpue = cpue / fleet_weight
        by_mass.append("cpue")
        notes.append("CPUE is taken to be by weight, and is divided by mean weight")
    return replace(season, fleet_catch=catch, cpue=cpue, unit=Unit("animals", 1.0, "animals"), by_mass=tuple(by_mass))


def _implausible_values(season: Season) -> list[Notice]:
    """Warnings for values that a wrong unit or a wrong column would give."""
    notices = doubt_small_catch(season.name, season.catch, season.unit)
    weight = np.median(season.weight)
    if season.unit.kind == "animals" and (weight > HEAVIEST_KG or weight < _LIGHTEST_KG):
        finding = f"{season.name}: one animal is read as weighing {number(weight)} kg."
        notices.append(Notice("units_in_doubt", finding, "State the unit with --unit."))
    M = np.median(season.M)
    step = season.timeline.step
    if M > HIGHEST_M or (step and M * STEP_DAYS["year"] / STEP_DAYS[step] > _HIGHEST_YEARLY_M):
        finding = f"{season.name}: M is read as {number(M)} {per(step)}, which almost no animal would survive."
        remedy = "If it is per year, head it 'M per year'; if it is not natural mortality, rename the column."
        notices.append(Notice("units_in_doubt", finding, remedy))
    return notices


def _summary(season: Season) -> str:
    """The steps, total catch and fleets, for the user to check."""
    record = season.record
    timeline = season.timeline
    facts = f"{count(len(timeline.duration), 'step')}, {timeline.span()}; rates are {per(timeline.step)}; "
    facts += f"total catch {record.catch.sum():,.10g} in units of '{record.headers['catch']}'"
    if season.unit.kind == "animals" and (record.unit.kind, record.unit.size) != ("animals", 1):
        facts += f" ({number(season.catch.sum(), 4)} animals)"
    if len(record.fleets) > 1:
        facts += f"; fleets {listing(record.fleets)}"
    return f"{season.label}: {facts}" if season.label else facts


def complete(record: Record, label: str = "") -> Season:
    """The season, with the gaps in its weights and M filled, and its catch in animals."""
    if not record.catch.any():
        raise InputError(f"{record.name}: every catch is 0, so there is no stock to reconstruct. Check the column.")
    notices = list(record.notices)
    notes = list(record.echo[1:])
    as_recorded = Season(
        timeline=record.timeline,
        fleets=record.fleets,
        fleet_catch=record.catch,
        effort=record.effort,
        cpue=record.cpue,
        weight=_interpolated(record, record.weight, "mean weight", notices),
        M=_interpolated(record, record.M, "M", notices),
        unit=record.unit,
        by_mass=(),
        name=record.name,
        record=record,
        label=label,
    )
    season = _in_animals(as_recorded, notices, notes)
    notices += _implausible_values(season)
    return replace(season, echo=(record.echo[0], _summary(season), *notes), notices=tuple(notices))
