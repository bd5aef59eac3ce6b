"""Murphy, Rodhouse and Nolan's (1994) cohort by sex and length, and the selection that fishing puts on maturation."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from squidjax.dynamics import length_cohort, maturation_rate
from squidjax.dynamics.lengths import fishing_for_escapement
from squidjax.inference.kernel import Arrays, Output
from squidjax.inference.model import Model, Variable
from squidjax.inference.scales import FRACTION, REAL
from squidjax.io.seasons.season_table import EFFORT_NAMES
from squidjax.io.units import STEP_DAYS
from squidjax.limits import limit
from squidjax.messages import InputError, listing
from squidjax.models.building.typed_kernel import TypedKernel
from squidjax.models.forward.builder import ForwardBuilder
from squidjax.models.forward.spec import ForwardSpec

PAPER = "Murphy, Rodhouse and Nolan (1994)"
SEXES = ("male", "female")
MALE = SEXES.index("male")
FEMALE = SEXES.index("female")
_BY_SEX = ("sex",)
_MOST_CLASSES = 2000
_SDS_COVERED = 6  # how far the length classes reach above the mean length at the start


class SexParameters(NamedTuple):
    """Each is by sex, in the order of `SEXES`. Lengths are in mm and masses in g.

    Attributes:
        recruits: Numbers at the start.
        k, slope, Pmax: The midpoint, slope and maximum of the maturation curve.
        growth: The gain in length in one step.
        length0, length0_sd: The mean and SD of length at the start.
        mass_intercept, mass_slope: The regression of log body mass on log length.
    """

    recruits: Array
    k: Array
    slope: Array
    Pmax: Array
    growth: Array
    length0: Array
    length0_sd: Array
    mass_intercept: Array
    mass_slope: Array


class SelectionParameters(NamedTuple):
    """All but `by_sex` are scalars.

    Attributes:
        by_sex: The parameters that differ between the sexes.
        M: Natural mortality per step.
        escapement_target: The escapement that the season's F would give if no animal left the ground.
        ovary_intercept, ovary_slope: The regression of log ovary mass on log body mass.
        complex_intercept, complex_slope: The regression of log spermatophoric complex mass on log length.
        eggs_per_g: The eggs in a gram of ovary.
        class_width: It sets the spacing of `length_grid`, and no equation uses it.
        k_sd: The SD between animals in their time of maturation, in steps.
    """

    by_sex: SexParameters
    M: Array
    escapement_target: Array
    ovary_intercept: Array
    ovary_slope: Array
    complex_intercept: Array
    complex_slope: Array
    eggs_per_g: Array
    class_width: Array
    k_sd: Array


class SelectionData(NamedTuple):
    """The schedule and the grids.

    Attributes:
        effort: By step. Only its pattern matters.
        months: A scalar: the length of a step, in months.
        length_grid: By class, its midpoint in mm.
        step_grid: By step, its number, on the same scale as `k`.
    """

    effort: Array
    months: Array
    length_grid: Array
    step_grid: Array


class _Outcome(NamedTuple):
    """The season of one sex, or of both along a first axis.

    Attributes:
        spawners, spawner_length, spawner_length_sd: The number that leave, and the mean and SD of their length.
        potential: Their reproductive potential: eggs for females, and spermatophoric mass for males.
        yield_: The catch in g.
        spawners_by_length, potential_by_step: The same totals, divided by class or by step.
        on_ground: By step, the mean number on the ground.
    """

    spawners: Array
    spawner_length: Array
    spawner_length_sd: Array
    potential: Array
    yield_: Array
    spawners_by_length: Array
    potential_by_step: Array
    on_ground: Array


def _allometry(size: Array, intercept: Array, slope: Array) -> Array:
    """A power of `size`, from a regression of log on log."""
    return jnp.exp(intercept + slope * jnp.log(size))


def _one_sex(p: SelectionParameters, data: SelectionData, F: Array, sex: SexParameters, is_female: Array) -> _Outcome:
    """`sex` holds the scalars of one sex."""
    length = data.length_grid
    width = length[1] - length[0]
    initial_shares = jax.nn.softmax(-0.5 * ((length - sex.length0) / sex.length0_sd) ** 2)
    maturation = maturation_rate((data.step_grid - sex.k) * sex.slope, sex.Pmax) * data.months
    cohort = length_cohort(sex.recruits * initial_shares, F, p.M, maturation, sex.growth / width)
    spawners = cohort.spawners.sum(axis=0)

    mass = _allometry(length, sex.mass_intercept, sex.mass_slope)
    eggs = p.eggs_per_g * _allometry(mass, p.ovary_intercept, p.ovary_slope)
    potential = jnp.where(is_female, eggs, _allometry(length, p.complex_intercept, p.complex_slope))
    mean_length = spawners @ length / spawners.sum()
    return _Outcome(
        spawners=spawners.sum(),
        spawner_length=mean_length,
        spawner_length_sd=jnp.sqrt(spawners @ (length - mean_length) ** 2 / spawners.sum()),
        potential=spawners @ potential,
        yield_=cohort.catch.sum(axis=0) @ mass,
        spawners_by_length=spawners,
        potential_by_step=cohort.spawners @ potential,
        on_ground=cohort.spawners.sum(axis=1) / maturation,
    )


def _outcome_and_gradient(p: SelectionParameters, data: SelectionData, F: Array) -> tuple[_Outcome, Array]:
    """By sex: the season, and the derivative of log reproductive potential with respect to `k`."""
    is_female = jnp.array([sex == "female" for sex in SEXES])

    def both_sexes(k: Array) -> _Outcome:
        return jax.vmap(partial(_one_sex, p, data, F))(p.by_sex._replace(k=k), is_female)

    # Neither sex affects the other, so one pass gives the derivatives of both.
    outcome, derivative = jax.jvp(both_sexes, (p.by_sex.k,), (jnp.ones(len(SEXES)),))
    return outcome, derivative.potential / outcome.potential


@dataclass(frozen=True)
class SelectionKernel(TypedKernel[SelectionParameters, SelectionData]):
    """Runs the season with and without fishing, and compares the two."""

    def read(self, parameters: Arrays, data: Arrays) -> tuple[SelectionParameters, SelectionData]:
        remaining = dict(parameters)
        by_sex = SexParameters(**{name: remaining.pop(name) for name in SexParameters._fields})
        return SelectionParameters(by_sex=by_sex, **remaining), SelectionData(**data)

    def compute(self, p: SelectionParameters, data: SelectionData) -> Output:
        F = fishing_for_escapement(p.escapement_target, data.effort)
        fished, gradient = _outcome_and_gradient(p, data, F)
        unfished, natural_gradient = _outcome_and_gradient(p, data, 0 * F)
        quantities = {
            "spawners": fished.spawners,
            "spawner_length": fished.spawner_length,
            "spawner_length_sd": fished.spawner_length_sd,
            "yield": fished.yield_,
            "eggs": fished.potential[FEMALE],
            "spermatophoric_mass": fished.potential[MALE],
            "escapement": fished.spawners / unfished.spawners,
            "selection_gradient": gradient,
            "selection_differential": (gradient - natural_gradient) * p.k_sd**2,
            "F": F,
            "sex_ratio": fished.on_ground[MALE] / fished.on_ground[FEMALE],
            "eggs_by_step": fished.potential_by_step[FEMALE],
            "males_by_length": fished.spawners_by_length[MALE],
            "females_by_length": fished.spawners_by_length[FEMALE],
        }
        return Output(quantities, observations={})


@dataclass(frozen=True)
class SelectionSpec(ForwardSpec):
    """Lengths are in mm and masses in g. `k` is on the scale of the schedule's step numbers."""

    roles: ClassVar[Mapping[str, str]] = {"effort": rf"{EFFORT_NAMES}|share"}
    taken_from_fit: ClassVar[tuple[str, ...]] = ("M", "escapement_target")

    @property
    def _months_per_step(self) -> float:
        return STEP_DAYS[self.inputs.step or "month"] / STEP_DAYS["month"]

    def build(self) -> Model:
        forward = ForwardBuilder(self, SelectionKernel(), paper=PAPER, title="Maturation and fishing", focus="eggs")
        self.declare_season(forward)
        return forward.model()

    def declare_season(self, forward: ForwardBuilder) -> None:
        """Declare the parameters, data and results of one season. Any other parameter must be declared before."""
        if not forward.column("effort", "relative").any():
            raise InputError(f"{self.inputs.name} has no effort. For no fishing, use --fix escapement_target=1.")
        if self.inputs.step not in (None, "month") and not self.is_given("M"):
            raise InputError("The paper's values are per month. With another step, give M per step yourself.")
        forward.builder.data["months"] = np.array(self._months_per_step)
        forward.builder.axis("sex", np.array(SEXES))
        self._declare_dynamics(forward)
        _declare_masses(forward)
        forward.optional("class_width", Variable("Width of a length class", "mm"), 10.0)
        k_sd = Variable("SD between animals in time of maturation", "steps")
        forward.optional("k_sd", k_sd, 1 / self._months_per_step)

        if forward.value_of("escapement_target") == 0:
            raise InputError("escapement_target is 0, which needs an infinite F. Give a value above 0, up to 1.")
        self._warn_if_k_is_outside(forward)
        forward.grid("length", self._length_classes(forward), "length, mm")
        forward.grid("step", self.inputs.first + np.arange(len(self.inputs.labels)), self.inputs.step or "step")
        forward.builder.variables |= _results(forward.rate)

    def _declare_dynamics(self, forward: ForwardBuilder) -> None:
        rate = forward.rate
        months = self._months_per_step
        forward.from_paper("M", Variable("Natural mortality", rate), 0.24, closed=True)
        target = Variable("Escapement if none left the ground", "fraction", limits=FRACTION)
        forward.from_paper("escapement_target", target, 0.4, closed=True)

        # The paper's midpoints are in the middle of the schedule's third and fourth months. Step n is centred on n.
        midpoints = [(month - 0.5) / months - 0.5 + self.inputs.first for month in (3, 4)]
        k = Variable("Time of half the greatest maturation", "step number", dims=_BY_SEX, limits=REAL)
        forward.from_paper("k", k, midpoints)
        forward.from_paper("slope", Variable("Slope of the maturation curve", rate, dims=_BY_SEX), months)
        greatest = Variable("Greatest share that matures in a month", "fraction", dims=_BY_SEX, limits=FRACTION)
        forward.from_paper("Pmax", greatest, 1.0, closed=True)

        growth = Variable("Growth", f"mm {rate}", dims=_BY_SEX)
        forward.from_paper("growth", growth, (18.3 * months, 27.3 * months), closed=True)
        forward.from_paper("recruits", Variable("Recruits", "animals", dims=_BY_SEX), 75_000.0)
        forward.from_paper("length0", Variable("Mean length at the start", "mm", dims=_BY_SEX), (199.744, 192.434))
        forward.from_paper("length0_sd", Variable("SD of length at the start", "mm", dims=_BY_SEX), (16.883, 14.405))

    def _length_classes(self, forward: ForwardBuilder) -> np.ndarray:
        """The midpoints of classes that reach beyond the longest animal at the end of the season."""
        steps = len(self.inputs.labels)
        width = forward.value_of("class_width")

        def longest_of(sex: str) -> float:
            at_start = forward.value_of(f"length0[{sex}]") + _SDS_COVERED * forward.value_of(f"length0_sd[{sex}]")
            return at_start + steps * (forward.value_of(f"growth[{sex}]") + width)

        longest = max(longest_of(sex) for sex in SEXES)
        if longest / width > _MOST_CLASSES or "class_width" in self.priors:
            raise InputError(f"Give a fixed class_width that makes at most {_MOST_CLASSES:,} classes.")
        limit("grid cells", longest / width * steps, "Lengths by steps, this model", "Use wider length classes.")
        return np.arange(width / 2, longest + width, width)

    @property
    def _last_step(self) -> float:
        return self.inputs.first + len(self.inputs.labels) - 1

    def is_outside(self, k: np.ndarray | float) -> np.ndarray:
        """Whether `k` is more than one step outside the schedule."""
        return np.logical_or(k < self.inputs.first - 1, k > self._last_step + 1)

    def _warn_if_k_is_outside(self, forward: ForwardBuilder) -> None:
        outside = [sex for sex in SEXES if self.is_outside(forward.value_of(f"k[{sex}]"))]
        if outside:
            forward.builder.warn(
                "outside_schedule",
                f"The {listing(outside)} k lies outside the steps, {self.inputs.first:g} to {self._last_step:g}.",
                "Check that k uses the same step numbers as the schedule.",
            )


