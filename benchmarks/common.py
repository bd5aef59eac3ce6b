"""What the simulation studies share: their options, and their tables."""

import argparse
import sys
from pathlib import Path

import pandas as pd
import simulate

from squidjax.study import Study


def options(about: str | None, seasons: int) -> tuple[int, Study]:
    """The number of seasons asked for, and where to run them."""
    parser = argparse.ArgumentParser(description=about, epilog="An interrupted study resumes from --keep.")
    parser.add_argument("--seasons", type=int, default=seasons)
    parser.add_argument("--workers", type=int, default=2, help="processes on this machine")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    parser.add_argument("--keep", type=Path, default=Path("runs/studies"), help="delete it to start again")
    given = parser.parse_args()
    if given.scheduler:
        import cloudpickle

        for module in (simulate, sys.modules[__name__]):  # workers have squidjax, but not this folder
            cloudpickle.register_pickle_by_value(module)
    return given.seasons, Study(given.scheduler, given.workers, given.keep, _progress)


def _progress(label: str, done: float) -> None:
    print(f"\r{label}: {done:.0%}", end="\n" * (done == 1), file=sys.stderr, flush=True)


def markdown(rows: list[dict]) -> str:
    frame = pd.DataFrame(rows).fillna("")
    lines = [frame.columns, ["---"] * frame.shape[1], *frame.to_numpy()]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines) + "\n"


def share(column: pd.Series) -> str:
    column = column.dropna().astype(float)
    return f"{column.mean():.1%} of {len(column)}"
