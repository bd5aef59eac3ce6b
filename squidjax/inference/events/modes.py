"""One model fitted under thousands of sets of dates at once, each with Laplace's approximation to its evidence."""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from squidjax.inference.compiled import Compiled
from squidjax.inference.gradient_check import gradient_error_near
from squidjax.inference.objective import Objective
from squidjax.inference.surface import REACH
from squidjax.inference.threads import on_all_cores

_BATCH = 48
_LEAST_CURVATURE = 0.05  # where a mode is flatter than this, the normal about it is a poor guide at any width
# Differences of exact gradients give the Hessian as fast as autodiff does, and compile in a quarter of the time.
_NUDGE = 1e-7


class Modes(NamedTuple):
    """By row: the mode, the energy there, and a square root of the covariance with its log determinant."""

    u: np.ndarray
    energy: np.ndarray
    factor: np.ndarray
    log_volume: np.ndarray


def _tolerance(behind: Array) -> Array:
    """The fall in energy that is worth another step. Rows far behind the best stop early."""
    return ((behind - 12) / 15).clip(0.003, 2)


def _descend(objective: Objective, u: Array, inverse: Array, centre: Array, best: Array) -> tuple[Array, ...]:
    """BFGS with backtracking, from a guess at the `inverse` Hessian. Its first pass only evaluates `u`.

    With an `inverse` of zero, it therefore gives the energy and the gradient at `u`.
    """

    def step(state: tuple[Array, ...]) -> tuple[Array, ...]:
        u, energy, gradient, inverse, length, n = state
        move = -(inverse * gradient).sum(axis=1)
        trial = u + length * move / jnp.maximum(1, jnp.abs(move).max() / 1.5)
        trial = jnp.where(n == 0, u, jnp.clip(trial, centre - REACH, centre + REACH))
        found, slope = jax.value_and_grad(objective.energy)(trial)
        s = trial - u
        y = slope - gradient
        bend = jnp.sum(s * y)
        pulled = (inverse * y).sum(axis=1)
        change = (1 + jnp.sum(y * pulled) / bend) * jnp.outer(s, s) - jnp.outer(s, pulled) - jnp.outer(pulled, s)
        better = (found < energy) & jnp.isfinite(slope).all()
        inverse = jnp.where(better & (bend > 1e-12), inverse + change / bend, inverse)
        kept = (jnp.where(better, new, old) for new, old in ((trial, u), (found, energy), (slope, gradient)))
        return *kept, inverse, jnp.where(better, jnp.minimum(1, 3 * length), length / 4), n + 1

    def going(state: tuple[Array, ...]) -> Array:
        _, energy, gradient, inverse, length, n = state
        promised = jnp.sum(inverse * jnp.outer(gradient, gradient)) / 2
        return (n == 0) | ((promised > _tolerance(energy - best) / 4) & (length > 1e-7) & (n < 60))

    first: tuple[Array, ...] = u, jnp.array(jnp.inf), jnp.zeros_like(u), inverse, jnp.ones(()), jnp.zeros((), int)
    return jax.lax.while_loop(going, step, first)[:4]


def _mode_and_hessian(objective: Objective, u: Array, inverse: Array, centre: Array, best: Array) -> tuple[Array, ...]:
    """What `_descend` gives, and the Hessian there.

    The first pass descends, and each later one only evaluates a nudged point. So the gradient is compiled once.
    """

    def visit(mode: tuple[Array, ...], nudge: Array) -> tuple[tuple[Array, ...], Array]:
        is_first = ~nudge.any()
        found = _descend(objective, mode[0] + nudge, jnp.where(is_first, inverse, 0.0), centre, best)
        mode = tuple(jnp.where(is_first, new, old) for new, old in zip(found, mode, strict=True))
        _, energy, gradient, _ = found
        return mode, jnp.where(jnp.isfinite(energy), gradient, jnp.nan)

    inside = jnp.clip(u, centre - REACH, centre + REACH)
    start: tuple[Array, ...] = inside, jnp.zeros(()), jnp.zeros_like(u), inverse
    mode, gradients = jax.lax.scan(visit, start, _NUDGE * jnp.eye(len(u) + 1, len(u), k=-1))
    return *mode, (gradients[1:] - gradients[0]) / _NUDGE


