"""Lett's (1977) cod in a closed loop: its equilibrium over summer and winter F, and the path to that equilibrium."""

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import jax
import numpy as np
from jax import Array

from squidjax.dynamics.cod_loop import CodStock, CodYear, cod_equilibrium, cod_run
from squidjax.inference.kernel import Arrays, Output
from squidjax.inference.model import Model, Variable
from squidjax.inference.scales import POSITIVE, REAL
from squidjax.messages import InputError
from squidjax.models.building.typed_kernel import TypedKernel
from squidjax.models.forward.builder import ForwardBuilder
from squidjax.models.forward.quantities import as_quantities
from squidjax.models.forward.spec import ForwardSpec

_YEARS = 50
_DEFAULT_TRAWL_F = 0.26
_TRAWL_F_GRID = (0, 1.4, 8)  # from, to, and the number of values
_COLLAPSED = "under 2,000 t"

# The members of `CodStock` whose defaults are not from the paper, with their sources.
_ASSUMED = {
    "scale": "calibrated, so that biomass with no trawling is his 215,599 t",
    "condition": "our assumption: weight is this times length cubed",
    "maturity_L50": "our assumption",
    "maturity_spread": "our assumption",
    "egg_temperature": "our assumption: the optimum of his egg equation",
    "larval_temperature": "our assumption",
}
_UNITS = {
    "M": "per year",
    "weight_at_3": "kg",
    "maturity_L50": "cm",
    "maturity_spread": "cm",
    "trawl_L50": "cm",
    "trawl_spread": "cm",
    "line_onset": "cm",
    "line_peak": "cm",
    "gillnet_onset": "cm",
    "gillnet_peak": "cm",
    "egg_temperature": "°C",
    "larval_temperature": "°C",
}
_ANY_SIGN = ("growth_intercept", "growth_lnB", "growth_lnB_lnW", "cannibalism", "crowding")
_MAY_BE_ZERO = ("F_line", "F_gillnet")


class CodParameters(NamedTuple):
    """All are scalars.

    Attributes:
        F_summer, F_winter: Trawl F, as a total over each season.
        stock: The biology, and the other gears.
    """

    F_summer: Array
    F_winter: Array
    stock: CodStock


class CodData(NamedTuple):
    """The grids.

    Attributes:
        summer_grid, winter_grid: The values of trawl F that the surfaces cover.
        year_grid: The years since trawling began.
    """

    summer_grid: Array
    winter_grid: Array
    year_grid: Array


@dataclass(frozen=True)
class CodKernel(TypedKernel[CodParameters, CodData]):
    """The equilibrium, its surfaces over both seasons' F, and the path to it."""

    def read(self, parameters: Arrays, data: Arrays) -> tuple[CodParameters, CodData]:
        # Every member is looked up, so that the defaults of `CodStock` cannot hide a missing name.
        remaining = dict(parameters)
        stock = CodStock(**{name: remaining.pop(name) for name in CodStock._fields})
        return CodParameters(stock=stock, **remaining), CodData(**data)

    def compute(self, p: CodParameters, data: CodData) -> Output:
        def over_winter(F_summer: Array) -> CodYear:
            return jax.vmap(lambda F_winter: cod_equilibrium(F_summer, F_winter, p.stock))(data.winter_grid)

        surface = jax.vmap(over_winter)(data.summer_grid)
        path = cod_run(p.F_summer, p.F_winter, len(data.year_grid), p.stock)
        quantities = as_quantities(cod_equilibrium(p.F_summer, p.F_winter, p.stock)) | {
            "biomass_surface": surface.biomass,
            "catch_surface": surface.catch,
            "biomass_by_year": path.biomass,
            "catch_by_year": path.catch,
        }
        return Output(quantities, observations={})


@dataclass(frozen=True)
class CodSpec(ForwardSpec):
    """It takes single values, and no schedule."""

    taken_from_fit: ClassVar[tuple[str, ...]] = ("M",)
    fixed_step: ClassVar[str | None] = "year"

    def build(self) -> Model:
        if self.inputs.step not in (None, self.fixed_step) or self.inputs.labels:
            raise InputError(
                "Lett's model runs in years and takes no schedule. Give single values, in TOML or with --fix."
            )
        forward = ForwardBuilder(self, CodKernel(), paper="Lett (1977)", title="Cod in a closed loop", focus="biomass")
        for season in ("summer", "winter"):
            trawl_F = Variable(f"Trawl F over the {season}", "per season")
            forward.optional(f"F_{season}", trawl_F, _DEFAULT_TRAWL_F, closed=True)
            forward.grid(season, np.linspace(*_TRAWL_F_GRID), f"trawl F over the {season}")
        _declare_stock(forward)
        forward.grid("year", np.arange(1.0, _YEARS + 1), "years since trawling began")
        forward.builder.variables |= _results()
        forward.builder.warn(
            "reconstructed",
            "Lett did not describe the simulation, so this model rests on our assumptions and on one calibrated "
            "constant, scale. It is within 13% of the published tables while summer and winter F sum to 1 or less. "
            "At higher F, its biomass and catch are too high.",
        )
        return forward.model()


def _declare_stock(forward: ForwardBuilder) -> None:
    for name, default in CodStock._field_defaults.items():
        limits = REAL if name in _ANY_SIGN else POSITIVE
        variable = Variable(name.replace("_", " "), _UNITS.get(name, ""), limits=limits)
        if name in _ASSUMED:
            forward.optional(name, variable, default, source=_ASSUMED[name])
        else:
            forward.from_paper(name, variable, default, closed=name in _MAY_BE_ZERO)


def _results() -> dict[str, Variable]:
    totals = {"biomass": Variable("Biomass of ages 3 and over", "t"), "catch": Variable("Catch", "t")}
    results = {}
    for name, total in totals.items():
        results[name] = replace(total, about=f"{total.about}, at equilibrium", headline=True, absent=_COLLAPSED)
        results[f"{name}_by_year"] = replace(total, dims=("year",))
        results[f"{name}_surface"] = replace(total, dims=("summer", "winter"))
    results["recruits"] = Variable("Recruits at age 3, at equilibrium", "thousands", absent=_COLLAPSED)
    return results
