"""Errors in the log of the catch that are the sum of availability, which wanders, and independent noise."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.stats import norm

from squidjax.dynamics.availability import Filter, State
from squidjax.models.building.likelihoods import (
    DEGREES_OF_FREEDOM,
    Errors,
    OneStepAhead,
    cdf_t4,
    density_t4,
    steps_first,
)

# A bad step, such as a day of storm, has a catch far below what was predicted. Real CPUE has no such high days.
_BAD_STEP_PROBABILITY = 0.01
_BAD_STEP_MEAN = -1.5  # of its error in the log
_BAD_STEP_SD = 1.0


def _seasons_first(state: State) -> State:
    return State(state.mean.swapaxes(0, 1), state.variance.swapaxes(0, 1))


class StateSpaceErrors(Errors):
    """Each error is normal, or Student's t, about what the filter predicts from the errors before it.

    `sigma` is the scale of the noise, `decay` the correlation of availability from each step to the next, and
    `availability_sd` its SD. Each season and fleet has its own series. The filter sees a censored zero as its limit.
    Student's t is mixed with a small probability of a bad step. `sigma` may differ between steps only if `by_step`.
    """

    pytree_data_fields = ("availability_sd",)  # type: ignore[assignment]  # NumPyro adds those of the base class
    pytree_aux_fields = ("by_step",)

    def __init__(
        self,
        kind: str,
        median: Array,
        sigma: Array,
        seen: Array,
        limit: Array | None,
        *,
        decay: Array,
        availability_sd: Array,
        by_step: bool = False,
    ) -> None:
        self.by_step = by_step
        self.availability_sd = availability_sd
        super().__init__(kind, median, sigma, seen, limit, decay)

    def _steady_filter(self, sigma: Array) -> Filter:
        state_variance = jnp.broadcast_to(self.availability_sd**2, sigma.shape)
        return Filter(state_variance, sigma**2, DEGREES_OF_FREEDOM if self.kind == "student-t" else None)

    def _filter(self) -> Filter:
        steady = self._steady_filter(self.sigma[:, 0])
        return steady._replace(noise_variance=self.sigma.swapaxes(0, 1) ** 2) if self.by_step else steady

    def _errors(self, value: Array) -> Array:
        scaled, _ = self.scaled(value)
        return scaled - self.centre

    def _series(self, value: Array) -> list[Array]:
        assert self.decay is not None
        return steps_first(self._errors(value), self.seen, self.decay)

    def _about(self, state: State) -> OneStepAhead:
        return OneStepAhead(state.mean, jnp.sqrt(state.variance + self.sigma**2))

    def log_density(
        self, error: Array, sigma: Array, uncensored: Array | bool, log_jacobian: Array | float = 0.0
    ) -> Array:
        if self.kind != "student-t":
            return super().log_density(error, sigma, uncensored, log_jacobian)
        # The tails of t are too heavy to underflow, so the two are mixed before the one logarithm is taken.
        if_usual = density_t4(error / sigma) / sigma
        if_bad = norm.pdf(error, _BAD_STEP_MEAN, _BAD_STEP_SD)
        if self.limit is not None:
            if_usual = jnp.where(uncensored, if_usual, cdf_t4(error / sigma))
            if_bad = jnp.where(uncensored, if_bad, norm.cdf(error, _BAD_STEP_MEAN, _BAD_STEP_SD))
            log_jacobian = jnp.where(uncensored, log_jacobian, 0.0)
        return jnp.log((1 - _BAD_STEP_PROBABILITY) * if_usual + _BAD_STEP_PROBABILITY * if_bad) + log_jacobian

    def one_step_ahead(self, value: Array) -> OneStepAhead:
        _, at_each_step = self._filter().predicted(*self._series(value))
        return self._about(_seasons_first(at_each_step))

    def innovations(self, value: Array) -> Array:
        """The one-step-ahead residuals, rescaled to the spread that the first of them has."""
        predicted = self.one_step_ahead(value)
        return (self._errors(value) - predicted.mean) / predicted.scale * predicted.scale[:, :1]

    def availability(self, value: Array) -> State:
        """The log of availability by season, step and fleet, given all the values."""
        errors, seen, decay = self._series(value)
        own_filter = self._filter()
        return _seasons_first(own_filter.updated(own_filter.given_the_rest(errors, seen, decay), errors, seen))

    def log_prob_given_the_rest(self, value: Array) -> Array:
        """The log density of each value, given all the others. It is exact for normal noise with no censored zeros."""
        predicted = self._about(_seasons_first(self._filter().given_the_rest(*self._series(value))))
        scaled, uncensored = self.scaled(value)
        return self.log_density(self._errors(value) - predicted.mean, predicted.scale, uncensored, -scaled).ravel()

    def continued(self, value: Array, season: Array, sigma: Array, shocks: Array, seen: Array, decay: Array) -> Array:
        """The errors that follow the values of one season. `sigma` is by fleet, and the rest by future step and fleet.

        There are no bad steps among them, so a projection errs a little towards more catch.
        """
        last, _ = self._filter().predicted(*self._series(value))
        state = State(last.mean[season], last.variance[season])
        no_offsets = jnp.zeros(shocks.shape)
        return self._steady_filter(sigma).simulated(state, shocks, no_offsets, seen, no_offsets - jnp.inf, decay)

    def _draw_errors(self, key: jax.Array, threshold: Array) -> Array:
        assert self.decay is not None
        shape = self.centre.shape
        usual_key, choice_key, bad_key = jax.random.split(key, 3)
        is_bad = jax.random.bernoulli(choice_key, _BAD_STEP_PROBABILITY * (self.kind == "student-t"), shape)
        shocks = jnp.where(is_bad, 0.0, self._standard().sample(usual_key, shape))
        offsets = jnp.where(is_bad, _BAD_STEP_MEAN + _BAD_STEP_SD * jax.random.normal(bad_key, shape), 0.0)
        own_filter = self._filter()
        by_step = steps_first(shocks, offsets, self.seen, threshold, self.decay)
        return own_filter.simulated(own_filter.stationary(), *by_step).swapaxes(0, 1)
