"""Two simulated seasons, written by benchmarks/simulate.py. `data/README.md` has their true values."""

import pandas as pd

from squidjax.papers import named, table


def simulated_pulses() -> pd.DataFrame:
    """Simulated: 90 days of catch by weight, effort and mean weight, with two pulses of arrivals."""
    return named(table("simulated_pulses"), "a simulated season with pulses")


def simulated_migration() -> pd.DataFrame:
    """Simulated: 30 weeks of catch and effort, with immigration and a late emigration."""
    return named(table("simulated_migration"), "a simulated season with migration")
