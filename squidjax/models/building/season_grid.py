"""Seasons as padded arrays by season and step, and the data that every seasonal analysis declares."""

from collections.abc import Sequence

import numpy as np
from jax import Array

from squidjax.inference.kernel import Arrays
from squidjax.inference.model import Variable
from squidjax.io.evidence.kinds import Survey
from squidjax.io.seasons.season import Season
from squidjax.limits import limit
from squidjax.messages import InputError
from squidjax.models.building.builder import ModelBuilder, biomass_unit
from squidjax.models.building.surveys import Frame


def padded_length(steps: int, daily: bool) -> int:
    """Seasons are padded, so that next week's fit reuses this week's compiled code."""
    return max(128, -(-steps // 64) * 64) if daily else -(-steps // 32) * 32


def in_animals(data: Arrays, key: str) -> Array:
    """Catch or CPUE by season, step and fleet. Mass is divided here, so weights have their true effect."""
    return data[key] / data["weight"][..., None] if f"{key}_by_mass" in data else data[key]


class SeasonGrid:
    """Padding has no duration, catch or effort. Quantities by step are reported with the seasons end to end."""

    def __init__(self, seasons: Sequence[Season]) -> None:
        self.seasons, first = seasons, seasons[0]
        self.pooled = len(seasons) > 1
        self.step, self.unit = first.timeline.step, first.unit
        self.fleets = sorted({fleet for season in seasons for fleet in season.fleets})
        lengths = np.array([len(season.catch) for season in seasons])
        limit("seasons", len(seasons), "This analysis", "Pool fewer.")
        limit(
            "grid cells",
            len(seasons) * lengths.max() * len(self.fleets),
            "Seasons by steps by fleets, this analysis",
            "Group the fleets, or use a longer --step.",
        )
        self.real = np.arange(padded_length(lengths.max(), self.step == "day")) < lengths[:, None]
        self.duration = self.grid([season.timeline.duration for season in seasons])
        self.weight = self.grid([season.weight for season in seasons], 1.0)
        self.catch = self.by_fleet("fleet_catch", 0.0)
        self.breaks = tuple(np.cumsum(lengths)[:-1].tolist())

        labels = [season.timeline.labels() for season in seasons]
        x = [season.timeline.axis() for season in seasons]
        if len({label for own in labels for label in own}) < lengths.sum():
            labels = [[f"{season.label},{label}" for label in own] for season, own in zip(seasons, labels, strict=True)]
            x = np.split(np.arange(1.0, lengths.sum() + 1), self.breaks)
        self.labels, self.x = self.grid(labels, ""), np.concatenate(x)

    def grid(self, rows: Sequence[Sequence | np.ndarray], fill: object = 0.0) -> np.ndarray:
        values = np.concatenate(rows)
        out = np.full((*self.real.shape, *values.shape[1:]), fill, dtype=np.result_type(values, np.array(fill)))
        out[self.real] = values
        return out

    def by_fleet(self, attribute: str, fill: float) -> np.ndarray:
        rows = [np.full((len(season.catch), len(self.fleets)), fill) for season in self.seasons]
        for row, season in zip(rows, self.seasons, strict=True):
            row[:, [self.fleets.index(fleet) for fleet in season.fleets]] = getattr(season, attribute)
        return self.grid(rows, fill)

    def fleet_labels(self, mask: np.ndarray) -> np.ndarray:
        """A label for each season, step and fleet in `mask`, and '' for the rest."""
        suffixes = np.array([f",{fleet}" if len(self.fleets) > 1 else "" for fleet in self.fleets])
        return np.where(mask & self.real[..., None], np.char.add(self.labels[..., None], suffixes), "")

    def declare(self, builder: ModelBuilder, caught: np.ndarray) -> None:
        """Declare the steps, weights and catches; those in the mask `caught` have sensitivities."""
        builder.axis("step", self.x, self.labels[self.real].tolist())
        builder.data["duration"] = self.duration
        builder.conditioned_on["total catches"] = float(self.catch.sum())
        builder.data["reported"] = np.resize(np.flatnonzero(self.real), self.real.size)
        if self.weighed:
            builder.datum("weight", self.weight, "kg", np.where(self.unit.kind == "animals", self.labels, ""))
            builder.data["biomass_scale"] = np.array(biomass_unit(self.unit, True)[0])
        self.datum(builder, "catch", self.catch, self.unit.name, caught)

    def datum(self, builder: ModelBuilder, key: str, values: np.ndarray, unit: str, mask: np.ndarray) -> None:
        """Catch or CPUE, as `in_animals` expects it."""
        if key in self.seasons[0].by_mass:
            values, unit = values * self.weight[..., None], "kg" if key == "catch" else unit
            builder.data[f"{key}_by_mass"] = np.array(True)
        builder.datum(key, values, unit, self.fleet_labels(mask))

    @property
    def weighed(self) -> bool:
        return not np.isnan(self.weight).any()

    def biomass(self, about: str, dims: tuple[str, ...]) -> Variable:
        return Variable(about, biomass_unit(self.unit, True)[1], dims, listed=dims == ("season",))

    def times(self, position: np.ndarray) -> np.ndarray:
        """The times of positions, which count steps along the padded seasons."""
        season, within = np.divmod(position, self.real.shape[1])
        timelines = [self.seasons[int(n)].timeline for n in season]
        values = [
            np.interp(at, np.arange(len(own.edges)), own.edges) for own, at in zip(timelines, within, strict=True)
        ]
        return self.seasons[0].timeline.axis(np.array(values))

    def survey_frame(self, stock: np.ndarray) -> Frame:
        """`stock` is a rough size for each season."""

        def position(survey: Survey, timing: np.ndarray) -> np.ndarray:
            if self.pooled and survey.times.calendar != "dated":
                raise InputError(f"With several seasons, {survey.name} needs full dates. Give them as YYYY-MM-DD.")
            found = np.full(len(timing), np.nan)
            for n, season in enumerate(self.seasons):
                within = season.timeline.position(survey.times, survey.name) + timing
                # The season's very end belongs to its last step.
                within = np.where(within <= len(season.catch), np.minimum(within, len(season.catch) - 1e-12), np.nan)
                found = np.fmin(found, n * self.real.shape[1] + within)
            return found

        rough = np.repeat(stock, self.real.shape[1])[:, None]
        return Frame(
            position, self.times, rough, self.weight.reshape(-1, 1) if self.weighed else rough * np.nan, self.unit, True
        )
