"""Named columns of numbers, for a regression."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from squidjax.io.tables.doubts import doubt_codes
from squidjax.io.tables.fractions import read_fractions
from squidjax.io.tables.grid import Source
from squidjax.io.tables.table import ReadOptions, Table
from squidjax.messages import InputError, Notice, count


@dataclass(frozen=True)
class Columns:
    values: dict[str, np.ndarray]
    headers: dict[str, str]
    labels: np.ndarray
    name: str
    echo: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()


def read_columns(
    source: Source,
    roles: Mapping[str, str],
    options: ReadOptions,
    *,
    optional: Collection[str],
    positive: Collection[str],
) -> Columns:
    """The complete rows. A role that is not `positive` may take any sign."""
    table = Table(source, roles, options, roles)
    found = {
        role: at for role in roles if (at := table.find(role) if role in optional else table.need(role)) is not None
    }
    values = {
        role: table.numbers(at, positive=role in positive, signed=role not in positive) for role, at in found.items()
    }
    for role, at in found.items():
        doubt_codes(table, at, values[role])
        if role == "selection":
            values[role] = read_fractions(table, at)
    complete = ~np.isnan(sum(values.values()))
    if not complete.any():
        raise InputError(f"{table.name} has no complete row. Fill in the missing values.")
    if left_out := int((~complete).sum()):
        table.notices.append(
            Notice("evidence_left_out", f"{table.name}: left out {count(left_out, 'row')} with a missing value.")
        )
    labels, headers = (
        np.array([f"row {row}" for row in table.rows[complete]]),
        {role: table.header[at] for role, at in found.items()},
    )
    return Columns(
        {role: column[complete] for role, column in values.items()},
        headers,
        labels,
        table.name,
        table.echo(),
        tuple(table.notices),
    )
