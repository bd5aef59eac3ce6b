"""How observed catches scatter about expected ones."""

from typing import Any

import jax
import jax.numpy as jnp
import numpyro.distributions as dist
from jax import Array
from jax.scipy.special import log_ndtr

from squidjax.inference.model import Observed

ERRORS = ("lognormal", "normal", "student-t", "negative-binomial")
ZEROS = ("censor", "ignore")


def _log_cdf_t4(x: Array) -> Array:
    """Of Student's t on 4 degrees of freedom, written so that the lower tail keeps its precision."""
    root = jnp.sqrt(4 + x**2)
    return 2 * jnp.log(4 / (root * (root - x))) + jnp.log((2 - x / root) / 4)


class LogErrors(dist.Distribution):
    """Normal or, if `heavy`, Student's t4 errors in log catch. A zero stands for any catch below `limit`."""

    support = dist.constraints.nonnegative
    pytree_data_fields = ("log_median", "sigma", "limit")
    pytree_aux_fields = ("heavy",)

    def __init__(self, median: Array, sigma: Array, limit: Array | None, heavy: bool) -> None:
        self.log_median, self.sigma, self.limit, self.heavy = jnp.log(median), sigma, limit, heavy
        super().__init__(batch_shape=median.shape, validate_args=False)

    def _standard(self) -> dist.Distribution:
        return dist.StudentT(4.0, validate_args=False) if self.heavy else dist.Normal(validate_args=False)

    def log_prob(self, value: Array) -> Array:
        log_value = jnp.log(value if self.limit is None else jnp.where(value > 0, value, self.limit))
        z = (log_value - self.log_median) / self.sigma
        density = self._standard().log_prob(z) - jnp.log(self.sigma) - log_value
        if self.limit is None:
            return density
        return jnp.where(value > 0, density, _log_cdf_t4(z) if self.heavy else log_ndtr(z))

    def sample(self, key: jax.Array, sample_shape: Any = ()) -> Array:
        value = jnp.exp(self.log_median + self.sigma * self._standard().sample(key, (*sample_shape, *self.batch_shape)))
        return value if self.limit is None else jnp.where(value < self.limit, 0.0, value)


def observe(
    errors: str, catch: Array, expected: Array, sigma: Array, mask: Array, limit: Array | None, mean: bool = False
) -> Observed:
    """The arrays are flattened after broadcasting to the shape of `catch`.

    Lognormal errors have `expected` as their median or, with `mean`, as their mean. Log-t errors have no mean.
    """
    catch, expected, sigma, mask = (
        a.ravel()
        for a in jnp.broadcast_arrays(jnp.where(mask, catch, 1.0), jnp.where(mask, expected, 1.0), sigma, mask)
    )
    if errors == "normal":
        distribution = dist.Normal(expected, sigma, validate_args=False)
    elif errors == "negative-binomial":
        distribution = dist.NegativeBinomial2(expected, sigma**-2, validate_args=False)
    else:
        median = expected * jnp.exp(-(sigma**2) / 2) if mean and errors == "lognormal" else expected
        distribution = LogErrors(median, sigma, None if limit is None else limit.ravel(), errors == "student-t")
    return Observed(distribution, catch, expected, mask)
