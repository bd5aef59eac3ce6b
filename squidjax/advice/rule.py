"""What a closure has to protect, and at what risk."""

import math
import re
from dataclasses import dataclass

from squidjax.io.seasons.season import Season
from squidjax.io.tables.numerals import parse_number
from squidjax.io.units import Unit, stated_unit
from squidjax.messages import InputError, number


def amount(given: str | float, option: str) -> tuple[float, Unit | None]:
    """A number above 0, with its unit if one is written: '10000t', '2e8 animals', '200 million'."""
    found = re.fullmatch(r"\s*([\d., ]*\d(?:[eE][-+]?\d+)?)\s*(\D*?)\s*", str(given))
    value = parse_number(found[1], ".") if found else None
    unit_text = found[2] if found else ""
    unit = stated_unit(unit_text)
    if value is None or not 0 < value < math.inf or (unit_text and unit is None):
        raise InputError(f"Cannot read {option} '{given}'. Give a number above 0 and its unit, as in 10000t or 2e8n.")
    return value, unit


@dataclass(frozen=True)
class Rule:
    """Spawners must reach `level`, in `unit`, with a probability of all but `risk`.

    They are measured as a share of those with no fishing ('escapement'), in the fit's own unit ('numbers'), or in
    tonnes ('biomass').
    """

    kind: str
    level: float
    unit: str
    risk: float

    def show(self, value: float) -> str:
        return f"{100 * value:.3g}%" if self.kind == "escapement" else f"{number(value)} {self.unit}"

    @property
    def measure(self) -> str:
        return {"escapement": "escapement", "numbers": "spawners", "biomass": "spawning biomass"}[self.kind]


def read_rule(season: Season, limit: str | float | None, escapement: float | None, risk: float) -> Rule:
    if not 0 < risk < 1:
        raise InputError(f"--risk is {risk}. Give a probability between 0 and 1, such as 0.05.")
    if (limit is None) == (escapement is None):
        raise InputError("Give one rule: --limit 10000t for spawners, or --escapement 0.4 for their share.")
    if limit is None:
        if escapement is None or not 0 < escapement < 1:
            raise InputError(f"--escapement is {escapement}. Give a fraction between 0 and 1, such as 0.4.")
        return Rule("escapement", float(escapement), "fraction", risk)
    (value, unit), own = amount(limit, "--limit"), season.unit
    weighed = not math.isnan(season.weight[0])
    if unit is None:
        if weighed:
            cure = f"{value:g}t for biomass" + f", or {value:g}n for animals" * (own.kind == "animals")
            raise InputError(f"--limit {limit} has no unit. Write {cure}.")
        return Rule("numbers", value, own.name, risk)
    if own.kind == "other":
        raise InputError(f"This fit is in {own.name}. Give --limit in those, as a bare number, or refit with --unit.")
    if unit.kind == "mass":
        return Rule("biomass", value * unit.size / 1e3, "t", risk)
    if own.kind == "mass":
        raise InputError("This fit has no mean weights, so it cannot count animals. Give --limit in t or kg.")
    return Rule("numbers", value * unit.size, "animals", risk)
