"""Thompson-Bell yield per recruit and its reference points, and Kawahara's (1979) link from those to a VPA."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from squidjax.dynamics import Schedule, reference_points, season_vpa, thompson_bell
from squidjax.dynamics.per_recruit import ReferencePoints
from squidjax.dynamics.roots import at_root, first_root
from squidjax.inference.kernel import Arrays, Output
from squidjax.inference.model import Model, Variable
from squidjax.inference.scales import FRACTION
from squidjax.io.forward_inputs import SELECTIVITY, WEIGHT
from squidjax.io.units import STEP_DAYS
from squidjax.messages import InputError
from squidjax.models.building.typed_kernel import TypedKernel
from squidjax.models.forward.builder import ForwardBuilder, one_figure
from squidjax.models.forward.quantities import as_quantities
from squidjax.models.forward.spec import ForwardSpec

_PAPER = "Kawahara (1979)"
_PRINTED_NAMES = {"Fmax": "Fmax", "F01": "F0.1"}
_PLOTTED_LIFETIME_F = 6
_F_LEVELS = 51
_MONTHLY_M_GRID = (0.02, 0.3, 15)  # from, to, and the number of values; Kawahara tried this range
_TERMINAL_F_RANGE = (1e-7, 10)  # as totals over the longest step


class PerRecruitParameters(NamedTuple):
    """All are scalars. Rates are per step.

    Attributes:
        spawner_share: The target for `F_spawners`.
        M: Natural mortality, unless the schedule has it by step.
        M_multiplier: The multiplier on the schedule's M, if it has one.
        F_before, M_before: The shares of a step's mortality that come before spawning, if the schedule has maturity.
        F: An F to evaluate, if there is one.
    """

    spawner_share: Array
    M: Array | None = None
    M_multiplier: Array | None = None
    F_before: Array | None = None
    M_before: Array | None = None
    F: Array | None = None


class PerRecruitData(NamedTuple):
    """The schedule and the grid.

    Attributes:
        weight, selectivity: By step.
        F_level_grid: The values of F along the curves.
        mature, M: By step, the share that is mature and natural mortality, if the schedule has them.
    """

    weight: Array
    selectivity: Array
    F_level_grid: Array
    mature: Array | None = None
    M: Array | None = None


class CombinationsParameters(NamedTuple):
    """All are scalars, with the meanings that they have in `PerRecruitParameters`."""

    M: Array
    F_before: Array | None = None
    M_before: Array | None = None


class CombinationsData(NamedTuple):
    """The schedule, one cohort's catches, and the grid.

    Attributes:
        weight, selectivity, mature: By step of the schedule, as in `PerRecruitData`.
        catch: By step of the VPA.
        duration: By step of the VPA, its length in steps of the schedule.
        in_mean: By step of the VPA, whether it counts in mean F.
        M_level_grid: The values of M along the curves.
    """

    weight: Array
    selectivity: Array
    catch: Array
    duration: Array
    in_mean: Array
    M_level_grid: Array
    mature: Array | None = None


class _Outcome(NamedTuple):
    """The results per recruit at one F."""

    yield_: Array
    exploitation: Array
    mean_weight: Array
    spawner_ratio: Array


class _Vpa(NamedTuple):
    """The results of a VPA at one terminal F."""

    N0: Array
    survivors: Array
    F_mean: Array


def _schedule(p: PerRecruitParameters | CombinationsParameters, data: PerRecruitData | CombinationsData) -> Schedule:
    if data.mature is None:
        return Schedule(data.weight, data.selectivity)
    assert p.F_before is not None and p.M_before is not None
    return Schedule(
        data.weight, data.selectivity, spawning=data.weight * data.mature, F_before=p.F_before, M_before=p.M_before
    )


def _natural_mortality(p: PerRecruitParameters, data: PerRecruitData) -> Array:
    if data.M is None:
        assert p.M is not None
        return p.M
    assert p.M_multiplier is not None
    return p.M_multiplier * data.M


@dataclass(frozen=True)
class PerRecruitKernel(TypedKernel[PerRecruitParameters, PerRecruitData]):
    """With `plus_group`, the last step of the schedule repeats for ever."""

    plus_group: bool

    def read(self, parameters: Arrays, data: Arrays) -> tuple[PerRecruitParameters, PerRecruitData]:
        return PerRecruitParameters(**parameters), PerRecruitData(**data)

    def compute(self, p: PerRecruitParameters, data: PerRecruitData) -> Output:
        schedule = _schedule(p, data)
        M = _natural_mortality(p, data)
        unfished_spawners = thompson_bell(0.0, M, schedule, self.plus_group).spawners

        def outcome(F: Array) -> _Outcome:
            recruit = thompson_bell(F, M, schedule, self.plus_group)
            return _Outcome(
                yield_=recruit.yield_,
                exploitation=recruit.catch,
                mean_weight=recruit.yield_ / recruit.catch,
                spawner_ratio=recruit.spawners / unfished_spawners,
            )

        points = reference_points(M, schedule, p.spawner_share, self.plus_group)
        at_points = jax.vmap(lambda F: at_root(outcome, F))(jnp.stack(points))
        quantities = as_quantities(points) | {"spawners_unfished": unfished_spawners}
        quantities |= as_quantities(at_points, "_at")
        quantities |= as_quantities(jax.vmap(outcome)(data.F_level_grid), "_curve")
        if p.F is not None:
            quantities |= as_quantities(outcome(p.F))
            quantities["p_above_Fmax"] = jnp.greater(p.F, points.Fmax).astype(float)
            quantities["p_above_F01"] = jnp.greater(p.F, points.F01).astype(float)
        return Output(quantities, observations={})


@dataclass(frozen=True)
class CombinationsKernel(TypedKernel[CombinationsParameters, CombinationsData]):
    """Finds the terminal F at which a VPA's mean F equals Fmax or F0.1. `equation` is that of `season_vpa`."""

    plus_group: bool
    equation: str

    def read(self, parameters: Arrays, data: Arrays) -> tuple[CombinationsParameters, CombinationsData]:
        return CombinationsParameters(**parameters), CombinationsData(**data)

    def compute(self, p: CombinationsParameters, data: CombinationsData) -> Output:
        def at_both_points(M: Array) -> Arrays:
            points = reference_points(M, _schedule(p, data), plus_group=self.plus_group)
            return self._fished_at("Fmax", points.Fmax, M, data) | self._fished_at("F01", points.F01, M, data)

        curves = jax.lax.map(at_both_points, data.M_level_grid)
        quantities = at_both_points(p.M) | {f"{name}_curve": values for name, values in curves.items()}
        return Output(quantities, observations={})

    def _fished_at(self, point: str, target: Array, M: Array, data: CombinationsData) -> Arrays:
        """The VPA whose mean F is `target`, with its results named after the reference `point`."""
        weights = data.duration * data.in_mean

        def vpa(F_terminal: Array) -> _Vpa:
            stock = season_vpa(data.catch, M, F_terminal, duration=data.duration, equation=self.equation)
            return _Vpa(N0=stock.N[0], survivors=stock.survivors, F_mean=stock.F @ weights / weights.sum())

        def shortfall(F_terminal: Array) -> Array:
            return jnp.nan_to_num(target) - vpa(F_terminal).F_mean

        low, high = (total / data.duration.max() for total in _TERMINAL_F_RANGE)
        root = first_root(shortfall, low, high, points=40)
        matched = at_root(vpa, root)
        return {
            point: target,
            f"N0_at_{point}": matched.N0,
            f"survivors_at_{point}": matched.survivors,
            f"F_terminal_at_{point}": root,
        }


