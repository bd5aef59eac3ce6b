"""What a closure has to protect, and at what risk."""

import math
import re
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from squidjax.io.seasons.season import Season
from squidjax.io.tables.numerals import parse_number
from squidjax.io.units import Unit, stated_unit
from squidjax.messages import InputError, Notice, number

KG_PER_TONNE = 1e3
_AMOUNT = re.compile(r"\s*(?P<number>[\d., ]*\d(?:[eE][-+]?\d+)?)\s*(?P<unit>\D*?)\s*")
_MEASURES = {"escapement": "escapement", "numbers": "spawner abundance", "biomass": "spawning biomass"}


@dataclass(frozen=True)
class Rule:
    """The rule that P(spawners < `level`) must not exceed `risk`.

    Attributes:
        kind: How spawners are measured. 'escapement' is their share of those that no fishing would leave, 'numbers'
            counts them in the unit of the fit, and 'biomass' weighs them in tonnes.
        level: The least that must be left, in `unit`.
        unit: The unit of `level`, for display.
        risk: The highest acceptable probability of leaving less.
        target: If the level is the escapement at MSY of a fit of generations, its median and 90% interval.
        levels: Then, equally likely values of the level. `level` is their median.
        warnings: Then, the warnings of that fit that bear on the level.
    """

    kind: Literal["escapement", "numbers", "biomass"]
    level: float
    unit: str
    risk: float
    target: dict[str, float] | None = None
    levels: tuple[float, ...] = field(default=(), metadata={"internal": True})
    warnings: tuple[Notice, ...] = field(default=(), metadata={"internal": True})

    def by_draw(self, draws: int) -> np.ndarray:
        """The level for each draw of a fit. An uncertain level is independent of the fit."""
        return np.random.default_rng(0).permutation(np.resize(self.levels or [self.level], draws))

    @property
    def named_level(self) -> str:
        """The level, as it is written within a sentence."""
        if self.target is None:
            return self.show(self.level)
        value, lower, upper = (f"{self.target[key]:.0%}" for key in ("value", "lower", "upper"))
        return f"that at MSY, which is about {value} ({lower} to {upper}),"

    @property
    def measure(self) -> str:
        """What the rule measures, in words."""
        return _MEASURES[self.kind]

    @property
    def column(self) -> str:
        """The column of the table of closing dates that holds what the rule measures."""
        return "escapement" if self.kind == "escapement" else "spawners"

    def show(self, value: float) -> str:
        """A value of what the rule measures, as text with its unit."""
        if self.kind == "escapement":
            return f"{100 * value:.3g}%"
        return f"{number(value)} {self.unit}"


def amount(given: str | float, option: str) -> tuple[float, Unit | None]:
    """Read a number above 0, and its unit if one is written: '10000t', '2e8 animals' or '200 million'."""
    if match := _AMOUNT.fullmatch(str(given)):
        value = parse_number(match["number"], ".")
        unit = stated_unit(match["unit"])
        unit_is_understood = unit is not None or not match["unit"]
        if value is not None and 0 < value < math.inf and unit_is_understood:
            return value, unit
    raise InputError(f"Cannot read {option} '{given}'. Give a number above 0 and its unit, as in 10000t or 2e8n.")


class Quantity(NamedTuple):
    """An amount of the stock: 'numbers' in the unit of the fit, or 'biomass' in tonnes. `unit` is for display."""

    kind: Literal["numbers", "biomass"]
    value: float
    unit: str


def read_quantity(season: Season, given: str | float, option: str) -> Quantity:
    value, unit = amount(given, option)
    stock_unit = season.unit
    if unit is None:
        if math.isnan(season.weight[0]):
            return Quantity("numbers", value, stock_unit.name)
        cure = f"{value:g}t for biomass"
        if stock_unit.kind == "animals":
            cure += f", or {value:g}n for animals"
        if option == "--limit" and value < 1:
            cure += f". For a share of the spawners, give --escapement {value:g} instead"
        raise InputError(f"{option} {given} has no unit. Write {cure}.")
    if stock_unit.kind == "other":
        raise InputError(
            f"This fit is in {stock_unit.name}. Give {option} in that unit, as a number alone, or fit again with "
            "--unit."
        )
    if unit.kind == "mass":
        return Quantity("biomass", value * unit.size / KG_PER_TONNE, "t")
    if stock_unit.kind == "mass":
        raise InputError(f"This fit has no mean weights, so it cannot count animals. Give {option} in t or kg.")
    return Quantity("numbers", value * unit.size, "animals")


def check_risk(risk: float) -> None:
    if not 0 < risk < 1:
        raise InputError(f"--risk is {risk}. Give a probability between 0 and 1, such as 0.05.")


def read_rule(
    season: Season, limit: str | float | None, escapement: float | None, risk: float, target: tuple[float, ...] = ()
) -> Rule:
    """The rule that the user's options state. Exactly one of `limit`, `escapement` and `target` must be given."""
    check_risk(risk)
    if (limit is not None) + (escapement is not None) + bool(target) != 1:
        raise InputError(
            "Give one rule: the least spawning stock, as in --limit 10000t; the least escapement, as in "
            "--escapement 0.4; or a fit of generations, in --target."
        )
    if limit is not None:
        return Rule(*read_quantity(season, limit, "--limit"), risk)
    if escapement is None:
        value, lower, upper = np.quantile(target, [0.5, 0.05, 0.95]).tolist()
        return Rule("escapement", value, "fraction", risk, {"value": value, "lower": lower, "upper": upper}, target)
    if not 0 < escapement < 1:
        raise InputError(f"--escapement is {escapement}. Give a fraction between 0 and 1, such as 0.4.")
    return Rule("escapement", float(escapement), "fraction", risk)
