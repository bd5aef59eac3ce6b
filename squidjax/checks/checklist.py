"""The acceptance checklist of a fit."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cache

from squidjax.checks import peels as peeling
from squidjax.checks import residuals
from squidjax.checks.outcome import STATUSES, NotApplicable, Outcome
from squidjax.checks.predictive import predictive
from squidjax.checks.priors import prior_sensitivity
from squidjax.checks.profiles import profiles
from squidjax.checks.self_test import self_test
from squidjax.inference.results.arviz_bridge import least_bfmi
from squidjax.inference.results.diagnose import FATAL
from squidjax.inference.results.result import Result
from squidjax.messages import listing, unknown, whole_number
from squidjax.models.protocol import Spec
from squidjax.study import Study

TITLES = {
    "convergence": "Convergence",
    "runs": "Residual runs",
    "autocorrelation": "Autocorrelation",
    "predictive": "Predictive checks",
    "retrospective": "Retrospective",
    "hindcast": "Hindcast",
    "profiles": "Likelihood profiles",
    "priors": "Prior sensitivity",
    "self_test": "Self-test",
}


@dataclass(frozen=True, repr=False, eq=False)
class Checked:
    """`verdict` is the worst status among the `checks`. `skipped` says why each of the others does not apply."""

    sentence: str
    verdict: str
    checks: tuple[Outcome, ...]
    skipped: dict[str, str]
    title: str


def _convergence(result: Result) -> Outcome:
    if not result.converged:
        faults = [notice for notice in result.warnings if notice.code in FATAL]
        finding = " ".join(fault.finding for fault in faults) or "See the warnings."
        remedy = " ".join(fault.remedy for fault in faults).strip() or "Do what the warnings say, and fit again."
        return Outcome("convergence", "fail", finding, remedy)
    if not result.model.free:
        raise NotApplicable("nothing was estimated")
    if rival := next((w for w in result.warnings if w.code == "several_optima"), None):
        return Outcome("convergence", "warn", rival.finding, rival.remedy or "Use --method nuts.")
    d = result.diagnostics
    if not result.sampled:
        finding = f"{d['starts_agreeing']} of {d['starts']} starts reached one optimum, with positive curvature."
        return Outcome("convergence", "pass", finding, "Nothing.")
    bfmi = least_bfmi(result.groups["sample_stats"]["energy"].to_numpy())
    finding = (
        f"R-hat is at most {d['r_hat_max']:.3f}, ESS at least {d['ess_bulk_min']:,.0f} and BFMI at least {bfmi:.2f}."
    )
    if bfmi < 0.3:
        return Outcome(
            "convergence", "warn", finding, "The tails may be missed. Ask for more --draws, or firm the priors.", bfmi
        )
    return Outcome("convergence", "pass", finding, "Nothing.", d["r_hat_max"])


def _sentence(lines: list[Outcome], verdict: str) -> str:
    names = {status: [TITLES[own.name].lower() for own in lines if own.status == status] for status in STATUSES}
    if verdict == "pass":
        return "The fit passes every check that was run." if lines else "No check applies to this fit."
    said = [
        f"{verb} {listing(names[s], most=9)}"
        for s, verb in (("fail", "fails"), ("warn", "has warnings on"))
        if names[s]
    ]
    return f"The fit {', and '.join(said)}; it passes {len(names['pass'])} of {len(lines)} checks."


def checklist(result: Result, spec: Spec, only: Collection[str], peels: int, replicates: int, study: Study) -> Checked:
    for name in set(only) - TITLES.keys():
        raise unknown("check", name, TITLES)
    peels = whole_number("--peels", peels, 1, 50)
    replicates = whole_number("--replicates", replicates, 10, 100_000)
    peeled = cache(lambda: peeling.peel(result, spec, peels, study))
    checks: dict[str, Callable[[], Outcome]] = {
        "convergence": lambda: _convergence(result),
        "runs": lambda: residuals.runs(result),
        "autocorrelation": lambda: residuals.autocorrelation(result),
        "predictive": lambda: predictive(result),
        "retrospective": lambda: peeling.retrospective(result, peeled()),
        "hindcast": lambda: peeling.hindcast(result, peeled()),
        "profiles": lambda: profiles(result),
        "priors": lambda: prior_sensitivity(result),
        "self_test": lambda: self_test(result, spec, replicates, study),
    }
    lines, skipped = [], {}
    for name in (name for name in checks if not only or name in only):
        study.progress(TITLES[name], 0.0)
        try:
            if result.model.estimation.forward and name != "convergence":
                raise NotApplicable("nothing was estimated")
            lines.append(checks[name]())
        except NotApplicable as reason:
            skipped[name] = str(reason)
    verdict = max((own.status for own in lines), key=STATUSES.index, default="pass")
    return Checked(
        _sentence(lines, verdict), verdict, tuple(lines), skipped, f"Checks of the {result.model.description.name}"
    )
