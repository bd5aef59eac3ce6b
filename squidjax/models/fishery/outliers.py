"""Names the steps whose CPUE is far from that of the steps on both sides."""

from typing import NamedTuple

import numpy as np

from squidjax.messages import listing
from squidjax.models.fishery.declaration import FisheryBuilder

_FEWEST_STEPS = 6  # that a fleet must have fished before its CPUE is searched
_LONG_SERIES = 15  # steps; in a shorter series, the typical change is too uncertain to be the only measure
_TYPICAL_CHANGES = 6  # median absolute changes of log CPUE, which is 4 SDs of a normal change
_LEAST_FACTOR = 3.0  # by which CPUE must differ from its neighbours, unless correlated normal errors need less


class Spike(NamedTuple):
    """A step at which CPUE jumps far up or down, and then back.

    Attributes:
        label: The name of the step.
        is_high: Whether the first jump is up.
        factor: The smaller of the two jumps, as a ratio.
        series_length: The number of steps that this fleet fished in that season.
    """

    label: str
    is_high: bool
    factor: float
    series_length: int


def _spikes_in_series(cpue: np.ndarray, labels: np.ndarray) -> list[Spike]:
    changes = np.diff(np.log(cpue))
    before = changes[:-1]
    after = changes[1:]
    jumps = np.minimum(np.abs(before), np.abs(after))
    is_spike = (before * after < 0) & (jumps > _TYPICAL_CHANGES * np.median(np.abs(changes)))
    return [Spike(str(labels[at + 1]), before[at] > 0, np.exp(jumps[at]), len(cpue)) for at in np.flatnonzero(is_spike)]


def _spikes(fishery: FisheryBuilder) -> list[Spike]:
    """By season, fleet and date."""
    fished = fishery.table.fished
    labels = fishery.grid.fleet_labels(fished)
    spikes = []
    for season, fleet in np.argwhere(fished.sum(axis=1) >= _FEWEST_STEPS):
        series = (season, fished[season, :, fleet], fleet)
        spikes += _spikes_in_series(fishery.table.cpue[series], labels[series])
    return spikes


def _warn_of_outliers_in_runs(fishery: FisheryBuilder, spikes: list[Spike]) -> None:
    """Correlated normal errors cannot rebound from one bad day, so the model may empty the stock to explain it."""
    labels = [spike.label for spike in spikes if spike.series_length >= _LONG_SERIES]
    if labels:
        finding = (
            f"The CPUE of {listing(labels, most=4)} is very different from that of the neighbouring steps. Under "
            "these correlated errors, one such step can decide the stock size and produce a false pulse."
        )
        fishery.builder.warn("outlier_in_runs", finding, "Use --errors student-t.")


def warn_of_outliers(fishery: FisheryBuilder) -> None:
    """Under any errors, a mistyped catch is removed from the stock. Robust errors also hide it from the residuals."""
    spikes = _spikes(fishery)
    is_robust = fishery.spec.errors == "student-t"
    if fishery.spec.correlation != "none" and not is_robust:
        _warn_of_outliers_in_runs(fishery, spikes)
    large = [spike for spike in spikes if spike.factor > _LEAST_FACTOR]
    high = [spike.label for spike in large if spike.is_high]
    low = [spike.label for spike in large if not spike.is_high]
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
