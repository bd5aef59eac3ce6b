"""The catch equation of one step, forwards and backwards. Rates here are totals over the step."""

import math
from functools import partial

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

_SERIES = [(-1) ** k / math.factorial(k + 1) for k in range(8)]
_NEWTON_STEPS = 4


@jax.jit
def mean_survival(Z: Float[ArrayLike, "*shape"]) -> Float[Array, "*shape"]:
    """(1 - exp(-Z)) / Z: mean numbers during a step, per animal at its start. Smooth through Z = 0."""
    # Both forms hold on either side of the switch. XLA may compute Z twice with different rounding, and so disagree
    # with itself about which side it is on.
    size = jnp.abs(Z)
    near, far = jnp.where(size < 0.06, Z, 0.0), jnp.where(size < 0.015, 1.0, Z)
    series = jnp.zeros_like(near)
    for coefficient in reversed(_SERIES):
        series = series * near + coefficient
    return jnp.where(size < 0.03, series, -jnp.expm1(-far) / far)


def exposure(F: ArrayLike, M: ArrayLike, exact: bool) -> Array:
    """Catch per animal at the start of the step, per unit of F: Baranov's if `exact`, else Pope's."""
    return mean_survival(F + M) if exact else jnp.exp(M * -0.5) * mean_survival(F)


@jax.jit
def baranov_catch(N: ArrayLike, F: ArrayLike, M: ArrayLike) -> Array:
    """C = N F (1 - exp(-Z)) / Z, with Z = F + M and N at the start of the step."""
    return exposure(F, M, exact=True) * F * N


def survivors_times_rate(F: Array, catch: Array, M: Array, exact: bool) -> Array:
    """F times the survivors that `catch` implies. Unlike the survivors themselves, this is finite at F = 0."""
    return catch * jnp.exp(-F - M) / exposure(F, M, exact)


def fishing_rate(ratio: Float[Array, "*cell group"], M: Float[Array, "*cell group"], exact: bool) -> Array:
    """The F shared by groups whose survivors are counted together; `ratio` is each one's catch per survivor."""
    return _baranov_rate(ratio, M) if exact else jnp.log1p(jnp.sum(ratio * jnp.exp(-M / 2), axis=-1))


def _implied_rate(F: Array, ratio: Array, M: Array) -> Array:
    return jnp.sum(survivors_times_rate(F[..., None], ratio, M, exact=True), axis=-1)


def _implied_rate_and_slope(F: Array, ratio: Array, M: Array) -> tuple[Array, Array]:
    return jax.jvp(partial(_implied_rate, ratio=ratio, M=M), (F,), (jnp.ones_like(F),))


@jax.custom_jvp
def _baranov_rate(ratio: Array, M: Array) -> Array:
    """The root of F = _implied_rate(F), by Newton's method on log F, in which the equation is convex.

    The start is exact as F or M goes to 0, so a fixed number of steps reaches rounding error for F and M up to 30.
    """
    fished = jnp.sum(ratio, axis=-1) != 0
    ratio = jnp.where(fished[..., None], ratio, 1.0)

    def newton(_: int, F: Array) -> Array:
        implied, slope = _implied_rate_and_slope(F, ratio, M)
        return F * (implied / F) ** (implied / (implied - F * slope))

    F = jax.lax.fori_loop(0, _NEWTON_STEPS, newton, jnp.log1p(_implied_rate(jnp.zeros(fished.shape), ratio, M)))
    return jnp.where(fished, F, 0.0)


@_baranov_rate.defjvp
def _baranov_rate_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    F = _baranov_rate(*primals)
    _, slope = _implied_rate_and_slope(F, *primals)
    _, shift = jax.jvp(partial(_implied_rate, F), primals, tangents)
    return F, shift / (1 - slope)
