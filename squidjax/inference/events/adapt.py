"""Corrects the sampler's map for each set of dates, and how often it is offered, by the draws of an earlier run.

The Laplace approximation is poor where the mode lies at the edge of a plateau, or where there is a second mode. A chain
then jumps to those dates seldom, and stays long. The correction changes only the sampler's efficiency: each set of
dates keeps exactly the weight that it had.
"""

from dataclasses import replace

import numpy as np

from squidjax.inference.events.mixture import Block, symmetric_root

_WORTH_IN_DRAWS = 15  # of the map that is being corrected


def rows_with(steps: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """For each row of `wanted`, a row of `steps` that has the same dates, or -1."""
    rows = {tuple(dates): row for row, dates in enumerate(steps.tolist())}
    return np.array([rows.get(tuple(dates), -1) for dates in wanted.tolist()], dtype=int)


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
    """`values` are draws of all the parameters, and `u` are the same draws in the sampler's coordinates."""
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
