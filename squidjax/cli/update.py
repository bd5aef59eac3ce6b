"""`squidjax update`."""

from typing import Annotated, Any

from typer import Argument

import squidjax as sj
from squidjax.cli import options as o
from squidjax.cli.fitting import fitting_with


@fitting_with(o.END, o.SURVEY, o.ABSOLUTE, o.INDEX, *o.SAMPLES, o.COLUMN, o.UNIT, *o.FILE_FORMAT)
def update(
    saved: o.SavedFit,
    files: Annotated[
        o.Texts,
        Argument(metavar="[FILE...]", help="The whole season so far, or only its new rows.  [default: the same files]"),
    ] = None,
    **shared: Any,
) -> "sj.Fit":
    """Fit a saved depletion or migration analysis again, with the latest rows and the same settings."""
    return sj.update(saved, files, **shared)
