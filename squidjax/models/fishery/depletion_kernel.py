"""The equations of open-population depletion, with pulses of arrivals and with exits."""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from squidjax.dynamics import depletion
from squidjax.dynamics.arrays import running_total
from squidjax.inference.events.kinds import ABSENT
from squidjax.inference.kernel import Arrays, Observed, Output
from squidjax.inference.reparameterise import Placer
from squidjax.models.building.reading import Reader, reading
from squidjax.models.building.typed_kernel import TypedKernel
from squidjax.models.fishery.catch_likelihood import CATCH, future_error_factors, observe_catch, report_availability
from squidjax.models.fishery.catchability import Catchability, Conditions, divide_among_fleets
from squidjax.models.fishery.effort import FishingData
from squidjax.models.fishery.expected_recruits import RecruitsPrior, with_recruits_density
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
    survival_to_end,
)
from squidjax.models.fishery.share_prior import Outcome, with_prior_density
from squidjax.models.protocol import Forecast, Plan

_SHORTEST_ARRIVAL = 1e-9  # in steps; it stands for an `arrival_time` of 0


class SizedEvents(NamedTuple):
    """The pulses or exits of each season. An event that does not happen has the step `ABSENT`."""

    step: Float[Array, "season slot"]
    size: Float[Array, "season slot"]

    def falls_on(self, steps: int) -> Array:
        """By season, slot and step, whether the event falls on that step. Indexing would be slow in a sampler."""
        return self.step[..., None] == jnp.arange(steps)

    def by_step(self, steps: int) -> Float[Array, "season step"]:
        return jnp.sum(self.size[..., None] * self.falls_on(steps), axis=1)

    def spread(self, fishing: FishingData, time: Array) -> Float[Array, "season slot step"]:
        """The share of each event that falls on each step, if it decays with this mean `time` until the data end."""
        steps = fishing.duration.shape[1]
        rate = 1 / jnp.maximum(time, _SHORTEST_ARRIVAL)
        elapsed = fishing.elapsed[:, None]
        duration = fishing.duration[:, None]
        first = jnp.sum(elapsed * self.falls_on(steps), axis=2, keepdims=True)
        has_begun = self.step[..., None] <= jnp.arange(steps)
        since_first = jnp.where(has_begun, elapsed - first, 0.0)
        still_to_come = has_begun * jnp.exp(-rate * since_first)
        in_all = -jnp.expm1(-rate * (since_first + duration)[..., -1:])
        return still_to_come * -jnp.expm1(-rate * duration) / jnp.where(has_begun[..., -1:], in_all, 1.0)

    def reported(self) -> Array:
        """The sizes as one vector, with 0 for the events that do not happen."""
        return (self.size * (self.step < ABSENT)).ravel()


class DepletionParameters(NamedTuple):
    """The size of a pulse is a number of animals, and that of an exit is the share of the stock that leaves.

    With no `arrival_time`, a pulse arrives all at once.
    """

    stock: StockParameters
    pulses: SizedEvents | None
    exits: SizedEvents | None
    arrival_time: Float[Array, ""] | None

    def arrivals(self, fishing: FishingData) -> Float[Array, "season slot step"]:
        """The animals of each pulse that arrive at the start of each step."""
        seasons, steps = fishing.duration.shape
        if self.pulses is None:
            return jnp.zeros((seasons, 1, steps))
        if self.arrival_time is None:
            return self.pulses.size[..., None] * self.pulses.falls_on(steps)
        return self.pulses.size[..., None] * self.pulses.spread(fishing, self.arrival_time)


class DepletionData(NamedTuple):
    """`pulse_scale` is a rough size for a pulse. `pulse_is_relative` marks those whose prior is relative to N0."""

    stock: StockData
    pulse_scale: Float[Array, "season"]
    pulse_is_relative: Bool[Array, "season*slot"] | None
    recruits_prior: RecruitsPrior | None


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
    pulses = p.arrivals(data.fishing).sum(axis=1)
    leaving = jnp.zeros(M.shape) if p.exits is None else p.exits.by_step(M.shape[1])
    start, end = jax.vmap(depletion)(N0[:, 0], data.fishing.catch.sum(axis=2), M, pulses=pulses, leaving=leaving)
    departed = leaving * jnp.hstack([N0, end[:, :-1]])
    survival = survival_to_end(p.stock, data)
    return Trajectory(
        start=start,
        end=end,
        departed=departed,
        recruits=N0[:, 0] + pulses.sum(axis=1),
        survivors=end[:, -1] + jnp.sum(departed * survival, axis=1),
        unfished=N0[:, 0] * survival[:, 0] + jnp.sum(pulses * survival, axis=1),
    )


def _prior_outcome(p: DepletionParameters, data: DepletionData, trajectory: Trajectory) -> Outcome:
    proportional = trajectory.unfished
    if data.pulse_is_relative is not None:
        arrivals = p.arrivals(data.stock.fishing)
        is_absolute = ~data.pulse_is_relative.reshape(len(arrivals), -1, 1)
        proportional -= jnp.sum(arrivals * is_absolute * survival_to_end(p.stock, data.stock)[:, None], axis=(1, 2))
    return Outcome(p.stock.N0[:, 0], trajectory.survivors, trajectory.unfished, proportional)


