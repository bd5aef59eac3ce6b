"""What a model provides in order to be fitted, peeled, hindcast and advised on.

Checks and advice know a model only through these types, whether it is built in or the user's own.

| To have | A model gives |
|---|---|
| a fit | `Spec.build` |
| retrospective peels and hindcasts | `Spec.history` and `Spec.truncated` |
| advice and replays | `Spec.fished_season`, and a kernel that `Projects` |
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
from jax import Array
from jax.typing import ArrayLike

from squidjax.inference.kernel import Arrays
from squidjax.inference.model import Model
from squidjax.inference.results.result import Result
from squidjax.io.seasons.season import Season
from squidjax.messages import InputError, Notice

ALL_AREAS = -1  # as the season of a `Plan`


class Plan(NamedTuple):
    """The steps that follow the data. They are padded at the end with steps that have no duration and no effort.

    Attributes:
        season: The position of the season among those of the fit. It is 0 unless seasons are pooled. In a fit
            with areas it is the position of an area, or `ALL_AREAS`.
        duration: By step, its length in steps of the data.
        effort: By step and fleet.
        errors: By step and fleet, standardised errors for the catch. Every closing date and effort gets the same
            errors (common random numbers).
        arrivals: By step, the animals that arrive at its start.
        arrival_shares: By step, further arrivals as a share of the season's recruits so far.
        covariates: By step, fleet and covariate of catchability, less its centre. None if the model has none.
    """

    season: Array
    duration: Array
    effort: Array
    errors: Array
    arrivals: Array
    arrival_shares: Array
    covariates: Array | None = None


class Forecast(NamedTuple):
    """The stock under a `Plan`, for one draw of the parameters, in the unit of the season's catch.

    With no effort, the catch is 0 and `stock + elsewhere` falls as exp(-M t). A catch is taken from the stock.

    Attributes:
        stock: The animals on the fishing ground now, and after each step. It is one longer than the plan.
        catch: By step and fleet.
        unfished: The animals that would be alive now if none had been caught. Escapement is relative to this.
        M: Natural mortality per step from now on. After a closure, nothing else changes the number of spawners.
        elsewhere: As `stock`, the animals that are alive off the ground. They count as spawners.
        arrivals: By step, the animals that were added to the stock from the plan's arrivals.
    """

    stock: Array
    catch: Array
    unfished: ArrayLike
    M: ArrayLike
    elsewhere: ArrayLike = 0.0
    arrivals: ArrayLike = 0.0


class Projects(Protocol):
    """A kernel that can carry its stock beyond the data."""

    def project(self, parameters: Arrays, data: Arrays, plan: Plan) -> Forecast: ...


@dataclass(frozen=True)
class History:
    """The latest series of a stock through time, from whose end a retrospective analysis removes data.

    Attributes:
        stock: The variable that is compared between peels.
        dim: Its dimension of time.
        first: The position on that dimension at which the series starts.
        length: The number of steps in the series.
        peel: The most steps that one peel removes.
        long_lived: Whether Mohn's rho is judged by the narrower range for long-lived stocks.
        why_no_hindcast: If its later observations cannot be told from the earlier ones, a clause that says so.
        forecasts: Whether `Spec.predictions` gives its hindcast.
    """

    stock: str
    dim: str
    first: int
    length: int
    peel: int = 1
    long_lived: bool = False
    why_no_hindcast: str = ""
    forecasts: bool = False


class Prediction(NamedTuple):
    """An observation at a `step` of a `History`, its forecast from earlier data, and the observation before it."""

    series: str
    step: int
    observed: float
    predicted: float
    naive: float


class Growth(Protocol):
    """Mean weight as samples show it. Days count from the start of the season, and its data end on the day `end`."""

    end: float

    def at(self, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean weight in kg, and the SD of its log."""

    def growth_draws(self, day: float, draws: int, seed: int) -> np.ndarray:
        """Of the weight on a later `day`, over that at the `end`."""


