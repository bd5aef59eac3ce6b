"""The same models in squidjax, TMB, glmmTMB, Stan and JAGS: first that they agree, and then how long they take."""

import json
import shutil
import subprocess
import time
from pathlib import Path

import fleet
import jax
import numpy as np
import simulate
from timing import Scratch, best_of, row

import squidjax as sj
from squidjax.inference.attempts import start_chains, target_of
from squidjax.inference.compiled import Compiled
from squidjax.inference.events import dates as event_dates
from squidjax.inference.events.search import search
from squidjax.inference.objective import Objective, unconstrained
from squidjax.inference.results.arviz_bridge import mixing
from squidjax.inference.results.draws import central_values

NAMES = ["M", "N0", "q", "pulse[1]", "pulse[2]", "sigma"]


def peer(scratch: Scratch, name: str, data: dict) -> dict:
    """What run.R found, and the `wall` time of the whole run."""
    (scratch.folder / "data.json").write_text(json.dumps(data, default=lambda array: array.tolist()))
    started, command = time.perf_counter(), ["Rscript", "run.R", name, "data.json", "result.json"]
    if (done := subprocess.run(command, cwd=scratch.folder, capture_output=True, text=True)).returncode:
        raise SystemExit(f"{name} failed. Are the packages in docs/performance.md installed?\n{done.stderr[-2000:]}")
    return json.loads((scratch.folder / "result.json").read_text()) | {"wall": time.perf_counter() - started}


def agree(what: str, ours: object, theirs: object, tolerance: object) -> None:
    gap = np.abs(np.subtract(ours, theirs))
    print(f"- {what}: differ by at most {gap.max():.2g}", flush=True)
    if (gap > tolerance).any():
        raise SystemExit(f"They must agree before they are timed: {ours} against {theirs}.")


@Compiled
def _gradients(objective: Objective, points: jax.Array) -> jax.Array:
    return jax.lax.map(jax.grad(objective.energy), points)


def gradient_seconds(objective: Objective, u: np.ndarray) -> tuple[float, float]:
    """Inside a compiled loop, as the sampler and the optimiser use it; and called from Python, one at a time."""
    objective, points = jax.device_put((objective, np.tile(u, (5000, 1))))
    single = jax.jit(jax.grad(objective.energy))
    inside = best_of(5, lambda: _gradients(objective, points)) / len(points)
    return inside, best_of(5, lambda: [np.asarray(single(u)) for _ in range(1000)]) / 1000


def effective(draws: np.ndarray) -> float:
    return float(mixing(np.asarray(draws))["ess_bulk"].min())


def our_runs(fit: sj.Fit) -> list[dict]:
    """Warm-up and draws, with the search that finds their coordinates."""
    runs = []
    for seed in range(3):
        started, settings = time.process_time(), type(fit.settings)(seed=seed)
        found = event_dates.search_each(fit.model, priors=True, seed=seed, progress=lambda done: None)
        target = target_of(fit.model, event_dates.blocks(fit.model, found))
        chains = start_chains(fit.model, target, settings, 0.9)
        values = chains.run(1000, lambda done: None)["values"]
        runs.append({"cpu": time.process_time() - started, "draws": np.log(values[..., fit.model.positions(NAMES)])})
    return runs


def rate(runs: list[dict]) -> float:
    return sum(effective(run["draws"]) for run in runs) / sum(run["cpu"] for run in runs)


def agree_in_posterior(name: str, ours: list[dict], theirs: list[dict]) -> None:
    """Within five Monte Carlo errors."""
    pooled = [np.concatenate([run["draws"] for run in runs]) for runs in (ours, theirs)]
    means, sd = [own.mean(axis=(0, 1)) for own in pooled], pooled[0].std(axis=(0, 1))
    error = np.sqrt(sum(1 / effective(own) for own in pooled))
    agree(f"{name}'s posterior means, in posterior SDs", means[0] / sd, means[1] / sd, 5 * error)


