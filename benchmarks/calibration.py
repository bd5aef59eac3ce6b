"""Escapement in simulated seasons, rough and well behaved, by the default and the classic model. See docs/trust.md."""

import numpy as np
import pandas as pd
import rough
from common import bias, interval_scores, markdown, parser, scored, share, study_of

import squidjax as sj

# The analysis and the kind of season, and the share of --seasons that each gets.
CASES = {("depletion", "rough"): 1.0, ("depletion", "well behaved"): 1 / 3, ("migration", "rough"): 1 / 3}
MODELS = ("default", "classic")
_BANDS = [0, 0.2, 0.5, 1]  # of the true escapement
_RATES = ("I", "epsilon")


def one(analysis: str, kind: str, model: str, seed: int) -> dict:
    rng = np.random.default_rng([seed, 13])
    fishery = rough.fishery(rng, kind == "rough")
    if analysis == "depletion":
        season = rough.season(rng, fishery)
        table, truth = season.table(), {"escapement": season.run()[1]}
    else:
        table, truth = rough.migrating_season(rng, fishery)
    fit = getattr(sj, analysis)(table, classic=model == "classic", seed=seed, progress=False)
    estimate = fit.summary().loc["escapement", ["value", "lower", "upper"]].to_dict()
    row = {"analysis": analysis, "kind": kind, "model": model, "misfit": bool(fit.misfits)}
    return row | estimate | {"truth": truth["escapement"]} | scored(fit, truth, {name: name for name in _RATES})


def scores(rows: pd.DataFrame) -> dict:
    return interval_scores(rows) | {
        "Converged": f"{rows['converged'].mean():.1%}",
        "Misfit": f"{rows['misfit'].mean():.1%}",
    }


def rate_scores(rows: pd.DataFrame) -> dict:
    return {name: f"{share(rows[f'{name} covered'])}; {bias(rows[f'{name} ratio'])}" for name in _RATES}


def report(results: pd.DataFrame) -> None:
    for analysis, own in results.groupby("analysis"):
        groups = own.groupby(["kind", "model"], sort=False)
        print(f"{analysis}\n")
        print(markdown([{"Seasons": kind, "Model": model} | scores(rows) for (kind, model), rows in groups]))
        default = own.query("kind == 'rough' and model == 'default'")
        bands = default.groupby(pd.cut(default["truth"], _BANDS), observed=True)
        if not default.empty:
            print(markdown([{"True escapement": f"{b.left:g} to {b.right:g}"} | scores(rows) for b, rows in bands]))
        if analysis == "migration":
            print(markdown([{"Model": model} | rate_scores(rows) for (_, model), rows in groups]))
        print("True escapement:", own.groupby("kind")["truth"].quantile([0.05, 0.5, 0.95]).round(2).to_dict())


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--seasons", type=int, default=300)
    arguments.add_argument("--analysis", choices=["depletion", "migration"], help="by default, both")
    arguments.add_argument("--model", action="append", choices=MODELS, help="by default, both")
    given = arguments.parse_args()
    study = study_of(given)
    rows = []
    for model in given.model or MODELS:
        for (analysis, kind), part in CASES.items():
            if given.analysis in (None, analysis):
                seeds = range(round(part * given.seasons))
                rows += study.run(f"{analysis}, {kind}, {model}", one, (analysis, kind, model), seeds, batch=5)
    report(pd.DataFrame(rows))


if __name__ == "__main__":
    main()
