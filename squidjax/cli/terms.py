"""Gives a command the terms of advice: the rule, and what is assumed of the rest of the season."""

from collections.abc import Callable
from typing import Annotated, Any

from typer import Option

from squidjax.cli import options as o
from squidjax.cli.fitting import with_options


def _terms(
    until: Annotated[str | None, Option(metavar="DATE", help="The last day that the season could run.")] = None,
    limit: Annotated[
        str | None,
        Option(metavar="AMOUNT", help="The least spawning stock, with its unit: 10000t, or 2e8n for animals."),
    ] = None,
    escapement: Annotated[
        float | None, Option(help="Or the least share of the spawners that no fishing would leave.")
    ] = None,
    risk: Annotated[float, Option(help="The probability of falling short that is allowed.")] = 0.05,
    spawning: Annotated[
        str | None, Option(metavar="DATE", help="When spawners are counted.  [default: --until]")
    ] = None,
    weight: Annotated[str | None, Option(metavar="AMOUNT", help="A spawner's weight, as in 80g.")] = None,
    growth: Annotated[float | None, Option(help="Or the growth in log weight per step.  [default: none]")] = None,
    recent: Annotated[
        int | None, Option(metavar="STEPS", help="What recent effort and weight cover.  [default: a week, or 3]")
    ] = None,
    pulse: Annotated[
        o.Texts, Option(metavar="DATE=SIZE", help="A pulse to come: a number, or a share of the recruits such as 30%.")
    ] = None,
    season: Annotated[
        str | None, Option(metavar="NAME", help="Which of several seasons.  [default: the latest]")
    ] = None,
) -> None:
    """Only its signature is used."""


def with_terms(function: Callable[..., None]) -> Callable[..., None]:
    def command(*, pulse: o.Texts, **given: Any) -> None:
        function(pulses=o.pairs("--pulse", pulse), **given)

    return with_options(command, function, _terms, first=True)
