"""What a number rests on: its derivative to each datum, fixed value, prior and estimated parameter."""

from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from squidjax.inference import cache
from squidjax.inference.model import Model
from squidjax.inference.objective import Objective, evaluate, parameter_values, supports, unconstrained, units
from squidjax.inference.priors import ARGUMENTS
from squidjax.inference.results.result import Result
from squidjax.inference.scales import stretch
from squidjax.messages import InputError, unknown

MEANS = ("geometric", "arithmetic")
_BATCHES = 20  # of successive draws, for Monte Carlo errors


def _gradient(function: Any, objective: Objective) -> Array:
    """The gradient of `function` to every float in the objective: data, then fixed values, then priors' arguments."""
    slopes = jax.grad(function, allow_int=True)(objective)
    leaves = [*(slopes.data[key] for key in sorted(slopes.data)), slopes.values, slopes.arguments]
    return jnp.concatenate([leaf.ravel() for leaf in leaves if leaf.dtype != jax.dtypes.float0])


@partial(jax.jit, static_argnames="variable")
def _through_optimum(
    objective: Objective, u: Array, covariance: Array, variable: str, at: Array
) -> tuple[Array, Array]:
    """The implicit function theorem: the optimum moves by -H^-1 times the change in the objective's gradient."""

    def quantity(objective: Objective, u: Array) -> Array:
        return objective.variables(u)[variable][tuple(at)]

    shift = covariance @ jax.grad(quantity, argnums=1)(objective, u)

    def moved(objective: Objective) -> Array:
        return quantity(objective, u) - jax.jvp(objective.energy, (u,), (shift,))[1]

    return _gradient(moved, objective), shift


@partial(jax.jit, static_argnames="variable")
def _through_posterior(objective: Objective, draws: tuple[Array, ...], variable: str, at: Array) -> Array:
    """dE[g]/dx = E[dg/dx] + Cov(g, d log p/dx).

    Each draw has `u`, the parameters' values for the sake of its dates, and the weights of those two terms.
    """

    def add(total: Array, draw: tuple[Array, ...]) -> tuple[Array, None]:
        u, values, slope, excess = draw

        def term(objective: Objective) -> Array:
            return slope * objective.variables(u)[variable][tuple(at)] - excess * objective.energy(u)

        return total + _gradient(term, replace(objective, values=values)), None

    size = sum(leaf.size for leaf in jax.tree.leaves(objective) if jnp.issubdtype(leaf.dtype, jnp.floating))
    return jax.lax.scan(add, jnp.zeros(size - objective.scales.size), draws)[0] / len(draws[0])


def _assumptions(model: Model, objective: Objective, priors: bool) -> list[tuple[str, str, float]]:
    """A row for each entry of `_gradient`. Those that mean nothing to the user have no name."""
    rows: list[tuple[str, str, float]] = []
    for key, array in sorted(model.data.items()):
        if array.dtype.kind == "f":
            datum = model.inputs.get(key)
            names = [f"{datum.name}[{at}]" if at else "" for at in datum.labels.ravel()] if datum else [""] * array.size
            rows += [(name, "datum", value) for name, value in zip(names, array.ravel(), strict=True)]
    rows += [("" if p.fixed is None or p.discrete else p.name, "fixed value", p.fixed or 0.0) for p in model.parameters]
    for p, arguments in zip(model.free, objective.arguments, strict=True):
        names = (
            [f"{p.name} prior {name}" for name in ARGUMENTS[p.prior.family]]
            if priors and p.prior and not p.parents
            else ["", ""]
        )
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
    model, kept = result.model, result.conditions.get(result.model.elements(variable)[element], slice(None))
    arrays = (
        result.draws(variable)[:, element],
        *(result.draws(key, "unconstrained_posterior") for key in ("u", "value")),
    )
    x, u, every = (np.stack(np.split(a[kept][: len(a[kept]) // _BATCHES * _BATCHES], _BATCHES)) for a in arrays)
    if geometric and (x > 0).all():
        level = np.exp(np.log(x).mean())
        slope, excess = level / x, level * np.log(x / level)
    else:
        level = x.mean()
        slope, excess = np.ones_like(x), x - level
    at = _index(model, variable, element)
    batches = [
        _through_posterior(objective, batch, variable, at) for batch in zip(u, every, slope, excess, strict=True)
    ]
    # For an estimated parameter, the regression of the quantity on it, at the centre of its draws.
    own = unconstrained(model, every, priors=True)
    centre = own.mean(axis=(0, 1))
    values, spread = _at(result, centre)
    regression = (excess[..., None] * (own - centre)).mean(axis=1) / (spread * own.var(axis=(0, 1)))
    found = np.hstack([batches, regression])
    return level, found.mean(axis=0), found.std(axis=0, ddof=1) / np.sqrt(_BATCHES), values


def _of_optimum(
    result: Result, objective: Objective, variable: str, element: int
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """As `_of_posterior_mean`. A parameter that is not identified has no value, and so gets no row."""
    u, covariance = np.zeros(0), np.zeros((0, 0))
    if (point := result.groups.get("unconstrained_optimum")) is not None:
        u, covariance = point["u"].to_numpy(), point["covariance"].to_numpy()
    direct, shift = _through_optimum(objective, u, covariance, variable, _index(result.model, variable, element))
    spread = _at(result, u)[1] * np.diag(covariance)
    derivative = np.append(direct, np.asarray(shift) / np.where(spread > 0, spread, np.nan))
    values = result.summary()["value"].reindex([p.name for p in result.model.free]).to_numpy()
    model, priors = result.model, result.settings.method != "mle"
    level = evaluate(model, parameter_values(model, u[None], priors=priors))["variables"][variable].ravel()[element]
    return level, derivative, derivative * np.nan, values


def _index(model: Model, variable: str, element: int) -> np.ndarray:
    return np.array(np.unravel_index(element, model.shape(variable)), dtype=int)


def _at(result: Result, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The free parameters at `u`, and their slopes to it."""
    model, priors = result.model, result.settings.method != "mle"
    values = parameter_values(model, u[None], priors=priors)[0, model.positions(p.name for p in model.free)]
    slopes = [stretch(x, limits) for x, limits in zip(values, supports(model, priors=priors), strict=True)]
    return values, np.array(slopes) * units(model, priors=priors)


def sensitivity(result: Result, quantity: str, mean: str) -> pd.DataFrame:
    """See `Fit.sensitivity`."""
    cache.enable()
    model, priors = result.model, result.settings.method != "mle"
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
    rows = _assumptions(model, objective, priors)
    rows += [(p.name, "parameter", value) for p, value in zip(model.free, values, strict=True)]
    table = pd.DataFrame(rows, columns=["input", "kind", "value"]).assign(derivative=derivative)
    relative = table["value"].where(np.isfinite(table["value"])).to_numpy() / (level or np.nan)
    table = table.assign(elasticity=derivative * relative + 0.0, mc_error=error * np.abs(relative))
    idle = [name for name, condition in result.conditions.items() if isinstance(condition, str)]
    table = table[~table["input"].isin(["", quantity, *idle]) & table["value"].notna()].set_index("input")
    return table.sort_values("elasticity", key=np.abs, ascending=False, kind="stable")
