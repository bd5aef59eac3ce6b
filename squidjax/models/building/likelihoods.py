"""How observed catches scatter about expected ones."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpyro.distributions as dist
from jax import Array
from jax.scipy.special import log_ndtr

from squidjax.dynamics.runs import draw_runs, remembered
from squidjax.inference.kernel import Observed

ERRORS = ("lognormal", "normal", "student-t", "negative-binomial")
LOG_ERRORS = ("lognormal", "student-t")  # those that apply to the log of the catch, and so cannot give zero
ZEROS = ("censor", "ignore")
STATE_SPACE = "state-space"
CORRELATIONS = (STATE_SPACE, "ar1", "none")
DEGREES_OF_FREEDOM = 4.0  # of Student's t; `density_t4` and `cdf_t4` hold for this value only


def mean_correction(sd_log: Array) -> Array:
    """What to subtract from a normal log error so that its exponential has a mean of 1."""
    return sd_log**2 / 2


def density_t4(x: Array) -> Array:
    """The density of Student's t on 4 degrees of freedom."""
    return 12 * jax.lax.rsqrt(4 + x**2) ** 5


def cdf_t4(x: Array) -> Array:
    """The CDF of Student's t on 4 degrees of freedom, written so that the lower tail keeps its precision."""
    root = jnp.sqrt(4 + x**2)
    return (4 / (root * (root - x))) ** 2 * (2 - x / root) / 4


def steps_first(*arrays: Array) -> list[Array]:
    """Arrays by season, step and fleet, rearranged for a scan over the steps."""
    return [array.swapaxes(0, 1) for array in arrays]


class OneStepAhead(NamedTuple):
    """The distribution of each error, given the errors before it. Both arrays are by season, step and fleet."""

    mean: Array
    scale: Array


class Errors(dist.Distribution):
    """Normal errors in catch, or normal or Student's t4 errors in its log.

    The arrays share a shape, and values are flat. With `decay` the arrays run by season, step and fleet, the errors of
    each season and fleet are AR(1), and the log density of a value is conditional on those before it.

    Attributes:
        kind: 'normal', 'lognormal' or 'student-t'.
        centre: The median, on the scale of the errors.
        sigma: The scale of the errors.
        seen: Which entries are observations.
        limit: A zero is read as a catch below this limit (it is censored). None if there are no such zeros.
        decay: The correlation from each step to the next. None for independent errors.
    """

    support = dist.constraints.real
    pytree_data_fields = ("centre", "sigma", "seen", "limit", "decay")
    pytree_aux_fields = ("kind",)

    def __init__(
        self, kind: str, median: Array, sigma: Array, seen: Array, limit: Array | None, decay: Array | None
    ) -> None:
        self.kind = kind
        self.centre = median if kind == "normal" else jnp.log(median)
        self.sigma = sigma
        self.seen = seen
        self.limit = limit
        self.decay = decay
        super().__init__(batch_shape=(median.size,), validate_args=False)

    def _standard(self) -> dist.Distribution:
        if self.kind == "student-t":
            return dist.StudentT(DEGREES_OF_FREEDOM, validate_args=False)
        return dist.Normal(validate_args=False)

    def scaled(self, value: Array) -> tuple[Array, Array]:
        """The values on the scale of the errors, and which of them are not censored."""
        value = value.reshape(self.centre.shape)
        if self.limit is not None:
            return jnp.log(jnp.where(value > 0, value, self.limit)), value > 0
        scaled = value if self.kind == "normal" else jnp.log(value)
        return scaled, jnp.ones(value.shape, dtype=bool)

    def censoring_threshold(self) -> Array:
        """The error below which a catch is recorded as zero."""
        if self.limit is None:
            return jnp.full(self.centre.shape, -jnp.inf)
        return jnp.log(self.limit) - self.centre

    def memory(self, value: Array) -> tuple[Array, Array]:
        """The state of the AR(1) errors after the last step, and at each step. See `dynamics.runs.remembered`."""
        assert self.decay is not None
        scaled, uncensored = self.scaled(value)
        return remembered(*steps_first(scaled - self.centre, self.seen, uncensored, self.decay))

    def one_step_ahead(self, value: Array) -> OneStepAhead:
        _, at_each_step = self.memory(value)
        mean, correlation = at_each_step.transpose(1, 2, 0, 3)
        return OneStepAhead(mean, self.sigma * jnp.sqrt(1 - (correlation * self.seen) ** 2))

    def log_prob(self, value: Array) -> Array:
        scaled, uncensored = self.scaled(value)
        centre = self.centre
        sigma = self.sigma
        if self.decay is not None:
            predicted = self.one_step_ahead(value)
            centre = centre + predicted.mean
            sigma = predicted.scale
        log_jacobian = 0.0 if self.kind == "normal" else -scaled
        return self.log_density(scaled - centre, sigma, uncensored, log_jacobian).ravel()

    def log_density(
        self, error: Array, sigma: Array, uncensored: Array | bool, log_jacobian: Array | float = 0.0
    ) -> Array:
        """The log density of an error with scale `sigma`. Where it is censored, the log probability of a lower one."""
        z = error / sigma
        density = self._standard().log_prob(z) - jnp.log(sigma) + log_jacobian
        if self.limit is None or uncensored is True:
            return density
        log_cdf = jnp.log(cdf_t4(z)) if self.kind == "student-t" else log_ndtr(z)
        return jnp.where(uncensored, density, log_cdf)

    def _draw_errors(self, key: jax.Array, threshold: Array) -> Array:
        errors = self.sigma * self._standard().sample(key, self.centre.shape)
        if self.decay is None:
            return errors
        seasons, _, fleets = errors.shape
        no_memory = jnp.zeros((2, seasons, fleets))
        return draw_runs(no_memory, *steps_first(errors, self.seen, threshold, self.decay)).swapaxes(0, 1)

    def sample(self, key: jax.Array, sample_shape: Any = ()) -> Array:
        if sample_shape:
            keys = jax.random.split(key, sample_shape[0])
            return jax.vmap(lambda one_key: self.sample(one_key, sample_shape[1:]))(keys)
        threshold = self.censoring_threshold()
        errors = self._draw_errors(key, threshold)
        scaled = self.centre + errors
        if self.kind == "normal":
            return scaled.ravel()
        return jnp.where(errors < threshold, 0.0, jnp.exp(scaled)).ravel()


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
    """Observations with one of the `ERRORS`. The arrays are broadcast to the shape of `catch`, and then flattened.

    Lognormal errors have `expected` as their median or, with `mean`, as their mean. Log-t errors have no mean.
    `Errors` explains `limit` and `decay`.
    """
    catch = jnp.where(mask, catch, 1.0)
    expected = jnp.where(mask, expected, 1.0)
    catch, expected, sigma = jnp.broadcast_arrays(catch, expected, sigma)
    if errors == "negative-binomial":
        distribution = dist.NegativeBinomial2(expected.ravel(), sigma.ravel() ** -2, validate_args=False)
    else:
        median = expected
        if mean and errors == "lognormal":
            median = expected * jnp.exp(-mean_correction(sigma))
        if decay is not None:
            decay = jnp.broadcast_to(decay, catch.shape)
        distribution = Errors(errors, median, sigma, mask, limit, decay)
    return Observed(distribution, catch.ravel(), expected.ravel(), mask.ravel())
