"""Kawahara (1979), ICNAF Res. Doc. 79/II/21: virtual population analysis of Illex in Subarea 4."""

import pandas as pd

from squidjax.papers import named, table

MEAN_F_STEPS = (2, 7)  # his mean F runs from mid-May to October


def illex_1977() -> pd.DataFrame:
    """Nine four-weekly catches of Illex illecebrosus in ICNAF Subarea 4 (Kawahara 1979, Table 4)."""
    return named(table("kawahara1979_table4_catch").drop(columns="period"), "Illex 1977")
