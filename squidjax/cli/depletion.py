"""`squidjax depletion`."""

from typing import Annotated, Any

from typer import Argument, Option

import squidjax as sj
from squidjax.cli import options as o
from squidjax.cli.fitting import fishery_command

_EVENTS = "auto|COUNT|DATE,DATE"


@fishery_command
def depletion(
    files: Annotated[
        list[str], Argument(metavar="FILE...", help="Catch and effort by step. Several seasons are pooled.")
    ],
    pulses: Annotated[
        str,
        Option(
            metavar=_EVENTS,
            help="The pulses of arrivals. With auto, their number and dates are estimated. With a count, only their "
            "dates are. To give one step number as the date, put a comma after it. For one area, write AREA=DATE.",
        ),
    ] = "auto",
    max_pulses: Annotated[int, Option(help="The most pulses that auto considers.")] = 4,
    exits: Annotated[
        str, Option(metavar=_EVENTS, help="The departures, written like --pulses. Here auto considers up to two.")
    ] = "0",
    free: Annotated[
        o.Texts, Option(metavar="alpha|beta", help="Estimate the exponent of effort (alpha) or of abundance (beta).")
    ] = None,
    estimator: Annotated[
        str, Option(help="Use model for the open-population model, or leslie or delury for a classical regression.")
    ] = "model",
    midpoint: Annotated[
        bool, Option("--midpoint", help="In a regression, count half of each step's catch or effort as already taken.")
    ] = False,
    carry_stock: Annotated[
        str | None, Option(metavar="NAME", help="The stock of this season, if the fit in --carry has several.")
    ] = None,
    **shared: Any,
) -> "sj.Fit":
    """Estimate stock size and escapement from catch and effort, and find any pulses of arrivals."""
    return sj.depletion(
        files,
        pulses=pulses,
        max_pulses=max_pulses,
        exits=exits,
        free=free or (),
        estimator=estimator,
        midpoint=midpoint,
        carry_stock=carry_stock,
        **shared,
    )
