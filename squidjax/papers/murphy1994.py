"""Murphy, Rodhouse and Nolan (1994), ICES J. mar. Sci. 51: 299-313: selective effects of fishing on squid."""

import numpy as np

from squidjax.io.forward_inputs import Inputs
from squidjax.models.forward.murphy1994 import SEXES, SelectionSpec
from squidjax.papers import table
from squidjax.papers.comparison import Cells, Comparison, cell_names, compare, run_cases

PRESETS = ("illex",)
NOT_REPRODUCED = {
    "Table 3": "the monthly maturity data are not printed",
    "Table 4a, January's lengths": "these four cells calibrate the initial lengths, which are not printed",
    "Fig. 6, reproductive potential peaks at k = 6 or 7": "their Table 4a puts it at 4 for males, 3 for females",
    "Discussion, effort in months 3 and 4 yields most": "their model puts it in January or February",
}
_MONTHLY_M = {2.9: 0.24, 0.5: 0.5 / 12}  # by the printed yearly M; inferred from Table 4
# For each variable of the model, its column in Table 4, and its tolerance.
_COLUMNS = {
    "spawners": ("number", 10),
    "spawner_length": ("mean_length_mm", 0.03),
    "spawner_length_sd": ("sd_length_mm", 0.05),
}
_ERRATA = {
    "4a": (
        "Their M of 2.9 a year was run as 0.24 a month.",
        "Table 1's shares sum to 0.98, and were run as printed.",
    ),
    "4b": ("The male k is 1.36 here and 1.35 in Table 3b.",),
}


def preset(name: str = "illex") -> Inputs:
    """The standard pattern of effort in Table 1. Every other value is a default of the model."""
    shares = table("murphy1994_table1_effort_shares")
    columns = {"effort": shares["standard_effort_proportion"].to_numpy()}
    months = tuple(shares["month"].str[:3])
    return Inputs("Murphy, Rodhouse and Nolan's Illex", "month", {}, columns, months, preset=True, calendar=True)


def _spawners(number: str, key: str) -> Comparison:
    """Table 4a or 4b, whose rows are named by the column `key`."""
    rows = table(f"murphy1994_table{number}_spawners")
    cases = {"M": rows["m_per_year"].map(_MONTHLY_M)}
    for sex in SEXES:
        cases[f"k[{sex}]"] = rows["k_month"]
        cases[f"Pmax[{sex}]"] = rows["p_max_proportion"]
    variables = run_cases(SelectionSpec(preset()).build(), cases)

    sex_of_row = rows["sex"].map(SEXES.index).to_numpy()
    blocks = []
    for name, (column, tolerance) in _COLUMNS.items():
        computed = variables[name][np.arange(len(rows)), sex_of_row]
        # January's lengths calibrate the initial lengths, so they are not a test.
        tested = (rows[key] != "January") | (name == "spawners")
        names = cell_names(rows[tested], key, "sex", of=name)
        blocks.append(Cells(names, rows[column][tested], computed[tested], tolerance))
    rule = "10 animals; 0.03 mm in the mean; 0.05 mm in the SD"
    return compare(f"Table {number}", rule, *blocks, errata=_ERRATA[number])


def comparisons() -> list[Comparison]:
    return [_spawners("4a", key="month"), _spawners("4b", key="row")]
