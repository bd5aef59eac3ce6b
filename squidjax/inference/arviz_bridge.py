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


def autocorrelation(values: np.ndarray) -> np.ndarray:
    """At every lag from 0."""
    if hasattr(az := _arviz(), "autocorr"):
        return az.autocorr(values)
    from arviz_stats.base import array_stats

    return array_stats.autocorr(values)


def least_bfmi(energy: np.ndarray) -> float:
    """The lowest Bayesian fraction of missing information, of energies by chain and draw."""
    found = _arviz().bfmi(export({"sample_stats": xr.Dataset({"energy": (("chain", "draw"), energy)})}))
    return float(np.min(found if isinstance(found, np.ndarray) else found["energy"]))


def leave_one_out(log_likelihood: np.ndarray, efficiency: float) -> tuple[np.ndarray, np.ndarray, float]:
    """Each observation's elpd and Pareto k by PSIS-LOO, and the effective number of parameters.

    The array is by chain, draw and observation, and `efficiency` is the effective share of its draws.
    """
    group = xr.Dataset({"x": (("chain", "draw", "observation"), log_likelihood)})
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # the caller reports high k
        found = _arviz().loo(export({"posterior": group, "log_likelihood": group}), pointwise=True, reff=efficiency)
    elpd, effective = (found.elpd_i, found.p) if hasattr(found, "elpd_i") else (found.loo_i, found.p_loo)
    return np.asarray(elpd), np.asarray(found.pareto_k), float(effective)


def power_sensitivity(draws: np.ndarray, log_density: np.ndarray) -> np.ndarray:
    """How far each column of `draws` moves as the density is raised to a power near 1."""
    az, posterior = _arviz(), xr.Dataset({"x": (("chain", "draw", "quantity"), draws[None])})
    data = export({"posterior": posterior, "log_prior": xr.Dataset({"x": (("chain", "draw"), log_density[None])})})
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        return np.asarray((az.psens(data) if hasattr(az, "psens") else az.psense(data))["x"])
