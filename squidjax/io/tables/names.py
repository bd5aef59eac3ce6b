"""Columns of names: fleets, seasons, surveys and groups."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from squidjax.io.tables.numerals import is_missing
from squidjax.io.tables.table import Table
from squidjax.io.units import name_key
from squidjax.limits import limit
from squidjax.messages import listing


def _doubt_punctuation(table: Table, at: int, names: Iterable[str]) -> None:
    """Punctuation between digits may matter, as in 1.2 and 12, so it is kept."""
    first: dict[str, str] = {}
    pairs = []
    for name in names:
        bare = re.sub(r"(?<!\d)[\W_]+|[\W_]+(?!\d)", "", name.casefold())
        if bare.strip("0123456789.") and first.setdefault(bare, name) != name:
            pairs.append(f"'{first[bare]}' and '{name}'")
    if pairs:
        finding = f"{table.name}: in '{table.header[at]}', {listing(pairs, most=3)} are taken as different names."
        table.warn("value_in_doubt", finding, "If they are one, spell them alike.")


def spelt_alike(table: Table, at: int) -> list[str]:
    """Each row's name, in its most usual spelling."""
    commonest: dict[str, str] = {}
    usual = {}
    for name, _ in Counter(table.text(at)).most_common():
        usual[name] = commonest.setdefault(name_key(name), name)
    if merged := [f"'{name}' as '{spelling}'" for name, spelling in usual.items() if name != spelling]:
        table.notes.append(f"in '{table.header[at]}', names that differ only in spelling are one: {listing(merged)}")
    _doubt_punctuation(table, at, commonest.values())
    return [usual[name] for name in table.text(at)]


def required_names(table: Table, at: int, what: str) -> list[str]:
    """A fleet or a survey may be called NA or ND, but no other mark for a missing value is a name."""
    absent = {name for name in set(table.text(at)) if is_missing(name)}
    if what != "season":
        absent -= {"NA", "ND"}
    table.refuse(
        np.array([name in absent for name in table.text(at)]), f"the {what} is missing. Repeat it on every row."
    )
    return spelt_alike(table, at)


def row_names(table: Table, role: str) -> list[str]:
    """The fleet or season of each row; '' where the table has no such column."""
    if (at := table.find(role)) is None:
        return [""] * len(table)
    names = required_names(table, at, role)
    limit(f"{role}s", len(set(names)), table.name, f"Group them, or rename '{table.header[at]}' to leave it out.")
    return names
