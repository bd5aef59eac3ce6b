"""The ways of fitting: NUTS, an optimiser, or a run over given draws. Each gives the groups of a result."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from squidjax.inference import autoscale
from squidjax.inference.attempts import DRAWS, Progress, Trace, as_rows, posterior_size, sample
from squidjax.inference.events.mixture import Block
from squidjax.inference.mixed.joint import is_mixed_model
from squidjax.inference.mixed.whitening import whitened
from squidjax.inference.model import Model
from squidjax.inference.objective import (
    evaluate,
    parameter_values,
    start,
    total_log_likelihood,
    unconstrained,
    units,
)
from squidjax.inference.optimise import Optimum, optimise, surface_of
from squidjax.inference.results import arviz_bridge
from squidjax.inference.results.delta import STATISTICS, delta_method
from squidjax.inference.results.diagnose import (
    Verdict,
    blank_diagnostics,
    judge_optimum,
)
from squidjax.inference.results.draws import log_priors, normal_draws
from squidjax.inference.results.groups import by_chain, labelled
from squidjax.inference.settings import Settings
from squidjax.limits import limit

_PLAUSIBLE = 3.0  # the multiple of the standard errors within which a derived quantity's limits are judged


class Fitted(NamedTuple):
    """`model` has any scales and limits that were found. `draws` are the sampler's, of all the parameters."""

    model: Model
    groups: dict[str, xr.Dataset]
    verdict: Verdict
    neg_log_likelihood: float | None = None
    draws: np.ndarray | None = None


def refuse_too_large(model: Model, settings: Settings) -> None:
    if settings.method == "nuts" and model.free:
        cure = "Ask for fewer --draws or --chains, or group the data into fewer rows."
        limit("numbers to hold", posterior_size(model, settings, settings.draws or DRAWS[0]), "This posterior", cure)
    elif model.estimation.automatic_scales:
        cure = "Use fewer parameters or random effects, or group the data into fewer rows."
        one_draw = posterior_size(model, settings, 1) - posterior_size(model, settings, 0)
        limit("numbers to hold", len(model.free) * one_draw / settings.chains, "The covariance of this fit", cure)


def over_given_draws(model: Model, fixed: np.ndarray) -> Fitted:
    """A forward model, run over the draws that it was given."""
    draws = np.column_stack(list(model.estimation.given.values()))
    values = np.tile(fixed, (len(draws), 1))
    values[:, model.positions(model.estimation.given)] = draws
    posterior = by_chain(model, evaluate(model, values)["variables"], 1)
    return Fitted(model, {"posterior": posterior}, Verdict(blank_diagnostics(True), []))


def _sample_mixed_model(model: Model, settings: Settings, progress: Progress) -> tuple[Trace, Verdict]:
    """The draws are stored in the model's plain coordinates, so nothing later needs the sampler's."""
    trace, verdict = sample(whitened(model), (), settings, progress)
    return trace | {"u": unconstrained(model, trace["values"], priors=True)}, verdict


def by_sampling(model: Model, blocks: tuple[Block, ...], settings: Settings, progress: Progress) -> Fitted:
    arviz_bridge.load()
    if is_mixed_model(model):
        trace, verdict = _sample_mixed_model(model, settings, progress)
    else:
        if model.integrated.any() and not model.estimation.ridge:
            model = autoscale.with_effects_at_mode(model)
        trace, verdict = sample(model, blocks, settings, progress)

    u = trace.pop("u")
    values = trace.pop("values")
    del trace["rows"]
    draws = as_rows(values)
    found = evaluate(model, draws, settings.seed, detail="none")
    coords = {"chain": np.arange(u.shape[0]), "draw": np.arange(u.shape[1])}
    names = {"parameter": [p.name for p in model.free], "any_parameter": [p.name for p in model.parameters]}
    raw = {"u": (("chain", "draw", "parameter"), u), "value": (("chain", "draw", "any_parameter"), values)}
    groups = {
        "posterior": by_chain(model, found["variables"], settings.chains),
        "sample_stats": xr.Dataset({name: (("chain", "draw"), array) for name, array in trace.items()}, coords),
        "unconstrained_posterior": xr.Dataset(raw, coords | names),
    }
    if found["log_likelihood"]:
        groups["log_likelihood"] = by_chain(model, found["log_likelihood"], settings.chains)
        groups["posterior_predictive"] = by_chain(model, found["predictive"], settings.chains)
    if model.estimation.automatic_scales:
        groups["limits"] = autoscale.find_limits(model, draws, priors=True)
        model = autoscale.with_limits(model, groups["limits"])
    return Fitted(model, groups, verdict, draws=draws)


