"""Our extension of Murphy, Rodhouse and Nolan (1994): their selection on maturation, carried through generations."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from squidjax.dynamics.breeding import response_to_selection
from squidjax.inference.kernel import Arrays, Output
from squidjax.inference.model import Model, Variable
from squidjax.inference.results.result import Result
from squidjax.inference.scales import FRACTION, REAL
from squidjax.limits import limit
from squidjax.messages import InputError, Notice, count, listing, whole_number
from squidjax.models.building.typed_kernel import TypedKernel
from squidjax.models.forward.builder import ForwardBuilder
from squidjax.models.forward.murphy1994 import (
    FEMALE,
    MALE,
    PAPER,
    SEXES,
    SelectionData,
    SelectionKernel,
    SelectionParameters,
    SelectionSpec,
)
from squidjax.models.forward.quantities import as_quantities
from squidjax.models.forward.spec import DRAWS

FIGURES = "evolution"
GENERATION = "generation"
TIMING = "timing"  # the dimension of the one step that has all the effort
DEFAULT_GENERATIONS = 20
_MOST_GENERATIONS = 200
_TITLE = "Evolution of maturation (squidjax's extension, not a result of the paper)"


class EvolutionParameters(NamedTuple):
    """`season` holds the parameters of generation 0, and `heritability` is that of the time of maturation."""

    season: SelectionParameters
    heritability: Array


class _Generation(NamedTuple):
    """The season of one generation, or of several along a first axis. `yield_` is that of both sexes."""

    male_k: Array
    female_k: Array
    male_length: Array
    female_length: Array
    eggs: Array
    yield_: Array


class _Change(NamedTuple):
    """The last generation against generation 0, under the same fishing. The change in eggs is in percent."""

    k_change: Array
    male_length_change: Array
    female_length_change: Array
    eggs_change: Array


def _season(p: SelectionParameters, data: SelectionData, shift: Array) -> Arrays:
    """The quantities of the paper's model, when the k of both sexes has moved by `shift`."""
    by_sex = p.by_sex._replace(k=p.by_sex.k + shift)
    return SelectionKernel().compute(p._replace(by_sex=by_sex), data).quantities


def _generation(p: SelectionParameters, data: SelectionData, shift: Array) -> _Generation:
    season = _season(p, data, shift)
    return _Generation(
        male_k=p.by_sex.k[MALE] + shift,
        female_k=p.by_sex.k[FEMALE] + shift,
        male_length=season["spawner_length"][MALE],
        female_length=season["spawner_length"][FEMALE],
        eggs=season["eggs"],
        yield_=season["yield"].sum(),
    )


def _percent_change(series: Array) -> Array:
    """From the first element to the last. It is 0 if both are 0, as the yield is without fishing."""
    first = series[0]
    return 100 * (series[-1] - first) / jnp.where(first == 0, 1.0, first)


def _change(history: _Generation) -> _Change:
    return _Change(
        k_change=history.male_k[-1] - history.male_k[0],
        male_length_change=history.male_length[-1] - history.male_length[0],
        female_length_change=history.female_length[-1] - history.female_length[0],
        eggs_change=_percent_change(history.eggs),
    )


@dataclass(frozen=True)
class EvolutionKernel(TypedKernel[EvolutionParameters, SelectionData]):
    """Runs the generations under the schedule's effort, and then with all the effort in each step in turn."""

    generations: int

    def read(self, parameters: Arrays, data: Arrays) -> tuple[EvolutionParameters, SelectionData]:
        remaining = dict(parameters)
        heritability = remaining.pop("heritability")
        season, schedule = SelectionKernel().read(remaining, data)
        return EvolutionParameters(season, heritability), schedule

    def compute(self, p: EvolutionParameters, data: SelectionData) -> Output:
        history = lax.map(partial(_generation, p.season, data), self._shifts(p, data))
        by_timing = lax.map(partial(self._change_if_fished_in, p, data), data.step_grid)
        quantities = {
            **SelectionKernel().compute(p.season, data).quantities,
            **as_quantities(history, "_by_generation"),
            **as_quantities(_change(history)),
            **as_quantities(by_timing, "_by_timing"),
            "yield_change": _percent_change(history.yield_),
        }
        return Output(quantities, observations={})

    def _shifts(self, p: EvolutionParameters, data: SelectionData) -> Array:
        """By generation, how far k has moved."""

        @jax.checkpoint  # or a sensitivity would hold every season in memory
        def differentials(shift: Array) -> Array:
            return _season(p.season, data, shift)["selection_differential"]

        return response_to_selection(differentials, p.heritability, self.generations)

    def _change_if_fished_in(self, p: EvolutionParameters, data: SelectionData, step: Array) -> _Change:
        one_step = data._replace(effort=jnp.where(data.step_grid == step, 1.0, 0.0))
        shifts = self._shifts(p, one_step)
        first_and_last = jnp.stack([shifts[0], shifts[-1]])
        return _change(lax.map(partial(_generation, p.season, one_step), first_and_last))


