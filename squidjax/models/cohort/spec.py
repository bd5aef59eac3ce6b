"""Cohort analysis: chooses the model that suits the catches, and cuts the data back for a retrospective analysis."""

from dataclasses import dataclass, replace
from typing import Self

from squidjax.dynamics.cohort import EQUATIONS
from squidjax.inference.model import Model
from squidjax.io.at_age.catch_at_age import CatchAtAge
from squidjax.io.seasons.season import Season
from squidjax.messages import InputError, Notice, unknown
from squidjax.models.building.mortality import caution_if_m_is_fixed
from squidjax.models.building.truncation import first_steps, period_has_ended, remaining_assumptions, surveys_within
from squidjax.models.cohort.at_age import at_age_model, has_spawning_biomass
from squidjax.models.cohort.one_season import season_model
from squidjax.models.cohort.options import CohortOptions
from squidjax.models.protocol import History, Spec


@dataclass(frozen=True)
class CohortSpec(CohortOptions, Spec):
    """Everything that defines a cohort analysis. It is saved with the fit, which is rebuilt from it."""

    def _model(self) -> Model:
        if self.equation not in EQUATIONS:
            raise unknown("equation", self.equation, EQUATIONS)
        if isinstance(self.catches, CatchAtAge):
            if self.declines:
                raise InputError("--decline is for one cohort, not for catch at age. Use --survey or --effort.")
            return at_age_model(self, self.catches)
        if self.effort is not None:
            raise InputError("--effort is for catch at age. For one cohort, put an effort column beside the catches.")
        if self.selectivity is not None:
            raise InputError("--selectivity is for catch at age, and this is one cohort. Leave the option out.")
        return season_model(self, self.catches)

    def build(self) -> Model:
        model = self._model()
        if model.evidence:
            return caution_if_m_is_fixed(model)
        finding = (
            "Catches alone fit any M and terminal F exactly, so every number here is your prior or fixed value carried "
            "through the catch equation, not a finding."
        )
        notice = Notice("prior_driven", finding, "Add effort, CPUE, a survey or an observed decline.")
        return model.with_review(notices=(notice, *model.review.notices), cautions={})

    @property
    def time_step(self) -> str | None:
        return "year" if isinstance(self.catches, CatchAtAge) else self.catches.timeline.step

    def history(self) -> History:
        if isinstance(self.catches, CatchAtAge):
            stock = "ssb" if has_spawning_biomass(self.catches) else "N_total"
            return History(stock, "year", first=0, length=len(self.catches.years), long_lived=True)
        timeline = self.catches.timeline
        return History("N", "step", first=0, length=len(timeline.duration), peel=timeline.steps_in_a_week())

    def _with_shorter_season(self, season: Season) -> Self:
        declines = tuple(decline for decline in self.declines if period_has_ended(str(decline.end), season))
        surveys = surveys_within([season], self.surveys, self.absolute, self.timing)
        return replace(self, catches=season, declines=declines, mean_f=None, **surveys)

    def truncated(self, steps: int, season: str | None = None) -> Self:
        if isinstance(self.catches, CatchAtAge):
            short = replace(self, catches=self.catches.head(steps))
        else:
            short = self._with_shorter_season(first_steps(self.catches, steps))
        remaining = remaining_assumptions(short.fix, short.priors, lambda trial: replace(short, **trial).build())
        return replace(short, **remaining)
