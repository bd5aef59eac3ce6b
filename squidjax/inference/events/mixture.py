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

from squidjax.inference.hierarchy import followers
from squidjax.inference.indexing import put, take
from squidjax.inference.objective import Objective

_JUMPS = 3  # tried for each submodel, between draws
_CROSSINGS = 30  # jumps to the other region that are tried between draws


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


class Regions(NamedTuple):
    """Two regions that share the density at `u`. The log odds of the second are `slopes @ u + intercept`.

    The first half of each block's rows belongs to the first region. Each region also has a map of the whole of z, which
    comes before those of the blocks: a `centre`, and a `factor` with the log determinant `log_volume`.
    """

    slopes: np.ndarray
    intercept: np.ndarray
    centre: np.ndarray
    factor: np.ndarray
    log_volume: np.ndarray

    def mapped(self, z: Array, region: Array) -> Array:
        return self.centre[region] + jnp.sum(self.factor[region] * z, axis=1)

    def log_weight(self, u: Array, region: Array) -> Array:
        """The log of this region's share of the density, and of its map's Jacobian."""
        log_odds = jnp.sum(self.slopes * u) + self.intercept
        return jax.nn.log_sigmoid((2 * region - 1) * log_odds) + self.log_volume[region]


class Frame(NamedTuple):
    """A linear map from z to `u`, for a model that has no dates."""

    centre: np.ndarray
    factor: np.ndarray


class Target(NamedTuple):
    """With no blocks and no frame, z is simply the objective's `u`."""

    objective: Objective
    blocks: tuple[Block, ...]
    uncertain: bool = True  # whether any block has several sets of dates; a leaf, so that both cases share code
    regions: Regions | None = None
    frame: Frame | None = None

    @property
    def _rows_in_region(self) -> int:
        return len(self.blocks[0].offset) // (1 if self.regions is None else 2)

    def _region(self, rows: Array) -> Array:
        return rows[0] // self._rows_in_region

    def centre(self, start: np.ndarray) -> np.ndarray:
        """A typical z: 0 for each coordinate that has a map, and `start` for the rest."""
        if self.regions is not None or self.frame is not None:
            return np.zeros_like(start)
        mapped = [slot for block in self.blocks for slot in block.own]
        centre = start.copy()
        centre[[*mapped, *followers(self.objective.hierarchies)]] = 0.0
        return centre

    def random_rows(self, rng: np.random.Generator) -> np.ndarray:
        """A row of each block, all in one region."""
        rows = np.array([rng.integers(self._rows_in_region) for _ in self.blocks], dtype=int)
        if self.regions is not None:
            rows += rng.integers(2) * self._rows_in_region
        return rows

    def locate(self, z: Array, rows: Array) -> tuple[Objective, Array]:
        values = jnp.asarray(self.objective.values)
        if self.regions is not None:
            z = self.regions.mapped(z, self._region(rows))
        if self.frame is not None:
            z = self.frame.centre + self.frame.factor @ z
        u = z
        for at, block in enumerate(self.blocks):
            row = rows[at]
            own = np.array(block.own, dtype=int)
            values = put(values, np.array(block.slots, dtype=int), jnp.asarray(block.steps[row]))
            u = put(u, own, block.mode[row] + jnp.sum(block.factor[row] * take(z, own), axis=1))
        return replace(self.objective, values=values), u

    def energy(self, z: Array, rows: Array) -> Array:
        objective, u = self.locate(z, rows)
        energy = objective.energy(u) - sum(block.offset[rows[at]] for at, block in enumerate(self.blocks))
        if self.regions is not None:
            energy -= self.regions.log_weight(u, self._region(rows))
        return energy

    def jump(self, z: Array, rows: Array, energy: Array, key: Array) -> Array:
        """Metropolis steps that offer each submodel a row at random, and then all of them rows of the other region."""
        within = _JUMPS * len(self.blocks)
        n = within if self.regions is None else within + _CROSSINGS
        uniform = jax.random.uniform(key, (n, 2))
        size = self._rows_in_region
        if self.regions is not None:
            across = jax.random.randint(jax.random.fold_in(key, 1), (n, len(rows)), 0, size)

        def step(at: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
            rows, energy = carry
            region = self._region(rows)
            drawn = region * size + (uniform[at, 0] * size).astype(rows.dtype)
            offer = jnp.where(jnp.arange(len(rows)) == at % len(rows), drawn, rows)
            if self.regions is not None:
                offer = jnp.where(at < within, offer, (1 - region) * size + across[at])
            found = self.energy(z, offer)
            taken = jnp.log(uniform[at, 1]) < energy - found
            return jnp.where(taken, offer, rows), jnp.where(taken, found, energy)

        return jax.lax.fori_loop(0, n * self.uncertain, step, (rows, energy))[0]
