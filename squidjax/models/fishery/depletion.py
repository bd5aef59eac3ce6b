"""Open-population depletion, with pulses of arrivals and departures."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from squidjax.dynamics import depletion, expected_catch
from squidjax.dynamics.open_population import fished_down
from squidjax.inference.events.kinds import ABSENT
from squidjax.inference.kernel import Arrays, Observed
from squidjax.inference.model import Model, Parameter, Variable
from squidjax.inference.priors import Prior
from squidjax.inference.reparameterise import Placer
from squidjax.inference.scales import FRACTION
from squidjax.messages import InputError, unknown
from squidjax.models.building.builder import geometric_mean
from squidjax.models.building.season_grid import in_animals
from squidjax.models.building.surveys import observe_surveys
from squidjax.models.fishery.catch_effort import Fishery, FisherySpec
from squidjax.models.fishery.kernel import FisheryKernel, effort_of
from squidjax.models.fishery.truncation import one_season
from squidjax.models.protocol import FishedSeason, Forecast, Plan

MOST_EVENTS = 12
_MOST_EXITS = 2  # when their number is left open
Choices = Sequence[tuple[Sequence[int], Sequence[float]]]
_EXPONENTS = {"alpha": "Exponent of effort", "beta": "Exponent of abundance"}


@dataclass(frozen=True)
class DepletionKernel(FisheryKernel):
    """With `power`, alpha and beta are not both 1. `q_name` is q_reference where q is sampled at typical values."""

    power: bool
    q_name: str

    def _on_steps(self, p: Arrays, data: Arrays, name: str, sizes: Array) -> Array:
        """Each season's `sizes`, put on the steps of its events."""
        steps = self.by_season(p, data, f"{name}_step")
        return jnp.sum(sizes[..., None] * (steps[..., None] == jnp.arange(data["duration"].shape[1])), axis=1)

    def _leaving(self, p: Arrays, data: Arrays) -> Array:
        return self._on_steps(p, data, "exit", self.by_season(p, data, "exit_share"))

    reparameterises = True

    def place(self, p: Arrays, data: Arrays, placer: Placer) -> None:
        """N0 and each pulse lie above what the catches before the next pulse need, on the scale that q sets."""
        p = self.place_rates(p, data, placer, self.usual_weights(data, self.q_name))
        M, catch = self.mortality(p, data), in_animals(data, "catch").sum(axis=2)
        seasons, each = np.arange(len(M)), jnp.arange(M.shape[1])
        # Minus the log of the share of those present at the start that would be left at each step with no fishing.
        lost = self.mortality(p, data, so_far=True)
        if "exit_share" in p:
            lost -= jnp.cumsum(jnp.log1p(-self._leaving(p, data)), axis=1)
        needed = catch * jnp.exp(M / 2 + lost)
        by_fleet = self.by_season(p, data, self.q_name), data["typical_cpue"], data["typical_effort"]
        q, cpue, effort = (self.of_main_fleet(data, values) for values in by_fleet)
        scale = cpue / q
        if self.power:
            relative = (
                (effort / data["effort_unit"][data["main_fleet"]]) ** (1 - p["alpha"]) * scale / data["stock_unit"]
            )
            scale = data["stock_unit"] * relative ** (1 / p["beta"])

        steps = self.by_season(p, data, "pulse_step")
        ends = jnp.hstack([steps, jnp.full((len(M), 1), ABSENT)])
        before = jnp.sum(needed[:, None] * (each < ends[..., None]), axis=2)
        supply = placer.put("N0", seasons, scale, before[:, 0])
        for slot in range(steps.shape[1]):
            happens = steps[:, slot] < ABSENT
            then = jnp.exp(-jnp.sum(lost * (each == steps[:, slot, None]), axis=1))
            floor = jnp.where(happens, (before[:, slot + 1] - supply) * then, 0.0)
            # A pulse that does not happen follows its prior alone, so it is not tied to q.
            size = jnp.where(happens, scale / 2, data["pulse_scale"])
            supply += happens * placer.put("pulse", seasons * steps.shape[1] + slot, size, floor) / then

    def _stock(self, p: Arrays, data: Arrays) -> tuple[Array, Array, Array]:
        """By season and step: numbers at the start, at the end, and those that have just left."""
        M, catch, N0 = self.mortality(p, data), in_animals(data, "catch").sum(axis=2), self.by_season(p, data, "N0")
        pulses, leaving = self._on_steps(p, data, "pulse", self.by_season(p, data, "pulse")), self._leaving(p, data)
        N, after = jax.vmap(lambda N0, C, M, P, L: depletion(N0, C, M, pulses=P, leaving=L))(
            N0[:, 0], catch, M, pulses, leaving
        )
        return N, after, leaving * jnp.hstack([N0, after[:, :-1]])

    def project(self, p: Arrays, data: Arrays, plan: Plan) -> Forecast:
        quantities, observations = self(p, data)
        survivors, escapement, recruits = (
            jnp.atleast_1d(quantities[name])[plan.season] for name in ("survivors", "escapement", "recruits")
        )
        now, M = self._stock(p, data)[1][plan.season, -1], self.last(data, plan, self.mortality(p, data))
        q, effort = self.by_season(p, data, self.q_name)[plan.season], plan.effort
        if self.power:
            q *= data["effort_unit"] ** (1 - p["alpha"]) * data["stock_unit"] ** (1 - p["beta"])
            effort = effort ** p["alpha"]
        by_fleet = q * effort * self.luck(p, data, plan, observations["catch"])
        pressure, arrivals = by_fleet.sum(axis=1), plan.arrivals + plan.arrival_shares * recruits
        N, catch = fished_down(now, pressure, M * plan.duration, arrivals, p["beta"])
        N, away = jnp.append(now, N), (survivors - now) * jnp.exp(-M * jnp.append(0.0, plan.duration.cumsum()))
        catch = by_fleet * (catch / jnp.where(pressure > 0, pressure, 1.0))[:, None]
        return Forecast(N, catch, survivors / escapement, M, away, arrivals)

    def __call__(self, p: Arrays, data: Arrays) -> tuple[Arrays, dict[str, Observed]]:
        M, catch, effort = self.mortality(p, data), in_animals(data, "catch").sum(axis=2), effort_of(data)
        N0, sizes, q = (self.by_season(p, data, name) for name in ("N0", "pulse", self.q_name))
        pulses, (N, after, departed) = self._on_steps(p, data, "pulse", sizes), self._stock(p, data)
        if self.power:
            units = data["effort_unit"] * data["stock_unit"]
            relative = N[..., None] / data["stock_unit"], jnp.where(effort > 0, effort / data["effort_unit"], 1.0)
            expected = expected_catch(*relative, q[:, None] * units, M[..., None], p["alpha"], p["beta"])
        else:
            expected = (N * jnp.exp(-M / 2))[..., None] * q[:, None] * effort
        observations = {"catch": self.observe(p, data, jnp.where(jnp.all(after > 0), expected, jnp.nan))}
        Z = jnp.log(N / after)
        weight = data["weight"].reshape(-1, 1) if "weight" in data else None
        observations |= observe_surveys(p, data, N.reshape(-1, 1), Z.reshape(-1, 1), weight)

        to_end = jnp.exp(-jnp.cumsum(M[:, ::-1], axis=1)[:, ::-1])
        survivors = after[:, -1] + jnp.sum(departed * to_end, axis=1)
        unfished = N0[:, 0] * to_end[:, 0] + jnp.sum(pulses * to_end, axis=1)
        by_season = {
            "survivors": survivors,
            "escapement": survivors / unfished,
            "recruits": N0[:, 0] + pulses.sum(axis=1),
        }
        F = (Z - M) * (catch > 0) / jnp.where(data["duration"] > 0, data["duration"], 1.0)
        quantities = self.report(p, data, by_season, {"N": N, "F": F})
        if "pulse" in p:
            quantities["pulse"] = p["pulse"] * (p["pulse_step"] < ABSENT)
        if "exit_share" in p:
            steps = self.by_season(p, data, "exit_step")
            quantities["exit_share"] = p["exit_share"] * (p["exit_step"] < ABSENT)
            quantities["exit"] = jnp.sum(
                departed[:, None] * (steps[..., None] == jnp.arange(M.shape[1])), axis=2
            ).ravel()
        if self.q_name != "q":
            reference = p[self.q_name]
            units = data["effort_unit"] ** (1 - p["alpha"]) * data["stock_unit"] ** (1 - p["beta"])
            quantities["q"] = reference * units.reshape(reference.shape)
        return quantities, observations


