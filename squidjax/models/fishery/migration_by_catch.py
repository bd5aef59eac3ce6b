"""Caddy's (1979) three compartments, depleted by the observed catches.

When availability wanders, effort no longer says how much was removed, but the catch still does. Hyperstability
acts on the share of the ground's stock that fishing leaves, and not on migration. If it acted on both, a ground that
emigration had emptied would have a harvest rate without limit, and beta could not be told from the rates of migration.
"""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from squidjax.dynamics.compartments import Flows, Migration, migration_by_catch
from squidjax.inference.kernel import Arrays, Observed, Output
from squidjax.inference.reparameterise import Placer
from squidjax.models.fishery.catch_likelihood import future_error_factors, observe_catch, report_availability
from squidjax.models.fishery.catchability import Catchability, Conditions, divide_among_fleets
from squidjax.models.fishery.kernel import (
    StockData,
    future_mortality,
    mortality_in_step,
    place_with_mortality,
    stock_implied_by_cpue,
)
from squidjax.models.fishery.migration_kernel import (
    MigrationKernel,
    MigrationParameters,
    emigration_as_loss,
    emigration_rate,
    middles_of_future_steps,
    unfished,
)
from squidjax.models.fishery.rate_coordinates import Rate
from squidjax.models.fishery.share_prior import Outcome, with_prior_density
from squidjax.models.protocol import Forecast, Plan


class Trajectory(NamedTuple):
    """The compartments through the data, and the stock on the ground at the middle of each step, before its catch."""

    compartments: Migration
    before_catch: Float[Array, "season step"]


def _trajectory(p: MigrationParameters, data: StockData, N0: Float[Array, "season 1"], catch: Array) -> Trajectory:
    duration = data.fishing.duration
    middles = jnp.cumsum(duration, axis=1) - duration / 2
    flows = Flows(
        mortality_in_step(p.stock, data), p.immigration * duration, emigration_rate(p, data, middles) * duration
    )
    waiting = (N0 * p.share_waiting)[:, 0]
    return Trajectory(*jax.vmap(migration_by_catch)(waiting, N0[:, 0] - waiting, catch, flows))


def _per_unfished_animal(p: MigrationParameters, data: StockData) -> Trajectory:
    """With no fishing, and an N0 of 1."""
    return _trajectory(p, data, jnp.ones(p.stock.N0.shape), jnp.zeros(data.fishing.duration.shape))


class _Ground(NamedTuple):
    """The stock on the ground before each catch is N0 times `per_animal`, less what the earlier catches `removed`."""

    per_animal: Float[Array, "season step"]
    removed: Float[Array, "season step"]
    least_N0: Float[Array, "season"]  # that can supply every catch


def _ground(p: MigrationParameters, data: StockData) -> _Ground:
    catch = data.fishing.catch.sum(axis=2)
    per_animal = _per_unfished_animal(p, data).before_catch
    removed = -_trajectory(p, data, jnp.zeros(p.stock.N0.shape), catch).before_catch
    return _Ground(per_animal, removed, jnp.max((catch + removed) / per_animal, axis=1))


def _best_fitting_q(p: MigrationParameters, data: StockData, ground: _Ground, N0: Array) -> Array:
    """By season and fleet, the q that leaves a mean log residual of 0."""
    fishing = data.fishing
    full_stock = (N0[:, None] * ground.per_animal)[..., None]
    stock = full_stock - ground.removed[..., None]
    per_unit_of_q = p.stock.catchability._replace(q=jnp.ones((1, 1)))
    conditions = per_unit_of_q.observed(fishing)._replace(full_stock=full_stock)
    expected = stock * per_unit_of_q.harvest_rate(conditions, stock)
    fished = (fishing.effort > 0) & (fishing.catch > 0)
    log_ratios = jnp.log(jnp.where(fished, fishing.catch, 1.0) / jnp.where(fished, expected, 1.0))
    steps = fished.sum(axis=1)
    return jnp.where(
        steps > 0, jnp.exp(log_ratios.sum(axis=1) / jnp.maximum(steps, 1)), data.typical_cpue / N0[:, None]
    )


class FutureStep(NamedTuple):
    """One step of a projection; or all of them, along a first axis."""

    conditions: Conditions
    error_factors: Float[Array, "*step fleet"]
    flows: Flows


def _catches_ahead(catchability: Catchability, waiting: Array, on_ground: Array, steps: FutureStep) -> Array:
    """The catch by future step and fleet. No step takes more than the stock."""

    def advance(pools: tuple[Array, Array], step: FutureStep) -> tuple[tuple[Array, Array], Array]:
        waiting, stock = step.flows.half_step(*pools)
        rates = catchability.harvest_rate(step.conditions, jnp.where(stock > 0, stock, 1.0)) * step.error_factors
        catch = stock * jnp.minimum(1.0, rates.sum())
        return step.flows.half_step(waiting, stock - catch), divide_among_fleets(catch, rates)

    _, catches = jax.lax.scan(advance, (waiting, on_ground), steps)
    return catches


