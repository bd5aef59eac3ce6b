"""Cohort analysis: what the user asks for, and the model that answers it."""

from dataclasses import dataclass, field, replace
from typing import Any

from squidjax.dynamics.cohort import EQUATIONS
from squidjax.inference.model import Model
from squidjax.io.at_age.catch_at_age import CatchAtAge
from squidjax.io.evidence.kinds import Decline, Survey, YearlyEffort
from squidjax.io.seasons.season import Season
from squidjax.messages import InputError, Notice, unknown
from squidjax.models.building.misfit import as_stock_model
from squidjax.models.building.mortality import caution_if_m_is_fixed
from squidjax.models.building.truncation import (
    falls_within,
    first_steps,
    with_remaining_assumptions,
    with_surveys_within,
)
from squidjax.models.cohort.at_age import at_age_model
from squidjax.models.cohort.one_season import season_model
from squidjax.models.protocol import History, Spec


@dataclass(frozen=True)
class CohortSpec(Spec):
    """Everything that defines a cohort analysis. It is saved with the fit, which is rebuilt from it."""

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

    def build(self) -> Model:
        if self.equation not in EQUATIONS:
            raise unknown("equation", self.equation, EQUATIONS)
        if isinstance(self.catches, CatchAtAge):
            if self.declines:
                raise InputError("--decline is for one cohort, not for catch at age. Use --survey or --effort.")
            model = at_age_model(self, self.catches)
        elif self.effort is not None:
            raise InputError("--effort is for catch at age. For one cohort, put an effort column beside the catches.")
        elif self.selectivity is not None:
            raise InputError("--selectivity is for catch at age, and this is one cohort. Leave the option out.")
        else:
            model = season_model(self, self.catches)
        model = as_stock_model(model)
        if model.evidence:
            return caution_if_m_is_fixed(model)
        message = (
            "Catches alone fit any M and terminal F exactly, so every number here is your prior or fixed value carried "
            "through the catch equation, not a finding. Add effort, CPUE, a survey or an observed decline."
        )
        return model.with_review(notices=(Notice("prior_driven", message), *model.review.notices), cautions={})

    @property
    def time_step(self) -> str | None:
        return "year" if isinstance(self.catches, CatchAtAge) else self.catches.timeline.step

    def history(self) -> History:
        if isinstance(self.catches, CatchAtAge):
            stock = "ssb" if "ssb" in self.build().variables else "N_total"
            return History(stock, "year", 0, len(self.catches.years), long_lived=True)
        timeline = self.catches.timeline
        return History("N", "step", 0, len(timeline.duration), timeline.steps_in_a_week())

    def truncated(self, steps: int, season: str | None = None) -> "CohortSpec":
        catches = self.catches
        if isinstance(catches, CatchAtAge):
            return with_remaining_assumptions(replace(self, catches=catches.head(steps)))
        short = first_steps(catches, steps)
        declines = tuple(decline for decline in self.declines if falls_within(str(decline.end), [short], 0))
        spec = replace(self, catches=short, declines=declines, mean_f=None)
        return with_remaining_assumptions(with_surveys_within(spec, [short]))
