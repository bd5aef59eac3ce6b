"""The data and options that every analysis of catch against effort takes, over one season or several pooled."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar, Self, TypeVar

from squidjax.inference.model import Model
from squidjax.io.catches import Origin
from squidjax.io.evidence.kinds import Survey
from squidjax.io.seasons.season import Season
from squidjax.messages import InputError, Notice
from squidjax.models.building.season_grid import SeasonGrid, fleets_of
from squidjax.models.building.truncation import remaining_assumptions, surveys_within
from squidjax.models.fishery.areas import TOTAL_N0, stocks_of
from squidjax.models.fishery.effort import EffortTable
from squidjax.models.fishery.growth import GrowthCurve
from squidjax.models.fishery.preparation import Preparation
from squidjax.models.fishery.sharing import AREA, SEASON, season_variable
from squidjax.models.fishery.truncation import current, renamed_for_one_season, seasons_until
from squidjax.models.protocol import ALL_AREAS, FishedSeason, History, Spec

_DRIVERS = {
    "q": "catchability, and so the stock's size",
    "q_reference": "catchability, and so the stock's size",
    "M": "natural mortality",
    "I": "immigration",
    "epsilon": "emigration",
    "beta": "the exponent of abundance",
    "alpha": "the exponent of effort",
    "q_effect": "the effect of a covariate on catchability",
}


@dataclass(frozen=True)
class FisherySpec(Spec):
    """The data and options that these analyses share. The names of the fields are part of the stored format.

    Attributes:
        seasons: The catch and effort. Several seasons are pooled.
        surveys: Relative indices of abundance.
        absolute: Absolute estimates of abundance.
        timing: By survey, the fraction of its step that has passed when it is taken.
        errors: The distribution of the errors in catch; one of `ERRORS`.
        zeros: How log errors treat a zero catch; one of `ZEROS`.
        fix: The user's fixed values, by parameter.
        priors: The user's priors, and those carried from a past season, by parameter.
        correlation: The correlation of the errors through time; one of `CORRELATIONS`.
        origin: How the file was read, so that later rows can be read in the same way.
        carried: The source of each prior that a past season, or the lifespan, gave.
        notices: Warnings that arose before the model was built.
        classic: Whether CPUE is proportional to the stock, pulses are abrupt, and the default priors are for the
            stock's size. A fit that was saved without this field is classic.
        preparation: How the seasons were made from their records.
    """

    seasons: tuple[Season, ...]
    surveys: tuple[Survey, ...] = ()
    absolute: tuple[Survey, ...] = ()
    timing: dict[str, float] = field(default_factory=dict)
    errors: str = "lognormal"
    zeros: str = "censor"
    fix: dict[str, Any] = field(default_factory=dict)
    priors: dict[str, Any] = field(default_factory=dict)
    correlation: str = "none"
    origin: Origin | None = None
    carried: dict[str, str] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()
    classic: bool = True
    preparation: Preparation = field(default_factory=Preparation)

    q_can_be_carried: ClassVar[bool] = False  # whether its q can be the prior of a later season

    def build(self) -> Model:
        raise NotImplementedError

    @property
    def has_exponents(self) -> bool:
        """Whether catch may be other than proportional to effort and abundance."""
        return False

    @property
    def dates_given(self) -> bool:
        """Whether the user gave the date of any event."""
        return False

    def with_events_as_known(self) -> Self:
        """For seasons that have been cut short: without what the user said of events that are still to come."""
        return self

    @property
    def by_area(self) -> bool:
        return bool(self.seasons[0].record.areas)

    @property
    def group(self) -> str:
        return AREA if self.by_area else SEASON

    @property
    def stocks(self) -> tuple[Season, ...]:
        """Its seasons, or the areas of its one season."""
        return stocks_of(self.seasons[0]) if self.by_area else self.seasons

    @property
    def fleets(self) -> list[str]:
        return fleets_of(self.seasons)

    @property
    def time_step(self) -> str | None:
        return self.seasons[0].timeline.step

    def sets(self, *names: str) -> bool:
        """Whether the user fixed any of these variables, or gave one a prior."""
        return any(name.partition("[")[0] in names for name in (*self.fix, *self.priors))

    def _history(self, index: int) -> History:
        timeline = self.seasons[index].timeline
        first = sum(len(season.catch) for season in self.seasons[:index])
        return History("N", "step", first, length=len(timeline.duration), peel=timeline.steps_in_a_week())

    def history(self) -> History | None:
        return self._history(current(self))

    def _only(self, seasons: tuple[Season, ...]) -> Self:
        """With these seasons in place of its own, and with the surveys that fall within them."""
        return replace(self, seasons=seasons, **surveys_within(seasons, self.surveys, self.absolute, self.timing))

    def single_season(self, index: int) -> Self:
        """One of its `stocks`. A survey is of all the areas together, so an area alone has none."""
        if self.by_area:
            return replace(self, seasons=(self.stocks[index],), surveys=(), absolute=(), timing={})
        return self._only((self.seasons[index],))

    def truncated(self, steps: int, season: str | None = None) -> Self:
        index = current(self, season)
        short = self._only(seasons_until(self.seasons, index, steps, self.preparation)).with_events_as_known()
        if len(short.seasons) == 1 < len(self.seasons):
            label = self.seasons[index].label
            pooled = self.build()
            fix = renamed_for_one_season(short.fix, label, pooled)
            priors = renamed_for_one_season(short.priors, label, pooled)
            short = replace(short, fix=fix, priors=priors)
        remaining = remaining_assumptions(short.fix, short.priors, lambda trial: replace(short, **trial).build())
        return replace(short, **remaining)

    def _fished_season(self, season: str | None, *, assumption: str, refuses_arrivals: str = "") -> FishedSeason:
        index = current(self, season)
        table = EffortTable(SeasonGrid(self.seasons))
        steps = len(self.seasons[index].catch)
        own = self.seasons[index]
        preparation = self.preparation
        return FishedSeason(
            season=own,
            index=ALL_AREAS if self.by_area else index,
            history=self._history(index),
            fleets=self.fleets,
            catch=table.grid.catch[index, :steps],
            effort=table.effort[index, :steps],
            usual_cpue=table.typical(table.cpue)[index],
            assumption=assumption,
            refuses_arrivals=refuses_arrivals,
            heavy_tails=self.errors == "student-t",
            initial_stock=TOTAL_N0 if self.by_area else "N0",
            drivers=_DRIVERS,
            hindsight=self._hindsight(),
            areas=tuple(stock.label for stock in self.stocks if self.by_area),
            centres={covariate.heading: covariate.centre for covariate in preparation.covariates},
            growth=None if preparation.samples is None else GrowthCurve(preparation.samples, own.timeline),
            later_effort=None if own.index_errors is None else partial(preparation.later_effort, own),
        )

    def _hindsight(self) -> tuple[Notice, ...]:
        priors_given = self.priors.keys() - self.carried.keys()
        if not (self.dates_given or self.fix or priors_given):
            return tuple(notice for notice in self.notices if notice.code == "hindsight")
        finding = (
            "Your own dates, priors and fixed values are used in every week, each date from when it passed. If you "
            "chose them after seeing the whole season, the replay knows more than anyone did then."
        )
        return (Notice("hindsight", finding),)

    def _sets_values_with_units(self) -> bool:
        """Whether any of the user's values or priors is in the unit of the stock."""
        in_stock_units = ["N0", "pulse", "q", season_variable("q", self.group), "q_survey"]
        return self.sets(*in_stock_units) or (self.errors == "normal" and self.sets("sigma"))

    def with_seasons(self, seasons: tuple[Season, ...]) -> Self:
        """With later data. What was assumed of a lone fleet's q stays with that fleet, if others join it."""
        if seasons[0].unit != self.seasons[0].unit and self._sets_values_with_units():
            raise InputError(
                f"The stock is now in {seasons[0].unit.name}, and the saved priors or fixed values were for "
                f"{self.seasons[0].unit.name}. Run the fit's own command again."
            )
        fleets = fleets_of(self.stocks)
        others_joined = len(fleets) == 1 < len(fleets_of(replace(self, seasons=seasons).stocks))
        q_name = f"q[{fleets[0]}]" if others_joined else "q"

        def renamed(assumed: Mapping[str, Any]) -> dict[str, Any]:
            return {q_name if name == "q" else name: value for name, value in assumed.items()}

        fix = renamed(self.fix)
        if others_joined and len(seasons) > 1 and "q" in self.fix:  # q is now pooled, and this is only its median
            fix |= {f"{season_variable('q')}[{season.label},{self.fleets[0]}]": self.fix["q"] for season in seasons}
        return replace(self, seasons=seasons, fix=fix, priors=renamed(self.priors), carried=renamed(self.carried))


S = TypeVar("S", bound=FisherySpec)
