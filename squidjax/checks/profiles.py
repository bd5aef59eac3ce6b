"""Likelihood profiles: whether the data by themselves limit each headline parameter, and agree with its estimate."""

from dataclasses import replace

import numpy as np
import pandas as pd

from squidjax.checks.outcome import (
    FEW_LEFT_OUT,
    STATUSES,
    UNCONVERGED_CURE,
    NotApplicable,
    Outcome,
    left_out_note,
    need_estimates,
    outcome,
)
from squidjax.inference.gradient_check import judge_gradient
from squidjax.inference.model import Model, Parameter
from squidjax.inference.objective import parameter_values, unconstrained
from squidjax.inference.optimise import surface_of
from squidjax.inference.priors import Prior
from squidjax.inference.refit import with_dates, with_observations
from squidjax.inference.results.draws import central_values, log_priors, parameter_draws
from squidjax.inference.results.result import Result
from squidjax.messages import number

DROP = 1.92  # half the 95% point of chi-squared on one degree of freedom
_REACH = np.log(100)  # on the unconstrained scale, each way
_MOST_PROFILES = 6


def _without_scale_priors(model: Model) -> Model:
    """Defaults that only set a scale, such as those of q and the pulses, would pass for the data's limit on N0."""

    def flat(p: Parameter) -> Parameter:
        if p.sets_scale and not p.parents:
            median = p.prior.a if p.prior else model.start(p)
            return replace(p, prior=Prior("lognormal", median, 30.0), kernel_prior=None)
        return p

    return replace(model, parameters=tuple(map(flat, model.parameters)))


def _profile(model: Model, centre: np.ndarray, parameter: Parameter, spread: float, priors: bool) -> pd.DataFrame:
    """Walk out each way from `centre`, in growing steps, until the fit is much worse.

    A point that has not `converged` is only an upper bound on the profile. An impossible one is a true limit.
    """
    surface = surface_of(model, centre, priors=priors)
    at = list(surface.optimised).index(model.free.index(parameter))
    start = centre[surface.optimised]
    points = []

    def visit(u: np.ndarray) -> tuple[np.ndarray, float]:
        u, height = surface.polish(u, start, at)
        every = centre.copy()
        every[surface.optimised] = u
        values = parameter_values(model, every[None], priors=priors)
        converged = height == np.inf or surface.is_optimum(u, start, at)
        if priors and height < np.inf:
            height += log_priors(model, values, [parameter])[0, 0]
        points.append((values[0, model.positions([parameter.name])[0]], height, converged))
        return u, height

    middle, lowest = visit(start)
    for sign in (-1, 1):
        u, last = middle, lowest
        step = np.clip(spread / 2, 1e-4, 0.3)
        direction = np.eye(len(start))[at] * sign
        for _ in range(40):
            moved, height = visit(u + direction * step)
            if height > last + 1.5:  # a wall, such as a stock too small for its catches: approach it more slowly
                step /= 3
                continue
            direction = np.clip((moved - u) / step, -3, 3)
            step = min(1.2 * step, 0.6)
            u, last = moved, height
            if height > min(point[1] for point in points) + 3 * DROP or abs(u[at] - middle[at]) >= _REACH:
                break
    table = pd.DataFrame(points, columns=["value", "excess", "converged"]).sort_values("value")
    return table.assign(excess=(table["excess"] - table["excess"].min()).clip(upper=99), parameter=parameter.name)


def _judge(table: pd.DataFrame, estimate: float) -> tuple[str, str, str]:
    name = table["parameter"].iloc[0]
    values = table["value"].to_numpy()
    excess = table["excess"].to_numpy()
    first, last = np.flatnonzero(excess <= DROP)[[0, -1]]
    best = values[excess.argmin()]
    low = np.interp(DROP, excess[[first, first - 1]], values[[first, first - 1]]) if first > 0 else None
    high = np.interp(DROP, excess[last : last + 2], values[last : last + 2]) if last < len(values) - 1 else None
    if np.interp(estimate, values, excess) > DROP:
        finding = f"the data alone put {name} near {number(best)}, and rule out its estimate of {number(estimate)}"
        return "fail", finding, "Check its prior and units. For an optimised fit, try more --starts."
    cure = "Add evidence, or a prior that you believe. The open side of an interval is the prior's."
    if low is None and high is None:
        return "fail", f"the data set no limit on {name}", cure
    if low is None:
        return "warn", f"the data set only an upper limit on {name}, of {number(high or 0)}", cure
    if high is None:
        return "warn", f"the data set only a lower limit on {name}, of {number(low)}", cure
    return "pass", f"the data put {name} between {number(low)} and {number(high)}", ""


def profiles(result: Result) -> Outcome:
    need_estimates(result)
    values = central_values(result)
    priors = result.settings.uses_priors
    # The swap changes nothing, but lets the hindcast share this compiled code.
    model = _without_scale_priors(with_observations(with_dates(result.model, values), values))
    headline = {p.variable: p for p in model.free if model.variables[p.variable].headline and not p.integrated}
    chosen = [p for p in headline.values() if not result.has_no_value(p.name)][:_MOST_PROFILES]
    if not chosen:
        raise NotApplicable("only parameters are profiled, and no estimated parameter is a headline")
    centre = unconstrained(model, values, priors=priors)
    spreads = unconstrained(model, parameter_draws(result, 500), priors=priors).std(axis=0)
    surface = surface_of(model, centre, priors=priors)
    if wrong := judge_gradient(surface.gradient_error(centre[surface.optimised])):
        return Outcome("profiles", "fail", "The profiles cannot be trusted.", wrong[0].message)
    tables = []
    verdicts = []
    unconverged = 0
    for p in chosen:
        table = _profile(model, centre, p, np.nan_to_num(spreads[model.free.index(p)]) or 1.0, priors)
        # An upper bound that lies within the 95% range still shows that its point does.
        usable = table.pop("converged") | (table["excess"] <= DROP)
        unconverged += int((~usable).sum())
        table = table[usable]
        estimate = result.summary()["value"].fillna(values[model.positions([p.name])[0]])[p.name]
        tables.append(table.assign(estimate=estimate))
        if p.name not in model.review.cautions or len(chosen) == 1:  # a weakness that has a caution is known already
            verdicts.append(_judge(table, estimate))
    verdicts.sort(key=lambda verdict: -STATUSES.index(verdict[0]))
    held = " and with the dates of events fixed" if result.model.searches_dates else ""
    finding = "; ".join(verdict[1] for verdict in verdicts)
    finding += left_out_note(unconverged, "point")
    status, _, cure = verdicts[0]
    table = pd.concat(tables)
    if status == "pass" and unconverged > FEW_LEFT_OUT * (len(table) + unconverged):
        status = "warn"
        cure = UNCONVERGED_CURE
    return outcome("profiles", status, f"At 95%{held}, {finding}.", cure, None, table)
