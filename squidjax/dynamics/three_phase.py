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

_KNOT_ROUNDING = 0.0005  # kg; the published knots are rounded to the gram
_LAST_WAITING_SHARE = 1e-4


@jax.jit
def von_bertalanffy(age: ArrayLike, W_inf: ArrayLike, K: ArrayLike, b: ArrayLike) -> Array:
    """Weight at age on a von Bertalanffy curve, as in Caddy (1979).

        W = W_inf (1 - exp(-K age))^b

    Args:
        age: The time since the weight was zero. It must be above 0.
        W_inf: The asymptotic weight.
        K: The growth coefficient, per unit of `age`.
        b: The exponent of weight on length.

    Returns:
        Weight, in the unit of `W_inf`. The arguments are broadcast together.

    Example:
        Caddy's Illex weigh 148 g after nine periods of two weeks.

        >>> from squidjax.dynamics import von_bertalanffy
        >>> round(float(von_bertalanffy(9.0, W_inf=300.0, K=0.164, b=2.72)))
        148
    """
    return (-jnp.expm1(-floats(K) * age)) ** b * W_inf


def retention(
    weight: Array, knots: Float[Array, "knot"], retained: Float[Array, "knot"], as_published: bool = False
) -> Array:
    """The share that a mesh retains, by linear interpolation between `knots` of weight.

    The published program inverts the slope, which makes the curve nearly a staircase. It also counts a weight that is
    within 0.5 g of a knot (in kg) as below that knot.
    """
    if not as_published:
        return jnp.interp(weight, knots, retained, left=0.0)
    knots_below = jnp.sum(weight[:, None] > knots[None] + _KNOT_ROUNDING, axis=1)
    segment = jnp.clip(knots_below - 1, 0, len(knots) - 2)
    between = retained[segment] + (weight - knots[segment]) * jnp.diff(knots)[segment] / jnp.diff(retained)[segment]
    from_first_knot = jnp.where(knots_below == len(knots), retained[-1], between)
    return jnp.where(knots_below == 0, 0.0, from_first_knot)


@jax.jit
def migration_as_published(
    waiting: ArrayLike,
    F: Float[Array, "step"],
    M: ArrayLike,
    immigration: ArrayLike,
    emigration: ArrayLike,
    floor: ArrayLike = 0.0,
) -> Migration:
    """The program that made Caddy's tables, with its errors.

    Arrivals come at the middle of a step. Emigrants are counted as if there were no fishing, so some animals are both
    caught and emigrated. Immigration ends when 1 in 10,000 is still waiting. Once emigration has begun, fishing ends
    when `floor` animals or fewer are on the ground.
    """
    rates = jnp.stack([floats(rate, F.shape) for rate in (F, M, immigration, emigration)], axis=1)

    def step(pools: Array, row: Array) -> tuple[Array, tuple[Array, Array]]:
        outside, on_ground, emigrated = pools
        fishing, natural, inward, outward = row
        inward = inward * (_LAST_WAITING_SHARE * waiting < outside)
        fishing = fishing * ((outward == 0) | (floor < on_ground))
        arrivals = -outside * jnp.expm1(-inward)
        Z = fishing + natural
        mean_residents = on_ground * mean_survival(Z + outward)
        mean_arrivals = arrivals * jnp.exp(-natural / 2) * mean_survival(Z / 2) / 2
        catch = fishing * (mean_residents + mean_arrivals)
        following = jnp.stack(
            [
                outside * jnp.exp(-inward - natural),
                on_ground * jnp.exp(-Z - outward) + arrivals * jnp.exp(-natural - fishing / 2),
                (emigrated - on_ground * jnp.expm1(-outward)) * jnp.exp(-natural),
            ]
        )
        return following, (following, catch)

    first = jnp.array([1.0, 0.0, 0.0]) * waiting
    _, by_step = lax.scan(step, first, rates)
    later, catch = by_step
    outside, on_ground, emigrated = jnp.vstack([first, later]).T
    return Migration(waiting=outside, on_ground=on_ground, emigrated=emigrated, catch=catch)
