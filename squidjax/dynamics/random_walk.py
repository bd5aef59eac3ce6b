"""A random walk that is seen through normal errors, as a function of standard scores (Carter and Kohn 1994)."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

ByYear = Float[Array, "year series"]


class FilteredWalk(NamedTuple):
    """Given the observations so far, each value has this `precision`, and the mean `weighted / precision`."""

    weighted: ByYear
    precision: ByYear
    step_sd: Array

    def backward(self, last: Float[Array, "series"], scores: ByYear) -> tuple[ByYear, ByYear]:
        """The values before the `last`, at these scores given the later values, and their conditional SDs."""
        variance = 1 / (self.precision[:-1] + self.step_sd**-2)
        added = variance * self.weighted[:-1] + jnp.sqrt(variance) * scores

        def step(following: Array, row: Array) -> tuple[Array, Array]:
            value = row[0] * following + row[1]
            return value, value

        _, values = lax.scan(step, last, jnp.stack([variance / self.step_sd**2, added], axis=1), reverse=True)
        return values, jnp.sqrt(variance)

    def smoothed(self) -> ByYear:
        """The mean of each value, given all the observations."""
        last = self.weighted[-1] / self.precision[-1]
        earlier, _ = self.backward(last, jnp.zeros_like(self.weighted[:-1]))
        return jnp.vstack([earlier, last])


def filter_walk(weighted: ByYear, precision: ByYear, step_sd: Array) -> FilteredWalk:
    """`weighted` is each observation times its `precision`. The first value has a flat prior."""

    def step(before: Array, row: Array) -> tuple[Array, Array]:
        after = before / (1 + step_sd**2 * before[1]) + row
        return after, after

    rows = jnp.stack([weighted, precision], axis=1)
    _, found = lax.scan(step, jnp.zeros(rows.shape[1:]), rows)
    return FilteredWalk(found[:, 0], found[:, 1], step_sd)
