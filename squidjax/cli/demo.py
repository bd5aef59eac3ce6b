"""`squidjax demo`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import squidjax as sj
from squidjax.cli import options as o
from squidjax.cli.output import fit_and_finish
from squidjax.cli.shared import with_options

_FOLDER = Path("squidjax-demo")


@with_options(*o.ASSUMPTIONS, o.METHOD, o.SEED, o.INTERVAL, o.DRAWS)
def demo(
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help=f"Save the fit in this folder.  [default: {_FOLDER}; with --json it is not saved]"),
    ] = None,
    as_json: o.Json = False,
    **shared: Any,
) -> None:
    """Assess Illex in 1977 from the bundled data, and write its report.

    The catches are from Kawahara (1979). The evidence is the mid-season decline of 0.32 per two weeks that Caddy (1979)
    found. Its standard error of 0.05 is our assumption.
    """

    def fit() -> "sj.Fit":
        from squidjax.papers.kawahara1979 import MEAN_F_STEPS

        decline = sj.datasets.illex_1977_decline()
        return sj.cohort(sj.datasets.illex_1977(), decline=decline, mean_f=MEAN_F_STEPS, **shared)

    if out is None and not as_json:
        out = _FOLDER
    fit_and_finish(fit, out, as_json)
