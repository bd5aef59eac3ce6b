"""Roots and peaks of functions of one positive number, differentiated implicitly."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import ArrayLike

Function = Callable[[Array], Array]


def first_root(f: Function, low: ArrayLike, high: ArrayLike, points: int = 160) -> Array:
    """The least x between `low` and `high` at which `f` falls through zero, or NaN if it never does."""
    grid = lax.stop_gradient(jnp.geomspace(low, high, points))
    values = lax.stop_gradient(jax.vmap(f)(grid))
    falls = (values[:-1] > 0) & (values[1:] <= 0)
    found, at = jnp.any(falls), jnp.argmax(falls)

    def bisect(f: Function, _: Array) -> Array:
        def halve(_: int, ends: Array) -> Array:
            middle = ends.mean()
            return jnp.where(f(middle) > 0, ends.at[0].set(middle), ends.at[1].set(middle))

        return lax.fori_loop(0, 52, halve, lax.dynamic_slice(grid, (at,), (2,))).mean()

    def divide(slope: Function, y: Array) -> Array:
        return y / jnp.where(found, slope(jnp.ones_like(y)), 1.0)

    return jnp.where(found, lax.custom_root(f, grid[at], bisect, divide), jnp.nan)


def slope_of(f: Function) -> Function:
    return lambda x: jax.jvp(f, (x,), (jnp.ones_like(x),))[1]


def at_root(f: Callable[[Array], dict[str, Array]], root: Array) -> dict[str, Array]:
    """The values of `f` at a root that may be NaN, without letting the NaN into other gradients."""
    none = jnp.isnan(root)
    return {name: jnp.where(none, jnp.nan, value) for name, value in f(jnp.where(none, 1.0, root)).items()}
