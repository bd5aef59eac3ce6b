"""How seasons share each parameter, and the reader that gives every parameter a row for each season accordingly.

The areas of one season can take the place of seasons. The `group` says which of the two they are.
"""

from enum import Enum, auto
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from squidjax.messages import listing
from squidjax.models.building.reading import Reader

SEASON = "season"
AREA = "area"


class Sharing(Enum):
    """`COMMON` is one value for all seasons. `SEPARATE` is one for each. `POOLED` is one for each, about a median."""

    COMMON = auto()
    SEPARATE = auto()
    POOLED = auto()


def season_variable(name: str, group: str = SEASON) -> str:
    """The variable that holds each season's value of a pooled parameter. `name` itself is their median."""
    return f"{name}_{group}"


def spread_variable(name: str) -> str:
    """The variable that holds the SD of the logs of a pooled parameter."""
    return f"{name}_spread"


class Declarations(NamedTuple):
    """The number of seasons, and how each parameter was declared. It is hashable, so a kernel can hold it."""

    seasons: int
    parameters: tuple[tuple[str, Sharing], ...]
    group: str = SEASON

    @property
    def several_seasons(self) -> bool:
        return self.seasons > 1 or self.group == AREA

    def sharing(self, name: str) -> Sharing:
        declared = dict(self.parameters)
        if name not in declared:
            names = listing(declared, most=len(declared))
            raise LookupError(f"The kernel reads '{name}', which is not among the declared parameters: {names}.")
        return declared[name]

    def variable_by_season(self, name: str) -> str | None:
        """The variable that has exactly one row for each season. None if several seasons have the same value."""
        sharing = self.sharing(name)
        if sharing is Sharing.POOLED:
            return season_variable(name, self.group)
        if sharing is Sharing.COMMON and self.several_seasons:
            return None
        return name

    def read(self, parameters: Reader, name: str) -> Float[Array, "season column"]:
        """A parameter with a row for each season, and a column for each fleet or event (or a single column)."""
        sharing = self.sharing(name)
        if sharing is Sharing.COMMON:
            return jnp.tile(parameters.take(name), (self.seasons, 1))
        if sharing is Sharing.POOLED:
            parameters.skip(name, spread_variable(name))  # these act through the prior alone
            return parameters.take(season_variable(name, self.group)).reshape(self.seasons, -1)
        return parameters.take(name).reshape(self.seasons, -1)
