"""A rough least-squares fit of one of Lett's equations. It sets the starts, the scales and the default priors."""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from squidjax.messages import InputError
from squidjax.models.curves.lett_equations import Equation

_LEAST_RELATIVE_SCATTER = 1e-6  # data that fit exactly still need priors of some width
_RIDGE = 1e-10  # keeps standard errors finite when two columns are collinear


class RoughFit(NamedTuple):
    """The result, for the coefficients that were not fixed.

    Attributes:
        estimates: By coefficient.
        standard_errors: By coefficient. For one that must be positive, it is the standard error of the log.
        scatter: The root mean square of the residuals, which are in logs if the errors are lognormal.
    """

    estimates: dict[str, float]
    standard_errors: dict[str, float]
    scatter: float


def _start(equation: Equation, inputs: Mapping[str, np.ndarray], response: np.ndarray, names: list[str]) -> np.ndarray:
    """The search starts at the log of a guess for each positive coefficient, and at 0 for the others."""
    guesses = {name: 1.0 if value is None else value for name, value in equation.coefficients.items()}
    if equation.response == "selection":
        length = inputs["length"]
        peak = length[np.argmax(response)]
        half_selected = length[np.argmin(abs(response - 0.5))]
        guesses |= {"L50": half_selected, "spread": length.std() / 2, "peak": peak, "onset": peak / 2}
    return np.array([np.log(guesses[name]) if name in equation.positive else 0.0 for name in names])


def _standard_errors(jacobian: np.ndarray, scatter: float) -> np.ndarray:
    """Each column is first scaled to a length of 1, because the coefficients differ by many orders of magnitude."""
    norms = np.where(jacobian.any(axis=0), np.linalg.norm(jacobian, axis=0), 1.0)
    scaled = jacobian / norms
    covariance = np.linalg.inv(scaled.T @ scaled + _RIDGE * np.eye(len(norms)))
    return scatter * np.sqrt(np.diag(covariance)) / norms


def rough_fit(
    equation: Equation, inputs: Mapping[str, np.ndarray], response: np.ndarray, fixed: Mapping[str, float]
) -> RoughFit:
    """`inputs` are the equation's columns by role, and `fixed` the coefficients that are not to be estimated."""
    from scipy.optimize import least_squares

    names = [name for name in equation.coefficients if name not in fixed]
    positive = np.isin(names, equation.positive)
    columns = [inputs[role] for role in equation.inputs]

    def residuals_at(point: Array) -> Array:
        values = jnp.where(positive, jnp.exp(jnp.where(positive, point, 0.0)), point)
        predicted = equation.function(*columns, **fixed, **dict(zip(names, values, strict=True)))
        return jnp.log(predicted / response) if equation.lognormal else predicted - response

    residuals = jax.jit(residuals_at)
    jacobian = jax.jit(jax.jacfwd(residuals_at))
    best = _start(equation, inputs, response, names)
    if not np.isfinite(residuals(best)).all():
        raise InputError(
            f"{equation.title} cannot be evaluated on these data. The equation takes logarithms, so check the columns "
            "for values of 0 or less."
        )
    if names:
        best = least_squares(
            lambda point: np.asarray(residuals(point)), best, lambda point: np.asarray(jacobian(point)), x_scale="jac"
        ).x

    response_scale = 1.0 if equation.lognormal else float(np.abs(response).max() or 1)
    scatter = max(float(np.sqrt(np.mean(np.square(residuals(best))))), _LEAST_RELATIVE_SCATTER * response_scale)
    estimates = np.where(positive, np.exp(np.where(positive, best, 0)), best)
    errors = _standard_errors(np.asarray(jacobian(best)).reshape(len(response), len(names)), scatter)
    return RoughFit(
        estimates=dict(zip(names, estimates.tolist(), strict=True)),
        standard_errors=dict(zip(names, errors.tolist(), strict=True)),
        scatter=scatter,
    )
