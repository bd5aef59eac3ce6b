"""`squidjax demo`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import squidjax as sj
from squidjax.cli import options as o
from squidjax.cli.output import fit_and_finish

_FOLDER = Path("squidjax-demo")


def demo(
    fix: o.Fix = None,
    prior: o.Prior = None,
    method: o.Method = "nuts",
    seed: o.Seed = 0,
    interval: o.Interval = 0.9,
    draws: o.Draws = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help=f"Where to save the fit.  [default: {_FOLDER}; nowhere with --json]")
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Assess Illex in 1977 from the bundled data, and write its report.

    The catches are Kawahara's (1979). The evidence is Caddy's (1979) mid-season decline of 0.32 per two weeks, with a
    standard error of 0.05 that is our assumption.
    """

    def fit() -> "sj.Fit":
        from squidjax.papers.kawahara1979 import MEAN_F_STEPS

        return sj.cohort(
            sj.datasets.illex_1977(),
            decline=sj.datasets.illex_1977_decline(),
            mean_f=MEAN_F_STEPS,
            fix=o.number_pairs("--fix", fix),
            priors=o.pairs("--prior", prior),
            method=method,
            seed=seed,
            interval=interval,
            draws=draws,
        )

    fit_and_finish(fit, out or (None if as_json else _FOLDER), as_json)
