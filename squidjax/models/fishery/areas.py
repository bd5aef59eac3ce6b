"""A season with areas. Each has its own stock, in the place that a pooled season has, and this module adds them up.

No animal moves from one area to another, except as the pulses and exits of each may describe it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import jax
import jax.numpy as jnp
import numpy as np

from squidjax.inference.kernel import Arrays, Kernel, Output
from squidjax.inference.model import Variable
from squidjax.inference.reparameterise import Placer
from squidjax.io.seasons.season import Season
from squidjax.messages import InputError, Notice, listing
from squidjax.models.building.builder import ModelBuilder
from squidjax.models.building.season_grid import SeasonGrid
from squidjax.models.fishery.sharing import AREA, season_variable
from squidjax.models.protocol import ALL_AREAS, Forecast, Plan, Projects

TOTAL_N0 = "N0_total"
_FEW_STEPS = 4
_SMALL_SHARE = 0.1  # of the largest area's catch
_SUMS = ("survivors", "survivors_biomass", "recruits", "N", "biomass", "N_waiting", "N_emigrated")
_MEANS_BY_STOCK = ("F", "mean_weight", "mean_weight_log_sd")
_TOTALS = (*_SUMS, *_MEANS_BY_STOCK, "escapement")


def by_area(name: str) -> str:
    return season_variable(name, AREA)


def stocks_of(season: Season) -> tuple[Season, ...]:
    """The areas that have a catch."""
    areas = [season.in_area(area) for area in sorted(set(season.record.areas))]
    return tuple(area for area in areas if area.catch.any())


def _warn_of_little_fishing(areas: Sequence[Season], builder: ModelBuilder, fished: np.ndarray) -> None:
    """CPUE shows density, so a stray name in the column of areas would add a stock as large as the others."""
    catches = np.array([area.catch.sum() for area in areas])
    is_little = (fished.any(axis=2).sum(axis=1) < _FEW_STEPS) | (catches < _SMALL_SHARE * catches.max())
    if is_little.any() and not is_little.all():
        names = listing(area.label for area, little in zip(areas, is_little, strict=True) if little)
        finding = (
            f"There was little fishing in {names}, so the stock there rests on the assumption that q is like that of "
            "the other areas. It still counts in the total, and raises escapement."
        )
        builder.warn("area_barely_fished", finding, "If that is not a stock of like extent, join it to another area.")


def review_areas(seasons: Sequence[Season], builder: ModelBuilder, fished: np.ndarray) -> None:
    """`fished` is by area, step and fleet."""
    if len(seasons) > 1:
        raise InputError(
            "Areas are fitted one season at a time. Give one season, or leave out --column area and pool the totals."
        )
    (season,) = seasons
    stocks = stocks_of(season)
    names = [stock.label for stock in stocks]
    if without_effort := [name for name, own in zip(names, fished, strict=True) if not own.any()]:
        raise InputError(
            f"{season.name}: there is catch in {listing(without_effort)}, but never with its effort. Enter that, or "
            "join the area to another."
        )
    if unfished := sorted(set(season.record.areas) - set(names)):
        finding = f"Nothing was caught in {listing(unfished)}, so no stock is estimated there or counted in the total."
        builder.notices.append(Notice("area_left_out", finding))
    _warn_of_little_fishing(stocks, builder, fished)


def declare_totals(builder: ModelBuilder) -> None:
    """A quantity's own name is for the total, and NAME_area is for each area."""
    variables = builder.variables
    for name in _TOTALS:
        if (own := variables.get(name)) is not None:
            log_sd = own.log_sd and by_area(own.log_sd)
            variables[name] = replace(own, about=f"{own.about}, in all areas", dims=own.dims[1:], listed=False)
            variables[by_area(name)] = replace(own, log_sd=log_sd, hidden=own.hidden or name == "mean_weight")
    variables[TOTAL_N0] = Variable(f"{variables['N0'].about}, in all areas", variables["N0"].unit, headline=True)


def plan_columns(season: Season, grid: SeasonGrid) -> tuple[tuple[int, ...], ...]:
    """By area and fleet of the `grid`, the column of the whole season. It is -1 if that fleet has none there."""
    record = season.record
    known = {pair: at for at, pair in enumerate(zip(record.areas, record.fleets_without_areas, strict=True))}
    return tuple(tuple(known.get((area.label, fleet), -1) for fleet in grid.fleets) for area in grid.seasons)


@dataclass(frozen=True)
class AreaKernel(Kernel):
    """The kernel of the `stocks`, with their totals. `plan_columns` explains `columns`."""

    stocks: Kernel
    columns: tuple[tuple[int, ...], ...]

    reparameterises = True

    def run(self, parameters: Arrays, data: Arrays) -> Output:
        output = self.stocks.run(parameters, data)
        own = output.quantities
        shares = own["N"] / own["N"].sum(axis=0)
        totals = {name: own[name].sum(axis=0) for name in _SUMS if name in own}
        totals |= {name: jnp.sum(shares * own[name], axis=0) for name in _MEANS_BY_STOCK if name in own}
        totals["escapement"] = totals["survivors"] / jnp.sum(own["survivors"] / own["escapement"])
        parts = {by_area(name): own[name] for name in totals}
        return output._replace(quantities=own | parts | totals | {TOTAL_N0: parameters["N0"].sum()})

    def place(self, parameters: Arrays, data: Arrays, placer: Placer) -> None:
        self.stocks.place(parameters, data, placer)

    def project(self, parameters: Arrays, data: Arrays, plan: Plan) -> Forecast:
        """For the area at `plan.season`, or for `ALL_AREAS`. Arrivals are divided among the areas as N0 is."""
        columns = np.array(self.columns)

        def in_area(area: jax.Array, own: jax.Array, share: jax.Array) -> Forecast:
            own_plan = plan._replace(
                season=area,
                effort=plan.effort[:, own] * (own >= 0),
                errors=plan.errors[:, own],
                arrivals=plan.arrivals * share,
                covariates=None if plan.covariates is None else plan.covariates[:, own],
            )
            forecast = cast(Projects, self.stocks).project(parameters, data, own_plan)
            return forecast._replace(catch=jnp.zeros(plan.effort.shape).at[:, own].add(forecast.catch))

        areas = jnp.arange(len(columns))
        forecasts = jax.vmap(in_area)(areas, jnp.asarray(columns), parameters["N0"] / parameters["N0"].sum())
        counted = ((plan.season == ALL_AREAS) | (plan.season == areas)).astype(float)
        total = jax.tree.map(lambda by_area: jnp.tensordot(counted, by_area, 1), forecasts)
        return total._replace(M=jnp.asarray(forecasts.M)[0])
