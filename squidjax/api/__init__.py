"""The Python face of squidjax: one function for each analysis, and the `Fit` that they all return."""

from squidjax.api.analyses import cohort, depletion, migration
from squidjax.api.fit import Fit, load
from squidjax.io.evidence import Decline

__all__ = ["Decline", "Fit", "cohort", "depletion", "load", "migration"]
