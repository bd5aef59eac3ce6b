"""Declares parameters and events over one season or several, and pools rates between seasons."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np

from squidjax.inference.events.kinds import ABSENT, Events
from squidjax.inference.kernel import Kernel
from squidjax.inference.model import Model, Parameter, Submodel, Variable
from squidjax.inference.priors import Prior
from squidjax.inference.scales import REAL
from squidjax.io.time.dates import parse_time
from squidjax.messages import InputError, listing
from squidjax.models.building.builder import ModelBuilder
from squidjax.models.building.season_grid import SeasonGrid

_LONGEST_SEARCH = 400  # steps; the pairs of dates grow with its square


class Seasonal:
    """`keys` gives each parameter's name by its variable, season, and fleet or slot."""

    def __init__(self, steps: SeasonGrid, builder: ModelBuilder, fixed: Collection[str]) -> None:
        self.steps, self.builder, self._fixed = steps, builder, fixed
        self.names: list[str | None] = [season.label for season in steps.seasons] if steps.pooled else [None]
        self.dims = ("season",) if steps.pooled else ()
        self.keys: dict[tuple[str, str | None, str | None], str] = {}
        if steps.pooled:
            self.builder.axis("season", np.array(self.names))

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
            self.builder.axis(dims[0], np.array([element.label for element in elements]))
        self.builder.parameter(replace(variable, dims=tuple(dims)), *elements)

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
        if not self.steps.pooled or name in self._fixed:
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
        """`choices` has each season's candidate steps and prior on the count. `sizes` names what a slot holds."""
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
            sets = events.n_sets * math.prod(other.n_sets for other in self.builder.events if other.season == season)
            if len(candidates) > _LONGEST_SEARCH and sets > 10_000:
                raise InputError(
                    f"Dates are searched over at most {_LONGEST_SEARCH} steps. Give the dates, or use a longer --step."
                )
            self.builder.events.append(events)

    def name(self, variable: str, season: str | None, extra: str | None = None) -> list[str]:
        """What a season's own element of a variable is called; nothing if it is common to several seasons."""
        if (variable, season, extra) in self.keys:
            return [self.keys[variable, season, extra]]
        label = ",".join(filter(None, [season, extra]))
        return [] if (variable, None, extra) in self.keys else [f"{variable}[{label}]" if label else variable]

    def with_submodels(self, model: Model, alone: Callable[[int], tuple["Seasonal", Kernel]]) -> Model:
        """The pooled model, with each season also as a model by itself under the user's priors."""
        own = {p.name: p for p in model.parameters}
        for p in model.parameters:
            if p.parents:  # a season is lognormal about its median, whatever that median's prior
                low, median, high = model.quantile(own[p.parents[0]], np.array([0.16, 0.5, 0.84]))
                sdlog = math.hypot(math.log(high / low) / 2, float(model.quantile(own[p.parents[1]], 0.5)))
                own[p.name] = replace(p, prior=Prior("lognormal", float(median), sdlog))
        submodels = []
        for n, season in enumerate(self.names):
            single, single_kernel = alone(n)
            mine = {
                name: self.keys.get((variable, season, extra)) for (variable, _, extra), name in single.keys.items()
            }
            twins = {name: mine[name] or self.keys.get(key) for key, name in single.keys.items()}
            single.builder.parameters = [
                replace(p, prior=own[twin].prior, fixed=own[twin].fixed)
                if (twin := twins.get(p.name) or p.name) in own
                else p
                for p in single.builder.parameters
            ]
            submodels.append(
                Submodel(
                    single.builder.model("", single_kernel, {}, {}, focus="N0"), {k: v for k, v in mine.items() if v}
                )
            )
        return replace(model, parameters=tuple(own.values()), submodels=tuple(submodels))
