"""The papers' tables beside their recomputation, in a terminal."""

import pandas as pd
from rich.console import Group, RenderableType

from squidjax.messages import number
from squidjax.report import terminal


def summary(tables: pd.DataFrame, left_out: pd.DataFrame) -> RenderableType:
    """How many cells of each table were reproduced, the papers' errata, and what was `left_out`."""
    headings = ["Paper", "Table", "Cells", "Within", "Worst error", "Tolerance"]
    rows = [
        [
            row.paper,
            row.table,
            str(row.cells),
            str(row.within_tolerance),
            f"{number(row.worst_error, 2)} of {number(row.worst_tolerance, 2)}",
            row.tolerance,
        ]
        for row in tables.itertuples()
    ]
    errata = [f"{row.paper}, {row.table}: {erratum}" for row in tables.itertuples() for erratum in row.errata]
    reasons = [f"{row.paper}, {row.what}: {row.reason}." for row in left_out.itertuples()]
    total = f"{tables['within_tolerance'].sum():,} of {tables['cells'].sum():,} printed cells are within tolerance."
    return Group(
        terminal.table((headings, rows)),
        terminal.text("The worst error is the one that is largest relative to its tolerance."),
        "",
        terminal.text("Errata", "bold"),
        terminal.bullets(errata),
        "",
        terminal.text("Not reproduced, and not counted", "bold"),
        terminal.bullets(reasons),
        "",
        terminal.text(total, "bold"),
    )


def cells(frame: pd.DataFrame) -> RenderableType:
    """Every printed number beside its recomputed value."""
    rows = [
        [row.table, row.cell, f"{row.printed:.7g}", f"{row.computed:.7g}", "" if row.within_tolerance else "outside"]
        for row in frame.itertuples()
    ]
    return terminal.table((["Table", "Cell", "Printed", "Computed", ""], rows))
