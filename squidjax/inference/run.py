"""Fit a model by any method, and gather the outcome into a `Result`."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from squidjax.inference import cache
from squidjax.inference.events import dates as event_dates
from squidjax.inference.events.kinds import ABSENT
from squidjax.inference.events.mixture import Target
from squidjax.inference.gradient_check import TOLERANCE
from squidjax.inference.model import Model
from squidjax.inference.objective import CannotEvaluate, Objective, evaluate, parameter_values, start, unconstrained
from squidjax.inference.optimise import optimise
from squidjax.inference.results import arviz_bridge
from squidjax.inference.results.delta import STATISTICS, delta_method
from squidjax.inference.results.diagnose import (
    R_HAT_STUCK,
    Verdict,
    blank_diagnostics,
    judge_chains,
    judge_optimum,
    with_gradient_error,
)
from squidjax.inference.results.groups import by_chain, constant_data, labelled, prior_draws
from squidjax.inference.results.prior_scale import prior_shares
from squidjax.inference.results.result import Result, Settings, summarised, weighs_dates
from squidjax.inference.results.warnings import (
    judge_events,
    judge_intervals,
    judge_priors,
    judge_residuals,
)
from squidjax.inference.sample import Chains
from squidjax.limits import LIMITS, limit
from squidjax.messages import InputError, Notice

Progress = Callable[[str, float], None]
Groups = dict[str, xr.Dataset]
# Acceptance rates, tried in turn while draws diverge. Pulses close together trade off sharply, and need small steps.
_TARGETS, _TARGETS_WITH_DATES = (0.9, 0.97, 0.995), (0.97, 0.995, 0.999)
_DRAWS = (1000, 2000, 4000)  # to a chain, likewise while the chains have not mixed


def _silent(label: str, done: float) -> None:
    pass


@contextmanager
def _in_own_words(model: Model) -> Iterator[None]:
    try:
        yield
    except CannotEvaluate:
        raise InputError(model.review.impossible) from None


def infer(model: Model, settings: Settings, progress: Progress = _silent) -> Result:
    with _in_own_words(model):
        return _infer(model, settings, progress)


def _infer(model: Model, settings: Settings, progress: Progress) -> Result:
    cache.enable()
    progress("Compiling", 0.0)
    if settings.method == "mle" and any(p.parents for p in model.free) | bool(model.submodels):
        raise InputError("Pooling needs priors, which --method mle ignores. Use map or nuts, or fit them one by one.")
    if settings.method == "nuts" and model.free:
        cure = "Ask for fewer --draws or --chains, or group the data into fewer rows."
        limit("numbers to hold", _size(model, settings, settings.draws or _DRAWS[0]), "This posterior", cure)
    weigh = weighs_dates(model, settings)
    found = event_dates.search_parts(
        model, priors=weigh, seed=settings.seed, progress=partial(progress, "Weighing dates")
    )
    settled, first = event_dates.settle(model, found)
    at_start = evaluate(model, first[None])
    needed = (
        name for name in summarised(model) if name not in model.review.withheld and not model.variables[name].absent
    )
    checked = [at_start["variables"][name] for name in needed]
    if not all(np.isfinite(array).all() for array in [*checked, *at_start["log_likelihood"].values()]):
        raise CannotEvaluate

    rows, nll = None, None
    if model.estimation.given:
        groups, diagnostics, notices = _carried(model, first), blank_diagnostics(True), list[Notice]()
    elif settings.method == "nuts" and model.free:
        if model.submodels:
            found = _search_again(model, found, settings, progress)
        groups, (diagnostics, notices), rows = _sampled(model, found, settings, progress)
    else:
        model = settled
        groups, (diagnostics, notices) = _optimised(model, first, settings, progress)
        nll = -sum(float(array.sum()) for array in groups["log_likelihood"].values()) if model.evidence else None
    groups["constant_data"] = constant_data(model)
    if model.evidence:
        groups["observed_data"] = labelled(model, {name: a[0] for name, a in at_start["observed"].items()}, ())
    if settings.method != "mle" and model.free:
        groups["prior"] = prior_draws(model, settings.seed)
    if any(events.slots for events in model.events):
        groups["events"] = event_dates.record(found, rows)
        diagnostics["date_sets_tried"] = sum(candidates.tried for _, candidates in found)
    for _, candidates in found:
        diagnostics, notices = with_gradient_error((diagnostics, notices), candidates.gradient_error)
    if model.review.faults:
        diagnostics["converged"], notices = False, list(model.review.faults)
    result = Result(model, settings, groups, diagnostics, (), nll)
    if (shares := prior_shares(result)) is not None:
        result = replace(result, groups=groups | {"prior_share": shares})
    findings = (
        *judge_intervals(result),
        *judge_events(result),
        *judge_priors(result),
        *judge_residuals(result),
        *(notice for check in model.review.checks for notice in check(result)),
    )
    return replace(result, warnings=(*notices, *findings, *model.review.notices))


def estimate(model: Model, settings: Settings, first: np.ndarray) -> Result:
    """The bare estimates of a model that has no dates to search. An optimiser starts from the values `first`."""
    cache.enable()
    with _in_own_words(model):
        if settings.method == "nuts":
            groups, (diagnostics, notices), _ = _sampled(model, [], settings, _silent)
        else:
            groups, (diagnostics, notices) = _optimised(model, first, settings, _silent)
    return Result(model, settings, groups, diagnostics, tuple(notices), None)


def _size(model: Model, settings: Settings, draws: int) -> int:
    """The numbers in a posterior: each variable, four for each observation, and the sampler's own."""
    reported = sum(math.prod(model.shape(name)) for name in model.variables)
    reported += 4 * sum(len(evidence.rows) for evidence in model.evidence.values())
    return settings.chains * (draws * reported + (draws + settings.warmup) * (2 * len(model.parameters) + 8))


