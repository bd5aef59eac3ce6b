"""Maximum likelihood and MAP: the best optimum from several starts, and how firmly the data hold it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from squidjax.inference.mixed.joint import is_mixed_model
from squidjax.inference.mixed.surface import MixedSurface
from squidjax.inference.model import Model
from squidjax.inference.objective import CannotEvaluate, Objective
from squidjax.inference.random_effects import MarginalSurface
from squidjax.inference.surface import REACH, JointSurface, Surface, at_reach

WIDEST_SE = 3.0  # on the unconstrained scale; a 90% interval this wide spans a factor of 19,000
# A prior with an SD of WIDEST_SE, and no data, give exactly that error. The margin keeps rounding from deciding.
_LEAST_CURVATURE = (1 - 1e-6) / WIDEST_SE**2
_PROFILE_DROP = 1.353  # half the 90% point of chi-squared on one degree of freedom
_WORTH_PROFILING = 0.3  # a standard error on the unconstrained scale
_RIVAL_WITHIN = 2.0  # in log density
# At a distance d from a pole, Laplace's approximation falls as log(d) / 4, and rounding keeps d above about 1e-16.
_DEEPEST_POLE = 10.0


@dataclass(frozen=True)
class Optimum:
    """Points and directions are over all the free parameters, with any random effects at their mode.

    Attributes:
        covariance: That of the normal approximation, less the `loose` directions. A random effect's variance includes
            the uncertainty of the other parameters.
        loose: A column for each direction that the objective leaves flat.
        alternatives: Points along those directions that fit about as well.
        outlying: Such points far out on a profile that has a true minimum, but levels off.
        at_bound: For each parameter, whether it ran as far as it may.
        newton_step: How far one more Newton step would go, in standard errors.
        rival: A distinct optimum that fits almost as well, with its excess in the objective.
        gradient_error: That of the compiled gradient, against finite differences.
        log_volume: As `Surface.log_volume`.
    """

    u: np.ndarray
    covariance: np.ndarray
    loose: np.ndarray
    alternatives: np.ndarray
    outlying: np.ndarray
    at_bound: np.ndarray
    gradient_max: float
    newton_step: float
    curvature_min: float
    starts_agreeing: int
    rival: tuple[np.ndarray, float] | None
    gradient_error: float
    log_volume: float


def surface_of(model: Model, u: np.ndarray, *, priors: bool) -> Surface:
    """What is to be minimised for this model. Any random effects start from their values in `u`."""
    if is_mixed_model(model):
        return MixedSurface(model, priors=priors)
    objective = Objective.of(model, priors=priors)
    return MarginalSurface(objective, model.integrated, u) if model.integrated.any() else JointSurface(objective)


def _walk(
    surface: Surface, u: np.ndarray, at: int, moves: Iterable[np.ndarray], centre: np.ndarray
) -> list[np.ndarray]:
    """Points near the profile of coordinate `at`, a move apart, for as long as they are within its 90% interval."""
    points = []
    ceiling = surface.energy(u) + _PROFILE_DROP
    for move in moves:
        u, profile = surface.against(ceiling, np.clip(u + move, centre - REACH, centre + REACH), centre, at)
        if profile > ceiling:
            break
        points.append(u)
    return points


def _alternatives(surface: Surface, u: np.ndarray, flat: list[np.ndarray], centre: np.ndarray) -> list[np.ndarray]:
    points = []
    for direction in flat:
        at = int(np.argmax(np.abs(direction)))
        for sign in (-1, 1):
            steps = max(0, int(sign * (centre[at] - u[at])) + 4) if abs(u[at] - centre[at]) > 2 else 3
            points += _walk(surface, u, at, [sign * direction / direction[at]] * steps, centre)
    return points


def _outlying(surface: Surface, u: np.ndarray, covariance: np.ndarray, centre: np.ndarray) -> list[np.ndarray]:
    outlying = []
    for at in np.flatnonzero(np.diag(covariance) > _WORTH_PROFILING**2).tolist():
        se = np.sqrt(covariance[at, at])
        distances = np.diff([0, 1.5 * se, 3 * se, max(5 * se, 1.645 * WIDEST_SE)])
        for sign in (-1, 1):
            points = _walk(surface, u, at, np.outer(sign * distances, covariance[at] / se**2), centre)
            if len(points) == len(distances):
                outlying.append(points[-1])
    return outlying


def _from_start(surface: Surface, u: np.ndarray, centre: np.ndarray) -> tuple[np.ndarray, float]:
    for _ in range(20):  # an impossible start is drawn in towards the centre
        if surface.energy(u) < np.inf:
            break
        u = (u + centre) / 2
    return surface.minimise(u, centre)


def _without_poles(surface: Surface, optima: list[tuple[np.ndarray, float]]) -> list[tuple[np.ndarray, float]]:
    """A pole is kept if it is lower than its depth can explain, because the other optima are then poor ones."""
    regular = [(u, value) for u, value in optima if value < np.inf and not surface.is_singular(u)]
    lowest = min(value for _, value in optima)
    return regular if any(value < lowest + _DEEPEST_POLE for _, value in regular) else optima


def _best_identified(
    surface: Surface, optima: list[tuple[np.ndarray, float]], centre: np.ndarray
) -> tuple[np.ndarray, float] | None:
    """The best optimum that is curved in every direction, if it is in the joint 90% confidence region of the best."""
    ranked = sorted(optima, key=lambda pair: round(pair[1], 7))
    ceiling = ranked[0][1] + chdtri(len(centre), 0.1) / 2
    for u, value in ranked:
        if not value < ceiling or at_reach(u, centre).any():
            continue
        is_curved = np.linalg.eigvalsh(surface.curvature(u)[2]).min() > _LEAST_CURVATURE
        if is_curved and surface.is_optimum(u, centre):
            return u, value
    return None


def optimise(
    surface: Surface,
    centre: np.ndarray,
    *,
    seed: int,
    starts: int,
    progress: Callable[[str, float], None],
    first: np.ndarray | None = None,
    shifts: Sequence[np.ndarray] = (),
    prefers_identified: bool = False,
) -> Optimum:
    """The best optimum found from several starts.

    They are `first`, which is `centre` by default, then `centre` plus each of the `shifts`, then seeded points.
    """
    points = centre + np.random.default_rng(seed).normal(size=(starts, len(centre)))
    points[0] = centre if first is None else first
    for n, shift in enumerate(shifts[: starts - 1], 1):
        points[n] = centre + shift
    optima = []
    for n, point in enumerate(points):
        progress("Optimising", n / starts)
        optima.append(_from_start(surface, point, centre))
    optima = _without_poles(surface, optima)
    u, value = min(optima, key=lambda pair: round(pair[1], 7))
    if value == np.inf:
        raise CannotEvaluate
    if prefers_identified:
        u, value = _best_identified(surface, optima, centre) or (u, value)

    _, gradient, hessian = surface.curvature(u)
    at_bound = at_reach(u, centre)
    eigenvalues, inner_axes = np.linalg.eigh(hessian[np.ix_(~at_bound, ~at_bound)])
    axes = np.eye(len(u))[:, ~at_bound] @ inner_axes
    curved = eigenvalues > max(_LEAST_CURVATURE, 1e-13 * eigenvalues.max(initial=0))
    covariance = axes[:, curved] / eigenvalues[curved] @ axes[:, curved].T
    loose = [*np.eye(len(u))[at_bound], *axes[:, ~curved].T]
    rivals = [
        (surface.complete(other), energy - value)
        for other, energy in optima
        if not loose and energy < value + _RIVAL_WITHIN and (np.abs(other - u) > np.sqrt(np.diag(covariance))).any()
    ]

    jacobian, conditional_covariance = surface.tangents(u)
    size = len(jacobian)

    def completed(points: list[np.ndarray]) -> np.ndarray:
        return np.array([surface.complete(point) for point in points]).reshape(-1, size)

    return Optimum(
        u=surface.complete(u),
        covariance=jacobian @ covariance @ jacobian.T + conditional_covariance,
        loose=jacobian @ np.array(loose).reshape(len(loose), len(u)).T,
        log_volume=surface.log_volume(u),
        alternatives=completed(_alternatives(surface, u, loose, centre)),
        outlying=completed(_outlying(surface, u, covariance, centre)),
        at_bound=np.isin(np.arange(size), surface.optimised[at_bound]),
        gradient_max=float(np.abs(gradient[~at_bound]).max(initial=0)),
        newton_step=float(np.sqrt(abs(gradient @ covariance @ gradient))),
        curvature_min=float(eigenvalues.min(initial=np.inf)),
        starts_agreeing=sum(abs(energy - value) < 1e-4 for _, energy in optima),
        rival=min(rivals, key=lambda pair: pair[1], default=None),
        gradient_error=surface.gradient_error(u),
    )
