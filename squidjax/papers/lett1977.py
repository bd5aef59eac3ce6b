"""Lett (1977): cohort analysis of southern Gulf of St. Lawrence cod."""

import jax
import numpy as np
import pandas as pd
from scipy.special import stdtrit

from squidjax.dynamics import age_vpa, cod_equilibrium
from squidjax.io.forward_inputs import Inputs
from squidjax.models.curves.gm_regression import FunctionalParameters, geometric_mean_line, prediction_half_width
from squidjax.papers import table, with_name
from squidjax.papers.comparison import Cells, Comparison, cell_names, compare

_FIRST_YEAR = 1950
_LAST_YEAR = 1976
_YOUNGEST_AGE = 3
_OLDEST_AGE = 15
_CREEP = 0.0313  # per year
_SURVEY_SLOPE = 24081.79  # this and the intercept are printed in eq. 4
_SURVEY_INTERCEPT = 15618.15


def lett_cod() -> pd.DataFrame:
    """The catch of cod at ages 3 to 15 in 1950-76, with the F that Lett (1977) assumed, for `squidjax.cohort`.

    Returns:
        One row for each `year` and `age`, with `catch_thousands`. `F_oldest` is Lett's F at age 15. `selectivity` is
        his F in 1976 divided by its largest value, so his own run has `F_terminal` = 1.7.

    Example:
        >>> from squidjax import datasets
        >>> catches = datasets.lett_cod()
        >>> catches["year"].nunique(), catches["age"].nunique()
        (27, 13)
    """
    catches = table("lett1977_catch_at_age").drop(columns="printed")
    F = catches.merge(table("lett1977_f_at_age"), on=["year", "age"])["f_per_year"]
    F_last = F.where(catches["year"] == _LAST_YEAR)
    F_oldest = F.where(catches["age"] == _OLDEST_AGE)
    return with_name(catches.assign(F_oldest=F_oldest, selectivity=F_last / F_last.max()), "Lett's cod")


def lett_cod_effort() -> pd.DataFrame:
    """Standardised effort on cod in 1950-75 (Lett 1977). It appears to include his efficiency creep already.

    Returns:
        One row for each `year`, with `effort_trips`, for the `effort` argument of `squidjax.cohort`.

    Example:
        >>> from squidjax import datasets
        >>> datasets.lett_cod_effort().iloc[0].tolist()
        [1950, 3289]
    """
    return with_name(table("lett1977_effort")[["year", "effort_trips"]], "Lett's effort")


def lett_cod_survey() -> pd.DataFrame:
    """The survey of juvenile cod (Lett 1977), for the `survey` argument of `squidjax.cohort`.

    As in the paper, each index at age 2 is set against its year class at age 3. The 1974 year class is left out,
    because it reaches age 3 after the last catch.

    Returns:
        One row for each year class, with `survey`, `year`, `age`, `timing` and `index`.

    Example:
        >>> from squidjax import datasets
        >>> years = datasets.lett_cod_survey()["year"]
        >>> int(years.min()), int(years.max())
        (1960, 1976)
    """
    rows = pd.concat([table("lett1977_juvenile_survey"), table("lett1977_year_class_predictions")], ignore_index=True)
    survey = pd.DataFrame(
        {
            "survey": "juvenile",
            "year": rows["year_class"] + _YOUNGEST_AGE,
            "age": _YOUNGEST_AGE,
            "timing": 0,
            "index": rows["cpue_age2_index"],
        }
    )
    return with_name(survey[survey["year"] <= _LAST_YEAR], "Lett's juvenile survey")


