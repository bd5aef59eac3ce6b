"""The acceptance checklist of a fit."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cache

from squidjax.advice.checks import peels as peeling
from squidjax.advice.checks import residuals
from squidjax.advice.checks.line import STATUSES, Line, NotApplicable
from squidjax.advice.checks.predictive import predictive
from squidjax.advice.checks.priors import prior_sensitivity
from squidjax.advice.checks.profiles import profiles
from squidjax.advice.checks.self_test import self_test
from squidjax.advice.study import Study
from squidjax.inference.arviz_bridge import least_bfmi
from squidjax.inference.diagnose import FATAL
from squidjax.inference.result import Result
from squidjax.inference.store import Spec
from squidjax.messages import InputError, listing, unknown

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
    checks: tuple[Line, ...]
    skipped: dict[str, str]
    title: str


def _convergence(result: Result) -> Line:
    if not result.converged:
        faults = [w.message.partition(". ") for w in result.warnings if w.code in FATAL] or [
            ("See the warnings", "", "")
        ]
        cures = " ".join(fault[2] for fault in faults)
        return Line(
            "convergence", "fail", " ".join(f"{fault[0].rstrip('.')}." for fault in faults), cures or "Mend those."
        )
    if not result.model.free:
        raise NotApplicable("nothing was estimated")
    if rival := next((w for w in result.warnings if w.code == "several_optima"), None):
        finding, _, cure = rival.message.rpartition(". ")
        return Line("convergence", "warn", f"{finding}.", cure)
    d = result.diagnostics
    if not result.sampled:
        finding = f"{d['starts_agreeing']} of {d['starts']} starts reached one optimum, with positive curvature."
        return Line("convergence", "pass", finding, "Nothing.")
    bfmi = least_bfmi(result.groups["sample_stats"]["energy"].to_numpy())
    finding = (
        f"R-hat is at most {d['r_hat_max']:.3f}, ESS at least {d['ess_bulk_min']:,.0f} and BFMI at least {bfmi:.2f}."
    )
    if bfmi < 0.3:
        return Line(
            "convergence", "warn", finding, "The tails may be missed. Ask for more --draws, or firm the priors.", bfmi
        )
    return Line("convergence", "pass", finding, "Nothing.", d["r_hat_max"])


def _sentence(lines: list[Line], verdict: str) -> str:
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
    for option, value, low, high in (("peels", peels, 1, 50), ("replicates", replicates, 10, 100_000)):
        if not (isinstance(value, int) and low <= value <= high):
            raise InputError(f"--{option} is {value}. Give a whole number from {low} to {high:,}.")
    peeled = cache(lambda: peeling.peel(result, spec, peels, study))
    checks: dict[str, Callable[[], Line]] = {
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
            if result.model.forward and name != "convergence":
                raise NotApplicable("nothing was estimated")
            lines.append(checks[name]())
        except NotApplicable as reason:
            skipped[name] = str(reason)
    verdict = max((own.status for own in lines), key=STATUSES.index, default="pass")
    return Checked(_sentence(lines, verdict), verdict, tuple(lines), skipped, f"Checks of the {result.model.name}")
