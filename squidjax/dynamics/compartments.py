"""Caddy's (1979) three compartments: waiting, on the ground and emigrated."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from squidjax.dynamics.arrays import accumulate, floats
from squidjax.dynamics.catch import mean_survival


class Migration(NamedTuple):
    """The three compartments at the start of each step and at the end of the last, and each step's catch."""

    waiting: Array
    on_ground: Array
    emigrated: Array
    catch: Array


def _passage(a: Array, z: Array) -> tuple[Array, Array]:
    """Per unit of inflow that decays at `a` into a pool that decays at `z`: the pool at the end, and its mean."""
    slow, fast = jnp.where(a < z, a, z), jnp.where(a < z, z, a)
    end = jnp.exp(-slow) * mean_survival(fast - slow)
    total, product = a + z, a * z
    series = 1 / 2 - total / 6 + (total**2 - product) / 24 - total * (total**2 - 2 * product) / 120
    # The guard lies well inside the switch, for the reason given in `mean_survival`.
    return end, jnp.where(fast < 1e-3, series, (mean_survival(slow) - end) / jnp.where(fast < 5e-4, 1.0, fast))


@jax.jit
def migration(
    waiting: Float[ArrayLike, ""],
    on_ground: Float[ArrayLike, ""],
    F: Float[Array, "step"],
    M: Float[ArrayLike, "#step"],
    immigration: Float[ArrayLike, "#step"],
    emigration: Float[ArrayLike, "#step"],
) -> Migration:
    """The exact solution, for rates that are constant within a step and given as totals over it.

    dW/dt = -(I + M) W;  dS/dt = I W - (F + M + epsilon) S;  dG/dt = epsilon S - M G;  dC/dt = F S.
    `immigration` is I, per animal waiting, and `emigration` is epsilon, per animal on the ground.
    """
    F = floats(F)
    M, inward, outward = (floats(rate, F.shape) for rate in (M, immigration, emigration))
    a, z = inward + M, F + M + outward
    W = floats(waiting) * jnp.exp(-jnp.append(0.0, jnp.cumsum(a)))
    inflow, (end, mean) = inward * W[:-1], _passage(a, z)
    S = accumulate(floats(on_ground), jnp.exp(-z), inflow * end)
    # M acts alike in every compartment, so emigrants can be counted without it and thinned afterwards.
    left = outward * (S[:-1] * mean_survival(F + outward) + inflow * _passage(inward, F + outward)[1])
    G = accumulate(jnp.zeros(()), jnp.exp(-M), left * jnp.exp(-M))
    return Migration(W, S, G, F * (S[:-1] * mean_survival(z) + inflow * mean))


@jax.jit
def maturation_rate(months: ArrayLike, p_max: ArrayLike = 1.0) -> Array:
    """Emigration per month, `months` after the midpoint of the curve of Murphy, Rodhouse and Nolan (1994).

    A share P = p_max / (1 + exp(-months)) matures in a month, which is a rate of -log(1 - P).
    """
    return jnp.logaddexp(0.0, months) - jnp.log1p((1 - floats(p_max)) * jnp.exp(jnp.minimum(months, 600)))


def apparent_rates(Z: Float[Array, "3"], M: ArrayLike, effort: Float[Array, "3"]) -> tuple[Array, Array]:
    """Caddy's I and epsilon, from the apparent Z and the mean effort of his three phases.

    Z1 = q f1 + M - I, Z2 = q f2 + M and Z3 = q f3 + M + epsilon. This I is per animal on the ground.
    """
    q = (Z[1] - M) / effort[1]
    return Z[1] - Z[0] + q * (effort[0] - effort[1]), Z[2] - Z[1] - q * (effort[2] - effort[1])
