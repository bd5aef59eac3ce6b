"""One line of the checklist, and what its checks share."""

from dataclasses import dataclass, field

import pandas as pd

from squidjax.inference.results.result import Result
from squidjax.messages import count

STATUSES = ("pass", "warn", "fail")
WARN_BELOW, FAIL_BELOW = 0.05, 0.005  # p-values, after allowing for the number of tests in a line
FEW_LEFT_OUT = 0.1  # the share of a line's many refits that may fail to converge before it warns
UNCONVERGED_CURE = (
    "What was left out could change the result. Fix a parameter that the data say little about, or give it a firmer "
    "prior, and check again."
)


@dataclass(frozen=True, eq=False)
class Outcome:
    """`statistic` is the figure that decided the `status`, and `table` holds what the line's picture shows."""

    name: str
    status: str
    finding: str
    next_step: str
    statistic: float | None = None
    table: pd.DataFrame = field(default_factory=pd.DataFrame)


class NotApplicable(Exception):
    """The check means nothing for this fit. The message says why."""


def outcome(name: str, status: str, finding: str, cure: str, statistic: float | None, table: pd.DataFrame) -> Outcome:
    return Outcome(name, status, finding, "Nothing." if status == "pass" else cure, statistic, table)


def by_p_value(p: float) -> str:
    return "fail" if p < FAIL_BELOW else "warn" if p < WARN_BELOW else "pass"


def show_p(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def left_out_note(n: int, noun: str) -> str:
    """The clause of a finding that counts the refits that did not converge; empty if there are none."""
    return f"; {count(n, noun)} did not converge and {'is' if n == 1 else 'are'} left out" if n else ""


def could_use_ar1(result: Result) -> bool:
    """Whether AR(1) errors are on offer and worth trying. They would only hide a gross misfit."""
    return bool(result.model.options_for_runs) and not result.misfits


def need_estimates(result: Result) -> None:
    if not (result.model.evidence and result.model.free):
        raise NotApplicable("nothing was estimated from evidence")


def key_quantities(result: Result) -> list[str]:
    """The headline numbers that the data are meant to tell, and that exist whatever the dates. M is neither."""
    model, summary = result.model, result.summary()
    names = [
        model.description.focus,
        *(model.elements(name)[-1] for name, variable in model.variables.items() if variable.headline),
    ]
    varying = summary.index[summary["sd"].notna()]
    names = [name for name in dict.fromkeys(names) if name in varying and name not in result.conditions]
    return [name for name in names if name != "M"] or names
