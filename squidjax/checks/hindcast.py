"""The hindcast: whether the model predicts new data better than the last observation does."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from squidjax.checks.outcome import UNCONVERGED_CURE, NotApplicable, Outcome, left_out_note, options_for_runs, outcome
from squidjax.checks.peels import Peels
from squidjax.inference.gradient_check import TOLERANCE
from squidjax.inference.model import Evidence, Model, fitted_name
from squidjax.inference.objective import evaluate, parameter_values, unconstrained
from squidjax.inference.optimise import surface_of
from squidjax.inference.refit import with_dates, with_observations
from squidjax.inference.results.draws import central_values
from squidjax.inference.results.result import Result
from squidjax.messages import figure

_COLUMNS = ["series", "time", "observed", "predicted", "naive"]


def _mode(model: Model, values: np.ndarray, priors: bool) -> np.ndarray | None:
    """The parameters at the optimum near `values`, as one row; None if it is not found."""
    u = unconstrained(model, values, priors=priors)
    surface = surface_of(model, u, priors=priors)
    start = u[surface.optimised]
    mode, _ = surface.polish(start, start)
    if not surface.is_optimum(mode, start) or surface.gradient_error(mode) > TOLERANCE:
        return None
    return parameter_values(model, surface.complete(mode)[None], priors=priors)


def _forecasts(
    evidence: Evidence, observed: np.ndarray, predicted: np.ndarray, known: np.ndarray, wanted: np.ndarray
) -> Iterator[dict]:
    if evidence.per is not None:
        observed = observed / evidence.per
        predicted = predicted / evidence.per
    if evidence.log_scale:
        known = known & (observed > 0)
        wanted = wanted & (observed > 0) & (predicted > 0)
    for at in np.flatnonzero(wanted):
        before = np.flatnonzero(known & (evidence.series == evidence.series[at]))
        if before.size:
            naive = observed[before[evidence.x[before].argmax()]]
            row = evidence.series[at], evidence.x[at], observed[at], predicted[at], naive
            yield dict(zip(_COLUMNS, row, strict=True)) | {"log_scale": evidence.log_scale}


def _with_evidence_hidden(result: Result, peels: Peels) -> tuple[list[dict], int]:
    """Keep the catches, hide the later evidence, and predict it from the mode.

    Returns the forecasts, and the number of refits that did not converge and so gave none.
    """
    if peels.history.why_no_hindcast:
        raise NotApplicable(peels.history.why_no_hindcast)
    values = central_values(result)
    model = with_dates(result.model, values)
    times = model.axes.coords[peels.history.dim]
    # A built-in model's default priors keep a shorter fit identified. A user's priors are ignored if the fit's were.
    priors = result.settings.uses_priors or not any(p.kernel_prior for p in model.free)
    rows: list[dict] = []
    unconverged = 0
    for cut in peels.cuts:
        known = {name: evidence.x < times[cut] for name, evidence in model.evidence.items()}
        if (mode := _mode(with_observations(model, values, kept=known), values, priors)) is None:
            unconverged += 1
            continue
        found = evaluate(model, mode)
        for name, evidence in model.evidence.items():
            wanted = ~known[name]
            if cut + peels.size < len(times):
                wanted &= evidence.x < times[cut + peels.size]
            predicted = found["variables"][fitted_name(name, model.variables)][0]
            rows += _forecasts(evidence, found["observed"][name][0], predicted, known[name], wanted)
    return rows, unconverged


def _projected(result: Result, peels: Peels) -> list[dict]:
    times = result.model.axes.coords[peels.history.dim][peels.history.first :]
    rows = [row for peel in peels.converged.values() for row in peel["forecast"]]
    return [row | {"time": times[row["step"]], "log_scale": True} for row in rows]


def mase(observed: Any, predicted: Any, naive: Any, log_scale: Any = True) -> float:
    """The mean absolute error, over that of a naive forecast. Errors are log ratios, or else differences."""

    def mean_error(forecast: Any) -> float:
        return np.abs(np.where(log_scale, np.log(forecast / observed), forecast - observed)).mean()

    with np.errstate(divide="ignore", invalid="ignore"):
        return float(mean_error(predicted) / mean_error(naive))


def _score(table: pd.DataFrame) -> float:
    """Differences have units, so such a series is scored by itself. The scores are averaged over the forecasts."""
    groups = table.groupby(table["series"].mask(table["log_scale"], ""))
    scores = [mase(rows["observed"], rows["predicted"], rows["naive"], rows["log_scale"]) for _, rows in groups]
    return float(np.average(scores, weights=groups.size()))


def hindcast(result: Result, peels: Peels) -> Outcome:
    if peels.projects:
        rows = _projected(result, peels)
        unconverged = peels.unconverged
    else:
        rows, unconverged = _with_evidence_hidden(result, peels)
    left_out = left_out_note(unconverged, "refit")
    table = pd.DataFrame(rows, columns=[*_COLUMNS, "log_scale"]).sort_values("time")
    score = _score(table) if len(table) >= 3 else np.nan
    if not np.isfinite(score):
        if unconverged:
            return Outcome("hindcast", "warn", f"There are too few forecasts to judge{left_out}.", UNCONVERGED_CURE)
        raise NotApplicable("fewer than three of the last observations could be predicted")

    finding = (
        f"MASE is {figure(score, '.2f')} over {len(table)} forecasts: the model predicts new data "
        f"{'better' if score < 1 else 'worse'} than the last observation does{left_out}."
    )
    if score < 1:
        return outcome("hindcast", "warn" if unconverged else "pass", finding, UNCONVERGED_CURE, score, table[_COLUMNS])
    remedy = "Trust projections for a short time ahead only. Look for a trend that the model misses"
    remedy += f", or try {options}." if (options := options_for_runs(result)) else "."
    return outcome("hindcast", "warn" if score < 1.5 else "fail", finding, remedy, score, table[_COLUMNS])
