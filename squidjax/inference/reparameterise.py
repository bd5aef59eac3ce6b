"""Lets a kernel choose the sampler's coordinates, by tying some parameters to others. Priors are unaffected."""

from collections.abc import Mapping
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.nn import log_sigmoid, sigmoid

from squidjax.inference.indexing import put, take


class Ranges(NamedTuple):
    """Each free parameter's lower bound and width, and whether it has each. With neither, the width is its scale."""

    lower: Array
    width: Array
    floored: np.ndarray
    capped: np.ndarray


class Placer:
    """Holds every parameter's value, and the free ones' terms of the log Jacobian to `u`.

    A value may depend only on those placed before it. Fixed parameters are never moved.
    """

    def __init__(self, u: Array, values: Array, names: list[str], free: np.ndarray, ranges: Ranges) -> None:
        self._u = u
        self._names = names
        self._free = free
        self._ranges = ranges
        lower, width, floored, capped = ranges
        x = lower + jnp.exp(jnp.where(floored & ~capped, u, 0.0))
        self.log_slope = jnp.where(floored, u, 0.0)
        if capped.any():
            x, self.log_slope = _within(capped, u, lower, width, x, self.log_slope)
        self.values = put(values, free, jnp.where(floored, x, width * u))

    def put(self, variable: str, elements: np.ndarray, scale: Array, floor: Array | None = None) -> Array:
        """Set a variable's `elements` to about `scale` exp(u), above `floor`, and return them.

        The value solves (x - lower)(x - floor) = (scale exp(u))^2, which is smooth where the prior's lower bound and
        the floor cross. Their maximum would put a kink in the posterior.
        """
        at = self._names.index(variable) + elements
        if len(movable := np.flatnonzero(np.isin(at, self._free))):
            slots = np.searchsorted(self._free, at[movable])
            u, lower, width = (take(x, slots) for x in (self._u, self._ranges.lower, self._ranges.width))
            capped = self._ranges.capped[slots]
            floor = lower if floor is None else take(floor, movable)
            base = jnp.where(floor > lower, floor, lower)
            gap = jnp.where(floor > lower, floor - lower, lower - floor)
            square = (take(scale, movable) * jnp.exp(u)) ** 2
            root = jnp.sqrt(gap**2 + 4 * square)
            x = base + 2 * square / (root + gap)
            log_slope = jnp.log(2 * square / root)
            if capped.any():
                x, log_slope = _within(capped, u, base, jnp.where(capped, lower + width - base, 1.0), x, log_slope)
            self.values = put(self.values, at[movable], x)
            self.log_slope = put(self.log_slope, slots, log_slope)
        return take(self.values, at)

    def transform(self, variable: str, elements: np.ndarray, values: Array, log_derivative: Array) -> None:
        """Replace `elements`, which must be free, by a function of their present values that has this derivative."""
        at = self._names.index(variable) + elements
        slots = np.searchsorted(self._free, at)
        self.values = put(self.values, at, values)
        self.log_slope = put(self.log_slope, slots, take(self.log_slope, slots) + log_derivative)

    def standardise(self, position: int, mean: Array, sd: Array) -> None:
        """Make `u` the standard score of the log of one free, positive parameter, for this `mean` and `sd`."""
        at = np.array([position])
        log_value = mean + sd * self.coordinates(at)
        self.move(at, jnp.exp(log_value), log_value + jnp.log(sd))

    def positions(self, variable: str) -> np.ndarray:
        return np.flatnonzero(np.array(self._names) == variable)

    def is_unbounded(self, position: int) -> bool:
        """Whether the parameter at this position is free, and has no upper bound."""
        return position in self._free[~self._ranges.capped]

    def coordinates(self, positions: np.ndarray) -> Array:
        """The `u` of the free parameters at these positions."""
        return take(self._u, np.searchsorted(self._free, positions))

    def move(self, positions: np.ndarray, values: Array, log_slope: Array) -> None:
        """Set free parameters to a function of `u`. The log of its Jacobian is the sum of `log_slope`."""
        self.values = put(self.values, positions, values)
        self.log_slope = put(self.log_slope, np.searchsorted(self._free, positions), log_slope)

    def is_free(self, variable: str) -> bool:
        """Whether any of the variable is free and unbounded above."""
        return any(self._names[at] == variable for at in self._free[~self._ranges.capped])

    def rescale(self, elements: Mapping[str, np.ndarray], factor: Array) -> Array:
        """Multiply each row of `elements` by a `factor` that would not change if the whole row were scaled.

        Such a map has a unit Jacobian in the logs. A row is left alone unless all of it is free and unbounded above.
        Returns the factors that were used.
        """
        at = np.hstack([self._names.index(variable) + rows for variable, rows in elements.items()])
        movable = np.isin(at, self._free[~self._ranges.capped]).all(axis=1)
        if movable.any():
            slots = np.searchsorted(self._free, at[movable])
            by = take(factor, np.flatnonzero(movable))[:, None]
            self.values = put(self.values, at[movable], take(self.values, at[movable]) * by)
            self.log_slope = put(self.log_slope, slots, take(self.log_slope, slots) + jnp.log(by))
        return jnp.where(movable, factor, 1.0)


def _within(
    capped: np.ndarray, u: Array, lower: Array, width: Array, x: Array, log_slope: Array
) -> tuple[Array, Array]:
    """`x` and its log slope, with the `capped` ones on the logit scale instead."""
    slope = jnp.log(width) + log_sigmoid(u) + log_sigmoid(-u)
    return jnp.where(capped, lower + width * sigmoid(u), x), jnp.where(capped, slope, log_slope)
