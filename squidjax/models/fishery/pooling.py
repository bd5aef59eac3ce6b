"""Declares parameters over one season or several, and pools rates between seasons."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from squidjax.inference.attempts import has_many_submodels
from squidjax.inference.kernel import Kernel
from squidjax.inference.model import Model, Parameter, Submodel, Variable
from squidjax.inference.priors import Prior
from squidjax.inference.results.result import Result
from squidjax.inference.scales import POSITIVE
from squidjax.messages import Notice, count, listing
from squidjax.models.building.builder import ModelBuilder
from squidjax.models.fishery.share_prior import weight_of_season, with_share_prior
from squidjax.models.fishery.sharing import AREA, SEASON, Declarations, Sharing, season_variable, spread_variable

TYPICAL_SPREAD = 0.3  # the prior median of the SD of a log rate between seasons
_SPREAD_PRIORS = {
    SEASON: (TYPICAL_SPREAD, "13% to 68% between seasons"),
    # The same density of animals gives a smaller area a larger q, so areas differ more than seasons do.
    AREA: (0.7, "0.3 to 1.6 between areas"),
}
_ONE_SD_EACH_WAY = np.array([0.16, 0.5, 0.84])  # as probabilities of a normal distribution
# By kind of event, the option that leaves it out.
_WITHOUT = {"pulse": "--pulses 0", "exit": "--exits 0", "onset": "--onset none"}


class Within(NamedTuple):
    """What a parameter runs over within a season.

    Attributes:
        labels: One for each element.
        dim: The name of that dimension. None if there is a single element, whose label is then not shown.
    """

    labels: Sequence[str | None]
    dim: str | None


SINGLE = Within((None,), None)


def by_fleet(fleets: Sequence[str]) -> Within:
    return Within(fleets, "fleet" if len(fleets) > 1 else None)


def numbered(event: str, slots: int) -> Within:
    """One element for each of the events that a season may have, counted from 1."""
    return Within([str(number) for number in range(1, slots + 1)], f"{event}_number")


class Element(NamedTuple):
    """Identifies one number of a parameter. `season` is None if it belongs to all seasons, or to the only one."""

    parameter: str
    season: str | None
    label: str | None


def _joined(*labels: str | None) -> str | None:
    return ",".join(label for label in labels if label) or None


class SeasonalParameters:
    """Declares parameters to a builder, and records how the seasons share each of them.

    Attributes:
        group: Whether the seasons are in fact the areas of one season.
        seasons: The label of each season; or just None, if there is only one.
        dims: The dimensions of a quantity that has one value for each season.
        names: What each element is called in the model, such as 'q_season[2020,A]'.
    """

    def __init__(
        self, builder: ModelBuilder, seasons: Sequence[str], fixed: Collection[str], group: str = SEASON
    ) -> None:
        """`fixed` are the names that the user has fixed."""
        self.builder = builder
        self._fixed = fixed
        self.group = group
        self._several = len(seasons) > 1 or group == AREA
        self._sharing: dict[str, Sharing] = {}
        self.seasons: list[str | None] = [*seasons] if self._several else [None]
        self.dims = (group,) if self._several else ()
        self.names: dict[Element, str] = {}
        if self._several:
            builder.axis(group, np.array(seasons))

    @property
    def declarations(self) -> Declarations:
        return Declarations(len(self.seasons), tuple(self._sharing.items()), self.group)

    def _declare(
        self,
        name: str,
        variable: Variable,
        rows: Sequence[Sequence[Parameter]],
        seasons: Sequence[str | None],
        within: Within,
    ) -> None:
        elements = []
        for season, row in zip(seasons, rows, strict=True):
            for label, parameter in zip(within.labels, row, strict=True):
                element = replace(parameter, label=_joined(season, label if within.dim else None))
                elements.append(element)
                self.names[Element(name, season, label)] = element.name
        # The elements form one flat vector, so the seasons and the labels share one dimension.
        season_dim = None if seasons[0] is None else self.group
        dim = "_".join(part for part in (season_dim, within.dim) if part)
        if dim:
            self.builder.axis(dim, np.array([element.label for element in elements]))
        self.builder.parameter(replace(variable, dims=(dim,) if dim else ()), *elements)

    def common(self, variable: Variable, row: Sequence[Parameter], within: Within = SINGLE) -> None:
        """Declare a parameter that is the same in every season. `row` has an element for each label of `within`."""
        name = row[0].variable
        self._declare(name, variable, [row], [None], within)
        self._sharing[name] = Sharing.COMMON

    def separate(self, variable: Variable, rows: Sequence[Sequence[Parameter]], within: Within = SINGLE) -> None:
        """Declare a parameter that is independent in each season. `rows` has a row for each season."""
        name = rows[0][0].variable
        self._declare(name, variable, rows, self.seasons, within)
        self._sharing[name] = Sharing.SEPARATE

    def pooled(self, variable: Variable, row: Sequence[Parameter], within: Within = SINGLE) -> None:
        """Declare a parameter whose seasons are lognormal about a median, unless the user fixes it for all."""
        name = row[0].variable
        if variable.limits != POSITIVE:
            raise ValueError(f"Only a positive rate can be pooled. Declare {name} as common or as separate.")
        if not self._several or name in self._fixed:
            self.common(variable, row, within)
            return
        medians = [replace(median, placed=False) for median in row]
        self.common(replace(variable, about=f"{variable.about}: the median over {self.group}s"), medians, within)
        typical, words = _SPREAD_PRIORS[self.group]
        spread = Parameter(spread_variable(name), Prior("lognormal", typical, 0.5), f"default: our assumption, {words}")
        self.common(Variable(f"Spread of {name} between {self.group}s", "SD of log"), [spread])
        own_name = season_variable(name, self.group)
        season_row = []
        for label, median in zip(within.labels, row, strict=True):
            parents = (self.names[Element(name, None, label)], spread.name)
            season_row.append(replace(median, variable=own_name, source="pooled", parents=parents))
        self._declare(name, replace(variable, headline=False), [season_row] * len(self.seasons), self.seasons, within)
        self._sharing[name] = Sharing.POOLED

    def name_in_season(self, variable: str, season: str | None, label: str | None = None) -> str | None:
        """What one season's element of a parameter or a quantity is called. None if several seasons share it."""
        element = Element(variable, season, label)
        if element in self.names:
            return self.names[element]
        if element._replace(season=None) in self.names:
            return None
        subscript = _joined(season, label)
        return f"{variable}[{subscript}]" if subscript else variable


