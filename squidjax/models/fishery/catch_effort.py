"""What depletion and migration share: catch against effort, by fleet, over one season or several pooled."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

import numpy as np

from squidjax.inference.kernel import Kernel
from squidjax.inference.model import Evidence, Model, Parameter, Scale, Variable
from squidjax.inference.priors import Prior
from squidjax.inference.scales import FRACTION
from squidjax.io.catches import Origin
from squidjax.io.evidence.kinds import Survey
from squidjax.io.seasons.season import Season
from squidjax.io.units import STEP_DAYS, per
from squidjax.messages import InputError, Notice, count, listing, unknown
from squidjax.models.building import default_priors
from squidjax.models.building.builder import ModelBuilder, geometric_mean
from squidjax.models.building.likelihoods import CORRELATIONS, ERRORS, ZEROS
from squidjax.models.building.misfit import as_stock_model
from squidjax.models.building.mortality import add_natural_mortality, caution_if_m_is_fixed
from squidjax.models.building.season_grid import SeasonGrid
from squidjax.models.building.surveys import add_surveys
from squidjax.models.fishery.pooling import Seasonal
from squidjax.models.fishery.truncation import current, fishery_as_it_stood
from squidjax.models.protocol import FishedSeason, History, Spec

_USUAL_SEASON_DAYS = 120
_DRIVERS = {
    "q": "catchability, and so the stock's size",
    "M": "natural mortality",
    "I": "immigration",
    "epsilon": "emigration",
    "beta": "the exponent of abundance",
    "alpha": "the exponent of effort",
}
# The same CPUE follows from a stock of any size, with catchability in inverse proportion, but for what fishing removes.
# The odds of escapement are the survivors over those removed, so they follow the size too.
_WITH_THE_STOCK = ("N0", "pulse", "recruits", "exit", "survivors", "survivors_biomass", "escapement")
_AGAINST_THE_STOCK = ("q", "q_season", "q_reference", "q_reference_season", "q_survey")


@dataclass(frozen=True)
class FisherySpec(Spec):
    """The data and options that both analyses take."""

    seasons: tuple[Season, ...]
    surveys: tuple[Survey, ...] = ()
    absolute: tuple[Survey, ...] = ()
    timing: dict[str, float] = field(default_factory=dict)
    errors: str = "lognormal"
    zeros: str = "censor"
    fix: dict[str, Any] = field(default_factory=dict)
    priors: dict[str, Any] = field(default_factory=dict)
    correlation: str = "none"
    origin: Origin | None = None
    carried: dict[str, str] = field(default_factory=dict)  # the source of each prior that a past season gave
    notices: tuple[Notice, ...] = ()

    def build(self) -> Model:
        raise NotImplementedError

    @property
    def fleets(self) -> list[str]:
        return sorted({fleet for season in self.seasons for fleet in season.fleets})

    @property
    def time_step(self) -> str | None:
        return self.seasons[0].timeline.step

    def _history(self, index: int) -> History:
        timeline = self.seasons[index].timeline
        first = sum(len(season.catch) for season in self.seasons[:index])
        return History("N", "step", first, len(timeline.duration), timeline.steps_in_a_week())

    def history(self) -> History | None:
        return self._history(current(self))

    def truncated(self, steps: int, season: str | None = None) -> "FisherySpec":
        return fishery_as_it_stood(self, current(self, season), steps)[0]

    def _fished_season(self, season: str | None, assumption: str, refuses_arrivals: str = "") -> FishedSeason:
        index = current(self, season)
        fishery = Fishery(self)
        steps = len(self.seasons[index].catch)
        return FishedSeason(
            self.seasons[index],
            index,
            self._history(index),
            self.fleets,
            fishery.steps.catch[index, :steps],
            fishery.effort[index, :steps],
            fishery.typical(fishery.cpue)[index],
            assumption,
            refuses_arrivals,
            heavy_tails=self.errors == "student-t",
            initial_stock="N0",
            drivers=_DRIVERS,
            hindsight=self._hindsight(),
        )

    def _hindsight(self) -> tuple[Notice, ...]:
        dates_given = any(isinstance(getattr(self, name, None), tuple) for name in ("pulses", "exits", "onset"))
        if not (dates_given or self.fix or self.priors.keys() - self.carried.keys()):
            return tuple(notice for notice in self.notices if notice.code == "hindsight")
        message = (
            "Your own dates, priors and fixed values are used in every week, each date from when it passed. If you "
            "chose them with the whole season in view, the replay knows more than anyone did then."
        )
        return (Notice("hindsight", message),)

    def with_seasons(self, seasons: tuple[Season, ...]) -> Self:
        """With later data. What was assumed of a lone fleet's q stays with that fleet, if others join it."""
        if seasons[0].unit != self.seasons[0].unit and self.sets("N0", "pulse", "q"):
            raise InputError(
                f"The stock is now in {seasons[0].unit.name}, and the saved priors or fixed values were for "
                f"{self.seasons[0].unit.name}. Run the fit's own command again."
            )
        new = replace(self, seasons=seasons)
        name = f"q[{self.fleets[0]}]" if len(self.fleets) == 1 < len(new.fleets) else "q"
        renamed: dict[str, Any] = {
            kind: {name if key == "q" else key: value for key, value in getattr(self, kind).items()}
            for kind in ("fix", "priors", "carried")
        }
        return replace(new, **renamed)

    def sets(self, *names: str) -> bool:
        """Whether the user fixed any of these variables, or gave one a prior."""
        return any(name.partition("[")[0] in names for name in (*self.fix, *self.priors))


