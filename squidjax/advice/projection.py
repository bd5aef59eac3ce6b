"""Carries every draw of a fit through a future, and counts the spawners that each closing date would leave."""

from dataclasses import replace
from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from squidjax.advice.future import Future
from squidjax.inference import cache
from squidjax.inference.model import Model, unpack
from squidjax.inference.objective import Objective
from squidjax.models.protocol import Forecast, Plan, Projects

_BATCH, _LENGTHS = 1000, (32, 128, 256, 1024)  # draws and steps to a compiled shape


class Projection(NamedTuple):
    """By draw, then by closure: now, and after each step. `catch` is by draw, step and fleet.

    `on_ground` includes a step's arrivals, as the fitted stock does.
    """

    spawners: np.ndarray
    escapement: np.ndarray
    on_ground: np.ndarray
    catch: np.ndarray


@jax.jit
def _forecasts(objective: Objective, values: Array, plan: Plan) -> Forecast:
    """By draw. `plan.errors` has a row for each draw."""
    kernel = cast(Projects, objective.kernel)

    def of_draw(row: tuple[Array, Array]) -> Forecast:
        found = kernel.project(unpack(objective.layout, row[0]), objective.data, plan._replace(errors=row[1]))
        return found._replace(
            elsewhere=jnp.broadcast_to(found.elsewhere, found.stock.shape),
            arrivals=jnp.broadcast_to(found.arrivals, plan.duration.shape),
        )

    return jax.lax.map(of_draw, (values, plan.errors))


def project(model: Model, values: np.ndarray, future: Future, effort: np.ndarray, seed: int) -> Projection:
    """Under `effort`, by step and fleet. All efforts share the same errors (common random numbers)."""
    cache.enable()
    objective = replace(Objective.of(model, priors=False), values=None, arguments=None, scales=None, free=(), groups=())
    steps, batches = len(effort), []
    padding = (0, next(length for length in _LENGTHS if length > steps) - steps)
    duration, arrivals, shares = (
        np.pad(a, padding) for a in (future.timeline.duration, future.arrivals, future.arrival_shares)
    )
    effort = np.pad(effort, (padding, (0, 0)))
    for first in range(0, len(values), _BATCH):
        rng, rows = np.random.default_rng([seed, 3, first]), values[first : first + _BATCH]
        shape = (
            steps,
            _BATCH,
            effort.shape[1],
        )  # steps first, so that a later --until leaves earlier errors as they were
        heavy = future.past.heavy_tails
        shocks = rng.standard_t(4, shape).clip(-30, 30) if heavy else rng.standard_normal(shape)
        shocks = np.pad(shocks, (padding, (0, 0), (0, 0))).swapaxes(0, 1)
        plan: Any = (np.array(future.past.index), duration, effort, shocks, arrivals, shares)
        found = _forecasts(objective, np.resize(rows, (_BATCH, rows.shape[1])), Plan(*plan))
        batches.append([np.asarray(array)[: len(rows)] for array in found])
    on_ground, catch, unfished, M, elsewhere, arriving = map(np.concatenate, zip(*batches, strict=True))
    alive = on_ground + elsewhere

    # M acts alike wherever the animals are, so from a closure to spawning it is all that matters.
    elapsed = np.append(0.0, future.timeline.duration.cumsum())
    survival = np.exp(-np.outer(M, elapsed[-1] + future.to_spawning - elapsed))
    to_come = np.cumsum((arriving[:, : steps + 1] * survival)[:, ::-1], axis=1)[:, ::-1]
    spawners = alive[:, : steps + 1] * survival + to_come
    escapement = spawners / (unfished * survival[:, 0] + to_come[:, 0])[:, None]
    return Projection(spawners, escapement, (on_ground[:, :-1] + arriving)[:, : steps + 1], catch[:, :steps])
