"""Collects the pieces of a model as an analysis and its evidence declare them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax import Array

from squidjax.inference.configure import configure
from squidjax.inference.events.kinds import Events
from squidjax.inference.kernel import Kernel, Observed
from squidjax.inference.model import Axes, Datum, Description, Estimation, Evidence, Model, Parameter, Review, Variable
from squidjax.io.units import STEP_DAYS, Unit
from squidjax.messages import InputError, Notice, listing


def lognormal(value: Array, median: Array, sdlog: Array, mask: Array | None = None) -> Observed:
    mask = jnp.ones(value.shape, dtype=bool) if mask is None else mask
    value, median = jnp.where(mask, value, 1.0), jnp.where(mask, median, 1.0)
    return Observed(dist.LogNormal(jnp.log(median), sdlog, validate_args=False), value, median, mask)


def geometric_mean(values: np.ndarray) -> float:
    return float(np.exp(np.log(values).mean()))


def biomass_unit(unit: Unit, weight_in_kg: bool) -> tuple[float, str]:
    """What turns numbers times weight into the reported biomass, and that unit's name."""
    if weight_in_kg and unit.kind != "other":
        return 1e-3, "t"
    return 1.0, f"{unit.name} × {'kg' if weight_in_kg else 'units of weight'}"


class ModelBuilder:
    def __init__(self, echo: Iterable[str], notices: Iterable[Notice]) -> None:
        self.echo = list(echo)
        self.notices = list(notices)
        self.data: dict[str, np.ndarray] = {}
        self.inputs: dict[str, Datum] = {}
        self.parameters: list[Parameter] = []
        self.variables: dict[str, Variable] = {}
        self.evidence: dict[str, Evidence] = {}
        self.events: list[Events] = []
        self.coords: dict[str, np.ndarray] = {}
        self.labels: dict[str, list[str]] = {}
        self.axis_titles: dict[str, str] = {}
        self.breaks: tuple[int, ...] = ()
        self.cautions: dict[str, Notice] = {}
        self.choices: dict[str, str] = {}
        self.conditioned_on: dict[str, float] = {}

    def axis(self, dim: str, values: np.ndarray, labels: Sequence[str] | None = None) -> None:
        self.coords[dim] = values
        self.labels[dim] = list(map(str, values) if labels is None else labels)

    def datum(self, key: str, values: Any, unit: str, labels: Any, name: str | None = None) -> None:
        """An array whose labelled entries are the user's numbers."""
        self.data[key] = np.asarray(values, dtype=float)
        self.inputs[key] = Datum(name or key, unit, np.asarray(labels, dtype=str))

    def parameter(self, variable: Variable, *elements: Parameter) -> None:
        self.variables[elements[0].variable] = variable
        self.parameters += elements

    def warn(self, code: str, finding: str, remedy: str = "") -> None:
        self.notices.append(Notice(code, finding, remedy))

    def model(
        self,
        title: str,
        kernel: Kernel,
        fix: Mapping[str, Any],
        priors: Mapping[str, Any],
        *,
        focus: str,
        surface: tuple[str, ...] = (),
        named_after_author: bool = False,
        estimation: Estimation | None = None,
    ) -> Model:
        """The finished model, with the user's `fix` and `priors`. `Description` explains `focus` and `surface`."""
        choices = {"model": title.partition(" of ")[0].lower()} | self.choices
        name = title if named_after_author else title[:1].lower() + title[1:]
        model = Model(
            kernel,
            self.data,
            tuple(self.parameters),
            self.variables,
            self.evidence,
            Description(title, name, focus, tuple(self.echo), surface, choices),
            self.inputs,
            Axes(self.coords, self.labels, self.axis_titles, self.breaks),
            Review(tuple(self.notices), self.cautions, conditioned_on=self.conditioned_on),
            estimation or Estimation(),
            events=tuple(self.events),
        )
        model = configure(model, fix, priors)
        if lacking := [p.name for p in model.free if p.prior is None and not p.parents]:
            raise InputError(
                f"Nothing says how long a step is, and the defaults for {listing(lacking)} depend on that. Add a date "
                f"column, or --step {listing(STEP_DAYS, 'or')}."
            )
        return model
