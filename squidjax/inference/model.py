"""What an analysis hands to inference: a kernel, its data, and a description of everything in it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import jax.numpy as jnp
import numpy as np
import numpyro
from jax import Array

from squidjax.inference.events.kinds import Events
from squidjax.inference.kernel import Arrays, Kernel
from squidjax.inference.priors import Prior, distribution
from squidjax.inference.scales import POSITIVE, Bounds
from squidjax.messages import InputError, Notice

Layout = tuple[tuple[str, int | None], ...]  # each parameter variable with its length, None for a scalar
Check = Callable[[Any], list[Notice]]  # takes a `Result`


@dataclass(frozen=True)
class Variable:
    """A parameter or a derived quantity. The kernel's array may be padded beyond the coordinates of `dims`."""

    about: str
    unit: str
    dims: tuple[str, ...] = ()
    limits: Bounds = POSITIVE
    headline: bool = False
    listed: bool = False  # in the summary, though it is a derived vector
    scale: float = 1.0  # of an unbounded parameter: a change that would matter
    absent: str = ""  # if it may rightly be NaN, what to say then
    mean: bool = False  # summarised by its mean, as a probability is
    hidden: bool = False
    judged: bool = True  # whether its prior means enough for `learned` to be given


@dataclass(frozen=True)
class Parameter:
    """One number of a variable.

    Attributes:
        source: Where its prior or fixed value comes from, in words. It is for display only.
        closed: Whether it may be fixed at one of its limits.
        parents: The two parameters that are its prior's arguments. `prior` then gives only the family.
        discrete: Whether it is the step of an event.
        placed: Whether the kernel's `place` method sets it.
        chosen_by: Who chose its prior or fixed value.
        sets_scale: Whether its prior is a default that says only what order of size to expect.
    """

    variable: str
    prior: Prior | None
    source: str
    label: str | None = None
    fixed: float | None = None
    closed: bool = False
    parents: tuple[str, ...] = ()
    discrete: bool = False
    placed: bool = False
    chosen_by: Literal["default", "user", "file", "paper"] = "default"
    sets_scale: bool = False

    @property
    def name(self) -> str:
        return self.variable if self.label is None else f"{self.variable}[{self.label}]"


@dataclass(frozen=True)
class Datum:
    """Names the numbers of one data array, for sensitivities. Entries labelled '' are padding or missing."""

    name: str
    unit: str
    labels: np.ndarray


@dataclass(frozen=True)
class Evidence:
    """Describes the entries `rows` of one vector of observations: each is in a `series`, at a time `x`.

    Figures divide them by `per`, if given, and `unit` is then that of the ratio.
    """

    about: str
    unit: str
    rows: np.ndarray
    labels: np.ndarray
    series: np.ndarray
    x: np.ndarray
    per: np.ndarray | None = None
    x_name: str = ""  # what `x` is, if not a time
    removed: bool = False  # whether the model removes their fitted values, in place of the observed
    correlation: str = ""  # if errors are AR(1), the parameter that is their correlation one step apart
    elapsed: np.ndarray | None = None  # if errors are AR(1), the time of each observation in steps
    options_for_runs: str = ""  # the options that would allow for autocorrelated residuals, if there are any
    zero_has_density: bool = False  # whether an observed zero gets a density, rather than a probability


@dataclass(frozen=True)
class Axes:
    """The dimensions of the variables, by name.

    Attributes:
        coords: The values along each dimension.
        labels: The same as text, for the names of elements.
        titles: A figure's label for each dimension that is not a time.
        breaks: The positions along the time axis at which a new, separate series begins.
    """

    coords: dict[str, np.ndarray] = field(default_factory=dict)
    labels: dict[str, list[str]] = field(default_factory=dict)
    titles: dict[str, str] = field(default_factory=dict)
    breaks: tuple[int, ...] = ()


@dataclass(frozen=True)
class Description:
    """How a model is presented. No estimate depends on this.

    Attributes:
        title: The heading of its report.
        name: The title as it is written within a sentence.
        focus: The number whose sensitivities the report shows.
        echo: How the data were read.
        surface: Two parameters, and then the quantities that the report maps over them.
        choices: Its main options in words, by their names, so that two fits can say how they differ.
    """

    title: str
    name: str
    focus: str
    echo: tuple[str, ...] = ()
    surface: tuple[str, ...] = ()
    choices: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Review:
    """What the model itself adds to the verdict on a fit.

    Attributes:
        notices: Warnings that every fit gets.
        cautions: Warnings by parameter, given when that parameter is estimated.
        faults: Reasons to distrust any fit.
        withheld: Variables that get no value.
        checks: Functions that look at a result, and warn.
        misfit: A function that finds where the data plainly contradict a result.
        impossible: The error for values under which the model cannot be evaluated.
        conditioned_on: Totals of the data that the likelihood takes as known. Fits that differ in one cannot be ranked.
    """

    notices: tuple[Notice, ...] = ()
    cautions: dict[str, Notice] = field(default_factory=dict)
    faults: tuple[Notice, ...] = ()
    withheld: tuple[str, ...] = ()
    checks: tuple[Check, ...] = ()
    misfit: Check | None = None
    impossible: str = (
        "The model cannot be evaluated at these fixed values and priors. Check each of them, and its unit, against "
        "the data."
    )
    conditioned_on: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Estimation:
    """How a model departs from the usual way of fitting.

    Attributes:
        regression: It is a classical regression, whose standard errors allow for the number of coefficients.
        forward: It estimates nothing, and runs at its fixed values.
        given: Draws of some fixed values, over which a forward model runs.
    """

    regression: bool = False
    forward: bool = False
    given: dict[str, np.ndarray] = field(default_factory=dict)


