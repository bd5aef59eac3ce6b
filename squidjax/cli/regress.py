"""`squidjax regress`."""

from typing import Annotated, Any

from typer import Argument, Option

import squidjax as sj
from squidjax.cli import options as o
from squidjax.cli.fitting import curve_command

_NAMES = "creep, trawl, dome, survey, growth, first-year, maturity, eggs, larvae or recruits."


@curve_command
def regress(
    equation: Annotated[str, Argument(metavar="EQUATION", help=_NAMES)],
    file: Annotated[
        str | None,
        Argument(metavar="[FILE]", help="A table of its variables.  [default: Lett's data, for creep and survey]"),
    ] = None,
    at: Annotated[
        str | None, Option(metavar="X,X", help="For survey: predict the year class at these indices.")
    ] = None,
    as_published: Annotated[
        bool, Option("--as-published", help="For survey: use Lett's prediction limits, not the textbook's.")
    ] = False,
    published_priors: Annotated[
        bool, Option("--published-priors", help="Use the published coefficients and standard errors as priors.")
    ] = False,
    his_priors: Annotated[
        bool, Option("--his-priors", hidden=True, help="The former name of --published-priors.")
    ] = False,
    **shared: Any,
) -> "sj.Fit":
    """Fit one of Lett's (1977) regressions. With no response column, evaluate it with the published coefficients."""
    return sj.regress(
        equation,
        file,
        at=o.numbers("--at", at),
        as_published=as_published,
        published_priors=published_priors,
        his_priors=his_priors,
        **shared,
    )
