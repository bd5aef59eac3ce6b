"""Posterior predictive checks: whether data simulated from the fit look like the real ones."""

import numpy as np
import pandas as pd

from squidjax.checks.outcome import WARN_BELOW, NotApplicable, Outcome, by_p_value, outcome, show_p
from squidjax.inference.objective import evaluate
from squidjax.inference.results.draws import parameter_draws
from squidjax.inference.results.result import Result

_DRAWS = 4000  # enough for a p-value to fail after allowing for a dozen tests
_CURES = {
    "spread": "Check any fixed sigma, CV or standard error, and whether the model can follow the data's trend.",
    "worst residual": "Check that observation. If it is right, use --errors student-t where the command has it.",
    "skew": "Try other --errors, and look for steps on which fishing failed for other reasons than the stock.",
    "zeros": "Try --errors negative-binomial, or empty the effort of a zero that is really a missing value.",
}


def _statistics(values: np.ndarray, residuals: np.ndarray, zeros: bool) -> dict[str, np.ndarray]:
    spread = np.sqrt(np.mean(residuals**2, axis=1))
    found = {"spread": spread}
    if residuals.shape[1] >= 8:
        skew = np.mean(residuals**3, axis=1) / np.where(spread > 0, spread, 1.0) ** 3
        found |= {"worst residual": np.abs(residuals).max(axis=1), "skew": skew}
    return found | ({"zeros": np.broadcast_to((values == 0).sum(axis=1), spread.shape)} if zeros else {})


def predictive(result: Result) -> Outcome:
    model, rows = result.model, []
    if not model.evidence:
        raise NotApplicable("there is no evidence to predict")
    found = evaluate(model, parameter_draws(result, _DRAWS, result.settings.seed), result.settings.seed + 1)
    for name, evidence in model.evidence.items():
        real, simulated = found["observed"][name][:1], found["predictive"][name]
        trio, zeros = (
            [real, simulated, found["variables"][f"{name}_fitted"]],
            (real == 0).any() or (simulated == 0).any(),
        )
        if not evidence.x_name and all((array >= 0).all() for array in trio) and real.any():
            trio = [np.log(array + zeros * real[real > 0].min() / 2) for array in trio]
        scale = np.maximum((trio[1] - trio[2]).std(axis=0), 1e-12)
        own, other = (
            _statistics(x, (y - trio[2]) / scale, zeros) for x, y in zip((real, simulated), trio, strict=False)
        )
        odd = evidence.labels[np.abs(np.median(trio[0] - trio[2], axis=0) / scale).argmax()]
        for statistic in own:
            tails = [np.mean(other[statistic] >= own[statistic]), np.mean(other[statistic] <= own[statistic])]
            excess = np.quantile(other[statistic], [0.005, 0.05, 0.5, 0.95, 0.995])
            about = f"{evidence.about}: {statistic}" + f" ({odd})" * (statistic == "worst residual")
            rows.append((about, statistic, min(1.0, 2 * min(tails)), np.median(own[statistic]), *excess))
    columns = ["about", "statistic", "p", "observed", "q005", "q05", "median", "q95", "q995"]
    table = pd.DataFrame(rows, columns=columns)
    worst = table.loc[table["p"].idxmin()]
    p = min(1.0, worst["p"] * len(table))
    finding = f"Simulated data resemble the real ones in {', '.join(dict.fromkeys(table['statistic']))}"
    if p < WARN_BELOW:
        finding = f"{worst['about']} is {worst['observed']:.3g}, where the fit expects about {worst['median']:.2g}"
    if result.misfits:  # these statistics ignore the order in time, so they can miss it
        return outcome("predictive", "fail", "The fit has a gross misfit.", result.misfits[0].message, p, table)
    return outcome("predictive", by_p_value(p), f"{finding} ({show_p(p)}).", _CURES[worst["statistic"]], p, table)