def depletion(scratch: Scratch, file: Path) -> list[dict]:
    shutil.copytree(Path(__file__).with_name("peers"), scratch.folder, dirs_exist_ok=True)
    M = next(p for p in sj.depletion(file, classic=True, pulses=0, draws=10).model.parameters if p.name == "M").prior.a
    best = sj.depletion(file, classic=True, pulses=2, fix={"M": M}, method="mle")
    fit = sj.depletion(file, classic=True, pulses=best.pulse_dates)
    model, n = fit.model, len(fit.model.axes.labels["step"])
    landed = model.data["catch"][0, :n]
    if model.kernel.options.effort.grid.catch_by_mass:
        landed = landed / model.data["weight"][0, :n, None]
    effort = model.data["effort"][0, :n]
    if (
        [p.name for p in model.free] != NAMES
        or ((landed > 0) != (effort > 0)).any()
        or np.ptp(model.data["duration"][0, :n])
    ):
        raise SystemExit("The peers' models need one fleet, equal steps, and catch and effort together.")
    values, fished = central_values(fit), np.flatnonzero(effort)
    data = {
        "n": n,
        "landed": landed[:, 0],
        "effort": effort[:, 0],
        "n_fished": len(fished),
        "fished": fished + 1,
        "pulse_step": np.array(fit.best_steps(model.events[0])) + 1,
        "typical_cpue": model.data["typical_cpue"].item(),
        "prior": [[np.log(p.prior.a), p.prior.b] for p in model.free],
        "at": (u := unconstrained(model, values, priors=True)),
    }
    objective = Objective.of(
        event_dates.settle(model, event_dates.search_each(model, priors=True, seed=0, progress=id))[0], priors=True
    )
    # Each of our timings follows the peer's that it is set against, since a machine's speed drifts.
    jags, stan, runs = peer(scratch, "jags", data), peer(scratch, "stan", data), our_runs(fit)
    cold, warm = scratch.cold_and_warm("depletion", file, "--classic", "--pulses", ",".join(fit.pulse_dates), "--json")
    tmb, (inside, single) = peer(scratch, "tmb", data), gradient_seconds(objective, u)
    agree("TMB's objective", float(objective.energy(u)), tmb["value"], 1e-6)
    agree("TMB's gradient", np.asarray(jax.grad(objective.energy)(u)), tmb["gradient"], 1e-5)
    agree("TMB's best pair of steps", data["pulse_step"], tmb["best"], 0)
    agree("TMB's likelihood there", best.neg_log_likelihood, tmb["nll"], 1e-3)
    searched = best._spec.build()
    pairs = best_of(3, lambda: search(searched, priors=False, seed=0, progress=id))
    agree_in_posterior("Stan", runs, stan["runs"])
    agree_in_posterior("JAGS", runs, jags["runs"])

    whole = json.loads(warm.out)["diagnostics"]["ess_bulk_min"] / warm.seconds
    jags_whole = effective(jags["runs"][0]["draws"]) / jags["wall"]
    stan_first = stan["wall"] - sum(run["cpu"] for run in stan["runs"][1:])
    return [
        row("Gradient, in a compiled loop", "µs", 1e6 * inside, "TMB", 1e6 * tmb["seconds"], 5),
        row("Gradient, called from Python", "µs", 1e6 * single, "TMB", 1e6 * tmb["seconds"]),
        row("Effective draws per CPU second", "", rate(runs), "Stan", rate(stan["runs"]), 5, more_is_better=True),
        row("Effective draws per CPU second", "", rate(runs), "JAGS", rate(jags["runs"]), 50, more_is_better=True),
        row("Effective draws per second, whole command", "", whole, "JAGS", jags_whole, 10, more_is_better=True),
        row("First answer, empty cache", "s", cold.seconds, "Stan", stan_first, 2),
        row(f"All {tmb['pairs']:,} pairs of dates, compiled", "s", pairs, "TMB", tmb["search"], 5),
    ]


