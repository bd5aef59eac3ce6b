"""The data and options of a cohort analysis, which the models of one cohort and of catch at age both read."""

from dataclasses import dataclass, field
from typing import Any

from squidjax.io.at_age.catch_at_age import CatchAtAge
from squidjax.io.evidence.kinds import Decline, Survey, YearlyEffort
from squidjax.io.seasons.season import Season

ANALYSIS = "cohort analysis"


@dataclass(frozen=True)
class CohortOptions:
    """The fields of `CohortSpec`. Their names are part of the stored format.

    Attributes:
        catches: The catches of one cohort through a season, or catch at age by year.
        surveys: Relative indices of abundance.
        absolute: Absolute estimates of abundance.
        declines: Observed rates of decline, for one cohort.
        effort: Yearly effort, for catch at age.
        timing: By survey, the fraction of its year or step that has passed when it is taken.
        equation: The catch equation; one of `EQUATIONS`.
        selectivity: For the last year of catch at age: one of `SELECTIVITIES`, or a number for each age.
        mean_f: The first and last age, or step, of the mean F.
        fix: The user's fixed values, by parameter.
        priors: The user's priors, by parameter.
    """

    catches: Season | CatchAtAge
    surveys: tuple[Survey, ...] = ()
    absolute: tuple[Survey, ...] = ()
    declines: tuple[Decline, ...] = ()
    effort: YearlyEffort | None = None
    timing: dict[str, float] = field(default_factory=dict)
    equation: str = "baranov"
    selectivity: str | tuple[float, ...] | None = None
    mean_f: tuple[int, int] | None = None
    fix: dict[str, Any] = field(default_factory=dict)
    priors: dict[str, Any] = field(default_factory=dict)

    @property
    def set_by_user(self) -> set[str]:
        """The names that the user has fixed or given a prior."""
        return {*self.fix, *self.priors}
