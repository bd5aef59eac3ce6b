"""A mass matrix for hundreds of parameters, from a few hundred draws and their gradients.

The covariance of so few draws is nearly singular, and NUTS then takes its longest trajectories. But for a normal
posterior, the covariance of the gradients is the inverse of that of the draws, and their errors cancel in the geometric
mean of the two estimates.
"""

import numpy as np

from squidjax.inference.events.adapt import matrix_function

_RIDGE = 0.01  # added to variances that are near 1
_CLEAR_RATIO = 1.5  # a variance within this factor of 1 may be noise, and counts as 1
_LEAST_SD = 1e-8  # for coordinates that stuck chains never moved


def inverse_mass_matrix(draws: np.ndarray, gradients: np.ndarray) -> np.ndarray:
    """Both have a row for each draw."""
    scales = np.sqrt(draws.std(axis=0).clip(_LEAST_SD) / gradients.std(axis=0).clip(_LEAST_SD))
    ridge = _RIDGE * np.eye(len(scales))
    of_draws = np.cov(draws / scales, rowvar=False) + ridge
    of_gradients = np.cov(gradients * scales, rowvar=False) + ridge

    root = matrix_function(np.sqrt, of_gradients)
    inverse_root = np.linalg.inv(root)
    mean = inverse_root @ matrix_function(np.sqrt, root @ of_draws @ root) @ inverse_root
    return matrix_function(_without_noise, mean) * np.outer(scales, scales)


def _without_noise(variances: np.ndarray) -> np.ndarray:
    is_clear = (variances > _CLEAR_RATIO) | (variances < 1 / _CLEAR_RATIO)
    return np.where(is_clear, variances, 1.0)
