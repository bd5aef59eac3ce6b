"""Array helpers that the dynamics share."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike


def floats(values: ArrayLike, shape: tuple[int, ...] | None = None) -> Array:
    array = jnp.asarray(values, dtype=float)
    return array if shape is None else jnp.broadcast_to(array, shape)


def accumulate(first: Array, kept: Array, added: Array) -> Array:
    """x[0] = first and x[t+1] = x[t] kept[t] + added[t]. Rates stay outside the scan, to keep its gradient cheap."""

    def step(pool: Array, row: Array) -> tuple[Array, Array]:
        pool = pool * row[0] + row[1]
        return pool, pool

    return jnp.append(first, lax.scan(step, first, jnp.stack([kept, added], axis=1))[1])
