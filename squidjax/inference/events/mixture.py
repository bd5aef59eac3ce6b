"""The sampler's target when dates are uncertain: a row of candidate dates for each submodel, and a point `z`.

A row maps z to the parameters through its own Laplace approximation, so z is close to a standard normal whatever the
dates, and a jump to another row keeps z. The acceptance ratio uses the true posterior, so the approximation affects
only how often jumps succeed and which rows are on offer.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from squidjax.inference.indexing import put, take
from squidjax.inference.objective import Objective

_JUMPS = 3  # tried for each submodel, between draws


def symmetric_root(covariances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The symmetric square root of each matrix, and its log determinant."""
    variances, axes = np.linalg.eigh(covariances)
    return (axes * np.sqrt(variances)[:, None]) @ axes.transpose(0, 2, 1), np.log(variances).sum(axis=1) / 2


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Block:
    """The candidates of one submodel. `slots` index all the parameters, and `own` the free ones."""

    slots: tuple[int, ...] = field(metadata={"static": True})
    own: tuple[int, ...] = field(metadata={"static": True})
    steps: np.ndarray
    mode: np.ndarray
    factor: np.ndarray
    offset: np.ndarray


class Target(NamedTuple):
    """With no blocks, z is simply the objective's `u`."""

    objective: Objective
    blocks: tuple[Block, ...]
    uncertain: bool = True  # whether any block has several sets of dates; a leaf, so that both cases share code

    def locate(self, z: Array, rows: Array) -> tuple[Objective, Array]:
        values = jnp.asarray(self.objective.values)
        u = z
        for at, block in enumerate(self.blocks):
            row = rows[at]
            own = np.array(block.own, dtype=int)
            values = put(values, np.array(block.slots, dtype=int), jnp.asarray(block.steps[row]))
            u = put(u, own, block.mode[row] + jnp.sum(block.factor[row] * take(z, own), axis=1))
        return replace(self.objective, values=values), u

    def energy(self, z: Array, rows: Array) -> Array:
        objective, u = self.locate(z, rows)
        return objective.energy(u) - sum(block.offset[rows[at]] for at, block in enumerate(self.blocks))

    def jump(self, z: Array, rows: Array, energy: Array, key: Array) -> Array:
        """Metropolis steps that offer each submodel a row at random."""
        n = _JUMPS * len(self.blocks)
        uniform = jax.random.uniform(key, (n, 2))

        def step(at: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
            rows, energy = carry
            drawn = (uniform[at, 0] * len(self.blocks[0].offset)).astype(rows.dtype)
            offer = jnp.where(jnp.arange(len(rows)) == at % len(rows), drawn, rows)
            found = self.energy(z, offer)
            taken = jnp.log(uniform[at, 1]) < energy - found
            return jnp.where(taken, offer, rows), jnp.where(taken, found, energy)

        return jax.lax.fori_loop(0, n * self.uncertain, step, (rows, energy))[0]
