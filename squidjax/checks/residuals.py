"""Whether residuals are independent in time: a test of runs, and one of autocorrelation."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import chdtrc, comb, ndtr

from squidjax.checks.outcome import WARN_BELOW, NotApplicable, Outcome, by_p_value, options_for_runs, outcome, show_p
from squidjax.inference.results.arviz_bridge import autocorrelation as correlogram
from squidjax.inference.results.result import Result

_SHORTEST = 10
_LAGS = 7


def _series(result: Result) -> pd.DataFrame:
    evidence = result.model.evidence
    if timed := [name for name, own in evidence.items() if own.in_time]:
        table = result.residuals().assign(time=[x for own in evidence.values() for x in own.x])
        table = table[table["evidence"].isin(timed)].dropna(subset="innovation").infer_objects()
        spread = table.groupby("series")["innovation"]
        table = table[(spread.transform("size") >= _SHORTEST) & (spread.transform("std") > 1e-9)]
        if len(table):
            return table.sort_values("time", kind="stable")[["series", "time", "innovation"]]
    if result.model.estimation.automatic_scales and not all(own.ordered for own in evidence.values()):
        raise NotApplicable("the order of the observations is not known: if they run through time, give coords")
    raise NotApplicable(f"there is no series of {_SHORTEST} residuals in time")


def too_few_runs(values: np.ndarray) -> float:
    """The exact probability of so few runs above and below the median, if the order were random."""
    above = values > np.median(values)
    a = int(above.sum())
    b = int((~above).sum())
    runs = 1 + int((above[1:] != above[:-1]).sum())
    if not a:
        return 1.0

    def ways(of_a: int, of_b: int) -> int:
        return comb(a - 1, of_a - 1, exact=True) * comb(b - 1, of_b - 1, exact=True)

    count = sum(ways(r // 2, r - r // 2) + ways(r - r // 2, r // 2) for r in range(2, runs + 1))
    return count / comb(a + b, a, exact=True)


def too_correlated(values: np.ndarray) -> float:
    """Twice the lesser p-value of a one-sided test at lag 1, and of Ljung and Box's test over the first lags."""
    n = len(values)
    found = correlogram(values)
    lags = np.arange(1, max(1, min(_LAGS, n // 8)) + 1)
    together = chdtrc(len(lags), n * (n + 2) * np.sum(found[lags] ** 2 / (n - lags)))
    return float(2 * min(together, ndtr(-(found[1] + 1 / n) * np.sqrt(n))))


def _worst(table: pd.DataFrame, test: Callable[[np.ndarray], float]) -> tuple[str, float]:
    """The series with the least p-value, which is multiplied by their number."""
    found = table.groupby("series")["innovation"].agg(lambda own: test(own.to_numpy()))
    return found.idxmin(), min(1.0, found.min() * len(found))


def _cure(result: Result) -> str:
    if result.misfits:
        return f"Correlated errors would only hide the cause. {result.misfits[0].message}"
    if options := options_for_runs(result):
        return f"The intervals are too narrow. Fit again with {options}, and compare the two."
    return "The intervals are too narrow. Look at when the runs come, for a change in catchability, fleet or area."


def runs(result: Result) -> Outcome:
    table = _series(result)
    name, p = _worst(table, too_few_runs)
    finding = (
        f"Residuals of {name} stay on one side for too long"
        if p < WARN_BELOW
        else "Residuals change sides often enough"
    )
    return outcome("runs", by_p_value(p), f"{finding} ({show_p(p)}).", _cure(result), p, table)


def autocorrelation(result: Result) -> Outcome:
    table = _series(result)
    name, p = _worst(table, too_correlated)
    frames = []
    for series, rows in table.groupby("series"):
        lags = np.arange(1, min(2 * _LAGS, len(rows) // 3) + 1)
        correlation = correlogram(rows["innovation"].to_numpy())[lags]
        frames.append(pd.DataFrame({"series": series, "lag": lags, "correlation": correlation, "n": len(rows)}))
    table = pd.concat(frames, ignore_index=True)
    first = table.loc[table["series"] == name, "correlation"].iloc[0]
    finding = f"The lag-1 autocorrelation of {name} is {first:.2f} ({show_p(p)}, over the first lags)."
    return outcome("autocorrelation", by_p_value(p), finding, _cure(result), p, table)
