"""Gross misfits: where the data plainly contradict a model of a stock, however well its fit converged.

Each test asks for an effect that is both large and far beyond chance, so that ordinary runs in the CPUE pass.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import fdtrc, ndtr

from squidjax.inference.model import Model
from squidjax.inference.results.result import Result
from squidjax.messages import Notice, figure, listing, number
from squidjax.models.building.survey_likelihood import ABSOLUTE, SurveyOptions

_SHORTEST = 6  # observations in a series
_SHORTEST_FOR_CUBIC = 10
_CHANCE = 0.002  # the significance level for a whole fit, shared among its series
_CHANCE_OF_RISE = 0.01  # likewise; it can be higher, since the model must also fail to explain the rise
_LARGE_RISE = math.log(1.5)
_LARGE_SWING = math.log(2.0)
_MOST_OF_THE_SCATTER = 0.5
_HIGHEST_CORRELATION = 0.9  # that is allowed to reduce a sample size
_NEGLIGIBLE = 1e-12
# The relative differences between the catch that a model removes and the catch observed.
_NOTABLE_MISMATCH = 0.1
_LARGE_MISMATCH = 0.2


@dataclass(frozen=True)
class Roles:
    """What a model's evidence and events mean for the tests of misfit.

    Attributes:
        surveys: The kinds of survey that the model has.
        cpue: The evidence that fishing should drive down, if there is any.
        arrivals: The events that bring animals to the ground, if there are any.
        several_arrivals: Whether those events are pulses, of which a season may have several.
    """

    surveys: SurveyOptions
    cpue: str | None = None
    arrivals: str | None = None
    several_arrivals: bool = False


class Trend(NamedTuple):
    """A polynomial in time through a series of logs: its values, the share of variance it explains, and its p-value."""

    curve: np.ndarray
    explained: float
    p: float


class _Series(NamedTuple):
    """One series of observations in order of time. The residuals are in logs."""

    name: str
    evidence: str
    time: np.ndarray
    log_index: np.ndarray
    residual: np.ndarray


def trend(time: np.ndarray, logs: np.ndarray, degree: int) -> Trend:
    """Least squares with an F test. Its sample size is reduced for the lag-1 autocorrelation about the curve."""
    curve = np.polynomial.Polynomial.fit(time, logs, degree)(time)
    total = len(logs) * logs.var()
    if total < _NEGLIGIBLE:
        return Trend(curve, 0.0, 1.0)
    residuals = logs - curve
    unexplained = max(residuals @ residuals, _NEGLIGIBLE * total)
    correlation = np.clip(residuals[1:] @ residuals[:-1] / unexplained, 0.0, _HIGHEST_CORRELATION)
    effective_size = len(logs) * (1 - correlation) / (1 + correlation)
    freedom = max(effective_size - degree - 1, 2.0)
    statistic = (total - unexplained) / degree / (unexplained / freedom)
    return Trend(curve, 1 - unexplained / total, float(fdtrc(degree, freedom, max(statistic, 0.0))))


def _residuals(result: Result, evidence: str) -> pd.DataFrame:
    table = result.residuals()
    return table[table["evidence"] == evidence]


def _testable_series(result: Result) -> list[_Series]:
    testable = []
    for evidence_name, evidence in result.model.evidence.items():
        table = _residuals(result, evidence_name)
        table = table.assign(time=evidence.x.astype(float), per=1.0 if evidence.per is None else evidence.per)
        table = table[np.isfinite(table["residual"])].sort_values("time", kind="stable")
        for name, rows in table.groupby("series", sort=False):
            if rows["time"].nunique() >= _SHORTEST:
                log_index = np.log(rows["observed"] / rows["per"]).to_numpy()
                residual = rows["residual"].to_numpy()
                testable.append(_Series(name, evidence_name, rows["time"].to_numpy(), log_index, residual))
    return testable


def _pulse_penalty(result: Result, roles: Roles, series: _Series) -> float:
    """The deviance by which searched pulses must beat a steady rise, since enough of them can mimic any rise.

    Each has a date and a size. They are penalised as in AIC or, if the search took all that it could, as in BIC.
    """
    if not roles.several_arrivals:
        return 0.0
    penalty = 0.0
    for events in result.model.events:
        if events.name != roles.arrivals or events.n_sets <= 1:
            continue
        steps = result.best_steps(events)
        times = pd.Series(events.x[steps].astype(float))
        pulses = times.between(series.time.min(), series.time.max()).sum()
        per_parameter = math.log(len(series.time)) if len(steps) == len(events.slots) else 2.0
        if pulses > 1:
            penalty += 2 * per_parameter * pulses
    return penalty


def _unexplained_rise(result: Result, roles: Roles, series: _Series, chance: float) -> float | None:
    """The factor by which CPUE rises, if it clearly does and the model fits no better than a straight line."""
    line = trend(series.time, series.log_index, 1)
    rise = line.curve[-1] - line.curve[0]
    if rise < _LARGE_RISE or line.p / 2 > chance:
        return None
    about_line = np.var(series.log_index - line.curve)
    about_model = np.var(series.residual)
    allowance = math.exp(_pulse_penalty(result, roles, series) / len(series.time))
    return math.exp(rise) if about_line < about_model * allowance else None


def _rise_is_expected(result: Result, roles: Roles) -> bool:
    """Whether the fit has arrivals, and a survey that can show them and the stock's size."""
    arrivals = [events for events in result.model.events if events.name == roles.arrivals]
    return roles.surveys.present and any(result.best_steps(events) for events in arrivals)


