"""The function that an optimiser minimises, and the local methods that do so."""

from abc import ABC, abstractmethod
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from squidjax.inference.compiled import Compiled
from squidjax.inference.gradient_check import gradient_error_near
from squidjax.inference.objective import Objective

REACH = 15.0  # how far from its start a parameter may run: a factor of 3 million on the log scale
NEGLIGIBLE_GAIN = 0.01  # in log density


def at_reach(u: np.ndarray, centre: np.ndarray) -> np.ndarray:
    return np.abs(u - centre) >= REACH - 1e-9


def newton_step(
    u: np.ndarray, gradient: np.ndarray, hessian: np.ndarray, centre: np.ndarray, held: int | np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """The step, and which coordinates may move: all but those `held` and those pressed against their reach."""
    pressed = at_reach(u, centre) & (gradient * (u - centre) < 0)
    moving = ~pressed
    if held is not None:
        moving[held] = False
    eigenvalues, axes = np.linalg.eigh(hessian[np.ix_(moving, moving)])
    step = np.zeros_like(u)
    step[moving] = -axes @ (axes.T @ gradient[moving] / np.maximum(np.abs(eigenvalues), 1e-9))
    return step, moving


class Surface(ABC):
    """An energy over the parameters that are optimised. It is infinite wherever the model is impossible.

    Every search stays within `REACH` of a `centre`.

    Attributes:
        optimised: The positions of its coordinates among the free parameters.
    """

    optimised: np.ndarray

    @abstractmethod
    def slope(self, u: np.ndarray) -> tuple[float, np.ndarray]:
        """The energy and its gradient."""

    @abstractmethod
    def curvature(self, u: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The energy, its gradient and its Hessian."""

    @abstractmethod
    def minimise(self, u: np.ndarray, centre: np.ndarray) -> tuple[np.ndarray, float]:
        """A local optimum and its energy, from a start that may be far from it."""

    @abstractmethod
    def polish(self, u: np.ndarray, centre: np.ndarray, held: int | None = None) -> tuple[np.ndarray, float]:
        """The same from a start nearby, with the coordinate `held` kept still."""

    def against(self, ceiling: float, u: np.ndarray, centre: np.ndarray, held: int) -> tuple[np.ndarray, float]:
        """As `polish`, but it need go only far enough to show on which side of the `ceiling` the minimum lies."""
        return self.polish(u, centre, held)

    def complete(self, u: np.ndarray) -> np.ndarray:
        """All the free parameters, with any that are integrated out at their mode."""
        return u

    def tangents(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The Jacobian of `complete`, and the covariance of all the free parameters if `u` were known."""
        return np.eye(len(u)), np.zeros((len(u), len(u)))

    def log_volume(self, u: np.ndarray) -> float:
        """What integration adds to the log of the joint density at the mode."""
        return 0.0

    def energy(self, u: np.ndarray) -> float:
        return self.slope(u)[0]

    def is_optimum(self, u: np.ndarray, centre: np.ndarray, held: int | None = None) -> bool:
        """Whether `polish` converged at `u`: a further Newton step promises no gain that would matter."""
        value, gradient, hessian = self.curvature(u)
        if value == np.inf:
            return False
        step, _ = newton_step(u, gradient, hessian, centre, held)
        return bool(-step @ gradient / 2 < NEGLIGIBLE_GAIN)

    def is_singular(self, u: np.ndarray) -> bool:
        """Whether the energy at `u` is low only because an approximation breaks down there."""
        return False

    def gradient_error(self, u: np.ndarray) -> float:
        """The relative error, near `u`, of the gradient on which every optimum is settled."""

        def evaluate(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            energies, gradients = zip(*map(self.slope, points), strict=True)
            return np.array(energies), np.array(gradients)

        return gradient_error_near(evaluate, u)


@Compiled
def _descend(objective: Objective, u: Array, centre: Array) -> Array:
    def energy(u: Array) -> Array:
        inside = jnp.clip(u, centre - REACH, centre + REACH)
        return objective.energy(inside) + jnp.sum((u - inside) ** 2)

    solver = optax.lbfgs(memory_size=20)

    def step(carry: tuple[Array, Any, Array]) -> tuple[Array, Any, Array]:
        u, state, _ = carry
        value, gradient = optax.value_and_grad_from_state(energy)(u, state=state)
        update, state = solver.update(gradient, state, u, value=value, grad=gradient, value_fn=energy)
        gain = value - optax.tree_utils.tree_get(state, "value")
        return jnp.where(gain > 0, u + update, u), state, gain

    def improving(carry: tuple[Array, Any, Array]) -> Array:
        return (carry[2] > 1e-9) & (optax.tree_utils.tree_get(carry[1], "count") < 500)

    u = jax.lax.while_loop(improving, step, (u, solver.init(u), jnp.array(jnp.inf)))[0]
    return jnp.clip(u, centre - REACH, centre + REACH)


@Compiled
def _derivatives(objective: Objective, u: Array) -> tuple[Array, Array, Array]:
    """The energy, its gradient and its Hessian."""

    def gradient(u: Array) -> tuple[Array, tuple[Array, Array]]:
        value, slope = jax.value_and_grad(objective.energy)(u)
        return slope, (value, slope)

    hessian, (value, slope) = jax.jacfwd(gradient, has_aux=True)(u)
    return value, slope, hessian


class JointSurface(Surface):
    """The objective itself, over all its free parameters: L-BFGS, and then Newton's method with the exact Hessian."""

    def __init__(self, objective: Objective) -> None:
        self.objective = objective
        self.optimised = np.arange(len(objective.free))

    def slope(self, u: np.ndarray) -> tuple[float, np.ndarray]:
        return self.curvature(u)[:2]

    def curvature(self, u: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        value, gradient, hessian = map(np.asarray, _derivatives(self.objective, u))
        finite = np.isfinite(gradient).all() and np.isfinite(hessian).all()
        return float(value) if finite else np.inf, gradient, (hessian + hessian.T) / 2

    def minimise(self, u: np.ndarray, centre: np.ndarray) -> tuple[np.ndarray, float]:
        return self.polish(np.asarray(_descend(self.objective, u, centre)), centre)

    def polish(self, u: np.ndarray, centre: np.ndarray, held: int | None = None) -> tuple[np.ndarray, float]:
        value, gradient, hessian = self.curvature(u)
        for _ in range(100 if value < np.inf else 0):
            step, moving = newton_step(u, gradient, hessian, centre, held)
            if -step @ gradient < (1e-20 if held is None else 1e-4):
                break
            step /= max(1.0, np.abs(step).max() / 3)
            for shrink in 0.5 ** np.arange(20):
                trial = np.clip(u + shrink * step, centre - REACH, centre + REACH)
                new_value, new_gradient, new_hessian = self.curvature(trial)
                # At the last, rounding hides the fall in the objective, and the gradient has to show the progress.
                flatter = np.abs(new_gradient[moving]).max() < np.abs(gradient[moving]).max() / 2
                if new_value < value or (new_value < value + 1e-10 and flatter):
                    u = trial
                    value, gradient, hessian = new_value, new_gradient, new_hessian
                    break
            else:
                break
        return u, value
