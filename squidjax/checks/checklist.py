"""The acceptance checklist of a fit."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cache

from squidjax.advice.adviser import season_to_advise_on
from squidjax.advice.skill import Skill
from squidjax.checks import residuals
from squidjax.checks.convergence import convergence
from squidjax.checks.hindcast import hindcast
from squidjax.checks.outcome import STATUSES, NotApplicable, Outcome
from squidjax.checks.peels import Peels, fit_peels, plan_peels
from squidjax.checks.predictive import predictive
from squidjax.checks.priors import prior_sensitivity
from squidjax.checks.profiles import profiles
from squidjax.checks.retrospective import retrospective
from squidjax.checks.self_test import self_test
from squidjax.inference.kernel import KernelMissing
from squidjax.inference.results.result import Result
from squidjax.messages import InputError, listing, unknown, whole_number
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
    """`verdict` is the worst status among the `checks`. `skipped` says why each of the others does not apply.

    `skill` scores the hindcast's forecasts of the catch. It is None if the model cannot project its stock, or if the
    hindcast was not run.
    """

    sentence: str
    verdict: str
    checks: tuple[Outcome, ...]
    skipped: dict[str, str]
    title: str
    skill: Skill | None


def _sentence(outcomes: list[Outcome], verdict: str) -> str:
    if verdict == "pass":
        return "The fit passes every check that was run." if outcomes else "No check applies to this fit."
    titles = {
        status: [TITLES[check.name].lower() for check in outcomes if check.status == status] for status in STATUSES
    }
    verbs = {"fail": "fails", "warn": "has warnings on"}
    clauses = [f"{verb} {listing(titles[status], most=9)}" for status, verb in verbs.items() if titles[status]]
    return f"The fit {', and '.join(clauses)}; it passes {len(titles['pass'])} of {len(outcomes)} checks."


def _as_clause(error: InputError) -> str:
    return str(error)[0].lower() + str(error)[1:].removesuffix(".")


def _checks(
    result: Result, spec: Spec, peels: int, fitted_peels: Callable[[], Peels], replicates: int, study: Study
) -> dict[str, Callable[[], Outcome]]:
    def peels_for_hindcast() -> Peels:
        planned = plan_peels(result, spec, peels)
        if not planned.projects:
            return planned
        try:
            if not planned.history.forecasts:
                season_to_advise_on(result, spec, None)
        except InputError as error:
            raise NotApplicable(_as_clause(error)) from None
        return fitted_peels()

    return {
        "convergence": lambda: convergence(result),
        "runs": lambda: residuals.runs(result),
        "autocorrelation": lambda: residuals.autocorrelation(result),
        "predictive": lambda: predictive(result),
        "retrospective": lambda: retrospective(result, fitted_peels()),
        "hindcast": lambda: hindcast(result, peels_for_hindcast()),
        "profiles": lambda: profiles(result),
        "priors": lambda: prior_sensitivity(result),
        "self_test": lambda: self_test(result, spec, replicates, study),
    }


def checklist(result: Result, spec: Spec, only: Collection[str], peels: int, replicates: int, study: Study) -> Checked:
    if strange := [name for name in only if name not in TITLES]:
        raise unknown("check", strange[0], TITLES)
    peels = whole_number("--peels", peels, 1, 50)
    replicates = whole_number("--replicates", replicates, 10, 100_000)

    @cache
    def fitted_peels() -> Peels:
        return fit_peels(result, spec, plan_peels(result, spec, peels), study)

    outcomes = []
    skipped = {}
    for name, check in _checks(result, spec, peels, fitted_peels, replicates, study).items():
        if only and name not in only:
            continue
        study.progress(TITLES[name], 0.0)
        try:
            if result.model.estimation.forward and name != "convergence":
                raise NotApplicable("nothing was estimated")
            outcomes.append(check())
        except NotApplicable as reason:
            skipped[name] = str(reason)
        except KernelMissing as error:
            if only:
                raise
            skipped[name] = _as_clause(error)
    verdict = max((check.status for check in outcomes), key=STATUSES.index, default="pass")
    title = f"Checks of the {result.model.description.name}"
    has_forecasts = any(check.name == "hindcast" for check in outcomes) and spec.fished_season() is not None
    skill = fitted_peels().skill(result.settings.interval) if has_forecasts else None
    return Checked(_sentence(outcomes, verdict), verdict, tuple(outcomes), skipped, title, skill)
