"""Coordinates in which a posterior is nearly standard normal about its mode. The posterior is not changed."""

import jax
import numpy as np
from scipy.optimize import minimize

from squidjax.inference.events.mixture import Frame
from squidjax.inference.objective import CannotEvaluate, Objective
from squidjax.inference.random_effects import joint_slope, on_one_thread

_NUDGE = 1e-4
_MOST_STEPS = 3000
_LEAST_CURVATURE = 0.5  # a direction that is flatter than this at the mode is left to the sampler's warm-up
_IMPOSSIBLE = 1e12
_HELD_SD = 0.3


@on_one_thread
def frame_at_mode(objective: Objective, first: np.ndarray, held: np.ndarray) -> Frame:
    """The search starts at `first`, and leaves the coordinates in the mask `held` there.

    It need not converge, since a poor frame only makes the sampler slower.
    """
    objective = jax.device_put(objective)

    def whole(moving: np.ndarray) -> np.ndarray:
        u = first.copy()
        u[~held] = moving
        return u

    def slope(moving: np.ndarray) -> tuple[float, np.ndarray]:
        energy, gradient = map(np.asarray, joint_slope(objective, whole(moving)))
        if np.isfinite(energy) and np.isfinite(gradient).all():
            return float(energy), gradient[~held]
        return _IMPOSSIBLE, np.zeros(len(moving))

    if slope(first[~held])[0] == _IMPOSSIBLE:
        raise CannotEvaluate
    mode = minimize(slope, first[~held], jac=True, method="L-BFGS-B", options={"maxiter": _MOST_STEPS}).x
    differences = np.array([slope(mode + move)[1] - slope(mode - move)[1] for move in _NUDGE * np.eye(len(mode))])
    curvatures, axes = np.linalg.eigh((differences + differences.T) / (4 * _NUDGE))
    factor = _HELD_SD * np.eye(len(first))
    factor[np.ix_(~held, ~held)] = axes / np.sqrt(np.maximum(curvatures, _LEAST_CURVATURE)) @ axes.T
    return Frame(whole(mode), factor)
