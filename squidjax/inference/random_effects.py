"""Random effects, integrated out by Laplace's approximation (Skaug and Fournier 2006; Kristensen and others 2016).

With f(theta, b) the joint energy, b^ its minimum over the n random effects b, and H its Hessian to b there,

    L(theta) = f(theta, b^) + log det(H) / 2 - n log(2 pi) / 2.

The gradient is exact. With g the gradient of log det(H) / 2 to theta and b,

    dL/dtheta = df/dtheta + g_theta - (d2f/dtheta db) H^-1 g_b.

JAX gives the derivatives, and LAPACK factorises H.
"""

from abc import abstractmethod
from typing import Generic, NamedTuple, Protocol, TypeVar

import jax
import numpy as np
from jax import Array
from scipy.linalg import lapack
from threadpoolctl import ThreadpoolController

from squidjax.inference.objective import CannotEvaluate, Objective, input_gradient
from squidjax.inference.sparse_hessian import SparseHessian, hessian_products
from squidjax.inference.surface import REACH, Surface, newton_step

_INNER_STEPS = 200
_INNER_TOLERANCE = 1e-19  # the squared length of a Newton step, in conditional standard errors
_ROUNDING = 1e-10  # below this squared length, the energy cannot show progress
_HOPE = 10.0  # the multiple of its predicted fall that a descent is taken to be able to reach
_OUTER_STEPS = 500
_FLAT_GRADIENT = 1e-4
_LONG_STEP = 0.05
_SINGULAR_SLOPE = 1e3  # the gradient of L, as a multiple of that of f
_NUDGE = 1e-4  # for central differences of the exact gradient, which give the Hessian to the parameters
# At these sizes a second thread gains little, and on a busy machine the threads of BLAS wait for each other.
on_one_thread = ThreadpoolController().wrap(limits=1, user_api="blas")


@jax.jit
def joint_slope(objective: Objective, u: Array) -> tuple[Array, Array]:
    return jax.value_and_grad(objective.energy)(u)


@jax.jit
def _input_gradient_less_shift(objective: Objective, u: Array, shift: Array) -> Array:
    def moved(inputs: Objective) -> Array:
        energy, change = jax.jvp(inputs.energy, (u,), (shift,))
        return energy - change

    return input_gradient(moved, objective)


def _cholesky(hessian: np.ndarray) -> np.ndarray | None:
    """None if the Hessian is not positive definite."""
    factor, failed = lapack.dpotrf(hessian.T, lower=True)
    return None if failed else factor


def _damped_cholesky(hessian: np.ndarray) -> np.ndarray | None:
    """Of the Hessian with enough added to its diagonal to make it positive definite (Levenberg and Marquardt)."""
    diagonal = np.diag(np.abs(np.diag(hessian)) + 1e-8)
    for damping in 10.0 ** np.arange(-3, 12):
        if (factor := _cholesky(hessian + damping * diagonal)) is not None:
            return factor
    return None


def _solve(factor: np.ndarray, right: np.ndarray) -> np.ndarray:
    return lapack.dpotrs(factor, right, lower=True)[0]


def _inverse(factor: np.ndarray) -> np.ndarray:
    lower = lapack.dpotri(factor, lower=True)[0]
    return lower + np.tril(lower, -1).T


class Mode(NamedTuple):
    """The free parameters with the random effects at their mode, f and its gradient there, and H's Cholesky factor."""

    u: np.ndarray
    joint_energy: float
    joint_gradient: np.ndarray
    factor: np.ndarray

    @property
    def log_volume(self) -> float:
        return float(len(self.factor) * np.log(2 * np.pi) / 2 - np.log(np.diag(self.factor)).sum())

    @property
    def energy(self) -> float:
        return self.joint_energy - self.log_volume


class HasEnergy(Protocol):
    @property
    def energy(self) -> float: ...


M = TypeVar("M", bound=HasEnergy)


class LaplaceSurface(Surface, Generic[M]):
    """A surface whose energy is found at the mode of the random effects."""

    @abstractmethod
    def mode(self, u: np.ndarray) -> M | None:
        """None if the random effects have no mode at these parameters."""

    def known_mode(self, u: np.ndarray) -> M:
        if (mode := self.mode(u)) is None:
            raise CannotEvaluate
        return mode

    def energy(self, u: np.ndarray) -> float:
        mode = self.mode(u)
        return np.inf if mode is None else mode.energy

    def minimise(self, u: np.ndarray, centre: np.ndarray) -> tuple[np.ndarray, float]:
        return self.polish(u, centre)


