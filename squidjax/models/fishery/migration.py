"""Caddy's three compartments, fitted to catch and effort."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from squidjax.dynamics import Migration, maturation_rate, mean_survival, migration
from squidjax.inference.events.kinds import ABSENT
from squidjax.inference.kernel import Arrays, Observed
from squidjax.inference.model import Model, Parameter, Variable
from squidjax.inference.priors import Prior
from squidjax.inference.reparameterise import Placer
from squidjax.inference.scales import FRACTION, REAL
from squidjax.io.units import STEP_DAYS
from squidjax.messages import InputError, unknown
from squidjax.models.building import default_priors
from squidjax.models.building.surveys import observe_surveys
from squidjax.models.fishery.catch_effort import Fishery, FisherySpec
from squidjax.models.fishery.kernel import FisheryKernel, effort_of
from squidjax.models.fishery.truncation import one_season
from squidjax.models.protocol import FishedSeason, Forecast, Plan

EMIGRATIONS = ("step", "maturation")
CERTAINTY = 0.75  # the probability that a phase needs before its rate is given, or before it is called absent
OPEN, PRESENT, NONE = (1.0, 1.0), (0.0, 1.0), (1.0, 0.0)  # priors on whether a phase happens


@dataclass(frozen=True)
class MigrationKernel(FisheryKernel):
    reparameterises = True

    def place(self, p: Arrays, data: Arrays, placer: Placer) -> None:
        """CPUE pins down q times the mean stock on the ground, so that product is the coordinate for N0."""
        duration, onset = data["duration"], self.by_season(p, data, "onset_step")
        leaving = jnp.sum(duration * (jnp.arange(duration.shape[1]) >= onset), axis=1, keepdims=True)
        p = self.place_rates(p, data, placer, self.usual_weights(data, "q") | {"epsilon": leaving})
        waiting, inward, q, arriving = (
            self.by_season(p, data, name) for name in ("waiting", "I", "q", "immigration_step")
        )
        on_ground = 1 - (waiting * (arriving < ABSENT))[:, 0] * mean_survival(inward[:, 0] * duration.sum(axis=1))
        placer.put("N0", np.arange(len(duration)), self.of_main_fleet(data, data["typical_cpue"] / q) / on_ground)

    def _outward(self, p: Arrays, data: Arrays, middles: Array) -> tuple[Array, Array]:
        """By season: the rate of emigration in steps whose `middles` are given, and the time of its onset."""
        ceiling, onset = (self.by_season(p, data, name) for name in ("epsilon", "onset_step"))
        duration = data["duration"]
        onset_time = jnp.sum(duration * (jnp.arange(duration.shape[1]) < onset), axis=1, keepdims=True)
        if "width" not in p:
            return (onset < ABSENT) * ceiling * (middles >= onset_time), onset_time
        rate = maturation_rate((middles - onset_time) / p["width"], -jnp.expm1(-ceiling * data["month"]))
        return (onset < ABSENT) * rate / data["month"], onset_time

    def _stock(self, p: Arrays, data: Arrays, F: Array) -> Migration:
        N0, waiting, inward, arriving = (
            self.by_season(p, data, name) for name in ("N0", "waiting", "I", "immigration_step")
        )
        duration, waiting = data["duration"], waiting * (arriving < ABSENT)
        outward = self._outward(p, data, jnp.cumsum(duration, axis=1) - duration / 2)[0]
        rates = F, self.mortality(p, data), inward * duration, outward * duration
        return jax.vmap(migration)((N0 * waiting)[:, 0], (N0 * (1 - waiting))[:, 0], *rates)

    def project(self, p: Arrays, data: Arrays, plan: Plan) -> Forecast:
        q, inward, N0 = (self.by_season(p, data, name) for name in ("q", "I", "N0"))
        so_far, s = self._stock(p, data, (q[:, None] * effort_of(data)).sum(axis=2)), plan.season
        mortality, elapsed = self.mortality(p, data), plan.duration.cumsum()
        M, middles = self.last(data, plan, mortality), data["duration"][s].sum() + elapsed - plan.duration / 2
        by_fleet = q[s] * plan.effort * self.luck(p, data, plan, self(p, data)[1]["catch"], mean=True)
        F, rates = by_fleet.sum(axis=1), (M, inward[s], self._outward(p, data, middles[None])[0][s])
        stock = migration(so_far.waiting[s, -1], so_far.on_ground[s, -1], F, *(r * plan.duration for r in rates))
        away = stock.emigrated + so_far.emigrated[s, -1] * jnp.exp(-M * jnp.append(0.0, elapsed))
        catch = by_fleet * (stock.catch / jnp.where(F > 0, F, 1.0))[:, None]
        unfished = N0[s, 0] * jnp.exp(-mortality[s].sum())
        return Forecast(stock.on_ground, catch, unfished, M, stock.waiting + away)

    def __call__(self, p: Arrays, data: Arrays) -> tuple[Arrays, dict[str, Observed]]:
        duration, M = data["duration"], self.mortality(p, data)
        names = ("N0", "waiting", "I", "epsilon", "q", "immigration_step", "onset_step")
        N0, waiting, inward, ceiling, q, arriving, onset = (self.by_season(p, data, name) for name in names)
        arrives, leaves = arriving < ABSENT, onset < ABSENT
        waiting, onset_time = waiting * arrives, self._outward(p, data, duration)[1]
        by_fleet = q[:, None] * effort_of(data)
        F = by_fleet.sum(axis=2)
        stock = self._stock(p, data, F)
        expected = by_fleet * (stock.catch / jnp.where(F > 0, F, 1.0))[..., None]
        N, weight = stock.on_ground[:, :-1], data["weight"].reshape(-1, 1) if "weight" in data else None
        # The model removes the expected catch, so that has to be the mean of the real one.
        observations = {"catch": self.observe(p, data, expected, mean=True)}
        observations |= observe_surveys(
            p, data, N.reshape(-1, 1), jnp.log(N / stock.on_ground[:, 1:]).reshape(-1, 1), weight
        )

        survivors = (stock.waiting + stock.on_ground + stock.emigrated)[:, -1]
        by_season = {
            "survivors": survivors,
            "escapement": survivors / (N0[:, 0] * jnp.exp(-M.sum(axis=1))),
            "onset": onset_time[:, 0],
            "waiting": waiting[:, 0],
        }
        for name, rate in (("I", inward * arrives), ("epsilon", ceiling * leaves)):
            if f"{name}_season" in p or not self.pooled:
                by_season[f"{name}_season" if self.pooled else name] = rate[:, 0]
        by_step = {
            "N": N,
            "F": F / jnp.where(duration > 0, duration, 1.0),
            "N_waiting": stock.waiting[:, :-1],
            "N_emigrated": stock.emigrated[:, :-1],
        }
        return self.report(p, data, by_season, by_step), observations


def phase_priors(fishery: Fishery, *variables: str) -> list[tuple[float, float]]:
    """By season. Fixing a phase's rate says whether it happens; a prior leaves that open."""
    priors = []
    for season in fishery.names:
        names = [name for v in variables for name in (v, f"{v}_season", f"{v}[{season}]", f"{v}_season[{season}]")]
        fixed = [fishery.spec.fix[name] for name in names if name in fishery.spec.fix]
        priors.append(OPEN if not fixed else PRESENT if all(fixed) else NONE)
    return priors


