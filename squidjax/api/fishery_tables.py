"""Reads the tables of a depletion or migration analysis: its catches, and any logbook, saved index and samples."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from squidjax.api.fitted import as_fit
from squidjax.api.logbooks import headings
from squidjax.api.options import Options, refuse_unused, several, surveys_and_assumptions
from squidjax.io.catches import Origin, alike, read_all
from squidjax.io.seasons.season import Record, Season
from squidjax.io.seasons.weight_samples import WeightSamples, read_weight_samples
from squidjax.io.tables.grid import Source
from squidjax.io.tables.table import ReadOptions
from squidjax.io.units import words
from squidjax.messages import InputError, listing
from squidjax.models.fishery.preparation import Covariate, Preparation, with_logbook_of
from squidjax.models.standardisation.options import (
    POWER_OF_EFFORT,
    Standardisation,
    refuse_repeats,
    refuse_useless_terms,
)
from squidjax.models.standardisation.spec import StandardisationSpec


class RawData(NamedTuple):
    """The arguments that say how to get from raw data to a season. `depletion` describes them."""

    standardise: bool = False
    factor: str | Sequence[str] = ()
    index: Any = None
    covariate: str | Sequence[str] = ()
    samples: "Source | None" = None
    length_weight: Sequence[float] | None = None

    def refuse(self, what: str, options: Options) -> None:
        """For an analysis that takes none of them, and no areas."""
        refuse_unused(
            what,
            standardise=self.standardise,
            factor=bool(headings(self.factor)),
            index=self.index is not None,
            covariate=bool(headings(self.covariate)),
            samples=self.samples is not None,
            length_weight=self.length_weight is not None,
            **{"column area": "area" in (options.get("columns") or {})},
        )


def saved_index(index: Any) -> StandardisationSpec:
    fit = as_fit(index)
    if not isinstance(fit._spec, StandardisationSpec):
        raise InputError(f"--index takes a fit that standardise saved, and this is a {fit.model.description.name}.")
    if not fit.converged:
        raise InputError("The fit in --index is not to be trusted, so it cannot be used. Correct that fit first.")
    return fit._spec


def samples_in(source: "Source | None", reading: ReadOptions, length_weight: Any) -> WeightSamples | None:
    if source is None:
        if length_weight is not None:
            raise InputError("--length-weight is for the lengths in --samples. Add that, or leave it out.")
        return None
    try:
        relation = None if length_weight is None else [float(value) for value in length_weight]
    except (TypeError, ValueError):
        raise InputError("length_weight takes two numbers, as in (0.15, 2.25).") from None
    return read_weight_samples(source, reading, relation)


def season_maker(preparation: Preparation, index: StandardisationSpec | None) -> Callable[[Record, str], Season]:
    """What makes a season of a record and its label. Any saved `index` gives the record its logbook."""

    def season(record: Record, label: str) -> Season:
        return preparation.season(record if index is None else with_logbook_of(index.record, record), label)

    return season


def check_index(index: StandardisationSpec, step: str | None, covariates: tuple[str, ...]) -> None:
    if step != index.time_step:
        raise InputError(
            f"The index is by {index.time_step or 'an unknown step'}, and this analysis is by "
            f"{step or 'an unknown step'}. Give both the same --step."
        )
    in_index = set(map(words, index.options.headings))
    if twice := [f"'{heading}'" for heading in covariates if words(heading) in in_index]:
        raise InputError(f"The index already allows for {listing(twice)}. Leave that --covariate out.")


def _standardisation(raw: RawData, fields: dict[str, Any], frees_alpha: bool, uses_priors: bool) -> Standardisation:
    """What the user says of the power of effort is for the rows, so it is taken out of the `fields`."""
    of_rows: dict[str, Any] = {
        kind: {POWER_OF_EFFORT: fields[kind].pop(POWER_OF_EFFORT)} if POWER_OF_EFFORT in fields[kind] else {}
        for kind in ("fix", "priors")
    }
    free = (POWER_OF_EFFORT,) if frees_alpha else ()
    return Standardisation(factors=headings(raw.factor), free=free, uses_priors=uses_priors, **of_rows)


def fishery_fields(
    catches: Any,
    period: tuple[Any, Any],
    options: Options,
    reading: ReadOptions,
    raw: RawData,
    *,
    uses_priors: bool,
    frees_alpha: bool = False,
) -> dict[str, Any]:
    """The catches, surveys and assumptions, as fields of a `FisherySpec`. `period` is the start and the end."""
    covariates = headings(raw.covariate)
    refuse_repeats(headings(raw.factor) + covariates)
    if headings(raw.factor) and not raw.standardise:
        raise InputError("--factor is a term of the standardisation. Add --standardise, or leave it out.")
    fields = surveys_and_assumptions(options, reading)
    preparation = Preparation(samples=samples_in(raw.samples, reading, raw.length_weight))
    index = None
    if raw.index is not None:
        if raw.standardise:
            raise InputError("--index and --standardise each give the CPUE. Choose one.")
        if frees_alpha or POWER_OF_EFFORT in fields["fix"] | fields["priors"]:
            raise InputError("With --index, the power of effort belongs to the index. Give it to squidjax standardise.")
        index = saved_index(raw.index)
        preparation = replace(preparation, standardisation=index.options, from_saved_index=True)
        reading = replace(reading, step=reading.step or index.time_step)
    elif raw.standardise:
        preparation = replace(preparation, standardisation=_standardisation(raw, fields, frees_alpha, uses_priors))

    sources = several(catches)
    labelled = read_all(sources, reading, *period, preparation.wanted(covariates))
    records = [record for record, _ in labelled]
    for record in records:
        if record.logbook is not None:
            refuse_useless_terms(record.logbook, record.name)
        if index is not None:
            check_index(index, record.timeline.step, covariates)
    preparation = replace(preparation, covariates=tuple(Covariate.of(heading, records) for heading in covariates))
    season = season_maker(preparation, index)
    return fields | {
        "seasons": alike([season(record, label) for record, label in labelled]),
        "origin": Origin.of(sources, reading, period[0]),
        "preparation": preparation,
    }
