"""The moon on a date, from the mean length of its cycle. The true phase differs from this by less than a day."""

import re

import numpy as np

from squidjax.io.units import words

_SYNODIC_MONTH = 29.530588853  # days
_A_NEW_MOON = 10962.76  # 6 January 2000 at 18:14 UTC, in days from 1970


def names_the_moon(name: str) -> bool:
    return bool(re.fullmatch(r"(moon|lunar)( ?phase)?", words(name)))


def moon_phase(days: np.ndarray) -> np.ndarray:
    """The share of the cycle that has passed at noon UTC: 0 at new moon, and 0.5 at full moon."""
    return (days + 0.5 - _A_NEW_MOON) / _SYNODIC_MONTH % 1


def moonlight(days: np.ndarray) -> np.ndarray:
    """The share of the moon's disc that is lit."""
    return (1 - np.cos(2 * np.pi * moon_phase(days))) / 2


def mean_moonlight(edges: np.ndarray) -> np.ndarray:
    """The mean of `moonlight` over each period between `edges`."""
    angles = 2 * np.pi * (edges - _A_NEW_MOON) / _SYNODIC_MONTH
    return (1 - np.diff(np.sin(angles)) / np.diff(angles)) / 2
