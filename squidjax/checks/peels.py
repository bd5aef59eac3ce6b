"""Fits that leave out the last of the data: how the stock is revised as data come in, and how well CPUE is foretold."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from squidjax.advice.future import Future
from squidjax.advice.projection import project
from squidjax.checks.outcome import (
    UNCONVERGED_CURE,
    NotApplicable,
    Outcome,
    could_use_ar1,
    left_out_note,
    need_estimates,
    outcome,
)
from squidjax.inference.gradient_check import TOLERANCE
from squidjax.inference.objective import Objective, evaluate, parameter_values, unconstrained
from squidjax.inference.optimise import compiled_gradient_error, is_optimum, polish
from squidjax.inference.refit import with_dates, with_observations
from squidjax.inference.results.draws import central_values, parameter_draws
from squidjax.inference.results.result import Result, Settings
from squidjax.inference.run import infer
from squidjax.messages import InputError, count, figure
from squidjax.models.protocol import FishedSeason, History, Spec
from squidjax.study import Study

# Hurtado-Ferro et al. (2015): the range of Mohn's rho that chance explains, for shorter and longer lives.
SHORT_LIVED, LONG_LIVED = (-0.22, 0.30), (-0.15, 0.20)


class Peels(NamedTuple):
    """Each peel keeps `cuts[k]` steps of the `history`, and takes off `size` more than the one before.

    The result of a peel that gave no estimate is empty. It has a forecast if the model `projects` its stock.
    """

    history: History
    cuts: list[int]
    size: int
    results: list[dict]
    projects: bool = False

    @property
    def converged(self) -> dict[int, dict]:
        """The results that can be used, by the number of the peel."""
        return {k: found for k, found in enumerate(self.results, 1) if found and found["converged"]}

    @property
    def unconverged(self) -> int:
        return sum(not found["converged"] for found in self.results if found)


def _forecast(result: Result, past: FishedSeason, whole: FishedSeason, size: int) -> list[dict]:
    """The CPUE that advice would have expected in the next `size` steps, given the effort that they in fact had."""
    first = past.history.length
    timeline = whole.season.timeline
    ahead = replace(
        timeline, edges=timeline.edges[first : first + size + 1], duration=timeline.duration[first : first + size]
    )
    fleets = [whole.fleets.index(fleet) for fleet in past.fleets]
    effort = np.where(np.isnan(whole.effort), whole.catch / whole.usual_cpue, whole.effort)
    effort = np.nan_to_num(effort[first : first + size, fleets])
    nothing = np.zeros(len(effort))
    future = Future(past, ahead, effort, nothing, nothing, 0.0, nothing)
    values = parameter_draws(result, 1000, result.settings.seed)
    catch = np.median(project(result.model, values, future, effort, result.settings.seed).catch, axis=0)

    cpue = whole.catch / np.where(whole.fished, whole.effort, np.nan)
    rows = []
    for step, column in np.argwhere(effort > 0):
        own = cpue[:, fleets[column]]
        observed = own[first + step]
        before = own[:first][np.isfinite(own[:first])]
        if np.isfinite(observed) and before.size:
            rows.append(
                {
                    "series": ", ".join(filter(None, ["CPUE", past.fleets[column]])),
                    "step": first + step,
                    "observed": observed,
                    "predicted": max(catch[step, column] / effort[step, column], observed / 1e3),
                    "naive": before[-1],
                }
            )
    return rows


def _peel(spec: Spec, settings: Settings, stock: str, size: int, cut: int) -> dict:
    try:
        short = spec.truncated(cut)
        result = infer(short.build(), settings)
        estimates = result.estimates(stock)["value"].to_numpy()[-cut:]
    except InputError:
        return {}
    if not result.model.evidence or not np.isfinite(estimates[-1]):
        return {}
    found = {"stock": estimates, "converged": result.converged}
    past, whole = short.fished_season(), spec.fished_season()
    if result.converged and past and whole:
        found["forecast"] = _forecast(result, past, whole, size)
    return found


def peel(result: Result, spec: Spec, peels: int, study: Study) -> Peels:
    """Each peel takes off a week or, if steps are longer, a step. At least half of the data stay."""
    need_estimates(result)
    if (history := spec.history()) is None:
        raise NotApplicable("this analysis has no stock that runs through time")
    n = history.length
    size = max(1, min(history.peel, n // (2 * peels)))
    if not (cuts := [n - k * size for k in range(1, peels + 1) if n - k * size >= max(3, n / 2)]):
        raise NotApplicable("the data are too short to leave any out")
    settings = replace(result.settings, chains=2, draws=None, starts=min(2, result.settings.starts))
    results = study.run("Retrospective peels", _peel, (spec, settings, history.stock, size), cuts)
    return Peels(history, cuts, size, results, projects=spec.fished_season() is not None)


def mohns_rho(full: np.ndarray, peels: list[np.ndarray]) -> float:
    """The mean relative difference between each peel's last estimate and the full fit's at that time."""
    return float(np.mean([own[-1] / full[len(own) - 1] - 1 for own in peels]))


def retrospective(result: Result, peels: Peels) -> Outcome:
    name, n = peels.history.stock, peels.cuts[0] + peels.size
    full = result.estimates(name).iloc[peels.history.first : peels.history.first + n]
    stocks = [np.array(found["stock"], dtype=float) for found in peels.converged.values()]
    left_out = left_out_note(peels.unconverged, "more peel" if stocks else "peel")
    if not stocks and peels.unconverged:
        return Outcome("retrospective", "warn", f"Mohn's rho is unknown{left_out}.", UNCONVERGED_CURE)
    if not stocks or full["value"].isna().all():
        raise NotApplicable("the stock has no estimate once the last data are left out")
    rho, (low, high) = (
        mohns_rho(full["value"].to_numpy(), stocks),
        LONG_LIVED if peels.history.long_lived else SHORT_LIVED,
    )
    outside = sum(
        own[-1] < full["lower"].iloc[len(own) - 1] or own[-1] > full["upper"].iloc[len(own) - 1] for own in stocks
    )
    lost = len(peels.cuts) - len(stocks) - peels.unconverged
    if low <= rho <= high:
        status = "pass" if len(stocks) == len(peels.cuts) else "warn"
    else:
        status = "fail" if 2 * outside >= len(stocks) else "warn"
    finding = (
        f"Mohn's rho for {name} is {figure(rho, '+.2f')} over {count(len(stocks), 'peel')} (chance explains {low} to "
        f"{high}); {outside} fell outside the full fit's interval{left_out}"
    )
    if lost:
        finding += f"; {lost} more gave no estimate"
    cure = (
        f"The latest stock tends to be revised {'down' if rho > 0 else 'up'} as data come in. Look for a change in "
        "catchability, M or reporting, or for arrivals late in the data" + ", and advise with more caution" * (rho > 0)
    )
    if low <= rho <= high:
        cure = UNCONVERGED_CURE.removesuffix(".")
    time = result.model.axes.coords[peels.history.dim][peels.history.first : peels.history.first + n]
    frames = [full[["value", "lower", "upper"]].assign(time=time, peel=0)]
    for k, own in zip(peels.converged, stocks, strict=True):
        frames.append(pd.DataFrame({"value": own, "time": time[: len(own)], "peel": k}))
    table = pd.concat(frames, ignore_index=True).assign(quantity=f"{name}, {full['unit'].iloc[0]}")
    return outcome("retrospective", status, f"{finding}.", f"{cure}.", rho, table)


def _with_evidence_hidden(result: Result, peels: Peels) -> tuple[list[dict], int]:
    """Keep the catches, hide the later evidence, and predict it from the posterior's mode.

    Returns the forecasts, and the number of refits that did not converge and so gave none.
    """
    values, rows = central_values(result), []
    unconverged = 0
    model, times = with_dates(result.model, values), result.model.axes.coords[peels.history.dim]
    for cut in peels.cuts:
        kept = {name: evidence.x < times[cut] for name, evidence in model.evidence.items()}
        hidden, start = with_observations(model, values, kept=kept), unconstrained(model, values, priors=True)
        objective = Objective.of(hidden, priors=True)
        mode, _ = polish(objective, start, start)
        if not is_optimum(objective, mode, start) or compiled_gradient_error(objective, mode) > TOLERANCE:
            unconverged += 1
            continue
        found = evaluate(model, parameter_values(model, mode[None], priors=True))
        for name, evidence in model.evidence.items():
            per = 1.0 if evidence.per is None else evidence.per
            observed, predicted = found["observed"][name][0] / per, found["variables"][f"{name}_fitted"][0] / per
            soon = evidence.x < times[cut + peels.size] if cut + peels.size < len(times) else True
            for at in np.flatnonzero(~kept[name] & soon & (observed > 0) & (predicted > 0)):
                if (
                    before := np.flatnonzero(kept[name] & (evidence.series == evidence.series[at]) & (observed > 0))
                ).size:
                    row = {"series": evidence.series[at], "time": evidence.x[at], "observed": observed[at]}
                    rows.append(
                        row | {"predicted": predicted[at], "naive": observed[before[evidence.x[before].argmax()]]}
                    )
    return rows, unconverged


def mase(observed: Any, predicted: Any, naive: Any) -> float:
    """The mean absolute error in the log, over that of a naive forecast."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.abs(np.log(predicted / observed)).mean() / np.abs(np.log(naive / observed)).mean())


