"""Standard errors at an optimum by the delta method, and no value at all for what the data leave open."""

import jax
import numpy as np
from jax import Array

from squidjax.inference.compiled import Compiled
from squidjax.inference.kernel import Arrays
from squidjax.inference.model import Model
from squidjax.inference.objective import Objective, evaluate, parameter_values, trim, without_fitted
from squidjax.inference.optimise import Optimum
from squidjax.inference.scales import stretch

# `least` and `most` are the extremes over the optimum and the outlying points. An interval that they escape has no end.
STATISTICS = ["value", "se", "learned", "least", "most"]
# On the unconstrained scale. A quantity that a ridge moves by less than this keeps its value, with a wider interval.
_MODEST = 0.25


@Compiled
def _linearise(objective: Objective, u: Array, *, with_fitted: bool) -> tuple[Arrays, Array]:
    """Every variable's Jacobian, and the curvature of the prior."""

    def variables(u: Array) -> Arrays:
        output = objective.run(objective.constrain(u)[0])
        return output.quantities if with_fitted else without_fitted(output.quantities, output.observations)

    return jax.jacfwd(variables)(u), -jax.hessian(lambda u: objective.constrain(u)[1])(u).diagonal()


def delta_method(model: Model, optimum: Optimum, *, priors: bool) -> dict[str, np.ndarray]:
    """Each variable's `STATISTICS`, stacked; all NaN where it is not identified."""
    points = parameter_values(model, np.vstack([optimum.u, optimum.outlying, optimum.alternatives]), priors=priors)
    objective = Objective.of(model, priors=priors)
    jacobians, prior_curvature = jax.device_get(
        _linearise(objective, optimum.u, with_fitted=model.estimation.keeps_observations)
    )
    stats = {}
    for name, values in evaluate(model, points, detail="none")["variables"].items():
        value = values[0]
        J = trim(model, name, np.moveaxis(jacobians[name], -1, 0))
        se = np.sqrt(np.maximum(np.sum(J * np.tensordot(optimum.covariance, J, 1), axis=0), 0))
        with np.errstate(divide="ignore", invalid="ignore"):
            learned = 1 - se**2 / np.tensordot(1 / prior_curvature, J**2, 1) if priors else se * np.nan
        far, ridge = np.split(values, [1 + len(optimum.outlying)])
        # Towards a bound the slope fades, and the standard error then hides how far the quantity can move.
        move = np.abs(ridge - value).max(axis=0, initial=0)
        stats[name] = np.stack([value, np.hypot(se, move), learned, far.min(axis=0), far.max(axis=0)])
        if name in model.variables:  # the fit to the evidence is much the same all along a ridge
            meta = model.variables[name]
            modest = _MODEST * np.abs(stretch(value, meta.limits)) * meta.scale
            sloped = (np.abs(np.tensordot(optimum.loose.T, J, 1)) > modest / 3).any(axis=0)
            stats[name] = np.where(sloped | (move > np.maximum(modest, se)), np.nan, stats[name])
    return stats
