"""What the simulation studies share: their options, scores and tables."""

import argparse
import sys
from pathlib import Path

import fleet
import histories
import numpy as np
import pandas as pd
import rough
import simulate

import squidjax as sj
from squidjax.study import Study


def parser(about: str | None) -> argparse.ArgumentParser:
    """With the options that say where a study runs."""
    arguments = argparse.ArgumentParser(description=about, epilog="An interrupted study resumes from --keep.")
    arguments.add_argument("--workers", type=int, default=2, help="processes on this machine")
    arguments.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    arguments.add_argument("--keep", type=Path, default=Path("runs/studies"), help="delete it to start again")
    return arguments


def study_of(given: argparse.Namespace) -> Study:
    if given.scheduler:
        import cloudpickle

        for module in (fleet, histories, rough, simulate, sys.modules[__name__]):  # workers lack this folder
            cloudpickle.register_pickle_by_value(module)
    return Study(given.scheduler, given.workers, given.keep, _progress)


def options(about: str | None, seasons: int) -> tuple[int, Study]:
    """The number of seasons asked for, and where to run them."""
    arguments = parser(about)
    arguments.add_argument("--seasons", type=int, default=seasons)
    given = arguments.parse_args()
    return given.seasons, study_of(given)


def _progress(label: str, done: float) -> None:
    print(f"\r{label}: {done:.0%}", end="\n" * (done == 1), file=sys.stderr, flush=True)


def markdown(rows: list[dict]) -> str:
    frame = pd.DataFrame(rows).fillna("")
    lines = [frame.columns, ["---"] * frame.shape[1], *frame.to_numpy()]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines) + "\n"


def share(column: pd.Series) -> str:
    column = column.dropna().astype(float)
    return f"{column.mean():.1%} of {len(column)}"


def bias(ratios: pd.Series) -> str:
    return f"{ratios.median() - 1:+.0%}"


def interval_scores(rows: pd.DataFrame) -> dict:
    """Of the estimates `value`, with the limits `lower` and `upper`, against the `truth`."""
    width = rows["upper"] - rows["lower"]
    miss = (rows["truth"] - rows["truth"].clip(rows["lower"], rows["upper"])).abs()
    return {
        "Covered": share(miss == 0),
        "Truth below": f"{(rows['truth'] < rows['lower']).mean():.1%}",
        "Estimate / truth": f"{(rows['value'] / rows['truth']).median():.2f}",
        "Lower limit / truth": f"{(rows['lower'] / rows['truth']).median():.2f}",
        "Width": f"{width.mean():.2f}",
        "Interval score": f"{(width + 20 * miss).mean():.2f}",
    }


def escapement_by_season(fit: sj.Fit, truths: list[float]) -> list[dict]:
    """The estimate and its limits beside the truth, for the first seasons of a pooled fit."""
    estimates = fit.estimates("escapement")[["value", "lower", "upper"]].head(len(truths))
    return estimates.assign(truth=truths).to_dict("records")


def scored(fit: sj.Fit, truth: dict, names: dict[str, str]) -> dict:
    """A rate is judged given that its phase happened, as squidjax reports it, whether or not a value was printed."""
    row = {"converged": fit.converged}
    for name, variable in names.items():
        if truth.get(name):
            draws = fit.draws(variable)[:, -1]
            lower, value, upper = np.quantile(draws[draws > 0], [0.05, 0.5, 0.95]) if draws.any() else [np.nan] * 3
            row |= {f"{name} covered": bool(lower <= truth[name] <= upper), f"{name} ratio": value / truth[name]}
            row |= {
                f"{name} width": upper / lower,
                f"{name} given": bool(fit.estimates(variable)["value"].notna().iloc[-1]),
            }
    return row
