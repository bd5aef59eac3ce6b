"""Fleets that stand side by side, each with its own columns of catch and effort."""

import itertools
import re
from typing import NamedTuple

import numpy as np

from squidjax.io.seasons.effort import allow_measures
from squidjax.io.tables.table import Table
from squidjax.io.units import parse_unit, words
from squidjax.messages import InputError, listing

ROLES = ("catch", "effort", "cpue", "weight")
_SUMS = {"total", "all", "sum", "combined", "cumulative", "cum", "running", "acumulada", "合計", "累計"}


class Lane(NamedTuple):
    """The columns of one fleet, by role. In a table with one catch column, the fleet has no name."""

    fleet: str
    columns: dict[str, int]


def _named_lanes(table: Table) -> list[Lane]:
    """From --column 'catch[FLEET]=HEADER' and the like."""
    lanes: dict[str, dict[str, int]] = {}
    for at, header in enumerate(table.header):
        if found := re.fullmatch(r"(\w+)\[(.+)\]", table.role_of(header) or ""):
            lanes.setdefault(found[2], {})[found[1]] = at
    for fleet, columns in lanes.items():
        if "catch" not in columns or columns.keys() - set(ROLES):
            raise InputError(
                f"Fleet {fleet} needs --column 'catch[{fleet}]=HEADER', and may have {listing(ROLES[1:], 'or')}."
            )
    return [Lane(fleet, columns) for fleet, columns in lanes.items()]


def _role_and_words(table: Table, header: str) -> tuple[str | None, list[str]]:
    """A fleet's name may come first, as in 'trawl catch kg'."""
    own = words(header).split()
    roles = (table.role_of(" ".join(own[skip:])) for skip in range(min(4, len(own))))
    return next(filter(None, roles), None), own


def _is_derived(table: Table, lanes: list[Lane]) -> bool:
    """Whether some columns only repeat others: as a sum, a running total or another unit, or for another species."""
    catches = [np.nan_to_num(table.numbers(lane.columns["catch"])) for lane in lanes]
    if len(lanes) > 2 and any(own.any() and np.allclose(2 * own, sum(catches), rtol=0.01) for own in catches):
        return True
    for one, other in itertools.permutations(catches, 2):
        for twin in (one.cumsum(), one * 1000):
            if len(one) > 1 and twin.any() and np.allclose(twin, other, rtol=0.01):
                return True
    efforts = [tuple(table.text(lane.columns["effort"])) for lane in lanes]
    return len(set(efforts[0])) > 1 and len(set(efforts)) < len(efforts)


def _paired_lanes(table: Table) -> list[Lane]:
    """Each catch column with the one effort column that shares the words which set it apart.

    CPUE will not do, since two species have one each.
    """
    headers = [_role_and_words(table, header) for header in table.header]
    catches = {at: own for at, (role, own) in enumerate(headers) if role == "catch" and not _SUMS & set(own)}
    if len(catches) < 2:
        return []
    lanes, common = [], set.intersection(*map(set, catches.values()))
    for at, own in catches.items():
        apart = [word for word in own if word not in common]
        label = [word for word in apart if parse_unit(word).kind == "other"] or [w for w in apart if len(w) == 1]
        mine = {
            role: [n for n, found in enumerate(headers) if found[0] == role and set(label) <= set(found[1])]
            for role in ("effort", "weight")
        }
        if not label or len(mine["effort"]) != 1 or len(mine["weight"]) > 1 or re.match(r"(19|20)\d\d$", label[0]):
            return []
        spelt = re.search(r"(?<![^\W_])" + r"[\W_]*".join(map(re.escape, label)), table.header[at], re.I)
        columns = {"catch": at} | {role: found[0] for role, found in mine.items() if found}
        lanes.append(Lane(spelt[0] if spelt else " ".join(label), columns))
    taken = [at for lane in lanes for at in lane.columns.values()]
    return lanes if len(set(taken)) == len(taken) and not _is_derived(table, lanes) else []


def find_lanes(table: Table) -> list[Lane]:
    roles = table.roles
    allow_measures(table, several=True)
    lanes = _named_lanes(table) or ([] if table.is_named("catch") else _paired_lanes(table))
    if not lanes:
        table.roles = roles
        allow_measures(table)
        if len(table.candidates("catch")) > 1 and len(table.candidates("effort")) > 1:
            try:
                table.need("catch")
            except InputError as error:
                raise InputError(
                    f"{error} For fleets side by side, name each one's as 'catch[A]=HEADER' and 'effort[A]=HEADER'."
                ) from None
        columns = {"catch": table.need("catch"), "effort": None if table.is_named("cpue") else table.find("effort")}
        columns |= {"cpue": table.find("cpue") if columns["effort"] is None else None, "weight": table.find("weight")}
        return [Lane("", {role: at for role, at in columns.items() if at is not None})]
    if table.find("fleet") is not None:
        raise InputError(
            f"{table.name} has fleets both side by side and in a column. Keep one, or use --column catch=HEADER."
        )
    if not any("weight" in lane.columns for lane in lanes) and (shared := table.find("weight")) is not None:
        lanes = [Lane(lane.fleet, lane.columns | {"weight": shared}) for lane in lanes]
    by_effort = any("effort" in lane.columns for lane in lanes)
    for lane in lanes:
        if by_effort and lane.columns.pop("cpue", None) is not None and "effort" not in lane.columns:
            raise InputError(f"{table.name}: fleet {lane.fleet} has CPUE where others have effort. Give all the same.")
        for role, at in lane.columns.items():
            table.use(at, role, besides=lane.fleet)
    return lanes
