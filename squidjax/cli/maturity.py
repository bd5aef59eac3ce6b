"""`squidjax maturity`."""

from typing import Annotated, Any

from typer import Argument, Option

import squidjax as sj
from squidjax.cli.fitting import curve_command


@curve_command
def maturity(
    file: Annotated[
        str, Argument(metavar="FILE", help="A row to an animal or a count. Roles: x, mature or stage, total.")
    ],
    mature_stages: Annotated[str | None, Option(metavar="A,B", help="The stages that count as mature.")] = None,
    by: Annotated[str | None, Option(metavar="HEADER", help="Fit a curve to each group, such as sex or year.")] = None,
    pool: Annotated[bool, Option("--pool", help="Partially pool the groups' curves.")] = False,
    form: Annotated[str, Option(help="logistic, or murphy for a slope of 1 per month and a free Pmax.")] = "logistic",
    errors: Annotated[str, Option(help="binomial or beta-binomial.")] = "binomial",
    **shared: Any,
) -> "sj.Fit":
    """Fit a logistic curve of the share mature against time, length, weight or age."""
    stages = [stage.strip() for stage in mature_stages.split(",")] if mature_stages else None
    return sj.maturity(file, mature_stages=stages, by=by, pool=pool, form=form, errors=errors, **shared)
