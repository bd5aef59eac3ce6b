"""`squidjax compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import squidjax as sj
from squidjax.cli import options as o
from squidjax.cli import output


def compare(
    saved: Annotated[list[Path], Argument(metavar="DIR DIR...", help="Saved fits to the same data.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="Write the comparison here.")] = None,
    as_json: o.Json = False,
) -> None:
    """Rank saved fits to the same data, by PSIS-LOO or, if they were optimised, by AIC."""
    found = sj.compare(saved)
    output.finish(found, out, as_json)
    if not found.models["converged"].all():
        raise Exit(3)
