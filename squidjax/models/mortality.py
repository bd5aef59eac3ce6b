"""Natural mortality in a VPA: one number, or a multiple of the values in the user's file."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from jax import Array

from squidjax.inference.model import Arrays, Model, Parameter, Variable
from squidjax.io.units import per
from squidjax.messages import Notice
from squidjax.models import defaults
from squidjax.models.parts import Parts


def natural_mortality(p: Arrays, data: Arrays) -> Array:
    return p["M_multiplier"] * data["M_table"] if "M_table" in data else p["M"]


def add_natural_mortality(
    parts: Parts, table: np.ndarray, labels: np.ndarray, step: str | None, set_by_user: Collection[str]
) -> None:
    """The file's M holds, unless the user fixes M or gives it a prior."""
    if not np.isnan(table).all():
        if "M" not in set_by_user:
            parts.datum("M_table", np.nan_to_num(table), per(step), labels, name="M")
            parts.variables["M"] = Variable("Natural mortality, the mean of the file's", per(step), headline=True)
            multiplier = Parameter("M_multiplier", None, "the file's M is taken as known", fixed=1.0, closed=True)
            parts.parameter(Variable("Multiplier on the file's M", "ratio"), multiplier)
            return
        parts.echo.append("your M replaces the file's M column; M_multiplier would scale the column instead")
    parts.parameter(Variable("Natural mortality", per(step), headline=True), defaults.natural_mortality(step))


def caution_if_m_is_fixed(model: Model) -> Model:
    fixed = [p.name for p in model.parameters if p.name in ("M", "M_multiplier") and p.fixed is not None]
    if not (fixed and model.free):
        return model
    message = f"M is taken as known, so the intervals leave out its error. A --prior for {fixed[0]} would include it."
    return replace(model, notices=(*model.notices, Notice("assumed_m", message)))
