"""Maturity curves and Lett's regressions, and what a maturity fit lends to other models."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from squidjax.api.fitted import Fit, run
from squidjax.api.options import Options, assumptions, refuse_surveys, refuse_unused, several, split
from squidjax.io.forward_inputs import Inputs
from squidjax.io.maturity.samples import read_samples
from squidjax.io.seasons.season import Season
from squidjax.io.tables.columns import read_columns
from squidjax.io.tables.grid import Source
from squidjax.io.time.dates import as_dates, show_time
from squidjax.io.units import STEP_DAYS, words
from squidjax.messages import InputError, listing, unknown
from squidjax.models.curves.gm_regression import FunctionalSpec
from squidjax.models.curves.lett_regressions import EQUATIONS, SIGNED, EquationSpec
from squidjax.models.curves.maturity import MaturitySpec, curve_in_steps
from squidjax.models.forward.from_fit import joint_draws, lend
from squidjax.models.forward.spec import Borrowed
from squidjax.papers.lett1977 import lett_nominal_effort, lett_year_classes

_SEXES = {"m": "male", "male": "male", "males": "male", "f": "female", "female": "female", "females": "female"}
_HIS_DATA = {"creep": lett_nominal_effort, "survey": lett_year_classes}


def maturity(
    samples: Source,
    *,
    mature_stages: Any = None,
    by: str | None = None,
    pool: bool = False,
    form: str = "logistic",
    errors: str = "binomial",
    **options: Unpack[Options],
) -> Fit:
    """A logistic curve of the share mature against time, length, weight or age.

    Args:
        samples: A row to an animal or a count, with the roles `x`, `mature` or `stage`, and for counts `total`.
        mature_stages: The stages that count as mature.
        by: The header of a column, such as sex or year, whose groups each get a curve.
        pool: Whether those curves are partially pooled.
        form: "logistic", or "murphy" for a slope of 1 per month and a greatest share `Pmax`.
        errors: "binomial", or "beta-binomial" for counts that scatter more.
    """
    settings, reading = split(options)
    refuse_surveys(options, "A maturity curve")
    reading = replace(reading, columns={**reading.columns, **({"group": by} if by else {})})
    read = read_samples(samples, reading, [str(stage) for stage in several(mature_stages)])
    return run(MaturitySpec(read, form, errors, pool, **assumptions(options)), settings, options.get("progress", True))


def regress(
    equation: str,
    data: "Source | None" = None,
    *,
    at: float | Sequence[float] | None = None,
    as_published: bool = False,
    his_priors: bool = False,
    **options: Unpack[Options],
) -> Fit:
    """Fit one of Lett's (1977) regressions or, if the table has no response column, evaluate it with his coefficients.

    Args:
        equation: "creep", "trawl", "dome", "survey", "growth", "first-year", "maturity", "eggs", "larvae" or
            "recruits".
        data: A column for each of its variables. For "creep" and "survey", his own data are the default.
        at: For "survey", the indices at which to predict a year class.
        as_published: For "survey", use his formula for the limits, not the textbook's.
        his_priors: Use his coefficients and standard errors as normal priors.
    """
    settings, reading = split(options)
    refuse_surveys(options, "A regression")
    if equation not in (*EQUATIONS, "survey"):
        raise unknown("regression", equation, [*EQUATIONS, "survey"])
    form = EQUATIONS.get(equation)
    names = ("index", "recruits") if form is None else (*form.inputs, form.response)
    if data is None and equation not in _HIS_DATA:
        raise InputError(f"Lett did not print his data for {equation}. Give a table with the columns {listing(names)}.")
    roles = {name: rf"{words(name)}( .*)?" for name in names}
    optional, positive = (() if form is None else ("epizootic", form.response)), set(names) - {*SIGNED, "index"}
    columns = read_columns(
        _HIS_DATA[equation]() if data is None else data, roles, reading, optional=optional, positive=positive
    )
    spec: EquationSpec | FunctionalSpec
    if form is None:
        refuse_unused("The survey regression", his_priors=his_priors)
        spec = FunctionalSpec(
            columns, tuple(map(float, several(at))), settings.interval, as_published, **assumptions(options)
        )
    else:
        refuse_unused(
            f"The {equation} regression",
            at=at is not None,
            as_published=as_published,
            his_priors=his_priors and not form.errors,
        )
        spec = EquationSpec(equation, columns, his_priors, **assumptions(options))
    return run(spec, settings, options.get("progress", True))


def _curve(fit: Fit, step: str, seed: int, *, by_sex: bool = False) -> tuple[dict[str, np.ndarray], list[str]]:
    spec = fit._spec
    if not isinstance(spec, MaturitySpec) or spec.samples.step is None:
        raise InputError("--maturity takes a maturity fit whose x is a date, or is headed month, week or day.")
    draws, groups = joint_draws(fit, seed), np.unique(spec.samples.group).tolist()
    if spec.pool and not (by_sex and all(name.lower() in _SEXES for name in groups)):  # the groups' common curve
        draws, groups = {name: draws[name].mean(axis=1, keepdims=True) for name in ("x50", "slope", "Pmax")}, [""]
    return curve_in_steps(draws, spec.samples.step, step), groups


def maturity_by_sex(fit: Fit, inputs: Inputs, seed: int) -> Borrowed:
    """Draws of k, slope and Pmax for Murphy's model. A curve with no groups serves both sexes."""
    if not (inputs.calendar and inputs.step):
        raise InputError(f"--maturity needs the steps of {inputs.name} to be months, weeks or days of the year.")
    curve, groups = _curve(fit, inputs.step, seed, by_sex=True)
    sexes = (
        {"male": 0, "female": 0}
        if groups == [""]
        else {_SEXES.get(name.lower(), ""): n for n, name in enumerate(groups)}
    )
    if "" in sexes:
        raise InputError(f"--maturity needs a fit by sex, pooled, or with no groups, and this has {listing(groups)}.")
    # The curve and the schedule may count from different New Years.
    year, middle = STEP_DAYS["year"] / STEP_DAYS[inputs.step], inputs.first + (len(inputs.labels) - 1) / 2
    curve["k"] = curve["k"] + year * np.round((middle - np.median(curve["k"], axis=0)) / year)
    draws = {f"{name}[{sex}]": a[:, min(n, a.shape[1] - 1)] for name, a in curve.items() for sex, n in sexes.items()}
    return lend(fit, draws, f"the maturation of {listing(f'{sex}s' for sex in sexes)}")


