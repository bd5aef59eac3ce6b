"""What the rows of a logbook add to its totals. Prints the tables in docs/logbooks.md.

The parts `forecasts` and `growth` need real seasons. Set SQUIDJAX_FIELD to their folder.
"""

from itertools import chain

import fleet
import numpy as np
import pandas as pd
from common import interval_scores, markdown, parser, share, study_of
from forecasts import FIELD, forecast_after, scores, specification

import squidjax as sj
from squidjax.io.catches import read_fishery
from squidjax.io.seasons.weight_samples import read_weight_samples
from squidjax.io.tables.table import ReadOptions
from squidjax.models.fishery.growth import GrowthCurve
from squidjax.study import Study

PARTS = ("escapement", "forecasts", "growth")

OPTIONS = {
    "none": {},
    "`--standardise`": {"standardise": True},
    "`--covariate`": {"covariate": "temperature"},
    "both": {"standardise": True, "covariate": "temperature"},
    "areas": {"columns": {"area": "ground"}},
}
# What changes in the season, and the options that are tried on it.
CASES = {
    "poorer vessels leave": ({"leaving": 0.6}, ["none", "`--standardise`"]),
    "water warms": ({"warming": 3.0, "per_degree": 0.15}, ["none", "`--covariate`", "both"]),
    "fleet moves south": (
        {"stocks": {"north": 3e8, "south": 3e8}, "shares": (0.95, 0.05), "last_shares": (0.4, 0.6)},
        ["none", "areas"],
    ),
    "nothing changes": ({}, ["none"]),
}
# The range of the true beta, and the options of the model.
MODELS = {"classic": ((1.0, 1.0), {"classic": True}), "default": ((0.6, 1.0), {})}
USUAL_CATCH_RATE = 0.009  # per day, of the whole fleet

FALKLAND = FIELD / "falkland_gahi_1990_logbooks.csv"
CUTS = {"week": range(4, 18), "day": range(21, 107, 7)}
INDICES = {
    "nominal": {},
    "standardised": {"standardise": True},
    "with alpha": {"standardise": True, "frees_alpha": True},
}

WEEKS_AHEAD = (2, 4, 6)
FIRST_WEEKS = 3  # of samples, before the first forecast of weight


def simulated(case: str, model: str, seed: int) -> fleet.Simulated:
    rng = np.random.default_rng([seed, list(CASES).index(case)])
    fishery = fleet.Fishery(**CASES[case][0])
    daily_hours = 0.9 * fishery.vessels * fleet.HOURS / len(fishery.stocks)
    q = USUAL_CATCH_RATE / daily_hours * rng.lognormal(0, 0.4)
    M = 0.025 / 7 * rng.lognormal(0, 0.7)
    return fleet.simulate(rng, fishery._replace(q=q, M=M, beta=rng.uniform(*MODELS[model][0])))


def one_season(case: str, model: str, name: str, seed: int) -> dict:
    season = simulated(case, model, seed)
    options = OPTIONS[name] | MODELS[model][1]
    fit = sj.depletion(season.logbook, step="week", pulses=0, chains=2, seed=seed, progress=False, **options)
    estimate = fit.summary().loc["escapement", ["value", "lower", "upper"]].to_dict()
    return {"truth": season.escapement, "converged": fit.converged} | estimate


def escapement_scores(study: Study, seasons: int, case: str, model: str, name: str) -> dict:
    rows = pd.DataFrame(study.run(f"{case}, {model}, {name}", one_season, (case, model, name), range(seasons), batch=5))
    names = {"Season": case, "Model": model, "Options": name}
    return names | interval_scores(rows) | {"Converged": share(rows["converged"])}


def escapement(study: Study, seasons: int) -> None:
    fits = [(case, model, name) for model in MODELS for case, (_, names) in CASES.items() for name in names]
    print(markdown([escapement_scores(study, seasons, *fit) for fit in fits]))


