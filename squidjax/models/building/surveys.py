"""Declares surveys: their data, their evidence, and the parameters of relative indices."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from squidjax.inference.model import Evidence, Variable
from squidjax.io.evidence.kinds import Survey
from squidjax.messages import InputError, listing, unknown
from squidjax.models.building import default_priors
from squidjax.models.building.builder import ModelBuilder, geometric_mean
from squidjax.models.building.survey_likelihood import ABSOLUTE, INDEX, Component, SeriesOptions, SurveyOptions
from squidjax.models.building.survey_rows import SurveyedStock, usable_rows


def add_surveys(
    builder: ModelBuilder,
    indices: Sequence[Survey],
    estimates: Sequence[Survey],
    stock: SurveyedStock,
    timings: Mapping[str, float],
) -> SurveyOptions:
    """Declare relative `indices` and absolute `estimates`. `timings` override the time of year, by survey name."""
    check_timings(timings, [*indices, *estimates])
    options = SurveyOptions()
    if indices:
        rows = _joined([usable_rows(builder, survey, stock, timings, absolute=False) for survey in indices])
        _add_observations(builder, INDEX, "Survey index", rows, stock)
        options = options._replace(indices=_add_entries(builder, INDEX, rows, stock))
        _add_index_parameters(builder, rows)
    if estimates:
        rows = _joined([usable_rows(builder, survey, stock, timings, absolute=True) for survey in estimates])
        _add_observations(builder, ABSOLUTE, "Absolute estimate", rows, stock)
        options = options._replace(absolute=_add_entries(builder, ABSOLUTE, rows, stock))
    return options


def check_timings(timings: Mapping[str, float], surveys: Sequence[Survey]) -> None:
    names = dict.fromkeys(str(name) for survey in surveys for name in survey.series)
    if timings and not names:
        raise InputError("--timing needs a --survey.")
    for name, timing in timings.items():
        if name not in names:
            raise unknown("survey in --timing", name, names)
        if not 0 <= timing <= 1:
            raise InputError(f"--timing for {name} is {timing}. Give the fraction of the year passed, from 0 to 1.")


def _joined(files: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The rows of several files as one table."""
    rows = pd.concat(files, keys=range(len(files)), names=["file"]).reset_index(level="file")
    in_two_files = rows.groupby("name")["file"].transform("nunique") > 1
    clash = rows["label"].duplicated() | in_two_files
    if clash.any():
        raise InputError(
            f"The observation {rows['label'][clash].iloc[-1]} is given twice, or its survey is in two files. "
            "Remove one, or give the surveys different names in a survey column."
        )
    return rows


def _add_observations(builder: ModelBuilder, kind: str, about: str, rows: pd.DataFrame, stock: SurveyedStock) -> None:
    labels = rows["label"].to_numpy(str)
    unit = listing(rows["unit"].unique(), "or")
    builder.datum(kind, rows["value"], unit, labels)
    builder.datum(f"{kind}_cv", rows["cv"], "", np.where(rows["cv"] > 0, labels, ""))
    builder.data[f"{kind}_scale"] = rows["scale"].to_numpy()
    builder.evidence[kind] = Evidence(
        about,
        unit,
        rows=np.arange(len(rows)),
        labels=labels,
        series=rows["legend"].to_numpy(str),
        x=stock.times(rows["position"].to_numpy()),
    )


def _add_entries(builder: ModelBuilder, kind: str, rows: pd.DataFrame, stock: SurveyedStock) -> SeriesOptions:
    """Declare an entry for each age that each observation covers, as `SurveyRows` describes them."""
    row, age = np.nonzero(np.stack(rows["ages"].to_list()))
    entries = rows.iloc[row]
    cell = entries["step"].to_numpy() * stock.rough_numbers.shape[1] + age
    builder.data[f"{kind}_row"] = row
    builder.data[f"{kind}_cell"] = cell
    builder.data[f"{kind}_timing"] = (entries["position"] - entries["step"]).to_numpy()
    builder.data[f"{kind}_biomass"] = entries["biomass"].to_numpy()

    components = entries["component"].to_numpy()
    has_components = bool((components != Component.TOTAL).any())
    if has_components:
        builder.data[f"{kind}_component"] = components
    exploitable = components == Component.EXPLOITABLE
    if stock.by_age is None or stock.by_age.catch_weight is None or not exploitable.any():
        return SeriesOptions(has_components, catch_weights=False)
    builder.data[f"{kind}_catch_weight"] = np.where(exploitable, stock.by_age.catch_weight.ravel()[cell], np.nan)
    return SeriesOptions(has_components, catch_weights=True)


def _add_index_parameters(builder: ModelBuilder, rows: pd.DataFrame) -> None:
    builder.data["survey_series"], series = rows["series"].factorize()
    builder.data["survey_name"], names = rows["name"].factorize()
    builder.axis("series", series.to_numpy(str))
    builder.axis("survey_name", names.to_numpy(str))
    guesses = (rows["value"] / rows["rough"]).groupby(rows["series"]).agg(geometric_mean)
    builder.parameter(
        Variable("Survey catchability", "index per unit of stock", ("series",)),
        *(default_priors.catchability("q_survey", guesses[name], name) for name in series),
    )
    builder.parameter(
        Variable("Survey scatter, beyond any stated CV", "SD of log", ("survey_name",)),
        *(default_priors.scatter("sigma_survey", name) for name in names),
    )
