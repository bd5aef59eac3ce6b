"""An estimate with its interval, from draws or from a standard error."""

from typing import NamedTuple

import numpy as np

from squidjax.inference.scales import Bounds, constrain, stretch, unconstrain


class Estimates(NamedTuple):
    """By element. `learned` is 1 - posterior variance / prior variance, on the unconstrained scale."""

    value: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    sd: np.ndarray
    learned: np.ndarray


def _variance(draws: np.ndarray, bounds: Bounds) -> float:
    """On the unconstrained scale, of the draws that lie within the bounds. NaN if they do not vary."""
    scaled = unconstrain(draws, bounds)
    scaled = scaled[np.isfinite(scaled)]
    with np.errstate(over="ignore"):
        return float(scaled.var()) if len(scaled) and np.ptp(scaled) > 0 else np.nan


def from_draws(
    draws: np.ndarray, prior: np.ndarray | None, kept: list[np.ndarray | None], bounds: list[Bounds], interval: float
) -> Estimates:
    """Medians and equal-tailed intervals. Draws are by row, and `kept` may select each element's own rows."""
    tails = [(1 - interval) / 2, 0.5, (1 + interval) / 2]
    lower, value, upper = np.quantile(draws, tails, axis=0)
    sd = draws.std(axis=0, ddof=1)
    learned = np.full(len(value), np.nan)
    for at, column in enumerate(draws.T):
        rows = kept[at]
        if np.isnan(value[at]) and np.isnan(column).mean() <= 0.5:  # it exists in most draws
            rows = ~np.isnan(column)
        used = column if rows is None else column[rows]
        if rows is not None:
            lower[at], value[at], upper[at] = np.quantile(used, tails)
            sd[at] = used.std()
        if prior is not None and sd[at] > 0:
            learned[at] = 1 - _variance(used, bounds[at]) / _variance(prior[:, at], bounds[at])
    return Estimates(value, lower, upper, sd, learned)


def learned_at_optimum(value: np.ndarray, sd: np.ndarray, prior: np.ndarray, bounds: list[Bounds]) -> np.ndarray:
    """From the prior's draws, where its curvature would not give its spread."""
    spreads = np.array(
        [stretch(x, bounds[at]) * np.sqrt(_variance(prior[:, at], bounds[at])) for at, x in enumerate(value)]
    )
    return 1 - (sd / np.where(spreads > 0, spreads, np.nan)) ** 2


def wald_interval(value: np.ndarray, half_width: np.ndarray, bounds: list[Bounds]) -> tuple[np.ndarray, np.ndarray]:
    """Symmetric on the unconstrained scale, so that it stays within the bounds."""
    lower, upper = np.full((2, len(value)), np.nan)
    for at in np.flatnonzero(half_width > 0).tolist():
        slope = stretch(value[at], bounds[at])
        if slope > 0:
            ends = unconstrain(value[at], bounds[at]) + half_width[at] / slope * np.array([-1, 1])
            lower[at], upper[at] = constrain(ends, bounds[at])
    return lower, upper
