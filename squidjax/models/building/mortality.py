"""Natural mortality in a VPA: one number, or a multiple of the values in the user's file."""

from collections.abc import Collection

import numpy as np
from jax import Array

from squidjax.inference.kernel import Arrays
from squidjax.inference.model import Model, Parameter, Variable
from squidjax.io.units import per
from squidjax.messages import Notice
from squidjax.models.building import default_priors
from squidjax.models.building.builder import ModelBuilder


def natural_mortality(p: Arrays, data: Arrays) -> Array:
    return p["M_multiplier"] * data["M_table"] if "M_table" in data else p["M"]


def add_natural_mortality(
    builder: ModelBuilder, table: np.ndarray, labels: np.ndarray, step: str | None, set_by_user: Collection[str]
) -> None:
    """The file's M holds, unless the user fixes M or gives it a prior."""
    if not np.isnan(table).all():
        if "M" not in set_by_user:
            builder.datum("M_table", np.nan_to_num(table), per(step), labels, name="M")
            builder.variables["M"] = Variable("Natural mortality, the mean of the file's", per(step), headline=True)
            multiplier = Parameter("M_multiplier", None, "the file's M is taken as known", fixed=1.0, closed=True)
            builder.parameter(Variable("Multiplier on the file's M", "ratio"), multiplier)
            return
        builder.echo.append("your M replaces the file's M column; M_multiplier would scale the column instead")
    builder.parameter(Variable("Natural mortality", per(step), headline=True), default_priors.natural_mortality(step))


def caution_if_m_is_fixed(model: Model) -> Model:
    fixed = [p.name for p in model.parameters if p.name in ("M", "M_multiplier") and p.fixed is not None]
    if not (fixed and model.free):
        return model
    message = f"M is taken as known, so the intervals leave out its error. A --prior for {fixed[0]} would include it."
    return model.with_notices(Notice("assumed_m", message))
