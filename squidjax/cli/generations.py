"""`squidjax generations` and `squidjax harvest`."""

from typing import Annotated, Any

from typer import Argument, Option

import squidjax as sj
from squidjax.cli import options as o
from squidjax.cli import output
from squidjax.cli.fitting import generations_command
from squidjax.cli.shared import with_options


@generations_command
def generations(
    file: Annotated[
        str, Argument(metavar="FILE", help="Catch by year, or a long record of catch and effort by week or month.")
    ],
    curve: Annotated[
        str, Option(metavar="beverton-holt|ricker|hockey-stick", help="How recruits depend on spawners.")
    ] = "beverton-holt",
    covariate: Annotated[
        o.Texts, Option(metavar="HEADER", help="A column of numbers on which log recruits depend, such as temperature.")
    ] = None,
    regime: Annotated[
        o.Texts,
        Option(metavar="auto|FIRST[:LAST]", help="Years whose recruits have their own a. With auto, they are found."),
    ] = None,
    stock: Annotated[str | None, Option(metavar="NAME", help="The only stock to fit.  [default: all]")] = None,
    year_start: Annotated[
        str | None,
        Option(metavar="MONTH", help="In a long record, when the stock's year starts.  [default: before CPUE rises]"),
    ] = None,
    **shared: Any,
) -> "sj.Fit":
    """Estimate stock and recruitment, and the escapement that gives MSY, from many years of a short-lived stock."""
    return sj.generations(
        file, curve=curve, covariate=covariate or (), regime=regime or (), stock=stock, year_start=year_start, **shared
    )


@with_options(*o.REFITS)
def harvest(
    saved: o.SavedFit,
    spawners: Annotated[
        o.Texts, Option(metavar="AMOUNT", help="Constant escapement: leave so many spawners each year, as in 2e8n.")
    ] = None,
    rate: Annotated[o.Texts, Option("--F", metavar="RATE", help="Constant F: fish at this rate each year.")] = None,
    quota: Annotated[
        o.Texts, Option(metavar="AMOUNT", help="A fixed quota: take this catch each year, as in 5000t.")
    ] = None,
    years: Annotated[int, Option(help="The number of years to simulate.")] = 30,
    error: Annotated[
        float, Option(help="The SD of the log error in each year's estimate of the stock, and in each year's F.")
    ] = 0.3,
    limit: Annotated[
        str | None,
        Option(metavar="AMOUNT", help="The spawners below which the stock is low.  [default: the lowest in the fit]"),
    ] = None,
    risk: Annotated[float, Option(help="The highest acceptable share of years with a low stock.", **o.FRACTION)] = 0.05,
    stock: Annotated[str | None, Option(metavar="NAME", help="The stock to harvest, if the fit has several.")] = None,
    out: o.Beside = None,
    as_json: o.Json = False,
    **shared: Any,
) -> None:
    """Compare harvest rules over the generations to come, from a saved fit of generations.

    By default, a range of constant escapements, constant Fs and fixed quotas is compared.
    """
    rules = sj.harvest(
        saved,
        spawners=spawners or (),
        F=[o.to_number("--F", text) for text in rate or ()],
        quota=quota or (),
        years=years,
        error=error,
        limit=limit,
        risk=risk,
        stock=stock,
        **shared,
    )
    output.finish(rules, out or output.folder_of(saved), as_json)
    output.exit_unless_trusted(rules.verdict != "untrusted")