def _place_spread_pulses(
    placer: Placer, shares: Array, pulse_steps: Array, N0: Array, needed: Array, scale: Array
) -> None:
    """Each pulse lies above what the catches need at every step until the next pulse.

    `shares` are by season, slot and step, and `needed` by season and step. Both count animals as if they had been
    present at the start of the season.
    """
    seasons, slots, steps = shares.shape
    arrived = running_total(shares)
    shortfall = running_total(needed) - N0[:, None]
    has_begun = pulse_steps[..., None] <= jnp.arange(steps)
    for slot in range(slots):
        happens = pulse_steps[:, slot] < ABSENT
        is_latest = has_begun[:, slot] if slot == slots - 1 else has_begun[:, slot] & ~has_begun[:, slot + 1]
        floors = jnp.where(is_latest, shortfall / jnp.where(is_latest, arrived[:, slot], 1.0), -jnp.inf)
        floor = jnp.where(happens, floors.max(axis=1), 0.0)
        size = placer.put("pulse", np.arange(seasons) * slots + slot, jnp.where(happens, scale, N0) / 2, floor)
        shortfall -= size[:, None] * arrived[:, slot]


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
    pulses_spread: bool
    has_forecast: bool = False

    reparameterises = True

    def _read_events(self, parameters: Reader, step: str, size: str) -> SizedEvents:
        declared = self.options.declared
        return SizedEvents(declared.read(parameters, step), declared.read(parameters, size))

    def read(self, parameters: Arrays, data: Arrays) -> tuple[DepletionParameters, DepletionData]:
        with reading(parameters, data) as (named_parameters, named_data):
            stock_parameters, stock_data = read_stock(named_parameters, named_data, self.options)
            if not self.options.catchability.has_exponents:
                named_parameters.skip("alpha", "beta")  # alpha is 1, and so is beta unless it is read already
                named_data.skip("typical_effort")
            pulses = self._read_events(named_parameters, "pulse_step", "pulse") if self.has_pulses else None
            exits = self._read_events(named_parameters, "exit_step", "exit_share") if self.has_exits else None
            pulse_scale = named_data.take("pulse_scale")
            arrival_time = named_parameters.take_if(self.pulses_spread, "arrival_time")
            is_relative = named_data.take_if(self.has_pulses and self.options.has_share_prior, "pulse_is_relative")
            forecast = RecruitsPrior(*map(named_data.take, RecruitsPrior._fields)) if self.has_forecast else None
        p = DepletionParameters(stock_parameters, pulses, exits, arrival_time)
        return p, DepletionData(stock_data, pulse_scale, is_relative, forecast)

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
        quantities |= report_availability(p.stock.errors, data.stock.fishing, observations[CATCH])
        output = Output(quantities, observations)
        if data.stock.share_prior is None:
            return output
        sizes = None if p.pulses is None else p.pulses.size
        output = with_prior_density(output, data.stock.share_prior, _prior_outcome(p, data, trajectory), sizes)
        if data.recruits_prior is None:
            return output
        q = p.stock.catchability.q[0]
        return with_recruits_density(output, data.recruits_prior, p.stock.N0[:, 0], trajectory.recruits, q)

    def place(self, parameters: Arrays, data: Arrays, placer: Placer) -> None:
        """N0 and each pulse lie above what the catches before the next pulse need, on the scale that q sets."""
        p, (stock_data, pulse_scale, *_) = self.read(parameters, data)
        stock, _ = place_losses(placer, self.options, p.stock, stock_data, {})
        M = mortality_in_step(stock, stock_data)
        seasons = np.arange(M.shape[0])
        steps = jnp.arange(M.shape[1])
        # Minus the log of the share of those present at the start that would be left at each step with no fishing.
        loss = mortality_before_step(stock, stock_data)
        if p.exits is not None:
            loss -= running_total(jnp.log1p(-p.exits.by_step(len(steps))))
        # `needed` and `supply` count animals as if they had been present at the start of the season.
        needed = stock_data.fishing.catch.sum(axis=2) * jnp.exp(M / 2 + loss)
        scale = stock_implied_by_cpue(stock, stock_data)

        pulse_steps = jnp.zeros((len(seasons), 0)) if p.pulses is None else p.pulses.step
        slots = pulse_steps.shape[1]
        period_ends = jnp.hstack([pulse_steps, jnp.full((len(seasons), 1), ABSENT)])
        needed_by_end = jnp.sum(needed[:, None] * (steps < period_ends[..., None]), axis=2)
        supply = placer.put("N0", seasons, scale, needed_by_end[:, 0])
        if p.pulses is not None and p.arrival_time is not None:
            shares = p.pulses.spread(stock_data.fishing, p.arrival_time) * jnp.exp(loss)[:, None]
            _place_spread_pulses(placer, shares, pulse_steps, supply, needed, scale)
            return
        for slot in range(slots):
            happens = pulse_steps[:, slot] < ABSENT
            survival = jnp.exp(-jnp.sum(loss * (steps == pulse_steps[:, slot, None]), axis=1))
            floor = jnp.where(happens, (needed_by_end[:, slot + 1] - supply) * survival, 0.0)
            # A pulse that does not happen follows its prior alone, so it is not tied to q.
            typical_size = jnp.where(happens, scale / 2, pulse_scale)
            supply += happens * placer.put("pulse", seasons * slots + slot, typical_size, floor) / survival

    def project(self, parameters: Arrays, data: Arrays, plan: Plan) -> Forecast:
        """The stock under the plan's effort. Animals that have left go on dying naturally, and no more leave."""
        p, (stock_data, *_) = self.read(parameters, data)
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
