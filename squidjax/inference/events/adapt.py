"""Corrects the sampler's map for each set of dates: by the maps of similar sets, or by the draws of an earlier run.

The Laplace approximation is poor where the mode lies at the edge of a plateau, or where there is a second mode. A chain
then jumps to those dates seldom, and stays long. The correction changes only the sampler's efficiency: each set of
dates keeps exactly the weight that it had.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from squidjax.inference.events.kinds import ABSENT
from squidjax.inference.events.mixture import Block, symmetric_root

_WORTH_IN_DRAWS = 15  # of the map that is being corrected
_WIDEST_RATIO = 1.3  # of an SD under one map to that under the typical one, in any direction


def rows_with(steps: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """For each row of `wanted`, a row of `steps` that has the same dates, or -1."""
    rows = {tuple(dates): row for row, dates in enumerate(steps.tolist())}
    return np.array([rows.get(tuple(dates), -1) for dates in wanted.tolist()], dtype=int)


def matrix_function(function: Callable[[np.ndarray], np.ndarray], symmetric: np.ndarray) -> np.ndarray:
    """Apply `function` to the eigenvalues of each matrix."""
    eigenvalues, axes = np.linalg.eigh(symmetric)
    return (axes * function(eigenvalues)[..., None, :]) @ axes.swapaxes(-1, -2)


def made_alike(block: Block) -> Block:
    """Keep each map's covariance near the geometric mean of those that have the same events, on any dates.

    One step size has to serve every row of every block, so a single map that is far too narrow or wide slows them all.
    """
    covariances = block.factor @ block.factor
    happens = block.steps < ABSENT
    for pattern in np.unique(happens, axis=0):
        alike = (happens == pattern).all(axis=1)
        typical_root = matrix_function(np.exp, matrix_function(np.log, block.factor[alike]).mean(axis=0))
        whitening = np.linalg.inv(typical_root)
        relative = whitening @ covariances[alike] @ whitening
        limited = matrix_function(lambda variances: variances.clip(_WIDEST_RATIO**-2, _WIDEST_RATIO**2), relative)
        covariances[alike] = typical_root @ limited @ typical_root
    factors, log_volumes = symmetric_root(covariances)
    _, old_log_volumes = np.linalg.slogdet(block.factor)
    return replace(block, factor=factors, offset=block.offset + log_volumes - old_log_volumes)


def _combined_moments(mean: np.ndarray, covariance: np.ndarray, draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and covariance of a mixture of this normal distribution and the draws."""
    total = len(draws) + _WORTH_IN_DRAWS
    new_mean = (draws.sum(axis=0) + _WORTH_IN_DRAWS * mean) / total
    of_normal = covariance + np.outer(mean - new_mean, mean - new_mean)
    of_draws = (draws - new_mean).T @ (draws - new_mean)
    return new_mean, (of_draws + _WORTH_IN_DRAWS * of_normal) / total


def _apportion(shares: np.ndarray, rows: int) -> np.ndarray:
    """Counts that add up to `rows`: one each, and the rest in proportion to the `shares`."""
    edges = np.append(0.0, shares.cumsum()) / shares.sum()
    return 1 + np.diff(np.round(edges * (rows - len(shares)))).astype(int)


def adapted(block: Block, values: np.ndarray, u: np.ndarray) -> Block:
    """Correct each map, and how often it is offered.

    `values` are draws of all the parameters, and `u` are the same draws in the sampler's coordinates.
    """
    steps, first, offered = np.unique(block.steps, axis=0, return_index=True, return_counts=True)
    visited = rows_with(steps, values[:, list(block.slots)])
    visits = np.bincount(visited[visited >= 0], minlength=len(steps))
    means = block.mode[first]
    covariances = block.factor[first] @ block.factor[first]
    for at in np.flatnonzero(visits):
        draws = u[visited == at][:, list(block.own)]
        means[at], covariances[at] = _combined_moments(means[at], covariances[at], draws)

    factors, log_volumes = symmetric_root(covariances)
    counts = _apportion(offered / offered.sum() + visits / len(visited), len(block.steps))
    _, old_log_volumes = np.linalg.slogdet(block.factor[first])
    offsets = block.offset[first] + log_volumes - old_log_volumes + np.log(offered / counts)
    rows = np.repeat(np.arange(len(steps)), counts)
    return replace(block, steps=steps[rows], mode=means[rows], factor=factors[rows], offset=offsets[rows])
