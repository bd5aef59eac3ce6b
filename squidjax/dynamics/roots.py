"""Roots and peaks of functions of one positive number, differentiated implicitly."""

from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import ArrayLike

Function = Callable[[Array], Array]
Tree = TypeVar("Tree")  # arrays in a dict, a named tuple or another JAX container
_BISECTIONS = 52  # one for each bit of a float


def first_root(f: Function, low: ArrayLike, high: ArrayLike, points: int = 160) -> Array:
    """The least x between `low` and `high` at which `f` falls through zero, or NaN if it never does.

    The root is bracketed on a geometric grid of `points`, and then found by bisection.
    """
    grid = lax.stop_gradient(jnp.geomspace(low, high, points))
    values = lax.stop_gradient(jax.vmap(f)(grid))
    falls = (values[:-1] > 0) & (values[1:] <= 0)
    exists = jnp.any(falls)
    first_fall = jnp.argmax(falls)

    def bisect(function: Function, _: Array) -> Array:
        def halve(_: int, ends: Array) -> Array:
            middle = ends.mean()
            return jnp.where(function(middle) > 0, ends.at[0].set(middle), ends.at[1].set(middle))

        bracket = lax.dynamic_slice(grid, (first_fall,), (2,))
        return lax.fori_loop(0, _BISECTIONS, halve, bracket).mean()

    def solve_tangent(linearised: Function, y: Array) -> Array:
        return y / jnp.where(exists, linearised(jnp.ones_like(y)), 1.0)

    return jnp.where(exists, lax.custom_root(f, grid[first_fall], bisect, solve_tangent), jnp.nan)


def slope_of(f: Function) -> Function:
    """The derivative of `f`, by forward differentiation."""

    def slope(x: Array) -> Array:
        _, derivative = jax.jvp(f, (x,), (jnp.ones_like(x),))
        return derivative

    return slope


def at_root(f: Callable[[Array], Tree], root: Array) -> Tree:
    """The values of `f` at a root that may be NaN, without letting the NaN into other gradients."""
    absent = jnp.isnan(root)
    values = f(jnp.where(absent, 1.0, root))
    return jax.tree.map(lambda value: jnp.where(absent, jnp.nan, value), values)
