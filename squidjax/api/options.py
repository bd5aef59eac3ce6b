"""The keyword arguments that every analysis takes."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, TypedDict

from squidjax.inference.priors import parse_prior
from squidjax.inference.settings import Settings
from squidjax.io.evidence.kinds import Survey
from squidjax.io.evidence.survey_table import read_surveys
from squidjax.io.lowestoft import lowestoft_kind, tuning_surveys
from squidjax.io.tables.grid import Source
from squidjax.io.tables.table import ReadOptions
from squidjax.messages import InputError, listing, unknown
from squidjax.report.terminal import ShowProgress


class Options(TypedDict, total=False):
    """The options that the analyses share. `OPTIONS_DOC` describes them."""

    survey: "Source | Sequence[Source] | None"
    absolute: "Source | Sequence[Source] | None"
    timing: Mapping[str, float] | None
    fix: Mapping[str, float] | None
    priors: Mapping[str, Any] | None
    columns: Mapping[str, str] | None
    units: Mapping[str, str] | None
    step: str | None
    sheet: str | None
    decimal: str | None
    dates: str | None
    method: str
    seed: int
    interval: float
    draws: int | None
    warmup: int
    chains: int
    starts: int
    progress: ShowProgress


class SeasonOptions(TypedDict, total=False):
    """Those that say how to read a table of catch and effort."""

    columns: Mapping[str, str] | None
    units: Mapping[str, str] | None
    step: str | None
    sheet: str | None
    decimal: str | None
    dates: str | None


OPTIONS_DOC = """
    Options that the analyses share:
        survey: Tables of survey indices, in numbers or biomass. An index is proportional to the stock.
        absolute: Tables of survey estimates of the stock itself, with a `cv`, `se` or `log_sd` column.
        timing: By the name of a survey, the fraction of the year or step at which it is made.
        fix: Values at which to hold parameters, such as `{"M": 0.1}`.
        priors: Priors by parameter, as text such as `"lognormal(0.1, 0.7)"` or as NumPyro distributions.
        columns: The header of each column by its role, such as `{"catch": "Landed", "survey.index": "Tow mean"}`.
        units: The unit of each column whose header lacks one, such as `{"catch": "thousands"}`.
        step: The time step: "day", "week", "fortnight", "4weeks", "month" or "year". All rates are per step.
        sheet: The sheet of a workbook that holds the catches.
        decimal: The decimal mark, "point" or "comma", if the file is ambiguous.
        dates: The order within dates, "dayfirst" or "monthfirst", if the file is ambiguous.
        method: "nuts" (the default) samples the posterior, "map" finds its mode, and "mle" ignores the priors.
        seed: The seed of the random numbers. The same seed gives the same answer.
        interval: The probability that intervals cover. The default is 0.9.
        draws: The draws in each chain of NUTS. The default is 1,000, and more if they are needed.
        warmup: The draws in each chain that tune the sampler and are then discarded. The default is 500.
        chains: The number of chains. The default is 4.
        starts: The number of starting points for the optimiser. The default is 8 for most analyses.
        progress: Whether to show progress in a terminal or notebook. It may also be a function, which is called with
            the name of the stage and the share of it that is done. Any error that it raises stops the work.
"""


def several(given: Any) -> list:
    """An argument that may be one item, a list or tuple of them, or None, as a list."""
    if given is None:
        return []
    if isinstance(given, list | tuple):
        return list(given)
    return [given]


def refuse_unknown(names: Iterable[str], known: Collection[str]) -> None:
    """Refuse a keyword argument that is not `known`, and suggest the nearest that is."""
    misspelt = [name for name in names if name not in known]
    if misspelt:
        raise unknown("option", misspelt[0], known)


def refuse_unused(what: str, **changed: bool) -> None:
    """Refuse options that the analysis `what` would ignore. `changed` says, by option, whether the user set it."""
    flags = [f"--{name.replace('_', '-')}" for name, is_changed in changed.items() if is_changed]
    if flags:
        raise InputError(f"{what} takes no {listing(flags, 'or')}. Leave that out.")


def refuse_surveys(options: Options, what: str) -> None:
    """Refuse surveys, for an analysis `what` that cannot use them."""
    refuse_unused(what, survey=bool(several(options.get("survey"))), absolute=bool(several(options.get("absolute"))))


def _set_fields(record: type, options: Mapping[str, Any]) -> dict[str, Any]:
    """Those `options` that are fields of the dataclass `record`, and that are not None."""
    return {field.name: options[field.name] for field in fields(record) if options.get(field.name) is not None}


def split(options: Options) -> tuple[Settings, ReadOptions]:
    """How to fit, and how to read tables. An unknown option is refused."""
    refuse_unknown(options, Options.__annotations__)
    return Settings(**_set_fields(Settings, options)), ReadOptions(**_set_fields(ReadOptions, options))


def read_options(options: SeasonOptions) -> ReadOptions:
    refuse_unknown(options, SeasonOptions.__annotations__)
    return ReadOptions(**_set_fields(ReadOptions, options))


def _fixed_value(name: str, value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(f"Cannot fix {name} at '{value}'. Give one number, with a decimal point.") from None


def assumptions(options: Options) -> dict[str, Any]:
    """The user's `fix` and `priors`, as fields of a specification, in forms that can be saved."""
    fix = options.get("fix") or {}
    priors = options.get("priors") or {}
    return {
        "fix": {name: _fixed_value(name, value) for name, value in fix.items()},
        "priors": {name: parse_prior(name, prior) for name, prior in priors.items()},
    }


def surveys_in(sources: Any, reading: ReadOptions, *, absolute: bool) -> tuple[Survey, ...]:
    """The surveys in one table or several. Indices may also come in a Lowestoft tuning file."""
    surveys: list[Survey] = []
    for source in several(sources):
        if not absolute and lowestoft_kind(source) == "tuning":
            surveys += tuning_surveys(Path(source), reading)
        else:
            surveys += read_surveys(source, reading, absolute=absolute)
    return tuple(surveys)


def surveys_and_assumptions(options: Options, reading: ReadOptions) -> dict[str, Any]:
    """The surveys, their timing and the user's `assumptions`, as fields of a specification."""
    return assumptions(options) | {
        "surveys": surveys_in(options.get("survey"), reading, absolute=False),
        "absolute": surveys_in(options.get("absolute"), reading, absolute=True),
        "timing": dict(options.get("timing") or {}),
    }
