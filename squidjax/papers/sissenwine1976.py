"""Sissenwine and Tibbetts (1976), ICNAF Res. Doc. 76/VI/30: the effect of fishing on Loligo and Illex."""

import pandas as pd

from squidjax.io.forward_inputs import Inputs
from squidjax.models.forward.sissenwine1976 import SpawningSpec
from squidjax.papers import table
from squidjax.papers.comparison import Comparison, compare, names, run

PRESETS = ("illex", "loligo")
NOT_REPRODUCED = {
    "Table 9": "it divides their rounded catch by their rounded E, and is up to 2.2 points from the model",
    "Tables 1 and 8": "landings and survey data, not results",
}
# The steps of their search over F are not printed. Their rows all fall on multiples of these, by A.
_F_STEPS = {"loligo": {1.0: 0.1, 0.8: 0.02, 0.4: 0.01}, "illex": {1.0: 0.1, 0.8: 0.025, 0.4: 0.02}}
_COLUMNS = {
    "E_msy": ("e_msy_proportion", 1, 0.006),
    "catch_msy": ("yn_per_1000_recruits", 1000, 0.1),
    "yield_msy": ("y_kg_per_1000_recruits", 1, 0.06),
    "mean_weight_msy": ("w_msy_g", 1, 0.07),
}


def preset(name: str = "illex", fr_set: int = 2, s_set: int = 3) -> Inputs:
    """By default, their headline cases at A = 0.8."""
    loligo = name == "loligo"
    rows = table(f"sissenwine1976_table{2 if loligo else 3}_{name}_schedule")
    headers = {
        "selectivity": f"fr_set{fr_set}_relative",
        "spawning": f"s_set{s_set}_per_month" if loligo else "s_per_month",
        "growth": "g_per_month",
    }
    values = {"M": 0.05 if loligo else 0.1, "weight0": 22.6 if loligo else 6.5, "A": 0.8, "F_step": _F_STEPS[name][0.8]}
    labels = tuple(f"{month} {n // 12 + 1}" if loligo else month for n, month in enumerate(rows["month"]))
    columns = {role: rows[header].to_numpy(float) for role, header in headers.items()}
    return Inputs(
        f"Sissenwine and Tibbetts's {name.title()}", "month", values, columns, labels, weight_unit="g", preset=True
    )


def optima(number: int, as_published: bool) -> pd.DataFrame:
    """The rows of one of Tables 4 to 7, with the model's results beside them."""
    name, found = "illex" if number == 7 else "loligo", []
    rows = table(f"sissenwine1976_table{number}_{name}_msy")
    for fr_set, own in rows.groupby("fr_set"):
        settings = {
            "M": own["m_per_month"],
            "A": own["a"],
            "survive_spawning": own["r_proportion"],
            "F_step": own["a"].map(_F_STEPS[name]),
        }
        variables = run(SpawningSpec(preset(name, fr_set, number - 3), as_published=as_published).build(), settings)
        found.append(
            pd.DataFrame({key: values for key, values in variables.items() if key.endswith("_msy")}, own.index)
        )
    return rows.join(pd.concat(found))


def comparisons() -> list[Comparison]:
    errata = {
        4: (
            "For Fr set 2 and A = 0.4, a catch of 81.9 should be 81.1.",
            "In Tables 4 to 7, the iteration stops above equilibrium, so yields for A under 1 are up to 5% high.",
            "Eq. 6 lacks the weight that eq. 12 has.",
        )
    }
    found = []
    for number in (4, 5, 6, 7):
        rows = optima(number, as_published=True)
        blocks = [
            (names(rows, "m_per_month", "fr_set", "a", of=name), rows[column], scale * rows[name], limit)
            for name, (column, scale, limit) in _COLUMNS.items()
        ]
        found.append(
            compare(
                f"Table {number}", "0.006 in E; 0.1 animals; 0.06 kg; 0.07 g", *blocks, errata=errata.get(number, ())
            )
        )
    return found
