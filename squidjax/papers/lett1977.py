"""Lett (1977): cohort analysis of southern Gulf of St. Lawrence cod."""

import jax
import numpy as np
import pandas as pd
from scipy.special import stdtrit

from squidjax.dynamics import age_vpa, cod_equilibrium
from squidjax.io.forward_inputs import Inputs
from squidjax.models.curves.gm_regression import FunctionalKernel
from squidjax.papers import named, table
from squidjax.papers.comparison import Comparison, compare, names


def lett_cod() -> pd.DataFrame:
    """Catch at ages 3 to 15 in 1950-76 (Lett 1977), with his assumed F at age 15 and his pattern of F in 1976.

    `selectivity` is his F in 1976 over its largest value, so his own run has `F_terminal` = 1.7.
    """
    frame, printed = table("lett1977_catch_at_age").drop(columns="printed"), table("lett1977_f_at_age")
    F = frame.merge(printed, on=["year", "age"])["f_per_year"]
    last = F.where(frame["year"] == 1976)
    return named(frame.assign(F_oldest=F.where(frame["age"] == 15), selectivity=last / last.max()), "Lett's cod")


def lett_cod_effort() -> pd.DataFrame:
    """Standardised effort in trips, 1950-75 (Lett 1977). It appears to include his efficiency creep already."""
    return named(table("lett1977_effort")[["year", "effort_trips"]], "Lett's effort")


def lett_cod_survey() -> pd.DataFrame:
    """The juvenile survey (Lett 1977), with each index of age 2 set against its year class at age 3, as he did.

    The 1974 year class is left out, since it reaches age 3 after the last catch.
    """
    rows = pd.concat([table("lett1977_juvenile_survey"), table("lett1977_year_class_predictions")], ignore_index=True)
    columns = {
        "survey": "juvenile",
        "year": rows["year_class"] + 3,
        "age": 3,
        "timing": 0,
        "index": rows["cpue_age2_index"],
    }
    return named(pd.DataFrame(columns).query("year <= 1976"), "Lett's juvenile survey")


def lett_year_classes() -> pd.DataFrame:
    """The survey index at age 2 and the year class at age 3, in thousands, for 1957-71 (Lett 1977)."""
    rows = table("lett1977_juvenile_survey").set_axis(["year_class", "index", "recruits_thousands"], axis=1)
    return named(rows, "Lett's year classes")


def lett_nominal_effort() -> pd.DataFrame:
    """Mean F at ages 3 to 15 against effort, 1950-75 (Lett 1977), with his creep of 0.0313 a year taken out again."""
    rows = lett_cod_effort()
    F = table("lett1977_f_at_age").groupby("year")["f_per_year"].mean()[rows["year"]].to_numpy()
    return named(
        rows.assign(effort_trips=rows["effort_trips"] / np.exp(0.0313 * (rows["year"] - 1950)), F=F),
        "Lett's nominal effort",
    )


PRESETS = ("cod",)
NOT_REPRODUCED = {
    "Efficiency creep of 0.0313 a year": "he does not say which F he used; mean F at ages 3 to 15 gives 0.0286",
    "Biomass, and selection at age": "the weights at age and the catches by gear are not printed",
    "Eqs 7 to 17": "the data are not printed, so his coefficients can be evaluated but not refitted",
    "Equilibrium tables where summer and winter F sum to over 1": "our loop is too resilient there, by up to 45%",
    "The table of weighted F": "it needs a guess at which unfished ages he counted",
}


def preset(name: str = "cod") -> Inputs:
    return Inputs("Lett's cod", "year", preset=True)


