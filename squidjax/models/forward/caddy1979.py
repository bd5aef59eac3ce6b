"""Caddy's (1979) yield from a stock that arrives, stays and leaves, over F and the delay in opening."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from squidjax.dynamics import migration, von_bertalanffy
from squidjax.dynamics.three_phase import migration_as_published, retention
from squidjax.inference.kernel import Arrays, Output
from squidjax.inference.model import Model, Variable
from squidjax.inference.scales import FRACTION
from squidjax.io.forward_inputs import WEIGHT
from squidjax.messages import InputError
from squidjax.models.building.typed_kernel import TypedKernel
from squidjax.models.forward.builder import ForwardBuilder, one_figure
from squidjax.models.forward.quantities import as_quantities
from squidjax.models.forward.spec import ForwardSpec

_MOST_STEPS = 5000
_LAST_FISHED_SHARE = 1e-5  # with no mesh, the published program stops fishing at this share of N0
_F_LEVELS = 13
_OPENINGS = 18


class ThreePhaseParameters(NamedTuple):
    """All are scalars. Rates are per step, and times count steps from the start.

    Attributes:
        M, F, I, epsilon: Natural mortality, fishing mortality, immigration and emigration.
        onset: When emigration begins.
        delay, season_end: When fishing begins and ends.
        steps: The length of the run. It sets the size of `step_grid`, and no equation uses it.
        W_inf, K, b, age0: The growth curve, and the age at the start.
        N0: The stock at the start, all of it waiting.
        knife_edge: The least weight that is caught.
    """

    M: Array
    F: Array
    I: Array  # noqa: E741
    epsilon: Array
    onset: Array
    delay: Array
    season_end: Array
    steps: Array
    W_inf: Array
    K: Array
    b: Array
    age0: Array
    N0: Array
    knife_edge: Array


class ThreePhaseData(NamedTuple):
    """The grids, and any mesh.

    Attributes:
        step_grid: By step, the time at its end: 1, 2, 3 and so on.
        F_level_grid, opening_grid: The values of F and of the delay that the surfaces cover.
        floor: A scalar: the stock at which the published program stops fishing.
        weight, retention: By knot, the selection curve of a mesh. They are None if all sizes are retained.
    """

    step_grid: Array
    F_level_grid: Array
    opening_grid: Array
    floor: Array
    weight: Array | None = None
    retention: Array | None = None


class _Outcome(NamedTuple):
    """The results of one run: three scalars, and then three arrays by step."""

    yield_: Array
    spawners: Array
    escapement: Array
    N: Array
    catch: Array
    body_weight: Array


def _share_after(time: Array, step_ends: Array) -> Array:
    """The share of each step that comes after `time`."""
    return jnp.clip(step_ends - time, 0, 1)


@dataclass(frozen=True)
class ThreePhaseKernel(TypedKernel[ThreePhaseParameters, ThreePhaseData]):
    """With `as_published` it follows Caddy's program, and otherwise the exact solution."""

    as_published: bool

    def read(self, parameters: Arrays, data: Arrays) -> tuple[ThreePhaseParameters, ThreePhaseData]:
        return ThreePhaseParameters(**parameters), ThreePhaseData(**data)

    def compute(self, p: ThreePhaseParameters, data: ThreePhaseData) -> Output:
        def over_F(delay: Array) -> _Outcome:
            return jax.vmap(lambda F: self._outcome(p._replace(F=F, delay=delay), data))(data.F_level_grid)

        surface = jax.vmap(over_F)(data.opening_grid)
        surfaces = {"yield_surface": surface.yield_, "spawners_surface": surface.spawners}
        return Output(as_quantities(self._outcome(p, data)) | surfaces, observations={})

    def _retained(self, body_weight: Array, data: ThreePhaseData) -> Array | float:
        if data.weight is None or data.retention is None:
            return 1.0
        return retention(body_weight, data.weight, data.retention, self.as_published)

    def _outcome(self, p: ThreePhaseParameters, data: ThreePhaseData) -> _Outcome:
        ends = data.step_grid
        body_weight = von_bertalanffy(ends + p.age0, p.W_inf, p.K, p.b)
        retained = self._retained(body_weight, data)
        share_open = jnp.maximum(_share_after(p.delay, ends) - _share_after(p.season_end, ends), 0)
        fishing = p.F * share_open * retained * (body_weight >= p.knife_edge)
        emigration = p.epsilon * _share_after(p.onset, ends)
        if self.as_published:
            stock = migration_as_published(p.N0, fishing, p.M, p.I, emigration, data.floor)
        else:
            stock = migration(p.N0, 0.0, fishing, p.M, p.I, emigration)
        alive = (stock.waiting + stock.on_ground + stock.emigrated)[-1]
        return _Outcome(
            yield_=stock.catch @ body_weight,
            spawners=stock.emigrated[-1],
            escapement=alive / (p.N0 * jnp.exp(-p.M * len(ends))),
            N=stock.on_ground[:-1],
            catch=stock.catch,
            body_weight=body_weight,
        )


