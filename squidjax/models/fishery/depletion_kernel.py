"""The equations of open-population depletion, with pulses of arrivals and with exits."""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from squidjax.dynamics import depletion
from squidjax.inference.events.kinds import ABSENT
from squidjax.inference.kernel import Arrays, Observed, Output
from squidjax.inference.reparameterise import Placer
from squidjax.models.building.reading import Reader, reading
from squidjax.models.building.typed_kernel import TypedKernel
from squidjax.models.fishery.catch_likelihood import CATCH, future_error_factors, observe_catch
from squidjax.models.fishery.catchability import Catchability, Conditions, divide_among_fleets
from squidjax.models.fishery.kernel import (
    StockData,
    StockOptions,
    StockParameters,
    Summary,
    future_mortality,
    mortality_before_step,
    mortality_in_step,
    observe_stock,
    place_losses,
    read_stock,
    report,
    stock_implied_by_cpue,
)
from squidjax.models.protocol import Forecast, Plan


class SizedEvents(NamedTuple):
    """The pulses or exits of each season. An event that does not happen has the step `ABSENT`."""

    step: Float[Array, "season slot"]
    size: Float[Array, "season slot"]

    def falls_on(self, steps: int) -> Array:
        """By season, slot and step, whether the event falls on that step. Indexing would be slow in a sampler."""
        return self.step[..., None] == jnp.arange(steps)

    def by_step(self, steps: int) -> Float[Array, "season step"]:
        return jnp.sum(self.size[..., None] * self.falls_on(steps), axis=1)

    def reported(self) -> Array:
        """The sizes as one vector, with 0 for the events that do not happen."""
        return (self.size * (self.step < ABSENT)).ravel()


class DepletionParameters(NamedTuple):
    """The size of a pulse is a number of animals, and that of an exit is the share of the stock that leaves."""

    stock: StockParameters
    pulses: SizedEvents | None
    exits: SizedEvents | None


class DepletionData(NamedTuple):
    """`pulse_scale` is the median of the default prior for a pulse."""

    stock: StockData
    pulse_scale: Float[Array, "season"]


class Trajectory(NamedTuple):
    """The stock through the data.

    Attributes:
        start: The animals on the ground at the start of each step, after any pulse or exit.
        end: Those at its end.
        departed: Those that left at its start.
        recruits: N0 and all the pulses.
        survivors: The animals that are alive at the end of the season, wherever they are.
        unfished: Those that would be alive then if none had been caught.
    """

    start: Float[Array, "season step"]
    end: Float[Array, "season step"]
    departed: Float[Array, "season step"]
    recruits: Float[Array, "season"]
    survivors: Float[Array, "season"]
    unfished: Float[Array, "season"]


def _trajectory(p: DepletionParameters, data: StockData) -> Trajectory:
    M = mortality_in_step(p.stock, data)
    N0 = p.stock.N0
    pulses = jnp.zeros(M.shape) if p.pulses is None else p.pulses.by_step(M.shape[1])
    leaving = jnp.zeros(M.shape) if p.exits is None else p.exits.by_step(M.shape[1])
    start, end = jax.vmap(depletion)(N0[:, 0], data.fishing.catch.sum(axis=2), M, pulses=pulses, leaving=leaving)
    departed = leaving * jnp.hstack([N0, end[:, :-1]])
    survival_to_end = jnp.exp(-jnp.cumsum(M[:, ::-1], axis=1)[:, ::-1])
    return Trajectory(
        start=start,
        end=end,
        departed=departed,
        recruits=N0[:, 0] + pulses.sum(axis=1),
        survivors=end[:, -1] + jnp.sum(departed * survival_to_end, axis=1),
        unfished=N0[:, 0] * survival_to_end[:, 0] + jnp.sum(pulses * survival_to_end, axis=1),
    )


class FutureStep(NamedTuple):
    """One step of a projection; or all of them, along a first axis. `M` is the total over the step."""

    conditions: Conditions
    error_factors: Float[Array, "*step fleet"]
    M: Float[Array, "*step"]
    arrivals: Float[Array, "*step"]


def _fish_ahead(catchability: Catchability, stock_now: Array, steps: FutureStep) -> tuple[Array, Array]:
    """The stock at the end of each future step, and the catch by step and fleet. No step takes more than the stock."""

    def advance(stock: Array, step: FutureStep) -> tuple[Array, tuple[Array, Array]]:
        stock = stock + step.arrivals
        rates = catchability.harvest_rate(step.conditions, jnp.where(stock > 0, stock, 1.0)) * step.error_factors
        share_caught = jnp.minimum(1.0, rates.sum())
        catch = stock * jnp.exp(-step.M / 2) * share_caught
        left = stock * jnp.exp(-step.M) * (1 - share_caught)
        return left, (left, divide_among_fleets(catch, rates))

    _, by_step = jax.lax.scan(advance, stock_now, steps)
    return by_step


