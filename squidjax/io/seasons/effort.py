"""Columns of fishing effort: their headings, and what those say of the unit."""

import re
from collections.abc import Mapping

import numpy as np

from squidjax.io.tables.numerals import parse_hours
from squidjax.io.tables.table import Table
from squidjax.io.units import multiplier_in, words

EFFORT_NAMES = r"(total |fishing |standardi[sz]ed )?(effort|esfuerzo|esforco|努力量)(?! (cv|se|sd|unit)\b)( .*)?"

_MEASURES = {
    "days": r"(vessel|boat|ship|fishing|sea) ?(days|nights)|days (fished|at sea)|dias de pesca",
    "hours": r"hours|hrs|horas",
    "minutes": r"minutes|mins",
    "vessels": r"vessels|boats|ships|barcos|buques",
    "hauls": r"hauls|tows|sets|lances",
    "trips": r"trips|viajes",
    "traps": r"traps|pots",
    "hooks": r"hooks|jigs",
}
_SHORT_NAMES = {"days": "days|nights", "hours": "h|hr", "minutes": "min"}

_COUNT_OR_KIND = r"(n|no|num|number|total|fishing|trawl\w*|tow\w*|soak|line|jig\w*|boat|vessel)( of)? ?"
_MEASURE = rf"({_COUNT_OR_KIND})?({'|'.join(_MEASURES.values())})"
_OF_FISHING = r"( (of |de )?(fish\w+|trawl\w+|tow\w+|jigg\w+|soak\w*|hauled|lifted|set|pesca|total|h|n|x? ?\d+s?))*"


def roles_with_measures(table: Table, *, several: bool = False) -> Mapping[str, str]:
    """The table's roles. Where no heading says effort or CPUE, one such as 'hours' or 'NShips' stands for the effort.

    If more than one heading could, none does, unless there may be `several`, for fleets side by side.
    """
    if any(re.search(r"\b(effort|cpue)\b", words(header)) for header in table.header):
        return table.roles
    if table.candidates("effort") or table.candidates("cpue") or table.is_named("effort"):
        return table.roles
    ending = r"( .*)?" if several else _OF_FISHING
    roles = {**table.roles, "effort": _MEASURE + ending}
    columns = table.with_roles(roles).candidates("effort")
    first_cells = (cell for column in columns for cell in table.text(column)[:20])
    if not all(map(_may_be_number, first_cells)) or (len(columns) > 1 and not several):
        return table.roles
    return roles


def _may_be_number(cell: str) -> bool:
    """A short word may be a mark for a missing value."""
    return bool(re.search(r"^[^a-z]*$|\d", cell, re.I)) or len(cell) < 5


def effort_unit(heading: str) -> tuple[str, float] | None:
    """The measure and multiplier that a heading names, such as hours in thousands."""
    text = words(heading)
    for measure, pattern in _MEASURES.items():
        if re.search(rf"\bn?({pattern}|{_SHORT_NAMES.get(measure, pattern)})\b", text):
            return measure, multiplier_in(heading) or 1.0
    return None


def units_differ(heading: str, other: str) -> bool:
    """Whether two headings of effort each name a unit, and not the same one."""
    return len({effort_unit(heading), effort_unit(other)} - {None}) > 1


def read_effort_column(table: Table, at: int, *, required: str = "") -> np.ndarray:
    """A time such as 26:30 is in hours, so it is refused under a heading that names another unit."""
    if effort_unit(table.header[at]) not in (None, ("hours", 1.0)):
        clocks = {cell for cell in set(table.text(at)) if parse_hours(cell) is not None}
        table.refuse(
            np.array([cell in clocks for cell in table.text(at)]),
            f"effort is written as a time, but '{table.header[at]}' is not in hours. Head it 'effort (hours)', or "
            "enter plain numbers.",
        )
    if re.search(r"\bh+ ?mm\b", words(table.header[at])):
        table.refuse(
            np.array([bool(re.fullmatch(r"\d+[.,]\d+", cell)) for cell in table.text(at)]),
            f"'{table.header[at]}' may mean minutes after the point. Write 10:30, or head decimal hours 'effort (h)'.",
        )
    return table.numbers(at, required=required)
