"""Simulated data, written by scripts in benchmarks/. `data/README.md` has their true values."""

import pandas as pd

from squidjax.papers import table, with_name


def simulated_pulses() -> pd.DataFrame:
    """A simulated season of 90 days with two pulses of arrivals, for `squidjax.depletion`.

    Returns:
        One row for each day, with `date`, `catch_kg`, `effort_vessels` and `mean_weight_g`.

    Example:
        >>> from squidjax import datasets
        >>> datasets.simulated_pulses().shape
        (90, 4)
    """
    return with_name(table("simulated_pulses"), "a simulated season with pulses")


def simulated_migration() -> pd.DataFrame:
    """A simulated season of 30 weeks with immigration and a late emigration, for `squidjax.migration`.

    Returns:
        One row for each week, with `date`, `catch_n` (in numbers) and `effort`.

    Example:
        >>> from squidjax import datasets
        >>> datasets.simulated_migration().shape
        (30, 3)
    """
    return with_name(table("simulated_migration"), "a simulated season with migration")


def simulated_logbook() -> pd.DataFrame:
    """A simulated logbook of 70 days, in which the poorer vessels leave first, for `squidjax.standardise`.

    Returns:
        One row for each vessel and day, with `date`, `vessel`, `ground`, `hours`, `temperature` and `catch_kg`.

    Example:
        >>> from squidjax import datasets
        >>> datasets.simulated_logbook()["vessel"].nunique()
        30
    """
    return with_name(table("simulated_logbook"), "a simulated logbook")


def simulated_history() -> pd.DataFrame:
    """36 simulated years of an annual species that is depleted and then recovers, for `squidjax.generations`.

    Returns:
        One row for each year, with `year`, `catch_t` and `mean_weight_g`.

    Example:
        >>> from squidjax import datasets
        >>> datasets.simulated_history().shape
        (36, 3)
    """
    return with_name(table("simulated_history"), "a simulated history")


def simulated_history_survey() -> pd.DataFrame:
    """A simulated survey of the recruits of `simulated_history`.

    Returns:
        One row for each year, with `survey`, `year` and `index`.

    Example:
        >>> from squidjax import datasets
        >>> datasets.simulated_history_survey().shape
        (36, 3)
    """
    return with_name(table("simulated_history_survey"), "a simulated survey")


def simulated_long_record() -> pd.DataFrame:
    """21 simulated years of catch and effort by month, with two closed months a year, for `squidjax.generations`.

    Returns:
        One row for each month, with `date`, `catch_kg`, `effort_days` and `mean_weight_g`.

    Example:
        >>> from squidjax import datasets
        >>> datasets.simulated_long_record().shape
        (252, 4)
    """
    return with_name(table("simulated_long_record"), "a simulated long record")
