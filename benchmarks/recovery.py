"""How well `depletion` and `migration` recover the truth from simulated seasons. See docs/recovery.md."""

import time
from functools import partial

import numpy as np
import pandas as pd
import simulate
from common import bias, escapement_by_season, interval_scores, markdown, parser, scored, share, study_of

import squidjax as sj

WEEKS = 26
# Medians and sdlogs of the truth, per week. M, I and epsilon are squidjax's defaults.
COMMON = {"N0": (1e8, 0.5), "M": (0.025, 0.7), "q": (0.002, 0.4), "sigma": (0.2, 0.4)}
TRUTH = {"depletion": COMMON | {"pulse": (5e7, 0.6)}, "migration": COMMON | simulate.MIGRATION_RATES}
# The share of --seasons that each gets, and how its seasons or priors depart from the model's. All but the first
# are fitted by the classic model.
SCENARIOS = {
    "default": (0.25, {"defaults": True, "classic": False}),
    "true priors": (1.0, {}),
    "default priors": (0.25, {"defaults": True}),
    "hyperstable": (0.2, {"beta": 0.6}),
    "autocorrelated": (0.2, {"rho": 0.6}),
}
POOLED = {"pooled": True, "pooled default": False}  # whether the model is classic
POOLED_SHARES = {"pooled": 0.03, "pooled default": 0.06}
PAST_SEASONS, YOUNG_WEEKS = 4, 8


def season(
    analysis: str, rng: np.random.Generator, beta: float = 1.0, rho: float = 0.0, **given: float
) -> tuple[pd.DataFrame, dict]:
    """A season and its truth, drawn from the priors on the values, the events and their dates."""
    truth = {name: median * np.exp(sd * rng.normal()) for name, (median, sd) in TRUTH[analysis].items()} | given
    effort, noise = simulate.effort_series(rng, WEEKS), simulate.errors(rng, WEEKS, truth["sigma"], rho)
    rates = truth["N0"], truth["M"], truth["q"]
    if analysis == "depletion":
        odds = 0.5 ** np.arange(5)
        steps = rng.choice(np.arange(1, WEEKS), rng.choice(5, p=odds / odds.sum()), replace=False)
        median, sd = TRUTH[analysis]["pulse"]
        pulses = {int(step): median * np.exp(sd * rng.normal()) for step in steps}
        catch, truth["escapement"] = simulate.depletion(effort, noise, *rates, pulses, beta)
        return simulate.table(catch, effort), truth | {"pulses": len(pulses)}
    arrives, leaves = (rng.random(2) < 0.5) | bool(given)
    outward = truth["epsilon"] * leaves * (np.arange(WEEKS) >= rng.integers(1, WEEKS))
    catch, truth["escapement"] = simulate.migration(effort, *rates, rng.beta(2, 1) * arrives, truth["I"], outward, beta)
    return simulate.table(catch * noise / np.exp(truth["sigma"] ** 2 / 2), effort), truth | {
        "I": truth["I"] * arrives,
        "epsilon": truth["epsilon"] * leaves,
    }


def single(analysis: str, scenario: str, seed: int) -> dict:
    departures = dict(SCENARIOS[scenario][1])
    defaults = departures.pop("defaults", False)
    classic = departures.pop("classic", True)
    frame, truth = season(analysis, np.random.default_rng([seed, analysis == "migration"]), **departures)
    priors = {} if defaults else {name: f"lognormal{arguments}" for name, arguments in TRUTH[analysis].items()}
    fit = getattr(sj, analysis)(frame, classic=classic, priors=priors, seed=seed, progress=False)
    row = scored(fit, truth, {name: name for name in ("N0", "escapement", "I", "epsilon")})
    if analysis == "depletion":
        row |= {"pulses": truth["pulses"], "found": len(fit.pulse_dates)}
    else:
        row |= {
            f"false {name}": bool(fit.summary()["value"].notna()[name]) for name in ("I", "epsilon") if not truth[name]
        }
    if scenario == "default priors":
        leslie = sj.depletion(frame, estimator="leslie", progress=False).summary()["value"]
        row |= {f"leslie {name}": leslie[name] / truth[name] for name in ("N0", "escapement")}
    return row


def pooled(analysis: str, classic: bool, seed: int) -> dict:
    """Past seasons and a last one, whose rates scatter by 0.3 about common medians; fitted together and alone."""
    rng = np.random.default_rng([seed, 7, analysis == "migration"])
    rates = [name for name in ("M", "q", "I", "epsilon") if name in TRUTH[analysis]]
    centre = {name: TRUTH[analysis][name][0] * np.exp(TRUTH[analysis][name][1] * rng.normal()) for name in rates}
    frames = []
    escapements = []
    for n in range(PAST_SEASONS + 1):
        frame, truth = season(analysis, rng, **{name: centre[name] * np.exp(0.3 * rng.normal()) for name in rates})
        frames.append(frame.assign(date=frame["date"] + pd.Timedelta(weeks=52 * n)))
        escapements.append(truth["escapement"])
    frames[-1] = frames[-1].head(YOUNG_WEEKS)
    truth["epsilon"] = centre.get("epsilon", 0)  # the young season has seen little of its own
    fit, names = partial(getattr(sj, analysis), classic=classic), ["N0", *rates]
    started = time.process_time()
    pooled_fit = fit(frames, seed=seed, progress=False)
    row = {"seconds": time.process_time() - started, "past": escapement_by_season(pooled_fit, escapements[:-1])}
    together = scored(pooled_fit, truth, {n: n if n in ("N0", "epsilon") else f"{n}_season" for n in names})
    alone = scored(fit(frames[-1], seed=seed, progress=False), truth, {name: name for name in names})
    for how, scores in (("pooled", together), ("alone", alone)):
        row |= {f"{how} {key}": value for key, value in scores.items()}
    return row


