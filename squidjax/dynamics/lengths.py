"""A cohort in length classes that leaves the fishery as it matures (Murphy, Rodhouse and Nolan 1994)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Float

from squidjax.dynamics.arrays import floats
from squidjax.dynamics.catch import mean_survival


class LengthCohort(NamedTuple):
    """A cohort in numbers. Animals are counted in the length class that they had at the start of the step.

    Attributes:
        N: By step and class, those on the ground at the start of the step.
        catch: By step and class.
        spawners: By step and class, those that mature and leave.
        survivors: By class, those on the ground after the last step.
    """

    N: Array
    catch: Array
    spawners: Array
    survivors: Array


@jax.jit
def length_cohort(
    recruits: Float[Array, "class"],
    F: Float[Array, "step"],
    M: Float[ArrayLike, "#step"],
    maturation: Float[ArrayLike, "#step"],
    growth: ArrayLike,
) -> LengthCohort:
    """One sex of a cohort that grows, is fished, and leaves as it matures (Murphy, Rodhouse and Nolan 1994).

        Z = F + M + Mat
        catch = N (F / Z) (1 - exp(-Z)),  spawners = N (Mat / Z) (1 - exp(-Z))

    These are their eqs 7 to 9. The N exp(-Z) that remain grow at the end of the step. The last class also holds all
    larger animals.

    Args:
        recruits: Numbers at the start, by length class. The classes have equal widths.
        F: Fishing mortality, by step.
        M: Natural mortality over a step: one value, or one for each step.
        maturation: Mat, the rate of maturation over a step, as from `maturation_rate`.
        growth: The growth in one step, in classes. A fraction divides the animals between two classes, which widens
            the distribution.

    Returns:
        A `LengthCohort` of `N`, `catch` and `spawners` by step and class, and the `survivors` by class.

    Example:
        Half of the animals leave. Of the rest, three quarters grow by one class and a quarter by two.

        >>> import numpy as np
        >>> from squidjax.dynamics import length_cohort
        >>> recruits = np.array([800.0, 0.0, 0.0])
        >>> cohort = length_cohort(recruits, F=np.zeros(1), M=0.0, maturation=np.log(2), growth=1.25)
        >>> np.asarray(cohort.survivors).round(1).tolist()
        [0.0, 300.0, 100.0]
    """
    F = floats(F)
    M = floats(M, F.shape)
    maturation = floats(maturation, F.shape)
    Z = F + M + maturation

    classes = jnp.arange(len(recruits))
    whole_classes = jnp.floor(growth).astype(int)
    lower = jnp.minimum(classes + whole_classes, len(classes) - 1)
    upper = jnp.minimum(classes + whole_classes + 1, len(classes) - 1)

    def step(N: Array, survival: Array) -> tuple[Array, Array]:
        alive = N * survival
        upper_share = growth - whole_classes
        grown = jnp.zeros_like(N).at[lower].add(alive * (1 - upper_share))
        return grown.at[upper].add(alive * upper_share), N

    survivors, N = lax.scan(step, floats(recruits), jnp.exp(-Z))
    mean_N = N * mean_survival(Z)[:, None]
    return LengthCohort(N=N, catch=mean_N * F[:, None], spawners=mean_N * maturation[:, None], survivors=survivors)


def fishing_for_escapement(escapement: ArrayLike, effort: Float[Array, "step"]) -> Array:
    """F by step, in proportion to effort, that would leave this share of a stock that stayed all season (eq. 6)."""
    return -jnp.log(escapement) * effort / effort.sum()