def _log_integral(model: Model, optimum: Optimum, values: np.ndarray, priors: bool) -> float:
    """What turns the log likelihood at the mode of the random effects into the marginal log likelihood."""
    if not model.integrated.any():
        return 0.0
    densities = log_priors(model, values, [p for p in model.free if p.integrated])
    log_units = np.log(units(model, priors=priors)[model.integrated])
    return float(densities.sum() + log_units.sum()) + optimum.log_volume


def _at_optimum(model: Model, first: np.ndarray, settings: Settings, progress: Progress) -> Fitted:
    priors = settings.uses_priors
    centre = first_u = unconstrained(model, first, priors=priors)
    if model.estimation.automatic_scales:
        progress("Finding start values", 0.0)
        model, first = autoscale.with_scales(model, priors=priors)
        centre = start(model, priors=priors)
        first_u = unconstrained(model, first, priors=priors)
    surface = surface_of(model, first_u, priors=priors)
    optimised = surface.optimised
    variables = [model.free[at].variable for at in optimised]
    shifts = [np.array([shift.get(name, 0.0) for name in variables]) for shift in model.estimation.start_shifts]
    optimum = optimise(
        surface,
        centre[optimised],
        seed=settings.seed,
        starts=settings.starts,
        progress=progress,
        first=first_u[optimised],
        shifts=shifts,
        prefers_identified=model.estimation.prefers_identified,
    )

    names = [p.name for p in model.free]
    point = {"u": ("parameter", optimum.u), "covariance": (("parameter", "other"), optimum.covariance)}
    groups = {"unconstrained_optimum": xr.Dataset(point, {"parameter": names, "other": names})}
    if model.estimation.automatic_scales:
        plausible = normal_draws(model, optimum.u, _PLAUSIBLE**2 * optimum.covariance, 250, seed=0, priors=priors)
        groups["limits"] = autoscale.find_limits(model, plausible, priors=priors)
        model = autoscale.with_limits(model, groups["limits"])
    statistics = delta_method(model, optimum, priors=priors)
    estimates = np.concatenate([statistics[name][0].ravel() for name, _ in model.layout()])
    unidentified = [
        p.name
        for p, value in zip(model.parameters, estimates, strict=True)
        if np.isnan(value) and not (p.integrated and model.variables[p.variable].hidden)
    ]
    verdict = judge_optimum(model, optimum, unidentified, settings.method, settings.starts)
    values = parameter_values(model, optimum.u[None], priors=priors)
    return _at_point(model, values, statistics, groups, verdict, _log_integral(model, optimum, values, priors))


def _at_point(
    model: Model,
    values: np.ndarray,
    statistics: dict[str, np.ndarray],
    groups: dict[str, xr.Dataset],
    verdict: Verdict,
    log_integral: float = 0.0,
) -> Fitted:
    groups["optimum"] = labelled(model, statistics, ("statistic",)).assign_coords(statistic=STATISTICS)
    if not model.has_likelihood:
        return Fitted(model, groups, verdict)
    found = evaluate(model, values, detail="total")
    if found["log_likelihood"]:
        groups["log_likelihood"] = labelled(model, {name: a[0] for name, a in found["log_likelihood"].items()}, ())
    return Fitted(model, groups, verdict, -float(total_log_likelihood(found)[0]) - log_integral)


def by_optimising(model: Model, first: np.ndarray, settings: Settings, progress: Progress) -> Fitted:
    """From the parameter values `first`. With nothing free, this is the calculation at the fixed values."""
    if model.free:
        return _at_optimum(model, first, settings, progress)
    values = parameter_values(model, np.zeros((1, 0)), priors=settings.uses_priors)
    statistics = {}
    for name, value in evaluate(model, values, detail="none")["variables"].items():
        unknown = np.full(value.shape, np.nan)
        statistics[name] = np.concatenate([value, unknown, unknown, value, value])
    return _at_point(model, values, statistics, {}, Verdict(blank_diagnostics(True), []))
