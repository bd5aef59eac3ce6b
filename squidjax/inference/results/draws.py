"""Draws of every parameter, whatever the method of the fit, and the priors' density at them."""

import numpy as np

from squidjax.inference.model import Model, Parameter
from squidjax.inference.objective import evaluate, parameter_values
from squidjax.inference.priors import distribution
from squidjax.inference.results.result import Result
from squidjax.inference.scales import stretch
from squidjax.messages import InputError


def parameter_draws(result: Result, n: int | None = None, seed: int = 0) -> np.ndarray:
    """By draw and parameter: `n` spread through the posterior, or all of it; or from the normal about the optimum.

    Of the normal's draws, those under which the data are impossible are left out.
    """
    model = result.model
    if "unconstrained_posterior" in result.groups:
        values = result.draws("value", "unconstrained_posterior")
        return values if n is None else values[np.linspace(0, len(values) - 1, n).astype(int)]
    u, n = np.zeros((1, 0)), n or 4000
    if (point := result.groups.get("unconstrained_optimum")) is not None:
        rng = np.random.default_rng(seed)
        u = rng.multivariate_normal(point["u"], point["covariance"], n, check_valid="ignore")
    values = parameter_values(model, u, priors=result.settings.method != "mle")
    densities = evaluate(model, values)["log_likelihood"].values()
    possible = np.isfinite(sum((array.sum(axis=1) for array in densities), np.zeros(len(values))))
    if not possible.any():
        raise InputError("The data are impossible under every draw near this optimum. Fit again with --method nuts.")
    return values[np.resize(np.flatnonzero(possible), n)]


def central_values(result: Result) -> np.ndarray:
    """Every parameter at the optimum or, in a posterior, at the best draw with the most probable dates."""
    model = result.model
    if not result.sampled:
        u = result.groups["unconstrained_optimum"]["u"].to_numpy()[None] if model.free else np.zeros((1, 0))
        return parameter_values(model, u, priors=result.settings.method != "mle")[0]
    values = parameter_draws(result)
    matches = np.zeros(len(values))
    for events in model.events:
        matches += (values[:, model.positions(events.slots)] == events.padded(tuple(result.best_steps(events)))).all(1)
    return values[np.lexsort((result.draws("lp", "sample_stats")[:, 0], matches))[-1]]


def log_prior(model: Model, parameter: Parameter, x: np.ndarray) -> np.ndarray:
    """The density of a parameter's own prior at `x`, on its unconstrained scale and up to a constant."""
    assert parameter.prior is not None
    prior, limits = parameter.prior, model.limits(parameter)
    density = distribution(prior.family, limits, *np.array([prior.a, prior.b])).log_prob(x)
    return np.asarray(density) + np.log(stretch(x, prior.support(limits)))