def lett_year_classes() -> pd.DataFrame:
    """The cod year classes of 1957-71 and their survey index (Lett 1977), for `squidjax.regress("survey")`.

    Returns:
        One row for each `year_class`, with its `index` at age 2 and its `recruits_thousands` at age 3.

    Example:
        >>> from squidjax import datasets
        >>> rows = datasets.lett_year_classes()
        >>> round(float(rows["index"].corr(rows["recruits_thousands"])), 2)
        0.87
    """
    rows = table("lett1977_juvenile_survey").set_axis(["year_class", "index", "recruits_thousands"], axis=1)
    return with_name(rows, "Lett's year classes")


def lett_nominal_effort() -> pd.DataFrame:
    """Effort on cod in 1950-75 with Lett's (1977) efficiency creep taken out, for `squidjax.regress("creep")`.

        nominal effort = printed effort / exp(0.0313 (year - 1950))

    Returns:
        One row for each `year`, with `effort_trips` and `F`, which is the mean over ages 3 to 15.

    Example:
        >>> from squidjax import datasets
        >>> round(float(datasets.lett_nominal_effort()["effort_trips"][1]))  # 2,771 is printed for 1951
        2686
    """
    rows = lett_cod_effort()
    nominal = rows["effort_trips"] / np.exp(_CREEP * (rows["year"] - _FIRST_YEAR))
    mean_F = table("lett1977_f_at_age").groupby("year")["f_per_year"].mean()
    return with_name(rows.assign(effort_trips=nominal, F=mean_F[rows["year"]].to_numpy()), "Lett's nominal effort")


PRESETS = ("cod",)
NOT_REPRODUCED = {
    "Efficiency creep of 0.0313 a year": "he does not say which F he used; mean F at ages 3 to 15 gives 0.0286",
    "Biomass, and selection at age": "the weights at age and the catches by gear are not printed",
    "Eqs 7 to 17": "the data are not printed, so his coefficients can be evaluated but not refitted",
    "Equilibrium tables where summer and winter F sum to over 1": "our loop is too resilient there, by up to 45%",
    "The table of weighted F": "it needs a guess at which unfished ages he counted",
}


def preset(name: str = "cod") -> Inputs:
    """Every value is a default of the model."""
    return Inputs("Lett's cod", "year", preset=True)


def _cohort_analysis() -> tuple[np.ndarray, np.ndarray]:
    """N and F by year and age, from the catches and from the printed F in the last year and at the oldest age."""
    shape = (_LAST_YEAR - _FIRST_YEAR + 1, _OLDEST_AGE - _YOUNGEST_AGE + 1)
    catch = table("lett1977_catch_at_age")["catch_thousands"].to_numpy().reshape(shape)
    printed_F = table("lett1977_f_at_age")["f_per_year"].to_numpy().reshape(shape)
    stock = age_vpa(catch, M=0.2, F_terminal=1.0, selectivity=printed_F[-1], F_oldest=printed_F[:, -1], equation="pope")
    return np.asarray(stock.N), np.asarray(stock.F)


def _numbers_at_age(N: np.ndarray) -> Comparison:
    rows = table("lett1977_n_at_age")
    printed = rows["n_thousands"]
    cells = Cells(cell_names(rows, "year", "age"), printed, N.ravel(), np.maximum(2, 1e-3 * printed))
    errata = (
        "25 of the 1,053 cells of catch, N and F are corrected from one another, and are not independent checks.",
        "The tables follow from F in 1976, though the text starts from 1975.",
    )
    return compare("Numbers at age", "2 thousand, or 0.1% if more", cells, errata=errata)


def _f_at_age(F: np.ndarray) -> Comparison:
    rows = table("lett1977_f_at_age")
    solved = rows["is_terminal_input"] == 0
    cells = Cells(cell_names(rows[solved], "year", "age"), rows["f_per_year"][solved], F.ravel()[solved], 0.0015)
    return compare("F at age", "0.0015", cells)


