"""Fleets that stand side by side, each with its own columns of catch and effort."""

import re
from typing import NamedTuple

from squidjax.io.table import Table
from squidjax.io.units import parse_unit, words
from squidjax.messages import InputError, listing

ROLES = ("catch", "effort", "cpue", "weight")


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


def _paired_lanes(table: Table) -> list[Lane]:
    """Each catch column with the one effort or CPUE column that shares the words which set it apart."""
    headers = [_role_and_words(table, header) for header in table.header]
    catches = {at: own for at, (role, own) in enumerate(headers) if role == "catch" and not {"total", "all"} & set(own)}
    if len(catches) < 2:
        return []
    lanes, common = [], set.intersection(*map(set, catches.values()))
    for at, own in catches.items():
        label = [w for w in own if w not in common and parse_unit(w).kind == "other"] or [
            w for w in own if w not in common
        ]
        mine = {
            role: [n for n, found in enumerate(headers) if found[0] == role and set(label) <= set(found[1])]
            for role in ROLES[1:]
        }
        if not label or any(len(found) > 1 for found in mine.values()) or not (mine["effort"] or mine["cpue"]):
            return []
        spelt = re.search(r"[\W_]*".join(map(re.escape, label)), table.header[at], re.I)
        lanes.append(
            Lane(spelt[0] if spelt else " ".join(label), {"catch": at} | {role: n[0] for role, n in mine.items() if n})
        )
    taken = [at for lane in lanes for at in lane.columns.values()]
    return lanes if len(set(taken)) == len(taken) else []


def find_lanes(table: Table) -> list[Lane]:
    lanes = _named_lanes(table) or ([] if table.is_named("catch") else _paired_lanes(table))
    if not lanes:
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
            table.use(at, role)
    return lanes
