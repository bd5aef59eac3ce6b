"""How observed catches scatter about expected ones."""

from typing import Any

import jax
import jax.numpy as jnp
import numpyro.distributions as dist
from jax import Array
from jax.scipy.special import log_ndtr

from squidjax.dynamics.runs import draw_runs, remembered
from squidjax.inference.kernel import Observed

ERRORS = ("lognormal", "normal", "student-t", "negative-binomial")
ZEROS = ("censor", "ignore")
CORRELATIONS = ("ar1", "none")


def _log_cdf_t4(x: Array) -> Array:
    """Of Student's t on 4 degrees of freedom, written so that the lower tail keeps its precision."""
    root = jnp.sqrt(4 + x**2)
    return 2 * jnp.log(4 / (root * (root - x))) + jnp.log((2 - x / root) / 4)


def _by_step(*arrays: Array) -> list[Array]:
    return [array.swapaxes(0, 1) for array in arrays]


class Errors(dist.Distribution):
    """Normal errors in catch, or normal or Student's t4 errors in its log, where a zero is any catch below `limit`.

    The arguments share a shape, and values are flat. With `decay` they run by season, step and fleet, the errors of
    each season and fleet are AR(1), and a value's log density is conditional on those before it.
    """

    support = dist.constraints.real
    pytree_data_fields = ("centre", "sigma", "seen", "limit", "decay")
    pytree_aux_fields = ("kind",)

    def __init__(
        self, kind: str, median: Array, sigma: Array, seen: Array, limit: Array | None, decay: Array | None
    ) -> None:
        self.kind, self.sigma, self.seen, self.limit, self.decay = kind, sigma, seen, limit, decay
        self.centre = median if kind == "normal" else jnp.log(median)
        super().__init__(batch_shape=(median.size,), validate_args=False)

    def _standard(self) -> dist.Distribution:
        return dist.StudentT(4.0, validate_args=False) if self.kind == "student-t" else dist.Normal(validate_args=False)

    def scaled(self, value: Array) -> tuple[Array, Array]:
        """The values on the scale of the errors, and which of them are not censored."""
        value = value.reshape(self.centre.shape)
        if self.limit is None:
            return value if self.kind == "normal" else jnp.log(value), jnp.ones(value.shape, dtype=bool)
        return jnp.log(jnp.where(value > 0, value, self.limit)), value > 0

    def memory(self, value: Array) -> tuple[Array, Array]:
        """As `remembered`, after `value`."""
        assert self.decay is not None
        scaled, known = self.scaled(value)
        return remembered(*_by_step(scaled - self.centre, self.seen, known, self.decay))

    def log_prob(self, value: Array) -> Array:
        (scaled, known), centre, sigma = self.scaled(value), self.centre, self.sigma
        if self.decay is not None:
            shift, correlation = self.memory(value)[1].transpose(1, 2, 0, 3)
            centre, sigma = centre + shift, sigma * jnp.sqrt(1 - (correlation * self.seen) ** 2)
        log_jacobian = 0.0 if self.kind == "normal" else -scaled
        return self.log_density(scaled - centre, sigma, known, log_jacobian).ravel()

    def log_density(self, error: Array, sigma: Array, known: Array | bool, log_jacobian: Array | float = 0.0) -> Array:
        """Of an error with scale `sigma` or, where it is not `known`, the log probability of one below that."""
        z = error / sigma
        density = self._standard().log_prob(z) - jnp.log(sigma) + log_jacobian
        if self.limit is None or known is True:
            return density
        return jnp.where(known, density, _log_cdf_t4(z) if self.kind == "student-t" else log_ndtr(z))

    def sample(self, key: jax.Array, sample_shape: Any = ()) -> Array:
        if sample_shape:
            return jax.vmap(lambda key: self.sample(key, sample_shape[1:]))(jax.random.split(key, sample_shape[0]))
        errors = self.sigma * self._standard().sample(key, self.centre.shape)
        floor = jnp.full(errors.shape, -jnp.inf) if self.limit is None else jnp.log(self.limit) - self.centre
        if self.decay is not None:
            rows = _by_step(errors, self.seen, floor, self.decay)
            errors = draw_runs(jnp.zeros((2, *rows[0].shape[1:])), *rows).swapaxes(0, 1)
        value = self.centre + errors
        return (value if self.kind == "normal" else jnp.where(errors < floor, 0.0, jnp.exp(value))).ravel()


def observe(
    errors: str,
    catch: Array,
    expected: Array,
    sigma: Array,
    mask: Array,
    limit: Array | None = None,
    decay: Array | None = None,
    mean: bool = False,
) -> Observed:
    """The arrays are flattened after broadcasting to the shape of `catch`.

    Lognormal errors have `expected` as their median or, with `mean`, as their mean. Log-t errors have no mean.
    """
    catch, expected, sigma = jnp.broadcast_arrays(jnp.where(mask, catch, 1.0), jnp.where(mask, expected, 1.0), sigma)
    if errors == "negative-binomial":
        distribution = dist.NegativeBinomial2(expected.ravel(), sigma.ravel() ** -2, validate_args=False)
    else:
        median = expected * jnp.exp(-(sigma**2) / 2) if mean and errors == "lognormal" else expected
        decay = None if decay is None else jnp.broadcast_to(decay, catch.shape)
        distribution = Errors(errors, median, sigma, mask, limit, decay)
    return Observed(distribution, catch.ravel(), expected.ravel(), mask.ravel())
