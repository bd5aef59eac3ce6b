"""Finds the terms of the log density that belong to each block, so that all the blocks can jump at once.

Given the parameters that they share, pooled seasons are independent. One evaluation of the model can then judge an
offer to every season, where otherwise each offer takes one. The pattern is learned from the numbers: a term belongs to
the block whose dates and parameters change it.
"""

import jax
import numpy as np
from jax import Array

from squidjax.inference.compiled import Compiled
from squidjax.inference.events.mixture import StackedTarget, Target

_PROBES = 3  # random points about which each block is moved
_NUDGE = 0.1  # the SD of a move in z


@Compiled
def _log_terms(target: StackedTarget, z: Array, rows: Array) -> Array:
    return target.log_terms(z, rows)


def _changed_by_each(target: Target, centre: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """By probe, block and term, whether moving that block changed it. An impossible point changes every term."""
    stacked = jax.device_put(target.stacked())
    changed = []
    for _ in range(_PROBES):
        z, other_z = centre + _NUDGE * rng.normal(size=(2, len(centre)))
        rows = target.random_rows(rng)
        other_rows = target.random_rows(rng)
        before = np.asarray(_log_terms(stacked, z, rows))
        for at, block in enumerate(target.blocks):
            moved_z = np.where(np.isin(np.arange(len(z)), block.own), other_z, z)
            moved_rows = np.where(np.arange(len(rows)) == at, other_rows, rows)
            after = np.asarray(_log_terms(stacked, moved_z, moved_rows))
            changed.append((after != before) | ~np.isfinite(after).all())
    return np.reshape(changed, (_PROBES, len(target.blocks), -1))


def separated(target: Target, start: np.ndarray, rng: np.random.Generator) -> Target:
    """The target with the terms of each block. It is unchanged if blocks share a term.

    A block with no free parameter of its own also leaves it unchanged, since a few sets of dates may miss a term.
    """
    if not all(block.own for block in target.blocks):
        return target
    owned = _changed_by_each(target, target.centre(start), rng).max(axis=0)
    if (owned.sum(axis=0) > 1).any():
        return target
    # The width is rounded up to a power of two, so that a few more observations compile nothing.
    width = 1 << int(owned.sum(axis=1).max()).bit_length()
    own_terms = np.full((len(owned), width), -1)
    for row, is_own in zip(own_terms, owned, strict=True):
        row[: is_own.sum()] = np.flatnonzero(is_own)
    return target._replace(own_terms=own_terms)
