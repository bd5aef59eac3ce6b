"""Murphy, Rodhouse and Nolan (1994), ICES J. mar. Sci. 51: 299-313: selective effects of fishing on squid."""

import numpy as np

from squidjax.io.forward_inputs import Inputs
from squidjax.models.forward.murphy1994 import SEXES, SelectionSpec
from squidjax.papers import table
from squidjax.papers.comparison import Comparison, compare, names, run

PRESETS = ("illex",)
NOT_REPRODUCED = {
    "Table 3": "the monthly maturity data are not printed",
    "Table 4a, January's lengths": "these four cells calibrate the initial lengths, which are not printed",
    "Fig. 6, reproductive potential peaks at k = 6 or 7": "their Table 4a puts it at 4 for males, 3 for females",
    "Discussion, effort in months 3 and 4 yields most": "their model puts it in January or February",
}
_MONTHLY_M = {2.9: 0.24, 0.5: 0.5 / 12}  # inferred from Table 4


def preset(name: str = "illex") -> Inputs:
    shares = table("murphy1994_table1_effort_shares")
    columns, months = {"effort": shares["standard_effort_proportion"].to_numpy()}, tuple(shares["month"].str[:3])
    return Inputs("Murphy, Rodhouse and Nolan's Illex", "month", {}, columns, months, preset=True, calendar=True)


def comparisons() -> list[Comparison]:
    model, found = SelectionSpec(preset()).build(), []
    errata = {
        "4a": (
            "Their M of 2.9 a year was run as 0.24 a month.",
            "Table 1's shares sum to 0.98, and were run as printed.",
        ),
        "4b": ("The male k is 1.36 here and 1.35 in Table 3b.",),
    }
    for part, key in (("4a", "month"), ("4b", "row")):
        rows = table(f"murphy1994_table{part}_spawners")
        settings = {
            f"{name}[{sex}]": rows[column]
            for name, column in (("k", "k_month"), ("Pmax", "p_max_proportion"))
            for sex in SEXES
        }
        variables, blocks = run(model, settings | {"M": rows["m_per_year"].map(_MONTHLY_M)}), []
        for name, column, limit in (
            ("spawners", "number", 10),
            ("spawner_length", "mean_length_mm", 0.03),
            ("spawner_length_sd", "sd_length_mm", 0.05),
        ):
            computed = np.where(rows["sex"] == "male", *variables[name].T)
            kept = (rows[key] != "January") | (name == "spawners")
            blocks.append((names(rows[kept], key, "sex", of=name), rows[column][kept], computed[kept], limit))
        found.append(
            compare(f"Table {part}", "10 animals; 0.03 mm in the mean; 0.05 mm in the SD", *blocks, errata=errata[part])
        )
    return found
