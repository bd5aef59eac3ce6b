"""The equations of Caddy's (1979) three compartments: waiting to arrive, on the fishing ground, and emigrated."""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from squidjax.dynamics import Migration, maturation_rate, mean_survival, migration
from squidjax.inference.events.kinds import ABSENT
from squidjax.inference.kernel import Arrays, Observed, Output
from squidjax.inference.reparameterise import Placer
from squidjax.models.building.reading import reading
from squidjax.models.building.typed_kernel import TypedKernel
from squidjax.models.fishery.catch_likelihood import CATCH, future_error_factors, observe_catch
from squidjax.models.fishery.catchability import divide_among_fleets
from squidjax.models.fishery.kernel import (
    StockData,
    StockOptions,
    StockParameters,
    Summary,
    future_mortality,
    mortality_in_step,
    observe_stock,
    place_losses,
    read_stock,
    report,
    stock_implied_by_cpue,
)
from squidjax.models.fishery.rate_coordinates import Rate
from squidjax.models.protocol import Forecast, Plan


class Maturation(NamedTuple):
    """The time in which the odds of maturing grow e-fold, and the length of a month. Both are in steps."""

    width: Float[Array, ""]
    month: Float[Array, ""]


class MigrationParameters(NamedTuple):
    """The parameters of migration.

    Attributes:
        stock: Those that depletion has too. N0 counts the animals that are waiting and those on the ground.
        waiting: The share of N0 that has yet to arrive at the start, if there is immigration.
        immigration: The rate I, per animal waiting.
        emigration: The rate epsilon, per animal on the ground. With `maturation`, it is the rate once all are maturing.
        immigration_step: 0 if there is immigration, and otherwise `ABSENT`.
        onset_step: The step at which emigration begins, or the midpoint of maturation; `ABSENT` if there is none.
        maturation: None if emigration starts at its full rate.
    """

    stock: StockParameters
    waiting: Float[Array, "season 1"]
    immigration: Float[Array, "season 1"]
    emigration: Float[Array, "season 1"]
    immigration_step: Float[Array, "season 1"]
    onset_step: Float[Array, "season 1"]
    maturation: Maturation | None

    @property
    def immigrates(self) -> Array:
        return self.immigration_step < ABSENT

    @property
    def emigrates(self) -> Array:
        return self.onset_step < ABSENT

    @property
    def share_waiting(self) -> Array:
        """`waiting`, or 0 in a season that has no immigration."""
        return self.waiting * self.immigrates


class Trajectory(NamedTuple):
    """The compartments through the data, and each fleet's fishing mortality as a total over each step."""

    compartments: Migration
    F_by_fleet: Float[Array, "season step fleet"]


def _onset_time(p: MigrationParameters, data: StockData) -> Float[Array, "season 1"]:
    duration = data.fishing.duration
    return jnp.sum(duration * (jnp.arange(duration.shape[1]) < p.onset_step), axis=1, keepdims=True)


def emigration_rate(p: MigrationParameters, data: StockData, times: Array) -> Float[Array, "season step"]:
    """The rate of emigration at `times`, which count steps from the start of the season."""
    onset = _onset_time(p, data)
    if p.maturation is None:
        return p.emigrates * p.emigration * (times >= onset)
    highest_monthly_share = -jnp.expm1(-p.emigration * p.maturation.month)
    per_month = maturation_rate((times - onset) / p.maturation.width, highest_monthly_share)
    return p.emigrates * per_month / p.maturation.month


def emigration_as_loss(p: MigrationParameters, data: StockData) -> Rate:
    duration = data.fishing.duration
    time_emigrating = jnp.sum(duration * (jnp.arange(duration.shape[1]) >= p.onset_step), axis=1, keepdims=True)
    return Rate(p.emigration, time_emigrating)


def middles_of_future_steps(data: StockData, plan: Plan) -> Float[Array, "1 step"]:
    """In steps from the start of the season."""
    return (data.fishing.duration[plan.season].sum() + plan.duration.cumsum() - plan.duration / 2)[None]


def _trajectory(p: MigrationParameters, data: StockData) -> Trajectory:
    duration = data.fishing.duration
    catchability = p.stock.catchability
    F_by_fleet = catchability.harvest_rate(catchability.observed(data.fishing))
    middles = jnp.cumsum(duration, axis=1) - duration / 2
    share_waiting = p.share_waiting
    compartments = jax.vmap(migration)(
        waiting=(p.stock.N0 * share_waiting)[:, 0],
        on_ground=(p.stock.N0 * (1 - share_waiting))[:, 0],
        F=F_by_fleet.sum(axis=2),
        M=mortality_in_step(p.stock, data),
        immigration=p.immigration * duration,
        emigration=emigration_rate(p, data, middles) * duration,
    )
    return Trajectory(compartments, F_by_fleet)


def unfished(p: StockParameters, data: StockData) -> Float[Array, "season"]:
    """The animals that would be alive at the end of the data if none had been caught."""
    return p.N0[:, 0] * jnp.exp(-mortality_in_step(p, data).sum(axis=1))


