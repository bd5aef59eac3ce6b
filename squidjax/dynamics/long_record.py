"""A stock that is fished step by step through many years. Recruits arrive over a period, and survivors carry over.

    N[t+1] = N[t] exp(-M) + (arrivals[t] - C[t]) exp(-M / 2)

Within a year this is linear in the stock at its start and in its recruits. So the years are worked out side by side,
and only their ends are joined in turn.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Float

_LOGISTIC_SCALE = np.sqrt(3) / np.pi  # for an SD of 1


class Terms(NamedTuple):
    """The stock at some time is carried * (the stock at the start of the year) + recruited * R - removed."""

    carried: Array
    recruited: Array
    removed: Array

    def stock(self, start: Array, recruits: Array) -> Array:
        return self.carried * start + self.recruited * recruits - self.removed


def arrived(time: ArrayLike, length: ArrayLike, midpoint: ArrayLike, spread: ArrayLike) -> Array:
    """The share of a year's recruits that has arrived by this `time`: a logistic curve, cut at the ends of the year."""

    def logistic(at: ArrayLike) -> Array:
        return jax.nn.sigmoid(jnp.subtract(at, midpoint) / (_LOGISTIC_SCALE * spread))

    return (logistic(time) - logistic(0.0)) / (logistic(length) - logistic(0.0))


def within_years(
    edges: Float[Array, "step+1 year"],
    catch: Float[Array, "step year"],
    M: Array,
    midpoint: Float[Array, "year"],
    spread: Array,
) -> tuple[Terms, Terms]:
    """The terms for the middle of each step, with half of its arrivals but none of its catch, and for each year's end.

    `edges` are the times from the start of each year. A shorter year is padded with steps of no length.
    """
    shares = jnp.diff(arrived(edges, edges[-1], midpoint, spread), axis=0)
    carried = jnp.exp(-M * (edges[:-1] + edges[1:]) / 2)
    at_start_of_year = jnp.stack([shares, catch], axis=1) / carried[:, None]

    def add(total: Array, row: Array) -> tuple[Array, Array]:
        return total + row, total + row * np.array([[0.5], [0.0]])

    totals, running = lax.scan(add, jnp.zeros(at_start_of_year.shape[1:]), at_start_of_year)
    whole_year = jnp.exp(-M * edges[-1])
    return Terms(carried, carried * running[:, 0], carried * running[:, 1]), Terms(whole_year, *(whole_year * totals))


def kept_positive(stock: Array, least: Array) -> Array:
    """The stock itself where it is well above `least`. It falls smoothly towards 0 where the catch was too large."""
    root = jnp.sqrt(stock**2 + 4 * least**2)
    return jnp.where(stock > 0, (stock + root) / 2, 2 * least**2 / (root + jnp.abs(stock)))


def survivors(first: Array, recruits: Float[Array, "year"], ends: Terms, least: Float[Array, "year"]) -> Array:
    """The stock at the end of each year, from the stock at the start of the `first`."""

    def year(start: Array, row: Array) -> tuple[Array, Array]:
        end = kept_positive(Terms(*row[:3]).stock(start, row[3]), row[4])
        return end, end

    return lax.scan(year, first, jnp.stack([*ends, recruits, least], axis=1))[1]
