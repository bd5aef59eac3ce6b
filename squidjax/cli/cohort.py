"""`squidjax cohort`."""

from typing import Annotated, Any

from typer import Argument, Option

import squidjax as sj
from squidjax.cli import options as o
from squidjax.cli.fitting import cohort_command
from squidjax.messages import InputError


def _decline(text: str) -> "sj.Decline":
    """Read START,END,RATE,SE, which may be followed by the unit of time of the rate."""
    fields = [field.strip() for field in text.split(",")]
    if len(fields) not in (4, 5):
        raise InputError(f"Cannot read --decline '{text}'. Write it as in 1977-05-30,1977-08-30,0.32,0.05,fortnight.")
    start, end, rate, se, *per = fields
    return sj.Decline(start, end, o.to_number("--decline", rate), o.to_number("--decline", se), *per)


def _selectivity(text: str | None) -> str | list[float] | None:
    """A number for each age, or else a keyword."""
    if text is not None and "," in text:
        return o.numbers("--selectivity", text)
    return text


@cohort_command
def cohort(
    file: Annotated[
        str,
        Argument(
            metavar="FILE",
            help="Catches by step, or by year and age. Give a CSV or xlsx file, - for standard input, or a folder of "
            "Lowestoft files or their index file.",
        ),
    ],
    effort: Annotated[
        str | None, Option(metavar="FILE", help="For catch at age, a table of effort by year. It is fitted to mean F.")
    ] = None,
    decline: Annotated[
        o.Texts,
        Option(
            metavar="START,END,RATE,SE[,PER]",
            help="An observed rate of decline between two dates. It is per step, unless PER gives another unit.",
        ),
    ] = None,
    equation: Annotated[str, Option(help="The catch equation: baranov, pope or pope-throughout.")] = "baranov",
    selectivity: Annotated[
        str | None,
        Option(help="The selectivity in the last year: recent, free, status-quo, or a list by age such as 0.2,0.7,1."),
    ] = None,
    plus_group: Annotated[bool | None, Option(help="Whether the oldest age includes all older ones.")] = None,
    plus_age: Annotated[
        int | None, Option(metavar="AGE", help="Sum this age and all older ones as the plus group.")
    ] = None,
    biomass: Annotated[
        o.Texts,
        Option(metavar="SURVEY=PART", help="The biomass that a survey measures: spawning, exploitable or total."),
    ] = None,
    years: Annotated[str | None, Option(metavar="A:B", help="The first and last year of catch at age to use.")] = None,
    mean_f: Annotated[
        str | None,
        Option(metavar="A:B", help="The first and last age that mean F covers. For one cohort they are steps, from 1."),
    ] = None,
    **shared: Any,
) -> "sj.Fit":
    """Estimate M, terminal F and stock size from catches, by virtual population analysis (VPA).

    If a season's catches have an effort or CPUE column, it is used as evidence. With no evidence other than the
    catches, the answer is the prior.
    """
    return sj.cohort(
        file,
        effort=effort,
        decline=[_decline(text) for text in decline or []],
        equation=equation,
        selectivity=_selectivity(selectivity),
        plus_group=plus_group,
        plus_age=plus_age,
        biomass=o.pairs("--biomass", biomass),
        years=o.first_last("--years", years),
        mean_f=o.first_last("--mean-f", mean_f),
        **shared,
    )