@dataclass(frozen=True)
class PerRecruitSpec(ForwardSpec):
    """Yield per recruit, and its reference points.

    Attributes:
        plus_group: Whether the last step of the schedule repeats for ever.
        season: The labels of the first and last step that is fished. With None, all are fished.
    """

    plus_group: bool = False
    season: tuple[str, str] | None = None

    roles: ClassVar[Mapping[str, str]] = {
        "weight": WEIGHT,
        "selectivity": SELECTIVITY,
        "mature": r"((proportion|prop|fraction) )?(mature|maturity|mat)( at age)?( percent)?",
        "M": r"m|natural mortality",
    }
    taken_from_fit: ClassVar[tuple[str, ...]] = ("M", "F")

    def build(self) -> Model:
        kernel = PerRecruitKernel(self.plus_group)
        forward = ForwardBuilder(self, kernel, paper=_PAPER, title="Yield per recruit", focus="F01")
        self._declare_schedule(forward)
        self._declare_natural_mortality(forward)
        forward.optional("spawner_share", Variable("Target share of spawners", "fraction", limits=FRACTION), 0.4)
        variables = forward.builder.variables
        points = {
            "Fmax": "F at the first peak of yield",
            "F01": "F0.1: where the slope of yield is a tenth of that at F = 0",
            "F_spawners": "F that leaves the target share of spawners",
        }
        for name, about in points.items():
            variables[name] = Variable(about, forward.rate, headline=True, absent="none")
        if self.is_given("F"):
            self._declare_F(forward)
        spawner_unit = self.inputs.weight_unit if "mature" in self.inputs.columns else "animals"
        variables["spawners_unfished"] = Variable("Spawners per recruit with no fishing", spawner_unit)

        forward.builder.axis("point", np.array(ReferencePoints._fields))
        highest_F = self._highest_plotted_F(forward.builder.data["selectivity"])
        forward.grid("F_level", np.linspace(0, highest_F, _F_LEVELS), f"F, {forward.rate}")
        for name, outcome in self._outcomes().items():
            variables[f"{name}_at"] = replace(outcome, dims=("point",), listed=True, absent="none")
            variables[f"{name}_curve"] = replace(outcome, dims=("F_level",))
        return forward.model()

    def _declare_schedule(self, forward: ForwardBuilder) -> None:
        if not forward.column("weight", self.inputs.weight_unit).any():
            raise InputError(f"{self.inputs.name}: every weight is 0. Give the weight of one animal in each step.")
        selectivity = forward.column("selectivity", "ratio", default=1.0)
        if self.season:
            first, last = self._positions(self.season)
            selectivity[:first] = 0  # in place, since this is the array that the kernel gets
            selectivity[last + 1 :] = 0
            forward.builder.echo.append(f"fished from {self.season[0]} to {self.season[1]} only")
        if not selectivity.any():
            raise InputError(f"{self.inputs.name}: no step is fished. Give at least one a selectivity above 0.")
        if "mature" in self.inputs.columns:
            forward.column("mature", "fraction")
            for rate in ("F", "M"):
                before = Variable(f"Share of a step's {rate} that comes before spawning", "fraction", limits=FRACTION)
                forward.optional(f"{rate}_before", before, 0.0, closed=True)
        elif self.plus_group:
            raise InputError("With --plus-group there is no last step whose survivors spawn. Add a mature column.")

    def _positions(self, season: tuple[str, str]) -> tuple[int, int]:
        """Where the season's first and last steps are in the schedule. A month is known by its first three letters."""
        labels = [label.lower() for label in self.inputs.labels]
        first, last = (end.lower()[:3] if end.isalpha() else end.lower() for end in season)
        if first not in labels or last not in labels or labels.index(first) > labels.index(last):
            raise InputError(f"--season must be FIRST:LAST within {self.inputs.labels[0]}:{self.inputs.labels[-1]}.")
        return labels.index(first), labels.index(last)

    def _declare_natural_mortality(self, forward: ForwardBuilder) -> None:
        has_column = "M" in self.inputs.columns
        if has_column and not self.is_given("M"):
            forward.column("M", forward.rate)
            forward.optional("M_multiplier", Variable("Multiplier on the file's M", "ratio"), 1.0, closed=True)
            return
        if has_column:
            forward.builder.echo.append("your M replaces the file's M column")
        forward.required("M", Variable("Natural mortality", forward.rate), closed=not self.plus_group)

    def _outcomes(self) -> dict[str, Variable]:
        """The members of `_Outcome`."""
        return {
            "yield": Variable("Yield per recruit", self.inputs.weight_unit),
            "exploitation": Variable("Share of recruits caught", "fraction", limits=FRACTION),
            "mean_weight": Variable("Mean weight in the catch", self.inputs.weight_unit, absent="none"),
            "spawner_ratio": Variable("Spawners relative to no fishing", "fraction", limits=FRACTION),
        }

    def _declare_F(self, forward: ForwardBuilder) -> None:
        forward.required("F", Variable("Fishing mortality, at a selectivity of 1", forward.rate), closed=True)
        forward.builder.variables.update(self._outcomes())
        for point, printed in _PRINTED_NAMES.items():
            about = f"Probability that F exceeds {printed}"
            forward.builder.variables[f"p_above_{point}"] = Variable(
                about, "probability", limits=FRACTION, headline=point == "F01", mean=True
            )

    def _highest_plotted_F(self, selectivity: np.ndarray) -> float:
        highest = _PLOTTED_LIFETIME_F / selectivity.sum()
        if self.inputs.step == "year":  # the curves then reach at least 1 per year at the most selected age
            highest = max(highest, 1 / selectivity.max())
        return one_figure(highest)


