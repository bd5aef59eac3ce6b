"""Each observation's log density given all the others, which is what leave-one-out cross-validation needs.

With independent errors that is its own log likelihood. An AR(1) error also depends on its two neighbours (Bürkner,
Gabry and Vehtari 2021). By the Markov property,

    p(this | all others) = p(this | previous) p(next | this) / p(next | previous),

where the denominator integrates the numerator over every value that this observation could have taken. State-space
errors give the density themselves.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import logsumexp

from squidjax.dynamics.runs import remembered
from squidjax.inference import cache
from squidjax.inference.kernel import Arrays
from squidjax.inference.objective import Objective, evaluate, trim
from squidjax.inference.results.draws import parameter_draws
from squidjax.inference.results.result import Result
from squidjax.limits import limit
from squidjax.models.building.likelihoods import Errors

# The integral is a Gauss-Legendre sum over panels. These are their edges, in scales from each peak of the integrand.
_EDGES = np.array([-100.0, -20.0, -6.0, -2.0, 0.0, 2.0, 6.0, 20.0, 100.0])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_LEAST_CORRELATION = 1e-6  # below this, the next observation says nothing of this one


class Peak(NamedTuple):
    """A place where the integrand may be concentrated, and its width there."""

    location: Array
    scale: Array


def _next_seen(seen: Array) -> Array:
    """For each step, along axis 1, the next step with an observation; or the number of steps if there is none."""
    steps = seen.shape[1]
    step_if_seen = jnp.where(seen, jnp.arange(steps)[:, None], steps)
    following = jnp.roll(step_if_seen, -1, axis=1).at[:, -1].set(steps)
    return lax.cummin(following, axis=1, reverse=True)


def _correlation_with_previous(errors: Errors) -> Array:
    """The correlation over the gap since the last observation, even if that observation was censored."""
    assert errors.decay is not None
    seen = errors.seen.swapaxes(0, 1)
    decay = errors.decay.swapaxes(0, 1)
    _, at_each_step = remembered(jnp.zeros(seen.shape), seen, jnp.ones_like(seen), decay)
    return at_each_step[:, 1].swapaxes(0, 1)


def _product(first: Peak, second: Peak) -> Peak:
    """The peak of the product of two normal densities."""
    scale = (first.scale**-2 + second.scale**-2) ** -0.5
    location = (first.location / first.scale**2 + second.location / second.scale**2) * scale**2
    return Peak(location, scale)


def _quadrature(peaks: list[Peak], floor: Array) -> tuple[Array, Array]:
    """Nodes above `floor` and their weights, along a new first axis."""
    offsets = _EDGES.reshape(-1, *[1] * floor.ndim)
    edges = jnp.concatenate([peak.location + peak.scale * offsets for peak in peaks])
    edges = jnp.maximum(jnp.sort(edges, axis=0), floor)
    middle = (edges[1:] + edges[:-1]) / 2
    half_width = (edges[1:] - edges[:-1]) / 2
    nodes = jnp.concatenate([middle + half_width * node for node in _NODES])
    weights = jnp.concatenate([half_width * weight for weight in _WEIGHTS])
    return nodes, weights


def given_the_rest(errors: Errors, value: Array) -> Array:
    """The log density of each value under AR(1) errors, given all the others."""
    scaled, uncensored = errors.scaled(value)
    error = scaled - errors.centre
    predicted = errors.one_step_ahead(value)
    following = _next_seen(errors.seen)

    def of_next(array: Array) -> Array:
        return jnp.take_along_axis(array, following, axis=1, mode="clip")

    def log_next(mean: Array, scale: Array) -> Array:
        return errors.log_density(of_next(error) - mean, scale, of_next(uncensored))

    correlation = of_next(_correlation_with_previous(errors))
    has_next = following < following.shape[1]
    depends_on_next = errors.seen & has_next & (correlation > _LEAST_CORRELATION)
    correlation = jnp.where(depends_on_next, correlation, 0.5)  # any value that keeps the unused entries finite
    next_scale = of_next(errors.sigma) * jnp.sqrt(1 - correlation**2)

    if errors.kind != "student-t" and errors.limit is None:  # all is normal, so the integral has a closed form
        log_marginal = log_next(correlation * predicted.mean, jnp.hypot(next_scale, correlation * predicted.scale))
    else:
        from_previous = Peak(predicted.mean, predicted.scale)
        from_next = Peak(of_next(error) / correlation, next_scale / correlation)
        threshold = errors.censoring_threshold()
        nodes, weights = _quadrature([from_previous, from_next, _product(from_previous, from_next)], threshold)
        log_this = errors.log_density(nodes - predicted.mean, predicted.scale, True)
        log_integrand = log_this + log_next(correlation * nodes, next_scale)
        log_marginal = logsumexp(log_integrand + jnp.log(weights), axis=0)
        if errors.limit is not None:  # had this been a censored zero, the series would have started again
            log_censored = errors.log_density(threshold - predicted.mean, predicted.scale, False)
            log_marginal = jnp.logaddexp(log_marginal, log_censored + log_next(jnp.zeros(()), of_next(errors.sigma)))

    log_next_given_this = log_next(of_next(predicted.mean), of_next(predicted.scale))
    return errors.log_prob(value) + jnp.where(depends_on_next, log_next_given_this - log_marginal, 0.0).ravel()


@jax.jit(static_argnames=("ar1", "state_space"))
def _of_draws(objective: Objective, draws: Array, ar1: tuple[str, ...], state_space: tuple[str, ...]) -> Arrays:
    """The densities for each draw of the parameters, and for the kinds of evidence that have each form of errors."""

    def of_draw(row: Array) -> Arrays:
        densities = {}
        for name, observed in objective.run(row).observations.items():
            if name in ar1:
                densities[name] = given_the_rest(observed.distribution, observed.value)
            elif name in state_space:
                densities[name] = observed.distribution.log_prob_given_the_rest(observed.value)
        return densities

    return lax.map(of_draw, draws)


def _computed(result: Result) -> dict[str, np.ndarray]:
    values = parameter_draws(result)
    numbers = 4 * len(values) * result.model.observation_count
    limit("numbers to hold", numbers, "Leaving out each row in turn", "Fit with --method mle, and compare by AIC.")
    found = evaluate(result.model, values)["log_likelihood"]
    return {name: array.reshape(result.settings.chains, -1, array.shape[1]) for name, array in found.items()}


def log_densities(result: Result) -> dict[str, np.ndarray]:
    """For each kind of evidence in a sampled fit, an array by chain, draw and observation."""
    model = result.model
    if not model.estimation.keeps_observations:
        return _computed(result)
    densities = {name: result.groups["log_likelihood"][name].to_numpy() for name in model.evidence}
    ar1 = tuple(name for name, evidence in model.evidence.items() if evidence.correlation)
    state_space = tuple(name for name, evidence in model.evidence.items() if evidence.states)
    if ar1 or state_space:
        cache.enable()
        padded = _of_draws(Objective.of(model, priors=False), parameter_draws(result), ar1, state_space)
        for name in padded:
            densities[name] = trim(model, name, np.asarray(padded[name])).reshape(densities[name].shape)
    return densities
