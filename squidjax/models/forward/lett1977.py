"""Lett's (1977) cod in a closed loop: its equilibrium over summer and winter F, and the path to it."""

from dataclasses import dataclass, replace
from typing import ClassVar

import jax
import numpy as np

from squidjax.dynamics import CodStock, cod_equilibrium, cod_run
from squidjax.inference.kernel import Arrays, Observed
from squidjax.inference.model import Model, Variable
from squidjax.inference.scales import POSITIVE, REAL
from squidjax.messages import InputError
from squidjax.models.building.typed_kernel import UntypedKernel
from squidjax.models.forward.spec import Forward, ForwardSpec

_YEARS = 50
_ASSUMED = {
    "scale": "calibrated, so that biomass with no trawling is his 215,599 t",
    "condition": "our assumption: weight is this times length cubed",
    "maturity_L50": "our assumption",
    "maturity_spread": "our assumption",
    "egg_temperature": "our assumption: the optimum of his egg equation",
    "larval_temperature": "our assumption",
}
_UNITS = {"L50": "cm", "spread": "cm", "onset": "cm", "peak": "cm", "temperature": "°C", "at_3": "kg", "M": "per year"}


@dataclass(frozen=True)
class CodKernel(UntypedKernel):
    def __call__(self, p: Arrays, data: Arrays) -> tuple[Arrays, dict[str, Observed]]:
        stock, F = CodStock(*(p[name] for name in CodStock._fields)), (p["F_summer"], p["F_winter"])
        grid = jax.vmap(lambda s: jax.vmap(lambda w: cod_equilibrium(s, w, stock))(data["winter_grid"]))(
            data["summer_grid"]
        )
        path = cod_run(*F, _YEARS, stock)
        return cod_equilibrium(*F, stock)._asdict() | {
            "biomass_surface": grid.biomass,
            "catch_surface": grid.catch,
            "biomass_by_year": path.biomass,
            "catch_by_year": path.catch,
        }, {}


@dataclass(frozen=True)
class CodSpec(ForwardSpec):
    borrows: ClassVar[tuple[str, ...]] = ("M",)

    def build(self) -> Model:
        if self.inputs.step not in (None, "year") or self.inputs.labels:
            raise InputError(
                "Lett's loop runs in years and takes no schedule. Give single values, in TOML or by --fix."
            )
        forward = Forward(self, "Lett (1977)")
        builder = forward.builder
        for season in ("summer", "winter"):
            forward.value(
                f"F_{season}", Variable(f"Trawl F over the {season}", "per season"), 0.26, closed=True, neutral=True
            )
            forward.grid(season, np.linspace(0, 1.4, 8), f"trawl F over the {season}")
        for name, default in CodStock._field_defaults.items():
            unit = next((unit for end, unit in _UNITS.items() if name.endswith(end)), "")
            limits = REAL if default < 0 or name.startswith("growth") else POSITIVE
            forward.value(
                name, Variable(name.replace("_", " "), unit, limits=limits), default, closed=name.startswith("F_")
            )
            builder.parameters[-1] = replace(builder.parameters[-1], source=_ASSUMED.get(name, forward.paper))
        forward.grid("year", np.arange(1.0, _YEARS + 1), "years since trawling began")
        totals = {"biomass": Variable("Biomass of ages 3 and over", "t"), "catch": Variable("Catch", "t")}
        for name, variable in totals.items():
            builder.variables[name] = replace(
                variable, about=f"{variable.about}, at equilibrium", headline=True, absent="under 2,000 t"
            )
            builder.variables[f"{name}_by_year"] = replace(variable, dims=("year",))
            builder.variables[f"{name}_surface"] = replace(variable, dims=("summer", "winter"))
        builder.variables["recruits"] = Variable(
            "Recruits at age 3, at equilibrium", "thousands", absent="under 2,000 t"
        )
        message = (
            "Lett did not describe his simulation, so this loop rests on our assumptions and one calibrated constant, "
            "scale. It is within 13% of his tables while summer and winter F sum to 1 or less, and too high beyond."
        )
        builder.warn("reconstructed", message)
        return forward.model("Cod in a closed loop", CodKernel(), "biomass")