def maturity_in_seasons(fit: Fit, seasons: Sequence[Season], seed: int) -> tuple[tuple[str, ...], float]:
    """For `migration`: the start of the step nearest the curve's midpoint in each season, and its width in steps."""
    curve, groups = _curve(fit, "day", seed)
    lend(fit, {}, "")
    if len(groups) > 1 or not fit.converged:
        raise InputError("--maturity needs one converged curve for the whole stock. Leave out --by, or add --pool.")
    day, onsets = float(np.median(curve["k"])) - 0.5, []
    for timeline in (season.timeline for season in seasons):
        if timeline.calendar != "counted":
            years = np.unique(as_dates(timeline.edges).astype("datetime64[Y]")).astype("datetime64[D]").astype(float)
            times = np.append(years, years[0] - 365) + day
        elif timeline.counts in ("day", "week", "month"):
            times = (day + np.array([-365, 0, 365])) / STEP_DAYS[timeline.counts] + 1
        else:
            raise InputError("--maturity needs catches with dates, or with the day, week or month of the year.")
        if not len(inside := times[(times > timeline.edges[0]) & (times < timeline.edges[-1])]):
            raise InputError(
                f"The curve's midpoint, day {day:.0f} of the year, is outside {timeline.span()}. Leave it out."
            )
        starts = timeline.edges[1:-1]
        onsets.append(show_time(starts[np.argmin(np.abs(starts - inside[0]))], timeline.calendar))
    return tuple(onsets), 1 / float(np.median(curve["slope"])) / STEP_DAYS[seasons[0].timeline.step or "day"]
