"""One function for each analysis: read the tables, write the specification, and fit it."""

import operator
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

from squidjax.api.curves import maturity_in_seasons
from squidjax.api.fitted import Fit, as_fit, run
from squidjax.api.options import (
    Options,
    assumptions,
    evidence,
    refuse_surveys,
    refuse_unused,
    several,
    split,
)
from squidjax.io.at_age.catch_at_age import AgeOptions, CatchAtAge
from squidjax.io.catches import Origin, read_catches, read_fishery
from squidjax.io.evidence.kinds import Decline, as_biomass_indices, check_survey_names, read_effort
from squidjax.io.lowestoft import lowestoft_kind, read_stock
from squidjax.io.seasons.season import Season
from squidjax.io.tables.grid import Source
from squidjax.messages import InputError, unknown
from squidjax.models.cohort.spec import CohortSpec
from squidjax.models.fishery.carry import SPREAD, with_past_q
from squidjax.models.fishery.catch_effort import S
from squidjax.models.fishery.decomposition import DecompositionSpec, SlopesSpec
from squidjax.models.fishery.depletion import DepletionSpec
from squidjax.models.fishery.leslie_delury import REGRESSIONS, RegressionSpec
from squidjax.models.fishery.migration import MigrationSpec


def cohort(
    catches: Source,
    *,
    effort: "Source | None" = None,
    decline: Decline | Sequence[Decline] | None = None,
    equation: str = "baranov",
    selectivity: str | Sequence[float] | None = None,
    plus_group: bool | None = None,
    plus_age: int | None = None,
    biomass: Mapping[str, str] | None = None,
    years: tuple[int, int] | None = None,
    mean_f: tuple[int, int] | None = None,
    **options: Unpack[Options],
) -> Fit:
    """Virtual population analysis of one cohort's catches, or of catch at age. Tables are paths or DataFrames.

    Args:
        catches: One row to a step, with any effort, CPUE, mean weight and M; or catch by year and age.
            Or a folder of Lowestoft files, or their index; `survey` then replaces their tuning file.
        effort: Effort by year, proportional to mean F. For catch at age.
        decline: Observed rates of decline between two dates. For one cohort.
        equation: "baranov", "pope" or "pope-throughout".
        selectivity: In the last year: a number for each age, "recent", "free" or "status-quo".
        plus_group: Whether the oldest age includes all older ones; by default, if it is written as "10+",
            and in Lowestoft files.
        plus_age: An age to sum with all older ones, as the plus group.
        biomass: Which biomass each named survey measures: "spawning", "exploitable" or "total".
        years: The first and last year of catch at age to use.
        mean_f: The first and last age, or step counted from 1, that mean F covers.
    """
    settings, reading = split(options)
    shared = evidence(options, reading)
    at_age = AgeOptions(years, plus_group, plus_age)
    stock: Season | CatchAtAge
    if lowestoft_kind(catches):
        stock, tuning = read_stock(catches, reading, at_age, tuned=not shared["surveys"])
        shared["surveys"] += tuning
    else:
        stock = read_catches(catches, reading, at_age)
    check_survey_names(shared["surveys"] + shared["absolute"], biomass or {})
    for kind in ("surveys", "absolute"):
        shared[kind] = as_biomass_indices(shared[kind], biomass or {})
    spec = CohortSpec(
        stock,
        declines=tuple(several(decline)),
        effort=None if effort is None else read_effort(effort, reading),
        equation=equation,
        selectivity=selectivity
        if selectivity is None or isinstance(selectivity, str)
        else tuple(map(float, selectivity)),
        mean_f=mean_f,
        **shared,
    )
    return run(spec, settings, options.get("progress", True))


def _dates(given: Any, *keywords: str) -> Any:
    """One of `keywords`, or dates from a list or from text with commas."""
    if isinstance(given, str):
        return given if given in keywords else tuple(filter(None, map(str.strip, given.split(","))))
    return tuple(map(str, several(given.tolist() if hasattr(given, "tolist") else given)))


def _count_or_dates(given: Any) -> Any:
    if isinstance(given, str):
        return (
            0
            if given == "none"
            else int(given)
            if given.lstrip("-").isdecimal() and len(given) < 8
            else _dates(given, "auto")
        )
    try:
        return operator.index(given)
    except TypeError:
        return _dates(given)


def _fishery(catches: Any, options: Options, start: Any, end: Any) -> dict[str, Any]:
    """The data, as fields of a specification."""
    sources, reading = several(catches), split(options)[1]
    seasons = read_fishery(sources, reading, start, end)
    return evidence(options, reading) | {"seasons": seasons, "origin": Origin.of(sources, reading, start)}


def _carrying(spec: S, past: Any, spread: float) -> S:
    fit = as_fit(past)
    return with_past_q(spec, fit, fit._spec, spread)


