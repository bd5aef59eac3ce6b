"""`squidjax standardise`."""

from typing import Annotated, Any

from typer import Argument, Option

import squidjax as sj
from squidjax.cli import options as o
from squidjax.cli.fitting import logbook_command


@logbook_command
def standardise(
    file: Annotated[
        str, Argument(metavar="LOGBOOK", help="A row for each vessel and day or haul, with its catch and effort.")
    ],
    factor: Annotated[
        o.Texts, Option(metavar="HEADER", help="A column of names, such as the ground. You can give several.")
    ] = None,
    covariate: Annotated[
        o.Texts,
        Option(metavar="HEADER", help="A column of numbers with a linear effect, such as depth; or moon, by the date."),
    ] = None,
    smooth: Annotated[o.Texts, Option(metavar="HEADER", help="As --covariate, with a smooth effect.")] = None,
    random: Annotated[
        o.Texts, Option(metavar="HEADER", help="A random effect beside the vessel, such as the date in weekly steps.")
    ] = None,
    free: Annotated[
        o.Texts, Option(metavar="alpha", help="Estimate the power of effort, which is otherwise 1.")
    ] = None,
    errors: Annotated[
        str, Option(metavar="lognormal|gamma", help="The distribution of a catch. Zeros add a delta model to it.")
    ] = "lognormal",
    **shared: Any,
) -> "sj.Fit":
    """Estimate an index of abundance from a logbook, allowing for who fished, where, and in what conditions."""
    return sj.standardise(
        file,
        factor=factor or (),
        covariate=covariate or (),
        smooth=smooth or (),
        random=random or (),
        free=free or (),
        errors=errors,
        **shared,
    )
