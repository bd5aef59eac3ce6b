"""One model fitted under thousands of sets of dates at once, each with Laplace's approximation to its evidence."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from squidjax.inference.objective import Objective
from squidjax.inference.optimise import REACH, derivatives
from squidjax.inference.sample import cores

_BATCH = 32
_LEAST_CURVATURE = 0.05  # where a mode is flatter than this, the normal about it is a poor guide at any width


class Modes(NamedTuple):
    """By row: the mode, the energy there, and a square root of the covariance with its log determinant."""

    u: np.ndarray
    energy: np.ndarray
    factor: np.ndarray
    log_volume: np.ndarray


@jax.jit
def _derivatives(objective: Objective, values: Array, u: Array) -> tuple[Array, Array, Array]:
    return jax.lax.map(lambda row: derivatives(replace(objective, values=row[0]), row[1]), (values, u))


def _in_batches(objective: Objective, values: np.ndarray, u: np.ndarray) -> list[np.ndarray]:
    batches = np.resize(np.arange(len(u)), (-(-len(u) // _BATCH), _BATCH))

    def run(rows: np.ndarray) -> list[np.ndarray]:
        return jax.device_get(_derivatives(objective, values[rows], u[rows]))

    found = [run(batches[0])]  # compile here, so that the threads do not each do it
    with ThreadPoolExecutor(cores()) as pool:
        found += pool.map(run, batches[1:])
    energy, gradient, hessian = (np.concatenate(part)[: len(u)] for part in zip(*found, strict=True))
    finite = np.isfinite(energy) & np.isfinite(hessian).all(axis=(1, 2)) & np.isfinite(gradient).all(axis=1)
    hessian[~finite], gradient[~finite] = np.eye(u.shape[1]), 0.0
    return [np.where(finite, energy, np.inf), gradient, hessian]


def find_modes(
    objective: Objective, values: np.ndarray, u: np.ndarray, centre: np.ndarray, best: float = np.inf
) -> Modes:
    """Damped Newton from the rows of `u`, with fixed `values` by row. Rows far behind the `best` energy stop early."""
    u, damping = u.copy(), np.full(len(u), 0.1)
    energy, gradient, hessian = _in_batches(objective, values, u)
    eigenvalues, axes = np.linalg.eigh(hessian)
    active = np.flatnonzero(np.isfinite(energy))
    for _ in range(60):
        slope, curvature = np.einsum("nij,ni->nj", axes[active], gradient[active]), np.abs(eigenvalues[active])
        promised = 0.5 * (slope**2 / (curvature + 1e-3)).sum(axis=1)
        behind = energy[active] - min(best, energy.min())
        going = (promised > np.clip((behind - 12) / 15, 0.003, 2)) & (damping[active] < 1e8)
        active, slope, curvature = active[going], slope[going], curvature[going]
        if not len(active):
            break
        step = -np.einsum("nij,nj->ni", axes[active], slope / (curvature + damping[active, None]))
        step /= np.maximum(1, np.abs(step).max(axis=1, keepdims=True) / 1.5)
        trial = np.clip(u[active] + step, centre - REACH, centre + REACH)
        new_energy, new_gradient, new_hessian = _in_batches(objective, values[active], trial)
        better = new_energy < energy[active]
        moved = active[better]
        u[moved], energy[moved], gradient[moved] = trial[better], new_energy[better], new_gradient[better]
        eigenvalues[moved], axes[moved] = np.linalg.eigh(new_hessian[better])
        damping[active] = np.where(better, damping[active] / 5, np.maximum(damping[active] * 10, 1.0))
    sd = np.maximum(np.abs(eigenvalues), _LEAST_CURVATURE) ** -0.5
    # The symmetric root moves a point least when it is carried from one mode to another.
    return Modes(u, energy, np.einsum("nij,nj,nkj->nik", axes, sd, axes), np.log(sd).sum(axis=1))
