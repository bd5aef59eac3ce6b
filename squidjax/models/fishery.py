"""What depletion and migration share: catch against effort, by fleet, over one season or several pooled."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from squidjax.inference.events import ABSENT, Events
from squidjax.inference.model import Arrays, Evidence, Kernel, Model, Observed, Parameter, Part, Variable
from squidjax.inference.placing import Placer
from squidjax.inference.priors import Prior
from squidjax.inference.scales import FRACTION, REAL
from squidjax.io.dates import parse_time
from squidjax.io.evidence import Survey
from squidjax.io.season import Season
from squidjax.io.units import STEP_DAYS, per
from squidjax.messages import InputError, Notice, count, listing, unknown
from squidjax.models import defaults
from squidjax.models.errors import ERRORS, ZEROS, observe
from squidjax.models.mortality import add_natural_mortality, caution_if_m_is_fixed
from squidjax.models.parts import Parts, geometric_mean
from squidjax.models.steps import Steps, in_animals
from squidjax.models.surveys import add_surveys

_USUAL_SEASON_DAYS = 120
_LONGEST_SEARCH = 400  # steps; the pairs of dates grow with its square


@dataclass(frozen=True)
class FisherySpec:
    """The data and options that both analyses take."""

    seasons: tuple[Season, ...]
    surveys: tuple[Survey, ...] = ()
    absolute: tuple[Survey, ...] = ()
    timing: dict[str, float] = field(default_factory=dict)
    errors: str = "lognormal"
    zeros: str = "censor"
    fix: dict[str, Any] = field(default_factory=dict)
    priors: dict[str, Any] = field(default_factory=dict)

    def sets(self, *names: str) -> bool:
        """Whether the user fixed any of these variables, or gave one a prior."""
        return any(name.partition("[")[0] in names for name in (*self.fix, *self.priors))


S = TypeVar("S", bound=FisherySpec)


@dataclass(frozen=True)
class FisheryKernel:
    """Reads parameters as arrays by season, whether or not there are several."""

    errors: str
    pooled: bool

    def by_season(self, p: Arrays, data: Arrays, name: str) -> Array:
        """A row for each season, and a column for each fleet or slot."""
        seasons = len(data["duration"])
        if name in ("M", "q", "q_reference", "I", "epsilon", "alpha", "beta", "width") and f"{name}_season" not in p:
            return jnp.tile(p[name], (seasons, 1))
        return p.get(f"{name}_season", p.get(name, jnp.zeros(0))).reshape(seasons, -1)

    def mortality(self, p: Arrays, data: Arrays) -> Array:
        """Total M over each step."""
        rate = p["M_multiplier"] * data["M_table"] if "M_table" in data else self.by_season(p, data, "M")
        return rate * data["duration"]

    def place_rates(self, p: Arrays, data: Arrays, placer: Placer, weights: Arrays) -> Arrays:
        """The parameters, with the rates in `weights` placed. A rate times its weight is its part in the decline.

        CPUE shows only the sum of those parts, which bends the posterior of their logs into an L. So the sampler's
        coordinates are the logs of the sum and of a ratio: first for the first two rates, then for those and the next.
        """
        own = {name: f"{name}_season" if self.pooled else name for name in weights}
        present = [name for name in weights if own[name] in p]
        for n in range(2, len(present) + 1):
            rates = {name: self.by_season(p, data, name) for name in present[:n]}
            *firsts, last = (jnp.sum(rate * weights[name], axis=1) for name, rate in rates.items())
            rest = sum(firsts)
            last = jnp.where(last > 0, last, rest)
            rows = {own[name]: np.arange(rate.size).reshape(rate.shape) for name, rate in rates.items()}
            factor = placer.rescale(rows, 2 * jnp.sqrt(rest * last) / (rest + last))
            p = p | {own[name]: (rate * factor[:, None]).reshape(p[own[name]].shape) for name, rate in rates.items()}
        return p

    def usual_weights(self, data: Arrays, q_name: str) -> Arrays:
        """The weights of M and q for `place_rates`: the season's length, and each fleet's effort."""
        return {"M": data["duration"].sum(axis=1, keepdims=True), q_name: data["effort"].sum(axis=1)}

    def of_main_fleet(self, data: Arrays, by_fleet: Array) -> Array:
        return by_fleet[np.arange(len(by_fleet)), data["main_fleet"]]

    def observe(self, p: Arrays, data: Arrays, expected: Array) -> Observed:
        sigma = self.by_season(p, data, "sigma")[:, None]
        return observe(self.errors, in_animals(data, "catch"), expected, sigma, data["observed"], data.get("limit"))

    def report(self, p: Arrays, data: Arrays, by_season: Arrays, by_step: Arrays) -> Arrays:
        """Quantities in their declared shapes, with biomass where there are weights."""
        if "weight" in data:
            by_step["biomass"] = by_step["N"] * data["weight"] * data["biomass_scale"]
            last = jnp.take_along_axis(data["weight"], data["last_step"][:, None], axis=1)[:, 0]
            by_season["survivors_biomass"] = by_season["survivors"] * last * data["biomass_scale"]
        quantities = {name: values if self.pooled else values[0] for name, values in by_season.items()}
        if "M_table" in data:
            quantities["M"] = self.mortality(p, data).sum() / data["duration"].sum()
        return quantities | {name: values.ravel()[data["reported"]] for name, values in by_step.items()}


def effort_of(data: Arrays) -> Array:
    """By season, step and fleet; from the catch and CPUE where the file gave those."""
    return (
        data["effort"]
        if "cpue" not in data
        else jnp.where(data["cpue_used"], in_animals(data, "catch") / in_animals(data, "cpue"), data["effort"])
    )


class Fishery:
    """Declares those shared parts. `stock` is a rough size for each season, and `effort` is NaN where unknown."""

    def __init__(self, spec: FisherySpec) -> None:
        for name, known in (("errors", ERRORS), ("zeros", ZEROS)):
            if getattr(spec, name) not in known:
                raise unknown(f"--{name}", getattr(spec, name), known)
        self.spec, self.steps = spec, Steps(spec.seasons)
        steps, seasons = self.steps, spec.seasons
        self.rate = per(steps.step)
        self.parts = Parts(
            dict.fromkeys(line for s in seasons for line in s.echo),
            dict.fromkeys(n for s in seasons for n in s.notices),
        )
        self.names: list[str | None] = [season.label for season in seasons] if steps.pooled else [None]
        self.dims = ("season",) if steps.pooled else ()
        self.keys: dict[tuple[str, str | None, str | None], str] = {}
        if steps.pooled:
            self.parts.axis("season", np.array(self.names))
        # A season that is still young has taken only part of its catch.
        days = steps.duration.sum(axis=1) * STEP_DAYS[steps.step] if steps.step else np.inf
        self.stock = 2 * steps.catch.sum(axis=(1, 2)) * np.maximum(1, _USUAL_SEASON_DAYS / days)
        self._declare_catches()

    def _declare_catches(self) -> None:
        steps, parts = self.steps, self.parts
        effort, cpue = steps.by_fleet("effort", 0.0), steps.by_fleet("cpue", np.nan)
        if by_cpue := not np.isnan(cpue).all():
            with np.errstate(invalid="ignore", divide="ignore"):
                effort = np.where(steps.catch > 0, steps.catch / np.where(cpue > 0, cpue, np.nan), 0.0)
        self.effort, self.fished = effort, (effort > 0) & (steps.catch > 0)
        for season, own in zip(steps.seasons, self.fished, strict=True):
            if (n := int(own.any(axis=1).sum())) < 3:
                raise InputError(
                    f"{season.name} has {count(n, 'step')} with both catch and effort{f' in {season.label}' * steps.pooled}, "
                    "and this analysis needs at least 3. Add an effort column, or name it with --column effort=HEADER."
                )
        steps.declare(parts, steps.catch > 0)
        parts.data["last_step"] = steps.real.sum(axis=1) - 1
        parts.datum("effort", np.nan_to_num(effort), "as in the file", steps.fleet_labels((effort > 0) & (not by_cpue)))
        if by_cpue:
            steps.datum(parts, "cpue", np.where(self.fished, cpue, 1.0), "as in the file", self.fished)
            parts.data["cpue_used"] = self.fished
            if zeros := int((cpue == 0).sum()):
                parts.warn(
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
        """Say how catches with unknown effort are removed. `by_effort` gives them the effort of their neighbours' CPUE."""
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
                self.parts.data["effort"][season, missing, fleet] = self.steps.catch[season, missing, fleet] / near
        self.parts.warn("effort_unknown", f"Effort is unknown for {count(n, 'step')} with a catch. That catch {how}.")

    def add_catch_errors(self) -> None:
        steps, parts, spec = self.steps, self.parts, self.spec
        observed, logged = self.effort > 0, spec.errors in ("lognormal", "student-t")
        if spec.errors == "negative-binomial" and steps.unit.kind != "animals":
            raise InputError(
                "Negative binomial errors need counts of animals. Add mean weights, or --unit catch=animals."
            )
        if logged and (zeros := int((observed & ~self.fished).sum())):
            if spec.zeros == "ignore":
                observed = self.fished
                parts.warn("evidence_left_out", f"Left out {count(zeros, 'step')} with effort but no catch, as asked.")
            else:
                least = np.where(steps.catch > 0, steps.catch, np.inf).min(axis=1, keepdims=True)
                parts.data["limit"] = np.broadcast_to(
                    np.where(least < np.inf, least, least.min()) / 2, observed.shape
                ).copy()
                message = (
                    f"{count(zeros, 'step')} with effort had no catch. Log errors cannot give zero, so each is read as "
                    "less than half the season's smallest catch. If the catch is in fact unknown, empty the effort; "
                    "--zeros ignore and --errors negative-binomial are the alternatives."
                )
                parts.warn("zeros_censored", message)
        parts.data["observed"] = observed
        season, _, fleet = np.nonzero(observed)
        series = [
            ", ".join(filter(None, ["CPUE", self.names[s], steps.fleets[f]]))
            for s, f in zip(season, fleet, strict=True)
        ]
        x = steps.x[np.cumsum(steps.real) - 1][np.flatnonzero(observed) // len(steps.fleets)]
        labels, unit = steps.fleet_labels(observed)[observed], f"{steps.unit.name} per unit of effort"
        parts.evidence["catch"] = Evidence(
            "Catch", unit, np.flatnonzero(observed), labels, np.array(series), x, self.effort[observed]
        )

        scatter = defaults.scatter("sigma")
        unit = {"normal": steps.unit.name, "negative-binomial": "CV beyond Poisson"}.get(spec.errors, "SD of log")
        scale = self.typical(steps.catch) if spec.errors == "normal" else np.ones((len(self.names), len(steps.fleets)))
        priors = [[replace(scatter, prior=Prior("lognormal", 0.3 * s, 0.8)) for s in own] for own in scale.tolist()]
        self.each_season(Variable("Scatter of catch", unit), priors, "fleet", steps.fleets)

    def _elements(
        self,
        variable: Variable,
        rows: Sequence[Sequence[Parameter]],
        seasons: Sequence[str | None],
        dim: str,
        extras: Sequence[str | None],
    ) -> None:
        elements, name = [], rows[0][0].variable
        named = len(extras) > 1 or dim in ("pulse", "exit")
        for season, row in zip(seasons, rows, strict=True):
            for extra, parameter in zip(extras, row, strict=True):
                label = ",".join(filter(None, [season, extra if named else None])) or None
                elements.append(replace(parameter, label=label))
                self.keys[name.removesuffix("_season"), season, extra] = elements[-1].name
        dims = ["season"] * (seasons[0] is not None) + [dim] * named
        if dims:
            dims = ["_".join(dims) + "_number" * (named and dim != "fleet")]
            self.parts.axis(dims[0], np.array([element.label for element in elements]))
        self.parts.parameter(replace(variable, dims=tuple(dims)), *elements)

    def each_season(
        self,
        variable: Variable,
        rows: Sequence[Sequence[Parameter]],
        dim: str = "",
        extras: Sequence[str | None] = (None,),
    ) -> None:
        """A parameter that each season has to itself: a row for each season, and in it one for each of `extras`."""
        self._elements(variable, rows, self.names, dim, extras)

    def common(self, variable: Variable, row: Sequence[Parameter], extras: Sequence[str | None] = (None,)) -> None:
        """A parameter that is the same in every season."""
        self._elements(variable, [row], [None], "fleet", extras)

    def pooled(self, variable: Variable, row: Sequence[Parameter], extras: Sequence[str | None] = (None,)) -> None:
        """A parameter whose seasons are lognormal about a median, unless the user fixes it for all."""
        name = row[0].variable
        if not self.steps.pooled or name in self.spec.fix:
            return self.common(variable, row, extras)
        self.common(replace(variable, about=f"{variable.about}: the median over seasons"), row, extras)
        spread = Parameter(
            f"{name}_spread", Prior("lognormal", 0.3, 0.5), "default: our assumption, 13% to 68% between seasons"
        )
        self.common(Variable(f"Spread of {name} between seasons", "SD of log"), [spread])
        parents = [(self.keys[name, None, extra], spread.name) for extra in extras]
        own = [
            replace(p, variable=f"{name}_season", source="pooled", parents=pair)
            for p, pair in zip(row, parents, strict=True)
        ]
        self.each_season(replace(variable, headline=False), [own] * len(self.names), "fleet", extras)

    def add_mortality(self) -> None:
        steps = self.steps
        table = steps.grid([season.M for season in steps.seasons])
        if np.isnan(table[steps.real]).all() or self.spec.sets("M"):
            M = defaults.natural_mortality(steps.step)
            if steps.step is None and not self.spec.sets("M"):
                M = replace(M, fixed=0.0, source="nothing says how long a step is; give --step to estimate it")
                self.common(Variable("Natural mortality", self.rate, headline=True), [M])
            else:
                self.pooled(Variable("Natural mortality", self.rate, headline=True), [M])
        elif np.isnan(table).any():
            raise InputError("Some seasons have an M column and some do not. Give it for all, or use --fix M=VALUE.")
        else:
            add_natural_mortality(self.parts, table, steps.labels, steps.step, ())
        message = (
            "One season's CPUE says next to nothing about M itself: steady emigration or a drift in catchability would "
            "look the same. Read M as every steady loss other than the catch. Pooling seasons does not separate them."
        )
        self.parts.cautions["M"] = self.parts.cautions["M_multiplier"] = Notice("m_confounded", message)

    def add_stock(self, about: str, q: str = "q") -> None:
        """N0, catchability, and the quantities that both analyses report."""
        steps, parts, unit = self.steps, self.parts, self.steps.unit.name
        source = "default: about twice a season's catch"
        N0 = [[Parameter("N0", Prior("lognormal", size, 1.5), source, placed=True)] for size in self.stock.tolist()]
        self.each_season(Variable(about, unit, headline=True), N0)
        parts.data["typical_cpue"] = cpue = self.typical(self.cpue)
        parts.data["main_fleet"] = (steps.catch * self.fished).sum(axis=1).argmax(axis=1)
        guesses = [defaults.catchability(q, geometric_mean(own)) for own in (cpue / self.stock[:, None]).T]
        about = "Catchability" if q == "q" else "Catchability at typical effort and stock"
        self.pooled(Variable(about, "per unit of effort"), guesses, steps.fleets)
        parts.variables |= {
            "escapement": Variable(
                "Survivors relative to no fishing", "fraction", self.dims, FRACTION, True, listed=True
            ),
            "survivors": Variable("Animals alive at the end, wherever they are", unit, self.dims, listed=True),
            "N": Variable("Stock on the ground", unit, ("step",)),
            "F": Variable("Fishing mortality", self.rate, ("step",)),
        }
        if steps.weighed:
            parts.variables["survivors_biomass"] = steps.biomass("Their biomass, at the last mean weight", self.dims)
            parts.variables["biomass"] = steps.biomass("Biomass on the ground", ("step",))
        add_surveys(parts, self.spec.surveys, self.spec.absolute, steps.survey_frame(self.stock), self.spec.timing)

    def steps_of(self, option: str, dates: Sequence[str]) -> list[tuple[int, ...]]:
        """The steps in which `dates` fall, by season."""
        found: list[set[int]] = [set() for _ in self.names]
        for date in dates:
            time, seasons = parse_time(date, option), self.steps.seasons
            at = [season.timeline.position(time, option)[0] for season in seasons]
            inside = [n for n, season in enumerate(seasons) if 1 <= at[n] < len(season.catch)]
            if len(inside) != 1 or int(at[inside[0]]) in found[inside[0]]:
                spans = listing((season.timeline.span() for season in seasons), "or")
                raise InputError(
                    f"{option}: {date} must fall in a step of its own, after the first, in just one season: {spans}."
                )
            found[inside[0]].add(int(at[inside[0]]))
        return [tuple(sorted(steps)) for steps in found]

    def add_events(
        self,
        name: str,
        about: str,
        choices: Sequence[tuple[Sequence[int], Sequence[float]]],
        sizes: Callable[[str | None, str | None], Sequence[str]],
        certainty: float = 0.0,
    ) -> None:
        """`choices` has each season's candidate steps and prior on the count. `sizes` names what a season's slot holds."""
        slots = max(len(prior) for _, prior in choices) - 1
        extras = [str(n) for n in range(1, slots + 1)] if name in ("pulse", "exit") else [None] * slots
        if slots:
            step = Parameter(f"{name}_step", None, "", fixed=ABSENT, discrete=True)
            self.each_season(Variable("", "", limits=REAL, hidden=True), [[step] * slots] * len(choices), name, extras)
        x = np.split(self.steps.x, self.steps.breaks)
        for n, (season, (candidates, prior)) in enumerate(zip(self.names, choices, strict=True)):
            events = Events(
                name,
                about,
                season,
                tuple(self.keys[f"{name}_step", season, extra] for extra in extras),
                tuple(tuple(sizes(season, extra)) for extra in extras),
                tuple(candidates),
                tuple(p * (k <= len(candidates)) for k, p in enumerate([*prior, *[0.0] * (slots + 1 - len(prior))])),
                self.steps.seasons[n].timeline.labels(),
                x[n],
                certainty,
            )
            if not events.counts:
                raise InputError(f"There are too few steps for that many {about}. Ask for fewer.")
            if len(candidates) > _LONGEST_SEARCH and events.n_sets > 10_000:
                raise InputError(
                    f"Dates are searched over at most {_LONGEST_SEARCH} steps. Give the dates, or use a longer --step."
                )
            self.parts.events.append(events)

    def name(self, variable: str, season: str | None, extra: str | None = None) -> list[str]:
        """What a season's own element of a variable is called; nothing if it is common to several seasons."""
        if (variable, season, extra) in self.keys:
            return [self.keys[variable, season, extra]]
        label = ",".join(filter(None, [season, extra]))
        return [] if (variable, None, extra) in self.keys else [f"{variable}[{label}]" if label else variable]

    def model(
        self, title: str, kernel: Kernel, alone: Callable[[int], tuple["Fishery", Kernel]], **extras: Any
    ) -> Model:
        """The finished model. `alone` declares one season by itself, for the search of its dates."""
        names = listing(dict.fromkeys(season.name for season in self.steps.seasons), most=3)
        focus = self.name("N0", self.names[-1])[0]
        model = self.parts.model(
            f"{title} of {names}",
            kernel,
            self.spec.fix,
            self.spec.priors,
            focus=focus,
            breaks=self.steps.breaks,
            **extras,
        )
        if not self.steps.pooled:
            return caution_if_m_is_fixed(model)
        own = {p.name: p for p in model.parameters}
        own |= {name: replace(p, prior=own[p.parents[0]].prior) for name, p in own.items() if p.parents}
        parts = []
        for n, season in enumerate(self.names):
            single, single_kernel = alone(n)
            mine = {
                name: self.keys.get((variable, season, extra)) for (variable, _, extra), name in single.keys.items()
            }
            twins = {name: mine[name] or self.keys.get(key) for key, name in single.keys.items()}
            single.parts.parameters = [
                replace(p, prior=own[twin].prior, fixed=own[twin].fixed) if (twin := twins.get(p.name)) else p
                for p in single.parts.parameters
            ]
            parts.append(Part(single.parts.model("", single_kernel, {}, {}), {k: v for k, v in mine.items() if v}))
        return caution_if_m_is_fixed(replace(model, parameters=tuple(own.values()), parts=tuple(parts)))


def one_season(spec: S, n: int) -> S:
    """Surveys are left to the pooled model, whose sampler corrects for their absence from the search."""
    return replace(spec, seasons=(spec.seasons[n],), surveys=(), absolute=(), timing={})
