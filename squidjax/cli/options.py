"""The options that commands share, and the reading of their values."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from squidjax.messages import InputError

Texts = list[str] | None
Method = Annotated[str, Option(metavar="mle|map|nuts", help="How to fit; mle ignores priors.")]
Fix = Annotated[Texts, Option(metavar="NAME=VALUE", help="Hold a parameter at a value. Repeatable.")]
Prior = Annotated[
    Texts,
    Option(
        metavar="NAME=PRIOR",
        help="lognormal(MEDIAN,SDLOG), normal(MEAN,SD), uniform(LOW,HIGH), beta(A,B) or gamma(SHAPE,RATE). Repeatable.",
    ),
]
Column = Annotated[
    Texts, Option(metavar="ROLE=HEADER", help="Name a column: time, catch, effort, weight... Repeatable.")
]
Unit = Annotated[Texts, Option(metavar="ROLE=UNIT", help="A column's unit: animals, thousands, millions, g, kg or t.")]
Step = Annotated[str | None, Option(help="day, week, fortnight, 4weeks, month or year, where no dates tell it.")]
Document = Annotated[str | None, Option(help="The workbook's sheet.")]
Decimal = Annotated[str | None, Option(metavar="point|comma", help="The decimal mark, where the file leaves it open.")]
Dates = Annotated[str | None, Option(metavar="dayfirst|monthfirst", help="The order in dates such as 03/04/1990.")]
Survey = Annotated[Texts, Option(metavar="FILE", help="A survey index of numbers or biomass. Repeatable.")]
Absolute = Annotated[Texts, Option(metavar="FILE", help="Survey estimates of the stock itself, with their cv or se.")]
Timing = Annotated[Texts, Option(metavar="SURVEY=FRACTION", help="When in the year, or step, a survey is made.")]
Errors = Annotated[str, Option(help="lognormal, normal, student-t or negative-binomial.")]
Zeros = Annotated[str, Option(help="Under log errors: censor a zero catch at half the smallest, or ignore it.")]
Correlation = Annotated[str, Option(metavar="none|ar1", help="ar1 for errors that come in runs; best with student-t.")]
Carry = Annotated[Path | None, Option(metavar="DIR", help="A past season's fit, whose q becomes this one's prior.")]
CarrySpread = Annotated[float, Option(help="How much q may have changed since that season, as an SD of its log.")]
Start = Annotated[str | None, Option(metavar="DATE", help="Leave out the rows before this.")]
End = Annotated[str | None, Option(metavar="DATE", help="Leave out the rows after this.")]
Seed = Annotated[int, Option(help="The same seed gives the same answer.")]
Interval = Annotated[float, Option(help="The probability that intervals cover.")]
Draws = Annotated[int | None, Option(help="Draws to a chain.  [default: 1000, and more if needed]")]
Warmup = Annotated[int, Option(help="Draws to a chain for adaptation.")]
Chains = Annotated[int, Option(help="The number of chains.")]
Starts = Annotated[int, Option(help="The optimiser's number of starting points.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Save report.html, fit.nc and CSV tables here.")]
Beside = Annotated[Path | None, Option(metavar="DIR", help="Write the results here, not beside the fit.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run the refits on this Dask cluster.")]
Keep = Annotated[
    Path | None, Option(metavar="DIR", help="Keep finished refits here.  [default: the cache, until done]")
]
Json = Annotated[bool, Option("--json", help="Print one JSON document in place of the tables.")]
SavedFit = Annotated[Path, Argument(metavar="DIR", help="A folder written by --out.")]


def pairs(option: str, items: Texts) -> dict[str, str]:
    found: dict[str, str] = {}
    for item in items or []:
        name, _, value = map(str.strip, item.partition("="))
        if not (name and value):
            raise InputError(f"Cannot read {option} '{item}'. Write it as NAME=VALUE.")
        if found.setdefault(name, value) != value:
            raise InputError(f"{option} gives {name} twice. Keep one.")
    return found


def to_number(option: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"Cannot read '{text}' in {option} as a number. Write it as in 0.25.") from None


def numbers(option: str, text: str | None) -> list[float] | None:
    return None if text is None else [to_number(option, part) for part in text.split(",")]


def number_pairs(option: str, items: Texts) -> dict[str, float]:
    return {name: to_number(f"{option} {name}", value) for name, value in pairs(option, items).items()}


def first_last(option: str, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    try:
        first, last = map(int, text.split(":"))
    except ValueError:
        raise InputError(f"Cannot read {option} '{text}'. Write two whole numbers as FIRST:LAST.") from None
    return first, last
