"""Times the default model, then the classic one against its peers, by command, and as it grows."""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import against_peers
import jax
import numpy as np
import pandas as pd
import simulate
from common import markdown
from timing import Scratch
from waits import waits

import squidjax as sj

PARTS = ("waits", "peers", "standardise", "commands", "growth")


def commands(scratch: Scratch, file: Path) -> None:
    """Each in turn, as a user meets them: a command's first run has the cache that those before it left."""
    dates = sj.depletion(file, classic=True, pulses=0, draws=10).model.axes.labels["step"]
    rule, rows = ["--until", dates[-1], "--escapement", 0.4], []
    imports = min(scratch.python("-c", "import jax, numpyro").seconds for _ in range(3))
    for n, (name, *arguments) in enumerate([
        ("demo --json", "demo", "--json"),
        ("demo", "demo"),
        ("depletion", "depletion", "--classic", file),
        ("depletion --out", "depletion", "--classic", file, "--out", "whole"),
        ("depletion --out, at mid-season", "depletion", "--classic", file, "--end", dates[len(dates) // 2],
         "--out", "half"),
        ("advise", "advise", "half", *rule),
        ("check", "check", "whole"),
        ("replay", "replay", "whole", *rule),
        ("migration", "migration", "--classic", file),
    ]):  # fmt: skip
        first, second = scratch.cold_and_warm(*arguments, empty=not n)
        times = {"First run, s": f"{first.seconds:.1f}", "Second, s": f"{second.seconds:.1f}"}
        rows.append({"Command": f"`{name}`"} | times | {"Peak memory, GB": f"{first.gigabytes:.2f}"})
        if not n:
            print(f"`demo --json`: {second.seconds / imports:.1f} times the {imports:.2f} s to import JAX and NumPyro.")
    print(markdown(rows))

    compiled, recompiled = [], []
    jax.monitoring.register_event_duration_secs_listener(lambda event, *_, **__: compiled.append("mlir" in event))
    for date in dates[6:]:
        compiled.clear()
        sj.depletion(file, classic=True, end=date, max_pulses=1, chains=2, draws=10)
        recompiled.append(any(compiled))
    print(f"Of {len(recompiled) - 1} refits, each a row longer, {sum(recompiled[1:])} compiled anything.\n")


def growth(scratch: Scratch) -> None:
    rng, rows = np.random.default_rng(0), []

    def season(days: int, year: int = 2000) -> pd.DataFrame:
        effort, noise, slow = simulate.effort_series(rng, days), simulate.errors(rng, days, 0.2), 100 / days
        catch = simulate.depletion(effort, noise, 1e8, 0.004 * slow, 6e-4 * slow, {days // 2: 5e7})[0]
        return simulate.table(catch, effort, f"{year}-01-01", 1).assign(season=year)

    def saved(frame: pd.DataFrame, name: str = "season.csv") -> str:
        frame.to_csv(scratch.folder / name, index=False)
        return name

    def at_age(ages: int) -> list:
        catches, survey = simulate.at_age(rng, 25, ages)
        return ["cohort", saved(catches), "--plus-group", "--survey", saved(survey, "survey.csv")]

    def pooled(n: int) -> list:
        return ["depletion", "--classic", saved(pd.concat(season(100, 2000 + k) for k in range(n))), "--pulses", 1]

    def logbook(n: int) -> list:
        rows = season(100).sample(n, replace=True, random_state=0).assign(vessel=rng.integers(300, size=n))
        rows["catch_n"] = np.round(rows["catch_n"] * rng.lognormal(0, 0.5, n) * 100 / n, 2)
        return ["depletion", "--classic", saved(rows), "--pulses", 1]

    for what, small, command in (
        ("steps, one pulse", 120, lambda n: ["depletion", "--classic", saved(season(n)), "--pulses", 1]),
        ("steps, no options", 40, lambda n: ["depletion", "--classic", saved(season(n))]),
        ("ages", 4, at_age),
        ("seasons", 1, pooled),
        ("draws to a chain", 1000,
         lambda n: ["depletion", "--classic", saved(season(120)), "--pulses", 1, "--draws", n]),
        ("logbook rows", 100_000, logbook),
    ):  # fmt: skip
        runs = []
        for n in (small, 10 * small):
            arguments = ["-m", "squidjax", *command(n), "--json"]
            scratch.python(*arguments, "--chains", 2, "--draws", 10)  # fills the cache
            runs.append(scratch.python(*arguments))
        cells = {"Seconds": " to ".join(f"{run.seconds:.1f}" for run in runs)}
        cells |= {"GB": " to ".join(f"{run.gigabytes:.2f}" for run in runs)}
        cells |= {"Converged": " to ".join(str(json.loads(run.out)["diagnostics"]["converged"]) for run in runs)}
        rows.append({"Ten times the": what, "From": f"{small:,}"} | cells)
        print(rows[-1], file=sys.stderr)
    print(markdown(rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    bundled = Path(__file__).parents[1] / "data" / "simulated_pulses.csv"
    parser.add_argument("file", nargs="?", type=Path, default=bundled, help="one season of catch and effort")
    parser.add_argument("--stock", type=Path, help="a Lowestoft folder for the tuned VPA; by default a simulated stock")
    parser.add_argument("--only", choices=PARTS, action="append")
    given = parser.parse_args()
    file, parts = given.file.absolute(), given.only or PARTS
    with tempfile.TemporaryDirectory() as folder:
        scratch = Scratch(folder)
        if "waits" in parts:
            print("", markdown(waits(scratch, file)), sep="\n")
        if "peers" in parts:
            rows = against_peers.depletion(scratch, file) + against_peers.vpa(scratch, given.stock)
            print("", markdown(rows), sep="\n")
        if "standardise" in parts:
            print("", markdown(against_peers.standardisation(scratch)), sep="\n")
        if "commands" in parts:
            commands(scratch, file)
        if "growth" in parts:
            growth(scratch)


if __name__ == "__main__":
    main()