@dataclass(frozen=True)
class FishedSeason:
    """The season that advice is about.

    Attributes:
        season: Its steps, unit, catches and weights.
        index: Its position among the seasons of the fit.
        history: Where its stock is found in the fit.
        fleets: The columns of `catch` and `effort`, and of a `Plan`.
        catch: By step and fleet.
        effort: By step and fleet; NaN where it is unknown.
        usual_cpue: By fleet, for a catch whose effort is unknown.
        assumption: What the projection assumes about arrivals and departures, in words.
        refuses_arrivals: Why the user may not add future arrivals; empty if they may.
        heavy_tails: Whether the errors of a `Plan` are Student's t on 4 degrees of freedom, rather than normal.
        initial_stock: The variable, by season, that a replay reports as N0.
        drivers: The variables whose effect on the closing date is reported, and what each is in words.
        hindsight: Warnings about what a replay of this season would know too early.
        verify: Refuses a fit whose projection breaks the rules of `Forecast`. Only a user's own needs that.
        areas: Those that have a stock, in the order of the fit.
        centres: By the heading of each covariate of catchability, the value at which q is stated.
        growth: None unless mean weights come from samples.
        later_effort: If effort is standardised, gives that of a longer season by what this one knows.
    """

    season: Season
    index: int
    history: History
    fleets: list[str]
    catch: np.ndarray
    effort: np.ndarray
    usual_cpue: np.ndarray
    assumption: str
    refuses_arrivals: str = ""
    heavy_tails: bool = False
    initial_stock: str | None = None
    drivers: dict[str, str] = field(default_factory=dict)
    hindsight: tuple[Notice, ...] = ()
    verify: Callable[[Result, "FishedSeason"], None] | None = None
    areas: tuple[str, ...] = ()
    centres: dict[str, float] = field(default_factory=dict)
    growth: Growth | None = None
    later_effort: Callable[[Season], np.ndarray] | None = None

    def in_columns(self, values: np.ndarray, fill: float) -> np.ndarray:
        """An array by step and by the fleets of its `season`, with a column for each of its `fleets`."""
        return self.season.in_columns(values, self.fleets, fill)

    @property
    def fished(self) -> np.ndarray:
        """By step and fleet, whether there is both catch and effort."""
        return (self.effort > 0) & (self.catch > 0)

    @property
    def is_closed(self) -> bool:
        """Whether there was no catch and no effort in the last week of the data, or in a last step that is longer."""
        week = slice(-self.season.timeline.steps_in_a_week(), None)
        return not ((self.effort[week] > 0).any() or self.catch[week].any())


class Past(NamedTuple):
    """A fit of many generations, for the analyses that build on it.

    Attributes:
        variables: By draw. Those that have a stock are of this `stock` only.
        curve: The name of its curve of stock and recruitment.
        why_no_target: Empty if the fit gives a firm target.
        warnings: Those of the fit's warnings that bear on its reference points.
    """

    result: Result
    variables: dict[str, np.ndarray]
    curve: str
    stock: str
    why_no_target: str
    warnings: tuple[Notice, ...]

    def unit(self, variable: str) -> str:
        return self.result.model.variables[variable].unit


class Spec(ABC):
    """The data and options of an analysis, as a frozen dataclass. It is saved with the fit, which is rebuilt from it.

    A `season` is the label of one of several pooled seasons. None means the latest.
    """

    why_no_history: ClassVar[str] = "this analysis has no stock that runs through time"

    @abstractmethod
    def build(self) -> Model: ...

    @property
    def time_step(self) -> str | None:
        """The unit of time of its rates, such as 'week'; None if it is unknown."""
        return None

    @property
    def has_user_code(self) -> bool:
        """Whether its kernel is lost when the fit is saved."""
        return False

    def with_functions(self, functions: Mapping[str, Any]) -> "Spec":
        """With the user's code, which a saved fit does not hold."""
        raise InputError("This fit is of a built-in model, which needs no function. Give only its folder.")

    def history(self) -> History | None:
        """None if it has no stock that runs through time."""
        return None

    def truncated(self, steps: int, season: str | None = None) -> "Spec":
        """The analysis as it stood after the first `steps` of the season, which becomes its latest."""
        raise NotImplementedError

    def predictions(self, peel: Result, steps: int) -> list[Prediction]:
        """What a fit to the first `steps` expects of the step after them."""
        return []

    def fished_season(self, season: str | None = None) -> FishedSeason | None:
        """None if it cannot project its stock."""
        return None
