"""Lett's (1977) equations as regressions: the columns, the errors and the published standard errors of each."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from jax import Array

from squidjax.dynamics import cod

# The columns that may hold zero or a negative number.
ANY_SIGN = ("year", "epizootic", "selection", "mortality", "mackerel", "cod", "temperature")


@dataclass(frozen=True)
class Equation:
    """One regression.

    Attributes:
        function: It takes the `inputs` in order, and then the coefficients by name.
        inputs, response: The roles of the columns.
        lognormal: Whether the errors are lognormal, rather than normal.
        standard_errors: By coefficient, those that Lett printed.
        positive: The coefficients that must be above 0.
        epizootic_terms: The coefficients that act only in rows with the epizootic disease.
    """

    title: str
    function: Callable[..., Array]
    inputs: tuple[str, ...]
    response: str
    lognormal: bool
    standard_errors: Mapping[str, float] = field(default_factory=dict)
    positive: tuple[str, ...] = ()
    epizootic_terms: tuple[str, ...] = ()

    @property
    def coefficients(self) -> dict[str, float | None]:
        """By name, the published value, or None where Lett printed none."""
        arguments = list(inspect.signature(self.function).parameters.values())
        return {
            argument.name: None if argument.default is argument.empty else argument.default
            for argument in arguments[len(self.inputs) :]
        }


EQUATIONS = {
    "creep": Equation(
        "Efficiency creep",
        cod.efficiency_creep,
        inputs=("year", "effort"),
        response="F",
        lognormal=True,
        positive=("q",),
    ),
    "trawl": Equation(
        "Trawl selection",
        cod.trawl_selection,
        inputs=("length",),
        response="selection",
        lognormal=False,
        positive=("L50", "spread"),
    ),
    "dome": Equation(
        "Dome-shaped selection",
        cod.dome_selection,
        inputs=("length",),
        response="selection",
        lognormal=False,
        positive=("onset", "peak"),
    ),
    "growth": Equation(
        "Density-dependent growth",
        cod.growth_rate,
        inputs=("biomass", "weight", "epizootic"),
        response="growth",
        lognormal=True,
        standard_errors={"lnB": 0.0922, "lnB_lnW": 0.005, "lnW_D": 0.0803},
        epizootic_terms=("lnW_D",),
    ),
    "first-year": Equation(
        "First-year length",
        cod.first_year_length,
        inputs=("recruits", "temperature", "epizootic"),
        response="l1",
        lognormal=True,
        standard_errors={"lnN3": 0.0459, "lnN3_D": 0.0931, "D": 1.0486, "lnN3_lnTp": 0.0132},
        epizootic_terms=("lnN3_D", "D"),
    ),
    "maturity": Equation("Length at maturity", cod.length_at_maturity, inputs=("l1",), response="L50", lognormal=False),
    "eggs": Equation(
        "Egg production",
        cod.egg_production,
        inputs=("mature", "gain", "temperature"),
        response="eggs",
        lognormal=True,
        standard_errors={"ln_dW": 0.364, "Tp": 1.1114, "Tp2": 0.1071},
    ),
    "larvae": Equation(
        "Larval mortality",
        cod.larval_mortality,
        inputs=("larvae", "temperature"),
        response="mortality",
        lognormal=False,
        standard_errors={"lnN": 2.47e-3, "lnN_Tp": 1e-5},
    ),
    "recruits": Equation(
        "Recruitment",
        cod.recruitment,
        inputs=("larvae", "mackerel", "cod"),
        response="recruits",
        lognormal=True,
        standard_errors={"mackerel_biomass": 1.11e-7, "cod_biomass": 1.67e-6, "crowding": 6.3e-4},
        positive=("scale",),
    ),
}
