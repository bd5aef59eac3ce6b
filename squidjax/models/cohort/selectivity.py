"""Selectivity in the last year of a VPA of catch at age: given, or taken from the years before, or estimated."""

from dataclasses import replace
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from squidjax.dynamics import age_vpa
from squidjax.inference import cache
from squidjax.inference.model import Parameter, Variable
from squidjax.inference.priors import Prior
from squidjax.io.at_age.catch_at_age import CatchAtAge
from squidjax.messages import InputError, unknown
from squidjax.models.building.builder import ModelBuilder
from squidjax.models.cohort.at_age_kernel import VpaOptions
from squidjax.models.cohort.options import CohortOptions

SELECTIVITIES = ("recent", "free", "status-quo")
RECENT_YEARS = 3
# The search for the recent pattern of F: its most iterations, its relative tolerance, and its range of F.
_MOST_ITERATIONS = 2000
_TOLERANCE = 1e-10
_LOWEST_F = 1e-7
_HIGHEST_F = 30
# Typical rates per year, which give rough numbers when the selectivity is given.
TYPICAL_F = 0.4
_TYPICAL_M = 0.2
_DESCRIPTION = Variable("Selectivity in the last year", "ratio", ("selectivity_age",))


class RoughVpa(NamedTuple):
    """A VPA that is run before the fit: F by age in the last year, and numbers by year and age."""

    last_F: np.ndarray
    N: np.ndarray


def given_selectivity(options: CohortOptions, stock: CatchAtAge) -> np.ndarray | None:
    """The selectivity by age from the option, or else from the file. None if neither gives numbers."""
    if isinstance(options.selectivity, str):
        if options.selectivity not in SELECTIVITIES:
            raise unknown("selectivity", options.selectivity, [*SELECTIVITIES, "a number for each age"])
        return None
    if options.selectivity is None:
        return None if np.isnan(stock.selectivity).all() else stock.selectivity
    given = np.array(options.selectivity, dtype=float)
    if len(given) != len(stock.ages) or not ((given > 0) & (given < np.inf)).all():
        raise InputError(
            f"--selectivity needs {len(stock.ages)} numbers above 0, for ages {stock.ages[0]} to {stock.ages[-1]}."
        )
    return given


def selectivity_rule(options: CohortOptions) -> str:
    """Which of `SELECTIVITIES` applies when no numbers are given. By default, a survey by age makes it free."""
    if isinstance(options.selectivity, str):
        return options.selectivity
    surveyed_by_age = any(not np.isnan(survey.age).all() for survey in (*options.surveys, *options.absolute))
    return "free" if surveyed_by_age else "recent"


def plus_column(stock: CatchAtAge) -> np.ndarray | None:
    """By year, the position of the plus group among the ages. None if it is always the oldest."""
    return None if stock.plus_ages is None else stock.plus_ages - stock.ages[0]


def _count_back(stock: CatchAtAge, vpa: VpaOptions, M: np.ndarray, last_F: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """N and F by year and age, from the last year's F at age."""
    columns = plus_column(stock)
    counted = age_vpa(
        jnp.asarray(stock.catch),
        M,
        1.0,
        selectivity=last_F,
        F_oldest=stock.F_oldest,
        plus_group=vpa.plus_group,
        plus_column=None if columns is None else jnp.asarray(columns),
        equation=vpa.equation,
        zero_catches=vpa.zero_catches,
        zero_in_last_year=vpa.zero_in_last_year,
    )
    return np.asarray(counted.N), np.asarray(counted.F)


def vpa_at_given_selectivity(stock: CatchAtAge, vpa: VpaOptions, selectivity: np.ndarray) -> RoughVpa:
    cache.enable()
    last_F = selectivity * TYPICAL_F
    N, _ = _count_back(stock, vpa, np.where(np.isnan(stock.M), _TYPICAL_M, stock.M), last_F)
    return RoughVpa(last_F, N)


def vpa_at_recent_selectivity(
    stock: CatchAtAge, vpa: VpaOptions, M: np.ndarray, F_terminal: float, in_mean: np.ndarray, *, status_quo: bool
) -> RoughVpa:
    """The VPA in which the last year's F at age has the same pattern as the mean of the years before it.

    Its mean over the ages `in_mean` is `F_terminal`, unless `status_quo` takes the level from those years too.
    """
    cache.enable()
    last_F = np.full(len(stock.ages), F_terminal)
    for _ in range(_MOST_ITERATIONS):
        N, F = _count_back(stock, vpa, M, last_F)
        recent = F[-1 - RECENT_YEARS : -1].mean(axis=0)
        recent = np.where(recent > 0, recent, last_F)
        if stock.plus_group:
            recent[-1] = recent[-2]
        if not status_quo:
            recent *= F_terminal / recent[in_mean].mean()
        if np.allclose(recent, last_F, rtol=_TOLERANCE, atol=0):
            return RoughVpa(recent, N)
        last_F = recent
        if not (_LOWEST_F < last_F.min() <= last_F.max() < _HIGHEST_F):
            break
    raise InputError(
        f"The last years of {stock.name} give no stable pattern of F at age. Give the last year's selectivity, as "
        "in --selectivity 0.2,0.6,1,1."
    )


def _add_ages(builder: ModelBuilder, stock: CatchAtAge, distinct: int) -> None:
    """The first `distinct` ages each have a selectivity. Any older age shares the last of those."""
    builder.data["selectivity_of_age"] = np.minimum(np.arange(len(stock.ages)), distinct - 1)
    builder.axis("selectivity_age", stock.ages[:distinct])


def add_given_selectivity(builder: ModelBuilder, stock: CatchAtAge, selectivity: np.ndarray) -> None:
    _add_ages(builder, stock, len(stock.ages))
    elements = [
        Parameter("selectivity", None, "yours", str(age), fixed=value, chosen_by="user")
        for age, value in zip(stock.ages, selectivity.tolist(), strict=True)
    ]
    builder.parameter(_DESCRIPTION, *elements)


def add_recent_selectivity(builder: ModelBuilder, stock: CatchAtAge, last_F: np.ndarray, *, free: bool) -> None:
    """Declare selectivity at the pattern of `last_F` or, if it is `free`, with priors about that pattern.

    A plus group shares the selectivity of the age below. An age with no catch in the last year stays fixed.
    """
    distinct = len(stock.ages) - 1 if stock.plus_group else len(stock.ages)
    _add_ages(builder, stock, distinct)
    last_catch = stock.catch[-1]
    reference = int(np.argmax(last_catch[:distinct]))
    recent = f"the pattern of F over the {RECENT_YEARS} years before the last"
    elements = []
    for position in range(distinct):
        value = float(last_F[position] / last_F[reference])
        element = Parameter("selectivity", None, recent, str(stock.ages[position]), fixed=value)
        caught = last_catch[builder.data["selectivity_of_age"] == position].any()
        if position == reference:
            element = replace(element, source="the reference: the age most caught in the last year")
        elif free and caught:
            prior = Prior("lognormal", value, 0.7)
            element = replace(element, prior=prior, fixed=None, source=f"default: about {recent}")
        elements.append(element)
    builder.parameter(_DESCRIPTION, *elements)
