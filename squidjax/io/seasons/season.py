"""Catches through a season, by fleet: as they were recorded, and made ready for a model."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from squidjax.io.seasons.logbook import Logbook
from squidjax.io.tables.doubts import HIGHEST_M, doubt_small_catch, doubt_weight
from squidjax.io.time.moon import mean_moonlight
from squidjax.io.time.timeline import Timeline
from squidjax.io.units import STEP_DAYS, Unit, per
from squidjax.messages import InputError, Notice, count, listing, number

_BY_FLEET = {"catch": 0.0, "effort": 0.0, "cpue": np.nan, "fleet_weight": np.nan}  # and their values with no fishing
_BY_STEP = ("weight", "M")
_HIGHEST_YEARLY_M = 25.0  # five times that of Falkland squid


def series_name(area: str, fleet: str) -> str:
    """The name of one fleet in one area."""
    return f"{area},{fleet}" if fleet else area


@dataclass(frozen=True)
class Record:
    """A season as the file has it, summed to steps. No step's numbers depend on another's, so it can be cut or joined.

    Attributes:
        timeline: The steps.
        fleets: The fleets' names. A single fleet may have an empty name. With `areas`, each fleet in each area
            counts as one, and is named 'AREA' or 'AREA,FLEET'.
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
        areas: The area of each of the `fleets`. It is empty unless the user asked for areas.
        covariates: By heading, the mean by step and fleet, weighted by effort.
        logbook: Its rows, if its CPUE is to be standardised.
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
    areas: tuple[str, ...] = ()
    covariates: dict[str, np.ndarray] = field(default_factory=dict)
    logbook: Logbook | None = None

    @property
    def fleets_without_areas(self) -> tuple[str, ...]:
        """The name that the file gave to each of the `fleets`."""
        if not self.areas:
            return self.fleets
        return tuple(fleet[len(area) + 1 :] for fleet, area in zip(self.fleets, self.areas, strict=True))

    def covariate(self, heading: str) -> np.ndarray:
        """By step and fleet. One that was not read from a column is the moon."""
        if heading in self.covariates:
            return self.covariates[heading]
        return np.broadcast_to(mean_moonlight(self.timeline.edges)[:, None], self.catch.shape)

    def in_area(self, area: str) -> "Record":
        """Its columns alone, as a record with no areas and no logbook."""
        own = np.array(self.areas) == area
        arrays: dict[str, Any] = {name: getattr(self, name)[:, own] for name in _BY_FLEET}
        return replace(
            self,
            fleets=tuple(np.array(self.fleets_without_areas)[own].tolist()),
            areas=(),
            covariates={name: values[:, own] for name, values in self.covariates.items()},
            logbook=None,
            **arrays,
        )

    def head(self, steps: int) -> "Record":
        """The first `steps` steps."""
        arrays: dict[str, Any] = {
            name: value[:steps] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        timeline = self.timeline.head(steps)
        return replace(
            self,
            timeline=timeline,
            echo=(f"{self.name}, up to {timeline.last()}",),
            notices=(),
            covariates={name: values[:steps] for name, values in self.covariates.items()},
            logbook=None if self.logbook is None else self.logbook.within(timeline),
            **arrays,
        )

    def _check_continued_by(self, later: "Record") -> None:
        same_unit = (later.unit.kind, later.unit.size) == (self.unit.kind, self.unit.size)
        same_headings = all(
            self.headers.get(role, "").lower() == later.headers.get(role, "").lower() for role in ("effort", "cpue")
        )
        if not same_unit or (later.catch.any() and not same_headings):
            raise InputError(f"{later.name} has other units or headings than {self.name} had. Give the whole season.")
        if bool(self.areas) != bool(later.areas):
            raise InputError(f"Only one of {self.name} and {later.name} has areas. Run the fit's own command again.")
        if any(self.fleets_without_areas) != any(later.fleets_without_areas):
            raise InputError(f"Only one of {self.name} and {later.name} names its fleets. Make them alike.")

    def _logbook_then(self, later: "Record") -> Logbook | None:
        if self.logbook is None or later.logbook is None:
            return None
        shift = self.timeline.aligned_edges(later.timeline)[0] - later.timeline.edges[0]
        return self.logbook.then(replace(later.logbook, time=later.logbook.time + shift))

    def then(self, later: "Record") -> "Record":
        """This record followed by a `later` one, with no fishing in any steps between them."""
        self._check_continued_by(later)
        timeline = self.timeline.then(later.timeline, later.name)
        fleets = sorted({*self.fleets, *later.fleets})
        steps = len(timeline.duration)
        gap = steps - len(self.catch) - len(later.catch)

        def joined(earlier_values: np.ndarray, later_values: np.ndarray, idle: float) -> np.ndarray:
            values = np.full((steps, len(fleets)), np.nan if np.isnan(earlier_values).all() else idle)
            values[: len(self.catch), [fleets.index(fleet) for fleet in self.fleets]] = earlier_values
            values[-len(later.catch) :, [fleets.index(fleet) for fleet in later.fleets]] = later_values
            return values

        arrays: dict[str, Any] = {}
        for name, idle in _BY_FLEET.items():
            arrays[name] = joined(getattr(self, name), getattr(later, name), idle)
        for name in _BY_STEP:
            arrays[name] = np.concatenate([getattr(self, name), np.full(gap, np.nan), getattr(later, name)])
        notices = list(later.notices)
        if gap:
            finding = f"No fishing is assumed in the {count(gap, 'step')} before {later.name} starts."
            notices.append(Notice("steps_missing", finding))
        echo = (f"the saved rows, up to {self.timeline.last()}, and then {later.echo[0]}", *later.echo[1:])
        area_of = dict(zip(self.fleets + later.fleets, self.areas + later.areas, strict=False))
        return replace(
            self,
            timeline=timeline,
            fleets=tuple(fleets),
            echo=echo,
            notices=tuple(notices),
            areas=tuple(area_of[fleet] for fleet in fleets if area_of),
            covariates={name: joined(own, later.covariates[name], np.nan) for name, own in self.covariates.items()},
            logbook=self._logbook_then(later),
            **arrays,
        )


@dataclass(frozen=True)
class IndexErrors:
    """What is known of a season's standardised CPUE beside its values. The arrays are by step and fleet.

    Attributes:
        nominal_effort: The effort as the logbook gave it.
        log_sd: The SD of the part of the error in log CPUE that belongs to that step alone.
        shared: With a last axis of components, the error in log CPUE at one SD of each error that steps share.
        covariate_effects: By heading, the estimate and standard error that the rows within steps give.
    """

    nominal_effort: np.ndarray
    log_sd: np.ndarray
    shared: np.ndarray
    covariate_effects: dict[str, tuple[float, float]]

    def only(self, fleets: np.ndarray) -> "IndexErrors":
        arrays = (self.nominal_effort[:, fleets], self.log_sd[:, fleets], self.shared[:, fleets])
        return IndexErrors(*arrays, self.covariate_effects)


@dataclass(frozen=True)
class Season:
    """A season that is ready for a model. Its arrays are NaN where unknown.

    Attributes:
        timeline: The steps.
        fleets: The fleets' names.
        fleet_catch: The catch in `unit`, by step and fleet.
        effort: The effort by step and fleet. If CPUE is standardised, it is the catch over that CPUE.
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
        index_errors: None unless CPUE is standardised.
        weight_log_sd: By step, the SD of log `weight`. None unless the weights are smoothed from samples.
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
    index_errors: IndexErrors | None = None
    weight_log_sd: np.ndarray | None = None

    @property
    def catch(self) -> np.ndarray:
        """The catch of all fleets, by step."""
        return self.fleet_catch.sum(axis=1)

    @property
    def fleet_weight(self) -> np.ndarray:
        """The mean weight by step and fleet. A gap is filled from the same area if it can be, or else from all."""
        record = self.record
        weight = record.fleet_weight.copy()
        if self.weight_log_sd is not None:  # the samples replace the table's own weights
            weight[:] = np.nan
        starts = record.timeline.edges[:-1]
        for area in set(record.areas):
            own = np.array(record.areas) == area
            known = ~np.isnan(weight[:, own]).all(axis=1)
            if known.any():
                in_area = np.interp(starts, starts[known], np.nanmean(weight[known][:, own], axis=1))
                weight[:, own] = np.where(np.isnan(weight[:, own]), in_area[:, None], weight[:, own])
        return np.where(np.isnan(weight), self.weight[:, None], weight)

    def in_columns(self, values: np.ndarray, fleets: list[str], fill: float) -> np.ndarray:
        """An array by step and by its own fleets, with a column for each of `fleets`. The others hold `fill`."""
        table = np.full((len(values), len(fleets), *values.shape[2:]), fill)
        table[:, [fleets.index(fleet) for fleet in self.fleets]] = values
        return table

    def in_area(self, area: str) -> "Season":
        """The stock of one area, as a season that has the area's name as its label."""
        own = np.array(self.record.areas) == area
        record = self.record.in_area(area)
        catch = self.fleet_catch[:, own]
        weight = self.weight
        if self.unit.kind == "animals":
            shares = catch + ~catch.any(axis=1, keepdims=True)
            weight = np.average(self.fleet_weight[:, own], axis=1, weights=shares)
        return replace(
            self,
            fleets=record.fleets,
            fleet_catch=catch,
            effort=self.effort[:, own],
            cpue=self.cpue[:, own],
            weight=weight,
            record=record,
            label=area,
            index_errors=None if self.index_errors is None else self.index_errors.only(own),
        )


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

    fleet_weight = season.fleet_weight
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
    if season.unit.kind == "animals":
        notices += doubt_weight(season.name, float(np.median(season.weight)))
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
    if record.areas:
        facts += f"; areas {listing(sorted(set(record.areas)))}"
    if len(fleets := sorted(set(record.fleets_without_areas))) > 1:
        facts += f"; fleets {listing(fleets)}"
    return f"{season.label}: {facts}" if season.label else facts


def complete(record: Record, label: str = "", sampled_weight: tuple[np.ndarray, np.ndarray] | None = None) -> Season:
    """The season, with the gaps in its weights and M filled, and its catch in animals.

    A `sampled_weight` takes the place of the record's own. It is the kg by step, and the SD of its log.
    """
    if not record.catch.any():
        raise InputError(f"{record.name}: every catch is 0, so there is no stock to reconstruct. Check the column.")
    notices = list(record.notices)
    notes = list(record.echo[1:])
    weight, weight_log_sd = sampled_weight or (_interpolated(record, record.weight, "mean weight", notices), None)
    as_recorded = Season(
        timeline=record.timeline,
        fleets=record.fleets,
        fleet_catch=record.catch,
        effort=record.effort,
        cpue=record.cpue,
        weight=weight,
        M=_interpolated(record, record.M, "M", notices),
        unit=record.unit,
        by_mass=(),
        name=record.name,
        record=record,
        label=label,
        weight_log_sd=weight_log_sd,
    )
    season = _in_animals(as_recorded, notices, notes)
    notices += _implausible_values(season)
    return replace(season, echo=(record.echo[0], _summary(season), *notes), notices=tuple(notices))