@dataclass(frozen=True)
class DepletionKernel(TypedKernel[DepletionParameters, DepletionData]):
    """The observed catches deplete the stock, and each is compared with the catch that its effort should give."""

    options: StockOptions
    has_pulses: bool
    has_exits: bool

    reparameterises = True

    def _read_events(self, parameters: Reader, step: str, size: str) -> SizedEvents:
        declared = self.options.declared
        return SizedEvents(declared.read(parameters, step), declared.read(parameters, size))

    def read(self, parameters: Arrays, data: Arrays) -> tuple[DepletionParameters, DepletionData]:
        with reading(parameters, data) as (named_parameters, named_data):
            stock_parameters, stock_data = read_stock(named_parameters, named_data, self.options)
            if not self.options.catchability.has_exponents:
                named_parameters.skip("alpha", "beta")  # both are fixed at 1
                named_data.skip("typical_effort")
            pulses = self._read_events(named_parameters, "pulse_step", "pulse") if self.has_pulses else None
            exits = self._read_events(named_parameters, "exit_step", "exit_share") if self.has_exits else None
            pulse_scale = named_data.take("pulse_scale")
        return DepletionParameters(stock_parameters, pulses, exits), DepletionData(stock_data, pulse_scale)

    def _observe_catch(self, p: StockParameters, data: StockData, trajectory: Trajectory) -> Observed:
        """A stock that cannot supply its catches has no likelihood."""
        rates = p.catchability.harvest_rate(p.catchability.observed(data.fishing), trajectory.start[..., None])
        at_middle_of_step = trajectory.start * jnp.exp(-mortality_in_step(p, data) / 2)
        expected = jnp.where(jnp.all(trajectory.end > 0), at_middle_of_step[..., None] * rates, jnp.nan)
        return observe_catch(self.options.errors, p.errors, data.errors, data.fishing, expected)

    def compute(self, p: DepletionParameters, data: DepletionData) -> Output:
        trajectory = _trajectory(p, data.stock)
        Z = jnp.log(trajectory.start / trajectory.end)
        observations = {CATCH: self._observe_catch(p.stock, data.stock, trajectory)}
        observations |= observe_stock(p.stock, data.stock, trajectory.start, Z)

        has_catch = data.stock.fishing.catch.sum(axis=2) > 0
        F = (Z - mortality_in_step(p.stock, data.stock)) * has_catch
        summary = Summary(trajectory.start, F, trajectory.survivors, trajectory.unfished)
        quantities = report(p.stock, data.stock, summary, by_season={"recruits": trajectory.recruits}, by_step={})
        if p.pulses is not None:
            quantities["pulse"] = p.pulses.reported()
        if p.exits is not None:
            quantities["exit_share"] = p.exits.reported()
            quantities["exit"] = jnp.sum(trajectory.departed[:, None] * p.exits.falls_on(Z.shape[1]), axis=2).ravel()
        if self.options.catchability.at_reference:
            quantities["q"] = p.stock.catchability.in_units_of_the_data()
        return Output(quantities, observations)

    def place(self, parameters: Arrays, data: Arrays, placer: Placer) -> None:
        """N0 and each pulse lie above what the catches before the next pulse need, on the scale that q sets."""
        p, (stock_data, pulse_scale) = self.read(parameters, data)
        stock = place_losses(placer, self.options, p.stock, stock_data, {})
        M = mortality_in_step(stock, stock_data)
        seasons = np.arange(M.shape[0])
        steps = jnp.arange(M.shape[1])
        # Minus the log of the share of those present at the start that would be left at each step with no fishing.
        loss = mortality_before_step(stock, stock_data)
        if p.exits is not None:
            loss -= jnp.cumsum(jnp.log1p(-p.exits.by_step(len(steps))), axis=1)
        # `needed` and `supply` count animals as if they had been present at the start of the season.
        needed = stock_data.fishing.catch.sum(axis=2) * jnp.exp(M / 2 + loss)
        scale = stock_implied_by_cpue(stock, stock_data)

        pulse_steps = jnp.zeros((len(seasons), 0)) if p.pulses is None else p.pulses.step
        slots = pulse_steps.shape[1]
        period_ends = jnp.hstack([pulse_steps, jnp.full((len(seasons), 1), ABSENT)])
        needed_by_end = jnp.sum(needed[:, None] * (steps < period_ends[..., None]), axis=2)
        supply = placer.put("N0", seasons, scale, needed_by_end[:, 0])
        for slot in range(slots):
            happens = pulse_steps[:, slot] < ABSENT
            survival = jnp.exp(-jnp.sum(loss * (steps == pulse_steps[:, slot, None]), axis=1))
            floor = jnp.where(happens, (needed_by_end[:, slot + 1] - supply) * survival, 0.0)
            # A pulse that does not happen follows its prior alone, so it is not tied to q.
            typical_size = jnp.where(happens, scale / 2, pulse_scale)
            supply += happens * placer.put("pulse", seasons * slots + slot, typical_size, floor) / survival

    def project(self, parameters: Arrays, data: Arrays, plan: Plan) -> Forecast:
        """The stock under the plan's effort. Animals that have left go on dying naturally, and no more leave."""
        p, (stock_data, _) = self.read(parameters, data)
        trajectory = _trajectory(p, stock_data)
        observed = self._observe_catch(p.stock, stock_data, trajectory)
        M = future_mortality(p.stock, stock_data, plan)
        steps = FutureStep(
            conditions=p.stock.catchability.planned(plan),
            error_factors=future_error_factors(self.options.errors, p.stock.errors, stock_data.errors, observed, plan),
            M=M * plan.duration,
            arrivals=plan.arrivals + plan.arrival_shares * trajectory.recruits[plan.season],
        )
        stock_now = trajectory.end[plan.season, -1]
        stocks, catches = _fish_ahead(p.stock.catchability, stock_now, steps)
        elsewhere_now = trajectory.survivors[plan.season] - stock_now
        return Forecast(
            stock=jnp.append(stock_now, stocks),
            catch=catches,
            unfished=trajectory.unfished[plan.season],
            M=M,
            elsewhere=elsewhere_now * jnp.exp(-M * jnp.append(0.0, plan.duration.cumsum())),
            arrivals=steps.arrivals,
        )
