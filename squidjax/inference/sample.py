"""NUTS by NumPyro's functional kernel, compiled once for each shape of model and run in chunks, a thread to a chain."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array
from numpyro.infer.hmc import HMCState, hmc

from squidjax.inference.compiled import Compiled
from squidjax.inference.events.mixture import StackedTarget, Target
from squidjax.inference.gradient_check import gradient_error
from squidjax.inference.hierarchy import with_plain_parents
from squidjax.inference.mass_matrix import inverse_mass_matrix
from squidjax.inference.objective import CannotEvaluate
from squidjax.inference.threads import cores

CHUNK = 100
_RESTARTS = 10
_CHAINS_CHECKED = 2
# The most doublings of a trajectory, during the warm-up and after it.
_DEPTHS = (8, 10)
_DEPTHS_WITH_JOINT_WARMUP = (6, 7)


class Tuning(NamedTuple):
    """The settings that are part of the compiled code."""

    warmup: int
    dense_mass: bool
    joint_warmup: bool


State = tuple[HMCState, Array]  # NUTS's own, and the row of each block's dates


def _kernel(
    energy: Callable, z: Array, rows: Array, key: Array, accept: Array, tuning: Tuning
) -> tuple[HMCState, Callable]:
    initialise, step = hmc(potential_fn_gen=lambda rows: partial(energy, rows=rows), algo="NUTS")
    options = {
        "dense_mass": tuning.dense_mass,
        "target_accept_prob": accept,
        "adapt_mass_matrix": not tuning.joint_warmup,
        "max_tree_depth": _DEPTHS_WITH_JOINT_WARMUP if tuning.joint_warmup else _DEPTHS,
        "trajectory_length": None,
    }
    return initialise(z, tuning.warmup, rng_key=key, model_args=(rows,), **options), step


@Compiled
def _initialise(target: StackedTarget, z: Array, rows: Array, key: Array, accept: Array, *, tuning: Tuning) -> State:
    """With dates, the gradient is left at zero for `_advance`, which has the code for it already.

    `Chains` then checks it after the first chunk.
    """

    def energy(z: Array, rows: Array) -> Array:
        return target.energy(jax.lax.stop_gradient(z) if target.stacks else z, rows)

    return _kernel(energy, z, rows, key, accept, tuning)[0], rows


@Compiled
def _advance(target: StackedTarget, state: State, accept: Array, *, tuning: Tuning) -> tuple[State, dict[str, Array]]:
    step = _kernel(target.energy, state[0].z, state[1], state[0].rng_key, accept, tuning)[1]

    def draw(carry: State, _: None) -> tuple[State, dict[str, Array]]:
        state, rows = carry
        if target.stacks:
            key, spare = jax.random.split(state.rng_key)
            before = rows
            rows = target.jump(state.z, rows, state.potential_energy, spare)
            # As a loop of one pass or none, since XLA makes one kernel of a loop but not of a branch.
            energy, gradient = jax.lax.fori_loop(
                0,
                ((rows != before).any() | (state.i == 0)).astype(int),
                lambda *_: jax.value_and_grad(target.energy)(state.z, rows),
                (state.potential_energy, state.z_grad),
            )
            state = state._replace(rng_key=key, potential_energy=energy, z_grad=gradient)
        state = step(state, model_args=(rows,))
        record = {
            "z": state.z,
            "rows": rows,
            "diverging": state.diverging,
            "energy": state.energy,
            "lp": -state.potential_energy,
            "n_steps": state.num_steps,
            "acceptance_rate": state.accept_prob,
            "step_size": state.adapt_state.step_size,
        }
        if tuning.joint_warmup:
            record |= {"point": state.z, "gradient": state.z_grad}
        return (state, rows), record

    def located(point: tuple[Array, Array]) -> dict[str, Array]:
        objective, u = target.locate(*point)
        values = objective.constrain(u)[0]
        return {"u": with_plain_parents(objective.hierarchies, u, values), "values": values}

    state, trace = jax.lax.scan(draw, state, length=CHUNK)
    return state, jax.lax.map(located, (trace.pop("z"), trace["rows"])) | trace


def _with_tuning(states: list[State], covariance: np.ndarray, **others: float) -> list[State]:
    """The chains' states, with `covariance` as their dense inverse mass matrix."""
    root = np.linalg.cholesky(covariance).T
    matrices = {
        "inverse_mass_matrix": covariance,
        "mass_matrix_sqrt": np.linalg.inv(root),
        "mass_matrix_sqrt_inv": root,
    }
    common = jax.tree.map(np.asarray, matrices | others)
    return [(state._replace(adapt_state=state.adapt_state._replace(**common)), rows) for state, rows in states]


