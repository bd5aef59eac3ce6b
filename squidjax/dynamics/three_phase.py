"""Caddy's (1979) yield simulation: growth, mesh selection, and the program that made his tables.

The correct dynamics are `compartments.migration`.
"""

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Float

from squidjax.dynamics.arrays import floats
from squidjax.dynamics.catch import mean_survival
from squidjax.dynamics.compartments import Migration


@jax.jit
def von_bertalanffy(age: ArrayLike, W_inf: ArrayLike, K: ArrayLike, b: ArrayLike) -> Array:
    """Weight at a positive age: W_inf (1 - exp(-K age))^b."""
    return (-jnp.expm1(-floats(K) * age)) ** b * W_inf


def retention(
    weight: Array, knots: Float[Array, "knot"], retained: Float[Array, "knot"], as_published: bool = False
) -> Array:
    """The share that a mesh keeps, linear between `knots` of weight.

    As published, the slope is upside down, which nearly makes a staircase, and a weight within 0.5 g of a knot (in kg)
    counts as below it.
    """
    if not as_published:
        return jnp.interp(weight, knots, retained, left=0.0)
    above = jnp.sum(weight[:, None] > knots[None] + 0.0005, axis=1)
    j = jnp.clip(above - 1, 0, len(knots) - 2)
    between = retained[j] + (weight - knots[j]) * jnp.diff(knots)[j] / jnp.diff(retained)[j]
    return jnp.where(above == 0, 0.0, jnp.where(above == len(knots), retained[-1], between))


@jax.jit
def migration_as_published(
    waiting: ArrayLike,
    F: Float[Array, "step"],
    M: ArrayLike,
    immigration: ArrayLike,
    emigration: ArrayLike,
    floor: ArrayLike = 0.0,
) -> Migration:
    """Arrivals come at mid-step, and emigrants are counted as if unfished, so some are both caught and emigrated.

    Immigration ends when 1 in 10,000 is still waiting. Once emigration has begun, so does fishing at `floor` animals.
    """
    rates = jnp.stack([floats(rate, F.shape) for rate in (F, M, immigration, emigration)], axis=1)

    def step(pools: Array, row: Array) -> tuple[Array, tuple[Array, Array]]:
        (A, S, G), (f, m, i, e) = pools, row
        i, f = i * (1e-4 * waiting < A), f * ((e == 0) | (floor < S))
        a, z = -A * jnp.expm1(-i), f + m
        catch = f * (S * mean_survival(z + e) + a * jnp.exp(-m / 2) * mean_survival(z / 2) / 2)
        pools = jnp.stack(
            [A * jnp.exp(-i - m), S * jnp.exp(-z - e) + a * jnp.exp(-m - f / 2), (G - S * jnp.expm1(-e)) * jnp.exp(-m)]
        )
        return pools, (pools, catch)

    first = jnp.array([1.0, 0.0, 0.0]) * waiting
    pools, catch = lax.scan(step, first, rates)[1]
    return Migration(*jnp.vstack([first, pools]).T, catch)  # type: ignore[call-arg]