def _cohort_analysis() -> list[Comparison]:
    numbers, rates, effort = table("lett1977_n_at_age"), table("lett1977_f_at_age"), table("lett1977_effort")
    catch, given = (
        frame.to_numpy().reshape(27, 13)
        for frame in (table("lett1977_catch_at_age")["catch_thousands"], rates["f_per_year"])
    )
    N, F, _ = map(np.asarray, age_vpa(catch, 0.2, 1.0, selectivity=given[-1], F_oldest=given[:, -1], equation="pope"))
    solved, printed = (
        rates["is_terminal_input"] == 0,
        table("lett1977_summary").pivot(index="year", columns="quantity", values="value"),
    )
    summaries = {
        "mean_f_3_15_per_year": (F.mean(axis=1), 0.0006),
        "mean_f_3_12_per_year": (F[:, :10].mean(axis=1), 0.0006),
        "weighted_f_per_year": ((F * N).sum(axis=1) / N.sum(axis=1), 0.0006),
        "n_3plus_thousands": (N.sum(axis=1), 10),
    }
    errata = (
        "25 of the 1,053 cells of catch, N and F are corrected from one another, and are not independent checks.",
        "The tables follow from F in 1976, though the text starts from 1975.",
    )
    return [
        compare(
            "Numbers at age",
            "2 thousand, or 0.1% if more",
            (
                names(numbers, "year", "age"),
                numbers["n_thousands"],
                N.ravel(),
                np.maximum(2, 1e-3 * numbers["n_thousands"]),
            ),
            errata=errata,
        ),
        compare(
            "F at age",
            "0.0015",
            (names(rates[solved], "year", "age"), rates["f_per_year"][solved], F.ravel()[solved], 0.0015),
        ),
        compare(
            "Summaries",
            "0.0006 in F; 10 thousand; 0.005 in CPUE",
            *(
                ([f"{name}: {year}" for year in printed.index], printed[name], values[:-1], limit)
                for name, (values, limit) in summaries.items()
            ),
            (
                names(effort, "year", of="CPUE"),
                effort["cpue_t_per_trip"],
                effort["catch_t"] / effort["effort_trips"],
                0.005,
            ),
            errata=("The column headed 3-10 is the mean over ages 3 to 12.",),
        ),
    ]


def _survey() -> Comparison:
    data, rows = (
        lett_year_classes().rename(columns={"recruits_thousands": "recruits"}),
        table("lett1977_year_class_predictions"),
    )
    p = {f"mean_{name}": data[name].mean() for name in data} | {f"sd_{name}": data[name].std(ddof=0) for name in data}
    p["r"], blocks = data["index"].corr(data["recruits"]), []
    for percent in (95, 70):
        arrays = {name: data[name].to_numpy() for name in data} | {
            "at": rows["cpue_age2_index"].to_numpy(),
            "t": stdtrit(13, 0.5 + percent / 200),
        }
        found, printed = FunctionalKernel(as_published=True)(p, arrays)[0], rows[f"half_width_{percent}_thousands"]
        blocks.append(
            (names(rows, "year_class", of=f"{percent}% limits"), printed, found["half_width"], 1e-3 * printed)
        )
    return compare(
        "Survey regression",
        "0.5%; 2.5% in the intercept; 0.1% in the limits",
        (
            ["slope", "intercept"],
            [24081.79, 15618.15],
            [found["slope"], found["intercept"]],
            [0.005 * 24081.79, 0.025 * 15618.15],
        ),
        (
            names(rows, "year_class", of="prediction"),
            rows["n_age3_thousands"],
            found["predicted"],
            0.005 * rows["n_age3_thousands"],
        ),
        *blocks,
        errata=("His limits do not centre the prediction. The textbook's are up to 16% narrower.",),
    )


def comparisons() -> list[Comparison]:
    keys = ["f_summer_per_year", "f_winter_per_year"]
    rows = table("lett1977_equilibrium_biomass").merge(table("lett1977_equilibrium_catch"), on=keys)
    rows = rows[rows[keys].sum(axis=1).between(1e-9, 1 + 1e-9)]
    found = jax.vmap(cod_equilibrium)(*rows[keys].to_numpy().T)
    equilibrium = compare(
        "Equilibria, F up to 1",
        "10% in biomass; 13% in catch",
        (names(rows, *keys, of="biomass"), rows["biomass_3plus_t"], found.biomass, 0.1 * rows["biomass_3plus_t"]),
        (names(rows, *keys, of="catch"), rows["catch_t"], found.catch, 0.13 * rows["catch_t"]),
        errata=("The loop is ours, chosen with these tables in view, and calibrated on the cell with no trawling.",),
    )
    return [*_cohort_analysis(), _survey(), equilibrium]