def _summaries(N: np.ndarray, F: np.ndarray) -> Comparison:
    printed = table("lett1977_summary").pivot(index="year", columns="quantity", values="value")

    def by_year(name: str, computed: np.ndarray, tolerance: float) -> Cells:
        names = [f"{name}: {year}" for year in printed.index]
        return Cells(names, printed[name], computed[:-1], tolerance)  # the last year has no printed summary

    effort = table("lett1977_effort")
    cpue = effort["catch_t"] / effort["effort_trips"]
    return compare(
        "Summaries",
        "0.0006 in F; 10 thousand; 0.005 in CPUE",
        by_year("mean_f_3_15_per_year", F.mean(axis=1), 0.0006),
        by_year("mean_f_3_12_per_year", F[:, :10].mean(axis=1), 0.0006),
        by_year("weighted_f_per_year", (F * N).sum(axis=1) / N.sum(axis=1), 0.0006),
        by_year("n_3plus_thousands", N.sum(axis=1), 10),
        Cells(cell_names(effort, "year", of="CPUE"), effort["cpue_t_per_trip"], cpue, 0.005),
        errata=("The column headed 3-10 is the mean over ages 3 to 12.",),
    )


def _survey_regression() -> Comparison:
    year_classes = lett_year_classes()
    index = year_classes["index"]
    recruits = year_classes["recruits_thousands"]
    moments = FunctionalParameters(
        r=index.corr(recruits),
        mean_recruits=recruits.mean(),
        sd_recruits=recruits.std(ddof=0),
        mean_index=index.mean(),
        sd_index=index.std(ddof=0),
    )
    intercept, slope = geometric_mean_line(moments)
    rows = table("lett1977_year_class_predictions")
    predicted = intercept + slope * rows["cpue_age2_index"].to_numpy()
    printed = rows["n_age3_thousands"]
    blocks = [
        Cells(["slope"], [_SURVEY_SLOPE], [float(slope)], 0.005 * _SURVEY_SLOPE),
        Cells(["intercept"], [_SURVEY_INTERCEPT], [float(intercept)], 0.025 * _SURVEY_INTERCEPT),
        Cells(cell_names(rows, "year_class", of="prediction"), printed, predicted, 0.005 * printed),
    ]
    n = len(year_classes)
    for percent in (95, 70):
        t = stdtrit(n - 2, 0.5 + percent / 200)
        half_width = prediction_half_width(moments, predicted, n, t, as_published=True)
        printed = rows[f"half_width_{percent}_thousands"]
        names = cell_names(rows, "year_class", of=f"{percent}% limits")
        blocks.append(Cells(names, printed, half_width, 1e-3 * printed))
    errata = ("His limits do not centre the prediction. The textbook's are up to 16% narrower.",)
    return compare("Survey regression", "0.5%; 2.5% in the intercept; 0.1% in the limits", *blocks, errata=errata)


def _equilibria() -> Comparison:
    """The cells with some trawling, up to a total F of 1."""
    keys = ["f_summer_per_year", "f_winter_per_year"]
    rows = table("lett1977_equilibrium_biomass").merge(table("lett1977_equilibrium_catch"), on=keys)
    rows = rows[rows[keys].sum(axis=1).between(1e-9, 1 + 1e-9)]
    F_summer, F_winter = rows[keys].to_numpy().T
    computed = jax.vmap(cod_equilibrium)(F_summer, F_winter)
    biomass = rows["biomass_3plus_t"]
    catch = rows["catch_t"]
    return compare(
        "Equilibria, F up to 1",
        "10% in biomass; 13% in catch",
        Cells(cell_names(rows, *keys, of="biomass"), biomass, computed.biomass, 0.1 * biomass),
        Cells(cell_names(rows, *keys, of="catch"), catch, computed.catch, 0.13 * catch),
        errata=("The loop is ours, chosen with these tables in view, and calibrated on the cell with no trawling.",),
    )


def comparisons() -> list[Comparison]:
    N, F = _cohort_analysis()
    return [_numbers_at_age(N), _f_at_age(F), _summaries(N, F), _survey_regression(), _equilibria()]
