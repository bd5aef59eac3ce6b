"""The keyword arguments that every analysis takes."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, TypedDict

from squidjax.inference.priors import parse_prior
from squidjax.inference.results.result import Settings
from squidjax.io.evidence.kinds import Survey
from squidjax.io.evidence.survey_table import read_surveys
from squidjax.io.lowestoft import lowestoft_kind, tuning_surveys
from squidjax.io.tables.grid import Source
from squidjax.io.tables.table import ReadOptions
from squidjax.messages import InputError, listing, unknown


class Options(TypedDict, total=False):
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
    progress: bool


OPTIONS_DOC = """
    Options that the analyses share:
        survey: Indices of numbers or biomass, proportional to the stock.
        absolute: Estimates of the stock itself, with a `cv`, `se` or `log_sd` column.
        timing: The fraction of the year, or step, at which each named survey is made.
        fix: Values to hold, such as `{"M": 0.1}`.
        priors: Text such as `"lognormal(0.1, 0.7)"`, or NumPyro distributions, by parameter.
        columns: Headers by role, such as `{"catch": "Landed", "survey.index": "Tow mean"}`.
        units: Units by role, where headers lack them, such as `{"catch": "thousands"}`.
        step: "day", "week", "fortnight", "4weeks", "month" or "year". Rates are per step.
        sheet: The workbook's sheet that holds the catches.
        decimal: "point" or "comma", where the file leaves it open.
        dates: "dayfirst" or "monthfirst", likewise.
        method: "nuts" (the default), "map" or "mle", which ignores priors.
        seed: The same seed gives the same answer.
        interval: The probability that intervals cover; 0.9 by default.
        draws, warmup, chains: For NUTS. By default 1,000 draws, or more if needed, after 500, in 4 chains.
        starts: The optimiser's number of starting points.
        progress: Whether to show progress in a terminal or notebook.
"""


def several(given: Any) -> list:
    return [] if given is None else list(given) if isinstance(given, list | tuple) else [given]


def refuse_unused(what: str, **changed: bool) -> None:
    if names := [f"--{name.replace('_', '-')}" for name, is_changed in changed.items() if is_changed]:
        raise InputError(f"{what} takes no {listing(names, 'or')}. Leave that out.")


def refuse_surveys(options: Options, what: str) -> None:
    refuse_unused(what, **{name: bool(several(options.get(name))) for name in ("survey", "absolute")})


def _pick(kind: type, options: Options) -> Any:
    given: Mapping[str, Any] = options
    return kind(**{f.name: given[f.name] for f in fields(kind) if given.get(f.name) is not None})


def split(options: Options) -> tuple[Settings, ReadOptions]:
    for name in options.keys() - Options.__annotations__.keys():
        raise unknown("option", name, Options.__annotations__)
    return _pick(Settings, options), _pick(ReadOptions, options)


def assumptions(options: Options) -> dict[str, Any]:
    """The user's `fix` and `priors`, in forms that can be saved."""
    numbers = {}
    for name, value in (options.get("fix") or {}).items():
        try:
            numbers[name] = float(value)
        except (TypeError, ValueError):
            raise InputError(f"Cannot fix {name} at '{value}'. Give one number, with a decimal point.") from None
    priors = options.get("priors") or {}
    return {"fix": numbers, "priors": {name: parse_prior(name, prior) for name, prior in priors.items()}}


def surveys_in(sources: Any, reading: ReadOptions, *, absolute: bool) -> tuple[Survey, ...]:
    """From one table or several. An index may also be a Lowestoft tuning file."""
    surveys: list[Survey] = []
    for source in several(sources):
        if not absolute and lowestoft_kind(source) == "tuning":
            surveys += tuning_surveys(Path(source), reading)
        else:
            surveys += read_surveys(source, reading, absolute=absolute)
    return tuple(surveys)


def evidence(options: Options, reading: ReadOptions) -> dict[str, Any]:
    """The surveys and the assumptions, as fields of a specification."""
    return assumptions(options) | {
        "surveys": surveys_in(options.get("survey"), reading, absolute=False),
        "absolute": surveys_in(options.get("absolute"), reading, absolute=True),
        "timing": dict(options.get("timing") or {}),
    }
