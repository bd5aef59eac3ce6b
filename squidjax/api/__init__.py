"""The Python face of squidjax: one function for each analysis, and the `Fit` that they all return."""

from squidjax.api.analyses import cohort, depletion, migration
from squidjax.api.checks import check, compare
from squidjax.api.curves import maturity, regress
from squidjax.api.custom import fit, read_season
from squidjax.api.fitted import Fit, load
from squidjax.api.harvest_rules import harvest
from squidjax.api.logbooks import standardise
from squidjax.api.many_years import generations
from squidjax.api.options import OPTIONS_DOC
from squidjax.api.papers import reproduce, simulate
from squidjax.api.previews import preview, read_headings
from squidjax.api.season import TERMS_DOC, advise, changes, replay, update
from squidjax.io.evidence.kinds import Decline
from squidjax.models.custom.projection import Project
from squidjax.models.custom.season import SeasonData
from squidjax.models.custom.spec import Truncate
from squidjax.models.protocol import Forecast, Plan

__all__ = [
    "Decline",
    "Fit",
    "Forecast",
    "Plan",
    "Project",
    "SeasonData",
    "Truncate",
    "advise",
    "changes",
    "check",
    "cohort",
    "compare",
    "depletion",
    "fit",
    "generations",
    "harvest",
    "load",
    "maturity",
    "migration",
    "preview",
    "read_headings",
    "read_season",
    "regress",
    "replay",
    "reproduce",
    "simulate",
    "standardise",
    "update",
]

for _analysis in (cohort, depletion, generations, migration, maturity, regress, simulate, standardise):
    _analysis.__doc__ = f"{_analysis.__doc__}{OPTIONS_DOC}"
for _function in (advise, changes, replay):
    _function.__doc__ = f"{_function.__doc__}{TERMS_DOC}"