def onset_choices(fishery: Fishery, option: str, asked: str | tuple[str, ...], rate: str, margin: int = 1) -> list:
    """Where a phase may start, in each season: anywhere if 'auto', nowhere if 'none', or on the dates given."""
    if isinstance(asked, tuple):
        given = fishery.steps_of(option, asked)
        if any(len(steps) != 1 for steps in given):
            raise InputError(f"{option} takes one date for each season. Give those, or auto or none.")
        return [(steps, PRESENT) for steps in given]
    return [
        (range(margin, len(season.catch) - margin + 1), NONE if asked == "none" else prior)
        for season, prior in zip(fishery.steps.seasons, phase_priors(fishery, rate), strict=True)
    ]


@dataclass(frozen=True)
class MigrationSpec(FisherySpec):
    """`onset` is 'auto', 'none', or a date for each season."""

    onset: str | tuple[str, ...] = "auto"
    emigration: str = "step"

    def fished_season(self, season: str | None = None) -> FishedSeason:
        return self._fished_season(
            season,
            "Those still waiting go on arriving, and no others come. Emigration that has not begun does not.",
            "--pulse is for a depletion fit. In migration, those still waiting go on arriving.",
        )

    def build(self) -> Model:
        if self.emigration not in EMIGRATIONS:
            raise unknown("--emigration", self.emigration, EMIGRATIONS)
        if self.sets("onset"):
            raise InputError("The onset is a date, and is searched for or given with --onset DATE.")
        fishery = Fishery(self)
        if fishery.steps.step is None:
            raise InputError("Nothing says how long a step is. Add a date column, or an option such as --step week.")
        onsets = onset_choices(fishery, "--onset", self.onset, "epsilon")
        arrivals = [((0,), prior) for prior in phase_priors(fishery, "I", "waiting")]

        def alone(n: int) -> tuple[Fishery, MigrationKernel]:
            single = Fishery(one_season(self, n))
            return single, self._declare(single, arrivals[n : n + 1], onsets[n : n + 1])

        return fishery.model("Migration analysis", self._declare(fishery, arrivals, onsets), alone)

    def _declare(self, fishery: Fishery, arrivals: list, onsets: list) -> MigrationKernel:
        builder, steps, rate, unit = fishery.builder, fishery.steps, fishery.rate, fishery.steps.unit.name
        about = "Immigration, per animal waiting (not Caddy's apparent rate)"
        fishery.pooled(
            Variable(about, f"{rate}, per animal waiting", headline=True), [default_priors.immigration("I", steps.step)]
        )
        about = "Emigration" if self.emigration == "step" else "Emigration once all are maturing"
        fishery.pooled(Variable(about, rate, headline=True), [default_priors.emigration(steps.step)])
        fishery.add_mortality()
        fishery.add_stock("Stock at the start, waiting or on the ground")
        # Under the wide prior for q these are mostly 0 or unfished, and any posterior would look well informed.
        for name in builder.variables.keys() & {"escapement", "survivors", "survivors_biomass"}:
            builder.variables[name] = replace(builder.variables[name], judged=False)
        share = Parameter(
            "waiting",
            Prior("beta", 2.0, 1.0),
            "default: our assumption, that most have yet to arrive",
            closed=True,
        )
        fishery.each_season(
            Variable("Share of N0 still waiting at the start", "fraction", limits=FRACTION), [[share]] * len(onsets)
        )
        about = "Onset of emigration" if self.emigration == "step" else "Midpoint of maturation"
        builder.variables |= {
            "onset": Variable(about, "steps from the start", fishery.dims, REAL, listed=True),
            "N_waiting": Variable("Stock still waiting", unit, ("step",)),
            "N_emigrated": Variable("Emigrants alive", unit, ("step",)),
        }
        if self.emigration == "maturation":
            builder.data["month"] = month = np.array(STEP_DAYS["month"] / STEP_DAYS[str(steps.step)])
            width = Parameter("width", None, "one month, as in Murphy, Rodhouse and Nolan (1994)", fixed=float(month))
            fishery.common(Variable("Time for the odds of maturing to grow e-fold", "steps"), [width])

        def sizes(*names: str) -> Callable[[str | None, str | None], list[str]]:
            return lambda season, _: [own for name in names for own in fishery.name(name, season)]

        fishery.add_events("immigration", "immigration", arrivals, sizes("I", "waiting"), CERTAINTY)
        fishery.add_events("onset", "emigration", onsets, sizes("epsilon", "onset"), CERTAINTY)
        fishery.remove_unexplained(by_effort=True)
        fishery.add_catch_errors()
        builder.evidence["catch"] = replace(builder.evidence["catch"], removed=True)
        return MigrationKernel(self.errors, steps.pooled)
