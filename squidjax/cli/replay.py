"""`squidjax replay`."""

from typing import Annotated, Any

from typer import Exit, Option

import squidjax as sj
from squidjax.cli import options as o
from squidjax.cli import output
from squidjax.cli.terms import with_terms


@with_terms
def replay(
    saved: o.SavedFit,
    every: Annotated[int | None, Option(metavar="STEPS", help="Between assessments.  [default: a week]")] = None,
    scheduler: o.Scheduler = None,
    keep: o.Keep = None,
    out: o.Beside = None,
    as_json: o.Json = False,
    **terms: Any,
) -> None:
    """Show what would have been advised in each week of a fitted season. --until is by default its last day."""
    found = sj.replay(saved, every=every, scheduler=scheduler, keep=keep, **terms)
    output.finish(found, out or output.folder_of(saved), as_json)
    if (found.weeks["verdict"] == "untrusted").all():
        raise Exit(3)
