"""Collects the pieces of a model as an analysis and its evidence declare them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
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

TONNES_PER_KG = 1e-3


def lognormal(value: Array, median: Array, sdlog: Array, mask: Array | None = None) -> Observed:
    """Observations with lognormal errors. Those outside `mask` are ignored."""
    if mask is None:
        mask = jnp.ones(value.shape, dtype=bool)
    value = jnp.where(mask, value, 1.0)
    median = jnp.where(mask, median, 1.0)
    return Observed(dist.LogNormal(jnp.log(median), sdlog, validate_args=False), value, median, mask)


def geometric_mean(values: np.ndarray) -> float:
    return float(np.exp(np.log(values).mean()))


def biomass_unit(unit: Unit, weight_in_kg: bool) -> tuple[float, str]:
    """The factor that turns numbers times weight into the reported biomass, and the name of its unit."""
    if weight_in_kg and unit.kind != "other":
        return TONNES_PER_KG, "t"
    weight_unit = "kg" if weight_in_kg else "units of weight"
    return 1.0, f"{unit.name} × {weight_unit}"


class ModelBuilder:
    """A `Model` under construction. Each attribute becomes the field of that name in the model or in a part of it.

    `echo` and `choices` go to its `Description`. `coords`, `labels`, `axis_titles` and `breaks` go to its `Axes`.
    `notices`, `cautions` and `conditioned_on` go to its `Review`.
    """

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
        """Declare a dimension. Its labels are its values as text, unless they are given."""
        self.coords[dim] = values
        self.labels[dim] = list(map(str, values) if labels is None else labels)

    def datum(self, key: str, values: Any, unit: str, labels: Any, name: str | None = None) -> None:
        """Declare an array of the user's numbers. Each entry that has a label gets a sensitivity."""
        self.data[key] = np.asarray(values, dtype=float)
        self.inputs[key] = Datum(name or key, unit, np.asarray(labels, dtype=str))

    def mark_as_estimate(self, key: str, name: str) -> None:
        """Say that a datum was estimated from the user's numbers, and give it a `name` that shows this."""
        self.inputs[key] = replace(self.inputs[key], name=name, is_estimate=True)

    def parameter(self, variable: Variable, *elements: Parameter) -> None:
        """Declare a variable whose numbers are the parameters in `elements`."""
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
        analysis: str | None = None,
    ) -> Model:
        """The finished model, with the user's `fix` and `priors`. `Description` explains `focus` and `surface`.

        `analysis` is the kind of model, such as 'depletion analysis'. Two fits use it to say how they differ. A title
        that is `named_after_author` keeps its capital letter within a sentence.
        """
        name = title if named_after_author else title[:1].lower() + title[1:]
        description = Description(
            title=title,
            name=name,
            focus=focus,
            echo=tuple(self.echo),
            surface=surface,
            choices={"model": analysis or name} | self.choices,
        )
        model = Model(
            kernel=kernel,
            data=self.data,
            parameters=tuple(self.parameters),
            variables=self.variables,
            evidence=self.evidence,
            description=description,
            inputs=self.inputs,
            axes=Axes(coords=self.coords, labels=self.labels, titles=self.axis_titles, breaks=self.breaks),
            review=Review(notices=tuple(self.notices), cautions=self.cautions, conditioned_on=self.conditioned_on),
            estimation=estimation or Estimation(),
            events=tuple(self.events),
        )
        model = configure(model, fix, priors)
        _require_priors(model)
        return model


def _require_priors(model: Model) -> None:
    """A rate has no default prior when the length of a step is unknown."""
    without_prior = [p.name for p in model.free if not (p.prior or p.kernel_prior or p.parents)]
    if without_prior:
        raise InputError(
            f"Nothing says how long a step is, and the defaults for {listing(without_prior)} depend on that. Add a "
            f"date column, or --step {listing(STEP_DAYS, 'or')}."
        )