def hindcast(result: Result, peels: Peels) -> Outcome:
    if peels.projects:
        rows = [row for found in peels.converged.values() for row in found["forecast"]]
        rows = [
            row | {"time": result.model.axes.coords[peels.history.dim][peels.history.first + row["step"]]}
            for row in rows
        ]
        unconverged = peels.unconverged
    else:
        rows, unconverged = _with_evidence_hidden(result, peels)
    left_out = left_out_note(unconverged, "refit")
    table = pd.DataFrame(rows, columns=["series", "time", "observed", "predicted", "naive"]).sort_values("time")
    if len(table) < 3 or not np.isfinite(score := mase(table["observed"], table["predicted"], table["naive"])):
        if unconverged:
            return Outcome("hindcast", "warn", f"There are too few forecasts to judge{left_out}.", UNCONVERGED_CURE)
        raise NotApplicable("fewer than three of the last observations could be foretold")
    status = "pass" if score < 1 else "warn" if score < 1.5 else "fail"
    finding = (
        f"MASE is {figure(score, '.2f')} over {len(table)} forecasts: the model foretells new data "
        f"{'better' if score < 1 else 'no better'} than the last observation does{left_out}."
    )
    cure = "Trust projections for a short way only. Look for a trend that the model misses"
    cure += ", or try --correlation ar1." if could_use_ar1(result) else "."
    if status == "pass" and unconverged:
        status, cure = "warn", UNCONVERGED_CURE
    return outcome("hindcast", status, finding, cure, score, table)