def _carried(model: Model, fixed: np.ndarray) -> Groups:
    """A forward model, run over the draws that it was given."""
    draws = np.column_stack(list(model.estimation.given.values()))
    values = np.tile(fixed, (len(draws), 1))
    values[:, model.positions(model.estimation.given)] = draws
    return {"posterior": by_chain(model, evaluate(model, values)["variables"], 1)}


def _watched(model: Model, values: np.ndarray) -> dict[str, np.ndarray]:
    """What has to mix: the free parameters, then the count of each kind of event and its usual slots' dates."""
    watched = {p.name: values[..., at] for at, p in enumerate(model.parameters) if p.fixed is None}
    for events in model.events:
        if events.n_sets > 1:
            steps = values[..., model.positions(events.slots)]
            watched[f"the count of {events.about}" + f" in {events.season}" * bool(events.season)] = (
                steps < ABSENT
            ).sum(axis=-1)
            watched |= {
                slot: steps[..., n] for n, slot in enumerate(events.slots) if (steps[..., n] < ABSENT).mean() > 0.25
            }
    return watched


def _chains(model: Model, found: event_dates.Found, settings: Settings, accept: float) -> Chains:
    uncertain = any(events.n_sets > 1 for events in model.events)
    target = Target(Objective.of(model, priors=True, placed=True), event_dates.blocks(model, found), uncertain)
    centre = start(model, priors=True, placed=True)
    return Chains(target, centre, seed=settings.seed, chains=settings.chains, warmup=settings.warmup, accept=accept)


def _search_again(model: Model, found: event_dates.Found, settings: Settings, progress: Progress) -> event_dates.Found:
    """Each season's dates were weighed without the others. A short run shows what those add, and so which to offer."""
    values = _chains(model, found, settings, _TARGETS[0]).run(200, partial(progress, "A first pass"))["values"]
    narrowed = event_dates.with_pooled_priors(model, values.reshape(-1, values.shape[-1]))
    return event_dates.search_parts(
        narrowed, priors=True, seed=settings.seed, progress=partial(progress, "Weighing again")
    )


def _sampled(
    model: Model, found: event_dates.Found, settings: Settings, progress: Progress
) -> tuple[Groups, Verdict, np.ndarray]:
    arviz_bridge.load()
    free = [p.name for p in model.free]
    rates = _TARGETS_WITH_DATES if any(events.n_sets > 1 for events in model.events) else _TARGETS
    for accept in rates:
        chains = _chains(model, found, settings, accept)
        label = "Sampling" if accept == rates[0] else "Sampling again, in smaller steps"
        affordable = [n for n in _DRAWS if _size(model, settings, n) <= LIMITS["numbers to hold"]]
        for draws in affordable if settings.draws is None else [settings.draws]:
            trace = chains.run(draws, partial(progress, label))
            watched = _watched(model, trace["values"])
            arrays = np.stack(list(watched.values()), axis=-1)
            diagnostics, notices = judge_chains(list(watched), arrays, trace["diverging"], len(watched) - len(free))
            if diagnostics["converged"] or diagnostics["divergences"] or diagnostics["r_hat_max"] > R_HAT_STUCK:
                break
        diagnostics, notices = with_gradient_error((diagnostics, notices), chains.gradient_error())
        if not diagnostics["divergences"] or diagnostics["gradient_error"] > TOLERANCE:
            break
    u, values, rows = trace.pop("u"), trace.pop("values"), trace.pop("rows")
    outcome = evaluate(model, values.reshape(-1, values.shape[-1]), settings.seed)
    coords = {"chain": np.arange(u.shape[0]), "draw": np.arange(u.shape[1])}
    raw = {"u": (("chain", "draw", "parameter"), u), "value": (("chain", "draw", "any_parameter"), values)}
    groups = {
        "posterior": by_chain(model, outcome["variables"], settings.chains),
        "sample_stats": xr.Dataset({name: (("chain", "draw"), a) for name, a in trace.items()}, coords),
        "unconstrained_posterior": xr.Dataset(
            raw, coords | {"parameter": free, "any_parameter": [p.name for p in model.parameters]}
        ),
    }
    if model.evidence:
        groups["log_likelihood"] = by_chain(model, outcome["log_likelihood"], settings.chains)
        groups["posterior_predictive"] = by_chain(model, outcome["predictive"], settings.chains)
    return groups, (diagnostics | {"target_accept": accept}, notices), rows.reshape(u.shape[0] * u.shape[1], -1)


def _optimised(model: Model, first: np.ndarray, settings: Settings, progress: Progress) -> tuple[Groups, Verdict]:
    priors, names = settings.method != "mle", [p.name for p in model.free]
    if names:
        objective, centre = Objective.of(model, priors=priors), unconstrained(model, first, priors=priors)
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
        stats = {name: np.concatenate([a, a * np.nan, a * np.nan, a, a]) for name, a in outcome["variables"].items()}
        groups, verdict = {}, (blank_diagnostics(True), [])
    groups["optimum"] = labelled(model, stats, ("statistic",)).assign_coords(statistic=STATISTICS)
    if model.evidence:
        groups["log_likelihood"] = labelled(model, {name: a[0] for name, a in outcome["log_likelihood"].items()}, ())
    return groups, verdict
