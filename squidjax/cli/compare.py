"""`squidjax compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import squidjax as sj
from squidjax.cli import options as o
from squidjax.cli import output


def compare(
    saved: Annotated[list[Path], Argument(metavar="DIR DIR...", help="The folders of fits to the same data.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="Write the comparison in this folder.")] = None,
    as_json: o.Json = False,
) -> None:
    """Rank saved fits to the same data by how well they predict it.

    Posteriors are ranked by leave-one-out cross-validation (PSIS-LOO). Fits by mle or map are ranked by AIC.
    """
    comparison = sj.compare(saved)
    output.finish(comparison, out, as_json)
    output.exit_unless_trusted(comparison.models["converged"].all())