@dataclass(frozen=True)
class MigrationByCatchKernel(MigrationKernel):
    """The observed catches deplete the ground, and each is compared with the catch that its effort should give."""

    def _fished(self, p: MigrationParameters, data: StockData) -> tuple[Trajectory, Observed]:
        """A stock that cannot supply its catches has no likelihood."""
        catch = data.fishing.catch.sum(axis=2)
        trajectory = _trajectory(p, data, p.stock.N0, catch)
        stock = trajectory.before_catch[..., None]
        catchability = p.stock.catchability
        full_stock = p.stock.N0 * _per_unfished_animal(p, data).before_catch
        conditions = catchability.observed(data.fishing)._replace(full_stock=full_stock[..., None])
        expected = stock * catchability.harvest_rate(conditions, stock)
        expected = jnp.where(jnp.all(trajectory.before_catch > catch), expected, jnp.nan)
        return trajectory, observe_catch(self.options.errors, p.stock.errors, data.errors, data.fishing, expected)

    def compute(self, p: MigrationParameters, data: StockData) -> Output:
        (compartments, before_catch), observed = self._fished(p, data)
        output = self._output(p, data, compartments, -jnp.log1p(-compartments.catch / before_catch), observed)
        availability = report_availability(p.stock.errors, data.fishing, observed)
        output = output._replace(quantities=output.quantities | availability)

        assert data.share_prior is not None
        survivors = output.quantities["survivors"].reshape(-1)
        if_unfished = unfished(p.stock, data)
        return with_prior_density(
            output, data.share_prior, Outcome(p.stock.N0[:, 0], survivors, if_unfished, if_unfished)
        )

    def _place_by_fishing_mortality(self, placer: Placer, p: MigrationParameters, data: StockData) -> None:
        """The coordinate of N0 is the season's total F, which trades off with the other losses. Then q follows."""
        beta = p.stock.catchability.share_beta
        assert beta is not None
        losses = {"N0": Rate(p.stock.N0, beta), "epsilon": emigration_as_loss(p, data)}
        stock, placed = place_with_mortality(placer, self.options, p.stock, data, losses)
        p = p._replace(stock=stock, emigration=placed["epsilon"])
        total_F = placed["N0"][:, 0]
        ground = _ground(p, data)
        N0 = ground.least_N0 / -jnp.expm1(-total_F)
        placer.transform("N0", np.arange(len(N0)), N0, jnp.log(N0 / jnp.expm1(total_F)))
        q = _best_fitting_q(p, data, ground, N0).ravel()
        placer.put(self.options.declared.variable_by_season("q") or "q", np.arange(len(q)), q)

    def _place_by_catchability(self, placer: Placer, p: MigrationParameters, data: StockData) -> None:
        """N0 lies above what the catches need, on the scale that q sets."""
        p = self._with_losses_placed(placer, p, data)
        ground = _ground(p, data)
        fished = data.fishing.catch.sum(axis=2) > 0
        mean_share_on_ground = jnp.sum(ground.per_animal * fished, axis=1) / fished.sum(axis=1)
        scale = stock_implied_by_cpue(p.stock, data) / mean_share_on_ground
        placer.put("N0", np.arange(len(scale)), scale, ground.least_N0)

    def place(self, parameters: Arrays, data: Arrays, placer: Placer) -> None:
        placing = self._place_by_fishing_mortality if self.options.catchability.placed else self._place_by_catchability
        placing(placer, *self.read(parameters, data))

    def project(self, parameters: Arrays, data: Arrays, plan: Plan) -> Forecast:
        """The compartments under the plan's effort. Immigration goes on, and so does emigration if it has begun."""
        p, stock_data = self.read(parameters, data)
        season = plan.season
        (past, _), observed = self._fished(p, stock_data)
        M = future_mortality(p.stock, stock_data, plan)
        emigration = emigration_rate(p, stock_data, middles_of_future_steps(stock_data, plan))[season]
        flows = Flows(M * plan.duration, p.immigration[season] * plan.duration, emigration * plan.duration)
        pools = _per_unfished_animal(p, stock_data).compartments
        no_catch = jnp.zeros(plan.duration.shape)
        _, per_animal = migration_by_catch(pools.waiting[season, -1], pools.on_ground[season, -1], no_catch, flows)
        full_stock = jnp.maximum(p.stock.N0[season] * per_animal, jnp.finfo(float).tiny)
        steps = FutureStep(
            conditions=p.stock.catchability.planned(plan)._replace(full_stock=full_stock[:, None]),
            error_factors=future_error_factors(self.options.errors, p.stock.errors, stock_data.errors, observed, plan),
            flows=flows,
        )
        waiting = past.waiting[season, -1]
        on_ground = past.on_ground[season, -1]
        catch = _catches_ahead(p.stock.catchability, waiting, on_ground, steps)
        future, _ = migration_by_catch(waiting, on_ground, catch.sum(axis=1), flows)
        earlier_emigrants = past.emigrated[season, -1] * jnp.exp(-M * jnp.append(0.0, plan.duration.cumsum()))
        return Forecast(
            stock=jnp.maximum(future.on_ground, 0.0),  # rounding can take an empty ground below zero
            catch=catch,
            unfished=unfished(p.stock, stock_data)[season],
            M=M,
            elsewhere=future.waiting + future.emigrated + earlier_emigrants,
        )