@dataclass(frozen=True)
class DepletionSpec(FisherySpec):
    """`pulses` and `exits` are each 'auto', a count, or dates."""

    pulses: str | int | tuple[str, ...] = "auto"
    exits: str | int | tuple[str, ...] = 0
    max_pulses: int = 4
    free: tuple[str, ...] = ()

    @property
    def power(self) -> bool:
        return bool(self.free) or any(self.sets(name) and self.fix.get(name) != 1 for name in _EXPONENTS)

    def fished_season(self, season: str | None = None) -> FishedSeason:
        return self._fished_season(season, "No more leave the ground.")

    def build(self) -> Model:
        for name in self.free:
            if name not in _EXPONENTS:
                raise unknown("parameter to --free", name, _EXPONENTS)
        fishery = Fishery(self)
        pulses = _choices(fishery, "--pulses", self.pulses, self.max_pulses)
        exits = _choices(fishery, "--exits", self.exits, _MOST_EXITS)

        def alone(n: int) -> tuple[Fishery, DepletionKernel]:
            single = Fishery(one_season(self, n))
            return single, self._declare(single, pulses[n : n + 1], exits[n : n + 1], fishery)

        return fishery.model("Depletion analysis", self._declare(fishery, pulses, exits, fishery), alone)

    def _declare(self, fishery: Fishery, pulses: Choices, exits: Choices, whole: Fishery) -> DepletionKernel:
        """`whole` has all the seasons, and sets the units in which catchability is pooled."""
        builder, steps, unit = fishery.builder, fishery.steps, fishery.steps.unit.name
        power = self.power
        q_name = "q_reference" if power and not self.sets("q") else "q"
        fishery.add_mortality()
        fishery.add_stock("Stock at the start", q_name)
        builder.variables["recruits"] = Variable("N0 and all the pulses", unit, fishery.dims, listed=True)
        builder.data["typical_effort"] = fishery.typical(fishery.effort)
        if power:
            efforts = dict(zip(whole.steps.fleets, map(geometric_mean, whole.typical(whole.effort).T), strict=True))
            builder.data["effort_unit"] = np.array([efforts[fleet] if q_name != "q" else 1.0 for fleet in steps.fleets])
            builder.data["stock_unit"] = np.array(geometric_mean(whole.stock) if q_name != "q" else 1.0)
        if q_name != "q":
            builder.variables["q"] = replace(
                builder.variables[q_name], about="Catchability", unit="as in q E^α N^β", listed=True
            )
        for name, about in _EXPONENTS.items():
            exponent = Parameter(name, Prior("lognormal", 1.0, 0.3), "default: our assumption, 0.6 to 1.6")
            if name not in self.free:
                exponent = replace(exponent, fixed=1.0, source=f"default; --free {name} estimates it")
            fishery.common(Variable(about, "exponent", hidden=not power), [exponent])

        builder.data["pulse_scale"] = fishery.stock / 4
        if slots := _slots(pulses):
            source = "default: about half a season's catch"
            rows = [
                [Parameter("pulse", Prior("lognormal", size, 1.2), source, placed=True, sets_scale=True)] * len(slots)
                for size in builder.data["pulse_scale"].tolist()
            ]
            fishery.each_season(Variable("Animals that arrive in the pulse", unit), rows, "pulse", slots)
        fishery.add_events("pulse", "pulses", pulses, lambda *key: fishery.name("pulse", *key))
        if slots := _slots(exits):
            share = Parameter("exit_share", Prior("beta", 2.0, 2.0), "default: our assumption, 14% to 86%")
            fishery.each_season(
                Variable("Share of the stock that leaves", "fraction", limits=FRACTION),
                [[share] * len(slots)] * len(exits),
                "exit",
                slots,
            )
            builder.variables["exit"] = Variable(
                "Animals that leave", unit, builder.variables["exit_share"].dims, listed=True
            )
            fishery.add_events(
                "exit", "exits", exits, lambda *key: fishery.name("exit_share", *key) + fishery.name("exit", *key)
            )
        fishery.remove_unexplained(by_effort=False)
        fishery.add_catch_errors()
        return DepletionKernel(self.errors, steps.pooled, power, q_name)


def _slots(choices: Choices) -> list[str]:
    return [str(n) for n in range(1, max(len(prior) for _, prior in choices))]


def _choices(fishery: Fishery, option: str, asked: str | int | tuple[str, ...], most: int) -> Choices:
    """Each season's candidate steps, and its prior on the count. Left open, each further event is half as likely."""
    if isinstance(asked, tuple):
        given = fishery.steps_of(option, asked)
        return [(steps, [float(k == len(steps)) for k in range(max(map(len, given)) + 1)]) for steps in given]
    limit = most if asked == "auto" else asked
    if not (isinstance(limit, int) and 0 <= limit <= MOST_EVENTS):
        raise InputError(f"{option} allows 0 to {MOST_EVENTS} events, not {limit}. Give auto, a count, or dates.")
    prior = [0.5**k for k in range(limit + 1)] if asked == "auto" else [0.0] * limit + [1.0]
    return [(range(1, len(season.catch)), prior) for season in fishery.steps.seasons]
