"""A printed table beside its recomputation."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from squidjax.inference.model import Model
from squidjax.inference.objective import evaluate


class Cells(NamedTuple):
    """Some cells of a printed table. `tolerance` is absolute: one value, or one for each cell."""

    names: Iterable[object]
    printed: ArrayLike
    computed: ArrayLike
    tolerance: ArrayLike

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "cell": [str(name) for name in self.names],
                "printed": np.asarray(self.printed, dtype=float),
                "computed": np.asarray(self.computed),
                "tolerance": np.asarray(self.tolerance),
            }
        )


@dataclass(frozen=True)
class Comparison:
    """One printed table.

    Attributes:
        table: Its name in the paper.
        cells: One row for each number, with `cell`, `printed`, `computed` and `tolerance`.
        rule: The tolerance, in words.
        errata: The errors in the paper that the recomputation allows for.
    """

    table: str
    cells: pd.DataFrame
    rule: str
    errata: tuple[str, ...] = ()

    @property
    def errors(self) -> pd.Series:
        return (self.cells["computed"] - self.cells["printed"]).abs()

    @property
    def within_tolerance(self) -> pd.Series:
        return self.errors <= self.cells["tolerance"]

    def summary(self) -> dict[str, Any]:
        """The table in one row. Its worst cell has the greatest error relative to its tolerance, or has no value."""
        worst = (self.errors / self.cells["tolerance"]).fillna(np.inf).idxmax()
        return {
            "table": self.table,
            "cells": len(self.cells),
            "within_tolerance": int(self.within_tolerance.sum()),
            "worst_cell": self.cells["cell"][worst],
            "worst_error": float(self.errors[worst]),
            "worst_tolerance": float(self.cells["tolerance"][worst]),
            "tolerance": self.rule,
            "errata": list(self.errata),
        }


def compare(table: str, rule: str, *blocks: Cells, errata: tuple[str, ...] = ()) -> Comparison:
    """Join the `blocks` of one table. Cells that have no printed value are left out."""
    cells = pd.concat([block.to_frame() for block in blocks], ignore_index=True)
    return Comparison(table, cells.dropna(subset="printed"), rule, errata)


def cell_names(frame: pd.DataFrame, *columns: str, of: str = "") -> list[str]:
    """A name for each row, from its values in `columns`. `of` names the quantity, if the table has several."""
    prefix = f"{of}: " if of else ""
    rows = frame[list(columns)].to_dict("records")
    return [prefix + ", ".join(f"{column} {value}" for column, value in row.items()) for row in rows]


def run_cases(model: Model, cases: Mapping[str, Sequence[float] | np.ndarray | pd.Series]) -> dict[str, np.ndarray]:
    """A forward model's variables, by case. `cases` gives some of its parameters a value for each case."""
    varied = np.column_stack(list(cases.values()))
    values = np.tile([parameter.fixed or 0.0 for parameter in model.parameters], (len(varied), 1))
    values[:, model.positions(cases)] = varied
    return evaluate(model, values)["variables"]
