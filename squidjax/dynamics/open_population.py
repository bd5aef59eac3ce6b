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
    """The numbers of a stock that is depleted by its observed catches, with arrivals and departures.

        N_end[t] = N[t] exp(-M[t]) - C[t] exp(-M[t] / 2)
        N[t] = N_end[t-1] (1 - leaving[t]) + pulses[t],  where N_end[-1] is N0

    The catch is taken at the middle of the step. Nothing is clipped, so a stock that is too small for its catches
    becomes negative.

    Args:
        N0: Numbers at the start, before any pulse or departure in the first step.
        catch: C, in numbers by step.
        M: Natural mortality over a step: one value, or one for each step.
        pulses: The numbers that arrive at the start of each step. A negative pulse removes animals.
        leaving: The share of the stock that leaves at the start of each step, before any pulse arrives.

    Returns:
        Two arrays by step: the numbers at its start (N), and at its end (N_end).

    Example:
        >>> import numpy as np
        >>> from squidjax.dynamics import depletion
        >>> start, end = depletion(1000.0, np.array([100.0, 200.0]), M=0.0, pulses=np.array([0.0, 50.0]))
        >>> start.tolist(), end.tolist()
        ([1000.0, 950.0], [900.0, 750.0])
    """
    catch = floats(catch)
    M = floats(M, catch.shape)
    pulses = floats(pulses, catch.shape)
    leaving = floats(leaving, catch.shape)
    survival = jnp.exp(-M)
    removed = catch * jnp.exp(-M / 2)
    kept = (1 - leaving) * jnp.append(1.0, survival[:-1])
    added = pulses - (1 - leaving) * jnp.append(0.0, removed[:-1])
    N = accumulate(floats(N0), kept, added)[1:]
    return N, N * survival - removed


@jax.jit
def expected_catch(
    N: ArrayLike, effort: ArrayLike, q: ArrayLike, M: ArrayLike, alpha: ArrayLike = 1.0, beta: ArrayLike = 1.0
) -> Array:
    """The catch that an effort is expected to take from a stock in one step.

        C = q E^alpha N^beta exp(-M / 2)

    Args:
        N: Numbers at the start of the step. They must be above 0.
        effort: E, which must be above 0.
        q: Catchability.
        M: Natural mortality over the step.
        alpha: The power of effort. Below 1, effort saturates.
        beta: The power of abundance. Below 1, CPUE is hyperstable.

    Returns:
        The catch in numbers. The arguments are broadcast together.

    Example:
        >>> from squidjax.dynamics import expected_catch
        >>> round(float(expected_catch(1000.0, effort=10.0, q=0.01, M=0.2)), 1)  # 100 exp(-0.1)
        90.5
    """
    return jnp.exp(alpha * jnp.log(effort) + beta * jnp.log(N) + M * -0.5) * q


@jax.jit
def fished_down(
    N0: Float[ArrayLike, ""],
    pressure: Float[Array, "step"],
    M: Float[Array, "step"],
    pulses: Float[Array, "step"],
    beta: ArrayLike = 1.0,
) -> tuple[Float[Array, "step"], Float[Array, "step"]]:
    """Project a stock whose catches are set by effort.

        share[t] = min(1, pressure[t] N[t]^(beta - 1))
        C[t] = share[t] N[t] exp(-M[t] / 2)
        N[t+1] = (1 - share[t]) N[t] exp(-M[t]) + pulses[t+1]

    These are `depletion` and `expected_catch` run together, except that no step takes more than the whole stock.

    Args:
        N0: Numbers at the start, before any pulse in the first step.
        pressure: By step, q E^alpha: the catchability times the power of effort, summed over any fleets.
        M: By step, natural mortality over the step.
        pulses: By step, the numbers that arrive at its start.
        beta: The power of abundance in the catch.

    Returns:
        Two arrays by step: the numbers at its end, and its catch.

    Example:
        >>> import numpy as np
        >>> from squidjax.dynamics import fished_down
        >>> left, catch = fished_down(1000.0, pressure=np.full(2, 0.1), M=np.zeros(2), pulses=np.zeros(2))
        >>> np.asarray(left).round(1).tolist(), np.asarray(catch).round(1).tolist()
        ([900.0, 810.0], [100.0, 90.0])
    """

    def step(before_pulse: Array, row: tuple[Array, Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        step_pressure, step_M, pulse = row
        N = before_pulse + pulse
        share = jnp.minimum(1.0, step_pressure * jnp.where(N > 0, N, 1.0) ** (beta - 1))
        left = N * jnp.exp(-step_M) * (1 - share)
        catch = N * jnp.exp(-step_M / 2) * share
        return left, (left, catch)

    _, by_step = jax.lax.scan(step, floats(N0), (pressure, M, pulses))
    return by_step
