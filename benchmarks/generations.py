"""How well `generations` recovers the truth from simulated histories. See docs/generations.md."""

import time

import histories
import numpy as np
import pandas as pd
from common import bias, markdown, parser, share, study_of

import squidjax as sj

YEARS = {"yearly": 35, "monthly": 20}
# The share of --histories that each gets, and how its truth departs from the model's.
SCENARIOS = {
    "as assumed": (1.0, {}),
    "no relation": (0.25, {"growth": np.inf}),
    "recruits in runs": (0.15, {"runs": 0.6}),
    "creep in q": (0.15, {"creep": 0.02}),
    "no relation, in runs": (0.15, {"growth": np.inf, "runs": 0.6}),
}
SCORED = ("F_msy", "recruits_next", "F_mean")


def history(kind: str, scenario: str, seed: int) -> histories.History:
    rng = np.random.default_rng([seed, list(YEARS).index(kind)])
    truth = histories.random_truth(rng)._replace(**SCENARIOS[scenario][1])
    F = histories.random_F(rng, YEARS[kind])
    if kind == "yearly":
        return histories.yearly(rng, truth, F, M=0.6 * rng.lognormal(0, 0.3), error=rng.uniform(0.1, 0.3))
    return histories.long_record(rng, truth, F, histories.random_fishery(rng), "month")


def fitted(kind: str, scenario: str, seed: int) -> dict:
    own = history(kind, scenario, seed)
    began = time.process_time()
    fit = sj.generations(own.catches, survey=own.survey, seed=seed, progress=False)
    row = {
        "seconds": time.process_time() - began,
        "converged": fit.converged,
        "accept": fit.diagnostics["target_accept"],
        "firm": fit.converged and "no_target" not in [warning.code for warning in fit.warnings],
    }
    summary = fit.summary()
    for name, truth in zip(SCORED, (own.F_msy, own.recruits_next, own.F.mean()), strict=True):
        row |= {f"{name} {column}": summary.loc[name, column] / truth for column in ("value", "lower", "upper")}
    return row


def regime_found(seed: int) -> bool:
    """Whether the search finds a regime in a history that has none."""
    own = history("yearly", "as assumed", seed)
    fit = sj.generations(own.catches, survey=own.survey, regime="auto", method="mle", starts=1, progress=False)
    return "no_regime" not in [warning.code for warning in fit.warnings]


def covered(rows: pd.DataFrame, name: str) -> str:
    return share((rows[f"{name} lower"] < 1) & (rows[f"{name} upper"] > 1)) if len(rows) else ""


def scores(kind: str, scenario: str, rows: pd.DataFrame) -> dict:
    row = {"Data": kind, "Truth": scenario, "Histories": len(rows)}
    row |= {"Converged": share(rows["converged"]), "Firm target": share(rows["firm"])}
    row |= {f"{name} covered": covered(rows, name) for name in SCORED}
    row |= {"F_msy covered if firm": covered(rows[rows["firm"]], "F_msy"), "F_msy bias": bias(rows["F_msy value"])}
    if "growth" in SCENARIOS[scenario][1]:  # there is then no true F_msy
        row |= {name: "" for name in row if name.startswith("F_msy")}
    return row | {"CPU seconds": f"{rows['seconds'].median():.0f}"}


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--histories", type=int, default=200)
    arguments.add_argument("--data", nargs="*", choices=YEARS, default=list(YEARS))
    arguments.add_argument("--truth", nargs="*", choices=SCENARIOS, default=list(SCENARIOS))
    arguments.add_argument("--regimes", type=int, default=100, help="the number of searches for a regime")
    given = arguments.parse_args()
    study = study_of(given)
    table = []
    for kind in given.data:
        for scenario in given.truth:
            seeds = range(round(given.histories * SCENARIOS[scenario][0]))
            rows = study.run(f"{kind}, {scenario}", fitted, (kind, scenario), seeds)
            table.append(scores(kind, scenario, pd.DataFrame(rows)))
    print(markdown(table))
    if given.regimes:
        found = pd.Series(study.run("regimes", regime_found, (), range(given.regimes)))
        print(f"\nA regime was found in {share(found)} of {len(found)} histories that have none.")


if __name__ == "__main__":
    main()
