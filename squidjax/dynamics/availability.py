"""A robust Kalman filter for availability: an AR(1) state that is seen through independent noise.

    a[t+1] = decay[t] a[t] + Normal(0, sd^2 (1 - decay[t]^2))
    error[t] = a[t] + noise[t]

With normal noise the filter is exact. With Student's t noise, an error counts as a normal one whose variance is
divided by the weight (df + 1) / (df + z^2), where z is its standardised surprise. So a bad day hardly moves the state.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

ByStep = Float[Array, "step *series"]


class State(NamedTuple):
    """What is known of the log of availability."""

    mean: Array
    variance: Array


class Filter(NamedTuple):
    """The two variances of each series, and the degrees of freedom of its noise. None means normal noise.

    The variance of the noise may have a first axis of steps.
    """

    state_variance: Float[Array, "*series"]
    noise_variance: Float[Array, "*series"] | ByStep
    freedom: float | None

    @property
    def _noise_by_step(self) -> ByStep | None:
        return self.noise_variance if self.noise_variance.ndim > self.state_variance.ndim else None

    def _with_noise(self, variance: Array | None) -> "Filter":
        return self if variance is None else self._replace(noise_variance=variance)

    def stationary(self) -> State:
        """The state before anything is seen."""
        return State(jnp.zeros(self.state_variance.shape), self.state_variance)

    def scale(self, state: State) -> Array:
        """The scale of an error about the mean of the state."""
        return jnp.sqrt(state.variance + self.noise_variance)

    def updated(self, state: State, error: Array, seen: Array) -> State:
        surprise = error - state.mean
        signal = state.variance
        noise = self.noise_variance
        if self.freedom is not None:
            # The weight is multiplied out, since each step of a scan has to wait for its divisions.
            total = signal + noise
            signal = signal * total * (self.freedom + 1)
            noise = noise * (self.freedom * total + surprise**2)
        gain = seen * signal / (signal + noise)
        return State(state.mean + gain * surprise, state.variance * (1 - gain))

    def faded(self, state: State, decay: Array) -> State:
        """The state one step later."""
        return State(decay * state.mean, self.state_variance + decay**2 * (state.variance - self.state_variance))

    def predicted(self, errors: ByStep, seen: Bool[Array, "step *series"], decay: ByStep) -> tuple[State, State]:
        """The state after the last step, and at each step given the errors before it."""

        def step(state: State, inputs: tuple[Array, Array | None]) -> tuple[State, State]:
            row, noise = inputs
            return self.faded(self._with_noise(noise).updated(state, row[0], row[1]), row[2]), state

        return lax.scan(step, self.stationary(), (jnp.stack([errors, seen, decay], axis=1), self._noise_by_step))

    def given_the_rest(self, errors: ByStep, seen: Bool[Array, "step *series"], decay: ByStep) -> State:
        """The state at each step, given all errors but its own. An AR(1) series is the same in reverse."""
        _, before = self.predicted(errors, seen, decay)
        backwards = self if self._noise_by_step is None else self._with_noise(self.noise_variance[::-1])
        _, in_reverse = backwards.predicted(errors[::-1], seen[::-1], jnp.roll(decay, 1, axis=0)[::-1])
        after = State(in_reverse.mean[::-1], in_reverse.variance[::-1])
        variance = 1 / (1 / before.variance + 1 / after.variance - 1 / self.state_variance)
        return State(variance * (before.mean / before.variance + after.mean / after.variance), variance)

    def simulated(
        self,
        first: State,
        shocks: ByStep,
        offsets: ByStep,
        seen: Bool[Array, "step *series"],
        floor: ByStep,
        decay: ByStep,
    ) -> ByStep:
        """Errors that continue from the state `first`. The `shocks` are standardised, and the `offsets` are not.

        The filter sees an error below `floor` as the floor itself.
        """

        def step(state: State, row: tuple) -> tuple[State, Array]:
            shock, offset, is_seen, step_floor, step_decay, noise = row
            now = self._with_noise(noise)
            error = state.mean + now.scale(state) * shock + offset
            return self.faded(now.updated(state, jnp.maximum(error, step_floor), is_seen), step_decay), error

        _, errors = lax.scan(step, first, (shocks, offsets, seen, floor, decay, self._noise_by_step))
        return errors