@dataclass(frozen=True)
class EvolutionSpec(SelectionSpec):
    """The paper's season, repeated. `generations` is the number of times that selection acts."""

    generations: int = DEFAULT_GENERATIONS

    def build(self) -> Model:
        generations = whole_number("--generations", self.generations, 1, _MOST_GENERATIONS)
        if "generations" in {*self.fix, *self.priors, *self.inputs.values}:
            raise InputError("generations is not a parameter. Set it with --generations.")
        forward = ForwardBuilder(self, EvolutionKernel(generations), paper=PAPER, title=_TITLE, focus="k_change")
        heritability = Variable("Heritability of the time of maturation", "fraction", limits=FRACTION)
        forward.required("heritability", heritability, closed=True)
        self.declare_season(forward)
        self._declare_generations(forward)
        self._refuse_too_large(forward)

        model = forward.model()
        step = self.inputs.step or "step"
        description = replace(
            model.description,
            figures=FIGURES,
            tabulated=tuple(f"{name}_by_timing" for name in _Change._fields),
            table_title=f"Change due to evolution in {count(generations, 'generation')}, if only one {step} is fished",
        )
        checks = (*model.review.checks, self._k_leaves_the_schedule)
        return replace(model, description=description).with_review(checks=checks)

    def _declare_generations(self, forward: ForwardBuilder) -> None:
        builder = forward.builder
        builder.echo += [
            f"Each change is due to evolution alone: it compares generation {self.generations} with generation 0, "
            "under the same fishing.",
            "The other estimates describe generation 0. Heritability, k_sd and recruits are the same in every "
            "generation, and only fishing moves k.",
        ]
        builder.axis(GENERATION, np.arange(self.generations + 1))
        builder.axis(TIMING, np.array(self.inputs.labels))
        builder.axis_titles[GENERATION] = "generation"
        builder.axis_titles[TIMING] = f"the only {self.inputs.step or 'step'} that is fished"
        of_one_season = {name: replace(variable, headline=False) for name, variable in builder.variables.items()}
        builder.variables = of_one_season | _results()

    def _refuse_too_large(self, forward: ForwardBuilder) -> None:
        steps = len(self.inputs.labels)
        seasons = (steps + 1) * self.generations
        cells = steps * len(forward.builder.coords["length"])
        draws = DRAWS if forward.model().estimation.given else 1
        cure = "Use fewer --generations, longer steps or a greater class_width."
        if draws > 1:
            cure += " A run without --prior, --fit and --maturity is also smaller."
        limit("cells to compute", draws * seasons * cells, "This run", cure)

    def _k_leaves_the_schedule(self, result: Result) -> list[Notice]:
        """Warn of the runs in which evolution takes k outside the schedule, in any draw."""

        def values(name: str) -> np.ndarray:
            """A row for each draw, or one row if nothing is uncertain."""
            return result.draws(name) if result.sampled else result.estimates(name)["value"].to_numpy()[None]

        start = values("k")[:, :, None]

        def leaves(k: np.ndarray) -> np.ndarray:
            """`k` is by draw, sex and case, and the answer is by draw and case. A bad start has its own warning."""
            return (self.is_outside(k) & ~self.is_outside(start)).any(axis=1)

        by_generation = leaves(np.stack([values(f"{sex}_k_by_generation") for sex in SEXES], axis=1))
        by_timing = leaves(start + values("k_change_by_timing")[:, None, :])
        cases = []
        if by_generation.any():
            cases.append(f"from generation {by_generation.any(axis=0).argmax()} under the schedule's effort")
        if by_timing.any():
            fished = np.array(self.inputs.labels)[by_timing.any(axis=0)]
            cases.append(f"if all the effort is in {listing(fished, 'or')}")
        if not cases:
            return []
        finding = f"Evolution takes k more than one step outside the schedule {', and '.join(cases)}."
        if result.sampled:
            share = (by_generation.any(axis=1) | by_timing.any(axis=1)).mean()
            finding += f" This happens in {share:.1%} of the draws."
        remedy = "The model has no steps there, so those runs are extrapolations. Use fewer --generations."
        return [Notice("evolves_outside_schedule", finding, remedy)]


def _results() -> dict[str, Variable]:
    by_generation = partial(Variable, dims=(GENERATION,))
    change = partial(Variable, limits=REAL, headline=True)
    changes = {
        "k_change": change("Shift in k", "steps"),
        "male_length_change": change("Change in male spawner length", "mm"),
        "female_length_change": change("Change in female spawner length", "mm"),
        "eggs_change": change("Change in eggs", "%"),
    }
    by_timing = {f"{name}_by_timing": replace(own, dims=(TIMING,), headline=False) for name, own in changes.items()}
    return {
        **changes,
        "yield_change": change("Change in yield", "%"),
        "male_k_by_generation": by_generation("Time of maturation k, males", "step number", limits=REAL),
        "male_length_by_generation": by_generation("Mean length of male spawners", "mm"),
        "eggs_by_generation": by_generation("Eggs", "eggs"),
        "female_k_by_generation": by_generation("Time of maturation k, females", "step number", limits=REAL),
        "female_length_by_generation": by_generation("Mean length of female spawners", "mm"),
        "yield_by_generation": by_generation("Yield of both sexes", "g"),
        **by_timing,
    }
