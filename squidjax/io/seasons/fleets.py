"""Fleets that stand side by side, each with its own columns of catch and effort."""

import itertools
import re
from typing import NamedTuple

import numpy as np

from squidjax.io.seasons.effort import roles_with_measures
from squidjax.io.tables.table import Table
from squidjax.io.tables.years import MODERN_YEAR
from squidjax.io.units import parse_unit, words
from squidjax.messages import InputError, listing

ROLES = ("catch", "effort", "cpue", "weight")
_SUMS = {"total", "all", "sum", "combined", "cumulative", "cum", "running", "acumulada", "合計", "累計"}


class FleetColumns(NamedTuple):
    """The columns of one fleet.

    Attributes:
        fleet: The fleet's name. It is empty in a table with one catch column.
        columns: The column for each role.
    """

    fleet: str
    columns: dict[str, int]


def _named_fleets(table: Table) -> list[FleetColumns]:
    """The fleets that the user named with --column 'catch[FLEET]=HEADER' and the like."""
    fleets: dict[str, dict[str, int]] = {}
    for column, role, fleet in table.named_by_label():
        fleets.setdefault(fleet, {})[role] = column
    for fleet, columns in fleets.items():
        if "catch" not in columns or columns.keys() - set(ROLES):
            raise InputError(
                f"Fleet {fleet} needs --column 'catch[{fleet}]=HEADER', and may have {listing(ROLES[1:], 'or')}."
            )
    return [FleetColumns(fleet, columns) for fleet, columns in fleets.items()]


def _role_after_name(table: Table, heading: list[str]) -> str | None:
    """The role in a heading's words. A fleet's name of up to three words may come first, as in 'trawl catch kg'."""
    roles = (table.role_of(" ".join(heading[skip:])) for skip in range(min(4, len(heading))))
    return next(filter(None, roles), None)


def _is_derived(table: Table, fleets: list[FleetColumns]) -> bool:
    """Whether some columns only repeat others: as a sum, a running total or another unit, or for another species."""
    catches = [np.nan_to_num(table.numbers(fleet.columns["catch"])) for fleet in fleets]
    if len(fleets) > 2 and any(catch.any() and np.allclose(2 * catch, sum(catches), rtol=0.01) for catch in catches):
        return True
    for catch, other in itertools.permutations(catches, 2):
        for derived in (catch.cumsum(), catch * 1000):
            if len(catch) > 1 and derived.any() and np.allclose(derived, other, rtol=0.01):
                return True
    efforts = [tuple(table.text(fleet.columns["effort"])) for fleet in fleets]
    effort_varies = len(set(efforts[0])) > 1
    return effort_varies and len(set(efforts)) < len(efforts)


def _name_words(distinct: list[str]) -> list[str]:
    """The words of a fleet's name, among those that set its heading apart. A lone letter may be a name or a unit."""
    not_units = [word for word in distinct if parse_unit(word).kind == "other"]
    return not_units or [word for word in distinct if len(word) == 1]


def _as_spelt(name: list[str], heading: str) -> str:
    """The words of a name, as the heading spells them."""
    match = re.search(r"(?<![^\W_])" + r"[\W_]*".join(map(re.escape, name)), heading, re.I)
    return match[0] if match else " ".join(name)


def _paired_fleets(table: Table) -> list[FleetColumns]:
    """Each catch column with the one effort column that shares the words which set it apart.

    CPUE is not enough to make a pair, since two species have one each.
    """
    headings = [words(header).split() for header in table.header]
    roles = [_role_after_name(table, heading) for heading in headings]

    def columns_with(role: str, name: list[str]) -> list[int]:
        return [
            column for column, heading in enumerate(headings) if roles[column] == role and set(name) <= set(heading)
        ]

    catches = [column for column in columns_with("catch", []) if _SUMS.isdisjoint(headings[column])]
    if len(catches) < 2:
        return []
    common = set.intersection(*(set(headings[column]) for column in catches))
    fleets = []
    for catch in catches:
        name = _name_words([word for word in headings[catch] if word not in common])
        efforts = columns_with("effort", name)
        weights = columns_with("weight", name)
        if not name or re.fullmatch(MODERN_YEAR, name[0]) or len(efforts) != 1 or len(weights) > 1:
            return []
        columns = {"catch": catch, "effort": efforts[0]}
        if weights:
            columns["weight"] = weights[0]
        fleets.append(FleetColumns(_as_spelt(name, table.header[catch]), columns))
    taken = [column for fleet in fleets for column in fleet.columns.values()]
    if len(set(taken)) < len(taken) or _is_derived(table, fleets):
        return []
    return fleets


def _single_fleet(table: Table) -> FleetColumns:
    """The columns of a table with one catch column. Effort is preferred to CPUE, unless the user named the CPUE."""
    try:
        catch = table.need("catch")
    except InputError as error:
        if len(table.candidates("catch")) < 2 or len(table.candidates("effort")) < 2:
            raise
        raise InputError(
            f"{error} For fleets side by side, name each one's as 'catch[A]=HEADER' and 'effort[A]=HEADER'."
        ) from None
    effort = None if table.is_named("cpue") else table.find("effort")
    cpue = table.find("cpue") if effort is None else None
    columns = {"catch": catch, "effort": effort, "cpue": cpue, "weight": table.find("weight")}
    return FleetColumns("", {role: column for role, column in columns.items() if column is not None})


def _use_side_by_side(table: Table, fleets: list[FleetColumns]) -> None:
    """Give the fleets any shared column of weights, drop their CPUE if they have effort, and record their columns."""
    if table.find("fleet") is not None:
        raise InputError(
            f"{table.name} has fleets both side by side and in a column. Keep one, or use --column catch=HEADER."
        )
    has_weights = any("weight" in fleet.columns for fleet in fleets)
    shared_weight = None if has_weights else table.find("weight")
    by_effort = any("effort" in fleet.columns for fleet in fleets)
    for name, columns in fleets:
        if shared_weight is not None:
            columns["weight"] = shared_weight
        if by_effort and "cpue" in columns:
            if "effort" not in columns:
                raise InputError(f"{table.name}: fleet {name} has CPUE where others have effort. Give all the same.")
            del columns["cpue"]
        for role, column in columns.items():
            table.use(column, role, name_in_heading=name)


def find_fleet_columns(table: Table) -> list[FleetColumns]:
    """The columns of each fleet that stands side by side, or else one unnamed set of columns."""
    wide = table.with_roles(roles_with_measures(table, several=True))
    fleets = _named_fleets(wide)
    if not fleets and not table.is_named("catch"):
        fleets = _paired_fleets(wide)
    if not fleets:
        table.roles = roles_with_measures(table)
        return [_single_fleet(table)]
    table.roles = wide.roles
    _use_side_by_side(table, fleets)
    return fleets
