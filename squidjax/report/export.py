"""Results for scripts and spreadsheets: strict JSON, and CSV in which text stays text."""

import math
from typing import Any

import pandas as pd

from squidjax.inference.result import Result


def strict(value: Any) -> Any:
    """`value` with None for every number that JSON cannot hold."""
    if isinstance(value, dict):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def series(result: Result) -> dict[str, pd.DataFrame]:
    """The series by table name: `numbers` holds N, and others are named for what they run over."""
    return {
        "numbers" if "N" in names else f"by_{'_'.join(dims)}": result.series(*dims)
        for dims, names in result.series_by_dims().items()
    }


def tables(result: Result) -> dict[str, pd.DataFrame]:
    frames = {"estimates": result.summary().reset_index(), "priors": result.priors().reset_index(), **series(result)}
    return frames | ({"evidence": result.residuals()} if result.model.evidence else {})


def document(result: Result) -> dict[str, Any]:
    settings = result.settings
    return strict(
        {
            "method": settings.method,
            "interval": settings.interval,
            "seed": settings.seed,
            "estimates": result.summary().to_dict("index"),
            "neg_log_likelihood": result.neg_log_likelihood,
            "diagnostics": result.diagnostics,
            "warnings": [warning._asdict() for warning in result.warnings],
            "priors": result.priors().to_dict("index"),
            "series": {name: frame.to_dict("records") for name, frame in series(result).items()},
            "read": result.model.echo,
        }
    )


def _inert(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def csv(frame: pd.DataFrame) -> bytes:
    """A spreadsheet runs a cell that starts like a formula, so such text gets a leading apostrophe."""
    text = frame.map(_inert).to_csv(index=False, lineterminator="\n")
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")
