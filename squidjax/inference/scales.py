"""Between a bounded quantity and the real line: log above a lower bound, logit between two, else unchanged."""

import numpy as np
from scipy.special import expit

Bounds = tuple[float, float]
POSITIVE: Bounds = (0.0, np.inf)
FRACTION: Bounds = (0.0, 1.0)
REAL: Bounds = (-np.inf, np.inf)


def unconstrain(x: np.ndarray | float, bounds: Bounds) -> np.ndarray:
    lower, upper = bounds
    x = np.asarray(x)
    if lower == -np.inf:
        return x
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(x - lower) - (np.log(upper - x) if upper < np.inf else 0.0)


def constrain(u: np.ndarray | float, bounds: Bounds) -> np.ndarray:
    lower, upper = bounds
    if lower == -np.inf:
        return np.asarray(u)
    with np.errstate(over="ignore"):
        return np.asarray(lower + (np.exp(u) if upper == np.inf else (upper - lower) * expit(u)))


def stretch(x: np.ndarray | float, bounds: Bounds) -> np.ndarray:
    """The slope of `constrain` at the point that gives `x`."""
    lower, upper = bounds
    x = np.asarray(x)
    if lower == -np.inf:
        return np.ones_like(x)
    return (x - lower) * ((upper - x) / (upper - lower) if upper < np.inf else 1.0)
