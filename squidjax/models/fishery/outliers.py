"""Names the steps whose CPUE is far from that of the steps on both sides."""

import numpy as np

from squidjax.messages import listing
from squidjax.models.fishery.declaration import FisheryBuilder

_FEWEST_STEPS = 6  # that a fleet must have fished before its CPUE is searched
_LONG_SERIES = 15  # steps; in a shorter series, the typical change is too uncertain to be the only measure
_TYPICAL_CHANGES = 6  # median absolute changes of log CPUE, which is 4 SDs of a normal change
_LEAST_FACTOR = 3.0  # by which CPUE must differ from its neighbours, unless correlated normal errors need less


def _spikes(cpue: np.ndarray, least_factor: float) -> np.ndarray:
    """For each value but the first and last: 1 if the series jumps far up to it and back, -1 if far down, or else 0."""
    changes = np.diff(np.log(cpue))
    before = changes[:-1]
    after = changes[1:]
    threshold = max(_TYPICAL_CHANGES * np.median(np.abs(changes)), np.log(least_factor))
    is_spike = (before * after < 0) & (np.minimum(np.abs(before), np.abs(after)) > threshold)
    return np.sign(before) * is_spike


def _outliers(fishery: FisheryBuilder, fewest_steps: int, least_factor: float) -> tuple[list[str], list[str]]:
    """The labels of the high steps, and of the low ones."""
    fished = fishery.table.fished
    labels = fishery.grid.fleet_labels(fished)
    high = []
    low = []
    for season, fleet in np.argwhere(fished.sum(axis=1) >= fewest_steps):
        series = (season, fished[season, :, fleet], fleet)
        spikes = _spikes(fishery.table.cpue[series], least_factor)
        high += labels[series][1:-1][spikes > 0].tolist()
        low += labels[series][1:-1][spikes < 0].tolist()
    return high, low


def _warn_of_outliers_in_runs(fishery: FisheryBuilder) -> None:
    """Correlated normal errors cannot rebound from one bad day, so the model may empty the stock to explain it."""
    high, low = _outliers(fishery, _LONG_SERIES, least_factor=1.0)
    if high or low:
        finding = (
            f"The CPUE of {listing(high + low, most=4)} is very different from that of the neighbouring steps. Under "
            "these correlated errors, one such step can decide the stock size and produce a false pulse."
        )
        fishery.builder.warn("outlier_in_runs", finding, "Use --errors student-t.")


def warn_of_outliers(fishery: FisheryBuilder) -> None:
    """Robust errors hide a mistyped catch from the residuals, but that catch is still removed from the stock."""
    is_robust = fishery.spec.errors == "student-t"
    if fishery.spec.correlation != "none" and not is_robust:
        _warn_of_outliers_in_runs(fishery)
    high, low = _outliers(fishery, _FEWEST_STEPS, _LEAST_FACTOR)
    if high:
        finding = (
            f"The CPUE of {listing(high, most=4)} is far above that of the neighbouring steps. If a catch is entered "
            "too high, the estimated stock is too large."
        )
        fishery.builder.warn("high_outlier", finding, "Check the catch and the effort there.")
    if low and is_robust:
        finding = (
            f"The CPUE of {listing(low, most=4)} is far below that of the neighbouring steps, and has little weight "
            "in the fit."
        )
        fishery.builder.warn("low_outlier", finding, "Unless a cause such as a storm is known, check the entry.")
