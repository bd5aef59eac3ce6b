"""Carries every draw of a fit through a future, and counts the spawners that each closing date would leave."""

from dataclasses import replace
from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from squidjax.advice.future import Future
from squidjax.inference import cache
from squidjax.inference.compiled import Compiled
from squidjax.inference.model import Model, unpack
from squidjax.inference.objective import Objective
from squidjax.inference.threads import on_all_cores
from squidjax.models.protocol import Forecast, Plan, Projects

# Draws and steps are padded to these sizes, so that most projections share compiled code.
_DRAWS_PER_BATCH = 1000
_PADDED_STEPS = (32, 128, 256, 1024)

_RANDOM_STREAM = 3  # keeps these errors independent of the other uses of the fit's seed
_STUDENT_DF = 4
_LARGEST_ERROR = 30  # Student's t is cut off here, so that its exponential stays finite


class Projection(NamedTuple):
    """The outcome of each closing date. The first closes the fishery now, and each later one allows one more step.

    Attributes:
        spawners: By draw and closing date, the animals alive at spawning.
        escapement: The same, as a share of those that would be alive if the season had no fishing at all.
        on_ground: By draw, the stock on the ground now and after each step, if fishing goes on. Like the fitted
            stock, it includes the arrivals of the step that is about to start.
        catch: By draw, step and fleet.
        survival: By draw and closing date, the share of the animals alive then that natural mortality leaves to spawn.
        unfished_spawners: By draw, those that would spawn if the season had no fishing at all.
    """

    spawners: np.ndarray
    escapement: np.ndarray
    on_ground: np.ndarray
    catch: np.ndarray
    survival: np.ndarray
    unfished_spawners: np.ndarray


@Compiled
def _forecasts(objective: Objective, values: Array, plan: Plan) -> Forecast:
    """The forecast of each draw in `values`. Here `plan.errors` has a leading axis of draws."""
    kernel = cast(Projects, objective.kernel)

    def forecast_of(draw: tuple[Array, Array]) -> Forecast:
        parameters, errors = draw
        forecast = kernel.project(unpack(objective.layout, parameters), objective.data, plan._replace(errors=errors))
        return forecast._replace(
            elsewhere=jnp.broadcast_to(forecast.elsewhere, forecast.stock.shape),
            arrivals=jnp.broadcast_to(forecast.arrivals, plan.duration.shape),
        )

    return jax.lax.map(forecast_of, (values, plan.errors))


def _padded(by_step: np.ndarray) -> np.ndarray:
    """Add steps of zeros, at least one, up to the next length that is compiled."""
    steps = len(by_step)
    length = next(length for length in _PADDED_STEPS if length > steps)
    padded = np.zeros((length, *by_step.shape[1:]), dtype=by_step.dtype)
    padded[:steps] = by_step
    return padded


def _draw_errors(rng: np.random.Generator, steps: int, fleets: int, heavy_tails: bool) -> np.ndarray:
    """Standardised errors of the catch, by draw, padded step and fleet."""
    # Steps are drawn in order, so that a later --until leaves the errors of the first steps as they were.
    shape = (steps, _DRAWS_PER_BATCH, fleets)
    if heavy_tails:
        errors = rng.standard_t(_STUDENT_DF, shape).clip(-_LARGEST_ERROR, _LARGEST_ERROR)
    else:
        errors = rng.standard_normal(shape)
    return _padded(errors).swapaxes(0, 1)


def _forecast_all(model: Model, values: np.ndarray, future: Future, effort: np.ndarray, seed: int) -> Any:
    """A `Forecast` of NumPy arrays, each with a leading axis of draws."""
    cache.enable()
    objective = replace(Objective.of(model, priors=False), values=None, arguments=None, scales=None, free=(), groups=())
    steps, fleets = effort.shape
    shared: dict[str, Any] = {
        "season": np.array(future.past.index),
        "duration": _padded(future.timeline.duration),
        "effort": _padded(effort),
        "arrivals": _padded(future.arrivals),
        "arrival_shares": _padded(future.arrival_shares),
        "covariates": None if future.covariates is None else _padded(future.covariates),
    }

    def forecast_from(first: int) -> Forecast:
        draws = values[first : first + _DRAWS_PER_BATCH]
        full_batch = np.resize(draws, (_DRAWS_PER_BATCH, draws.shape[1]))
        rng = np.random.default_rng([seed, _RANDOM_STREAM, first])
        errors: Any = _draw_errors(rng, steps, fleets, future.past.heavy_tails)
        return _forecasts(objective, full_batch, Plan(errors=errors, **shared))

    batches = on_all_cores(forecast_from, range(0, len(values), _DRAWS_PER_BATCH))
    return jax.tree.map(lambda *arrays: np.concatenate(arrays)[: len(values)], *batches)


@np.errstate(all="ignore")  # the caller decides what to do about values that are not finite
def project(model: Model, values: np.ndarray, future: Future, effort: np.ndarray, seed: int) -> Projection:
    """Project the draws `values` under `effort`, which is by step and fleet.

    With one `seed`, all efforts and closing dates share the same simulated errors (common random numbers).
    """
    forecast = _forecast_all(model, values, future, effort, seed)
    steps = len(effort)
    alive = (forecast.stock + forecast.elsewhere)[:, : steps + 1]
    arriving = forecast.arrivals[:, : steps + 1]

    # M acts alike wherever the animals are, so from a closure to spawning it is all that matters.
    elapsed = np.append(0.0, future.timeline.duration.cumsum())
    time_to_spawning = elapsed[-1] + future.to_spawning - elapsed
    survival = np.exp(-np.outer(forecast.M, time_to_spawning))
    spawners_yet_to_arrive = np.cumsum((arriving * survival)[:, ::-1], axis=1)[:, ::-1]
    spawners = alive * survival + spawners_yet_to_arrive
    unfished_spawners = forecast.unfished * survival[:, 0] + spawners_yet_to_arrive[:, 0]
    return Projection(
        spawners=spawners,
        escapement=spawners / unfished_spawners[:, None],
        on_ground=forecast.stock[:, : steps + 1] + arriving,
        catch=forecast.catch[:, :steps],
        survival=survival,
        unfished_spawners=unfished_spawners,
    )
