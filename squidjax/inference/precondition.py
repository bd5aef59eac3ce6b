"""Coordinates in which a posterior with one long, curved ridge is nearly standard normal. It is not changed.

At each of a few knots along the ridge, the cross-section gets a normal approximation. That is the variational one, and
not Laplace's, because the joint mode of random effects and their SD may lie far from the posterior's mass. It is found
by natural gradients, with the curvature from a regression of gradients on draws (Salimans and Knowles 2013).

Nothing here needs to converge, since a poor frame only makes the sampler slower.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np
from scipy.linalg import null_space
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import minimize

from squidjax.inference.frame import Frame
from squidjax.inference.objective import CannotEvaluate, Objective
from squidjax.inference.random_effects import joint_slope, on_one_thread

_KNOTS = 20  # at most
_NEGLIGIBLE = 7.0  # in log mass, below the best knot
_WIDEST_SPACING = 0.6  # in u
_SMOOTHING = 2.0  # in knots; a factor that changes quickly along the ridge would make trajectories diverge
_PAIRS_PER_COORDINATE = 1.5  # of draws
_FIRST_PASSES = 5
_LATER_PASSES = 3
_CURVATURES = (0.4, 30.0)  # relative to the last pass
_LONGEST_MOVE = 4.0  # in SDs, in one pass
_NUDGE = 1e-4
_MOST_STEPS = 3000
_LEAST_CURVATURE = 0.5
_IMPOSSIBLE = 1e12
_HELD_SD = 0.3
_RANDOM_STREAM = 15

Slope = Callable[[np.ndarray], tuple[float, np.ndarray]]


class _Section(NamedTuple):
    """A normal distribution across the ridge, whose draws are centre + factor z. `cost` is minus its log mass."""

    centre: np.ndarray
    factor: np.ndarray
    cost: float = np.inf


def _laplace(slope: Slope, first: np.ndarray, held: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A mode and a covariance. The coordinates in the mask `held` stay at `first`."""

    def whole(moving: np.ndarray) -> np.ndarray:
        u = first.copy()
        u[~held] = moving
        return u

    def of_moving(moving: np.ndarray) -> tuple[float, np.ndarray]:
        energy, gradient = slope(whole(moving))
        return energy, gradient[~held]

    mode = minimize(of_moving, first[~held], jac=True, method="L-BFGS-B", options={"maxiter": _MOST_STEPS}).x
    moves = _NUDGE * np.eye(len(mode))
    differences = np.array([of_moving(mode + move)[1] - of_moving(mode - move)[1] for move in moves])
    curvatures, axes = np.linalg.eigh((differences + differences.T) / (4 * _NUDGE))
    covariance = _HELD_SD**2 * np.eye(len(first))
    covariance[np.ix_(~held, ~held)] = axes / np.maximum(curvatures, _LEAST_CURVATURE) @ axes.T
    return whole(mode), covariance


def _improved(slope: Slope, section: _Section, draws: np.ndarray) -> _Section:
    """One natural-gradient step. Each of the `draws` is used with both signs."""
    found = [slope(u) for u in section.centre + np.vstack([draws, -draws]) @ section.factor.T]
    energies = np.array([energy for energy, _ in found])
    gradients = np.array([gradient for _, gradient in found]) @ section.factor
    lengths = np.linalg.norm(gradients, axis=1, keepdims=True)
    if (energies == _IMPOSSIBLE).any():
        return section._replace(factor=section.factor / 2)
    gradients *= np.minimum(1.0, 2 * np.median(lengths) / lengths)  # a few draws may meet a wall
    forward, backward = np.split(gradients, 2)
    hessian = np.linalg.lstsq(draws, (forward - backward) / 2, rcond=None)[0]
    curvatures, axes = np.linalg.eigh((hessian + hessian.T) / 2)
    cost = float(np.median(energies) - curvatures.clip(0).sum() / 2)
    move = axes / np.maximum(curvatures, 1.0) @ axes.T @ gradients.mean(axis=0)
    move /= max(1.0, np.linalg.norm(move) / _LONGEST_MOVE)
    factor = section.factor @ axes / np.sqrt(curvatures.clip(*_CURVATURES)) @ axes.T
    log_volume = np.linalg.slogdet(factor.T @ factor)[1] / 2
    return _Section(section.centre - section.factor @ move, factor, cost - log_volume)


