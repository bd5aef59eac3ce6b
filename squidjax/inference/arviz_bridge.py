"""ArviZ 0.23 and 1.x behind one face. It is slow to import, so that waits until it is needed."""

import warnings
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr


def _arviz() -> ModuleType:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces 1.0 on import
        import arviz

    return arviz


def mixing(draws: np.ndarray) -> dict[str, np.ndarray]:
    """Rank-normalised R-hat, and bulk and tail effective sample sizes, of an array by chain, draw and parameter."""
    az, data = _arviz(), xr.Dataset({"x": (("chain", "draw", "parameter"), draws)})
    with np.errstate(all="ignore"):
        found = {
            "r_hat": az.rhat(data, method="rank"),
            "ess_bulk": az.ess(data, method="bulk"),
            "ess_tail": az.ess(data, method="tail", prob=(0.05, 0.95)),
        }
    return {name: result["x"].to_numpy() for name, result in found.items()}


def export(groups: dict[str, xr.Dataset]) -> Any:
    """InferenceData under ArviZ 0.x, and a DataTree under 1.x."""
    az = _arviz()
    groups = {name: group.copy(deep=True) for name, group in groups.items()}
    return az.InferenceData(**groups) if az.__version__.startswith("0.") else xr.DataTree.from_dict(groups)
