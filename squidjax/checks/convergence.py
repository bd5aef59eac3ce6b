"""The check of convergence: the fit's own verdict, and for NUTS the energy diagnostic."""

from squidjax.checks.outcome import NotApplicable, Outcome
from squidjax.inference.results.arviz_bridge import least_bfmi
from squidjax.inference.results.diagnose import FATAL
from squidjax.inference.results.result import Result

_LEAST_BFMI = 0.3


def convergence(result: Result) -> Outcome:
    if not result.converged:
        faults = [notice for notice in result.warnings if notice.code in FATAL]
        finding = " ".join(fault.finding for fault in faults) or "See the warnings."
        remedy = " ".join(fault.remedy for fault in faults).strip() or "Do what the warnings say, and fit again."
        return Outcome("convergence", "fail", finding, remedy)
    if not result.model.free:
        raise NotApplicable("nothing was estimated")
    if rival := next((w for w in result.warnings if w.code == "several_optima"), None):
        return Outcome("convergence", "warn", rival.finding, rival.remedy or "Use --method nuts.")
    found = result.diagnostics
    if not result.sampled:
        finding = (
            f"{found['starts_agreeing']} of {found['starts']} starts reached one optimum, with positive curvature."
        )
        return Outcome("convergence", "pass", finding, "Nothing.")
    bfmi = least_bfmi(result.groups["sample_stats"]["energy"].to_numpy())
    finding = (
        f"R-hat is at most {found['r_hat_max']:.3f}, ESS at least {found['ess_bulk_min']:,.0f} and BFMI at least "
        f"{bfmi:.2f}."
    )
    if bfmi < _LEAST_BFMI:
        return Outcome(
            "convergence", "warn", finding, "The tails may be missed. Ask for more --draws, or narrow the priors.", bfmi
        )
    return Outcome("convergence", "pass", finding, "Nothing.", found["r_hat_max"])
