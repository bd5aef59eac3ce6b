"""`squidjax migration`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import squidjax as sj
from squidjax.cli import options as o
from squidjax.cli.fitting import fishery_command

_WHEN = "auto|none|DATE"


@fishery_command
def migration(
    files: Annotated[
        o.Texts, Argument(metavar="[FILE...]", help="Catch and effort by step. Several seasons are pooled.")
    ] = None,
    onset: Annotated[str, Option(metavar=_WHEN, help="The date on which emigration starts.")] = "auto",
    emigration: Annotated[
        str, Option(help="Use step for a constant rate from the onset, or maturation for a logistic curve around it.")
    ] = "step",
    maturity: Annotated[
        Path | None, Option(metavar="DIR", help="Make emigration follow this saved maturity curve.")
    ] = None,
    estimator: Annotated[
        str, Option(help="Use model for the three-compartment model, or caddy for three straight lines of log CPUE.")
    ] = "model",
    rise_end: Annotated[
        str, Option(metavar=_WHEN, help="With --estimator caddy, the date on which the early rise in CPUE ends.")
    ] = "auto",
    slopes: Annotated[
        str | None,
        Option(metavar="A,B,C", help="Instead of a file, the slopes of log abundance in the three phases, per --step."),
    ] = None,
    slope_se: Annotated[str | None, Option(metavar="SE[,SE,SE]", help="The standard errors of --slopes.")] = None,
    effort_ratios: Annotated[
        str | None,
        Option(
            metavar="FIRST,LAST", help="With --slopes, the effort in the first and last phase, relative to the middle."
        ),
    ] = None,
    **shared: Any,
) -> "sj.Fit":
    """Estimate immigration and emigration rates, stock size and escapement from catch and effort."""
    return sj.migration(
        files or None,
        onset=onset,
        emigration=emigration,
        maturity=maturity,
        estimator=estimator,
        rise_end=rise_end,
        slopes=o.numbers("--slopes", slopes),
        slope_se=o.numbers("--slope-se", slope_se),
        effort_ratios=o.numbers("--effort-ratios", effort_ratios),
        **shared,
    )
