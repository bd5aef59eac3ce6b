"""Reading the arguments that say when events happen, such as `pulses` and `onset`."""

import numbers
from typing import Any

import jax
import numpy as np
import pandas as pd

from squidjax.api.options import several

_ARRAYS = (np.ndarray, np.generic, jax.Array, pd.Series, pd.Index, pd.api.extensions.ExtensionArray)
_DIGITS_IN_A_DATE = 8  # as in 20200325; a count has fewer


def keyword_or_dates(given: Any, *keywords: str) -> str | tuple[str, ...]:
    """One of `keywords`, or else dates as text. They may come as a list, an array, or text with commas."""
    if isinstance(given, str):
        if given in keywords:
            return given
        return tuple(date.strip() for date in given.split(",") if date.strip())
    if isinstance(given, _ARRAYS):
        given = given.tolist()
    return tuple(str(date) for date in several(given))


def count_or_dates(given: Any) -> str | int | tuple[str, ...]:
    """'auto', a number of events, or their dates. 'none' is a count of 0."""
    if isinstance(given, _ARRAYS):
        given = given.tolist()
    if isinstance(given, numbers.Integral):
        return int(given)
    if isinstance(given, str):
        if given == "none":
            return 0
        if given.removeprefix("-").isdecimal() and len(given) < _DIGITS_IN_A_DATE:
            return int(given)
    return keyword_or_dates(given, "auto")
