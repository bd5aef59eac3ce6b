"""The marginal energy of a mixed model, as `random_effects` defines it, minimised by Newton's method.

The gradient is exact. Among the coefficients, the Hessian is that of the joint energy with the random effects profiled
out. That is exact for lognormal errors, and for gamma errors it leaves out the slight curvature of log det(H). Its
other columns are central differences of the gradient.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from squidjax.inference.mixed.joint import Expansion, Joint
from squidjax.inference.mixed.predictor import BERNOULLI
from squidjax.inference.model import Model
from squidjax.inference.objective import units
from squidjax.inference.random_effects import LaplaceSurface, on_one_thread
from squidjax.inference.surface import REACH, newton_step

_STEPS = 100
_INNER_TOLERANCE = 1e-16  # the squared length of a Newton step, in standard errors
_OUTER_TOLERANCE = 1e-10
_ROUNDING = 1e-13  # of an energy, relative to its size
_NUDGE = 1e-4


class Mode(NamedTuple):
    """The joint energy with the random effects at their mode, the inverse of H, and log det(H) / 2."""

    expansion: Expansion
    inverse: np.ndarray
    half_log_determinant: float

    @property
    def energy(self) -> float:
        return self.expansion.energy + self.half_log_determinant


def _is_no_worse(new_energy: float, energy: float) -> bool:
    return new_energy <= energy + _ROUNDING * max(1.0, abs(energy))


class MixedSurface(LaplaceSurface[Mode]):
    """For a model for which `is_mixed_model` holds."""

    def __init__(self, model: Model, *, priors: bool) -> None:
        self.joint = Joint(model, priors=priors)
        self.optimised = np.flatnonzero(~model.integrated)
        self._is_integrated = model.integrated
        self._free = model.positions(p.name for p in model.free)
        self._units = units(model, priors=priors)
        self._outer = self._free[self.optimised]
        self._inner = self._free[model.integrated]
        by_differences = self.joint.is_scale.copy()
        for part in self.joint.parts:
            by_differences[part.positions] = part.family == BERNOULLI
        self._by_differences = np.flatnonzero(by_differences[self._outer])
        self._latest: Mode | None = None

    def _inner_newton(self, point: np.ndarray) -> Mode | None:
        inner = self._inner
        expansion = self.joint.about(point)
        for _ in range(_STEPS if expansion.energy < np.inf else 0):
            try:
                factor = cho_factor(expansion.hessian[np.ix_(inner, inner)], check_finite=False)
            except LinAlgError:
                return None
            step = np.zeros(len(point))
            step[inner] = -cho_solve(factor, expansion.gradient[inner], check_finite=False)
            if -step @ expansion.gradient < _INNER_TOLERANCE:
                inverse = cho_solve(factor, np.eye(len(inner)), check_finite=False)
                return Mode(expansion, inverse, float(np.log(np.diag(factor[0])).sum()))
            trials = (self.joint.about(expansion.point + shrink * step) for shrink in 0.5 ** np.arange(30))
            better = next((trial for trial in trials if _is_no_worse(trial.energy, expansion.energy)), None)
            if better is None:
                return None
            expansion = better
        return None

    @on_one_thread
    def mode(self, u: np.ndarray) -> Mode | None:
        """The search starts from the latest mode, or else from the start values."""
        outer = u * self._units[self.optimised]
        guesses = [self.joint.start]
        if self._latest is not None:
            if np.array_equal(self._latest.expansion.point[self._outer], outer):
                return self._latest
            guesses.insert(0, self._latest.expansion.point)
        for guess in guesses:
            point = guess.copy()
            point[self._outer] = outer
            if (mode := self._inner_newton(point)) is not None:
                self._latest = mode
                return mode
        return None

    def _mixed_derivatives(self, mode: Mode) -> np.ndarray:
        """By random effect and optimised parameter."""
        return mode.expansion.hessian[np.ix_(self._inner, self._outer)]

    @on_one_thread
    def slope(self, u: np.ndarray) -> tuple[float, np.ndarray]:
        if (mode := self.mode(u)) is None:
            return np.inf, np.zeros(len(u))
        inverse = np.zeros(mode.expansion.hessian.shape)
        inverse[np.ix_(self._inner, self._inner)] = mode.inverse
        gradient = mode.expansion.gradient + self.joint.log_determinant_gradient(mode.expansion, inverse)
        through_mode = gradient[self._inner] @ mode.inverse @ self._mixed_derivatives(mode)
        return mode.energy, (gradient[self._outer] - through_mode) * self._units[self.optimised]

    @on_one_thread
    def curvature(self, u: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        value, gradient = self.slope(u)
        if value == np.inf:
            return value, gradient, np.eye(len(u))
        mode = self.known_mode(u)
        mixed = self._mixed_derivatives(mode)
        hessian = mode.expansion.hessian[np.ix_(self._outer, self._outer)] - mixed.T @ mode.inverse @ mixed
        hessian *= np.outer(self._units[self.optimised], self._units[self.optimised])
        for at in self._by_differences:
            move = _NUDGE * (np.arange(len(u)) == at)
            hessian[at] = hessian[:, at] = (self.slope(u + move)[1] - self.slope(u - move)[1]) / (2 * _NUDGE)
        self._latest = mode
        return value, gradient, hessian

    @on_one_thread
    def polish(self, u: np.ndarray, centre: np.ndarray, held: int | None = None) -> tuple[np.ndarray, float]:
        for _ in range(_STEPS):
            value, gradient, hessian = self.curvature(u)
            step, _ = newton_step(u, gradient, hessian, centre, held)
            if value == np.inf or -step @ gradient < (_OUTER_TOLERANCE if held is None else 1e-4):
                break
            step /= max(1.0, np.abs(step).max())
            trials = (np.clip(u + shrink * step, centre - REACH, centre + REACH) for shrink in 0.5 ** np.arange(20))
            better = next((trial for trial in trials if _is_no_worse(self.energy(trial), value)), None)
            if better is None:
                break
            u = better
        return u, self.energy(u)

    def optimum(self) -> np.ndarray:
        """The optimised parameters at the optimum that is reached from the model's start values."""
        start = self.joint.start[self._outer] / self._units[self.optimised]
        return self.polish(start, start)[0]

    def complete(self, u: np.ndarray) -> np.ndarray:
        return self.known_mode(u).expansion.point[self._free] / self._units

    def tangents(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mode = self.known_mode(u)
        is_inner = self._is_integrated
        inner_units = self._units[is_inner]
        jacobian = np.eye(len(self._free))[:, self.optimised]
        jacobian[is_inner] = -mode.inverse @ self._mixed_derivatives(mode)
        jacobian[is_inner] *= np.outer(1 / inner_units, self._units[self.optimised])
        covariance = np.zeros((len(self._free), len(self._free)))
        covariance[np.ix_(is_inner, is_inner)] = mode.inverse / np.outer(inner_units, inner_units)
        return jacobian, covariance

    def log_volume(self, u: np.ndarray) -> float:
        log_units = np.log(self._units[self._is_integrated]).sum()
        return len(self._inner) * np.log(2 * np.pi) / 2 - self.known_mode(u).half_log_determinant - log_units
