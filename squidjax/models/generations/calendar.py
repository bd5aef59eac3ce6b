"""The stock's own year, found from the usual seasonal course of CPUE. Times of year are fractions from 0 to 1."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from squidjax.messages import InputError

_MOST_BINS = 52
_OPEN_IN = 0.25  # a time of year that is fished in a smaller share of the years counts as closed
_SHORTEST_CLOSURE = 0.07  # of a year
_SMOOTHING = 0.04  # of a year, each way
_LONGEST_LEAD = 0.2  # of a year
_BACKFITTING_PASSES = 5
_EARLY_RISE = 0.3


class Calendar(NamedTuple):
    """When the stock's year starts, and roughly when its recruits arrive."""

    start: float
    arrival: float


def bins_in_a_year(clock: np.ndarray) -> int:
    return int(min(_MOST_BINS, round(1 / np.median(np.diff(clock)))))


def seasonal_bins(clock: np.ndarray) -> np.ndarray:
    """For each step, the part of the year in which its middle falls. `clock` has the edges of the steps, in years."""
    return ((clock[:-1] + clock[1:]) / 2 % 1 * bins_in_a_year(clock)).astype(int)


def _seasonal_course(clock: np.ndarray, log_cpue: np.ndarray) -> np.ndarray:
    """By bin, log CPUE less the level of its year and fleet. It is NaN where the fishery is usually closed."""
    steps, fleets = np.nonzero(~np.isnan(log_cpue))
    values = pd.Series(log_cpue[steps, fleets])
    years = np.floor(clock[steps])
    bins = seasonal_bins(clock)[steps]
    seasonal = 0 * values
    for _ in range(_BACKFITTING_PASSES):
        level = (values - seasonal).groupby([years, fleets]).transform("mean")
        seasonal = (values - level).groupby(bins).transform("mean")
    is_open = pd.Series(years).groupby(bins).nunique() >= _OPEN_IN * len(set(years))
    course = seasonal.groupby(bins).first()[is_open].reindex(range(bins_in_a_year(clock))).to_numpy()
    reach = int(_SMOOTHING * len(course))
    neighbours = pd.DataFrame([np.roll(course, shift) for shift in range(-reach, reach + 1)])
    return np.where(np.isnan(course), np.nan, neighbours.mean())


def _closures(is_closed: np.ndarray) -> list[tuple[int, int]]:
    """The first bin of each long closure, and the bin after its last."""
    ends = np.flatnonzero(np.diff(np.pad(is_closed.astype(int), 1))).reshape(-1, 2)
    return [(first, after) for first, after in ends.tolist() if after - first >= _SHORTEST_CLOSURE * len(is_closed)]


def find_calendar(clock: np.ndarray, log_cpue: np.ndarray) -> Calendar:
    """Recruits arrive between the lowest and the highest CPUE of the year, and the year starts before they do.

    `log_cpue` is by step and fleet, and NaN where there is none.
    """
    course = _seasonal_course(clock, log_cpue)
    if np.isnan(course).all():
        raise InputError(
            "No time of the year is fished in most years, so the record shows no seasons. Check its dates."
        )
    bins = len(course)
    trough = int(np.nanargmin(course))
    course = np.roll(course, -trough)  # bins now count from the trough
    peak = int(np.nanargmax(course))
    start = 0.5 - min(peak / 2, _LONGEST_LEAD * bins)  # at the trough, arrivals already make up for the losses
    arrival = 0.5 + peak / 2
    for first, after in _closures(np.isnan(course)):
        has_risen = np.nanmax(course[:first]) - course[0] > _EARLY_RISE * (course[peak] - course[0])
        if after <= peak and not has_risen:
            start = first + (after - first) / 4
            arrival = (start + peak + 0.5) / 2
        elif first > peak and start < 0:
            start = max(start, first - bins)
    edge = np.ceil(start - 0.5)  # a start in the middle of a month would give some years 11 months, and others 13
    return Calendar((trough + edge) / bins % 1, (trough + arrival) / bins % 1)
