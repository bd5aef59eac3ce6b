"""Declares the parameters of a standardisation, with their default priors, and its linear predictors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import logit

from squidjax.inference.mixed.joint import effects_and_spreads
from squidjax.inference.mixed.predictor import BERNOULLI, GAMMA, Predictor, SparseRows
from squidjax.inference.model import KernelPrior, Model, Parameter, Variable
from squidjax.inference.priors import Prior
from squidjax.inference.scales import REAL
from squidjax.models.building.builder import ModelBuilder
from squidjax.models.standardisation.design import Design
from squidjax.models.standardisation.kernel import ANY_CATCH, CATCH, PRESENCE
from squidjax.models.standardisation.options import POWER_OF_EFFORT, Standardisation
from squidjax.models.standardisation.terms import Kind, Term

_LEVEL_SD = 5.0  # of a prior about the mean log CPUE, so wide that it has no effect
_COEFFICIENT_SD = 2.0  # for one level, one column of a spline, or one SD of a covariate
_HIDDEN = Variable("", "", limits=REAL, hidden=True)
_RANDOM_STREAM = 7


def _vector(builder: ModelBuilder, variable: Variable, elements: Sequence[Parameter]) -> list[str]:
    """Declare the elements, if there are any, and return their names."""
    if elements:
        dim = f"{elements[0].variable}_column"
        builder.axis(dim, np.array([element.label for element in elements]))
        builder.parameter(replace(variable, dims=(dim,)), *elements)
    return [element.name for element in elements]


def _coefficients(variable: str, terms: Sequence[Term], design: Design) -> list[Parameter]:
    elements = []
    for term in terms:
        is_slope = term.kind in (Kind.LINEAR, Kind.EFFORT)
        scale = 1 / (term.values(design.rows).std() or 1.0) if is_slope else 1.0
        prior = Prior("normal", 0.0, _COEFFICIENT_SD * scale)
        elements += [Parameter(variable, prior, "default: wide", label, scale=scale) for label in term.labels]
    return elements


def _random_effects(builder: ModelBuilder, prefix: str, groups: dict[str, Sequence[str]], headline: bool) -> list[str]:
    """`groups` has the labels of each set of effects."""
    effects = []
    for name, labels in groups.items():
        unit, median = ("SD of log odds", 0.5) if prefix else ("SD of log", 0.25)
        spread = Parameter(f"{prefix}sigma_{name}", Prior("lognormal", median, 1.0), "default: wide")
        builder.parameter(Variable(f"Spread of the effects of {name}", unit, headline=headline), spread)
        prior = KernelPrior(f"normal(0, {spread.name})", REAL, depends_on=(spread.name,))
        effect = Parameter(f"{prefix}deviation", None, "random effect", kernel_prior=prior, integrated=True, start=0.0)
        effects += [replace(effect, label=label) for label in labels]
    return _vector(builder, _HIDDEN, effects)


def _power_of_effort(options: Standardisation) -> Parameter:
    alpha = Parameter(POWER_OF_EFFORT, Prior("normal", 1.0, 1.0), "default: wide")
    if POWER_OF_EFFORT in options.free:
        return alpha
    return replace(alpha, fixed=1.0, source=f"default; --free {POWER_OF_EFFORT} estimates it")


def _terms_of_kind(design: Design, *, random: bool) -> list[Term]:
    return [term for term in design.terms if (term.kind is Kind.RANDOM) == random]


def declare_catch(builder: ModelBuilder, design: Design, options: Standardisation) -> Predictor:
    rows = design.rows
    positive = design.positive
    cell = design.cell[positive]
    log_cpue = np.log(rows.catch[positive] / rows.effort[positive])
    means = np.bincount(cell, log_cpue) / np.bincount(cell)
    level = Parameter("level", Prior("normal", float(log_cpue.mean()), _LEVEL_SD), "default: wide")
    names = _vector(
        builder, _HIDDEN, [replace(level, label=str(at), start=own) for at, own in enumerate(means.tolist())]
    )

    builder.parameter(Variable("Power of effort", "exponent", limits=REAL), _power_of_effort(options))
    names.append(POWER_OF_EFFORT)
    _, *fixed = _terms_of_kind(design, random=False)
    coefficient = Variable("Change in log CPUE: from the first level, or per unit", "log", limits=REAL)
    names += _vector(builder, coefficient, _coefficients("coefficient", fixed, design))

    start = max(float(np.std(log_cpue - means[cell])), 0.01)
    sigma = Parameter("sigma", Prior("lognormal", 0.5, 1.0), "default: wide", start=start)
    unit = "CV" if options.errors == GAMMA else "SD of log"
    builder.parameter(Variable("Scatter of the catch in a row", unit, headline=True), sigma)
    groups = {term.name: term.labels for term in _terms_of_kind(design, random=True)}
    names += _random_effects(builder, "", dict(groups), headline=True)

    offset = float(np.log(rows.effort).mean())
    builder.data["log_typical_effort"] = np.array(offset)
    return Predictor(CATCH, options.errors, design.sparse_rows, tuple(names), offset, rows.catch, positive, sigma.name)


def declare_presence(builder: ModelBuilder, design: Design) -> Predictor:
    """Many a step or level has no zeros, and so no finite effect by likelihood. So these priors always count."""
    positive = design.positive
    start = float(logit(positive.mean()))
    intercept = Parameter(f"{PRESENCE}intercept", Prior("normal", 0.0, _LEVEL_SD), "default: wide", start=start)
    builder.parameter(Variable("Log odds of a catch", "log odds", limits=REAL), intercept)
    elements = _coefficients(f"{PRESENCE}coefficient", _terms_of_kind(design, random=False), design)
    variable = Variable("Change in the log odds of a catch", "log odds", limits=REAL)
    fixed = _vector(builder, variable, [replace(element, integrated=True) for element in elements])

    cells = len(design.cell_step)
    groups: dict[str, Sequence[str]] = {"step": [str(at) for at in range(cells)]}
    groups |= {term.name: term.labels for term in _terms_of_kind(design, random=True)}
    random = _random_effects(builder, PRESENCE, groups, headline=False)

    names = (*random[:cells], *fixed, *random[cells:], intercept.name)
    columns, values = design.sparse_rows
    with_intercept = SparseRows(
        np.pad(columns, ((0, 1), (0, 0)), constant_values=len(names) - 1),
        np.pad(values, ((0, 1), (0, 0)), constant_values=1.0),
    )
    return Predictor(ANY_CATCH, BERNOULLI, with_intercept, names, 0.0, positive, np.ones(len(positive), dtype=bool))


def draw_random_effects(model: Model, values: np.ndarray, seed: int) -> np.ndarray:
    """As `Estimation.draw_priors`."""
    effects, spreads = effects_and_spreads(model)
    filled = values.copy()
    filled[:, effects] = np.random.default_rng([seed, _RANDOM_STREAM]).normal(0, values[:, spreads])
    return filled
