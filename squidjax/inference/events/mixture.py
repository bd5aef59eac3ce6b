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

from squidjax.inference.frame import Frame
from squidjax.inference.hierarchy import followers
from squidjax.inference.indexing import put, take
from squidjax.inference.objective import Objective

_JUMPS = 3  # tried for each submodel, between draws
_JUMPS_TOGETHER = 10  # the same, if one evaluation serves all the submodels
_CROSSINGS = 30  # jumps to the other region that are tried between draws


def symmetric_root(covariances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The symmetric square root of each matrix, and its log determinant."""
    variances, axes = np.linalg.eigh(covariances)
    return (axes * np.sqrt(variances)[:, None]) @ axes.transpose(0, 2, 1), np.log(variances).sum(axis=1) / 2


@dataclass(frozen=True)
class Block:
    """The candidates of one submodel. `slots` index all the parameters, and `own` the free ones."""

    slots: tuple[int, ...]
    own: tuple[int, ...]
    steps: np.ndarray
    mode: np.ndarray
    factor: np.ndarray
    offset: np.ndarray


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Stack:
    """Blocks of one shape, along a first axis, so that the same compiled code serves them all.

    `members` are their positions among all the blocks.
    """

    members: tuple[int, ...] = field(metadata={"static": True})
    slots: tuple[tuple[int, ...], ...] = field(metadata={"static": True})
    own: tuple[tuple[int, ...], ...] = field(metadata={"static": True})
    steps: np.ndarray
    mode: np.ndarray
    factor: np.ndarray
    offset: np.ndarray

    @classmethod
    def of(cls, blocks: tuple[Block, ...], members: list[int]) -> "Stack":
        alike = [blocks[at] for at in members]
        return cls(
            members=tuple(members),
            slots=tuple(block.slots for block in alike),
            own=tuple(block.own for block in alike),
            steps=np.stack([block.steps for block in alike]),
            mode=np.stack([block.mode for block in alike]),
            factor=np.stack([block.factor for block in alike]),
            offset=np.stack([block.offset for block in alike]),
        )

    def chosen(self, array: np.ndarray, rows: Array) -> Array:
        """Each member's row of one of the arrays. `rows` are those of all the blocks."""
        if len(self.members) == 1:  # a slice is faster than a gather
            return jnp.asarray(array)[:, rows[self.members[0]]]
        return jnp.asarray(array)[np.arange(len(self.members)), take(rows, np.array(self.members))]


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


class Target(NamedTuple):
    """With no blocks and no frame, z is simply the objective's `u`.

    `own_terms` has a row for each block, if the blocks are independent given z. It holds the positions of that block's
    terms of the log density, padded with -1. Such a target has no regions.
    """

    objective: Objective
    blocks: tuple[Block, ...]
    uncertain: bool = True  # whether any block has several sets of dates
    regions: Regions | None = None
    frame: Frame | None = None
    own_terms: np.ndarray | None = None

    @property
    def _rows_in_region(self) -> int:
        return len(self.blocks[0].offset) // (1 if self.regions is None else 2)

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

    def stacked(self) -> "StackedTarget":
        by_shape: dict[tuple[int, int], list[int]] = {}
        for at, block in enumerate(self.blocks):
            by_shape.setdefault((len(block.slots), len(block.own)), []).append(at)
        stacks = tuple(Stack.of(self.blocks, members) for members in by_shape.values())
        return StackedTarget(self.objective, stacks, self.uncertain, self.regions, self.frame, self.own_terms)


class StackedTarget(NamedTuple):
    """A `Target` as compiled code takes it. `uncertain` is a leaf, so that both cases share code."""

    objective: Objective
    stacks: tuple[Stack, ...]
    uncertain: bool
    regions: Regions | None
    frame: Frame | None
    own_terms: np.ndarray | None

    @property
    def _rows_in_region(self) -> int:
        return self.stacks[0].offset.shape[1] // (1 if self.regions is None else 2)

    def _region(self, rows: Array) -> Array:
        return rows[0] // self._rows_in_region

    def locate(self, z: Array, rows: Array) -> tuple[Objective, Array]:
        values = jnp.asarray(self.objective.values)
        if self.regions is not None:
            z = self.regions.mapped(z, self._region(rows))
        if self.frame is not None:
            z, _ = self.frame.mapped(z)
        u = z
        for stack in self.stacks:
            own = np.array(stack.own, dtype=int)
            values = put(values, np.array(stack.slots, dtype=int), stack.chosen(stack.steps, rows))
            deviations = jnp.sum(stack.chosen(stack.factor, rows) * take(z, own)[:, None], axis=2)
            u = put(u, own, stack.chosen(stack.mode, rows) + deviations)
        return replace(self.objective, values=values), u

    def energy(self, z: Array, rows: Array) -> Array:
        if self.frame is not None:  # such a model has no dates
            u, log_jacobian = self.frame.mapped(z)
            return self.objective.energy(u) - log_jacobian
        objective, u = self.locate(z, rows)
        energy = objective.energy(u) - sum(stack.chosen(stack.offset, rows).sum() for stack in self.stacks)
        if self.regions is not None:
            energy -= self.regions.log_weight(u, self._region(rows))
        return energy

    def log_terms(self, z: Array, rows: Array) -> Array:
        """A vector that adds up to minus the energy, if there are no regions."""
        objective, u = self.locate(z, rows)
        offsets = [stack.chosen(stack.offset, rows) for stack in self.stacks]
        return jnp.concatenate([jnp.ravel(terms) for terms in (*objective.log_terms(u), *offsets)])

    def jump(self, z: Array, rows: Array, energy: Array, key: Array) -> Array:
        """New rows, by Metropolis steps that keep z."""
        if self.own_terms is None:
            return self._jump_in_turn(z, rows, energy, key)
        return self._jump_together(z, rows, self.own_terms, key)

    def _jump_together(self, z: Array, rows: Array, own_terms: np.ndarray, key: Array) -> Array:
        """Each step offers every submodel a row at random, and each takes or refuses its own."""
        offer_key, choice_key = jax.random.split(key)
        shape = (1 + _JUMPS_TOGETHER, len(rows))
        offers = jax.random.randint(offer_key, shape, 0, self._rows_in_region)
        thresholds = jnp.log(jax.random.uniform(choice_key, shape))

        def step(at: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
            rows, log_densities = carry
            is_first = at == 0  # this pass only evaluates the present rows, so the model is compiled once
            offer = jnp.where(is_first, rows, offers[at])
            found = jnp.where(own_terms >= 0, self.log_terms(z, offer)[own_terms], 0.0).sum(axis=1)
            taken = is_first | (jnp.isfinite(found) & (thresholds[at] < found - log_densities))
            return jnp.where(taken, offer, rows), jnp.where(taken, found, log_densities)

        return jax.lax.fori_loop(0, shape[0] * self.uncertain, step, (rows, jnp.zeros(len(rows))))[0]

    def _jump_in_turn(self, z: Array, rows: Array, energy: Array, key: Array) -> Array:
        """Metropolis steps that offer each submodel a row at random, and then all of them rows of the other region."""
        within = _JUMPS * len(rows)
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
