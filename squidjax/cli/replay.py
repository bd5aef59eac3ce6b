"""`squidjax replay`."""

from typing import Annotated, Any

from typer import Option

import squidjax as sj
from squidjax.cli import options as o
from squidjax.cli import output
from squidjax.cli.shared import with_options


@with_options(*o.REFITS, first=o.TERMS)
def replay(
    saved: o.SavedFit,
    every: Annotated[
        int | None, Option(metavar="STEPS", help="The number of steps between assessments.  [default: a week]")
    ] = None,
    out: o.Beside = None,
    as_json: o.Json = False,
    **shared: Any,
) -> None:
    """Show what would have been advised in each week of a fitted season.

    Give one of --limit, --escapement and --target. By default, --until is the last day of the data.
    """
    replayed = sj.replay(saved, every=every, **shared)
    output.finish(replayed, out or output.folder_of(saved), as_json)
    output.exit_unless_trusted((replayed.weeks["verdict"] != "untrusted").any())
