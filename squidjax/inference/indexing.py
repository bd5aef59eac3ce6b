"""Indexing at positions that are known when compiling, by slices alone.

A gather's gradient is a scatter, and XLA will not compile a loop that holds a scatter as one kernel.

Positions that are evenly spaced, such as those of the first pulse of every season, take one strided slice. So the size
of the program does not grow with their number.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

_FEWEST_STRIDED = 3  # any two positions are evenly spaced, so two show no pattern


class _Run(NamedTuple):
    """Evenly spaced positions. With a `stride` of 0, one position is repeated."""

    first: int
    stride: int
    length: int

    @property
    def last(self) -> int:
        return self.first + self.stride * (self.length - 1)

    def taken_from(self, x: Array) -> Array:
        if self.stride == 0:
            return jnp.broadcast_to(x[self.first], (self.length, *x.shape[1:]))
        return lax.slice_in_dim(x, self.first, self.last + 1, self.stride)

    def put_in(self, x: Array, values: Array) -> Array:
        is_set = np.zeros(len(x), dtype=bool)
        is_set[self.first : self.last + 1 : self.stride] = True
        padding = self.first, len(x) - 1 - self.last, self.stride - 1
        spaced = lax.pad(values, np.zeros((), values.dtype), [padding])
        return jnp.where(is_set, spaced, x)


def _runs(at: np.ndarray) -> list[_Run]:
    """The positions in C order, as runs."""
    flat = np.ravel(at).astype(int).tolist()
    runs = []
    start = 0
    while start < len(flat):
        end = start + 1
        stride = flat[end] - flat[start] if end < len(flat) else 1
        while end < len(flat) and flat[end] - flat[end - 1] == stride:
            end += 1
        is_run = stride == 1 or (stride >= 0 and end - start >= _FEWEST_STRIDED)
        runs.append(_Run(flat[start], stride, end - start) if is_run else _Run(flat[start], 1, 1))
        start += runs[-1].length
    return runs


def _is_simpler_by_column(at: np.ndarray) -> bool:
    return np.ndim(at) == 2 and 0 < sum(len(_runs(column)) for column in at.T) < len(_runs(at))


def take(x: Array, at: np.ndarray) -> Array:
    """x[at]."""
    x = jnp.asarray(x)
    if _is_simpler_by_column(at):
        return jnp.stack([take(x, column) for column in at.T], axis=1)
    pieces = [run.taken_from(x) for run in _runs(at)]
    return jnp.concatenate(pieces or [x[:0]]).reshape(*np.shape(at), *x.shape[1:])


def put(x: Array, at: np.ndarray, values: Array) -> Array:
    """x.at[at].set(values), for a vector and distinct positions."""
    if _is_simpler_by_column(at):
        for number, column in enumerate(at.T):
            x = put(x, column, values.reshape(at.shape)[:, number])
        return x
    source = np.arange(len(x))
    source[np.ravel(at)] = len(x) + np.arange(np.size(at))
    runs = _runs(at)
    is_interleaved = len(_runs(source)) > 2 * len(runs) + 1
    if not is_interleaved:
        return take(jnp.concatenate([x, values.ravel()]), source)
    done = 0
    for run in runs:
        x = run.put_in(x, values.ravel()[done : done + run.length])
        done += run.length
    return x
