"""Compares compiled gradients with independent ones over a range of shapes, since XLA's faults depend on the shape.

The reference is a central difference of values, which shares no code with a gradient. Exits with 1 if any differs.
"""

import sys
from collections.abc import Callable, Iterator

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import simulate

from squidjax import dynamics
from squidjax.api.fishery_options import model_fields
from squidjax.inference.compiled import Compiled
from squidjax.inference.objective import Objective, start
from squidjax.io.at_age.catch_at_age import AgeOptions
from squidjax.io.catches import read_catches, read_fishery
from squidjax.io.evidence.survey_table import read_surveys
from squidjax.io.tables.table import ReadOptions
from squidjax.models.cohort.spec import CohortSpec
from squidjax.models.fishery.depletion import DepletionSpec
from squidjax.models.fishery.migration import MigrationSpec

Case = tuple[Callable, np.ndarray]  # a scalar function, and a point
TOLERANCE = 1e-6


def _squares(*arrays: jax.Array) -> jax.Array:
    return sum(jnp.sum(jnp.log(array) ** 2) for array in arrays)


def age_vpa(ages: int, plus_group: bool = True, equation: str = "baranov", by_age: bool = False) -> Case:
    zeros = {"zero_catches": not by_age, "zero_in_last_year": not by_age}

    def loss(logs: jax.Array) -> jax.Array:
        catch, M = jnp.exp(logs[1:]).reshape(2, -1, ages)
        stock = dynamics.age_vpa(catch, M / 5, jnp.exp(logs[0]) / 2, plus_group=plus_group, equation=equation, **zeros)
        return _squares(stock.N, stock.F)

    return loss, np.random.default_rng(ages).normal(0, 0.2, 1 + 2 * 8 * ages)


def within_season(steps: int) -> Case:
    """The three dynamics that run through one season."""

    def loss(logs: jax.Array) -> jax.Array:
        catch, M, F, inward, outward = jnp.exp(logs).reshape(5, steps) / 10
        cohort = dynamics.season_vpa(catch, M, F[0])
        depleted = dynamics.depletion(10.0 * steps, catch, M / steps, pulses=inward, leaving=outward / steps)
        moved = dynamics.migration(2.0, 1.0, F, M, inward, outward)
        return _squares(cohort.N, *depleted, moved.catch, moved.on_ground)

    return loss, np.random.default_rng(steps).normal(0, 0.2, 5 * steps)


def _posterior(spec: CohortSpec | DepletionSpec | MigrationSpec, events: dict[str, int]) -> Case:
    model = spec.build()
    objective = Objective.of(model, priors=True, placed=True)
    objective.values[model.positions(events)] = list(events.values())
    centre = start(model, priors=True, placed=True)
    return objective.energy, centre + np.random.default_rng(0).normal(0, 0.1, len(centre))


def tuned_vpa(ages: int) -> Case:
    catches, survey = simulate.at_age(np.random.default_rng(ages), 10, ages)
    surveys = read_surveys(survey, ReadOptions(), absolute=False)
    stock = read_catches(catches, ReadOptions(), AgeOptions(plus_group=True))
    return _posterior(CohortSpec(stock, surveys=surveys), {})


def fishery(fleets: int, migrating: bool, classic: bool = True) -> Case:
    rng = np.random.default_rng(fleets)
    frames = []
    for fleet in range(fleets):
        effort = simulate.effort_series(rng, 12)
        frames.append(simulate.table(1e4 * effort * simulate.errors(rng, 12, 0.2), effort).assign(fleet=f"f{fleet}"))
    seasons = read_fishery([pd.concat(frames)], ReadOptions(), None, None)
    fields = model_fields(classic, None, None)
    if migrating:
        return _posterior(MigrationSpec(seasons, **fields), {"immigration_step": 0, "onset_step": 7})
    return _posterior(DepletionSpec(seasons, **fields), {"pulse_step[1]": 3, "pulse_step[2]": 8})


def relative_error(case: Case, step: float = 1e-5) -> float:
    """The largest error in any element of the compiled gradient, relative to the largest element."""
    function, point = case
    both = Compiled(jax.value_and_grad(function))
    moves = step * np.eye(len(point))
    differences = np.array([both(point + move)[0] - both(point - move)[0] for move in moves]) / (2 * step)
    return float(np.abs(both(point)[1] - differences).max() / np.abs(differences).max())


def cases() -> Iterator[tuple[str, Case]]:
    for size in range(3, 13):
        yield f"age_vpa, {size} ages, plus group", age_vpa(size)
        for equation in ("baranov", "pope"):
            yield f"age_vpa, {size} ages, by age, {equation}", age_vpa(size, equation=equation, by_age=True)
        yield f"age_vpa, {size} ages, Pope", age_vpa(size, plus_group=False, equation="pope")
        yield f"tuned VPA, {size} ages", tuned_vpa(size)
        yield f"one season's dynamics, {size} steps", within_season(size)
    for fleets in range(1, 7):
        for model, classic in (("default", False), ("classic", True)):
            yield f"{model} depletion, {fleets} fleets", fishery(fleets, migrating=False, classic=classic)
            yield f"{model} migration, {fleets} fleets", fishery(fleets, migrating=True, classic=classic)


def main() -> None:
    wrong = 0
    for name, case in cases():
        error = relative_error(case)
        wrong += not error < TOLERANCE
        print(f"{name}: {error:.1e}", flush=True)
    sys.exit(f"{wrong} gradients are wrong." if wrong else 0)


if __name__ == "__main__":
    main()
