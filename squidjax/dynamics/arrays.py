"""Array helpers that the dynamics share."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike


def floats(values: ArrayLike, shape: tuple[int, ...] | None = None) -> Array:
    """The values as an array of floats, broadcast to `shape` if one is given."""
    array = jnp.asarray(values, dtype=float)
    return array if shape is None else jnp.broadcast_to(array, shape)


def running_total(values: Array) -> Array:
    """The cumulative sum along the last axis. On a CPU, this scan is faster than `jnp.cumsum`."""

    def step(total: Array, value: Array) -> tuple[Array, Array]:
        following = total + value
        return following, following

    by_step = jnp.moveaxis(values, -1, 0)
    _, totals = lax.scan(step, jnp.zeros_like(by_step[0]), by_step)
    return jnp.moveaxis(totals, 0, -1)


def accumulate(first: Array, kept: Array, added: Array) -> Array:
    """The series x[0] = first and x[t+1] = x[t] kept[t] + added[t]. It is one longer than `kept`.

    Callers compute their rates outside this scan, which keeps its gradient cheap.
    """

    def step(pool: Array, row: Array) -> tuple[Array, Array]:
        following = pool * row[0] + row[1]
        return following, following

    _, later = lax.scan(step, first, jnp.stack([kept, added], axis=1))
    return jnp.append(first, later)