def one(job: tuple[str, str, int]) -> dict:
    analysis, scenario, seed = job
    row = pooled(analysis, POOLED[scenario], seed) if scenario in POOLED else single(*job)
    return {"analysis": analysis, "scenario": scenario, "seed": seed} | row


def new_season_scores(rows: pd.DataFrame, how: str) -> dict:
    names = [name for name in ("N0", "q", "M", "I", "epsilon") if f"{how} {name} width" in rows]
    cells = {n: f"{rows[f'{how} {n} width'].median():.1f}; {rows[f'{how} {n} covered'].mean():.0%}" for n in names}
    return {"Fit": how, "Converged": share(rows[f"{how} converged"])} | cells


def past_season_scores(rows: pd.DataFrame) -> dict:
    """Their escapement in the pooled fits, and the time that those fits took."""
    seconds = f"{rows['seconds'].median():.0f}, {rows['seconds'].max():.0f}"
    return interval_scores(pd.DataFrame(rows["past"].explode().tolist())) | {"CPU seconds: median, most": seconds}


def report(results: pd.DataFrame) -> None:
    coverage, events, leslie, pooling, past = [], [], [], [], []
    for analysis in TRUTH:
        for scenario in [*SCENARIOS, *POOLED]:
            rows = results[(results["analysis"] == analysis) & (results["scenario"] == scenario)].dropna(
                axis=1, how="all"
            )
            if rows.empty:
                continue
            label = {"Analysis": analysis, "Scenario": scenario}
            if scenario in POOLED:
                model = {"Analysis": analysis, "Model": "classic" if POOLED[scenario] else "default"}
                pooling += [model | new_season_scores(rows, how) for how in ("alone", "pooled")]
                past.append(model | past_season_scores(rows))
                continue
            names = [name for name in ("N0", "escapement", "I", "epsilon") if f"{name} covered" in rows]
            cells = {name: f"{share(rows[f'{name} covered'])}; {bias(rows[f'{name} ratio'])}" for name in names}
            coverage.append(label | {"Converged": share(rows["converged"])} | cells)
            if analysis == "depletion":
                none, some = rows[rows["pulses"] == 0], rows[rows["pulses"] > 0]
                events.append(
                    label
                    | {
                        "Event": "pulse",
                        "Reported, if none": share(none["found"] > 0),
                        "Reported, if any": share(some["found"] > 0),
                    }
                )
            else:
                events += [
                    label
                    | {
                        "Event": n,
                        "Reported, if none": share(rows[f"false {n}"]),
                        "Reported, if any": share(rows[f"{n} given"]),
                    }
                    for n in ("I", "epsilon")
                ]
            if "leslie N0" in rows:
                groups = {"all": rows} if analysis == "migration" else {"no pulse": none, "with pulses": some}
                for name, own in groups.items():
                    quartiles = " to ".join(f"{ratio - 1:+.0%}" for ratio in own["leslie N0"].quantile([0.25, 0.75]))
                    cells = {
                        "No answer": share(own["leslie N0"].isna()),
                        "N0": f"{bias(own['leslie N0'])} ({quartiles})",
                    }
                    leslie.append(
                        {"Seasons": f"{analysis}, {name}"} | cells | {"Escapement": bias(own["leslie escapement"])}
                    )
    print(*(markdown(rows) for rows in (coverage, events, leslie, pooling, past) if rows), sep="\n")


def main() -> None:
    shares = {name: share for name, (share, _) in SCENARIOS.items()} | POOLED_SHARES
    arguments = parser(__doc__)
    arguments.add_argument("--seasons", type=int, default=400)
    arguments.add_argument("--scenario", action="append", choices=shares, help="by default, all of them")
    arguments.add_argument("--analysis", action="append", choices=TRUTH, help="by default, both")
    given = arguments.parse_args()
    study = study_of(given)
    rows = []
    for scenario in given.scenario or shares:
        for analysis in given.analysis or TRUTH:
            jobs = [(analysis, scenario, seed) for seed in range(round(shares[scenario] * given.seasons))]
            rows += study.run(f"{analysis}, {scenario}", one, (), jobs, batch=1 if scenario in POOLED else 4)
    report(pd.DataFrame(rows))


if __name__ == "__main__":
    main()
