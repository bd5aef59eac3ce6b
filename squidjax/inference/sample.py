"""NUTS by NumPyro's functional kernel, compiled once for each shape of model and run in chunks, a thread to a chain."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import Any

import jax
import numpy as np
from jax import Array
from numpyro.infer.hmc import HMCState, hmc

from squidjax.inference.objective import Objective, cannot_evaluate

CHUNK = 50


def _kernel(objective: Objective, u: Array, key: Array, target: Array, warmup: int) -> tuple[HMCState, Callable]:
    initialise, step = hmc(objective.energy, algo="NUTS")
    options = {"dense_mass": True, "target_accept_prob": target, "max_tree_depth": (8, 10), "trajectory_length": None}
    return initialise(u, warmup, rng_key=key, **options), step


@partial(jax.jit, static_argnames="warmup")
def _initialise(objective: Objective, u: Array, key: Array, target: Array, warmup: int) -> HMCState:
    return _kernel(objective, u, key, target, warmup)[0]


@partial(jax.jit, static_argnames="warmup")
def _advance(objective: Objective, state: HMCState, target: Array, warmup: int) -> tuple[HMCState, dict[str, Array]]:
    step = _kernel(objective, state.z, state.rng_key, target, warmup)[1]

    def draw(state: HMCState, _: None) -> tuple[HMCState, dict[str, Array]]:
        state = step(state)
        return state, {
            "u": state.z,
            "values": objective.constrain(state.z)[0],
            "diverging": state.diverging,
            "energy": state.energy,
            "lp": -state.potential_energy,
            "n_steps": state.num_steps,
            "acceptance_rate": state.accept_prob,
            "step_size": state.adapt_state.step_size,
        }

    return jax.lax.scan(draw, state, length=CHUNK)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Chains:
    """Seeded chains that can be run on. Results do not depend on the number of cores."""

    def __init__(
        self, objective: Objective, centre: np.ndarray, *, seed: int, chains: int, warmup: int, target: float
    ) -> None:
        self._objective, self._warmup, self._target = objective, warmup, np.float64(target)
        rng = np.random.default_rng(seed)
        self._states = [self._first_state(centre, rng) for _ in range(chains)]
        self._chunks: list[list[dict[str, Any]]] = [[] for _ in range(chains)]

    def _first_state(self, centre: np.ndarray, rng: np.random.Generator) -> HMCState:
        key = rng.integers(2**32, size=2, dtype=np.uint32)
        for spread in 0.7 ** np.arange(30):
            u = centre + spread * rng.uniform(-1, 1, len(centre))
            state = _initialise(self._objective, u, key, self._target, self._warmup)
            if np.isfinite(np.append(state.z_grad, state.potential_energy)).all():
                # Weak types in a first state would compile the sampler a second time.
                return jax.tree.map(np.asarray, state)
        raise cannot_evaluate()

    def run(self, draws: int, progress: Callable[[float], None]) -> dict[str, np.ndarray]:
        """Go on until each chain has `draws` after its warm-up. Arrays are by chain and draw."""
        needed, stop = -(-(self._warmup + draws) // CHUNK), threading.Event()

        def advance(chain: int, chunks: int) -> None:
            while len(self._chunks[chain]) < chunks and not stop.is_set():
                self._states[chain], chunk = _advance(self._objective, self._states[chain], self._target, self._warmup)
                self._chunks[chain].append(jax.device_get(chunk))

        advance(0, 1)  # compile here, so that the threads do not each do it
        with ThreadPoolExecutor(min(_cores(), len(self._states))) as pool:
            running = [pool.submit(advance, chain, needed) for chain in range(len(self._states))]
            try:
                while wait(running, timeout=0.1).not_done:
                    progress(float(np.mean([len(chunks) for chunks in self._chunks])) / needed)
            finally:
                stop.set()
            for future in running:
                future.result()
        kept = slice(self._warmup, self._warmup + draws)
        return {
            name: np.stack([np.concatenate([chunk[name] for chunk in chunks])[kept] for chunks in self._chunks])
            for name in self._chunks[0][0]
        }