@dataclass(frozen=True)
class MigrationKernel(TypedKernel[MigrationParameters, StockData]):
    """Effort sets the fishing mortality on the ground. The catch that follows is compared with the observed one."""

    options: StockOptions
    emigration_by_maturation: bool

    reparameterises = True
    has_several_modes = True  # CPUE can fall at the rate of emigration, or at that of a dwindling immigration

    def read(self, parameters: Arrays, data: Arrays) -> tuple[MigrationParameters, StockData]:
        declared = self.options.declared
        with reading(parameters, data) as (named_parameters, named_data):
            stock_parameters, stock_data = read_stock(named_parameters, named_data, self.options)
            maturation = None
            if self.emigration_by_maturation:
                maturation = Maturation(named_parameters.take("width"), named_data.take("month"))
            p = MigrationParameters(
                stock=stock_parameters,
                waiting=declared.read(named_parameters, "waiting"),
                immigration=declared.read(named_parameters, "I"),
                emigration=declared.read(named_parameters, "epsilon"),
                immigration_step=declared.read(named_parameters, "immigration_step"),
                onset_step=declared.read(named_parameters, "onset_step"),
                maturation=maturation,
            )
        return p, stock_data

    def _observe_catch(self, p: StockParameters, data: StockData, trajectory: Trajectory) -> Observed:
        expected = divide_among_fleets(trajectory.compartments.catch, trajectory.F_by_fleet)
        return observe_catch(self.options.errors, p.errors, data.errors, data.fishing, expected)

    def compute(self, p: MigrationParameters, data: StockData) -> Output:
        trajectory = _trajectory(p, data)
        catch = self._observe_catch(p.stock, data, trajectory)
        return self._output(p, data, trajectory.compartments, trajectory.F_by_fleet.sum(axis=2), catch)

    def _output(
        self, p: MigrationParameters, data: StockData, compartments: Migration, F: Array, catch: Observed
    ) -> Output:
        N = compartments.on_ground[:, :-1]
        observations = {CATCH: catch}
        observations |= observe_stock(p.stock, data, N, Z=jnp.log(N / compartments.on_ground[:, 1:]))

        survivors = (compartments.waiting + compartments.on_ground + compartments.emigrated)[:, -1]
        summary = Summary(N, F, survivors, unfished(p.stock, data))
        by_season = {"onset": _onset_time(p, data)[:, 0], "waiting": p.share_waiting[:, 0]}
        # A season's rate is reported as 0 where its phase does not happen.
        for name, rate in (("I", p.immigration * p.immigrates), ("epsilon", p.emigration * p.emigrates)):
            variable = self.options.declared.variable_by_season(name)
            if variable is not None:
                by_season[variable] = rate[:, 0]
        by_step = {"N_waiting": compartments.waiting[:, :-1], "N_emigrated": compartments.emigrated[:, :-1]}
        return Output(report(p.stock, data, summary, by_season=by_season, by_step=by_step), observations)

    def _with_losses_placed(self, placer: Placer, p: MigrationParameters, data: StockData) -> MigrationParameters:
        stock, further = place_losses(placer, self.options, p.stock, data, {"epsilon": emigration_as_loss(p, data)})
        return p._replace(stock=stock, emigration=further["epsilon"])

    def place(self, parameters: Arrays, data: Arrays, placer: Placer) -> None:
        """CPUE shows q times the mean stock on the ground, so that product is the coordinate for N0."""
        p, stock_data = self.read(parameters, data)
        duration = stock_data.fishing.duration
        stock = self._with_losses_placed(placer, p, stock_data).stock
        mean_share_waiting = p.share_waiting[:, 0] * mean_survival(p.immigration[:, 0] * duration.sum(axis=1))
        placer.put("N0", np.arange(len(duration)), stock_implied_by_cpue(stock, stock_data) / (1 - mean_share_waiting))

    def project(self, parameters: Arrays, data: Arrays, plan: Plan) -> Forecast:
        """The compartments under the plan's effort. Immigration goes on, and so does emigration if it has begun."""
        p, stock_data = self.read(parameters, data)
        season = plan.season
        trajectory = _trajectory(p, stock_data)
        past = trajectory.compartments
        observed = self._observe_catch(p.stock, stock_data, trajectory)
        error_factors = future_error_factors(self.options.errors, p.stock.errors, stock_data.errors, observed, plan)
        catchability = p.stock.catchability
        F_by_fleet = catchability.harvest_rate(catchability.planned(plan)) * error_factors

        M = future_mortality(p.stock, stock_data, plan)
        elapsed = plan.duration.cumsum()
        middles = middles_of_future_steps(stock_data, plan)
        future = migration(
            waiting=past.waiting[season, -1],
            on_ground=past.on_ground[season, -1],
            F=F_by_fleet.sum(axis=1),
            M=M * plan.duration,
            immigration=p.immigration[season] * plan.duration,
            emigration=emigration_rate(p, stock_data, middles)[season] * plan.duration,
        )
        emigrated = future.emigrated + past.emigrated[season, -1] * jnp.exp(-M * jnp.append(0.0, elapsed))
        return Forecast(
            stock=future.on_ground,
            catch=divide_among_fleets(future.catch, F_by_fleet),
            unfished=unfished(p.stock, stock_data)[season],
            M=M,
            elsewhere=future.waiting + emigrated,
        )