def vpa(scratch: Scratch, stock: Path | None) -> list[dict]:
    catches, survey = (stock, None) if stock else simulate.at_age(np.random.default_rng(0), 50, 6)

    def fitting() -> sj.Fit:
        return sj.cohort(catches, survey=survey, plus_group=True, equation="pope-throughout", method="mle", starts=1)

    fit, seconds = fitting(), best_of(3, fitting)
    own, medians = fit.model.data, {p.name: np.log(p.prior.a) for p in fit.model.free}
    data = {
        "landed": own["catch"],
        "M": own["M_table"],
        "index": own["survey"],
        "timing": own["survey_timing"],
        "year": own["survey_cell"] // own["catch"].shape[1],
        "age": own["survey_cell"] % own["catch"].shape[1],
        "series": own["survey_series"],
        "survey": own["survey_name"],
        "log_F": np.full(own["catch"].shape[1] - 1, medians["F_terminal"]),
        **{f"log_{name}": [x for key, x in medians.items() if key.startswith(name)] for name in ("q", "sigma")},
    }
    tmb = peer(scratch, "vpa", data)
    agree("TMB's tuned VPA, in log likelihood", fit.neg_log_likelihood, tmb["nll"], 1e-4)
    u = fit.groups["unconstrained_optimum"]["u"].to_numpy()
    inside, _ = gradient_seconds(Objective.of(fit.model, priors=False), u)
    return [
        row("Tuned VPA: gradient, in a compiled loop", "µs", 1e6 * inside, "TMB", 1e6 * tmb["seconds"], 2),
        row("Tuned VPA: a whole fit, against the optimiser alone", "s", seconds, "TMB", tmb["fit"]),
    ]


def simulated_logbook(file: Path, rows: int) -> None:
    """500 vessels on three grounds. The season is 32 weeks, and more rows come from more hauls in a day."""
    rng = np.random.default_rng(0)
    stocks = {"north": 3e9, "middle": 5e9, "south": 4e9}
    fishery = fleet.Fishery(224, 500, stocks, (0.3, 0.3, 0.4), q=2e-6, per_degree=0.1)
    logbook = fleet.simulate(rng, fishery).logbook.sample(rows, replace=True, random_state=0).sort_index()
    logbook["catch_n"] = np.ceil(logbook["catch_n"] * rng.lognormal(0, 0.3, rows)).astype(int)
    logbook.to_csv(file, index=False)


def standardisation(scratch: Scratch) -> list[dict]:
    script = Path(__file__).with_name("peers") / "standardise.R"
    file = scratch.folder / "logbook.csv"
    terms = {"step": "week", "factor": "ground", "covariate": "temperature"}
    command = ["standardise", file, *(f"--{name}={value}" for name, value in terms.items()), "--method=map", "--json"]

    simulated_logbook(file, 100_000)
    in_r = scratch.run("Rscript", script, file, "result.json")
    theirs = json.loads((scratch.folder / "result.json").read_text())
    ours = sj.standardise(file, method="mle", **terms).summary().rename({"coefficient[temperature]": "temperature"})
    names = ["temperature", "sigma", "sigma_vessel"]
    agree("glmmTMB's slope and SDs", ours["value"][names], [theirs[name] for name in names], 1e-4)
    agree("glmmTMB's standard error, as a ratio", ours["sd"]["temperature"] / theirs["se"], 1, 0.01)
    seconds = best_of(1, lambda: sj.standardise(file, method="map", **terms).summary())
    cold, warm = scratch.cold_and_warm(*command)

    simulated_logbook(file, 1_000_000)
    large, _ = scratch.cold_and_warm(*command)
    print(f"A million rows, with an empty cache: {large.seconds:.0f} s and {large.gigabytes:.2f} GB.")
    return [
        row("100,000 rows: read and fit, against the fit alone", "s", seconds, "glmmTMB", theirs["seconds"], 3),
        row("The whole command", "s", warm.seconds, "glmmTMB", in_r.seconds, 3),
        row("The whole command, empty cache", "s", cold.seconds, "glmmTMB", in_r.seconds),
        row("Peak memory", "GB", cold.gigabytes, "glmmTMB", in_r.gigabytes),
    ]
