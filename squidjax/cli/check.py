"""`squidjax check`."""

from typing import Annotated, Any

from typer import Option

import squidjax as sj
from squidjax.cli import options as o
from squidjax.cli import output
from squidjax.cli.shared import with_options

_CHECKS = "convergence, runs, autocorrelation, predictive, retrospective, hindcast, profiles, priors and self_test"


@with_options(*o.REFITS)
def check(
    saved: o.SavedFit,
    only: Annotated[str, Option(metavar="A,B", help=f"Run only these checks. Choose from {_CHECKS}.")] = "",
    peels: Annotated[
        int, Option(help="The number of retrospective peels. Each leaves out one more week, step or year.")
    ] = 5,
    replicates: Annotated[int, Option(help="The number of simulations in the self-test.")] = 40,
    out: o.Beside = None,
    as_json: o.Json = False,
    **shared: Any,
) -> None:
    """Run the standard diagnostics on a saved fit, and add them to its report.

    If any check fails, the exit status is 3.
    """
    names = only.replace("-", "_").replace(",", " ").split()
    checklist = sj.check(saved, only=names, peels=peels, replicates=replicates, **shared)
    output.finish(checklist, out or output.folder_of(saved), as_json)
    output.exit_unless_trusted(checklist.verdict != "fail")
