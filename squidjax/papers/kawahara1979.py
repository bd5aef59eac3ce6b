"""Kawahara (1979), ICNAF Res. Doc. 79/II/21: virtual population analysis of Illex in Subarea 4."""

import numpy as np
import pandas as pd

from squidjax.dynamics import season_vpa
from squidjax.io.forward_inputs import Inputs
from squidjax.models.forward.kawahara1979 import PerRecruitSpec
from squidjax.papers import table, with_name
from squidjax.papers.comparison import Cells, Comparison, cell_names, compare, run_cases

MEAN_F_STEPS = (2, 7)  # Kawahara's mean F runs from mid-May to October


def illex_1977() -> pd.DataFrame:
    """The catches of Illex illecebrosus in ICNAF Subarea 4 in 1977 (Kawahara 1979, Table 4), for `squidjax.cohort`.

    Returns:
        One row for each of nine periods of four weeks, with `start_date` and `catch_thousands`.

    Example:
        >>> from squidjax import datasets
        >>> int(datasets.illex_1977()["catch_thousands"].sum())
        301676
    """
    return with_name(table("kawahara1979_table4_catch").drop(columns="period"), "Illex 1977")


PRESETS = ("illex",)
NOT_REPRODUCED = {
    "Tables 2 and 3, Fmax for M = 0.3 from July": "printed as >1.3; yield has no peak, and the model says none",
    "Figs 6 to 8": "published only as figures",
}
# For each variable of the model, its column in Tables 2 and 3, and its tolerance.
_COLUMNS = {
    "exploitation": ("E_fraction", 0.01),
    "yield": ("yield_kg_per_1000", 1),
    "mean_weight": ("mean_weight_g", 1),
    "spawner_ratio": ("R_fraction", 0.01),
}
_TABLE_3_ERRATA = (
    "The May-November columns for M = 0.05 and 0.1 hold the results of a May-October season.",
    "The July-November column for M = 0.2 holds the results at F = 0.60, not 0.50.",
    "F0.1 was read from graphs, and runs high by up to 0.095.",
)


def preset(name: str = "illex") -> Inputs:
    """The weights of Table 1, from May to November, with M = 0.1 per month."""
    growth = table("kawahara1979_table1_growth")
    columns = {"weight": growth["weight_g"].to_numpy(float)}
    months = tuple(growth["month"])
    return Inputs("Kawahara's Illex", "month", {"M": 0.1}, columns, months, first=5.0, weight_unit="g", preset=True)


def _corrected(rows: pd.DataFrame, column: str) -> pd.Series:
    """A column, with the corrections that the table has for it."""
    return rows.get(f"corrected_{column}", rows[column]).fillna(rows[column])


def _results_by_row(rows: pd.DataFrame, F: pd.Series, last_month: pd.Series) -> pd.DataFrame:
    """The model's single results for each row's M and first month, at this F and with this last month."""
    frames = []
    for season, same_season in rows.groupby([rows["first_month"], last_month]):
        model = PerRecruitSpec(preset(), season=season, fix={"F": 0.3}).build()
        variables = run_cases(model, {"M": same_season["M_per_month"], "F": F[same_season.index]})
        single = {name: values for name, values in variables.items() if values.ndim == 1}
        frames.append(pd.DataFrame(single, index=same_season.index))
    return pd.concat(frames).sort_index()


def _per_recruit(number: int, file: str, point: str, errata: tuple[str, ...] = ()) -> Comparison:
    """Table 2 or 3: the results at the printed F, and the reference `point` that this F stands for."""
    rows = table(file)
    keys = ("M_per_month", "first_month", "last_month")
    F = _corrected(rows, "F_per_month")
    results = _results_by_row(rows, F, _corrected(rows, "last_month"))
    blocks = [
        Cells(cell_names(rows, *keys, of=name), rows[column], results[name], tolerance)
        for name, (column, tolerance) in _COLUMNS.items()
    ]

    # The reference point is compared for the season as printed, and not as corrected.
    points = _results_by_row(rows, F, rows["last_month"])[point]
    exists = rows["F_is_lower_bound"] == 0
    blocks.append(Cells(cell_names(rows[exists], *keys, of=point), rows["F_per_month"][exists], points[exists], 0.1))
    return compare(f"Table {number}", "0.01 in E and R; 1 kg; 1 g; 0.1 in F", *blocks, errata=errata)


def _weights() -> Comparison:
    """Table 1's weights are the mean of the two sexes, each from its length."""
    growth = table("kawahara1979_table1_growth")
    male = 0.004034 * growth["mantle_length_male_cm"] ** 3.511
    female = 0.01301 * growth["mantle_length_female_cm"] ** 3.109
    return compare("Table 1", "1 g", Cells(growth["month"], growth["weight_g"], (male + female) / 2, tolerance=1))


def _terminal_stocks() -> Comparison:
    """The text quotes a range for each terminal F, whose ends are at the least and the greatest M."""
    rows = table("kawahara1979_text_terminal_stock")
    catch = illex_1977()["catch_thousands"].to_numpy(float)
    M_by_row = np.where(rows["range_end"] == "low", 0.02, 0.3)
    millions = [
        float(season_vpa(catch, M, F_terminal).N[-1]) / 1e3
        for M, F_terminal in zip(M_by_row, rows["terminal_F_per_4wk"], strict=True)
    ]
    printed = rows["stock_millions"]
    cells = Cells(cell_names(rows, "terminal_F_per_4wk", "range_end"), printed, millions, 0.05 * printed)
    errata = ("His stock at the end of November is that at the start of the last period.",)
    return compare("Terminal stocks in the text", "5%", cells, errata=errata)


def comparisons() -> list[Comparison]:
    return [
        _weights(),
        _per_recruit(2, "kawahara1979_table2_fmax", "Fmax"),
        _per_recruit(3, "kawahara1979_table3_f01", "F01", _TABLE_3_ERRATA),
        _terminal_stocks(),
    ]
