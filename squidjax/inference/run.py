"""Fit a model by any method, and gather the outcome into a `Result`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from squidjax.inference import cache
from squidjax.inference.delta import delta_method
from squidjax.inference.diagnose import Verdict, blank_diagnostics, judge_chains, judge_optimum, judge_priors
from squidjax.inference.model import Model
from squidjax.inference.objective import Objective, cannot_evaluate, evaluate, parameter_values, start
from squidjax.inference.optimise import optimise
from squidjax.inference.result import Result, Settings, summarised
from squidjax.inference.sample import Chains

Progress = Callable[[str, float], None]
Groups = dict[str, xr.Dataset]
_PRIOR_DRAWS = 2000
_TARGETS = (0.9, 0.97, 0.995)  # acceptance rates, tried in turn while draws diverge
_DRAWS = (1000, 2000, 4000)  # to a chain, likewise while the chains have not mixed


def infer(model: Model, settings: Settings, progress: Progress = lambda label, done: None) -> Result:
    cache.enable()
    progress("Compiling", 0.0)
    at_start = evaluate(model, np.array([[model.quantile(p, 0.5) for p in model.parameters]], dtype=float))
    if not all(np.isfinite(at_start["variables"][name]).all() for name in summarised(model)):
        raise cannot_evaluate()
    sampled = settings.method == "nuts" and bool(model.free)
    groups, (diagnostics, notices) = (_sampled if sampled else _optimised)(model, settings, progress)
    groups["constant_data"] = _constant_data(model)
    if model.evidence:
        groups["observed_data"] = _dataset(model, {name: a[0] for name, a in at_start["observed"].items()}, ())
    if settings.method != "mle" and model.free:
        groups["prior"] = _prior(model, settings.seed)
    nll = None
    if model.evidence and not sampled:
        nll = -sum(float(array.sum()) for array in groups["log_likelihood"].values())
    result = Result(model, settings, groups, diagnostics, (), nll)
    return replace(result, warnings=(*notices, *judge_priors(result), *model.notices))


def _dataset(model: Model, arrays: dict[str, np.ndarray], leading: tuple[str, ...]) -> xr.Dataset:
    variables: dict[str, xr.Variable] = {}
    coords: dict[str, np.ndarray] = {}
    order = [*model.variables, *model.evidence, *(f"{name}_fitted" for name in model.evidence)]
    for name in filter(arrays.__contains__, order):
        if name in model.variables:
            meta = model.variables[name]
            dims, attrs = meta.dims, {"long_name": meta.about, "unit": meta.unit}
            coords |= {dim: model.coords[dim] for dim in dims}
        else:
            evidence = model.evidence[site := name.removesuffix("_fitted")]
            dims, attrs = (f"{site}_observation",), {"long_name": evidence.about}
            coords[dims[0]] = evidence.labels
        variables[name] = xr.Variable((*leading, *dims), arrays[name], attrs)
        coords |= {dim: np.arange(size) for dim, size in zip(leading, arrays[name].shape, strict=False)}
    return xr.Dataset(variables, coords)


def _by_chain(model: Model, arrays: dict[str, np.ndarray], chains: int) -> xr.Dataset:
    return _dataset(model, {name: a.reshape(chains, -1, *a.shape[1:]) for name, a in arrays.items()}, ("chain", "draw"))


def _constant_data(model: Model) -> xr.Dataset:
    arrays = {}
    for key, datum in model.inputs.items():
        named = datum.labels != ""
        labels = {f"{key}_at": datum.labels[named]}
        arrays[key] = xr.DataArray(model.data[key][named], labels, attrs={"long_name": datum.name, "unit": datum.unit})
    return xr.Dataset(arrays)


def _prior(model: Model, seed: int) -> xr.Dataset:
    """Stratified draws, so that the prior's side of `learned` has almost no Monte Carlo error."""
    rng, strata = np.random.default_rng([seed, 1]), (np.arange(_PRIOR_DRAWS) + 0.5) / _PRIOR_DRAWS
    values = np.column_stack([model.quantile(p, rng.permutation(strata)) for p in model.parameters])
    variables = evaluate(model, values)["variables"]
    return _by_chain(model, {name: variables[name] for name in summarised(model)}, 1)


def _sampled(model: Model, settings: Settings, progress: Progress) -> tuple[Groups, Verdict]:
    objective, centre = Objective.of(model, priors=True), start(model, priors=True)
    for target in _TARGETS:
        chains = Chains(
            objective, centre, seed=settings.seed, chains=settings.chains, warmup=settings.warmup, target=target
        )
        label = "Sampling" if target == _TARGETS[0] else "Sampling again, in smaller steps"
        for draws in _DRAWS if settings.draws is None else [settings.draws]:
            trace = chains.run(draws, partial(progress, label))
            diagnostics, notices = judge_chains(model, trace["u"], trace["diverging"])
            if diagnostics["converged"] or diagnostics["divergences"] or diagnostics["r_hat_max"] > 1.1:
                break
        if not diagnostics["divergences"]:
            break
    u, values = trace.pop("u"), trace.pop("values")
    outcome = evaluate(model, values.reshape(-1, values.shape[-1]), settings.seed)
    coords = {"chain": np.arange(u.shape[0]), "draw": np.arange(u.shape[1])}
    groups = {
        "posterior": _by_chain(model, outcome["variables"], settings.chains),
        "sample_stats": xr.Dataset({name: (("chain", "draw"), a) for name, a in trace.items()}, coords),
        "unconstrained_posterior": xr.Dataset(
            {"u": (("chain", "draw", "parameter"), u)}, coords | {"parameter": [p.name for p in model.free]}
        ),
    }
    if model.evidence:
        groups["log_likelihood"] = _by_chain(model, outcome["log_likelihood"], settings.chains)
        groups["posterior_predictive"] = _by_chain(model, outcome["predictive"], settings.chains)
    return groups, (diagnostics | {"target_accept": target}, notices)


def _optimised(model: Model, settings: Settings, progress: Progress) -> tuple[Groups, Verdict]:
    priors, names = settings.method != "mle", [p.name for p in model.free]
    if names:
        objective, centre = Objective.of(model, priors=priors), start(model, priors=priors)
        optimum = optimise(objective, centre, seed=settings.seed, starts=settings.starts, progress=progress)
        outcome = evaluate(model, parameter_values(model, optimum.u[None], priors=priors))
        stats = delta_method(model, optimum, priors=priors)
        flat = np.concatenate([stats[name][0].ravel() for name, _ in model.layout()])
        loose = [p.name for p, value in zip(model.parameters, flat, strict=True) if np.isnan(value)]
        verdict = judge_optimum(model, optimum, loose, settings.method, settings.starts)
        arrays = {"u": ("parameter", optimum.u), "covariance": (("parameter", "other"), optimum.covariance)}
        groups = {"unconstrained_optimum": xr.Dataset(arrays, {"parameter": names, "other": names})}
    else:
        outcome = evaluate(model, parameter_values(model, np.zeros((1, 0)), priors=priors))
        stats = {name: np.concatenate([a, a * np.nan, a * np.nan]) for name, a in outcome["variables"].items()}
        groups, verdict = {}, (blank_diagnostics(True), [])
    groups["optimum"] = _dataset(model, stats, ("statistic",)).assign_coords(statistic=["value", "se", "learned"])
    if model.evidence:
        groups["log_likelihood"] = _dataset(model, {name: a[0] for name, a in outcome["log_likelihood"].items()}, ())
    return groups, verdict
