"""The options that several commands have, and the reading of their values.

A command names an option such as `Json` in its own signature. The options in capitals only pass through a command to
the Python API, and `shared.with_options` adds them.
"""

from inspect import Parameter
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option

from squidjax.messages import InputError

Texts = list[str] | None

SavedFit = Annotated[Path, Argument(metavar="DIR", help="The folder of a fit that was saved with --out.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Save report.html, fit.nc and CSV tables in this folder.")]
Beside = Annotated[
    Path | None, Option(metavar="DIR", help="Write the results in this folder.  [default: the folder of the fit]")
]
Json = Annotated[bool, Option("--json", help="Print one JSON document instead of the tables.")]


def _option(name: str, kind: Any, default: Any = None, **settings: Any) -> Parameter:
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, Option(**settings)])


def _to_fraction(given: str | float) -> float:
    """Typer also passes the default through this function."""
    text = str(given).strip()
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise BadParameter(f"Cannot read '{text}'. Write it as in 0.25 or 25%.") from None


FRACTION: dict[str, Any] = {"metavar": "FRACTION", "parser": _to_fraction}  # settings of an option that takes one

# Surveys
SURVEY = _option("survey", Texts, metavar="FILE", help="A survey index of numbers or biomass. You can give several.")
ABSOLUTE = _option(
    "absolute", Texts, metavar="FILE", help="Survey estimates of absolute stock size, with a cv or se column."
)
TIMING = _option(
    "timing", Texts, metavar="SURVEY=FRACTION", help="The fraction of the year, or step, at which a survey is made."
)
SURVEYS = (SURVEY, ABSOLUTE, TIMING)

# Assumptions about parameters
ASSUMPTIONS = (
    _option("fix", Texts, metavar="NAME=VALUE", help="Hold a parameter at a value. You can give several."),
    _option(
        "prior",
        Texts,
        metavar="NAME=PRIOR",
        help="Set a prior: lognormal(MEDIAN,SDLOG), normal(MEAN,SD), uniform(LOW,HIGH), beta(A,B) or "
        "gamma(SHAPE,RATE). You can give several.",
    ),
)

# Reading a table
COLUMN = _option(
    "column",
    Texts,
    metavar="ROLE=HEADER",
    help="Say which column has a role, such as time, catch, effort, weight or area. You can give several.",
)
UNIT = _option(
    "unit", Texts, metavar="ROLE=UNIT", help="The unit of a column: animals, thousands, millions, g, kg or t."
)
STEP = _option(
    "step", str | None, help="The time step, if dates do not show it: day, week, fortnight, 4weeks, month or year."
)
SHEET = _option("sheet", str | None, help="The sheet to read from a workbook.")
DECIMAL = _option("decimal", str | None, metavar="point|comma", help="The decimal mark, if the file is ambiguous.")
DATES = _option(
    "dates", str | None, metavar="dayfirst|monthfirst", help="The order of day and month in dates such as 03/04/1990."
)
FILE_FORMAT = (SHEET, DECIMAL, DATES)
START = _option("start", str | None, metavar="DATE", help="Leave out the rows before this date.")
END = _option("end", str | None, metavar="DATE", help="Leave out the rows after this date.")

# Models of catch and effort
_CLASSIC_HELP = "Fit the textbook model: CPUE in proportion to the stock, independent errors, and priors on its size."
_Classic = Annotated[bool, Option("--classic", help=_CLASSIC_HELP)]
CLASSIC = Parameter("classic", Parameter.KEYWORD_ONLY, default=False, annotation=_Classic)
LIFESPAN = _option(
    "lifespan",
    str | None,
    metavar="AGE",
    help="The greatest age of the species, such as 350d or 1.5y. It sets M's prior.",
)
CATCH_ERRORS = (
    _option(
        "errors",
        str | None,
        help="The distribution of the catch: student-t, lognormal, normal or negative-binomial.  [default: student-t; "
        "lognormal with --classic]",
    ),
    _option(
        "zeros",
        str,
        "censor",
        help="How lognormal and student-t errors treat a zero catch: censor reads it as less than half the smallest "
        "catch, and ignore leaves it out.",
    ),
    _option(
        "correlation",
        str | None,
        metavar="state-space|ar1|none",
        help="How errors depend on earlier ones. With state-space, availability wanders.  [default: state-space for "
        "errors in the log; none with --classic]",
    ),
)
CARRY = (
    _option(
        "carry",
        Path | None,
        metavar="DIR",
        help="A past season, whose q becomes the prior. A fit of generations also gives recruits and a target.",
    ),
    _option("carry_spread", float, 0.42, help="The standard deviation of the change in log q since that season."),
)

# Logbooks, covariates and samples
_STANDARDISE_HELP = "The file is a logbook: standardise its CPUE for the vessel, and weigh each step by its rows."
_Standardise = Annotated[bool, Option("--standardise", help=_STANDARDISE_HELP)]
INDEX = _option("index", Path | None, metavar="DIR", help="Take the CPUE from an index that standardise saved.")
SAMPLES = (
    _option(
        "samples", str | None, metavar="FILE", help="Dated weights or lengths of animals, which give the mean weights."
    ),
    _option("length_weight", str | None, metavar="A,B", help="A length L in --samples weighs A L^B grams."),
)
RAW_DATA = (
    Parameter("standardise", Parameter.KEYWORD_ONLY, default=False, annotation=_Standardise),
    _option("factor", Texts, metavar="HEADER", help="With --standardise, a column of names such as the ground."),
    INDEX,
    _option("covariate", Texts, metavar="HEADER", help="A column of numbers on which log q depends; or moon."),
    *SAMPLES,
)

