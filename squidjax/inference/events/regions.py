"""Splits a posterior that the chains cross only slowly into two regions, each with its own maps.

Pooled seasons can have two explanations that each hold for all the seasons at once, such as a high M, or emigration.
One season can also have two modes at the same dates. A jump of one season between dates seldom leads from one to the
other, but a jump between the regions does. Their shares of the density add up to 1, so the posterior is not changed.
"""

from dataclasses import replace

import numpy as np
import scipy.linalg
from scipy.special import expit

from squidjax.inference.events.adapt import adapted, rows_with
from squidjax.inference.events.mixture import Block, Regions, Target, symmetric_root
from squidjax.inference.hierarchy import followers

_LAG = 20  # draws
_STEEPNESS = 4.0  # the change in the log odds of a region, over one SD of the draws within the regions
_SHRINKAGE = 0.1  # of a region's correlations, towards 0, so that a few draws are enough
_RIDGE = 1e-9  # for coordinates that a stuck chain never moved


def _slowest_direction(u: np.ndarray) -> np.ndarray:
    """The linear combination with the highest autocorrelation, by time-lagged independent component analysis."""
    centred = u - u.mean(axis=(0, 1))
    earlier = centred[:, :-_LAG].reshape(-1, u.shape[2])
    later = centred[:, _LAG:].reshape(-1, u.shape[2])
    lagged = earlier.T @ later + later.T @ earlier
    squares = earlier.T @ earlier + later.T @ later + _RIDGE * len(later) * np.eye(u.shape[2])
    _, directions = scipy.linalg.eigh(lagged, squares)
    return directions[:, -1]


def _best_cut(x: np.ndarray) -> tuple[float, float]:
    """Otsu's threshold, which leaves the least variance within the two groups, and the SD within them."""
    ordered = np.sort(x - x.mean())
    below = np.arange(1, len(x))
    variance_between = ordered.cumsum()[:-1] ** 2 / (below * below[::-1])
    at = np.argmax(variance_between)
    variance_within = max(x.var() - variance_between[at], _RIDGE)
    return x.mean() + ordered[at : at + 2].mean(), np.sqrt(variance_within)


def _before_the_maps(blocks: list[Block], values: np.ndarray, u: np.ndarray) -> np.ndarray:
    """The points that the blocks map to these draws."""
    z = u.copy()
    for block in blocks:
        own = list(block.own)
        rows = rows_with(block.steps, values[:, list(block.slots)])
        deviations = u[:, own] - block.mode[rows]
        z[:, own] = np.linalg.solve(block.factor[rows], deviations[..., None])[..., 0]
    return z


def _moments(z: np.ndarray, standard: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """The mean and covariance. The coordinates in `standard` are taken to be independent standard normals."""
    mean = np.zeros(z.shape[1])
    covariance = np.eye(z.shape[1])
    rest = np.setdiff1d(np.arange(z.shape[1]), standard)
    mean[rest] = z[:, rest].mean(axis=0)
    found = np.atleast_2d(np.cov(z[:, rest], rowvar=False, bias=True))
    covariance[np.ix_(rest, rest)] = (1 - _SHRINKAGE) * found + _SHRINKAGE * np.diag(np.diag(found) + _RIDGE)
    return mean, covariance


def _joined(first: Block, second: Block) -> Block:
    return replace(
        first,
        steps=np.concatenate([first.steps, second.steps]),
        mode=np.concatenate([first.mode, second.mode]),
        factor=np.concatenate([first.factor, second.factor]),
        offset=np.concatenate([first.offset, second.offset]),
    )


def split_in_two(target: Target, values: np.ndarray, u: np.ndarray, rng: np.random.Generator) -> Target:
    """The same posterior, split across the direction in which earlier chains moved most slowly.

    `values` are their draws of all the parameters, and `u` are the same draws in the sampler's coordinates. Both are by
    chain and draw.
    """
    own = [slot for block in target.blocks for slot in block.own]
    direction = np.zeros(u.shape[2])
    direction[own] = _slowest_direction(u[..., own])
    values = values.reshape(-1, values.shape[2])
    u = u.reshape(-1, u.shape[2])
    threshold, sd = _best_cut(u @ direction)
    slopes = _STEEPNESS * direction / sd
    intercept = np.asarray(-_STEEPNESS * threshold / sd)

    in_second = rng.random(len(u)) < expit(u @ slopes + intercept)
    halves = []
    moments = []
    for inside in (~in_second, in_second):
        blocks = [adapted(block, values[inside], u[inside]) for block in target.blocks]
        halves.append(blocks)
        z = _before_the_maps(blocks, values[inside], u[inside])
        moments.append(_moments(z, standard=list(followers(target.objective.hierarchies))))
    centres, covariances = map(np.array, zip(*moments, strict=True))
    regions = Regions(slopes, intercept, centres, *symmetric_root(covariances))
    return target._replace(blocks=tuple(map(_joined, *halves)), regions=regions)