@dataclass(frozen=True)
class CombinationsSpec(PerRecruitSpec):
    """The combinations of M and terminal F at which one cohort would have been fished at Fmax or F0.1.

    Attributes:
        catch: The cohort's catch, by step.
        duration: The length of each of those steps, in steps of the schedule.
        in_mean: Whether each counts in mean F.
        unit: The unit of the catch.
        equation: The catch equation of the VPA.
    """

    catch: tuple[float, ...] = ()
    duration: tuple[float, ...] = ()
    in_mean: tuple[bool, ...] = ()
    unit: str = "animals"
    equation: str = "baranov"

    def build(self) -> Model:
        kernel = CombinationsKernel(self.plus_group, self.equation)
        title = "Stocks that were fished at Fmax or F0.1"
        forward = ForwardBuilder(self, kernel, paper=_PAPER, title=title, focus="N0_at_F01")
        builder = forward.builder
        self._declare_schedule(forward)
        forward.required("M", Variable("Natural mortality", forward.rate), closed=True)
        labels = [str(number) if catch else "" for number, catch in enumerate(self.catch, start=1)]
        builder.datum("catch", self.catch, self.unit, labels)
        builder.data["duration"] = np.array(self.duration)
        builder.data["in_mean"] = np.array(self.in_mean)
        M_levels = np.linspace(*_MONTHLY_M_GRID) * STEP_DAYS[str(self.inputs.step)] / STEP_DAYS["month"]
        forward.grid("M_level", M_levels, f"M, {forward.rate}")
        for point in _PRINTED_NAMES:
            for name, result in self._results_at(point, forward.rate).items():
                builder.variables[name] = replace(result, absent="none")
                builder.variables[f"{name}_curve"] = replace(result, dims=("M_level",), headline=False)
        return forward.model()

    def _results_at(self, point: str, rate: str) -> dict[str, Variable]:
        printed = _PRINTED_NAMES[point]
        return {
            point: Variable(printed, rate),
            f"N0_at_{point}": Variable(f"Initial stock at which mean F is {printed}", self.unit, headline=True),
            f"survivors_at_{point}": Variable(f"Final stock at which mean F is {printed}", self.unit),
            f"F_terminal_at_{point}": Variable(f"Terminal F at which mean F is {printed}", rate),
        }
