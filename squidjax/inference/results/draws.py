"""Draws of every parameter, whatever the method of the fit, and the priors' density at them."""

import numpy as np

from squidjax.inference.model import Model, Parameter
from squidjax.inference.objective import evaluate, parameter_values, total_log_likelihood
from squidjax.inference.priors import distribution
from squidjax.inference.results.result import Result, thinned
from squidjax.inference.scales import stretch
from squidjax.messages import InputError

_USUAL_DRAWS = 4000


def normal_draws(model: Model, u: np.ndarray, covariance: np.ndarray, n: int, *, seed: int, priors: bool) -> np.ndarray:
    """Of every parameter, from a normal distribution of `u`."""
    points = np.random.default_rng(seed).multivariate_normal(u, covariance, n, check_valid="ignore")
    return parameter_values(model, points, priors=priors)


def unscreened_draws(result: Result, n: int | None = None, seed: int = 0) -> np.ndarray:
    """As `parameter_draws`, with any impossible draws left in. This does not run the model."""
    if "unconstrained_posterior" in result.groups:
        values = result.draws("value", "unconstrained_posterior")
        return values if n is None else thinned(values, n)
    priors = result.settings.uses_priors
    if (point := result.groups.get("unconstrained_optimum")) is None:
        return parameter_values(result.model, np.zeros((1, 0)), priors=priors)
    u = point["u"].to_numpy()
    covariance = point["covariance"].to_numpy()
    return normal_draws(result.model, u, covariance, n or _USUAL_DRAWS, seed=seed, priors=priors)


def parameter_draws(result: Result, n: int | None = None, seed: int = 0) -> np.ndarray:
    """By draw and parameter: `n` spread through the posterior, or all of it.

    For an optimised fit, draws come from the normal approximation, less those under which the data are impossible.
    """
    values = unscreened_draws(result, n, seed)
    if "unconstrained_posterior" in result.groups:
        return values
    possible = np.isfinite(total_log_likelihood(evaluate(result.model, values, detail="total")))
    if not possible.any():
        raise InputError("The data are impossible under every draw near this optimum. Fit again with --method nuts.")
    return values[np.resize(np.flatnonzero(possible), n or _USUAL_DRAWS)]


def variable_at(result: Result, values: np.ndarray, name: str) -> np.ndarray:
    """A variable at each row of parameter `values`. The model is not run again for a fit's own draws."""
    is_stored = "unconstrained_posterior" in result.groups and name in result.groups["posterior"]
    if is_stored and np.array_equal(values, unscreened_draws(result)):
        return result.draws(name).reshape(len(values), *result.model.shape(name))
    return evaluate(result.model, values)["variables"][name]


def central_values(result: Result) -> np.ndarray:
    """Every parameter at the optimum or, in a posterior, at the best draw with the most probable dates."""
    model = result.model
    if not result.sampled:
        u = result.groups["unconstrained_optimum"]["u"].to_numpy()[None] if model.free else np.zeros((1, 0))
        return parameter_values(model, u, priors=result.settings.uses_priors)[0]
    values = parameter_draws(result)
    matches = np.zeros(len(values))
    for events in model.events:
        matches += (values[:, model.positions(events.slots)] == events.padded(tuple(result.best_steps(events)))).all(1)
    return values[np.lexsort((result.draws("lp", "sample_stats")[:, 0], matches))[-1]]


def first_difference(result: Result) -> str | None:
    """The first quantity or observation that the kernel no longer computes as it did, at one fitted point."""
    point = unscreened_draws(result, 1) if result.sampled else central_values(result)[None]
    found = evaluate(result.model, point)
    stored_in = {"variables": "posterior" if result.sampled else "optimum", "log_likelihood": "log_likelihood"}
    for kind, group in stored_in.items():
        for name, now in found[kind].items():
            then = result.groups[group][name].to_numpy().ravel()[: now.size]  # the first draw, or the estimate
            if not np.allclose(now.ravel()[np.isfinite(then)], then[np.isfinite(then)], rtol=1e-6, atol=1e-9):
                return name
    return None


def _log_density(model: Model, parameter: Parameter, values: np.ndarray) -> np.ndarray:
    assert parameter.prior is not None
    prior = parameter.prior
    arguments = values[:, model.positions(parameter.parents)].T if parameter.parents else np.array([prior.a, prior.b])
    x = values[:, model.positions([parameter.name])[0]]
    return np.asarray(distribution(prior.family, model.limits(parameter), *arguments).log_prob(x))


def log_priors(model: Model, values: np.ndarray, parameters: list[Parameter]) -> np.ndarray:
    """By row of `values`, the log prior density of each of these free parameters, on its unconstrained scale."""
    from_kernel = {}
    if any(p.kernel_prior for p in parameters):
        from_kernel = evaluate(model, values, detail="none")["log_priors"]
    first = {name: model.positions(model.elements(name)[:1])[0] for name in from_kernel}
    densities = np.zeros((len(values), len(parameters)))
    for column, p in enumerate(parameters):
        at = model.positions([p.name])[0]
        if p.kernel_prior:
            density = from_kernel[p.variable].reshape(len(values), -1)[:, at - first[p.variable]]
        else:
            density = _log_density(model, p, values)
        densities[:, column] = density + np.log(stretch(values[:, at], model.support(p, priors=True)))
    return densities
