"""ArviZ 0.23 and 1.x behind one face. It is slow to import, so that waits until it is needed."""

import functools
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from types import ModuleType
from typing import Any

import numpy as np
import platformdirs
import xarray as xr
from scipy.special import logsumexp

_LEAST_DRAWS = 25  # a Pareto tail is a fifth of them at most, and needs five
_TIE_BREAK = 1e-6


@contextmanager
def _scratch_cache_folder() -> Iterator[None]:
    """ArviZ 0.23 writes a note in its cache folder on import. That fails if the home is read-only, or two runs race."""
    usual = platformdirs.user_cache_dir
    with ExitStack() as stack:
        with suppress(OSError):  # with no temporary folder, the usual one may serve
            scratch = stack.enter_context(tempfile.TemporaryDirectory())

            def redirected(appname: str | None = None, *arguments: Any, **options: Any) -> str:
                return scratch if appname == "arviz" else usual(appname, *arguments, **options)

            platformdirs.user_cache_dir = redirected
            stack.callback(setattr, platformdirs, "user_cache_dir", usual)
        yield


@functools.cache
def load() -> ModuleType:
    """Import ArviZ. Call this before long work that needs it, so that a failure loses nothing."""
    with warnings.catch_warnings(), _scratch_cache_folder():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces 1.0 on import
        import arviz

    return arviz


def mixing(draws: np.ndarray) -> dict[str, np.ndarray]:
    """Rank-normalised R-hat, and bulk and tail effective sample sizes, of an array by chain, draw and parameter."""
    az = load()
    data = xr.Dataset({"x": (("chain", "draw", "parameter"), draws)})
    with np.errstate(all="ignore"):
        found = {
            "r_hat": az.rhat(data, method="rank"),
            "ess_bulk": az.ess(data, method="bulk"),
            "ess_tail": az.ess(data, method="tail", prob=(0.05, 0.95)),
        }
    return {name: result["x"].to_numpy() for name, result in found.items()}


def export(groups: dict[str, xr.Dataset]) -> Any:
    """InferenceData under ArviZ 0.x, and a DataTree under 1.x."""
    az = load()
    groups = {name: group.copy(deep=True) for name, group in groups.items()}
    return az.InferenceData(**groups) if az.__version__.startswith("0.") else xr.DataTree.from_dict(groups)


def autocorrelation(values: np.ndarray) -> np.ndarray:
    """At every lag from 0."""
    if hasattr(az := load(), "autocorr"):
        return az.autocorr(values)
    from arviz_stats.base import array_stats

    return array_stats.autocorr(values)


def least_bfmi(energy: np.ndarray) -> float:
    """The lowest Bayesian fraction of missing information, of energies by chain and draw."""
    found = load().bfmi(export({"sample_stats": xr.Dataset({"energy": (("chain", "draw"), energy)})}))
    return float(np.min(found if isinstance(found, np.ndarray) else found["energy"]))


def _without_ties(log_density: np.ndarray) -> np.ndarray:
    """Add a negligible ramp along the first axis. A Pareto tail cannot be fitted to values that are all equal."""
    ramp = np.linspace(-_TIE_BREAK, _TIE_BREAK, len(log_density))
    return (log_density.T + ramp).T


def _smoothed_elpd(log_density: np.ndarray, efficiency: float) -> tuple[np.ndarray, np.ndarray]:
    level = np.median(log_density, axis=0)  # taken out, so that rounding does not swallow the ramp
    group = xr.Dataset({"x": (("chain", "draw", "observation"), _without_ties(log_density - level)[None])})
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # the caller reports high k
        found = load().loo(export({"posterior": group, "log_likelihood": group}), pointwise=True, reff=efficiency)
    elpd = found.elpd_i if hasattr(found, "elpd_i") else found.loo_i
    return np.asarray(elpd) + level, np.asarray(found.pareto_k)


def leave_one_out(log_likelihood: np.ndarray, efficiency: float) -> tuple[np.ndarray, np.ndarray, float]:
    """Each observation's elpd and Pareto k by PSIS-LOO, and the effective number of parameters.

    The array is by chain, draw and observation, and `efficiency` is the effective share of its draws. Where no tail
    can be fitted, as with very few draws, the weights are not smoothed and k is infinite. It is never NaN.
    """
    log_density = log_likelihood.reshape(-1, log_likelihood.shape[-1])
    draws = len(log_density)
    elpd = np.log(draws) - logsumexp(-log_density, axis=0)
    k = np.full(len(elpd), np.inf)
    finite = np.isfinite(log_density).all(axis=0)
    if draws >= _LEAST_DRAWS and finite.any():
        efficiency = min(efficiency, 1.0) if efficiency > 0 else 1 / draws
        elpd[finite], k[finite] = _smoothed_elpd(log_density[:, finite], efficiency)
    in_sample = logsumexp(log_density, axis=0) - np.log(draws)
    return elpd, np.where(np.isnan(k), np.inf, k), float(np.sum(in_sample - elpd))


def power_sensitivity(draws: np.ndarray, log_density: np.ndarray) -> np.ndarray:
    """How far each column of `draws` moves as the density is raised to a power near 1.

    All must be finite. A constant column cannot move, and scores 0. Too few draws give NaN.
    """
    if len(draws) < _LEAST_DRAWS:
        return np.full(draws.shape[1], np.nan)
    az = load()
    posterior = xr.Dataset({"x": (("chain", "draw", "quantity"), draws[None])})
    density = xr.Dataset({"x": (("chain", "draw"), _without_ties(log_density - np.median(log_density))[None])})
    data = export({"posterior": posterior, "log_prior": density})
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        found = az.psens(data) if hasattr(az, "psens") else az.psense(data)
    return np.where(np.ptp(draws, axis=0) > 0, found["x"], 0.0)
