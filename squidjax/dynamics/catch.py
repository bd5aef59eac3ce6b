"""The catch equation of one step, forwards and backwards. Rates here are totals over the step."""

import math
from functools import partial

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

_SERIES = [(-1) ** k / math.factorial(k + 1) for k in range(8)]  # the Taylor series of (1 - exp(-Z)) / Z
_SERIES_BELOW = 0.03
_NEWTON_STEPS = 4


@jax.jit
def mean_survival(Z: Float[ArrayLike, "*shape"]) -> Float[Array, "*shape"]:
    """The mean number alive during a step, for each animal that is alive at its start.

        (1 - exp(-Z)) / Z

    The value and its gradient are smooth through Z = 0, where the value is 1.

    Args:
        Z: Total mortality over the step. It may be zero or negative.

    Returns:
        An array of the shape of `Z`.

    Example:
        >>> from squidjax.dynamics import mean_survival
        >>> float(mean_survival(0.0)), round(float(mean_survival(1.0)), 4)
        (1.0, 0.6321)
    """
    # XLA may compute Z twice with different rounding, and so disagree with itself about which side of the switch Z is
    # on. Each form is therefore kept valid for some way beyond the switch.
    size = jnp.abs(Z)
    small_Z = jnp.where(size < 2 * _SERIES_BELOW, Z, 0.0)
    large_Z = jnp.where(size < _SERIES_BELOW / 2, 1.0, Z)
    series = jnp.zeros_like(small_Z)
    for coefficient in reversed(_SERIES):
        series = series * small_Z + coefficient
    return jnp.where(size < _SERIES_BELOW, series, -jnp.expm1(-large_Z) / large_Z)


def exposure(F: ArrayLike, M: ArrayLike, exact: bool) -> Array:
    """The catch for each animal at the start of the step, per unit of F: Baranov's if `exact`, and else Pope's."""
    if exact:
        return mean_survival(F + M)
    return jnp.exp(M * -0.5) * mean_survival(F)


@jax.jit
def baranov_catch(N: ArrayLike, F: ArrayLike, M: ArrayLike) -> Array:
    """The catch in numbers when fishing and natural mortality act together throughout a step (Baranov 1918).

        C = N F (1 - exp(-Z)) / Z,  where Z = F + M

    Args:
        N: Numbers at the start of the step.
        F: Fishing mortality over the step.
        M: Natural mortality over the step.

    Returns:
        The catch, in the unit of `N`. The arguments are broadcast together.

    Example:
        >>> from squidjax.dynamics import baranov_catch
        >>> round(float(baranov_catch(1000.0, F=0.8, M=0.2)), 1)
        505.7
    """
    return exposure(F, M, exact=True) * F * N


def survivors_times_rate(F: Array, catch: Array, M: Array, exact: bool) -> Array:
    """F times the survivors that `catch` implies. Unlike the survivors themselves, this is finite at F = 0."""
    return catch * jnp.exp(-F - M) / exposure(F, M, exact)


def fishing_rate(ratio: Float[Array, "*cell group"], M: Float[Array, "*cell group"], exact: bool) -> Array:
    """The F that is shared by groups whose survivors are counted together.

    `ratio` is each group's catch divided by the survivors of all the groups. The equation is Baranov's if `exact`,
    and else Pope's.
    """
    if exact:
        return _baranov_rate(ratio, M)
    return jnp.log1p(jnp.sum(ratio * jnp.exp(-M / 2), axis=-1))


def _implied_rate(F: Array, ratio: Array, M: Array) -> Array:
    """Baranov's equation, rearranged so that its solution is the F at which this function returns F."""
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

    start = jnp.log1p(_implied_rate(jnp.zeros(fished.shape), ratio, M))
    F = jax.lax.fori_loop(0, _NEWTON_STEPS, newton, start)
    return jnp.where(fished, F, 0.0)


@_baranov_rate.defjvp
def _baranov_rate_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    """The derivative of the root, by the implicit function theorem."""
    F = _baranov_rate(*primals)
    _, slope = _implied_rate_and_slope(F, *primals)
    _, shift = jax.jvp(partial(_implied_rate, F), primals, tangents)
    return F, shift / (1 - slope)