def _declare_masses(forward: ForwardBuilder) -> None:
    """The regressions of the paper's Table 2, and its fecundity."""
    regressions = (
        ("mass", "body mass on log length", _BY_SEX, (-14.3, -13.0), (3.68, 3.40)),
        ("ovary", "ovary mass on log body mass", (), -3.72, 1.23),
        ("complex", "spermatophoric complex mass on log length", (), -34.8, 6.64),
    )
    for name, about, dims, intercept, slope in regressions:
        forward.from_paper(f"{name}_intercept", Variable(f"Intercept of log {about}", "log g", dims, REAL), intercept)
        forward.from_paper(f"{name}_slope", Variable(f"Slope of log {about}", "exponent", dims, REAL), slope)
    forward.from_paper("eggs_per_g", Variable("Eggs in a gram of ovary", "eggs"), 250_000 / 81)


def _results(rate: str) -> dict[str, Variable]:
    by_sex = partial(Variable, dims=_BY_SEX, listed=True)
    return {
        "eggs": Variable("Eggs", "eggs", headline=True),
        "spermatophoric_mass": Variable("Mass of spermatophoric complexes", "g", headline=True),
        "selection_differential": by_sex(
            "Shift in mean time of maturation due to fishing", "steps", limits=REAL, headline=True
        ),
        "F": Variable("Fishing mortality", rate, dims=("step",)),
        "sex_ratio": Variable("Males per female, on the ground and in the catch", "ratio", dims=("step",)),
        "eggs_by_step": Variable("Eggs of the females that leave", "eggs", dims=("step",)),
        "males_by_length": Variable("Male spawners", "animals", dims=("length",)),
        "females_by_length": Variable("Female spawners", "animals", dims=("length",)),
        "spawners": by_sex("Spawners", "animals"),
        "spawner_length": by_sex("Mean length of spawners", "mm"),
        "spawner_length_sd": by_sex("SD of the length of spawners", "mm"),
        "escapement": by_sex("Spawners relative to no fishing", "fraction", limits=FRACTION),
        "yield": by_sex("Yield", "g"),
        "selection_gradient": by_sex("Slope of log reproductive potential against k", rate, limits=REAL),
    }