# Fitting
METHOD = _option(
    "method",
    str,
    "nuts",
    metavar="mle|map|nuts",
    help="How to fit: nuts samples the posterior, map finds its mode, and mle ignores the priors.",
)
SEED = _option("seed", int, 0, help="The seed of the random numbers. The same seed gives the same answer.")
INTERVAL = _option("interval", float, 0.9, help="The probability that intervals cover.", **FRACTION)
DRAWS = _option("draws", int | None, help="The number of draws in each chain.  [default: 1000, and more if needed]")
_ALL_BUT_STARTS = (
    METHOD,
    SEED,
    INTERVAL,
    DRAWS,
    _option("warmup", int, 500, help="The number of draws in each chain that tune the sampler and are discarded."),
    _option("chains", int, 4, help="The number of chains."),
)
_STARTS_HELP = "The number of starting points for the optimiser."
INFERENCE = (*_ALL_BUT_STARTS, _option("starts", int, 8, help=_STARTS_HELP))
INFERENCE_WITH_ONE_OPTIMUM = (*_ALL_BUT_STARTS, _option("starts", int, 1, help=_STARTS_HELP))
INFERENCE_WITH_FEW_OPTIMA = (*_ALL_BUT_STARTS, _option("starts", int, 3, help=_STARTS_HELP))
REFITS = (
    _option("scheduler", str | None, metavar="ADDRESS", help="Run the refits on the Dask cluster at this address."),
    _option(
        "keep",
        Path | None,
        metavar="DIR",
        help="Keep finished refits in this folder.  [default: the cache, until all are done]",
    ),
)

# The rule of advice, and what is assumed about the rest of the season
TERMS = (
    _option("until", str | None, metavar="DATE", help="The last day that the season could run."),
    _option(
        "limit",
        str | None,
        metavar="AMOUNT",
        help="The least spawning stock that must be left, with its unit: 10000t, or 2e8n for animals.",
    ),
    _option(
        "escapement",
        float | None,
        help="Instead of --limit, the least share that must be left of the spawners that no fishing would leave.",
        **FRACTION,
    ),
    _option(
        "target",
        Path | None,
        metavar="DIR",
        help="Instead of --limit, a fit of generations whose escapement at MSY must be left.  [default: that of any "
        "fit of generations that was carried]",
    ),
    _option("risk", float, 0.05, help="The highest acceptable probability of leaving less.", **FRACTION),
    _option("spawning", str | None, metavar="DATE", help="The day on which spawners are counted.  [default: --until]"),
    _option("weight", str | None, metavar="AMOUNT", help="The weight of one spawner, such as 80g."),
    _option(
        "growth",
        float | None,
        help="Instead of --weight, the change in log weight per step.  [default: as any --samples suggest, or none]",
    ),
    _option(
        "recent",
        int | None,
        metavar="STEPS",
        help="The number of steps over which recent effort and weight are averaged.  [default: a week, and at least 3]",
    ),
    _option(
        "scale_effort", float | None, metavar="FACTOR", help="Advise for this multiple of recent or planned effort."
    ),
    _option(
        "pulse",
        Texts,
        metavar="DATE=SIZE",
        help="A pulse that is still to come: a number of animals, or a share of the recruits so far such as 30%.",
    ),
    Parameter(
        "future_covariate",
        Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[
            Texts,
            Option("--covariate", metavar="HEADER=VALUE", help="A covariate's value from now on.  [default: recent]"),
        ],
    ),
    _option("close", Texts, metavar="AREA[=DATE]", help="Close one area now, or after this day. The others stay open."),
    _option("season", str | None, metavar="NAME", help="The name of one of several seasons.  [default: the latest]"),
)


def pairs(option: str, items: Texts) -> dict[str, str]:
    """The values of an `option` that is written as NAME=VALUE, by name."""
    values: dict[str, str] = {}
    for item in items or []:
        name, _, value = map(str.strip, item.partition("="))
        if not (name and value):
            raise InputError(f"Cannot read {option} '{item}'. Write it as NAME=VALUE.")
        if name in values and values[name] != value:
            raise InputError(f"{option} gives {name} twice. Keep only one of them.")
        values[name] = value
    return values


def to_number(option: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"Cannot read '{text}' in {option} as a number. Write it as in 0.25.") from None


def numbers(option: str, text: str | None) -> list[float] | None:
    """The numbers of an `option` that is written as A,B,C."""
    if text is None:
        return None
    return [to_number(option, item) for item in text.split(",")]


def number_pairs(option: str, items: Texts) -> dict[str, float]:
    """The numbers of an `option` that is written as NAME=NUMBER, by name."""
    return {name: to_number(f"{option} {name}", value) for name, value in pairs(option, items).items()}


def first_last(option: str, text: str | None) -> tuple[int, int] | None:
    """The two whole numbers of an `option` that is written as FIRST:LAST."""
    if text is None:
        return None
    try:
        first, last = map(int, text.split(":"))
    except ValueError:
        raise InputError(f"Cannot read {option} '{text}'. Write two whole numbers as FIRST:LAST.") from None
    return first, last
