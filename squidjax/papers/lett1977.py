"""Lett (1977): cohort analysis of southern Gulf of St. Lawrence cod."""

import pandas as pd

from squidjax.papers import named, table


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
