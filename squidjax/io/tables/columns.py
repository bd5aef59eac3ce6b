"""Named columns of numbers, for a regression."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from squidjax.io.tables.doubts import doubt_codes, warn_of_incomplete_rows
from squidjax.io.tables.fractions import read_fractions
from squidjax.io.tables.grid import Source
from squidjax.io.tables.table import ReadOptions, Table
from squidjax.messages import InputError, Notice


@dataclass(frozen=True)
class Columns:
    """The complete rows of a table of numbers.

    Attributes:
        values: The numbers, by role.
        headers: The heading of each role.
        labels: The place of each row in the file, as in 'row 3'.
        name: The file's name.
        echo: How the file was read.
        notices: The warnings about it.
    """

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
    """Read the complete rows. A role that is not `positive` may take any sign."""
    table = Table(source, roles, options, essential=roles)
    columns = {}
    for role in roles:
        column = table.find(role) if role in optional else table.need(role)
        if column is not None:
            columns[role] = column
    values = {
        role: table.numbers(column, positive=role in positive, signed=role not in positive)
        for role, column in columns.items()
    }
    for role, column in columns.items():
        doubt_codes(table, column, values[role])
        if role == "selection":
            values[role] = read_fractions(table, column)
    complete = ~np.isnan(sum(values.values()))
    if not complete.any():
        raise InputError(f"{table.name} has no complete row. Fill in the missing values.")
    warn_of_incomplete_rows(table, complete)
    return Columns(
        values={role: numbers[complete] for role, numbers in values.items()},
        headers={role: table.header[column] for role, column in columns.items()},
        labels=np.array([f"row {row}" for row in table.rows[complete]]),
        name=table.name,
        echo=table.echo(),
        notices=tuple(table.notices),
    )
