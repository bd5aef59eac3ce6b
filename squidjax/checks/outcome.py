"""The outcome of one check, and what the checks share."""

from dataclasses import dataclass, field

import pandas as pd

from squidjax.inference.results.result import Result
from squidjax.messages import count

STATUSES = ("pass", "warn", "fail")
# These two are p-values, after allowing for the number of tests within a check.
WARN_BELOW = 0.05
FAIL_BELOW = 0.005
FEW_LEFT_OUT = 0.1  # the share of a check's many refits that may fail to converge before it warns
UNCONVERGED_CURE = (
    "What was left out could change the result. Fix a parameter that the data say little about, or give it a narrower "
    "prior, and check again."
)


@dataclass(frozen=True, eq=False)
class Outcome:
    """`statistic` is the figure that decided the `status`, and `table` holds what its figure shows."""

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
    if p < FAIL_BELOW:
        return "fail"
    return "warn" if p < WARN_BELOW else "pass"


def show_p(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def left_out_note(n: int, noun: str) -> str:
    """The clause of a finding that counts the refits that did not converge; empty if there are none."""
    return f"; {count(n, noun)} did not converge and {'is' if n == 1 else 'are'} left out" if n else ""


def options_for_runs(result: Result) -> str:
    """The options for correlated errors, if they are worth trying. They would only hide a gross misfit."""
    return "" if result.misfits else result.model.options_for_runs


def need_estimates(result: Result) -> None:
    if not (result.model.has_likelihood and result.model.free):
        raise NotApplicable("nothing was estimated from evidence")


def key_quantities(result: Result) -> list[str]:
    """The headline numbers that the data are meant to tell, and that exist whatever the dates."""
    model = result.model
    summary = result.summary()
    names = [
        model.description.focus,
        *(model.elements(name)[-1] for name, variable in model.variables.items() if variable.headline),
    ]
    varying = summary.index[summary["sd"].notna()]
    names = [name for name in dict.fromkeys(names) if name in varying and name not in result.conditions]
    # A parameter with a caution, such as M, is known to be weakly determined, and every fit says so.
    return [name for name in names if name not in model.review.cautions] or names
