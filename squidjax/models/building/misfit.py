"""Gross misfits: where the data plainly contradict a model of a stock, however well its fit converged.

Each test asks for an effect that is both large and far beyond chance, so that ordinary runs in the CPUE pass.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import fdtrc, ndtr

from squidjax.inference.model import Model
from squidjax.inference.results.result import Result
from squidjax.messages import Notice, figure, listing, number

_SHORTEST = 6  # observations in a series
_CHANCE = 0.002  # for a whole fit, shared among its series
_CHANCE_OF_RISE = 0.01  # likewise; it can be higher, since the model must also fail to explain the rise
_LARGE_RISE = math.log(1.5)
_LARGE_SWING = math.log(2.0)
_MOST_OF_THE_SCATTER = 0.5
_LARGE_MISMATCH = 0.2  # between the catch that a model removes and the catch observed
_CPUE = ("catch", "cpue")  # the kinds of evidence that fishing should drive down


class Trend(NamedTuple):
    """A polynomial in time through a series of logs: its values, the share of variance it explains, and its p-value."""

    curve: np.ndarray
    explained: float
    p: float


def trend(time: np.ndarray, logs: np.ndarray, degree: int) -> Trend:
    """Least squares with an F test. Its sample size is reduced for the lag-1 autocorrelation about the curve."""
    curve = np.polynomial.Polynomial.fit(time, logs, degree)(time)
    total = len(logs) * logs.var()
    if total < 1e-12:
        return Trend(curve, 0.0, 1.0)
    left = logs - curve
    unexplained = max(left @ left, 1e-12 * total)
    correlation = np.clip(left[1:] @ left[:-1] / unexplained, 0.0, 0.9)
    effective = len(logs) * (1 - correlation) / (1 + correlation)
    freedom = max(effective - degree - 1, 2.0)
    statistic = (total - unexplained) / degree / (unexplained / freedom)
    return Trend(curve, 1 - unexplained / total, float(fdtrc(degree, freedom, max(statistic, 0.0))))


def _series(result: Result) -> list[pd.DataFrame]:
    """Each series in time that is long enough to test, with its log `index` and log `residual`."""
    table, found = result.residuals(), []
    for name, evidence in result.model.evidence.items():
        rows = table[table["evidence"] == name]
        rows = rows.assign(time=evidence.x.astype(float), per=1.0 if evidence.per is None else evidence.per)
        rows = rows[np.isfinite(rows["residual"])].sort_values("time", kind="stable")
        rows["index"] = np.log(rows["observed"] / rows["per"])
        found += [own for _, own in rows.groupby("series", sort=False) if own["time"].nunique() >= _SHORTEST]
    return found


def _pulse_penalty(result: Result, rows: pd.DataFrame) -> float:
    """The deviance by which searched pulses must beat a steady rise, since enough of them can mimic any rise.

    Each has a date and a size. They pay as in AIC or, if the search took as many as it was allowed, as in BIC.
    """
    penalty = 0.0
    for events in result.model.events:
        if events.name == "pulse" and events.n_sets > 1:
            steps = result.best_steps(events)
            times = pd.Series(events.x[steps].astype(float))
            pulses = times.between(rows["time"].min(), rows["time"].max()).sum()
            per_parameter = math.log(len(rows)) if len(steps) == len(events.slots) else 2.0
            penalty += 2 * per_parameter * pulses if pulses > 1 else 0.0
    return penalty


def _unexplained_rise(result: Result, rows: pd.DataFrame, chance: float) -> float | None:
    """The factor by which CPUE rises, if it clearly does and the model describes that no better than a line."""
    line = trend(rows["time"].to_numpy(), rows["index"].to_numpy(), 1)
    rise = line.curve[-1] - line.curve[0]
    if rise < _LARGE_RISE or line.p / 2 > chance:
        return None
    about_line = np.var(rows["index"] - line.curve)
    about_model = np.var(rows["residual"])
    allowance = math.exp(_pulse_penalty(result, rows) / len(rows))
    return math.exp(rise) if about_line < about_model * allowance else None


def _rise_is_expected(result: Result) -> bool:
    """Whether the model has arrivals, and a survey that can show them and the stock's size."""
    model = result.model
    surveyed = bool(model.evidence.keys() & {"survey", "absolute"})
    arrivals = any(result.best_steps(events) for events in model.events if events.name in ("pulse", "immigration"))
    return surveyed and arrivals


