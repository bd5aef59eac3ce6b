"""What a number rests on: its derivative to each datum, fixed value, prior and estimated parameter."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from squidjax.inference import cache
from squidjax.inference.compiled import Compiled
from squidjax.inference.model import Datum, Model, Parameter
from squidjax.inference.objective import (
    Objective,
    evaluate,
    input_gradient,
    parameter_values,
    supports,
    unconstrained,
    units,
)
from squidjax.inference.priors import ARGUMENTS
from squidjax.inference.random_effects import MarginalSurface
from squidjax.inference.results.result import Result
from squidjax.inference.scales import stretch
from squidjax.messages import InputError, unknown

MEANS = ("geometric", "arithmetic")
_BATCHES = 20  # of successive draws, for Monte Carlo errors
_NUDGE = 1e-4  # for a central difference of exact gradients


@Compiled
def _through_optimum(
    objective: Objective, u: Array, covariance: Array, at: Array, *, variable: str
) -> tuple[Array, Array]:
    """The implicit function theorem: the optimum moves by -H^-1 times the change in the objective's gradient."""

    def quantity(objective: Objective, u: Array) -> Array:
        return objective.variables(u)[variable][tuple(at)]

    shift = covariance @ jax.grad(quantity, argnums=1)(objective, u)

    def moved(objective: Objective) -> Array:
        return quantity(objective, u) - jax.jvp(objective.energy, (u,), (shift,))[1]

    return input_gradient(moved, objective), shift


@Compiled
def _through_posterior(objective: Objective, draws: tuple[Array, ...], at: Array, *, variable: str) -> Array:
    """dE[g]/dx = E[dg/dx] + Cov(g, d log p/dx).

    Each draw has `u`, the parameters' values for the sake of its dates, and the weights of those two terms.
    """

    def add(total: Array, draw: tuple[Array, ...]) -> tuple[Array, None]:
        u, values, slope, excess = draw

        def term(objective: Objective) -> Array:
            energy, variables = objective.energy_and_variables(u)
            return slope * variables[variable][tuple(at)] - excess * energy

        return total + input_gradient(term, replace(objective, values=values)), None

    size = sum(leaf.size for leaf in jax.tree.leaves(objective) if jnp.issubdtype(leaf.dtype, jnp.floating))
    return jax.lax.scan(add, jnp.zeros(size - objective.scales.size), draws)[0] / len(draws[0])


def _datum_names(datum: Datum) -> list[str]:
    if datum.labels.ndim == 0:
        return [datum.name]
    return [f"{datum.name}[{label}]" if label else "" for label in datum.labels.ravel()]


def _inputs(model: Model, objective: Objective, priors: bool) -> list[tuple[str, str, float]]:
    """The name, kind and value of each entry of `input_gradient`. Those that mean nothing to the user have no name."""
    rows: list[tuple[str, str, float]] = []
    counted = {p.variable for p in model.free if priors or p.integrated}
    for key, array in sorted(model.data.items()):
        if array.dtype.kind == "f":
            datum = model.inputs.get(key)
            if datum is None or (datum.prior_of and datum.prior_of not in counted):
                rows += [("", "", 0.0)] * array.size
            else:
                kind = "prior" if datum.prior_of else "datum"
                rows += [(name, kind, value) for name, value in zip(_datum_names(datum), array.ravel(), strict=True)]
    for p in model.parameters:
        name = "" if p.fixed is None or p.discrete else p.name
        rows.append((name, "fixed value", p.fixed or 0.0))
    for p, arguments in zip(model.free, objective.arguments, strict=True):
        names = ["", ""]
        if p.variable in counted and p.prior and not p.parents:
            names = [f"{p.name} prior {argument}" for argument in ARGUMENTS[p.prior.family]]
        rows += [(name, "prior", value) for name, value in zip(names, arguments, strict=True)]
    return rows


def _locate(model: Model, quantity: str) -> tuple[str, int]:
    variable = quantity.partition("[")[0]
    if variable not in model.variables:
        raise unknown("quantity", quantity, model.variables)
    if quantity not in (elements := model.elements(variable)):
        raise InputError(f"{quantity} is not one number of this fit. Name one, from {elements[0]} to {elements[-1]}.")
    return variable, elements.index(quantity)


