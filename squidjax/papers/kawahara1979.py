"""Kawahara (1979), ICNAF Res. Doc. 79/II/21: virtual population analysis of Illex in Subarea 4."""

import numpy as np
import pandas as pd

from squidjax.dynamics import season_vpa
from squidjax.io.forward_inputs import Inputs
from squidjax.models.forward.kawahara1979 import PerRecruitSpec
from squidjax.papers import named, table
from squidjax.papers.comparison import Comparison, compare, names, run

MEAN_F_STEPS = (2, 7)  # his mean F runs from mid-May to October


def illex_1977() -> pd.DataFrame:
    """Nine four-weekly catches of Illex illecebrosus in ICNAF Subarea 4 (Kawahara 1979, Table 4)."""
    return named(table("kawahara1979_table4_catch").drop(columns="period"), "Illex 1977")


PRESETS = ("illex",)
NOT_REPRODUCED = {
    "Tables 2 and 3, Fmax for M = 0.3 from July": "printed as >1.3; yield has no peak, and the model says none",
    "Figs 6 to 8": "published only as figures",
}


def preset(name: str = "illex") -> Inputs:
    growth = table("kawahara1979_table1_growth")
    columns, months = {"weight": growth["weight_g"].to_numpy(float)}, tuple(growth["month"])
    return Inputs("Kawahara's Illex", "month", {"M": 0.1}, columns, months, 5.0, "g", preset=True)


def _per_recruit(number: int, file: str, point: str, errata: tuple[str, ...]) -> Comparison:
    rows = table(file)
    F = rows.get("corrected_F_per_month", rows["F_per_month"]).fillna(rows["F_per_month"])
    last = rows.get("corrected_last_month", rows["last_month"]).fillna(rows["last_month"])

    def outcomes(last_months: pd.Series) -> pd.DataFrame:
        found = []
        for season, own in rows.groupby([rows["first_month"], last_months]):
            variables = run(
                PerRecruitSpec(preset(), season=season, fix={"F": 0.3}).build(),
                {"M": own["M_per_month"], "F": F[own.index]},
            )
            found.append(pd.DataFrame({name: a for name, a in variables.items() if a.ndim == 1}, own.index))
        return pd.concat(found).sort_index()

    found, keys, peaked = outcomes(last), ("M_per_month", "first_month", "last_month"), rows["F_is_lower_bound"] == 0
    columns = {
        "exploitation": ("E_fraction", 0.01),
        "yield": ("yield_kg_per_1000", 1),
        "mean_weight": ("mean_weight_g", 1),
        "spawner_ratio": ("R_fraction", 0.01),
    }
    return compare(
        f"Table {number}",
        "0.01 in E and R; 1 kg; 1 g; 0.1 in F",
        *((names(rows, *keys, of=name), rows[column], found[name], limit) for name, (column, limit) in columns.items()),
        (
            names(rows[peaked], *keys, of=point),
            rows["F_per_month"][peaked],
            outcomes(rows["last_month"])[point][peaked],
            0.1,
        ),
        errata=errata,
    )


def comparisons() -> list[Comparison]:
    growth, quoted = table("kawahara1979_table1_growth"), table("kawahara1979_text_terminal_stock")
    weight = (
        0.004034 * growth["mantle_length_male_cm"] ** 3.511 + 0.01301 * growth["mantle_length_female_cm"] ** 3.109
    ) / 2
    catch, M = illex_1977()["catch_thousands"].to_numpy(float), np.where(quoted["range_end"] == "low", 0.02, 0.3)
    stocks = [season_vpa(catch, *pair).N[-1] / 1e3 for pair in zip(M, quoted["terminal_F_per_4wk"], strict=True)]
    errata = (
        "The May-November columns for M = 0.05 and 0.1 hold the results of a May-October season.",
        "The July-November column for M = 0.2 holds the results at F = 0.60, not 0.50.",
        "F0.1 was read from graphs, and runs high by up to 0.095.",
    )
    return [
        compare("Table 1", "1 g", (growth["month"], growth["weight_g"], weight, 1)),
        _per_recruit(2, "kawahara1979_table2_fmax", "Fmax", ()),
        _per_recruit(3, "kawahara1979_table3_f01", "F01", errata),
        compare(
            "Terminal stocks in the text",
            "5%",
            (
                names(quoted, "terminal_F_per_4wk", "range_end"),
                quoted["stock_millions"],
                stocks,
                0.05 * quoted["stock_millions"],
            ),
            errata=("His stock at the end of November is that at the start of the last period.",),
        ),
    ]
