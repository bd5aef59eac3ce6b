"""What is done to a record before a stock model sees it. It is done again for each peel, replay and update."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from squidjax.io.seasons.logbook import Logbook, Names, Wanted
from squidjax.io.seasons.season import Record, Season, complete
from squidjax.io.seasons.spelling import spelt_as_in
from squidjax.io.seasons.weight_samples import WeightSamples
from squidjax.messages import InputError, Notice, count, listing, number
from squidjax.models.fishery.growth import GrowthCurve, days_at_edges
from squidjax.models.standardisation.index import Index
from squidjax.models.standardisation.options import Standardisation

_DISAGREEMENT = 1.5  # a factor between the samples and the mean weights of the catches' own table
_LONG_GAP_DAYS = 30


@dataclass(frozen=True)
class Covariate:
    """A covariate of catchability. Its numbers are set by the first fit, so that q keeps its meaning afterwards.

    Attributes:
        heading: The user's name for it.
        centre: The value at which q is stated.
        spread: Its SD between steps, which scales the default prior of its effect.
    """

    heading: str
    centre: float
    spread: float

    @classmethod
    def of(cls, heading: str, records: Sequence[Record]) -> "Covariate":
        values = np.concatenate([record.covariate(heading)[record.catch > 0] for record in records])
        values = values[~np.isnan(values)]
        if not len(values) or np.ptp(values) <= 1e-9 * np.abs(values).max():
            raise InputError(
                f"'{heading}' is the same in every step that was fished, so its effect cannot be told from q. Leave "
                "it out."
            )
        return cls(heading, float(values.mean()), float(values.std()))


@dataclass(frozen=True)
class Preparation:
    """The names of the fields are part of the stored format.

    Attributes:
        standardisation: How the logbook of each record is standardised, if it is.
        from_saved_index: Whether that logbook came from a saved index, and not from the table of catches.
        covariates: Those of catchability.
        samples: The source of the mean weights, if that is not the table of catches.
    """

    standardisation: Standardisation | None = None
    from_saved_index: bool = False
    covariates: tuple[Covariate, ...] = ()
    samples: WeightSamples | None = None

    @property
    def headings(self) -> tuple[str, ...]:
        return tuple(covariate.heading for covariate in self.covariates)

    def wanted(self, headings: tuple[str, ...]) -> Wanted:
        """What to read from the table of catches, if its covariates have these `headings`."""
        if self.standardisation is None or self.from_saved_index:
            return Wanted(covariates=headings)
        return self.standardisation.wanted._replace(covariates=headings)

    def _index(self, record: Record) -> Index:
        assert self.standardisation is not None
        return Index(record, self.standardisation, () if self.from_saved_index else self.headings)

    def season(self, record: Record, label: str) -> Season:
        season = complete(record, label) if self.samples is None else _weighed(record, label, self.samples)
        return season if self.standardisation is None else self._index(record).applied_to(season)

    def later_effort(self, known: Season, whole: Season) -> np.ndarray:
        """The standardised effort of the `whole` season, by what its `known` part says of the vessels and terms."""
        return self._index(known.record).effort_in(whole.record, known.effort)


def _doubts_of_samples(record: Record, name: str, curve: GrowthCurve, kg: np.ndarray) -> list[Notice]:
    notices = []
    known = ~np.isnan(record.weight)
    ratio = float(np.median(kg[known] / record.weight[known])) if known.any() else 1.0
    if not 1 / _DISAGREEMENT < ratio < _DISAGREEMENT:
        finding = (
            f"The mean weights from {name} are {number(ratio, 2)} times those in {record.name}, which they replace."
        )
        notices.append(Notice("units_in_doubt", finding, "Check the units of both, and any --length-weight."))
    fished_days = days_at_edges(record.timeline)[:-1][record.catch.any(axis=1)]
    gap = np.abs(fished_days[:, None] - curve.days).min(axis=1).max(initial=0)
    if gap > _LONG_GAP_DAYS:
        finding = f"Some catch is {gap:.0f} days from the nearest sample in {name}, so its mean weight is a guess."
        notices.append(Notice("interpolated", finding, "The intervals of the stock do not allow for that."))
    return notices


def _weighed(record: Record, label: str, samples: WeightSamples) -> Season:
    """The season, with the smoothed mean weight of the samples at the middle of each step."""
    curve = GrowthCurve(samples, record.timeline)
    edges = days_at_edges(record.timeline)
    kg, log_sd = curve.at((edges[:-1] + edges[1:]) / 2)
    season = complete(record, label, (kg, log_sd))
    summary = (
        f"mean weight is smoothed from the {count(len(curve.days), 'sample')} within {record.timeline.span()}: "
        f"{number(1e3 * kg[0])} g at first, and {number(1e3 * kg[-1])} g at the end"
    )
    return replace(
        season,
        echo=(*season.echo, *samples.echo, summary),
        notices=(*season.notices, *samples.notices, *_doubts_of_samples(record, samples.name, curve, kg)),
    )


def _series_as_in(record: Record, logbook: Logbook, name: str) -> Logbook:
    series = logbook.series
    if len(series.levels) == len(record.fleets) == 1:
        return replace(logbook, series=Names(series.codes, record.fleets))
    if not set(series.levels) <= set(record.fleets):
        in_index, in_table = (listing(own or "all" for own in names) for names in (series.levels, record.fleets))
        raise InputError(
            f"The index of {name} is for {in_index}, and {record.name} has {in_table}. Give both the same columns of "
            "fleet and area."
        )
    return logbook


def with_logbook_of(index: Record, record: Record) -> Record:
    """The `record` of the catches, with those rows of a saved index that fall within it, in its own unit of catch."""
    index = spelt_as_in(index, [record])
    assert index.logbook is not None
    if index.timeline.calendar != record.timeline.calendar:
        raise InputError(f"The index and {record.name} write their times in different ways. Make them alike.")
    if {index.unit.kind, record.unit.kind} == {"mass", "animals"}:
        raise InputError(
            f"The index is of a catch in {index.unit.name}, and {record.name} is in {record.unit.name}. Give both by "
            "weight, or both in numbers."
        )
    logbook = replace(index.logbook, time=record.timeline.aligned(index.logbook.time)).within(record.timeline)
    if not len(logbook):
        raise InputError(
            f"The index covers {index.timeline.span()}, and {record.name} covers {record.timeline.span()}. Give the "
            "index of this season."
        )
    if index.unit.kind == record.unit.kind != "other":
        logbook = replace(logbook, catch=logbook.catch * index.unit.size / record.unit.size)
    return replace(record, logbook=_series_as_in(record, logbook, index.name))