def depletion(
    catches: "Source | Sequence[Source]",
    *,
    pulses: str | int | Sequence[Any] = "auto",
    max_pulses: int = 4,
    exits: str | int | Sequence[Any] = 0,
    free: str | Sequence[str] = (),
    errors: str = "lognormal",
    zeros: str = "censor",
    correlation: str = "none",
    carry: Any = None,
    carry_spread: float = SPREAD,
    estimator: str = "model",
    midpoint: bool = False,
    start: Any = None,
    end: Any = None,
    **options: Unpack[Options],
) -> Fit:
    """Stock size from the fall in CPUE as catch is removed, with pulses of arrivals and departures.

    Args:
        catches: Catch and effort by step, with any fleet, mean weight and season. Several seasons are pooled.
        pulses: "auto" to weigh their number and dates, a count to find the dates, or a list of dates.
        max_pulses: The most that "auto" considers.
        exits: Departures, likewise; "auto" considers up to two.
        free: "alpha" or "beta", the exponents of effort and abundance, to estimate them.
        errors: "lognormal", "normal", "student-t" or "negative-binomial".
        zeros: Under log errors, "censor" reads a zero catch as below the smallest seen, and "ignore" leaves it out.
        correlation: "ar1" for errors that come in runs, which is safest with "student-t"; or "none".
        carry: A past season's fit, or its folder, whose posterior for q becomes the prior.
        carry_spread: How much q may have changed since, as an SD of its log.
        estimator: "model", or the closed-population regression of "leslie" or "delury", by least squares.
        midpoint: For those regressions, count half of each step's own catch or effort as already taken.
        start, end: The first and last time to use.
    """
    settings = split(options)[0]
    if estimator not in ("model", *REGRESSIONS):
        raise unknown("--estimator", estimator, ("model", *REGRESSIONS))
    shared = _fishery(catches, options, start, end)
    pulses, exits, progress = _count_or_dates(pulses), _count_or_dates(exits), options.get("progress", True)
    if estimator in REGRESSIONS:
        changed = {"pulses": pulses not in ("auto", 0), "exits": exits != 0, "errors": errors != "lognormal"}
        refuse_unused(
            f"--estimator {estimator}",
            free=bool(free),
            correlation=correlation != "none",
            carry=carry is not None,
            **changed,
        )
        regression = RegressionSpec(estimator=estimator, midpoint=midpoint, **shared)
        return run(regression, replace(settings, method="mle", starts=1), progress)
    refuse_unused("The open-population model", midpoint=midpoint)
    own = {"pulses": pulses, "exits": exits, "max_pulses": max_pulses, "free": tuple(several(free))}
    spec = DepletionSpec(errors=errors, zeros=zeros, correlation=correlation, **own, **shared)
    return run(spec if carry is None else _carrying(spec, carry, carry_spread), settings, progress)


def migration(
    catches: "Source | Sequence[Source] | None" = None,
    *,
    onset: Any = "auto",
    emigration: str = "step",
    maturity: Any = None,
    errors: str = "lognormal",
    zeros: str = "censor",
    correlation: str = "none",
    carry: Any = None,
    carry_spread: float = SPREAD,
    estimator: str = "model",
    rise_end: Any = "auto",
    slopes: Sequence[float] | None = None,
    slope_se: float | Sequence[float] | None = None,
    effort_ratios: Sequence[float] | None = None,
    start: Any = None,
    end: Any = None,
    **options: Unpack[Options],
) -> Fit:
    """Rates of immigration and emigration (Caddy 1979), from catch and effort or from three slopes.

    Args:
        catches: Catch and effort by step, with any fleet, mean weight and season. Several seasons are pooled.
        onset: When emigration starts: "auto", "none", or a date for each season.
        emigration: "step", or "maturation" for a logistic curve whose midpoint is the onset.
        maturity: A maturity fit in time, or its folder, whose median curve emigration follows.
        errors, zeros, correlation, carry, carry_spread: As for `depletion`.
        estimator: "model" for the three compartments, or "caddy" for his decomposition of log CPUE into three phases.
        rise_end: For "caddy", when the early rise ends: "auto", "none" or a date.
        slopes: In place of `catches`, the three phases' slopes of log abundance, per `step`.
        slope_se: Their standard errors: one for all, or three.
        effort_ratios: With `slopes`, effort in the first and last phase over that in the middle one.
        start, end: The first and last time to use.
    """
    settings, reading = split(options)
    progress, onset, rise_end = (
        options.get("progress", True),
        _dates(onset, "auto", "none"),
        _dates(rise_end, "auto", "none"),
    )
    if estimator not in ("model", "caddy"):
        raise unknown("--estimator", estimator, ("model", "caddy"))
    if (catches is None) == (slopes is None):
        raise InputError("Give either a file of catch and effort, or --slopes.")
    if slopes is not None:
        refuse_surveys(options, "--slopes")
        refuse_unused(
            "--slopes",
            onset=onset != "auto",
            rise_end=rise_end != "auto",
            emigration=emigration != "step",
            maturity=maturity is not None,
            correlation=correlation != "none",
            carry=carry is not None,
        )
        ratios = (1, 1) if effort_ratios is None else effort_ratios
        rates, errors_of_rates, efforts = (tuple(map(float, given)) for given in (slopes, several(slope_se), ratios))
        return run(
            SlopesSpec(rates, errors_of_rates, efforts, reading.step, **assumptions(options)), settings, progress
        )
    refuse_unused("A file", slope_se=slope_se is not None, effort_ratios=effort_ratios is not None)
    shared: dict[str, Any] = _fishery(catches, options, start, end) | {"zeros": zeros, "onset": onset}
    shared |= {"errors": errors, "correlation": correlation}
    if estimator == "caddy":
        refuse_unused(
            "--estimator caddy", emigration=emigration != "step", maturity=maturity is not None, carry=carry is not None
        )
        return run(DecompositionSpec(rise_end=rise_end, **shared), settings, progress)
    refuse_unused("The three-compartment model", rise_end=rise_end != "auto")
    if maturity is not None:
        refuse_unused("--maturity", onset=onset != "auto")
        shared["onset"], width = maturity_in_seasons(as_fit(maturity), shared["seasons"], settings.seed)
        emigration, shared["fix"] = (
            "maturation",
            ({} if "width" in shared["priors"] else {"width": width}) | shared["fix"],
        )
    spec = MigrationSpec(emigration=emigration, **shared)
    return run(spec if carry is None else _carrying(spec, carry, carry_spread), settings, progress)
