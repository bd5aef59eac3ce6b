"""The Python face of squidjax: one function for each analysis, and the `Fit` that they all return."""

from squidjax.api.cohort_analysis import cohort
from squidjax.api.fit import Fit, load
from squidjax.io.evidence import Decline

__all__ = ["Decline", "Fit", "cohort", "load"]
