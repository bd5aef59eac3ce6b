"""Maturity curves and Lett's regressions, and the use of a maturity fit by other analyses."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, Unpack

from squidjax.api.fitted import Fit, run
from squidjax.api.options import Options, assumptions, refuse_surveys, refuse_unused, several, split
from squidjax.io.forward_inputs import Inputs
from squidjax.io.maturity.samples import read_samples
from squidjax.io.seasons.season import Season
from squidjax.io.tables.columns import Columns, read_columns
from squidjax.io.tables.grid import Source
from squidjax.io.tables.table import ReadOptions
from squidjax.io.units import words
from squidjax.messages import InputError, listing, unknown
from squidjax.models.curves.gm_regression import FunctionalSpec
from squidjax.models.curves.lett_equations import ANY_SIGN, EQUATIONS
from squidjax.models.curves.lett_regressions import EquationSpec
from squidjax.models.curves.maturity import MaturitySpec
from squidjax.models.forward.from_maturity import emigration_timing, maturation_by_sex
from squidjax.models.forward.spec import Borrowed
from squidjax.papers.lett1977 import lett_nominal_effort, lett_year_classes

_PUBLISHED_DATA = {"creep": lett_nominal_effort, "survey": lett_year_classes}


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
    """Fit a logistic curve to the share of animals that are mature, against time, length, weight or age.

        P(x) = Pmax / (1 + exp(-slope (x - x50))),  mature ~ Binomial(total, P(x))

    Args:
        samples: A table with one row for each animal or each count. It has the roles `x`, and `mature` or `stage`.
            Counts also need `total`.
        mature_stages: The stages that count as mature.
        by: The header of a column, such as sex or year. Each of its groups gets a curve.
        pool: Whether those curves are partially pooled, so that a group with few animals is drawn towards the others.
        form: "logistic" fixes `Pmax` at 1. "murphy" estimates `Pmax`, and fixes the slope at 1 per month.
        errors: "binomial", or "beta-binomial" for counts that are overdispersed.

    Returns:
        A `Fit` of `x50`, `slope` and `Pmax`, by group if there are groups.

    Example:
        These invented counts are symmetrical about 20 cm.

        >>> import pandas as pd
        >>> import squidjax as sj
        >>> counts = pd.DataFrame({"length": [10, 15, 20, 25, 30], "mature": [1, 5, 10, 15, 19], "total": 20})
        >>> fit = sj.maturity(counts, method="mle")
        >>> round(float(fit.summary().value["x50"]), 1)
        20.0
    """
    settings, reading = split(options)
    refuse_surveys(options, "A maturity curve")
    if by:
        reading = replace(reading, columns={**reading.columns, "group": by})
    stages = [str(stage) for stage in several(mature_stages)]
    spec = MaturitySpec(read_samples(samples, reading, stages), form, errors, pool, **assumptions(options))
    return run(spec, settings, options.get("progress", True))


def regress(
    equation: str,
    data: "Source | None" = None,
    *,
    at: float | Sequence[float] | None = None,
    as_published: bool = False,
    published_priors: bool = False,
    his_priors: bool = False,
    **options: Unpack[Options],
) -> Fit:
    """Fit one of Lett's (1977) regressions for cod, or evaluate it with the published coefficients.

        response = f(columns, coefficients) + error,  or the same in logs

    Each f is a function in `squidjax.dynamics.cod`, whose help gives its equation and units. "survey" is the
    geometric-mean regression, a line through both means with the slope sd(recruits) / sd(index).

    Args:
        equation: "creep", "trawl", "dome", "survey", "growth", "first-year", "maturity", "eggs", "larvae" or
            "recruits".
        data: A table with a column for each variable of the equation. If it has no response column, the equation is
            evaluated and not fitted. For "creep" and "survey", Lett's own data are the default.
        at: For "survey", the indices at which to predict a year class.
        as_published: For "survey", use Lett's formula for the limits of a prediction, and not the textbook's.
        published_priors: Use the published coefficients and standard errors as normal priors.
        his_priors: The former name of `published_priors`. It has the same effect.

    Returns:
        A `Fit` of the coefficients. An equation that is only evaluated gives `predicted` for each row.

    Example:
        >>> import squidjax as sj
        >>> fit = sj.regress("creep", method="mle")
        >>> round(float(fit.summary().value["creep"]), 3)
        0.029
    """
    settings, reading = split(options)
    refuse_surveys(options, "A regression")
    if equation not in (*EQUATIONS, "survey"):
        raise unknown("regression", equation, [*EQUATIONS, "survey"])
    spec: EquationSpec | FunctionalSpec
    if equation == "survey":
        columns = _read_variables(equation, data, ("index", "recruits"), reading)
        refuse_unused("The survey regression", published_priors=published_priors, his_priors=his_priors)
        indices = tuple(float(index) for index in several(at))
        spec = FunctionalSpec(columns, indices, settings.interval, as_published, **assumptions(options))
    else:
        form = EQUATIONS[equation]
        roles = (*form.inputs, form.response)
        columns = _read_variables(equation, data, roles, reading, optional=("epizootic", form.response))
        refuse_unused(
            f"The {equation} regression",
            at=at is not None,
            as_published=as_published,
            published_priors=published_priors and not form.standard_errors,
            his_priors=his_priors and not form.standard_errors,
        )
        spec = EquationSpec(equation, columns, published_priors or his_priors, **assumptions(options))
    return run(spec, settings, options.get("progress", True))


def _read_variables(
    equation: str, data: "Source | None", roles: Collection[str], reading: ReadOptions, optional: tuple[str, ...] = ()
) -> Columns:
    if data is None:
        if equation not in _PUBLISHED_DATA:
            raise InputError(
                f"Lett did not print his data for {equation}. Give a table with the columns {listing(roles)}."
            )
        data = _PUBLISHED_DATA[equation]()
    header_patterns = {role: rf"{words(role)}( .*)?" for role in roles}
    positive = set(roles) - {*ANY_SIGN, "index"}
    return read_columns(data, header_patterns, reading, optional=optional, positive=positive)


def _curve_in_time(fit: Fit) -> MaturitySpec:
    spec = fit._spec
    if not isinstance(spec, MaturitySpec) or spec.samples.step is None:
        raise InputError("--maturity takes a maturity fit whose x is a date, or is headed month, week or day.")
    return spec


def maturity_by_sex(fit: Fit, inputs: Inputs, seed: int) -> Borrowed:
    """For `simulate`: draws of each sex's maturation curve, in the steps of the `inputs`."""
    return maturation_by_sex(fit, _curve_in_time(fit), inputs, seed)


def maturity_in_seasons(fit: Fit, seasons: Sequence[Season], seed: int) -> tuple[tuple[str, ...], float]:
    """For `migration`: the onset of emigration in each season, and its width in steps."""
    return emigration_timing(fit, _curve_in_time(fit), seasons, seed)
