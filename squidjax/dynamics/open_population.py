"""An open population that is depleted by its observed catches."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from squidjax.dynamics.arrays import accumulate, floats


@jax.jit
def depletion(
    N0: Float[ArrayLike, ""],
    catch: Float[Array, "step"],
    M: Float[ArrayLike, "#step"],
    *,
    pulses: Float[ArrayLike, "#step"] = 0.0,
    leaving: Float[ArrayLike, "#step"] = 0.0,
) -> tuple[Float[Array, "step"], Float[Array, "step"]]:
    """Numbers at the start of each step, and at its end. M is the total over a step.

    N[t+1] = (N[t] exp(-M) - C[t] exp(-M / 2)) (1 - leaving[t+1]) + pulses[t+1]. A negative pulse removes a number of
    animals, where `leaving` removes a share. Nothing is clipped: a stock too small for its catches goes negative.
    """
    catch = floats(catch)
    M, pulses, leaving = (floats(values, catch.shape) for values in (M, pulses, leaving))
    survival, removed = jnp.exp(-M), catch * jnp.exp(-M / 2)
    kept = (1 - leaving) * jnp.append(1.0, survival[:-1])
    added = pulses - (1 - leaving) * jnp.append(0.0, removed[:-1])
    N = accumulate(floats(N0), kept, added)[1:]
    return N, N * survival - removed


@jax.jit
def expected_catch(
    N: ArrayLike, effort: ArrayLike, q: ArrayLike, M: ArrayLike, alpha: ArrayLike = 1.0, beta: ArrayLike = 1.0
) -> Array:
    """q E^alpha N^beta exp(-M / 2), for positive effort and numbers at the start of the step."""
    return jnp.exp(alpha * jnp.log(effort) + beta * jnp.log(N) + M * -0.5) * q


@jax.jit
def fished_down(
    N0: Float[ArrayLike, ""],
    pressure: Float[Array, "step"],
    M: Float[Array, "step"],
    pulses: Float[Array, "step"],
    beta: ArrayLike = 1.0,
) -> tuple[Float[Array, "step"], Float[Array, "step"]]:
    """Numbers at the end of each step, and its catch, when effort sets the catch. `pressure` is q E^alpha.

    These are `depletion` and `expected_catch` run together, except that no step takes more than the whole stock.
    """

    def step(N: Array, row: tuple[Array, Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        pressure, M, pulse = row
        N = N + pulse
        share = jnp.minimum(1.0, pressure * jnp.where(N > 0, N, 1.0) ** (beta - 1))
        left = N * jnp.exp(-M) * (1 - share)
        return left, (left, N * jnp.exp(-M / 2) * share)

    return jax.lax.scan(step, floats(N0), (pressure, M, pulses))[1]
