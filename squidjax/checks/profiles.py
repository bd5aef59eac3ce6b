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
from squidjax.inference.objective import Objective, parameter_values, unconstrained
from squidjax.inference.optimise import compiled_gradient_error, is_optimum, polish
from squidjax.inference.priors import Prior
from squidjax.inference.refit import with_dates, with_observations
from squidjax.inference.results.draws import central_values, log_prior, parameter_draws
from squidjax.inference.results.result import Result
from squidjax.messages import number

DROP = 1.92  # half the 95% point of chi-squared on one degree of freedom
_REACH = np.log(100)  # on the unconstrained scale, each way


def _without_scale_priors(model: Model) -> Model:
    """Defaults that only set a scale, such as those of q and the pulses, would pass for the data's limit on N0."""

    def flat(p: Parameter) -> Parameter:
        if p.sets_scale and p.prior and not p.parents:
            return replace(p, prior=Prior("lognormal", p.prior.a, 30.0))
        return p

    return replace(model, parameters=tuple(map(flat, model.parameters)))


def _profile(model: Model, centre: np.ndarray, at: int, spread: float, priors: bool) -> pd.DataFrame:
    """Walk out each way from `centre`, in growing steps, until the fit is much worse.

    A point that has not `converged` is only an upper bound on the profile. An impossible one is a true limit.
    """
    objective, parameter, points = Objective.of(model, priors=priors), model.free[at], []

    def visit(u: np.ndarray) -> tuple[np.ndarray, float]:
        u, energy = polish(objective, u, centre, at)
        value = parameter_values(model, u[None], priors=priors)[0, model.positions([parameter.name])]
        height = energy + (log_prior(model, parameter, value)[0] if priors else 0.0)
        points.append((value[0], height, energy == np.inf or is_optimum(objective, u, centre, at)))
        return u, height

    middle, lowest = visit(centre)
    for sign in (-1, 1):
        u, last, step, slope = middle, lowest, np.clip(spread / 2, 1e-4, 0.3), np.eye(len(centre))[at] * sign
        for _ in range(40):
            moved, height = visit(u + slope * step)
            if height > last + 1.5:  # a wall, such as a stock too small for its catches: close in on it
                step /= 3
                continue
            u, last, slope, step = moved, height, np.clip((moved - u) / step, -3, 3), min(1.2 * step, 0.6)
            if height > min(point[1] for point in points) + 3 * DROP or abs(u[at] - middle[at]) >= _REACH:
                break
    table = pd.DataFrame(points, columns=["value", "excess", "converged"]).sort_values("value")
    return table.assign(excess=(table["excess"] - table["excess"].min()).clip(upper=99), parameter=parameter.name)


def _judge(table: pd.DataFrame, estimate: float) -> tuple[str, str, str]:
    name, values, excess = table["parameter"].iloc[0], table["value"].to_numpy(), table["excess"].to_numpy()
    inside = np.flatnonzero(excess <= DROP)
    first, last, best = inside[0], inside[-1], values[excess.argmin()]
    low = np.interp(DROP, excess[[first, first - 1]], values[[first, first - 1]]) if first > 0 else None
    high = np.interp(DROP, excess[last : last + 2], values[last : last + 2]) if last < len(values) - 1 else None
    if np.interp(estimate, values, excess) > DROP:
        finding = f"the data alone put {name} near {number(best)}, and rule out its estimate of {number(estimate)}"
        return "fail", finding, "Check its prior and units. For an optimised fit, try more --starts."
    cure = "Add evidence, or a prior that you believe. The open side of an interval is the prior's."
    if low is None and high is None:
        return "fail", f"the data set no limit on {name}", cure
    if low is None or high is None:
        side = (
            f"a lower limit on {name}, of {number(low)}"
            if low is not None
            else f"an upper limit on {name}, of {number(high or 0)}"
        )
        return "warn", f"the data set only {side}", cure
    return "pass", f"the data put {name} between {number(low)} and {number(high)}", ""


def profiles(result: Result) -> Outcome:
    need_estimates(result)
    values, priors, summary = central_values(result), result.settings.method != "mle", result.summary()
    # The swap changes nothing, but lets the hindcast share this compiled code.
    model = _without_scale_priors(with_observations(with_dates(result.model, values), values))
    headline = {p.variable: p.name for p in model.free if model.variables[p.variable].headline}
    names = [name for name in headline.values() if not isinstance(result.conditions.get(name), str)][:6]
    if not names:
        raise NotApplicable("no headline parameter was estimated")
    centre, free = unconstrained(model, values, priors=priors), [p.name for p in model.free]
    spreads = unconstrained(model, parameter_draws(result, 500), priors=priors).std(axis=0)
    if wrong := judge_gradient(compiled_gradient_error(Objective.of(model, priors=priors), centre)):
        return Outcome("profiles", "fail", "The profiles cannot be trusted.", wrong[0].message)
    tables, verdicts = [], []
    unconverged = 0
    for name in names:
        at = free.index(name)
        table = _profile(model, centre, at, np.nan_to_num(spreads[at]) or 1.0, priors)
        # An upper bound that lies within the 95% range still shows that its point does.
        usable = table.pop("converged") | (table["excess"] <= DROP)
        unconverged += int((~usable).sum())
        table = table[usable]
        estimate = summary["value"].fillna(dict(zip(free, values[model.positions(free)], strict=True)))[name]
        tables.append(table.assign(estimate=estimate))
        if name != "M" or len(names) == 1:  # that the data say little about M is known, and warned of
            verdicts.append(_judge(table, estimate))
    verdicts.sort(key=lambda verdict: -STATUSES.index(verdict[0]))
    held = " and with the dates held" * any(events.n_sets > 1 for events in result.model.events)
    finding = "; ".join(verdict[1] for verdict in verdicts)
    finding += left_out_note(unconverged, "point")
    status, _, cure = verdicts[0]
    table = pd.concat(tables)
    if status == "pass" and unconverged > FEW_LEFT_OUT * (len(table) + unconverged):
        status, cure = "warn", UNCONVERGED_CURE
    return outcome("profiles", status, f"At 95%{held}, {finding}.", cure, None, table)