def _of_posterior_mean(
    result: Result, objective: Objective, variable: str, element: int, geometric: bool
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """The mean, its derivatives and their Monte Carlo errors, and the free parameters' values."""
    model = result.model
    kept = result.conditions.get(model.elements(variable)[element], slice(None))

    def in_batches(draws: np.ndarray) -> np.ndarray:
        used = draws[kept]
        return np.stack(np.split(used[: len(used) // _BATCHES * _BATCHES], _BATCHES))

    x = in_batches(result.draws(variable)[:, element])
    u = in_batches(result.draws("u", "unconstrained_posterior"))
    every = in_batches(result.draws("value", "unconstrained_posterior"))
    if geometric and (x > 0).all():
        level = np.exp(np.log(x).mean())
        slope = level / x
        excess = level * np.log(x / level)
    else:
        level = x.mean()
        slope = np.ones_like(x)
        excess = x - level
    at = _index(model, variable, element)
    batches = [
        _through_posterior(objective, batch, at, variable=variable)
        for batch in zip(u, every, slope, excess, strict=True)
    ]
    # For an estimated parameter, the regression of the quantity on it, at the centre of its draws.
    own = unconstrained(model, every, priors=True)
    centre = own.mean(axis=(0, 1))
    values, spread = _at(result, centre)
    regression = (excess[..., None] * (own - centre)).mean(axis=1) / (spread * own.var(axis=(0, 1)))
    found = np.hstack([batches, regression])
    return level, found.mean(axis=0), found.std(axis=0, ddof=1) / np.sqrt(_BATCHES), values


def _through_marginal_optimum(
    model: Model, objective: Objective, u: np.ndarray, covariance: np.ndarray, variable: str, at: np.ndarray
) -> tuple[np.ndarray, Array]:
    """As `_through_optimum`, in two parts: the random effects follow the inputs, and so does the marginal optimum."""
    surface = MarginalSurface(objective, model.integrated, u)
    optimum = u[surface.optimised]
    with_parameters_held, _ = _through_optimum(objective, u, surface.tangents(optimum)[1], at, variable=variable)
    _, shift = _through_optimum(objective, u, covariance, at, variable=variable)
    direction = np.asarray(shift)[surface.optimised]
    if not direction.any():
        return np.asarray(with_parameters_held), shift
    nudge = _NUDGE / np.abs(direction).max()
    above, below = (surface.input_gradient(optimum + sign * nudge * direction) for sign in (1, -1))
    return with_parameters_held - (above - below) / (2 * nudge), shift


def _of_optimum(
    result: Result, objective: Objective, variable: str, element: int
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """As `_of_posterior_mean`. A parameter that is not identified has no value, and so gets no row."""
    model = result.model
    u = np.zeros(0)
    covariance = np.zeros((0, 0))
    if (point := result.groups.get("unconstrained_optimum")) is not None:
        u = point["u"].to_numpy()
        covariance = point["covariance"].to_numpy()
    at = _index(model, variable, element)
    direct: np.ndarray | Array
    if model.integrated.any():
        direct, shift = _through_marginal_optimum(model, objective, u, covariance, variable, at)
    else:
        direct, shift = _through_optimum(objective, u, covariance, at, variable=variable)
    spread = _at(result, u)[1] * np.diag(covariance)
    derivative = np.append(direct, np.asarray(shift) / np.where(spread > 0, spread, np.nan))
    values = result.summary()["value"].reindex([p.name for p in model.free]).to_numpy()
    point_values = parameter_values(model, u[None], priors=result.settings.uses_priors)
    level = evaluate(model, point_values, detail="none")["variables"][variable].ravel()[element]
    return level, derivative, derivative * np.nan, values


def _index(model: Model, variable: str, element: int) -> np.ndarray:
    return np.array(np.unravel_index(element, model.shape(variable)), dtype=int)


def _at(result: Result, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The free parameters at `u`, and their slopes to it."""
    model = result.model
    priors = result.settings.uses_priors
    values = parameter_values(model, u[None], priors=priors)[0, model.positions(p.name for p in model.free)]
    slopes = [stretch(x, limits) for x, limits in zip(values, supports(model, priors=priors), strict=True)]
    return values, np.array(slopes) * units(model, priors=priors)


def _is_listed(model: Model, parameter: Parameter) -> bool:
    return not (parameter.integrated or model.variables[parameter.variable].hidden)


def sensitivity(result: Result, quantity: str, mean: str) -> pd.DataFrame:
    """See `Fit.sensitivity`."""
    cache.enable()
    model = result.model
    priors = result.settings.uses_priors
    variable, element = _locate(model, quantity)
    if mean not in MEANS:
        raise unknown("mean", mean, MEANS)
    if np.isnan(result.estimates(variable)["value"].iloc[element]):
        raise InputError(f"{quantity} is absent or not identified in this fit, so it has no sensitivities.")
    objective = Objective.of(model, priors=priors, placed=result.sampled)
    if result.sampled and not model.estimation.forward:
        level, derivative, error, values = _of_posterior_mean(result, objective, variable, element, mean == "geometric")
    else:
        level, derivative, error, values = _of_optimum(result, objective, variable, element)
    rows = _inputs(model, objective, priors)
    rows += [
        (p.name if _is_listed(model, p) else "", "parameter", value)
        for p, value in zip(model.free, values, strict=True)
    ]
    table = pd.DataFrame(rows, columns=["input", "kind", "value"]).assign(derivative=derivative)
    relative = table["value"].where(np.isfinite(table["value"])).to_numpy() / (level or np.nan)
    table = table.assign(elasticity=derivative * relative + 0.0, mc_error=error * np.abs(relative))
    idle = [name for name in result.conditions if result.has_no_value(name)]
    table = table[~table["input"].isin(["", quantity, *idle]) & table["value"].notna()].set_index("input")
    return table.sort_values("elasticity", key=np.abs, ascending=False, kind="stable")
