"""The sampler's coordinates for rates of which the data show only the sum."""

from collections.abc import Mapping
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from squidjax.inference.reparameterise import Placer
from squidjax.models.fishery.sharing import Declarations


class Rate(NamedTuple):
    """A rate, and the exposure (time or effort) that it acts over. Their product is its part in a season's decline."""

    value: Float[Array, "season column"]
    exposure: Float[Array, "season column"]


def place_rates(placer: Placer, declared: Declarations, rates: Mapping[str, Rate]) -> dict[str, Array]:
    """Place the `rates`, which are keyed by their parameters, and return their new values.

    CPUE shows only the sum of their parts in the decline, which bends the posterior of their logs into an L. So the
    sampler's coordinates are the logs of the sum and of a ratio: first for the first two rates, then for those and the
    next. A rate that is fixed, or that several seasons share, is left as it is.
    """
    values = {name: rate.value for name, rate in rates.items()}
    variables = {}
    for name in rates:
        variable = declared.variable_by_season(name)
        if variable is not None and placer.is_free(variable):
            variables[name] = variable

    for count in range(2, len(variables) + 1):
        group = list(variables)[:count]
        declines = [jnp.sum(values[name] * rates[name].exposure, axis=1) for name in group]
        by_the_others = sum(declines[:-1])
        by_the_others = jnp.where(by_the_others > 0, by_the_others, 1.0)
        by_the_last = jnp.where(declines[-1] > 0, declines[-1], by_the_others)
        geometric_over_arithmetic_mean = 2 * jnp.sqrt(by_the_others * by_the_last) / (by_the_others + by_the_last)
        elements = {variables[name]: np.arange(values[name].size).reshape(values[name].shape) for name in group}
        factor = placer.rescale(elements, geometric_over_arithmetic_mean)
        for name in group:
            values[name] = values[name] * factor[:, None]
    return values
