"""Checks a compiled gradient against central differences, since XLA can compile a wrong one without any error.

Callers pass the compiled code that they already run, so the check compiles nothing.
"""

from collections.abc import Callable

import numpy as np

from squidjax.messages import Notice

TOLERANCE = 1e-5  # relative to the size of a directional derivative
_DIRECTIONS = 3
_STEPS = np.array([1e-4, 2e-5])  # on the unconstrained scale
_ROUNDING = 1e-13  # the relative error allowed in an energy, which is a long sum
_NEARBY = (0.1, 0.01, 0.001)  # distances at which to look for a possible point near an optimum

Energies = Callable[[np.ndarray], np.ndarray]  # the energy at each row of points


def gradient_error(energies: Energies, point: np.ndarray, gradient: np.ndarray) -> float:
    """The largest relative error of `gradient` at `point`, along a few seeded directions.

    Only the error beyond the differences' own uncertainty counts. Two step sizes measure that, so rounding, a kink or
    a bound within a step raises no alarm.
    """
    directions = np.random.default_rng(0).normal(size=(_DIRECTIONS, len(point)))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    moves = _STEPS[:, None, None] * directions
    points = point + np.stack([moves, -moves])
    found = energies(np.vstack([point, points.reshape(-1, len(point))]))
    centre = found[0]
    values = found[1:].reshape(points.shape[:-1])
    possible = np.isfinite(values).all(axis=(0, 1)) & np.isfinite(centre)
    if not possible.any() or not np.isfinite(gradient).all():
        return 0.0
    above, below = values[..., possible]
    coarse, fine = (above - below) / (2 * _STEPS[:, None])

    # Second differences agree between the steps on a smooth curve. At a kink they go as its jump in slope / step.
    second = (above + below - 2 * centre) / _STEPS[:, None] ** 2
    kink = np.abs(second[1] - second[0]) / (1 / _STEPS[1] - 1 / _STEPS[0])
    rounding = _ROUNDING * max(abs(centre), 1.0) / _STEPS[1]
    uncertainty = 10 * np.abs(coarse - fine) + kink + rounding
    excess = np.abs(fine - directions[possible] @ gradient) - uncertainty
    size = max(float(np.linalg.norm(gradient)) / np.sqrt(len(point)), np.abs(fine).max(), rounding)
    return max(0.0, float(excess.max() / size))


def gradient_error_near(evaluate: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]], optimum: np.ndarray) -> float:
    """`gradient_error` a little way from an optimum, where the gradient is not zero.

    `evaluate` gives the energy and the gradient at each row of points.
    """
    if not len(optimum):
        return 0.0
    offset = np.random.default_rng(1).normal(size=len(optimum))
    points = optimum + np.outer(_NEARBY, [1, -1]).reshape(-1, 1) * offset
    for point in points:
        (energy,), (gradient,) = evaluate(point[None])
        if np.isfinite(energy):
            return gradient_error(lambda rows: evaluate(rows)[0], point, gradient)
    return 0.0


def judge_gradient(error: float) -> list[Notice]:
    if error <= TOLERANCE:
        return []
    finding = f"The compiled gradient is wrong: it differs from finite differences by {100 * error:.2g}%."
    remedy = (
        "Set the environment variable XLA_FLAGS=--xla_cpu_use_fusion_emitters=false, which avoids a known fault in "
        "JAX 0.10, or upgrade JAX. Then fit again."
    )
    return [Notice("wrong_gradient", finding, remedy)]
