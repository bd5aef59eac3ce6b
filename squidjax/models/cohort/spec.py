"""Cohort analysis: chooses the model that suits the catches, and cuts the data back for a retrospective analysis."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol, Self, TypeVar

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

Options = TypeVar("Options", bound=CohortOptions)


class _Form(Protocol):
    """What differs between the analysis of one cohort and that of catch at age."""

    def model(self, options: CohortOptions) -> Model: ...

    def time_step(self) -> str | None: ...

    def history(self) -> History: ...

    def with_first_steps(self, options: Options, steps: int) -> Options: ...


@dataclass(frozen=True)
class _OneCohort:
    season: Season

    def model(self, options: CohortOptions) -> Model:
        if options.effort is not None:
            raise InputError("--effort is for catch at age. For one cohort, put an effort column beside the catches.")
        if options.selectivity is not None:
            raise InputError("--selectivity is for catch at age, and this is one cohort. Leave the option out.")
        return season_model(options, self.season)

    def time_step(self) -> str | None:
        return self.season.timeline.step

    def history(self) -> History:
        timeline = self.season.timeline
        return History("N", "step", first=0, length=len(timeline.duration), peel=timeline.steps_in_a_week())

    def with_first_steps(self, options: Options, steps: int) -> Options:
        short = first_steps(self.season, steps)
        declines = tuple(decline for decline in options.declines if period_has_ended(str(decline.end), short))
        surveys = surveys_within([short], options.surveys, options.absolute, options.timing)
        return replace(options, catches=short, declines=declines, mean_f=None, **surveys)


@dataclass(frozen=True)
class _AtAge:
    stock: CatchAtAge

    def model(self, options: CohortOptions) -> Model:
        if options.declines:
            raise InputError("--decline is for one cohort, not for catch at age. Use --survey or --effort.")
        return at_age_model(options, self.stock)

    def time_step(self) -> str:
        return "year"

    def history(self) -> History:
        variable = "ssb" if has_spawning_biomass(self.stock) else "N_total"
        return History(variable, "year", first=0, length=len(self.stock.years), long_lived=True)

    def with_first_steps(self, options: Options, steps: int) -> Options:
        return replace(options, catches=self.stock.head(steps))


_FORM_OF_CATCHES: dict[type, Callable[[Any], _Form]] = {Season: _OneCohort, CatchAtAge: _AtAge}


@dataclass(frozen=True)
class CohortSpec(CohortOptions, Spec):
    """Everything that defines a cohort analysis. It is saved with the fit, which is rebuilt from it."""

    @property
    def _form(self) -> _Form:
        return _FORM_OF_CATCHES[type(self.catches)](self.catches)

    def _model(self) -> Model:
        if self.equation not in EQUATIONS:
            raise unknown("equation", self.equation, EQUATIONS)
        return self._form.model(self)

    def build(self) -> Model:
        model = self._model()
        if model.evidence:
            return caution_if_m_is_fixed(model)
        finding = (
            "Catches alone fit any M and terminal F exactly, so every number here is your prior or fixed value carried "
            "through the catch equation, not a finding."
        )
        notice = Notice("prior_driven", finding, "Add effort, CPUE, a survey or an observed decline.")
        return model.with_review(notices=(notice, *model.review.notices))

    @property
    def time_step(self) -> str | None:
        return self._form.time_step()

    def history(self) -> History:
        return self._form.history()

    def truncated(self, steps: int, season: str | None = None) -> Self:
        short = self._form.with_first_steps(self, steps)
        remaining = remaining_assumptions(short.fix, short.priors, lambda trial: replace(short, **trial).build())
        return replace(short, **remaining)
