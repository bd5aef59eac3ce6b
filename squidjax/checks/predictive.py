"""Posterior predictive checks: whether data simulated from the fit look like the real ones."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from squidjax.checks.outcome import WARN_BELOW, NotApplicable, Outcome, by_p_value, outcome, show_p
from squidjax.inference.kernel import KernelMissing
from squidjax.inference.model import Evidence, fitted_name
from squidjax.inference.objective import evaluate
from squidjax.inference.results.draws import parameter_draws
from squidjax.inference.results.result import Result

_DRAWS = 4000  # enough for a p-value to fail after allowing for a dozen tests
_MOST_OBSERVATIONS = 6_000  # with all those draws, they take about 2 GB
_CURES = {
    "spread": "Check any fixed sigma, CV or standard error, and whether the model can follow the data's trend.",
    "worst residual": "Check that observation. If it is right, use Student-t errors (--errors student-t).",
    "skew": "Try another error distribution (--errors), and look for steps on which bad weather stopped fishing.",
    "zeros": "Try --errors negative-binomial, or empty the effort of a zero that is really a missing value.",
}


def _statistics(values: np.ndarray, residuals: np.ndarray, zeros: bool) -> dict[str, np.ndarray]:
    spread = np.sqrt(np.mean(residuals**2, axis=1))
    found = {"spread": spread}
    if residuals.shape[1] >= 8:
        skew = np.mean(residuals**3, axis=1) / np.where(spread > 0, spread, 1.0) ** 3
        found |= {"worst residual": np.abs(residuals).max(axis=1), "skew": skew}
    return found | ({"zeros": np.broadcast_to((values == 0).sum(axis=1), spread.shape)} if zeros else {})


class _Simulated(NamedTuple):
    """One kind of observation, by draw. `observed` has a single row."""

    observed: np.ndarray
    simulated: np.ndarray
    fitted: np.ndarray


def _simulate(result: Result) -> dict[str, _Simulated]:
    model = result.model
    fitted = {name: fitted_name(name, model.variables) for name in model.evidence}
    try:
        found = evaluate(model, parameter_draws(result, _DRAWS, result.settings.seed), result.settings.seed + 1)
    except KernelMissing:
        if not result.sampled:
            raise
        return {
            name: _Simulated(
                result.observed(name)[None],
                result.draws(name, "posterior_predictive"),
                result.draws(fitted[name]),
            )
            for name in model.evidence
        }
    return {
        name: _Simulated(found["observed"][name][:1], found["predictive"][name], found["variables"][fitted[name]])
        for name in model.evidence
    }


def _rows(evidence: Evidence, draws: _Simulated) -> Iterator[tuple]:
    zeros = bool((draws.observed == 0).any() or (draws.simulated == 0).any())
    scaled = draws
    in_logs = evidence.log_scale and not evidence.x_name and all((array >= 0).all() for array in draws)
    if in_logs and draws.observed.any():
        offset = draws.observed[draws.observed > 0].min() / 2 if zeros else 0.0
        scaled = _Simulated(*(np.log(array + offset) for array in draws))
    sd = np.maximum((scaled.simulated - scaled.fitted).std(axis=0), 1e-12)
    residuals = (scaled.observed - scaled.fitted) / sd
    real = _statistics(draws.observed, residuals, zeros)
    simulated = _statistics(draws.simulated, (scaled.simulated - scaled.fitted) / sd, zeros)
    for statistic in real:
        tails = [np.mean(simulated[statistic] >= real[statistic]), np.mean(simulated[statistic] <= real[statistic])]
        quantiles = np.quantile(simulated[statistic], [0.005, 0.05, 0.5, 0.95, 0.995])
        about = f"{evidence.about}: {statistic}"
        if statistic == "worst residual":
            about += f" ({evidence.labels[np.abs(np.median(residuals, axis=0)).argmax()]})"
        yield about, statistic, min(1.0, 2 * min(tails)), np.median(real[statistic]), *quantiles


def predictive(result: Result) -> Outcome:
    if not result.model.evidence:
        raise NotApplicable("there is no evidence to predict")
    if not result.model.estimation.keeps_observations and result.model.observation_count > _MOST_OBSERVATIONS:
        raise NotApplicable(
            f"it simulates at most {_MOST_OBSERVATIONS:,} observations, so look at the residuals instead"
        )
    rows: list[tuple] = []
    for name, draws in _simulate(result).items():
        if not np.isnan(draws.simulated).all():
            rows += _rows(result.model.evidence[name], draws)
    if not rows:
        raise NotApplicable("the distribution of the observations cannot be simulated")
    table = pd.DataFrame(rows, columns=["about", "statistic", "p", "observed", "q005", "q05", "median", "q95", "q995"])
    worst = table.loc[table["p"].idxmin()]
    p = min(1.0, worst["p"] * len(table))
    if result.misfits:  # these statistics ignore the order in time, so they can miss it
        return outcome("predictive", "fail", "The fit has a gross misfit.", result.misfits[0].message, p, table)
    finding = f"Simulated data resemble the real ones in {', '.join(dict.fromkeys(table['statistic']))}"
    if p < WARN_BELOW:
        finding = f"{worst['about']} is {worst['observed']:.3g}, where the fit expects about {worst['median']:.2g}"
    own_cure = next((own.cure_for_misfit for own in result.model.evidence.values() if own.cure_for_misfit), "")
    cure = own_cure or _CURES[worst["statistic"]]
    return outcome("predictive", by_p_value(p), f"{finding} ({show_p(p)}).", cure, p, table)