class MarginalSurface(LaplaceSurface[Mode]):
    """L over the parameters that are not `integrated`. It is minimised by BFGS."""

    def __init__(self, objective: Objective, integrated: np.ndarray, u: np.ndarray) -> None:
        self.objective = jax.device_put(objective)
        self.optimised = np.flatnonzero(~integrated)
        self._inner = np.flatnonzero(integrated)
        self._hessian = SparseHessian(self.objective, self._inner)
        self._first = u.copy()
        self._best: Mode | None = None
        self._latest: Mode | None = None
        self._visited: dict[bytes, np.ndarray] = {}  # the `u` of every mode, by its optimised parameters
        self._curvature: np.ndarray | None = None  # the estimate that BFGS reached at the best point
        self._exact: tuple[np.ndarray, np.ndarray] | None = None  # a point, and the Hessian there
        # An entry can be zero by chance at round start values, and its derivative not.
        self._hessian.learn_pattern(u + np.random.default_rng(0).normal(0, 0.01, len(u)))

    def _joint(self, u: np.ndarray) -> tuple[float, np.ndarray]:
        energy, gradient = map(np.asarray, joint_slope(self.objective, u))
        return float(energy) if np.isfinite(gradient).all() else np.inf, gradient

    def _in_u(self, effects: np.ndarray) -> np.ndarray:
        direction = np.zeros(len(self._first))
        direction[self._inner] = effects
        return direction

    @on_one_thread
    def _inner_newton(self, u: np.ndarray) -> Mode | None:
        """None if the random effects have no mode with a positive definite Hessian."""
        energy, gradient = self._joint(u)
        previous = np.inf
        for _ in range(_INNER_STEPS if energy < np.inf else 0):
            hessian = self._hessian.at(u)
            if not np.isfinite(hessian).all():
                return None
            exact = _cholesky(hessian)
            factor = _damped_cholesky(hessian) if exact is None else exact
            if factor is None:
                return None
            step = self._in_u(-_solve(factor, gradient[self._inner]))
            length = float(-step @ gradient)
            if length < _INNER_TOLERANCE or previous / 4 < length < _ROUNDING:
                return None if exact is None else Mode(u, energy, gradient, exact)
            previous = length
            for shrink in 0.5 ** np.arange(40):
                new_energy, new_gradient = self._joint(u + shrink * step)
                if new_energy < energy + _ROUNDING * max(1.0, abs(energy)):
                    break
            else:
                return None
            u = u + shrink * step
            energy, gradient = new_energy, new_gradient
        return None

    def mode(self, u: np.ndarray) -> Mode | None:
        """The search starts from the nearer of the latest and the best mode, or else from the first start.

        A point that is visited again gets the same mode. A search from elsewhere might find another, or none.
        """
        known = [mode for mode in (self._latest, self._best) if mode is not None]
        known.sort(key=lambda mode: np.abs(mode.u[self.optimised] - u).sum())
        if known and np.array_equal(known[0].u[self.optimised], u):
            return known[0]
        nearest = self._visited.get(u.tobytes(), known[0].u if known else None)
        for guess in [self._first] if nearest is None else [nearest, self._first]:
            start = guess.copy()
            start[self.optimised] = u
            if (mode := self._inner_newton(start)) is not None:
                self._latest = mode
                self._visited[u.tobytes()] = mode.u
                if self._best is None or mode.energy < self._best.energy:
                    self._best = mode
                return mode
        return None

    @on_one_thread
    def _log_determinant_terms(self, mode: Mode) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """H^-1, g, and H^-1 g_b as a direction in all the free parameters."""
        inverse = _inverse(mode.factor)
        slope = self._hessian.trace_gradient(mode.u, inverse) / 2
        return inverse, slope, self._in_u(inverse @ slope[self._inner])

    def slope(self, u: np.ndarray) -> tuple[float, np.ndarray]:
        if (mode := self.mode(u)) is None:
            return np.inf, np.zeros(len(u))
        _, direct, shift = self._log_determinant_terms(mode)
        through_mode = hessian_products(self.objective, mode.u, shift[None])[0]
        gradient = (mode.joint_gradient + direct - through_mode)[self.optimised]
        return mode.energy if np.isfinite(gradient).all() else np.inf, gradient

    def is_singular(self, u: np.ndarray) -> bool:
        """Where a mode of the random effects is about to vanish, det(H) goes to 0, and L falls without limit."""
        if (mode := self.mode(u)) is None:
            return False
        steepest = np.abs(mode.joint_gradient[self.optimised]).max(initial=1.0)
        return bool(np.abs(self.slope(u)[1]).max(initial=0.0) > _SINGULAR_SLOPE * steepest)

    def input_gradient(self, u: np.ndarray) -> np.ndarray:
        """The gradient of L to the data, fixed values and priors' arguments, by the same formula."""
        mode = self.known_mode(u)
        self._hessian.learn_pattern_off_zero(mode.u)
        inverse, _, shift = self._log_determinant_terms(mode)
        direct = self._hessian.trace_gradient(mode.u, inverse, to_inputs=True) / 2
        return direct + np.asarray(_input_gradient_less_shift(self.objective, mode.u, shift))

    def curvature(self, u: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        value, gradient = self.slope(u)
        if self._exact is None or not np.array_equal(self._exact[0], u):
            differences = [self.slope(u + move)[1] - self.slope(u - move)[1] for move in _NUDGE * np.eye(len(u))]
            hessian = np.nan_to_num(differences).reshape(len(u), len(u)) / (2 * _NUDGE)
            self._exact = u, (hessian + hessian.T) / 2
        return value, gradient, self._exact[1]

    def polish(self, u: np.ndarray, centre: np.ndarray, held: int | None = None) -> tuple[np.ndarray, float]:
        return self._descend(u, centre, held, None)

    def against(self, ceiling: float, u: np.ndarray, centre: np.ndarray, held: int) -> tuple[np.ndarray, float]:
        if (value := self.energy(u)) < ceiling:
            return u, value
        return self._descend(u, centre, held, ceiling)

    def _descend(
        self, u: np.ndarray, centre: np.ndarray, held: int | None, ceiling: float | None
    ) -> tuple[np.ndarray, float]:
        """It stops early once it is below a `ceiling`, or plainly cannot get there."""
        value, gradient = self.slope(u)
        hessian = np.diag(np.maximum(np.abs(gradient), 1.0)) if self._curvature is None else self._curvature
        for _ in range(_OUTER_STEPS if value < np.inf else 0):
            step = _outer_step(u, gradient, hessian, centre, held)
            if -step @ gradient < (1e-11 if held is None else 1e-4):
                break
            if ceiling is not None and not 0 < value - ceiling < _HOPE * -(step @ gradient):
                break
            step /= max(1.0, np.abs(step).max())
            for shrink in 0.4 ** np.arange(12):
                trial = np.clip(u + shrink * step, centre - REACH, centre + REACH)
                if self.energy(trial) < value:
                    new_value, new_gradient = self.slope(trial)
                    if new_value < value:
                        break
            else:
                break
            hessian = _bfgs_update(hessian, trial - u, new_gradient - gradient)
            u = trial
            value, gradient = new_value, new_gradient
        if held is None and self._best is not None and value <= self._best.energy:
            self._curvature = hessian
        return u, value

    def complete(self, u: np.ndarray) -> np.ndarray:
        return self.known_mode(u).u

    def tangents(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mode = self.known_mode(u)
        directions = np.eye(len(mode.u))[self.optimised]
        mixed = hessian_products(self.objective, mode.u, directions)[:, self._inner]
        inverse = _inverse(mode.factor)
        jacobian = directions.T.copy()
        jacobian[self._inner] = -inverse @ mixed.T
        covariance = np.zeros((len(mode.u), len(mode.u)))
        covariance[np.ix_(self._inner, self._inner)] = inverse
        return jacobian, covariance

    def log_volume(self, u: np.ndarray) -> float:
        return self.known_mode(u).log_volume


def _outer_step(
    u: np.ndarray, gradient: np.ndarray, hessian: np.ndarray, centre: np.ndarray, held: int | None
) -> np.ndarray:
    """A Newton step that leaves alone any parameter along which L has become flat.

    A variance whose estimate is zero would otherwise fall until H is too ill-conditioned to give L at all.
    """
    step, moving = newton_step(u, gradient, hessian, centre, held)
    flat = (np.abs(gradient) < _FLAT_GRADIENT) & (np.abs(step) > _LONG_STEP)
    return newton_step(u, gradient, hessian, centre, flat | ~moving)[0] if flat.any() else step


def _bfgs_update(hessian: np.ndarray, step: np.ndarray, change: np.ndarray) -> np.ndarray:
    """With Powell's damping, which keeps the estimate positive definite."""
    expected = hessian @ step
    expected_bend = step @ expected
    if step @ change < 0.2 * expected_bend:
        share = 0.8 * expected_bend / (expected_bend - step @ change)
        change = share * change + (1 - share) * expected
    return hessian + np.outer(change, change) / (step @ change) - np.outer(expected, expected) / expected_bend
