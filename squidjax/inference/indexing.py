"""Indexing at positions that are known when compiling, by slices alone.

A gather's gradient is a scatter, and XLA will not compile a loop that holds a scatter as one kernel.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array


def take(x: Array, at: np.ndarray) -> Array:
    """x[at]."""
    flat = np.ravel(at).astype(int)
    runs = np.split(flat, np.flatnonzero(np.diff(flat) != 1) + 1) if len(flat) else []
    return jnp.concatenate([x[run[0] : run[-1] + 1] for run in runs] or [x[:0]]).reshape(*np.shape(at), *x.shape[1:])


def put(x: Array, at: np.ndarray, values: Array) -> Array:
    """x.at[at].set(values), for a vector."""
    source = np.arange(len(x))
    source[np.ravel(at)] = len(x) + np.arange(np.size(at))
    return take(jnp.concatenate([x, values.ravel()]), source)
