"""A short-lived stock through its generations, each recruited from the spawners of the one before."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Float

from squidjax.dynamics.arrays import floats
from squidjax.dynamics.catch import mean_survival
from squidjax.dynamics.recruitment import BEVERTON_HOLT, LifeCycle, annual_life, log_recruits

_NEWTON_STEPS = 7
_FEWEST_SPAWNERS = 1e-200


class Generations(NamedTuple):
    """Each is by year."""

    recruits: Array
    F: Array
    spawners: Array
    yield_: Array


def rate_for_share(share: Array, M: ArrayLike) -> Array:
    """The F at which Baranov's equation takes this share of the animals. The share should be at most 0.95."""
    F = -jnp.log1p(-share)
    for _ in range(_NEWTON_STEPS):
        taken, slope = jax.jvp(lambda rate: rate * mean_survival(rate + M), (F,), (jnp.ones_like(F),))
        F = F + (share - taken) / slope
    return F


def run_generations(
    curve: str,
    log_a: Float[Array, "year *stock"],
    log_b: ArrayLike,
    life: LifeCycle,
    spawners: Array,
    rule: Callable[[Array, Array], Array],
    settings: Float[Array, "year ..."],
) -> Generations:
    """From the `spawners` of the year before. `log_a` includes each year's deviation in recruitment.

    The `rule` gives F from the spawners that no fishing would leave, and from that year's row of `settings`.
    """

    def year(parents: Array, row: tuple[Array, Array]) -> tuple[Array, Generations]:
        own_log_a, setting = row
        recruits = jnp.exp(log_recruits(curve, own_log_a, log_b, jnp.log(parents + _FEWEST_SPAWNERS)))
        unfished = life.unfished(parents, recruits)
        F = rule(unfished, setting)
        survivors = unfished * jnp.exp(-F)
        return survivors, Generations(recruits, F, survivors, life.yield_(unfished, F))

    return lax.scan(year, spawners, (log_a, settings))[1]


@partial(jax.jit, static_argnames="curve")
def generations(
    spawners: ArrayLike,
    F: Float[Array, "year"],
    M: ArrayLike,
    a: ArrayLike,
    b: ArrayLike,
    deviations: Float[ArrayLike, "#year"] = 0.0,
    curve: str = BEVERTON_HOLT,
) -> Generations:
    """An annual species whose recruits R come from the spawners S of the year before.

        R[y] = curve(S[y-1]) exp(deviation[y]),   S[y] = R[y] exp(-F[y] - M)

        "beverton-holt"   a S / (1 + b S)                  as in Sissenwine and Tibbetts (1976)
        "ricker"          a S exp(-b S)
        "hockey-stick"    a S / (1 + (b S)^10)^(1/10)      a min(S, 1 / b), with a rounded corner

    Args:
        spawners: Those of the year before the first.
        F: Fishing mortality, by year.
        M: Natural mortality from recruitment to spawning.
        a: The recruits per spawner in a very small stock.
        b: The density dependence, per spawner.
        deviations: The process error in log recruitment: one value, or one for each year.
        curve: One of the three names above.

    Returns:
        `Generations` of `recruits`, `F`, `spawners` and `yield_`, which is Baranov's catch in numbers.

    Example:
        With no fishing, the spawners settle at (a exp(-M) - 1) / b.

        >>> import numpy as np
        >>> from squidjax.dynamics import generations
        >>> run = generations(100.0, F=np.zeros(40), M=np.log(2), a=8.0, b=0.01)
        >>> round(float(run.spawners[-1]), 3)
        300.0
    """
    F = floats(F)
    log_a = jnp.log(a) + floats(deviations, F.shape)
    return run_generations(curve, log_a, jnp.log(b), annual_life(M), floats(spawners), lambda _, rate: rate, F)
