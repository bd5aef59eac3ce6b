"""The column that names the stock, in a table of catches or of surveys."""

import numpy as np

from squidjax.io.tables.names import required_names
from squidjax.io.tables.table import Table
from squidjax.io.units import respelt
from squidjax.limits import limit
from squidjax.messages import unknown

STOCK_ROLE = {"stock": r"stock( id| name| code)?"}


def stock_names(table: Table) -> np.ndarray:
    """By row. They are empty if the table has no such column."""
    at = table.find("stock")
    if at is None:
        return np.full(len(table), "")
    names = required_names(table, at, "stock")
    limit("stocks", len(set(names)), table.name, f"Group them, or rename '{table.header[at]}' to leave it out.")
    return np.array(names)


def keep_stock(table: Table, wanted: str) -> tuple[str, ...]:
    """Keep the rows of one stock, and return the names of the others."""
    table.need("stock")
    names = stock_names(table)
    known = sorted(set(names.tolist()))
    (name,) = respelt([wanted], known)
    if name not in known:
        raise unknown(f"stock of {table.name}", wanted, known)
    table.keep(names == name)
    return tuple(other for other in known if other != name)
