"""Natural mortality: one number, or a multiple of the values in the user's file."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from jaxtyping import Array, Float

from squidjax.inference.model import Model, Parameter, Variable
from squidjax.io.units import per
from squidjax.messages import Notice
from squidjax.models.building import default_priors
from squidjax.models.building.builder import ModelBuilder
from squidjax.models.building.reading import Reader

M_REPLACES_COLUMN = "your M replaces the file's M column; M_multiplier would scale the column instead"
_PARAMETERS = ("M", "M_multiplier")


class NaturalMortality(NamedTuple):
    """Natural mortality in a kernel.

    Attributes:
        level: M itself, or the multiplier on `table` if there is one.
        table: The file's M, for each step or for each year and age.
    """

    level: Float[Array, "..."]
    table: Float[Array, "..."] | None = None

    @property
    def rate(self) -> Array:
        return self.level if self.table is None else self.level * self.table


def mortality_parameter(from_table: bool) -> str:
    """The name of the parameter that sets the level of M."""
    return "M_multiplier" if from_table else "M"


def read_natural_mortality(parameters: Reader, data: Reader, *, from_table: bool) -> NaturalMortality:
    return NaturalMortality(parameters.take(mortality_parameter(from_table)), data.take_if(from_table, "M_table"))


def add_mortality_table(builder: ModelBuilder, table: np.ndarray, labels: np.ndarray, step: str | None) -> None:
    """Declare the file's M, and a multiplier on it that is fixed at 1."""
    builder.datum("M_table", np.nan_to_num(table), per(step), labels, name="M")
    builder.variables["M"] = Variable("Natural mortality, the mean of the file's", per(step), headline=True)
    multiplier = Parameter("M_multiplier", None, "the file's M is taken as known", fixed=1.0, closed=True)
    builder.parameter(Variable("Multiplier on the file's M", "ratio"), multiplier)


def add_natural_mortality(
    builder: ModelBuilder, table: np.ndarray, labels: np.ndarray, step: str | None, set_by_user: Collection[str]
) -> bool:
    """Declare M, and return whether it comes from the file. It does, unless the user fixes M or gives it a prior."""
    in_file = not np.isnan(table).all()
    if in_file and "M" not in set_by_user:
        add_mortality_table(builder, table, labels, step)
        return True
    if in_file:
        builder.echo.append(M_REPLACES_COLUMN)
    builder.parameter(Variable("Natural mortality", per(step), headline=True), default_priors.natural_mortality(step))
    return False


def caution_if_m_is_estimated(builder: ModelBuilder, finding: str, remedy: str) -> None:
    """Declare the warning that the data cannot separate M from other processes."""
    for name in _PARAMETERS:
        builder.cautions[name] = Notice("m_confounded", finding, remedy)


def caution_if_m_is_fixed(model: Model) -> Model:
    fixed = [p.name for p in model.parameters if p.name in _PARAMETERS and p.fixed is not None]
    if not (fixed and model.free):
        return model
    finding = "M is taken as known, so the intervals leave out its error."
    return model.with_notices(Notice("assumed_m", finding, f"A --prior for {fixed[0]} would include it."))
