"""Declares the evidence for a VPA of catch at age: surveys, and yearly effort."""

from functools import partial

import numpy as np

from squidjax.inference.model import Evidence, Variable
from squidjax.io.at_age.catch_at_age import CatchAtAge
from squidjax.io.evidence.kinds import Survey, YearlyEffort
from squidjax.io.time.dates import as_dates
from squidjax.io.units import STEP_DAYS
from squidjax.messages import InputError, count
from squidjax.models.building import default_priors
from squidjax.models.building.builder import ModelBuilder, geometric_mean
from squidjax.models.building.survey_rows import JUST_BEFORE, AgeStructure, SurveyedStock
from squidjax.models.cohort.at_age_kernel import EFFORT
from squidjax.models.cohort.selectivity import TYPICAL_F, plus_column

_EPOCH = 1970  # NumPy counts dates from the start of this year


def _survey_positions(years: np.ndarray, survey: Survey, timing: np.ndarray) -> np.ndarray:
    """The time of each row, in years from the start of the catches. NaN outside them."""
    times = survey.times
    if times.calendar == "yearless":
        raise InputError(f"{survey.name} has dates with no year. Add the year.")
    year = times.values
    if times.calendar == "dated":
        new_year = as_dates(times.values).astype("datetime64[Y]")
        year = new_year.astype(float) + _EPOCH
        timing = (times.values - new_year.astype("datetime64[D]").astype(float)) / STEP_DAYS["year"]
    within_catches = (year >= years[0]) & (year < years[-1] + 1)
    # The end of a year stays in that year, and with its ages.
    return np.where(within_catches, year - years[0] + np.minimum(timing, 1 - JUST_BEFORE), np.nan)


def _has_mean_f(stock: CatchAtAge, in_mean: np.ndarray) -> np.ndarray:
    """By year, whether any of the ages of the mean F was caught."""
    return stock.catch[:, in_mean].sum(axis=1) > 0


def surveyed_stock(stock: CatchAtAge, rough_numbers: np.ndarray, in_mean: np.ndarray) -> SurveyedStock:
    """The stock as surveys see it. `in_mean` marks the ages of the mean F."""
    by_age = AgeStructure(
        ages=stock.ages,
        plus_group=stock.plus_group,
        plus_column=plus_column(stock),
        mature=stock.mature,
        fished=_has_mean_f(stock, in_mean),
        catch_weight=stock.catch_weight,
    )
    return SurveyedStock(
        positions=partial(_survey_positions, stock.years),
        times=lambda positions: stock.years[0] + positions,
        rough_numbers=rough_numbers,
        weight=stock.weight,
        unit=stock.unit,
        weight_in_kg=stock.weight_in_kg,
        by_age=by_age,
    )


def add_effort(builder: ModelBuilder, effort: YearlyEffort, stock: CatchAtAge, in_mean: np.ndarray) -> None:
    """Declare yearly effort as an index of the mean F over the ages `in_mean`."""
    builder.echo += effort.echo
    builder.notices += effort.notices
    used = np.isin(effort.years, stock.years[_has_mean_f(stock, in_mean)]) & (effort.effort > 0)
    if not used.any():
        raise InputError(f"{effort.name} has no effort in the catches' years, {stock.years[0]} to {stock.years[-1]}.")
    left_out = int((~used & ~np.isnan(effort.effort)).sum())
    if left_out:
        finding = f"{effort.name}: left out {count(left_out, 'year')} with no catch or no effort."
        builder.warn("evidence_left_out", finding)

    years = effort.years[used]
    values = effort.effort[used]
    builder.datum("effort", values, "as in the file", years)
    builder.data["effort_year"] = years - stock.years[0]
    builder.evidence[EFFORT] = Evidence(
        "Effort",
        "as in the file",
        rows=np.arange(len(years)),
        labels=years.astype(str),
        series=np.full(len(years), "Effort, against mean F / q"),
        x=years,
    )
    q = default_priors.catchability("q", TYPICAL_F / geometric_mean(values))
    builder.parameter(Variable("Mean F per unit of effort", "per unit of effort"), q)
    builder.parameter(Variable("Scatter of effort about mean F", "SD of log"), default_priors.scatter("sigma"))
