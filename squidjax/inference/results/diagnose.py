"""The verdict on a fit: whether the sampler or the optimiser did its job."""

from typing import Any

import numpy as np

from squidjax.inference.gradient_check import judge_gradient
from squidjax.inference.model import Model
from squidjax.inference.optimise import Optimum
from squidjax.inference.results.arviz_bridge import mixing
from squidjax.messages import Notice, count, figure, listing

R_HAT_LIMIT, ESS_LIMIT = 1.01, 400
R_HAT_STUCK = 1.1  # above this, running the chains on seldom helps
FATAL = ("not_converged", "divergences", "wrong_gradient", "not_identified", "no_depletion_signal", "impossible_stock")
Verdict = tuple[dict[str, Any], list[Notice]]


def blank_diagnostics(converged: bool) -> dict[str, Any]:
    """The keys that every fit has, whatever its method."""
    return {"converged": converged, "r_hat_max": None, "ess_bulk_min": None, "divergences": None}


def with_gradient_error(verdict: Verdict, error: float) -> Verdict:
    """The verdict once a compiled gradient has been checked. A wrong one explains any other fault, and replaces it."""
    diagnostics, notices = verdict
    error = max(error, diagnostics.get("gradient_error", 0.0))
    diagnostics = diagnostics | {"gradient_error": error}
    if wrong := judge_gradient(error):
        return diagnostics | {"converged": False}, wrong
    return diagnostics, notices


def judge_chains(names: list[str], u: np.ndarray, diverging: np.ndarray, discrete: int = 0) -> Verdict:
    """The last `discrete` columns are dates, which may rightly never move, and whose tails are often one value."""
    stats, dated = mixing(u), np.arange(len(names)) >= len(names) - discrete
    settled = dated & (np.ptp(u, axis=(0, 1)) == 0)
    r_hat = np.where(settled | (dated & np.isnan(stats["r_hat"])), 1.0, np.nan_to_num(stats["r_hat"], nan=np.inf))
    bulk = np.where(settled, np.inf, np.nan_to_num(stats["ess_bulk"]))
    tail = np.where(dated, np.inf, np.nan_to_num(stats["ess_tail"]))
    ess, divergences, notices = np.minimum(bulk, tail), int(diverging.sum()), []
    if r_hat.max() >= R_HAT_LIMIT or ess.min() <= ESS_LIMIT:
        poor = listing(name for name, r, n in zip(names, r_hat, ess, strict=True) if r >= R_HAT_LIMIT or n <= ESS_LIMIT)
        cure = "Ask for more --draws, or give these parameters firmer priors."
        if r_hat.max() > R_HAT_STUCK and u.shape[1] >= ESS_LIMIT:
            cure = "The chains disagree too much for more draws to help. Fix these parameters, or firm their priors."
        message = (
            f"The chains have not mixed for {poor}: the largest R-hat is {figure(r_hat.max(), '.3f')} (should be under "
            f"{R_HAT_LIMIT}) and the least effective sample size {ess.min():.0f} (over {ESS_LIMIT}). {cure}"
        )
        notices.append(Notice("not_converged", message))
    if divergences:
        message = (
            f"{count(divergences, 'draw')} of {diverging.size:,} diverged, so part of the posterior may be missing. "
            "Narrow the widest priors, or fix a parameter that the data say little about."
        )
        notices.append(Notice("divergences", message))
    return {
        "converged": not notices,
        "r_hat_max": float(r_hat.max()),
        "ess_bulk_min": float(bulk.min()),
        "divergences": divergences,
        "ess_tail_min": float(tail.min()),
        "chains": u.shape[0],
        "draws": u.shape[1],
    }, notices


def judge_optimum(model: Model, optimum: Optimum, loose: list[str], method: str, starts: int) -> Verdict:
    notices = []
    if optimum.loose.size:
        ends = [p.name for p, at_bound in zip(model.free, optimum.at_bound, strict=True) if at_bound]
        why = f"{listing(ends)} ran to a bound" if ends else "values far apart fit almost equally well"
        cure = "use --method nuts with priors" if method == "mle" else "give firmer priors"
        message = (
            f"The data do not identify {listing(loose)}: {why}. No value is given for whatever depends on that. Use "
            f"--fix NAME=VALUE, add evidence, or {cure}."
        )
        notices.append(Notice("not_identified", message))
    if optimum.newton_step > 1e-3 or optimum.curvature_min < -1e-3:
        message = (
            f"The optimiser stopped short of an optimum (gradient {optimum.gradient_max:.2g}, least curvature "
            f"{optimum.curvature_min:.2g}). Fix a parameter, try more --starts, or use --method nuts."
        )
        notices.append(Notice("not_converged", message))
    diagnostics = blank_diagnostics(not notices) | {
        "gradient_max": optimum.gradient_max,
        "curvature_min": optimum.curvature_min,
        "starts": starts,
        "starts_agreeing": optimum.starts_agreeing,
    }
    if optimum.rival is not None:
        apart = np.abs(optimum.rival[0] - optimum.u) > np.sqrt(np.diag(optimum.covariance))
        names = listing(p.name for p, differs in zip(model.free, apart, strict=True) if differs)
        message = (
            f"A second optimum, with other values of {names}, is only {optimum.rival[1]:.2f} worse in log density, and "
            "the intervals leave it out. Use --method nuts."
        )
        notices.append(Notice("several_optima", message))
    return with_gradient_error((diagnostics, notices), optimum.gradient_error)
