"""Prior sensitivity by power-scaling: how far the answer moves if the priors, or the data, count for a little more."""

import numpy as np
import pandas as pd

from squidjax.checks.outcome import NotApplicable, Outcome, key_quantities, outcome
from squidjax.inference.objective import evaluate, pick, total_log_likelihood
from squidjax.inference.results.arviz_bridge import power_sensitivity
from squidjax.inference.results.draws import log_priors, parameter_draws
from squidjax.inference.results.prior_scale import LARGE_SHARE, shift_scale
from squidjax.inference.results.result import MOSTLY_PRIOR, Result

NOTICEABLE = 0.05  # ArviZ's threshold
# A conflict moves the answer one way with the priors and as far the other way with the data, so both score high. In a
# normal model, both reach this only if they are 2.8 standard deviations apart or more: p < 0.005, as in other checks.
CONFLICT = 0.23
_LEAST_DRAWS = 400  # with fewer, Monte Carlo error alone can give a high score


def prior_sensitivity(result: Result) -> Outcome:
    model = result.model
    names = key_quantities(result)
    if not result.settings.uses_priors or not model.free or not names:
        raise NotApplicable("no estimate rests on a prior")
    values = parameter_draws(result, seed=result.settings.seed)
    found = evaluate(model, values, detail="total")
    prior = log_priors(model, values, [p for p in model.free if not (p.is_hierarchical or p.integrated)]).sum(axis=1)
    likelihood = total_log_likelihood(found)
    draws = np.column_stack([pick(model, found["variables"], name) for name in names])
    draws = np.where((draws > 0).all(axis=0), np.log(np.abs(draws) + 1e-300), draws)  # a long tail would decide it
    usable = np.isfinite(draws).all(axis=1) & np.isfinite(prior) & np.isfinite(likelihood)
    if usable.sum() < _LEAST_DRAWS:
        raise NotApplicable(f"it needs {_LEAST_DRAWS} draws, and this fit has {usable.sum()}")
    table = pd.DataFrame({"quantity": names, "prior": power_sensitivity(draws[usable], prior[usable])})
    table["likelihood"] = power_sensitivity(draws[usable], likelihood[usable]) if model.has_likelihood else 0.0
    if table.isna().any(axis=None):
        raise NotApplicable("the draws could not be reweighted")

    learned = result.summary()["learned"][names].to_numpy()
    shift = shift_scale(result, values)
    focus = model.scale.focus or model.description.focus
    scale_share = shift.share(pick(model, found["variables"], focus)) if shift else 0.0
    return judge(table, learned, scale_share)


def judge(table: pd.DataFrame, learned: np.ndarray, scale_share: float = 0.0) -> Outcome:
    """`table` has the sensitivities. A high one to the priors need not be a conflict: a long tail gives it too.

    `scale_share` is the share of a shift in the default priors that reaches the stock's lower limit.
    """
    alone = (table["prior"] >= NOTICEABLE) & (table["likelihood"] < NOTICEABLE)
    # A firm prior can govern what little uncertainty is left, in a number that the data have otherwise settled.
    alone &= ~(learned >= MOSTLY_PRIOR)
    in_conflict = (table["prior"] >= CONFLICT) & (table["likelihood"] >= CONFLICT)
    suspects = table
    status = "pass"
    finding = "The priors move {} most, and not by much"
    cure = ""
    if alone.any():
        suspects = table[alone]
        status = "fail"
        finding = "The priors alone set {}"
        cure = "Add evidence, or report this as an assumption and not an estimate."
    elif in_conflict.any():
        suspects = table[in_conflict]
        status = "fail"
        finding = "The priors and the data disagree about {}"
        cure = "Check the units of your priors, and fit again with wider ones."
    elif table["prior"].max() >= NOTICEABLE:
        status = "warn"
        finding = "The priors influence {}"
        cure = "See which with squidjax sensitivity, and set one that you believe with --prior or --carry."
    worst = suspects.loc[suspects["prior"].idxmax()]
    figures = f"its sensitivity is {worst['prior']:.2f} to the priors and {worst['likelihood']:.2f} to the data"
    finding = finding.format(worst["quantity"])
    if scale_share > LARGE_SHARE:
        figures += f", and {scale_share:.0%} of a shift in the default priors reaches the stock's lower limit"
        if status == "pass":
            status = "warn"
            finding = f"The priors influence {worst['quantity']}"
            cure = "Add a survey, or set a prior that you believe with --prior or --carry."
    return outcome("priors", status, f"{finding}: {figures}.", cure, float(worst["prior"]), table)
