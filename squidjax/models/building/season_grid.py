"""Seasons as padded arrays by season and step, and the data that every seasonal analysis declares and reads."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Array, Float, Int

from squidjax.inference.model import Variable
from squidjax.io.evidence.kinds import Survey
from squidjax.io.seasons.season import Season
from squidjax.limits import limit
from squidjax.messages import InputError
from squidjax.models.building.builder import ModelBuilder, biomass_unit
from squidjax.models.building.reading import Reader
from squidjax.models.building.survey_rows import JUST_BEFORE, SurveyedStock

_BLOCK = 32  # steps
_DAILY_BLOCK = 64
_SHORTEST_DAILY = 128


def padded_length(steps: int, daily: bool) -> int:
    """Seasons are padded, so that next week's fit reuses this week's compiled code."""
    if daily:
        return max(_SHORTEST_DAILY, math.ceil(steps / _DAILY_BLOCK) * _DAILY_BLOCK)
    return math.ceil(steps / _BLOCK) * _BLOCK


def fleets_of(seasons: Iterable[Season]) -> list[str]:
    """Every fleet that fishes in any of the seasons, in the order of the columns of all arrays by fleet."""
    return sorted({fleet for season in seasons for fleet in season.fleets})


class GridOptions(NamedTuple):
    """Whether there are mean weights, whether catch and CPUE came by mass, and whether samples gave the weights."""

    weighed: bool
    catch_by_mass: bool
    cpue_by_mass: bool
    sampled_weights: bool = False


class Weights(NamedTuple):
    """The mean weights in kg, the factor from numbers times weight to the reported biomass, and any SD of their log."""

    mean: Float[Array, "season step"]
    biomass_scale: Float[Array, ""]
    log_sd: Float[Array, "season step"] | None


class GridData(NamedTuple):
    """The seasons in a kernel.

    Attributes:
        duration: The length of each step. It is 0 in the padding.
        reported: The flat positions of the steps that are not padding, repeated to fill the padded length. Areas
            each have a row of these.
        catch: In the unit of the stock, which is animals wherever there are mean weights.
        weights: None if the seasons have no mean weights.
    """

    duration: Float[Array, "season step"]
    reported: Int[Array, "*area cell"]
    catch: Float[Array, "season step fleet"]
    weights: Weights | None


def read_in_animals(data: Reader, key: str, weights: Weights | None, *, by_mass: bool) -> Array:
    """Catch or CPUE. Mass is divided by mean weight inside the kernel, so that weights have their true sensitivity."""
    if not by_mass:
        return data.take(key)
    assert weights is not None
    return data.take(key) / weights.mean[..., None]


def read_grid(data: Reader, options: GridOptions) -> GridData:
    weights = None
    if options.weighed:
        log_sd = data.take_if(options.sampled_weights, "weight_log_sd")
        weights = Weights(data.take("weight"), data.take("biomass_scale"), log_sd)
    catch = read_in_animals(data, "catch", weights, by_mass=options.catch_by_mass)
    return GridData(data.take("duration"), data.take("reported"), catch, weights)


class SeasonGrid:
    """One or more seasons, padded to one length. Padding has no duration, catch or effort.

    Quantities by step are reported with the seasons end to end. The areas of one season can take the place of seasons,
    and are reported side by side.

    Attributes:
        seasons: The seasons, in the order of the first axis.
        by_area: Whether they are areas.
        pooled: Whether they are areas, or there are several.
        step: The unit of time, such as 'week'. None if it is unknown.
        unit: The unit of the catch and the stock.
        fleets: The names along the last axis.
        real: By season and step, whether the step is data rather than padding.
        duration: By season and step.
        weight: By season and step, the mean weight. NaN if it is unknown.
        catch: By season, step and fleet.
        effort: Likewise, as the file gave it.
        cpue: Likewise. NaN if the file gave none.
        breaks: Where each later season begins, with the seasons end to end.
        labels: By season and step, the name of the step.
        x: The time of each real step, with the seasons end to end.
    """

    def __init__(self, seasons: Sequence[Season], *, by_area: bool = False) -> None:
        self.seasons = seasons
        self.by_area = by_area
        self.pooled = by_area or len(seasons) > 1
        self.step = seasons[0].timeline.step
        self.unit = seasons[0].unit
        self.fleets = fleets_of(seasons)
        lengths = np.array([len(season.catch) for season in seasons])
        limit("areas" if by_area else "seasons", len(seasons), "This analysis", "Pool fewer.")
        limit(
            "grid cells",
            len(seasons) * lengths.max() * len(self.fleets),
            "Seasons by steps by fleets, this analysis",
            "Group the fleets, or use a longer --step.",
        )
        self.real = np.arange(padded_length(lengths.max(), self.step == "day")) < lengths[:, None]
        self.duration = self.padded([season.timeline.duration for season in seasons])
        self.weight = self.padded([season.weight for season in seasons], 1.0)
        self.catch = self.by_fleet([season.fleet_catch for season in seasons], 0.0)
        self.effort = self.by_fleet([season.effort for season in seasons], 0.0)
        self.cpue = self.by_fleet([season.cpue for season in seasons], np.nan)
        self.breaks = tuple(np.cumsum(lengths)[:-1].tolist())
        self.labels, self.x = self._labels_and_times()

    def _labels_and_times(self) -> tuple[np.ndarray, np.ndarray]:
        """Where steps of different seasons share a name, the names get the season's label and the steps are counted."""
        labels = [season.timeline.labels() for season in self.seasons]
        steps = self.real.sum()
        times = np.concatenate([season.timeline.axis() for season in self.seasons])
        if len(set().union(*labels)) == steps and not self.by_area:
            return self.padded(labels, ""), times
        labels = [[f"{season.label},{label}" for label in season.timeline.labels()] for season in self.seasons]
        return self.padded(labels, ""), times if self.by_area else np.arange(1.0, steps + 1)

    def padded(self, by_season: Sequence[Sequence | np.ndarray], fill: object = 0.0) -> np.ndarray:
        """One array by season and step, from the values of each season."""
        values = np.concatenate(by_season)
        padded = np.full((*self.real.shape, *values.shape[1:]), fill, dtype=np.result_type(values, np.array(fill)))
        padded[self.real] = values
        return padded

    def by_fleet(self, by_season: Sequence[np.ndarray], fill: float) -> np.ndarray:
        """As `padded`, with a column of `fill` for a fleet that is absent from a season."""
        pairs = zip(self.seasons, by_season, strict=True)
        tables = [season.in_columns(values, self.fleets, fill) for season, values in pairs]
        return self.padded(tables, fill)

    def covariate(self, heading: str) -> np.ndarray:
        """By season, step and fleet. It is NaN where it is unknown."""
        return self.by_fleet([season.record.covariate(heading) for season in self.seasons], np.nan)

    @property
    def step_dims(self) -> tuple[str, ...]:
        """The dimensions of a quantity by step."""
        return ("area", "step") if self.by_area else ("step",)

    def fleet_labels(self, mask: np.ndarray) -> np.ndarray:
        """A label for each season, step and fleet in `mask`, and '' for the rest."""
        suffixes = np.array([f",{fleet}" for fleet in self.fleets] if len(self.fleets) > 1 else [""])
        return np.where(mask & self.real[..., None], np.char.add(self.labels[..., None], suffixes), "")

    @property
    def options(self) -> GridOptions:
        by_mass = self.seasons[0].by_mass
        weighed = not np.isnan(self.weight).any()
        sampled = self.seasons[0].weight_log_sd is not None
        return GridOptions(weighed, "catch" in by_mass, "cpue" in by_mass, sampled)

    def _declare_steps(self, builder: ModelBuilder) -> None:
        if self.by_area:
            builder.axis("step", self.seasons[0].timeline.axis(), self.seasons[0].timeline.labels())
            builder.data["reported"] = np.arange(self.real.size).reshape(self.real.shape)
        else:
            builder.axis("step", self.x, self.labels[self.real].tolist())
            builder.data["reported"] = np.resize(np.flatnonzero(self.real), self.real.size)

    def declare(self, builder: ModelBuilder, sensitive: np.ndarray) -> None:
        """Declare what `read_grid` reads. The catches in the mask `sensitive` get sensitivities."""
        self._declare_steps(builder)
        builder.data["duration"] = self.duration
        builder.conditioned_on["total catches"] = float(self.catch.sum())
        if self.options.weighed:
            builder.datum("weight", self.weight, "kg", np.where(self.unit.kind == "animals", self.labels, ""))
            scale, _ = biomass_unit(self.unit, weight_in_kg=True)
            builder.data["biomass_scale"] = np.array(scale)
        if self.options.sampled_weights:
            log_sds = [season.weight_log_sd for season in self.seasons if season.weight_log_sd is not None]
            builder.data["weight_log_sd"] = self.padded(log_sds)
            builder.mark_as_estimate("weight", "smoothed weight")
        by_mass = self.options.catch_by_mass
        catch = self._as_in_the_file(self.catch, by_mass=by_mass)
        builder.datum("catch", catch, "kg" if by_mass else self.unit.name, self.fleet_labels(sensitive))

    def declare_cpue(self, builder: ModelBuilder, used: np.ndarray) -> None:
        """Declare the file's CPUE in the mask `used`, as `read_in_animals` expects it."""
        cpue = np.where(used, self.cpue, 1.0)
        cpue = self._as_in_the_file(cpue, by_mass=self.options.cpue_by_mass)
        builder.datum("cpue", cpue, "as in the file", self.fleet_labels(used))

    def _as_in_the_file(self, values: np.ndarray, *, by_mass: bool) -> np.ndarray:
        """Values that the file gave by mass go back to mass."""
        return values * self.weight[..., None] if by_mass else values

    def biomass(self, about: str, dims: tuple[str, ...]) -> Variable:
        _, unit = biomass_unit(self.unit, weight_in_kg=True)
        return Variable(about, unit, dims, listed=dims in (("season",), ("area",)))

    def times(self, positions: np.ndarray) -> np.ndarray:
        """The times of positions, which count steps along the padded seasons."""
        times = []
        for season, step in zip(*np.divmod(positions, self.real.shape[1]), strict=True):
            edges = self.seasons[int(season)].timeline.edges
            times.append(np.interp(step, np.arange(len(edges)), edges))
        return self.seasons[0].timeline.axis(np.array(times))

    def _survey_positions(self, survey: Survey, timing: np.ndarray) -> np.ndarray:
        if self.pooled and survey.times.calendar != "dated":
            raise InputError(f"With several seasons, {survey.name} needs full dates. Give them as YYYY-MM-DD.")
        positions = np.full(len(timing), np.nan)
        for index, season in enumerate(self.seasons):
            steps = len(season.catch)
            within = season.timeline.position(survey.times, survey.name) + timing
            # The season's very end belongs to its last step.
            within = np.where(within <= steps, np.minimum(within, steps - JUST_BEFORE), np.nan)
            positions = np.fmin(positions, index * self.real.shape[1] + within)
        return positions

    def surveyed_stock(self, rough_sizes: np.ndarray) -> SurveyedStock:
        """The stock as surveys see it, given a rough size for each season. They see the total of any areas."""
        if self.by_area:
            return SeasonGrid(self.seasons[:1]).surveyed_stock(rough_sizes.sum(keepdims=True))
        rough_numbers = np.repeat(rough_sizes, self.real.shape[1])[:, None]
        weight = self.weight.reshape(-1, 1) if self.options.weighed else np.full(rough_numbers.shape, np.nan)
        return SurveyedStock(
            positions=self._survey_positions,
            times=self.times,
            rough_numbers=rough_numbers,
            weight=weight,
            unit=self.unit,
            weight_in_kg=True,
        )