def _with_common_tuning(states: list[State], step_factor: float) -> list[State]:
    """The chains' states, with the mean of their dense inverse mass matrices and the geometric mean of their steps."""
    tunings = [state.adapt_state for state, _ in states]
    covariance = np.mean([tuning.inverse_mass_matrix for tuning in tunings], axis=0)
    step_size = step_factor * np.exp(np.log([tuning.step_size for tuning in tunings]).mean())
    return _with_tuning(states, covariance, step_size=step_size)


def compile_ahead(target: Target, tuning: Tuning) -> None:
    """Start to compile the sampler for a target of this shape."""
    stacked = target.stacked()
    z = np.zeros(len(target.objective.free))
    rows = np.zeros(len(target.blocks), dtype=int)
    key = np.zeros(2, dtype=np.uint32)
    accept = np.float64(1)
    shapes = _initialise.result_shapes(stacked, z, rows, key, accept, tuning=tuning)
    state = jax.tree.map(lambda own: np.zeros(own.shape, own.dtype), shapes)
    _advance.compile_ahead(stacked, state, accept, tuning=tuning)


class Chains:
    """Seeded chains that can be run on. Results do not depend on the number of cores.

    With `common_step`, all the chains get the same tuning after their warm-up, and its step size is multiplied by that
    factor. Where the posterior has a rare narrow part, their own step sizes can differ thirtyfold: one chain then
    diverges, and another takes most of the time. This needs a dense mass matrix.

    With `joint_warmup`, the chains learn one dense mass matrix together, from their draws and gradients, after each
    chunk of the warm-up. This needs a `common_step`. Their trajectories are cut shorter, to bound the cost of a draw.
    """

    def __init__(
        self,
        target: Target,
        centre: np.ndarray,
        *,
        seed: int,
        chains: int,
        warmup: int,
        accept: float,
        dense_mass: bool = True,
        common_step: float | None = None,
        joint_warmup: bool = False,
    ) -> None:
        self._target = jax.device_put(target.stacked())
        self._random_rows = target.random_rows
        self._tuning = Tuning(warmup, dense_mass, joint_warmup)
        self._accept = np.float64(accept)
        self._common_step = common_step
        self._seed = seed
        rng = np.random.default_rng(seed)
        self._centre = target.centre(centre)
        self._states = [self._first_state(rng) for _ in range(chains)]
        self._chunks: list[list[dict[str, Any]]] = [[] for _ in range(chains)]

    def _first_state(self, rng: np.random.Generator, widest: float = 1.0) -> State:
        key = rng.integers(2**32, size=2, dtype=np.uint32)
        rows = self._random_rows(rng)
        for spread in widest * 0.7 ** np.arange(30):
            z = self._centre + spread * rng.uniform(-1, 1, len(self._centre))
            state = _initialise(self._target, z, rows, key, self._accept, tuning=self._tuning)
            if np.isfinite(np.append(state[0].z_grad, state[0].potential_energy)).all():
                return state
        raise CannotEvaluate

    def _first_chunk(self, chain: int) -> tuple[State, dict[str, Array]]:
        """A chain whose start has no finite gradient cannot move, so it starts again nearer the centre."""
        rng = np.random.default_rng([self._seed, 5, chain])
        start = self._states[chain]
        for restart in range(1, _RESTARTS + 1):
            state, chunk = _advance(self._target, start, self._accept, tuning=self._tuning)
            if np.isfinite(state[0].z_grad).all():
                return state, chunk
            start = self._first_state(rng, widest=0.5**restart)
        raise CannotEvaluate

    def gradient_error(self) -> float:
        """The relative error of the gradients that the sampler itself computed, at each chain's latest draw."""

        def energies(state: State, points: np.ndarray) -> np.ndarray:
            rows = np.asarray(state[1])
            key = np.asarray(state[0].rng_key)
            found = [_initialise(self._target, z, rows, key, self._accept, tuning=self._tuning) for z in points]
            return np.array([start.potential_energy for start, _ in found])

        return max(
            gradient_error(partial(energies, state), np.asarray(state[0].z), np.asarray(state[0].z_grad))
            for state in self._states[:_CHAINS_CHECKED]
        )

    def _run_to(self, chunks: int, progress: Callable[[float], None]) -> None:
        """`progress` is told the mean number of chunks that the chains have."""
        stop = threading.Event()

        def advance(chain: int, chunks: int) -> None:
            while len(self._chunks[chain]) < chunks and not stop.is_set():
                if self._chunks[chain]:
                    self._states[chain], chunk = _advance(
                        self._target, self._states[chain], self._accept, tuning=self._tuning
                    )
                else:
                    self._states[chain], chunk = self._first_chunk(chain)
                self._chunks[chain].append(chunk)

        with ThreadPoolExecutor(min(cores(), len(self._states))) as pool:
            running = [pool.submit(advance, chain, chunks) for chain in range(len(self._states))]
            try:
                while wait(running, timeout=0.1).not_done:
                    progress(float(np.mean([len(own) for own in self._chunks])))
            finally:
                stop.set()
            for future in running:
                future.result()

    def _joined(self, name: str, kept: slice) -> np.ndarray:
        return np.stack([np.concatenate([chunk[name] for chunk in chunks])[kept] for chunks in self._chunks])

    def _trace(self, kept: slice) -> dict[str, np.ndarray]:
        return {name: self._joined(name, kept) for name in self._chunks[0][0] if name not in ("point", "gradient")}

    def _warm_up_to(self, chunks: int, progress: Callable[[float], None]) -> None:
        """The last chunk of the warm-up keeps its mass matrix, so that the step size can settle."""
        if self._tuning.joint_warmup:
            last = min(chunks, self._tuning.warmup // CHUNK) - 1
            for done in range(len(self._chunks[0]) + 1, last + 1):
                self._run_to(done, progress)
                recent = slice(done * CHUNK // 3, None)
                points = np.concatenate(self._joined("point", recent))
                gradients = np.concatenate(self._joined("gradient", recent))
                self._states = _with_tuning(self._states, inverse_mass_matrix(points, gradients))
        self._run_to(chunks, progress)

    def rough_draws(self, draws: int, progress: Callable[[float], None]) -> dict[str, np.ndarray]:
        """The draws that follow the first chunk. The chains are still being tuned, so these are only approximate."""
        needed = 1 + math.ceil(draws / CHUNK)
        self._warm_up_to(needed, lambda done: progress(done / needed))
        return self._trace(slice(CHUNK, CHUNK + draws))

    def run(self, draws: int, progress: Callable[[float], None]) -> dict[str, np.ndarray]:
        """Go on until each chain has `draws` after its warm-up. Arrays are by chain and draw."""
        warmup = self._tuning.warmup
        needed = math.ceil((warmup + draws) / CHUNK)
        if self._common_step is not None:
            self._warm_up_to(math.ceil(warmup / CHUNK), lambda done: progress(done / needed))
            self._states = _with_common_tuning(self._states, self._common_step)
            self._common_step = None
        self._run_to(needed, lambda done: progress(done / needed))
        return self._trace(slice(warmup, warmup + draws))