def _fitted(slope: Slope, section: _Section, draws: np.ndarray, passes: int) -> _Section:
    for _ in range(passes):
        section = _improved(slope, section, draws)
    return section


def _along_the_ridge(slope: Slope, first: _Section, step: np.ndarray, draws: np.ndarray) -> list[_Section]:
    """Each new knot goes at the end that has more mass. `step` leads from the `first` towards its neighbours."""
    sections = [_fitted(slope, first, draws, _FIRST_PASSES)]
    while len(sections) < _KNOTS:
        costs = [own.cost for own in sections]
        if min(costs[0], costs[-1]) > min(costs) + _NEGLIGIBLE:
            break
        goes_forward = costs[-1] <= costs[0]
        outward = sections if goes_forward else sections[::-1]
        last_step = step if len(sections) == 1 else outward[-1].centre - outward[-2].centre
        guess = _Section(outward[-1].centre + last_step, outward[-1].factor)
        sections.insert(len(sections) if goes_forward else 0, _fitted(slope, guess, draws, _LATER_PASSES))
    return sections


@on_one_thread
def frame_along_ridge(objective: Objective, first: np.ndarray, ridge: np.ndarray, held: np.ndarray) -> Frame:
    """The position along the ridge is the mean of the coordinates in the mask `ridge`.

    The search for a first mode starts at `first`, and leaves the coordinates in the mask `held` there.
    """
    objective = jax.device_put(objective)

    def slope(u: np.ndarray) -> tuple[float, np.ndarray]:
        energy, gradient = map(np.asarray, joint_slope(objective, u))
        if np.isfinite(energy) and np.isfinite(gradient).all():
            return float(energy), gradient
        return _IMPOSSIBLE, np.zeros(len(u))

    if slope(first)[0] == _IMPOSSIBLE:
        raise CannotEvaluate
    mode, covariance = _laplace(slope, first, held)
    mean = ridge / ridge.sum()
    variance = mean @ covariance @ mean
    tangent = covariance @ mean / variance
    across = null_space(mean[None])

    def triangular(covariance: np.ndarray) -> np.ndarray:
        return np.linalg.cholesky(across.T @ covariance @ across)

    section = _Section(mode, across @ triangular(covariance - variance * np.outer(tangent, tangent)))
    size = (int(_PAIRS_PER_COORDINATE * len(mode)), len(mode) - 1)
    orthogonal, _ = np.linalg.qr(np.random.default_rng(_RANDOM_STREAM).normal(size=size))
    draws = np.sqrt(len(orthogonal)) * orthogonal
    sections = _along_the_ridge(slope, section, min(_WIDEST_SPACING, np.sqrt(variance)) * tangent, draws)

    centres = np.array([own.centre for own in sections])
    roots = np.array([triangular(own.factor @ own.factor.T) for own in sections])
    roots = gaussian_filter1d(roots, _SMOOTHING, axis=0, mode="nearest")
    costs = np.minimum([own.cost for own in sections], _IMPOSSIBLE)
    mass = np.exp(costs.min() - costs)
    knots = np.arange(len(sections))
    origin = np.average(knots, weights=mass)
    spread = np.sqrt(np.average((knots - origin) ** 2, weights=mass)).clip(0.5)

    # The ridge goes straight on to the full number of knots, so that every fit of one shape shares its compiled code.
    more = np.arange(1, _KNOTS - len(sections) + 1)[:, None]
    centres = np.vstack([centres, centres[-1] + more * (centres[-1] - centres[-2])])
    roots = np.pad(roots, ((0, len(more)), (0, 0), (0, 0)), mode="edge")
    diagonals = np.diagonal(roots, axis1=1, axis2=2)
    return Frame(np.array(origin), np.array(spread), centres, np.gradient(centres, axis=0), across @ roots, diagonals)
