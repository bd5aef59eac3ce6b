"""Sissenwine and Tibbetts's (1976) equilibrium yield, for a stock that dies of spawning."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from squidjax.dynamics.roots import at_root, first_root, slope_of
from squidjax.dynamics.spawning import Lifetime, equilibrium_recruitment, iterated_recruitment, spawning_cohort
from squidjax.inference.kernel import Arrays, Output
from squidjax.inference.model import Model, Variable
from squidjax.inference.scales import FRACTION
from squidjax.io.forward_inputs import SELECTIVITY
from squidjax.messages import InputError
from squidjax.models.building.typed_kernel import TypedKernel
from squidjax.models.forward.builder import ForwardBuilder, one_figure
from squidjax.models.forward.quantities import as_quantities
from squidjax.models.forward.spec import ForwardSpec

# Roots are sought between these two values of F.
_LEAST_LIFETIME_F = 1e-4
_GREATEST_F_IN_A_STEP = 10
_PUBLISHED_TRIALS = 10  # multiples of F_step
_PLOTTED_LIFETIME_F = 3
_F_LEVELS = 51


class SpawningParameters(NamedTuple):
    """All are scalars. Rates are per step.

    Attributes:
        M: Natural mortality, apart from spawning.
        weight0: Weight at recruitment.
        A: The independence of recruitment from spawners.
        survive_spawning: The share that survives spawning.
        F: An F to evaluate, if there is one.
        catch_weight: An observed mean weight in the catch, if there is one.
        F_step: The step of the published search over F. Only that search needs it.
    """

    M: Array
    weight0: Array
    A: Array
    survive_spawning: Array
    F: Array | None = None
    catch_weight: Array | None = None
    F_step: Array | None = None


class SpawningData(NamedTuple):
    """The schedule and the grid.

    Attributes:
        growth, spawning: By step, the rates g and s.
        selectivity: By step, fishing mortality relative to F.
        recover: By step, whether those that have spawned become able to spawn again at its start.
        F_level_grid: The values of F along the curves.
    """

    growth: Array
    spawning: Array
    selectivity: Array
    recover: Array
    F_level_grid: Array


class _Equilibrium(NamedTuple):
    """The results at one F. `E` is the share of recruits caught, and yield and catch are per unfished recruit."""

    E: Array
    yield_: Array
    catch: Array
    mean_weight: Array
    recruitment: Array


def _lifetime(F: Array | float, p: SpawningParameters, data: SpawningData) -> Lifetime:
    return spawning_cohort(
        F * data.selectivity,
        p.M,
        spawning=data.spawning,
        growth=data.growth,
        weight=p.weight0,
        survive_spawning=p.survive_spawning,
        recover=data.recover,
    )


def _root_in_F(function: Callable[[Array], Array], data: SpawningData) -> Array:
    low = _LEAST_LIFETIME_F / data.selectivity.sum()
    high = _GREATEST_F_IN_A_STEP / data.selectivity.max()
    return first_root(function, low, high)


@dataclass(frozen=True)
class SpawningKernel(TypedKernel[SpawningParameters, SpawningData]):
    """With `as_published` it uses the authors' stopping rule and coarse search, and otherwise exact solutions."""

    as_published: bool

    def read(self, parameters: Arrays, data: Arrays) -> tuple[SpawningParameters, SpawningData]:
        return SpawningParameters(**parameters), SpawningData(**data)

    def compute(self, p: SpawningParameters, data: SpawningData) -> Output:
        unfished = _lifetime(0.0, p, data)
        recruitment_at = iterated_recruitment if self.as_published else equilibrium_recruitment

        def equilibrium(F: Array) -> _Equilibrium:
            lifetime = _lifetime(F, p, data)
            recruitment = recruitment_at(lifetime.spawned_weight / unfished.spawned_weight, p.A)
            return _Equilibrium(
                E=lifetime.catch,
                yield_=recruitment * lifetime.yield_,
                catch=recruitment * lifetime.catch,
                mean_weight=lifetime.yield_ / lifetime.catch,
                recruitment=recruitment,
            )

        F_msy = self._F_msy(lambda F: equilibrium(F).yield_, p, data)
        quantities = {"F_msy": F_msy}
        quantities |= as_quantities(jax.vmap(equilibrium)(data.F_level_grid), "_curve")
        quantities |= as_quantities(at_root(equilibrium, F_msy), "_msy")
        if p.F is not None:
            quantities |= as_quantities(equilibrium(p.F))
            quantities["p_above_F_msy"] = jnp.greater(p.F, F_msy).astype(float)
        if p.catch_weight is not None:
            observed = p.catch_weight
            implied_F = _root_in_F(lambda F: equilibrium(F).mean_weight - observed, data)
            quantities["E_from_weight"] = at_root(equilibrium, implied_F).E
        return Output(quantities, observations={})

    def _F_msy(self, yield_at: Callable[[Array], Array], p: SpawningParameters, data: SpawningData) -> Array:
        if not self.as_published:
            return _root_in_F(slope_of(yield_at), data)
        assert p.F_step is not None
        trials = p.F_step * jnp.arange(1.0, _PUBLISHED_TRIALS + 1)
        return trials[jnp.argmax(jax.vmap(yield_at)(trials))]