def _swing(rows: pd.DataFrame, chance: float) -> float | None:
    """The factor that a drift, a hump or a step in the residuals spans, if it is most of their scatter."""
    degrees = (1, 3) if rows["time"].nunique() >= 2 * _SHORTEST - 2 else (1,)
    for degree in degrees:
        found = trend(rows["time"].to_numpy(), rows["residual"].to_numpy(), degree)
        span = np.ptp(found.curve)
        if span > _LARGE_SWING and found.explained > _MOST_OF_THE_SCATTER and found.p < chance / len(degrees):
            return math.exp(span)
    return None


def _missed_estimates(result: Result) -> list[str]:
    """Absolute estimates that the fit misses as a whole, by far more than their CVs allow."""
    if "absolute" not in result.model.evidence:
        return []
    rows = result.residuals().query("evidence == 'absolute'")
    rows = rows.assign(precision=1 / np.log1p(result.model.data["absolute_cv"] ** 2))
    found = []
    for name, own in rows.dropna(subset="residual").groupby("series", sort=False):
        miss = np.average(own["residual"], weights=own["precision"])
        p = 2 * ndtr(-abs(miss) * np.sqrt(own["precision"].sum()))
        if abs(miss) > _LARGE_SWING and p < _CHANCE / rows["series"].nunique():
            found.append(f"the estimates of {name} are {number(math.exp(miss), 2)} times the fitted stock")
    return found


def _missed_catch(result: Result) -> list[str]:
    found = []
    for name, evidence in result.model.evidence.items():
        if evidence.removed:
            rows = result.residuals().groupby("evidence").get_group(name)
            share = rows["fitted"].sum() / rows["observed"].sum()
            if abs(share - 1) > _LARGE_MISMATCH:
                found.append(f"it removes {figure(share, '.0%')} of the observed catch")
    return found


def gross_misfits(result: Result) -> list[Notice]:
    """`no_depletion_signal` for CPUE that rises against the model, and `gross_misfit` for any other contradiction."""
    model = result.model
    if not (model.evidence and model.free):
        return []
    series = _series(result)
    rises, others = [], _missed_estimates(result) + _missed_catch(result)
    for rows in series:
        name = rows["series"].iloc[0]
        should_fall = rows["evidence"].iloc[0] in _CPUE and not _rise_is_expected(result)
        if should_fall and (rise := _unexplained_rise(result, rows, _CHANCE_OF_RISE / len(series))):
            rises.append(f"{name} rises {number(rise, 2)}-fold")
        elif swing := _swing(rows, _CHANCE / len(series)):
            others.append(f"the ratio of observed to fitted {name} drifts by a factor of {number(swing, 2)}")

    notices = []
    if rises:
        message = (
            f"There is no depletion signal: {listing(rises, most=3)} as fishing goes on, and a steady rise describes "
            "that as well as the model does. So the stock size and escapement are not to be used. Animals may still "
            "be arriving, or catchability rising. Fit again once CPUE has peaked, with --start after the peak."
        )
        notices.append(Notice("no_depletion_signal", message))
    if others:
        message = (
            f"The data contradict the model: {listing(others, most=3)}. So the estimates may be far outside their "
            "intervals. Look at the fit, and check the units, any fixed values, and whether catchability has changed "
            "or animals have come or gone in a way that the model leaves out."
        )
        notices.append(Notice("gross_misfit", message))
    return notices


def _catch_mismatch(result: Result) -> list[Notice]:
    """A model that removes its own expected catch must not quietly remove less, or more, than was landed."""
    notices = []
    for name in (name for name, evidence in result.model.evidence.items() if evidence.removed):
        rows = result.residuals().groupby("evidence").get_group(name)
        share = rows["fitted"].sum() / rows["observed"].sum()
        if abs(share - 1) > 0.1:
            finding = (
                f"The model removes {figure(share, '.0%')} of the observed catch, so it misjudges fishing mortality."
            )
            remedy = "Look at the fit. The depletion model removes the catch as it was observed."
            notices.append(Notice("catch_mismatch", finding, remedy))
    return notices


def as_stock_model(model: Model) -> Model:
    """`model` with the tests of gross misfit, and the error for a stock that cannot supply its catches."""
    impossible = (
        "The model gives no possible stock at these fixed values and priors. Check that rates are per step of the "
        "data, and that any stock size is in the unit of the estimates and can supply the catches."
    )
    return model.with_review(misfit=gross_misfits, impossible=impossible, checks=(_catch_mismatch,))