@dataclass(frozen=True)
class Scale:
    """Where the data fix only ratios, some default priors set the scale of the estimates together.

    Attributes:
        priors: The parameters that have those priors.
        powers: The variables that rise (1) or fall (-1) in proportion to that scale.
    """

    priors: tuple[str, ...] = ()
    powers: dict[str, int] = field(default_factory=dict)


class Submodel(NamedTuple):
    """One group of a pooled model as a model of its own, and what the pooled model calls its parameters."""

    model: "Model"
    names: dict[str, str]


@dataclass(frozen=True)
class Model:
    """An analysis, ready to fit. Calling it runs it as a NumPyro model.

    Attributes:
        data: The arrays that the kernel takes. `inputs` names those that are the user's numbers.
        events: Things whose dates are to be searched for, in each of the `submodels` by itself if there are any.
        swaps: Another `value` and `mask` for a kind of observation, in a check that refits.
    """

    kernel: Kernel
    data: dict[str, np.ndarray]
    parameters: tuple[Parameter, ...]
    variables: dict[str, Variable]
    evidence: dict[str, Evidence]
    description: Description
    inputs: dict[str, Datum] = field(default_factory=dict)
    axes: Axes = field(default_factory=Axes)
    review: Review = field(default_factory=Review)
    estimation: Estimation = field(default_factory=Estimation)
    scale: Scale = field(default_factory=Scale)
    events: tuple[Events, ...] = ()
    submodels: tuple[Submodel, ...] = ()
    swaps: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)

    def with_review(self, **changes: Any) -> "Model":
        return replace(self, review=replace(self.review, **changes))

    def with_notices(self, *notices: Notice) -> "Model":
        return self.with_review(notices=(*self.review.notices, *notices))

    @property
    def options_for_runs(self) -> str:
        return next((own.options_for_runs for own in self.evidence.values() if own.options_for_runs), "")

    @cached_property
    def free(self) -> list[Parameter]:
        return [parameter for parameter in self.parameters if parameter.fixed is None]

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {parameter.name: at for at, parameter in enumerate(self.parameters)}

    def positions(self, names: Iterable[str]) -> np.ndarray:
        return np.array([self._positions[name] for name in names], dtype=int)

    @property
    def scales(self) -> np.ndarray:
        return np.array([self.variables[p.variable].scale for p in self.free])

    def limits(self, parameter: Parameter) -> Bounds:
        return self.variables[parameter.variable].limits

    def quantile(self, parameter: Parameter, p: np.ndarray | float) -> np.ndarray:
        """A quantile of the parameter's prior, or its value if it is fixed."""
        if parameter.fixed is not None or parameter.prior is None:
            return np.full(np.shape(p), parameter.fixed)
        return parameter.prior.quantile(p, self.limits(parameter))

    def layout(self) -> Layout:
        """Each parameter variable with its length, None for a scalar, in the order of `parameters`."""
        names = [parameter.variable for parameter in self.parameters]
        return tuple((name, names.count(name) if self.variables[name].dims else None) for name in dict.fromkeys(names))

    def shape(self, variable: str) -> tuple[int, ...]:
        return tuple(len(self.axes.labels[dim]) for dim in self.variables[variable].dims)

    def elements(self, variable: str) -> list[str]:
        """The names of a variable's numbers, in C order: ['M'], or ['N[1950,3]', 'N[1950,4]', ...]."""
        axes = [self.axes.labels[dim] for dim in self.variables[variable].dims]
        cells = (",".join(axis[i] for axis, i in zip(axes, at, strict=True)) for at in np.ndindex(self.shape(variable)))
        return [f"{variable}[{cell}]" for cell in cells] if axes else [variable]

    def __call__(self) -> None:
        if any(events.n_sets > 1 for events in self.events):
            raise InputError("A model whose dates are searched cannot run in NumPyro as it stands. Give the dates.")
        values: dict[str, Any] = {p.name: p.fixed for p in self.parameters}
        for events in self.events:
            values |= dict(zip(events.slots, events.padded(events.sets()[0]), strict=True))
        for p in self.free:
            assert p.prior is not None
            arguments = jnp.array([values[name] for name in p.parents] or [p.prior.a, p.prior.b])
            values[p.name] = numpyro.sample(p.name, distribution(p.prior.family, self.limits(p), *arguments))
        data = {name: jnp.asarray(array) for name, array in self.data.items()}
        quantities, observations, *_ = self.kernel.run(unpack(self.layout(), jnp.array(list(values.values()))), data)
        for name in quantities.keys() - values.keys():
            numpyro.deterministic(name, quantities[name][tuple(map(slice, self.shape(name)))])
        for name, observed in observations.items():
            numpyro.sample(f"{name}_observed", observed.distribution.mask(observed.mask), obs=observed.value)


def unpack(layout: Layout, values: Array) -> Arrays:
    """The parameters by variable, from their flat vector."""
    named, at = {}, 0
    for name, length in layout:
        named[name] = values[at] if length is None else values[at : at + length]
        at += length or 1
    return named
