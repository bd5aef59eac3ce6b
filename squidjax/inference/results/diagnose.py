"""The verdict on a fit: whether the sampler or the optimiser did its job."""

from typing import Any, NamedTuple

import numpy as np

from squidjax.inference.gradient_check import judge_gradient
from squidjax.inference.model import Model
from squidjax.inference.objective import start
from squidjax.inference.optimise import Optimum
from squidjax.inference.results.arviz_bridge import mixing
from squidjax.inference.scales import POSITIVE
from squidjax.messages import Notice, count, figure, listing

_FAR_BELOW = 4.0  # on the log scale
R_HAT_LIMIT = 1.01
ESS_LIMIT = 400
R_HAT_STUCK = 1.1  # above this, running the chains on seldom helps
FATAL = ("not_converged", "divergences", "wrong_gradient", "not_identified", "no_depletion_signal", "impossible_stock")


class Verdict(NamedTuple):
    diagnostics: dict[str, Any]
    notices: list[Notice]


def blank_diagnostics(converged: bool) -> dict[str, Any]:
    """The keys that every fit has, whatever its method."""
    return {"converged": converged, "r_hat_max": None, "ess_bulk_min": None, "divergences": None}


def with_gradient_error(verdict: Verdict, error: float) -> Verdict:
    """The verdict once a compiled gradient has been checked. A wrong one explains any other fault, and replaces it."""
    diagnostics, notices = verdict
    error = max(error, diagnostics.get("gradient_error", 0.0))
    diagnostics = diagnostics | {"gradient_error": error}
    if wrong := judge_gradient(error):
        return Verdict(diagnostics | {"converged": False}, wrong)
    return Verdict(diagnostics, notices)


def judge_chains(names: list[str], u: np.ndarray, diverging: np.ndarray, discrete: int = 0) -> Verdict:
    """The last `discrete` columns are dates, which may rightly never move, and whose tails are often one value."""
    stats = mixing(u)
    is_date = np.arange(len(names)) >= len(names) - discrete
    settled = is_date & (np.ptp(u, axis=(0, 1)) == 0)
    r_hat = np.where(settled | (is_date & np.isnan(stats["r_hat"])), 1.0, np.nan_to_num(stats["r_hat"], nan=np.inf))
    bulk = np.where(settled, np.inf, np.nan_to_num(stats["ess_bulk"]))
    tail = np.where(is_date, np.inf, np.nan_to_num(stats["ess_tail"]))
    ess = np.minimum(bulk, tail)
    divergences = int(diverging.sum())
    notices = []
    if (poor := (r_hat >= R_HAT_LIMIT) | (ess <= ESS_LIMIT)).any():
        finding = (
            f"The chains have not mixed for {listing(np.array(names)[poor])}: the largest R-hat is "
            f"{figure(r_hat.max(), '.3f')} (should be under {R_HAT_LIMIT}) and the least effective sample size "
            f"{ess.min():.0f} (over {ESS_LIMIT})."
        )
        remedy = "Ask for more --draws, or give these parameters narrower priors."
        if r_hat.max() > R_HAT_STUCK and u.shape[1] >= ESS_LIMIT:
            remedy = (
                "The chains disagree too much for more draws to help. Fix these parameters, or narrow their priors."
            )
        notices.append(Notice("not_converged", finding, remedy))
    if divergences:
        finding = (
            f"{count(divergences, 'draw')} of {diverging.size:,} diverged, so part of the posterior may be missing."
        )
        remedy = "Narrow the widest priors, or fix a parameter that the data say little about."
        notices.append(Notice("divergences", finding, remedy))
    diagnostics = {
        "converged": not notices,
        "r_hat_max": float(r_hat.max()),
        "ess_bulk_min": float(bulk.min()),
        "divergences": divergences,
        "ess_tail_min": float(tail.min()),
        "chains": u.shape[0],
        "draws": u.shape[1],
    }
    return Verdict(diagnostics, notices)


def _tending_to_zero(model: Model, optimum: Optimum, names: list[str], method: str) -> list[str]:
    """With random effects, the positive parameters among `names` that ended far below their start."""
    if not model.integrated.any():
        return []
    fall = start(model, priors=method != "mle") - optimum.u
    pairs = zip(model.free, fall, strict=True)
    return [p.name for p, own in pairs if p.name in names and model.limits(p) == POSITIVE and own > _FAR_BELOW]


def _not_identified(model: Model, optimum: Optimum, names: list[str], method: str) -> Notice:
    ends = [p.name for p, at_bound in zip(model.free, optimum.at_bound, strict=True) if at_bound]
    reason = f"{listing(ends)} ran to a bound" if ends else "values far apart fit almost equally well"
    if vanishing := _tending_to_zero(model, optimum, names, method):
        reason = f"{listing(vanishing)} fell towards zero"
    finding = (
        f"The data do not identify {listing(names or ends) or 'every parameter'}: {reason}. No value is given for "
        "whatever depends on that."
    )
    priors = "use --method nuts with priors" if method == "mle" else "give narrower priors"
    return Notice("not_identified", finding, f"Use --fix NAME=VALUE, add evidence, or {priors}.")


def _second_optimum(model: Model, optimum: Optimum, u: np.ndarray, excess: float) -> Notice:
    apart = np.abs(u - optimum.u) > np.sqrt(np.diag(optimum.covariance))
    if (apart & ~model.integrated).any():
        apart &= ~model.integrated
    names = listing(p.name for p, differs in zip(model.free, apart, strict=True) if differs)
    how = f"only {excess:.2f} worse" if excess > -0.005 else f"not identified by the data, but is {-excess:.2f} better"
    finding = (
        f"A second optimum, with other values of {names}, is {how} in log density, and the intervals leave it out."
    )
    return Notice("several_optima", finding, "Use --method nuts.")


def judge_optimum(model: Model, optimum: Optimum, unidentified: list[str], method: str, starts: int) -> Verdict:
    notices = []
    if optimum.loose.size:
        notices.append(_not_identified(model, optimum, unidentified, method))
    if optimum.newton_step > 1e-3 or optimum.curvature_min < -1e-3:
        finding = (
            f"The optimiser stopped short of an optimum (gradient {optimum.gradient_max:.2g}, least curvature "
            f"{optimum.curvature_min:.2g})."
        )
        notices.append(Notice("not_converged", finding, "Fix a parameter, try more --starts, or use --method nuts."))
    diagnostics = blank_diagnostics(not notices) | {
        "gradient_max": optimum.gradient_max,
        "curvature_min": optimum.curvature_min,
        "starts": starts,
        "starts_agreeing": optimum.starts_agreeing,
    }
    if model.integrated.any():
        diagnostics["random_effects"] = int(model.integrated.sum())
    if optimum.rival is not None:
        notices.append(_second_optimum(model, optimum, *optimum.rival))
    return with_gradient_error(Verdict(diagnostics, notices), optimum.gradient_error)
