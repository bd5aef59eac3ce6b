"""`squidjax check`."""

from typing import Annotated

from typer import Exit, Option

import squidjax as sj
from squidjax.cli import options as o
from squidjax.cli import output

_CHECKS = "convergence, runs, autocorrelation, predictive, retrospective, hindcast, profiles, priors, self_test."


def check(
    saved: o.SavedFit,
    only: Annotated[str, Option(metavar="A,B", help=f"Some of: {_CHECKS}")] = "",
    peels: Annotated[int, Option(help="How many times to leave out the last week, step or year.")] = 5,
    replicates: Annotated[int, Option(help="The self-test's number of simulations.")] = 40,
    scheduler: o.Scheduler = None,
    keep: o.Keep = None,
    out: o.Beside = None,
    as_json: o.Json = False,
) -> None:
    """Put a saved fit through the acceptance checklist, and add that to its report. A failed line exits with 3."""
    names = only.replace("-", "_").replace(",", " ").split()
    found = sj.check(saved, only=names, peels=peels, replicates=replicates, scheduler=scheduler, keep=keep)
    output.finish(found, out or output.folder_of(saved), as_json)
    if found.verdict == "fail":
        raise Exit(3)
