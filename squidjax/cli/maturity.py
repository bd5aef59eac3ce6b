"""`squidjax maturity`."""

from typing import Annotated, Any

from typer import Argument, Option

import squidjax as sj
from squidjax.cli.fitting import curve_command


@curve_command
def maturity(
    file: Annotated[
        str,
        Argument(
            metavar="FILE",
            help="A table with a row for each animal, or for each count. Its roles are x, mature or stage, and total.",
        ),
    ],
    mature_stages: Annotated[str | None, Option(metavar="A,B", help="The stages that count as mature.")] = None,
    by: Annotated[
        str | None, Option(metavar="HEADER", help="Fit a curve to each group in this column, such as sex or year.")
    ] = None,
    pool: Annotated[bool, Option("--pool", help="Partially pool the curves of the groups.")] = False,
    form: Annotated[
        str, Option(help="The curve: logistic, or murphy for a slope of 1 per month and an estimated Pmax.")
    ] = "logistic",
    errors: Annotated[str, Option(help="The distribution of the counts: binomial or beta-binomial.")] = "binomial",
    **shared: Any,
) -> "sj.Fit":
    """Fit a maturity ogive: a logistic curve of the proportion mature against time, length, weight or age."""
    stages = [stage.strip() for stage in mature_stages.split(",")] if mature_stages else None
    return sj.maturity(file, mature_stages=stages, by=by, pool=pool, form=form, errors=errors, **shared)