def _swing(series: _Series, chance: float) -> float | None:
    """The factor that a drift, a hump or a step in the residuals spans, if it is most of their scatter."""
    degrees = (1, 3) if len(np.unique(series.time)) >= _SHORTEST_FOR_CUBIC else (1,)
    for degree in degrees:
        pattern = trend(series.time, series.residual, degree)
        span = np.ptp(pattern.curve)
        if span > _LARGE_SWING and pattern.explained > _MOST_OF_THE_SCATTER and pattern.p < chance / len(degrees):
            return math.exp(span)
    return None


def _missed_estimates(result: Result) -> list[str]:
    """Absolute estimates that the fit misses as a whole, by far more than their CVs allow."""
    table = _residuals(result, ABSOLUTE)
    table = table.assign(precision=1 / np.log1p(result.model.data[f"{ABSOLUTE}_cv"] ** 2))
    findings = []
    for name, rows in table.dropna(subset="residual").groupby("series", sort=False):
        miss = np.average(rows["residual"], weights=rows["precision"])
        p_value = 2 * ndtr(-abs(miss) * np.sqrt(rows["precision"].sum()))
        if abs(miss) > _LARGE_SWING and p_value < _CHANCE / table["series"].nunique():
            findings.append(f"the estimates of {name} are {number(math.exp(miss), 2)} times the fitted stock")
    return findings


def _mismatched_catch_shares(result: Result, tolerance: float) -> list[float]:
    """The catch that a model removes over the catch observed, where that is further than `tolerance` from 1."""
    shares = []
    for name, evidence in result.model.evidence.items():
        if evidence.removed:
            rows = _residuals(result, name)
            shares.append(rows["fitted"].sum() / rows["observed"].sum())
    return [share for share in shares if abs(share - 1) > tolerance]


def _no_depletion_signal(rises: list[str]) -> Notice:
    finding = (
        f"There is no depletion signal: {listing(rises, most=3)} as fishing goes on, and a steady rise describes "
        "that as well as the model does."
    )
    remedy = (
        "So the stock size and escapement are not to be used. Animals may still be arriving, or catchability rising. "
        "Fit again once CPUE has peaked, with --start after the peak."
    )
    return Notice("no_depletion_signal", finding, remedy)


def _gross_misfit(contradictions: list[str]) -> Notice:
    finding = f"The data contradict the model: {listing(contradictions, most=3)}."
    remedy = (
        "So the estimates may be far outside their intervals. Look at the fit, and check the units, any fixed values, "
        "and whether catchability has changed or animals have come or gone in a way that the model leaves out."
    )
    return Notice("gross_misfit", finding, remedy)


def gross_misfits(roles: Roles, result: Result) -> list[Notice]:
    """`no_depletion_signal` for CPUE that rises against the model, and `gross_misfit` for any other contradiction."""
    if not (result.model.evidence and result.model.free):
        return []
    rises = []
    contradictions = [] if roles.surveys.absolute is None else _missed_estimates(result)
    for share in _mismatched_catch_shares(result, _LARGE_MISMATCH):
        contradictions.append(f"it removes {figure(share, '.0%')} of the observed catch")

    testable = _testable_series(result)
    for series in testable:
        rise = None
        if series.evidence == roles.cpue and not _rise_is_expected(result, roles):
            rise = _unexplained_rise(result, roles, series, _CHANCE_OF_RISE / len(testable))
        if rise:
            rises.append(f"{series.name} rises {number(rise, 2)}-fold")
        elif swing := _swing(series, _CHANCE / len(testable)):
            drift = f"drifts by a factor of {number(swing, 2)}"
            contradictions.append(f"the ratio of observed to fitted {series.name} {drift}")

    notices = []
    if rises:
        notices.append(_no_depletion_signal(rises))
    if contradictions:
        notices.append(_gross_misfit(contradictions))
    return notices


def _catch_mismatch(result: Result) -> list[Notice]:
    """Warn if a model that removes its expected catch removes clearly less, or more, than was landed."""
    notices = []
    for share in _mismatched_catch_shares(result, _NOTABLE_MISMATCH):
        finding = f"The model removes {figure(share, '.0%')} of the observed catch, so it misjudges fishing mortality."
        remedy = "Look at the fit. The depletion model removes the catch as it was observed."
        notices.append(Notice("catch_mismatch", finding, remedy))
    return notices


def as_stock_model(model: Model, roles: Roles) -> Model:
    """`model` with the tests of gross misfit, and the error for a stock that cannot supply its catches."""
    impossible = (
        "The model gives no possible stock at these fixed values and priors. Check that rates are per step of the "
        "data, and that any stock size is in the unit of the estimates and can supply the catches."
    )
    return model.with_review(misfit=partial(gross_misfits, roles), impossible=impossible, checks=(_catch_mismatch,))
