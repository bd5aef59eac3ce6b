"""Sissenwine and Tibbetts (1976), ICNAF Res. Doc. 76/VI/30: the effect of fishing on Loligo and Illex."""

import pandas as pd

from squidjax.io.forward_inputs import Inputs
from squidjax.models.forward.sissenwine1976 import SpawningSpec
from squidjax.papers import table
from squidjax.papers.comparison import Cells, Comparison, cell_names, compare, run_cases

PRESETS = ("illex", "loligo")
NOT_REPRODUCED = {
    "Table 9": "it divides their rounded catch by their rounded E, and is up to 2.2 points from the model",
    "Tables 1 and 8": "landings and survey data, not results",
}
# The steps of their search over F are not printed. Their rows all fall on multiples of these, by A.
_F_STEPS = {"loligo": {1.0: 0.1, 0.8: 0.02, 0.4: 0.01}, "illex": {1.0: 0.1, 0.8: 0.025, 0.4: 0.02}}
# For each variable of the model: its column in Tables 4 to 7, the factor to that column's unit, and its tolerance.
_COLUMNS = {
    "E_msy": ("e_msy_proportion", 1, 0.006),
    "catch_msy": ("yn_per_1000_recruits", 1000, 0.1),
    "yield_msy": ("y_kg_per_1000_recruits", 1, 0.06),
    "mean_weight_msy": ("w_msy_g", 1, 0.07),
}
_ERRATA = {
    4: (
        "For Fr set 2 and A = 0.4, a catch of 81.9 should be 81.1.",
        "In Tables 4 to 7, the iteration stops above equilibrium, so yields for A under 1 are up to 5% high.",
        "Eq. 6 lacks the weight that eq. 12 has.",
    )
}
_SPAWNING_SET_OF_TABLE = {4: 1, 5: 2, 6: 3}  # these are for Loligo; Table 7 is for Illex, which has only one set


def preset(name: str = "illex", fr_set: int = 2, s_set: int = 3) -> Inputs:
    """The inputs of Table 2 or 3. By default they are the paper's headline cases, at A = 0.8.

    `fr_set` chooses among the sets of relative fishing mortality, and `s_set` among Loligo's sets of spawning rates.
    """
    if name == "loligo":
        rows = table("sissenwine1976_table2_loligo_schedule")
        spawning = rows[f"s_set{s_set}_per_month"]
        values = {"M": 0.05, "weight0": 22.6}
        labels = tuple(f"{month} {position // 12 + 1}" for position, month in enumerate(rows["month"]))
    else:
        rows = table("sissenwine1976_table3_illex_schedule")
        spawning = rows["s_per_month"]
        values = {"M": 0.1, "weight0": 6.5}
        labels = tuple(rows["month"])
    values |= {"A": 0.8, "F_step": _F_STEPS[name][0.8]}
    columns = {
        "selectivity": rows[f"fr_set{fr_set}_relative"].to_numpy(float),
        "spawning": spawning.to_numpy(float),
        "growth": rows["g_per_month"].to_numpy(float),
    }
    stock = f"Sissenwine and Tibbetts's {name.title()}"
    return Inputs(stock, "month", values, columns, labels, weight_unit="g", preset=True)


def optima(number: int, as_published: bool) -> pd.DataFrame:
    """The rows of one of Tables 4 to 7, with the model's results beside them."""
    species = "loligo" if number in _SPAWNING_SET_OF_TABLE else "illex"
    rows = table(f"sissenwine1976_table{number}_{species}_msy")
    frames = []
    for fr_set, same_set in rows.groupby("fr_set"):
        inputs = preset(species, fr_set, s_set=_SPAWNING_SET_OF_TABLE.get(number, 1))
        cases = {
            "M": same_set["m_per_month"],
            "A": same_set["a"],
            "survive_spawning": same_set["r_proportion"],
            "F_step": same_set["a"].map(_F_STEPS[species]),
        }
        variables = run_cases(SpawningSpec(inputs, as_published=as_published).build(), cases)
        at_msy = {name: values for name, values in variables.items() if name.endswith("_msy")}
        frames.append(pd.DataFrame(at_msy, index=same_set.index))
    return rows.join(pd.concat(frames))


def _msy(number: int) -> Comparison:
    rows = optima(number, as_published=True)
    blocks = [
        Cells(cell_names(rows, "m_per_month", "fr_set", "a", of=name), rows[column], factor * rows[name], tolerance)
        for name, (column, factor, tolerance) in _COLUMNS.items()
    ]
    rule = "0.006 in E; 0.1 animals; 0.06 kg; 0.07 g"
    return compare(f"Table {number}", rule, *blocks, errata=_ERRATA.get(number, ()))


def comparisons() -> list[Comparison]:
    return [_msy(number) for number in (4, 5, 6, 7)]
