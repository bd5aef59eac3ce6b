"""`squidjax changes`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit

import squidjax as sj
from squidjax.cli import options as o
from squidjax.cli import output
from squidjax.cli.terms import with_terms


@with_terms
def changes(
    old: Annotated[Path, Argument(metavar="OLD", help="Last week's saved fit.")],
    new: Annotated[Path, Argument(metavar="NEW", help="This week's.")],
    out: o.Beside = None,
    as_json: o.Json = False,
    **terms: Any,
) -> None:
    """Show what changed from one saved fit to the next. With --until and a rule, how the advice changed too."""
    found = sj.changes(old, new, **terms)
    output.finish(found, out or output.folder_of(new), as_json)
    if not all(fit.converged for fit in found.fits):
        raise Exit(3)
