"""A printed table beside its recomputation."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from squidjax.inference.model import Model
from squidjax.inference.objective import evaluate


@dataclass(frozen=True)
class Comparison:
    """`cells` has `cell`, `printed`, `computed` and `tolerance`; `rule` says the tolerance in words."""

    table: str
    cells: pd.DataFrame
    rule: str
    errata: tuple[str, ...] = ()


def compare(
    table: str, rule: str, *blocks: tuple[Iterable[object], Any, Any, Any], errata: tuple[str, ...] = ()
) -> Comparison:
    """Each block is the cells' names, the print, the recomputation and the tolerance. Lost cells are skipped."""
    frames = [
        pd.DataFrame(
            {
                "cell": list(map(str, names)),
                "printed": np.asarray(printed, dtype=float),
                "computed": np.asarray(computed),
                "tolerance": np.asarray(tolerance),
            }
        )
        for names, printed, computed, tolerance in blocks
    ]
    return Comparison(table, pd.concat(frames, ignore_index=True).dropna(subset="printed"), rule, errata)


def names(frame: pd.DataFrame, *columns: str, of: str = "") -> list[str]:
    """A name for each row, from its values in `columns`."""
    rows = (
        ", ".join(f"{column} {value}" for column, value in row.items())
        for row in frame[list(columns)].to_dict("records")
    )
    return [f"{of}: {row}" if of else row for row in rows]


def run(model: Model, settings: Mapping[str, Sequence[float] | np.ndarray | pd.Series]) -> dict[str, np.ndarray]:
    """A forward model's variables, for each row of `settings`."""
    columns = np.column_stack(list(settings.values()))
    values = np.tile([p.fixed or 0.0 for p in model.parameters], (len(columns), 1))
    values[:, model.positions(settings)] = columns
    return evaluate(model, values)["variables"]
