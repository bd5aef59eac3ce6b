"""Names the axes of a user's sites and data, and labels their elements."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from squidjax.inference.model import Axes
from squidjax.messages import InputError, unknown

_RESERVED = ("chain", "draw", "statistic")


def _labels(values: np.ndarray) -> list[str]:
    if values.dtype.kind == "M":
        return np.datetime_as_string(values, unit="auto").tolist()
    if values.dtype.kind == "f":
        return [f"{value:.12g}" for value in values]
    return [str(value) for value in values]


class AxisNames:
    """An axis takes the first of these names that it has:

    1. the one that the user gave it in `dims`;
    2. its plate's, if the user gave coordinates for that;
    3. that of the time, or else of the only coordinates, of its length;
    4. its plate's;
    5. NAME_dim_0, NAME_dim_1 and so on.

    `implied` coordinates are chosen by length only for an axis that follows the time. Elements with no
    coordinates are counted from 0.
    """

    def __init__(
        self,
        coords: Mapping[str, np.ndarray],
        dims: Mapping[str, Sequence[str]],
        time: str | None,
        implied: Sequence[str],
    ) -> None:
        self._implied = implied
        self._given = dict(coords)
        self._dims = dims
        self._time = time
        self.axes = Axes()
        for dim, values in coords.items():
            if values.ndim != 1 or len(set(_labels(values))) < len(values):
                raise InputError(
                    f"coords['{dim}'] must be a list of labels that are all different. Give one for each element."
                )
            self._add(dim, values)
        if time is not None and time not in coords:
            raise InputError(f"time is '{time}', but coords has no such entry. Give coords={{'{time}': TIMES}}.")

    def _add(self, dim: str, values: np.ndarray) -> None:
        if not isinstance(dim, str) or not dim or "/" in dim:
            raise InputError(f"A dimension cannot be called {dim!r}. In coords and dims, use a word with no slash.")
        self.axes.coords[dim] = values
        self.axes.labels[dim] = _labels(values)

    def _guess(self, length: int, plate: str, taken: list[str]) -> str | None:
        if plate in self._given:
            return plate
        fitting = [dim for dim, values in self._given.items() if len(values) == length and dim not in taken]
        if self._time in fitting:
            return self._time
        if self._time not in taken:
            fitting = [dim for dim in fitting if dim not in self._implied]
        if len(fitting) == 1 and not plate:
            return fitting[0]
        return plate or None

    def of(self, name: str, shape: tuple[int, ...], plates: Sequence[str] = ()) -> tuple[str, ...]:
        """The dimensions of a site or a datum."""
        dims = list(self._dims.get(name, ()))
        if name in self._dims and (len(dims) != len(shape) or len(set(dims)) < len(dims)):
            raise InputError(
                f"'{name}' has the shape {shape}, and dims gives it {dims}. Give each axis a name of its own."
            )
        for axis in range(len(dims), len(shape)):
            dims.append(self._guess(shape[axis], plates[axis] if plates else "", dims) or f"{name}_dim_{axis}")
        for dim, length in zip(dims, shape, strict=True):
            if dim not in self.axes.coords:
                self._add(dim, np.arange(length))
            if len(self.axes.coords[dim]) != length:
                raise InputError(
                    f"'{name}' has {length} elements along '{dim}', which has {len(self.axes.coords[dim])} labels. "
                    "Correct coords or dims."
                )
        return tuple(dims)

    def labels(self, dims: Sequence[str]) -> np.ndarray:
        """One for each element, in the shape of the dimensions."""
        axes = [self.axes.labels[dim] for dim in dims]
        return np.array([",".join(cell) for cell in itertools.product(*axes)], dtype=str).reshape(
            [len(axis) for axis in axes]
        )

    def refuse_clashes(self, sites: Sequence[str], data: Sequence[str]) -> None:
        for name in self._dims:
            if name not in (*sites, *data):
                raise unknown("site in dims", name, [*sites, *data])
        if clashes := [name for name in sites if name in (*self.axes.coords, *_RESERVED)]:
            raise InputError(f"Site '{clashes[0]}' has the name of a dimension of the results. Rename the site.")
        limits = {f"{name}_{end}" for name in sites for end in ("lower", "upper")}
        if clashes := [name for name in sites if name in limits]:
            raise InputError(f"Site '{clashes[0]}' has the name of a limit of another site's interval. Rename it.")
        if clashes := [dim for dim in self.axes.coords if dim in _RESERVED]:
            raise InputError(f"The results have their own dimension '{clashes[0]}'. Rename that plate or those coords.")
