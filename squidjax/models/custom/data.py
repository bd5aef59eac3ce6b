"""A user's data: in forms that can be saved, and as arguments of compiled code wherever the function allows."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from squidjax.messages import InputError
from squidjax.models.custom.tracing import NEEDS_PLAIN_VALUE


def as_array(name: str, given: Any) -> np.ndarray:
    """A copy, as floats, integers, Booleans, dates or text. A missing number is NaN."""
    if isinstance(given, np.ma.MaskedArray):
        given = np.ma.filled(given.astype(float), np.nan)
    try:
        array = np.array(given)
    except ValueError:
        raise InputError(f"The rows of '{name}' differ in length. Give an array with rows of one length.") from None
    if array.dtype.kind == "O":
        cells = array.ravel().tolist()
        if all(isinstance(cell, str) for cell in cells):
            return array.astype(str)
        try:
            array = np.array([np.nan if pd.isna(cell) else float(cell) for cell in cells]).reshape(array.shape)
        except (TypeError, ValueError):
            raise InputError(
                f"'{name}' is a {type(given).__name__} that holds neither numbers alone nor text alone. Give each "
                "array under a name of its own."
            ) from None
    kinds = {"f": "float64", "i": "int64", "u": "int64", "b": "bool", "U": array.dtype.str, "M": "datetime64[ns]"}
    if array.dtype.kind not in kinds:
        raise InputError(f"'{name}' holds values of the type {array.dtype}. Give real numbers, dates or text.")
    return array.astype(kinds[array.dtype.kind])


def _storable(name: str, given: Any) -> Any:
    if given is None or isinstance(given, str | bool | int):
        return given
    if isinstance(given, np.bool_ | np.integer):
        return given.item()
    return as_array(name, given)


def storable_data(data: Any) -> dict[str, Any]:
    """From a mapping, or from the columns of a DataFrame. Single integers, Booleans and words stay as they are."""
    if not isinstance(data, Mapping | pd.DataFrame) or not all(isinstance(name, str) for name in data):
        raise InputError("data must map the names of the model's arguments to their values, as in {'catch': catch}.")
    return {name: _storable(name, data[name]) for name in data}


class Passing(NamedTuple):
    """How data reach the function. Those not named here are traced as floats.

    Attributes:
        constant: Passed as they are. They are part of the compiled code, and have no sensitivities.
        integers: Traced, but as the integers or Booleans that they are.
    """

    constant: tuple[str, ...]
    integers: tuple[str, ...]

    def traced(self, data: Mapping[str, Any]) -> dict[str, np.ndarray]:
        return {
            name: value if name in self.integers else value.astype(float)
            for name, value in data.items()
            if name not in self.constant
        }

    def arguments(self, data: Mapping[str, Any], traced: Mapping[str, Any]) -> dict[str, Any]:
        """What the function is called with. It gets copies, so that it cannot change what is saved."""
        arguments = {}
        for name, value in data.items():
            if name not in self.constant:
                arguments[name] = traced[name]
            else:
                arguments[name] = value.copy() if isinstance(value, np.ndarray) else value
        return arguments


def numeric_arrays(data: Mapping[str, Any], kinds: str = "fib") -> list[str]:
    return [name for name, value in data.items() if isinstance(value, np.ndarray) and value.dtype.kind in kinds]


def choose_passing(data: Mapping[str, Any], attempt: Callable[[Passing], InputError | None]) -> Passing:
    """Trace as much as the function can take. `attempt` gives the error, if there is one, of a way of passing."""
    whole = tuple(numeric_arrays(data, "ib"))
    passing = Passing(tuple(name for name in data if name not in numeric_arrays(data)), whole)
    if (error := attempt(passing)) is not None:
        passing = Passing(tuple(data), whole)
        if (plain_error := attempt(passing)) is not None:
            raise plain_error if isinstance(error.__cause__, NEEDS_PLAIN_VALUE) else error
        for name in [*numeric_arrays(data, "f"), *whole]:
            trial = passing._replace(constant=tuple(other for other in passing.constant if other != name))
            passing = passing if attempt(trial) else trial
    for name in numeric_arrays(data, "i"):
        trial = passing._replace(integers=tuple(other for other in passing.integers if other != name))
        passing = passing if name in passing.constant or attempt(trial) else trial
    return passing