@dataclass(frozen=True)
class SpawningSpec(ForwardSpec):
    """The schedule runs through the life of one cohort."""

    roles: ClassVar[Mapping[str, str]] = {
        "selectivity": SELECTIVITY,
        "spawning": r"spawning( rate)?|s",
        "growth": r"growth( rate)?|g",
        "recover": r"recover",
    }
    taken_from_fit: ClassVar[tuple[str, ...]] = ("M", "F")

    @property
    def _weight_unit(self) -> str:
        return self.inputs.weight_unit if self.inputs.preset else "units of weight0"

    def build(self) -> Model:
        kernel = SpawningKernel(self.as_published)
        paper = "Sissenwine and Tibbetts (1976)"
        forward = ForwardBuilder(self, kernel, paper=paper, title="Equilibrium yield", focus="E_msy")
        self._declare_schedule(forward)
        self._declare_parameters(forward)
        self._declare_msy(forward)
        if self.is_given("F"):
            self._declare_F(forward)
        if self.is_given("catch_weight"):
            self._declare_catch_weight(forward)
        if self.as_published or self.is_given("F_step"):
            F_step = Variable("Step of the authors' search over F", forward.rate, hidden=not self.as_published)
            forward.required("F_step", F_step)
        if forward.value_of("A") == 0:
            raise InputError("A is 0, at which no fishing can be sustained. Give a value above 0, up to 1.")
        highest_F = one_figure(_PLOTTED_LIFETIME_F / forward.builder.data["selectivity"].sum())
        forward.grid("F_level", np.linspace(0, highest_F, _F_LEVELS), f"F, {forward.rate}")
        return forward.model()

    def _declare_schedule(self, forward: ForwardBuilder) -> None:
        forward.column("growth", forward.rate)
        spawning = forward.column("spawning", forward.rate)
        selectivity = forward.column("selectivity", "ratio", default=1.0)
        if not (spawning.any() and selectivity.any()):
            raise InputError(
                f"{self.inputs.name}: spawning or selectivity is 0 in every step. Give each a value above 0 in at "
                "least one step."
            )
        # By default, survivors can spawn again once a spawning season has ended.
        season_has_ended = np.append(False, spawning[:-1] > 0) & (spawning == 0)
        forward.builder.data["recover"] = self.inputs.columns.get("recover", season_has_ended) > 0

    def _declare_parameters(self, forward: ForwardBuilder) -> None:
        forward.required("M", Variable("Natural mortality, apart from spawning", forward.rate), closed=True)
        forward.required("weight0", Variable("Weight at recruitment", self._weight_unit))
        independence = Variable("Independence of recruitment from spawners", "fraction", limits=FRACTION)
        forward.from_paper("A", independence, 0.8, closed=True)
        survival = Variable("Share that survives spawning", "fraction", limits=FRACTION)
        forward.optional("survive_spawning", survival, 0.0, closed=True)

    def _outcomes(self) -> dict[str, Variable]:
        """The members of `_Equilibrium`."""
        return {
            "E": Variable("Exploitation rate: the share of recruits caught", "fraction", limits=FRACTION),
            "yield": Variable("Equilibrium yield per unfished recruit", self._weight_unit),
            "catch": Variable("Equilibrium catch per unfished recruit", "animals"),
            "mean_weight": Variable("Mean weight in the catch", self._weight_unit, absent="none"),
            "recruitment": Variable("Recruitment relative to no fishing", "fraction", limits=FRACTION),
        }

    def _declare_msy(self, forward: ForwardBuilder) -> None:
        variables = forward.builder.variables
        for name, outcome in self._outcomes().items():
            variables[f"{name}_msy"] = replace(
                outcome, about=f"{outcome.about}, at MSY", headline=name in ("E", "yield"), absent="none"
            )
            variables[f"{name}_curve"] = replace(outcome, dims=("F_level",))
        variables["F_msy"] = Variable("F at MSY, at a selectivity of 1", forward.rate, headline=True, absent="none")

    def _declare_F(self, forward: ForwardBuilder) -> None:
        forward.required("F", Variable("Fishing mortality, at a selectivity of 1", forward.rate), closed=True)
        forward.builder.variables |= self._outcomes()
        forward.builder.variables["p_above_F_msy"] = Variable(
            "Probability that F exceeds F at MSY", "probability", limits=FRACTION, mean=True
        )

    def _declare_catch_weight(self, forward: ForwardBuilder) -> None:
        forward.required("catch_weight", Variable("Observed mean weight in the catch", self._weight_unit))
        forward.builder.variables["E_from_weight"] = Variable(
            "Exploitation rate that gives that mean weight", "fraction", limits=FRACTION, headline=True, absent="none"
        )