@Compiled
def _fit_rows(objective: Objective, rows: tuple[Array, ...], n: Array, centre: Array, best: Array) -> tuple[Array, ...]:
    """The first `n` rows' modes, energies, gradients and Hessians. A row that `follows` starts at the last one's."""

    def fit(last: tuple[Array, Array], row: tuple[Array, ...]) -> tuple[tuple[Array, Array], tuple[Array, ...]]:
        values, u, inverse, follows = row
        own = replace(objective, values=values)
        # Far out, a slope is too slight to bring a parameter back.
        u = jnp.where(follows, jnp.where(jnp.abs(last[0] - u) < 3, last[0], u), u)
        inverse = jnp.where(follows, last[1], inverse)
        u, energy, gradient, inverse, hessian = _mode_and_hessian(own, u, inverse, centre, best)
        return (u, inverse), (u, energy, gradient, hessian)

    def step(at: Array, carry: tuple) -> tuple:
        last, found = fit(carry[0], tuple(column[at] for column in rows))
        return last, [jax.lax.dynamic_update_index_in_dim(a, b, at, 0) for a, b in zip(carry[1], found, strict=True)]

    _, u, inverse, _ = rows
    return jax.lax.fori_loop(0, n, step, ((u[0], inverse[0]), [u, u[:, 0], u, inverse]))[1]


def _in_batches(
    objective: Objective, rows: tuple[np.ndarray, ...], centre: np.ndarray, best: float
) -> list[np.ndarray]:
    """As `_fit_rows`, with each Hessian as its eigenvalues and axes. The batches do not depend on the cores."""

    def run(batch: np.ndarray) -> list[np.ndarray]:
        values, u, inverse, follows = (column[np.resize(batch, _BATCH)] for column in rows)
        follows[0] = False
        found = _fit_rows(objective, (values, u, inverse, follows), len(batch), centre, np.float64(best))
        u, energy, gradient, hessian = (np.array(array)[: len(batch)] for array in found)
        finite = np.isfinite(energy) & np.isfinite(hessian).all(axis=(1, 2))
        hessian[~finite] = np.eye(len(centre))
        gradient[~finite] = 0.0
        energy[~finite] = np.inf
        return [u, energy, gradient, *np.linalg.eigh((hessian + hessian.transpose(0, 2, 1)) / 2)]

    batches = np.array_split(np.arange(len(rows[0])), min(len(rows[0]), 2 * -(-len(rows[0]) // (2 * _BATCH))))
    return [np.concatenate(part) for part in zip(*on_all_cores(run, batches), strict=True)]


def search_gradient_error(objective: Objective, values: np.ndarray, mode: np.ndarray, centre: np.ndarray) -> float:
    """The relative error of the gradient that `find_modes` follows, near the `mode` under the fixed `values`."""

    def evaluate(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        n, size = points.shape
        rows = np.tile(values, (n, 1)), points, np.zeros((n, size, size)), np.zeros(n, dtype=bool)
        _, energy, gradient, *_ = _in_batches(objective, rows, centre, np.inf)
        return energy, gradient

    return gradient_error_near(evaluate, np.clip(mode, centre - REACH + 1, centre + REACH - 1))


def find_modes(
    objective: Objective, values: np.ndarray, guess: np.ndarray, inverse: np.ndarray, centre: np.ndarray, best: float
) -> Modes:
    """The mode under each row of fixed `values`. It is quickest when neighbouring rows are alike.

    `guess` and `inverse` are a start and its inverse Hessian, and `best` is the least energy yet seen. If there is a
    guess for each row, a row starts there, and not at its neighbour's mode.
    """
    n = len(values)
    if not len(centre):
        energy = jax.vmap(lambda row: replace(objective, values=row).energy(centre))(values)
        return Modes(np.zeros((n, 0)), np.asarray(energy), np.zeros((n, 0, 0)), np.zeros(n))
    rows = values, np.broadcast_to(guess, (n, len(centre))), np.tile(inverse, (n, 1, 1)), np.full(n, guess.ndim == 1)
    found = _in_batches(objective, rows, centre, best)
    u, energy, gradient, eigenvalues, axes = found
    active = np.arange(n)
    before = np.full(n, np.inf)
    for attempt in range(12):  # BFGS may stop short, which the true curvature shows
        best = min(best, energy.min())
        curvature = np.abs(eigenvalues[active]) + 1e-3
        promised = (np.einsum("nij,ni->nj", axes[active], gradient[active]) ** 2 / curvature).sum(axis=1) / 2
        lost = np.isinf(energy[active]) & (attempt == 0)
        with np.errstate(invalid="ignore"):
            going = (promised > _tolerance(energy[active] - best)) & (energy[active] < before[active] - 1e-4)
        u[active[lost]] = centre
        active = active[going | lost]
        curvature = curvature[going | lost]
        before = energy.copy()
        if not len(active):
            break
        inverses = np.einsum("nij,nj,nkj->nik", axes[active], 1 / (curvature + 0.1), axes[active])
        rows = values[active], u[active], inverses, np.zeros(len(active), dtype=bool)
        for whole, part in zip(found, _in_batches(objective, rows, centre, best), strict=True):
            whole[active] = part
    sd = np.maximum(np.abs(eigenvalues), _LEAST_CURVATURE) ** -0.5
    # The symmetric root moves a point least when it is carried from one mode to another.
    return Modes(u, energy, (axes * sd[:, None]) @ axes.transpose(0, 2, 1), np.log(sd).sum(axis=1))