def one_forecast(step: str, index: str, steps: int) -> dict:
    return forecast_after(specification(str(FALKLAND), step, **INDICES[index]), steps)


def forecasts(study: Study) -> None:
    table = []
    for step, cuts in CUTS.items():
        for index in INDICES:
            fits = pd.DataFrame(study.run(f"{index}, by {step}", one_forecast, (step, index), cuts))
            table.append({"Step": step, "CPUE": index} | scores(fits))
    print(markdown(table))


def real_weights() -> dict[str, pd.Series]:
    """Mean weights in grams, by the day from the first."""
    squid = pd.read_csv(FIELD / "falkland_gahi_1990_daily.csv").set_index("step")
    hake = pd.read_csv(FIELD / "chile_hake_2006_weekly.csv")
    hake.index = 7 * hake["TimeStep"]
    weights = {
        "Falkland squid": 1e3 * squid["mean_weight_kg"],
        "Hake, industrial": hake["Body.Ind.g"],
        "Hake, artisanal": hake["Body.Art.g"],
    }
    return {name: own.set_axis(own.index - own.index[0]).loc[lambda g: g > 0] for name, own in weights.items()}


def growth_forecasts(grams: pd.Series, days: int) -> list[dict]:
    """From the first `days`, of the mean weight in later weeks. Without samples, advice keeps the last week's."""
    dates = pd.Timestamp(fleet.START) + pd.to_timedelta(np.arange(days), "D")
    known = grams[grams.index < days]
    samples = pd.DataFrame({"date": dates[known.index], "weight_g": known.to_numpy()})
    (season,) = read_fishery([pd.DataFrame({"date": dates, "catch_n": 1, "effort": 1})], ReadOptions(), None, None)
    curve = GrowthCurve(read_weight_samples(samples, ReadOptions(), None), season.timeline)
    now = 1e3 * curve.at(np.array([curve.end]))[0][0]
    recent = known.loc[known.index[-1] - 6 :].mean()
    rows = []
    for weeks in WEEKS_AHEAD:
        later = grams.loc[days + 7 * weeks - 7 : days + 7 * weeks - 1]
        if len(later):
            draws = now * curve.growth_draws(later.index.to_numpy().mean() + 0.5, 4000, seed=0)
            lower, value, upper = np.quantile(draws, [0.05, 0.5, 0.95])
            rows.append({"truth": later.mean(), "value": value, "lower": lower, "upper": upper, "recent": recent})
    return rows


def growth_scores(forecasts: list[list[dict]]) -> dict:
    logs = np.log(pd.DataFrame(chain(*forecasts)))
    return {
        "Covered": share(logs["truth"].between(logs["lower"], logs["upper"])),
        "Width": f"{(logs['upper'] - logs['lower']).mean():.2f}",
        "Error": f"{(logs['value'] - logs['truth']).abs().mean():.3f}",
        "Error with no growth": f"{(logs['recent'] - logs['truth']).abs().mean():.3f}",
    }


def growth() -> None:
    weights = {name: [grams] for name, grams in real_weights().items()}
    rng = np.random.default_rng(0)
    days = np.arange(0, 140, 4)
    weights["Simulated"] = [pd.Series(fleet.grams(days) * rng.lognormal(0, 0.05, len(days)), days) for _ in range(10)]
    table = []
    for name, series in weights.items():
        cuts = range(7 * FIRST_WEEKS, series[0].index[-1], 7)
        table.append({"Weights": name} | growth_scores([growth_forecasts(own, cut) for own in series for cut in cuts]))
    print(markdown(table))


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--seasons", type=int, default=100, help="simulated, for each case and model")
    arguments.add_argument("--only", choices=PARTS, action="append")
    given = arguments.parse_args()
    parts = given.only or PARTS
    if "escapement" in parts:
        escapement(study_of(given), given.seasons)
    if "forecasts" in parts:
        forecasts(study_of(given))
    if "growth" in parts:
        growth()


if __name__ == "__main__":
    main()