class SingleSeason(NamedTuple):
    """One season of a pooled model, declared by itself so that its dates can be searched."""

    parameters: SeasonalParameters
    kernel: Kernel


def _with_marginal_priors(model: Model) -> dict[str, Parameter]:
    """The parameters by name. Each season's value of a pooled one gets a lognormal prior that needs no parents."""
    parameters = {p.name: p for p in model.parameters}
    for p in model.parameters:
        if p.parents:
            median, spread = (parameters[name] for name in p.parents)
            low, middle, high = model.quantile(median, _ONE_SD_EACH_WAY)
            sdlog = math.hypot(math.log(high / low) / 2, float(model.quantile(spread, 0.5)))
            parameters[p.name] = replace(p, prior=Prior("lognormal", float(middle), sdlog))
    return parameters


def _submodel(
    single: SingleSeason, season: str | None, pooled: SeasonalParameters, parameters: dict[str, Parameter]
) -> Submodel:
    """One season's model, under the priors and fixed values that the pooled model has in `parameters`."""
    of_this_season = {}
    of_all_seasons = {}
    for element, name in single.parameters.names.items():
        in_season = element._replace(season=season)
        if in_season in pooled.names:
            of_this_season[name] = pooled.names[in_season]
        elif element in pooled.names:
            of_all_seasons[name] = pooled.names[element]
    pooled_names = of_this_season | of_all_seasons

    builder = single.parameters.builder
    for position, p in enumerate(builder.parameters):
        counterpart = parameters.get(pooled_names.get(p.name, p.name))
        if counterpart is not None:
            builder.parameters[position] = replace(
                p, prior=counterpart.prior, kernel_prior=counterpart.kernel_prior, fixed=counterpart.fixed
            )
    return Submodel(with_share_prior(builder.model("", single.kernel, {}, {}, focus="N0")), of_this_season)


def _too_many_to_mix(group: str, result: Result) -> list[Notice]:
    model = result.model
    if result.converged or not (result.sampled and has_many_submodels(model)):
        return []
    finding = (
        f"With {count(len(model.submodels), group)}, each run of the sampler takes long, so it tries again only once."
    )
    cures = []
    searched = dict.fromkeys(events.name for events in model.events if events.n_sets > 1)
    if options := [_WITHOUT[name] for name in searched if name in _WITHOUT]:
        cures.append(f"The search for dates is the hardest part: give the dates, or use {listing(options)}.")
    if group == SEASON:
        cures.append("Pool fewer seasons, or use squidjax generations, which is made for a record of many years.")
    else:
        cures.append("Join some of the areas.")
    return [Notice("many_pooled", finding, " ".join(cures))]


def with_submodels(model: Model, pooled: SeasonalParameters, singles: Sequence[SingleSeason]) -> Model:
    """The pooled model, with each season also as a model by itself under the user's priors."""
    parameters = _with_marginal_priors(model)
    submodels = []
    for index, (single, season) in enumerate(zip(singles, pooled.seasons, strict=True)):
        submodel = _submodel(single, season, pooled, parameters)
        submodels.append(submodel._replace(data_if_pooled=weight_of_season(model, index)))
    model = model.with_review(checks=(*model.review.checks, partial(_too_many_to_mix, pooled.group)))
    return replace(model, parameters=tuple(parameters.values()), submodels=tuple(submodels))
