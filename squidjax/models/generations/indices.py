"""The surveys and the CPUE of annual stocks, as series over the years of the catch."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from squidjax.io.evidence.kinds import Survey
from squidjax.io.time.dates import as_dates
from squidjax.io.years.yearly import YearlyCatch
from squidjax.messages import InputError, count
from squidjax.models.building.builder import ModelBuilder

CPUE = "CPUE"
_MID_YEAR = 0.5


class Series(NamedTuple):
    """One survey of one stock. The arrays are by year, and `value` is NaN where there is no observation.

    `per_animal` is one unit of the stock in the unit of `value`, apart from any q.
    """

    name: str
    stock: int
    value: np.ndarray
    cv: np.ndarray
    timing: np.ndarray
    per_animal: np.ndarray
    absolute: bool = False


def survey_years(survey: Survey) -> np.ndarray:
    if survey.times.calendar == "dated":
        return as_dates(survey.times.values).astype("datetime64[Y]").astype(int) + 1970
    if survey.times.calendar != "counted" or survey.times.step not in (None, "year") or (survey.times.values % 1).any():
        raise InputError(f"{survey.name}: the catches are yearly, so give each row a year, and any timing within it.")
    return survey.times.values.astype(int)


def _per_animal(survey: Survey, catch: YearlyCatch, stock: int, absolute: bool) -> np.ndarray:
    ones = np.ones(len(catch.years))
    if not absolute:
        return catch.weight[stock] if survey.biomass and catch.has_weights else ones
    if survey.unit.kind == "animals" and catch.counts_animals:
        return ones / survey.unit.size
    if survey.unit.kind == "mass" and (catch.has_weights or catch.unit.kind == "mass"):
        return (catch.weight[stock] if catch.has_weights else ones * catch.unit.size) / survey.unit.size
    raise InputError(
        f"{survey.name} is in {survey.unit.name}, which cannot be compared with a stock in {catch.stock_unit}. State "
        "the units with --unit, as in absolute.index=t, or add mean weights to the catches."
    )


def _of_survey(
    builder: ModelBuilder, survey: Survey, catch: YearlyCatch, stock: int, timings: Mapping[str, float], absolute: bool
) -> Iterator[Series]:
    if not np.isnan(survey.age).all():
        raise InputError(f"{survey.name} has ages, but an annual species has one. Remove the age column.")
    builder.echo += [line for line in survey.echo if line not in builder.echo]
    builder.notices += [notice for notice in survey.notices if notice not in builder.notices]
    at = survey_years(survey) - catch.years[0]
    inside = (at >= 0) & (at < len(catch.years))
    usual_timing = 1.0 if survey.part == "spawning" else 0.0
    for name in dict.fromkeys(survey.series.tolist()):
        own = (survey.series == name) & ~np.isnan(survey.value)
        if outside := int((own & ~inside).sum()):
            finding = f"{survey.name}: left out {count(outside, 'row')} of {name} from outside the years of the catch."
            builder.warn("evidence_left_out", finding, "To use a later year, give it a row with an empty catch.")
        if zeros := int((own & inside & (survey.value == 0)).sum()):
            builder.warn("evidence_left_out", f"{survey.name}: left out {count(zeros, 'row')} of {name} that are 0.")
        own &= inside & (survey.value > 0)
        years, repeats = np.unique(at[own], return_counts=True)
        if (repeats > 1).any():
            raise InputError(
                f"{survey.name}: {name} has more than one row for {catch.years[years[repeats > 1][0]]}. Give one, or "
                "give the surveys different names in a survey column."
            )
        value, cv, timing = np.full((3, len(catch.years)), np.nan)
        value[at[own]], cv[at[own]], timing[at[own]] = survey.value[own], survey.cv[own], survey.timing[own]
        timing = np.full(len(timing), timings[name]) if name in timings else np.nan_to_num(timing, nan=usual_timing)
        if own.any():
            per_animal = _per_animal(survey, catch, stock, absolute)
            yield Series(name, stock, value, np.nan_to_num(cv), timing, per_animal, absolute)


def _of_cpue(catch: YearlyCatch, at: float) -> Iterator[Series]:
    for stock, cpue in enumerate(catch.cpue):
        if (cpue > 0).any():
            per_animal = catch.weight[stock] if catch.cpue_is_by_mass and catch.has_weights else np.ones(len(cpue))
            timing = np.full(len(cpue), at)
            yield Series(CPUE, stock, np.where(cpue > 0, cpue, np.nan), np.zeros(len(cpue)), timing, per_animal)


def all_series(
    builder: ModelBuilder,
    catch: YearlyCatch,
    surveys: Mapping[str, tuple[Survey, ...]],
    absolute: Mapping[str, tuple[Survey, ...]],
    timings: Mapping[str, float],
) -> list[Series]:
    """The relative ones come first. A survey that covers several stocks has a series for each, named 'SURVEY,STOCK'."""
    found = list(_of_cpue(catch, timings.get(CPUE, _MID_YEAR)))
    for is_absolute, by_stock in ((False, surveys), (True, absolute)):
        for stock, own in by_stock.items():
            for survey in own:
                found += _of_survey(builder, survey, catch, catch.stocks.index(stock), timings, is_absolute)
    keys = [(series.name, series.stock) for series in found]
    if twice := [name for name, stock in keys if keys.count((name, stock)) > 1]:
        raise InputError(f"The survey {twice[0]} is given twice. Give the surveys different names in a survey column.")
    names = [series.name for series in found]
    return [
        series._replace(name=f"{series.name},{catch.stocks[series.stock]}") if names.count(series.name) > 1 else series
        for series in found
    ]
