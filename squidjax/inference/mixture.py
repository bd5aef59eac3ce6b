"""The sampler's target when dates are uncertain: a row of candidate dates for each season, and a point `z`.

A row maps z to the parameters through its own Laplace approximation, so z is close to a standard normal whatever the
dates, and a jump to another row keeps z. The acceptance ratio uses the true posterior, so the approximation affects
only how often jumps succeed and which rows are on offer.
"""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from squidjax.inference.objective import Objective

_JUMPS = 3  # tried for each season, between draws


class Block(NamedTuple):
    """The candidates of one season. `slots` index all the parameters, and `own` the free ones."""

    slots: np.ndarray
    own: np.ndarray
    steps: np.ndarray
    mode: np.ndarray
    factor: np.ndarray
    offset: np.ndarray


class Target(NamedTuple):
    """With no blocks, z is simply the objective's `u`."""

    objective: Objective
    blocks: tuple[Block, ...]

    def locate(self, z: Array, rows: Array) -> tuple[Objective, Array]:
        values, u = jnp.asarray(self.objective.values), z
        for at, block in enumerate(self.blocks):
            row = rows[at]
            values = values.at[block.slots].set(block.steps[row])
            u = u.at[block.own].set(block.mode[row] + block.factor[row] @ z[block.own])
        return replace(self.objective, values=values), u

    def energy(self, z: Array, rows: Array) -> Array:
        objective, u = self.locate(z, rows)
        return objective.energy(u) - sum(block.offset[rows[at]] for at, block in enumerate(self.blocks))

    def jump(self, z: Array, rows: Array, energy: Array, key: Array) -> Array:
        """Metropolis steps that offer each season a row at random."""
        n = _JUMPS * len(self.blocks)
        uniform = jax.random.uniform(key, (n, 2))

        def step(at: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
            rows, energy = carry
            offer = rows.at[at % len(self.blocks)].set((uniform[at, 0] * len(self.blocks[0].offset)).astype(rows.dtype))
            found = self.energy(z, offer)
            taken = jnp.log(uniform[at, 1]) < energy - found
            return jnp.where(taken, offer, rows), jnp.where(taken, found, energy)

        return jax.lax.fori_loop(0, n, step, (rows, energy))[0]
