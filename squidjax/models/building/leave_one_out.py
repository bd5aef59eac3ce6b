"""Each observation's log density given all the others, which is what leave-one-out cross-validation needs.

With independent errors that is its own log likelihood. An AR(1) error also depends on its two neighbours (Bürkner,
Gabry and Vehtari 2021). By the Markov property,

    p(this | all others) = p(this | previous) p(next | this) / p(next | previous),

where the denominator integrates the numerator over every value that this observation could have taken.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import logsumexp

from squidjax.dynamics.runs import remembered
from squidjax.inference import cache
from squidjax.inference.objective import Objective, trim
from squidjax.inference.results.draws import parameter_draws
from squidjax.inference.results.result import Result
from squidjax.models.building.likelihoods import Errors

# The integral is a Gauss-Legendre sum over panels. These are their edges, in scales from each peak of the integrand.
_EDGES = np.array([-100.0, -20.0, -6.0, -2.0, 0.0, 2.0, 6.0, 20.0, 100.0])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_LEAST_CORRELATION = 1e-6  # below this, the next observation says nothing of this one


def _next_seen(seen: Array) -> Array:
    """For each step, along axis 1, the next step with an observation; or the number of steps if there is none."""
    steps = seen.shape[1]
    own = jnp.where(seen, jnp.arange(steps)[:, None], steps)
    following = jnp.roll(own, -1, axis=1).at[:, -1].set(steps)
    return lax.cummin(following, axis=1, reverse=True)


def _correlation_with_previous(errors: Errors) -> Array:
    """Over the gap since the last observation, even if that one was censored."""
    assert errors.decay is not None
    seen, decay = errors.seen.swapaxes(0, 1), errors.decay.swapaxes(0, 1)
    memory = remembered(jnp.zeros(seen.shape), seen, jnp.ones_like(seen), decay)[1]
    return memory[:, 1].swapaxes(0, 1)


def _quadrature(peaks: list[tuple[Array, Array]], floor: Array) -> tuple[Array, Array]:
    """Nodes above `floor` and their weights, along a new first axis, for peaks given by location and scale."""
    offsets = _EDGES.reshape(-1, *[1] * floor.ndim)
    edges = jnp.concatenate([location + scale * offsets for location, scale in peaks])
    edges = jnp.maximum(jnp.sort(edges, axis=0), floor)
    middle = (edges[1:] + edges[:-1]) / 2
    half_width = (edges[1:] - edges[:-1]) / 2
    nodes = jnp.concatenate([middle + half_width * node for node in _NODES])
    return nodes, jnp.concatenate([half_width * weight for weight in _WEIGHTS])


def given_the_rest(errors: Errors, value: Array) -> Array:
    """The log density of each value under AR(1) errors, given all the others."""
    scaled, known = errors.scaled(value)
    error = scaled - errors.centre
    shift, correlation = errors.memory(value)[1].transpose(1, 2, 0, 3)
    spread = errors.sigma * jnp.sqrt(1 - (correlation * errors.seen) ** 2)

    following = _next_seen(errors.seen)

    def of_next(array: Array) -> Array:
        return jnp.take_along_axis(array, following, axis=1, mode="clip")

    link = of_next(_correlation_with_previous(errors))
    linked = errors.seen & (following < following.shape[1]) & (link > _LEAST_CORRELATION)
    link = jnp.where(linked, link, 0.5)  # any value that keeps the unused entries finite
    next_spread = of_next(errors.sigma) * jnp.sqrt(1 - link**2)

    def log_next(expected: Array, scale: Array) -> Array:
        return errors.log_density(of_next(error) - expected, scale, of_next(known))

    if errors.kind != "student-t" and errors.limit is None:
        log_marginal = log_next(link * shift, jnp.hypot(next_spread, link * spread))
    else:
        implied, implied_spread = of_next(error) / link, next_spread / link
        joint_spread = (spread**-2 + implied_spread**-2) ** -0.5
        joint = (shift / spread**2 + implied / implied_spread**2) * joint_spread**2
        floor = jnp.full(error.shape, -jnp.inf) if errors.limit is None else jnp.log(errors.limit) - errors.centre
        nodes, weights = _quadrature([(shift, spread), (implied, implied_spread), (joint, joint_spread)], floor)
        integrand = errors.log_density(nodes - shift, spread, True) + log_next(link * nodes, next_spread)
        log_marginal = logsumexp(integrand + jnp.log(weights), axis=0)
        if errors.limit is not None:  # had this been a censored zero, the series would have started again
            log_censored = errors.log_density(floor - shift, spread, False)
            log_marginal = jnp.logaddexp(log_marginal, log_censored + log_next(jnp.zeros(()), of_next(errors.sigma)))

    log_next_given_this = log_next(of_next(shift), of_next(spread))
    return errors.log_prob(value) + jnp.where(linked, log_next_given_this - log_marginal, 0.0).ravel()


@jax.jit
def _of_draws(objective: Objective, values: Array) -> dict[str, Array]:
    def of_draw(row: Array) -> dict[str, Array]:
        return {
            name: given_the_rest(observed.distribution, observed.value)
            for name, observed in objective.run(row)[1].items()
            if isinstance(observed.distribution, Errors) and observed.distribution.decay is not None
        }

    return lax.map(of_draw, values)


def log_densities(result: Result) -> dict[str, np.ndarray]:
    """For each kind of evidence in a sampled fit, an array by chain, draw and observation."""
    model = result.model
    densities = {name: result.groups["log_likelihood"][name].to_numpy() for name in model.evidence}
    if "rho" in model.variables:
        cache.enable()
        for name, padded in _of_draws(Objective.of(model, priors=False), parameter_draws(result)).items():
            densities[name] = trim(model, name, np.asarray(padded)).reshape(densities[name].shape)
    return densities
