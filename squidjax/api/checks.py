"""Whether to trust a fit, and which of several."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from squidjax.api.findings import Checklist, Comparison
from squidjax.api.fitted import Fit, Saved, as_fit
from squidjax.api.options import several
from squidjax.checks import compare as comparing
from squidjax.checks.checklist import checklist
from squidjax.report import terminal
from squidjax.study import Study


def check(
    fit: Saved,
    *,
    only: str | Sequence[str] = (),
    peels: int = 5,
    replicates: int = 40,
    scheduler: Any = None,
    keep: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Checklist:
    """The acceptance checklist of a fit or its folder: each line a pass, a warning or a failure.

    Args:
        only: Some of "convergence", "runs", "autocorrelation", "predictive", "retrospective", "hindcast", "profiles",
            "priors" and "self_test".
        peels: How many times to leave out the last week, step or year.
        replicates: The self-test's number of simulations.
        scheduler, keep: As for `replay`.
    """
    fit = as_fit(fit)
    with terminal.progress_bar(progress) as advance:
        found = checklist(
            fit, fit._spec, several(only), peels, replicates, Study(scheduler, keep=keep, progress=advance)
        )
    return Checklist(**vars(found), _fit=fit)


def compare(fits: Sequence[Saved] | Mapping[str, Saved]) -> Comparison:
    """Rank fits to the same data, by PSIS-LOO or, if they were optimised, by AIC. A mapping gives them names."""
    if not isinstance(fits, Mapping):
        fits = {f"fit {n}" if isinstance(fit, Fit) else str(fit): fit for n, fit in enumerate(several(fits), 1)}
    return Comparison(**vars(comparing.compare({str(name): as_fit(fit) for name, fit in fits.items()})))