@dataclass(frozen=True)
class ThreePhaseSpec(ForwardSpec):
    """The schedule, if there is one, is the selection curve of a mesh: retention against weight."""

    roles: ClassVar[Mapping[str, str]] = {"weight": WEIGHT, "retention": r"retention( .*)?|retained"}
    taken_from_fit: ClassVar[tuple[str, ...]] = ("M", "F", "I", "epsilon", "onset")

    @property
    def _has_mesh(self) -> bool:
        return bool(self.inputs.columns)

    @property
    def _weight_unit(self) -> str:
        return self.inputs.weight_unit if self._has_mesh or self.inputs.preset else "units of W_inf"

    def build(self) -> Model:
        kernel = ThreePhaseKernel(self.as_published)
        forward = ForwardBuilder(self, kernel, paper="Caddy (1979)", title="Three-phase yield", focus="yield")
        self._declare_parameters(forward)
        if self._has_mesh:
            self._declare_mesh(forward)
        steps = forward.value_of("steps")
        if steps % 1 or steps > _MOST_STEPS or "steps" in self.priors:
            raise InputError(f"steps is {steps:g}. Give a whole number, up to {_MOST_STEPS:,}.")
        if self._has_mesh:
            self._warn_if_outside_mesh(forward, steps)

        floor = 0.0 if self._has_mesh else _LAST_FISHED_SHARE * forward.value_of("N0")
        forward.builder.data["floor"] = np.array(floor)
        highest_F = one_figure(max(2 * forward.value_of("F"), 2 / steps))
        forward.grid("step", np.arange(1.0, steps + 1), "step")
        forward.grid("F_level", np.linspace(0, highest_F, _F_LEVELS), f"F, {forward.rate}")
        forward.grid("opening", np.linspace(0, forward.value_of("season_end"), _OPENINGS), "delay in opening, steps")
        forward.builder.variables |= self._results()
        return forward.model()

    def _declare_parameters(self, forward: ForwardBuilder) -> None:
        rate = forward.rate
        forward.required("M", Variable("Natural mortality", rate), closed=True)
        forward.required("F", Variable("Fishing mortality on those fully retained", rate), closed=True)
        forward.required("I", Variable("Immigration", f"{rate}, per animal waiting"))
        forward.required("epsilon", Variable("Emigration", rate), closed=True)
        forward.required("onset", Variable("Onset of emigration", "steps from the start"), closed=True)
        forward.required("season_end", Variable("End of fishing", "steps from the start"))
        forward.required("steps", Variable("Length of the run", "steps"))
        forward.required("W_inf", Variable("Asymptotic weight", self._weight_unit))
        forward.required("K", Variable("Growth coefficient", rate))
        forward.optional("b", Variable("Exponent of weight on length", "exponent"), 3.0)
        forward.optional("N0", Variable("Stock at the start, all waiting", "animals"), 1e6)
        forward.optional("age0", Variable("Age at the start", "steps"), 0.0, closed=True)
        forward.optional("delay", Variable("Delay in opening", "steps"), 0.0, closed=True)
        forward.optional("knife_edge", Variable("Least weight that is caught", self._weight_unit), 0.0, closed=True)

    def _declare_mesh(self, forward: ForwardBuilder) -> None:
        knots = forward.column("weight", self._weight_unit)
        forward.column("retention", "fraction")
        if len(knots) < 2 or (np.diff(knots) <= 0).any():
            raise InputError(f"{self.inputs.name}: a selection curve needs two or more weights, in rising order.")

    def _warn_if_outside_mesh(self, forward: ForwardBuilder, steps: float) -> None:
        knots = self.inputs.columns["weight"]
        ages = forward.value_of("age0") + np.array([1, steps])
        lightest, heaviest = von_bertalanffy(
            ages, forward.value_of("W_inf"), forward.value_of("K"), forward.value_of("b")
        )
        if heaviest <= knots[0] or lightest >= knots[-1]:
            forward.builder.warn(
                "outside_schedule",
                f"The animals weigh {lightest:.3g} to {heaviest:.3g}, which is outside the mesh's selection curve.",
                f"Check that W_inf is in {self._weight_unit}.",
            )

    def _results(self) -> dict[str, Variable]:
        total_yield = Variable("Yield", self._weight_unit)
        spawners = Variable("Emigrants alive at the end", "animals")
        return {
            "yield": replace(total_yield, headline=True),
            "spawners": replace(spawners, headline=True),
            "yield_surface": replace(total_yield, dims=("opening", "F_level")),
            "spawners_surface": replace(spawners, dims=("opening", "F_level")),
            "escapement": Variable("Survivors relative to no fishing", "fraction", limits=FRACTION, headline=True),
            "N": Variable("Stock on the ground", "animals", dims=("step",)),
            "catch": Variable("Catch", "animals", dims=("step",)),
            "body_weight": Variable("Weight at the step's end", self._weight_unit, dims=("step",)),
        }