S = TypeVar("S", bound=FisherySpec)


class Fishery(Seasonal):
    """Declares what both analyses share. `stock` is a rough size for each season, and `effort` is NaN where unknown."""

    def __init__(self, spec: FisherySpec) -> None:
        for name, known in (("errors", ERRORS), ("zeros", ZEROS), ("correlation", CORRELATIONS)):
            if getattr(spec, name) not in known:
                raise unknown(f"--{name}", getattr(spec, name), known)
        steps, seasons = SeasonGrid(spec.seasons), spec.seasons
        echo, notices = (line for s in seasons for line in s.echo), (notice for s in seasons for notice in s.notices)
        super().__init__(steps, ModelBuilder(dict.fromkeys(echo), dict.fromkeys([*notices, *spec.notices])), spec.fix)
        self.spec, self.rate = spec, per(steps.step)
        # A season that is still young has taken only part of its catch.
        days = steps.duration.sum(axis=1) * STEP_DAYS[steps.step] if steps.step else np.inf
        self.stock = 2 * steps.catch.sum(axis=(1, 2)) * np.maximum(1, _USUAL_SEASON_DAYS / days)
        self._declare_catches()

    def _declare_catches(self) -> None:
        steps, builder = self.steps, self.builder
        effort, cpue = steps.by_fleet("effort", 0.0), steps.by_fleet("cpue", np.nan)
        if by_cpue := not np.isnan(cpue).all():
            with np.errstate(invalid="ignore", divide="ignore"):
                effort = np.where(steps.catch > 0, steps.catch / np.where(cpue > 0, cpue, np.nan), 0.0)
        self.effort, self.fished = effort, (effort > 0) & (steps.catch > 0)
        for season, own in zip(steps.seasons, self.fished, strict=True):
            if (n := int(own.any(axis=1).sum())) < 3:
                has_column = season.record.headers.keys() & {"effort", "cpue"}
                cure = "Add an effort column, or name it with --column effort=HEADER."
                cure = "Fill in the missing effort, or give more steps." if has_column else cure
                raise InputError(
                    f"{season.label or season.name} has {count(n, 'step')} with both catch and effort, "
                    f"and this analysis needs at least 3. {cure}"
                )
        steps.declare(builder, steps.catch > 0)
        builder.data["elapsed"] = steps.duration.cumsum(axis=1) - steps.duration
        builder.data["last_step"] = steps.real.sum(axis=1) - 1
        builder.datum(
            "effort", np.nan_to_num(effort), "as in the file", steps.fleet_labels((effort > 0) & (not by_cpue))
        )
        if by_cpue:
            steps.datum(builder, "cpue", np.where(self.fished, cpue, 1.0), "as in the file", self.fished)
            builder.data["cpue_used"] = self.fished
            if zeros := int((cpue == 0).sum()):
                builder.warn(
                    "evidence_left_out", f"Left out {count(zeros, 'CPUE')} of zero. Give effort, and they can be used."
                )
        self.unexplained = np.isnan(effort) & (steps.catch > 0)

    def typical(self, values: np.ndarray) -> np.ndarray:
        """The mean over fished steps, by season and fleet, or over all of them where a fleet has none."""
        n = self.fished.sum(axis=1)
        return np.where(
            n > 0, np.where(self.fished, values, 0.0).sum(axis=1) / np.maximum(n, 1), values[self.fished].mean()
        )

    @property
    def cpue(self) -> np.ndarray:
        return self.steps.catch / np.where(self.effort > 0, self.effort, np.nan)

    def remove_unexplained(self, *, by_effort: bool) -> None:
        """Say how catches with unknown effort are removed. `by_effort` infers it from the neighbours' CPUE."""
        if not (n := int(self.unexplained.sum())):
            return
        how = "counts as a removal only"
        if by_effort:
            how = "is removed by the effort that the neighbouring CPUE implies, and is not fitted"
            for season, fleet in np.argwhere(self.unexplained.any(axis=1)):
                known, missing = self.fished[season, :, fleet], np.flatnonzero(self.unexplained[season, :, fleet])
                if not known.any():
                    raise InputError(
                        f"Fleet {self.steps.fleets[fleet]} has catch but no effort. Give it some, or use depletion."
                    )
                near = np.exp(np.interp(missing, np.flatnonzero(known), np.log(self.cpue[season, known, fleet])))
                self.builder.data["effort"][season, missing, fleet] = self.steps.catch[season, missing, fleet] / near
        self.builder.warn("effort_unknown", f"Effort is unknown for {count(n, 'step')} with a catch. That catch {how}.")

    def add_catch_errors(self) -> None:
        steps, builder, spec = self.steps, self.builder, self.spec
        observed, logged = self.effort > 0, spec.errors in ("lognormal", "student-t")
        if spec.errors == "negative-binomial" and steps.unit.kind != "animals":
            raise InputError(
                "Negative binomial errors need counts of animals. Add mean weights, or --unit catch=animals."
            )
        if logged and (zeros := int((observed & ~self.fished).sum())):
            if spec.zeros == "ignore":
                observed = self.fished
                builder.warn(
                    "evidence_left_out", f"Left out {count(zeros, 'step')} with effort but no catch, as asked."
                )
            else:
                least = np.where(steps.catch > 0, steps.catch, np.inf).min(axis=1, keepdims=True)
                builder.data["limit"] = np.broadcast_to(
                    np.where(least < np.inf, least, least.min()) / 2, observed.shape
                ).copy()
                message = (
                    f"{count(zeros, 'step')} with effort had no catch. Log errors cannot give zero, so each is read as "
                    "less than half the season's smallest catch. If the catch is in fact unknown, empty the effort; "
                    "--zeros ignore and --errors negative-binomial are the alternatives."
                )
                builder.warn("zeros_censored", message)
        builder.data["observed"] = observed
        season, _, fleet = np.nonzero(observed)
        series = [
            ", ".join(filter(None, ["CPUE", self.names[s], steps.fleets[f]]))
            for s, f in zip(season, fleet, strict=True)
        ]
        x = steps.x[np.cumsum(steps.real) - 1][np.flatnonzero(observed) // len(steps.fleets)]
        labels, unit = steps.fleet_labels(observed)[observed], f"{steps.unit.name} per unit of effort"
        builder.evidence["catch"] = Evidence(
            "Catch",
            unit,
            np.flatnonzero(observed),
            labels,
            np.array(series),
            x,
            self.effort[observed],
            options_for_runs="" if spec.correlation == "ar1" else "--correlation ar1 --errors student-t",
            zero_has_density=spec.errors == "normal",
        )
        builder.choices["errors"] = f"{spec.errors} AR(1)" if spec.correlation == "ar1" else spec.errors

        scatter = default_priors.scatter("sigma")
        unit = {"normal": steps.unit.name, "negative-binomial": "CV beyond Poisson"}.get(spec.errors, "SD of log")
        scale = self.typical(steps.catch) if spec.errors == "normal" else np.ones((len(self.names), len(steps.fleets)))
        priors = [[replace(scatter, prior=Prior("lognormal", 0.3 * s, 0.8)) for s in own] for own in scale.tolist()]
        self.each_season(Variable("Scatter of catch", unit), priors, "fleet", steps.fleets)
        if spec.errors == "normal":
            builder.data["typical_catch"] = scale
        if spec.correlation == "ar1":
            if spec.errors == "negative-binomial":
                raise InputError("Negative binomial errors cannot be AR(1). Use --correlation none, or other --errors.")
            rho = Parameter("rho", Prior("beta", 1.0, 2.0), "default: our assumption, 0.03 to 0.78")
            self.common(Variable("Correlation of errors a step apart", "correlation", limits=FRACTION), [rho])
            elapsed = np.broadcast_to(builder.data["elapsed"][..., None], observed.shape)
            builder.evidence["catch"] = replace(builder.evidence["catch"], correlation="rho", elapsed=elapsed[observed])
            if spec.errors != "student-t":
                self._warn_of_spikes()
        elif spec.sets("rho"):
            raise InputError("rho belongs to AR(1) errors. Add --correlation ar1.")

    def _warn_of_spikes(self) -> None:
        """Normal AR(1) errors cannot rebound from one bad day, so the model may explain it by emptying the stock."""
        labels, spikes = self.steps.fleet_labels(self.fished), []
        for season, fleet in np.argwhere(self.fished.sum(axis=1) >= 15):
            own = season, self.fished[season, :, fleet], fleet
            moves = np.diff(np.log(self.cpue[own]))
            back = np.minimum(np.abs(moves[:-1]), np.abs(moves[1:])) * (moves[:-1] * moves[1:] < 0)
            spikes += labels[own][1:-1][back > 6 * np.median(np.abs(moves))].tolist()  # 4 SDs of a normal move
        if spikes:
            message = (
                f"The CPUE of {listing(spikes, most=4)} is far out of line with its neighbours. Under AR(1) errors, "
                "one such step can decide the stock size and invent a pulse. Use --errors student-t."
            )
            self.builder.warn("outlier_in_runs", message)

    def add_mortality(self) -> None:
        steps = self.steps
        table = steps.grid([season.M for season in steps.seasons])
        if np.isnan(table[steps.real]).all() or self.spec.sets("M"):
            M = default_priors.natural_mortality(steps.step)
            if steps.step is None and not self.spec.sets("M"):
                M = replace(M, fixed=0.0, source="nothing says how long a step is; give --step to estimate it")
                self.common(Variable("Natural mortality", self.rate, headline=True), [M])
            else:
                self.pooled(Variable("Natural mortality", self.rate, headline=True), [M])
        elif np.isnan(table).any():
            raise InputError("Some seasons have an M column and some do not. Give it for all, or use --fix M=VALUE.")
        else:
            add_natural_mortality(self.builder, table, steps.labels, steps.step, ())
        message = (
            "One season's CPUE says next to nothing about M itself: steady emigration or a drift in catchability would "
            "look the same. Read M as every steady loss other than the catch. Pooling seasons does not separate them."
        )
        self.builder.cautions["M"] = self.builder.cautions["M_multiplier"] = Notice("m_confounded", message)

    def add_stock(self, about: str, q: str = "q") -> None:
        """N0, catchability, and the quantities that both analyses report."""
        steps, builder, unit = self.steps, self.builder, self.steps.unit.name
        source = "default: about twice a season's catch"
        N0 = [
            [Parameter("N0", Prior("lognormal", size, 1.5), source, placed=True, sets_scale=True)]
            for size in self.stock.tolist()
        ]
        self.each_season(Variable(about, unit, headline=True), N0)
        builder.data["typical_cpue"] = cpue = self.typical(self.cpue)
        builder.data["main_fleet"] = (steps.catch * self.fished).sum(axis=1).argmax(axis=1)
        guesses = [default_priors.catchability(q, geometric_mean(own)) for own in (cpue / self.stock[:, None]).T]
        about = "Catchability" if q == "q" else "Catchability at typical effort and stock"
        self.pooled(Variable(about, "per unit of effort"), guesses, steps.fleets)
        builder.variables |= {
            "escapement": Variable(
                "Survivors relative to no fishing", "fraction", self.dims, FRACTION, True, listed=True
            ),
            "survivors": Variable("Animals alive at the end, wherever they are", unit, self.dims, listed=True),
            "N": Variable("Stock on the ground", unit, ("step",)),
            "F": Variable("Fishing mortality", self.rate, ("step",)),
        }
        if steps.weighed:
            builder.variables["survivors_biomass"] = steps.biomass("Their biomass, at the last mean weight", self.dims)
            builder.variables["biomass"] = steps.biomass("Biomass on the ground", ("step",))
        add_surveys(builder, self.spec.surveys, self.spec.absolute, steps.survey_frame(self.stock), self.spec.timing)

    def model(self, title: str, kernel: Kernel, alone: Callable[[int], tuple["Fishery", Kernel]]) -> Model:
        """The finished model. `alone` declares one season by itself, for the search of its dates."""
        names = listing(dict.fromkeys(season.name for season in self.steps.seasons), most=3)
        focus = self.name("N0", self.names[-1])[0]
        self.builder.breaks = self.steps.breaks
        self.builder.choices["model"] = title.lower()
        model = self.builder.model(
            f"{title} of {names}",
            kernel,
            self.spec.fix,
            self.spec.priors,
            focus=focus,
        )
        sourced = (replace(p, source=self.spec.carried.get(p.name, p.source)) for p in model.parameters)
        model = replace(model, parameters=tuple(sourced))
        model = as_stock_model(self._with_scale(model))
        return caution_if_m_is_fixed(self.with_submodels(model, alone) if self.steps.pooled else model)

    def _with_scale(self, model: Model) -> Model:
        """Name what follows the stock's size, and the priors among those that the user left as they were declared."""
        powers = dict.fromkeys(_WITH_THE_STOCK, 1) | dict.fromkeys(_AGAINST_THE_STOCK, -1)
        if "q_reference" in model.variables:  # q then depends on the exponents too
            del powers["q"]
        declared = [p for p in model.free if p in self.builder.parameters and not p.parents]
        priors = tuple(p.name for p in declared if p.variable in powers)
        return replace(model, scale=Scale(priors, powers))
