"""`squidjax changes`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

import squidjax as sj
from squidjax.cli import options as o
from squidjax.cli import output
from squidjax.cli.shared import with_options


@with_options(*o.TERMS)
def changes(
    old: Annotated[Path, Argument(metavar="OLD", help="The folder of the previous fit.")],
    new: Annotated[Path, Argument(metavar="NEW", help="The folder of the latest fit.")],
    out: o.Beside = None,
    as_json: o.Json = False,
    **terms: Any,
) -> None:
    """Show what changed from one saved fit to the next.

    To see how the advice changed too, give --until, and either --limit or --escapement.
    """
    differences = sj.changes(old, new, **terms)
    output.finish(differences, out or output.folder_of(new), as_json)
    output.exit_unless_trusted(all(fit.converged for fit in differences.fits))
