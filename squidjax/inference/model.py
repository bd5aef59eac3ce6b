"""What an analysis hands to inference: a kernel, its data, and a description of everything in it."""

import itertools
from collections import Counter
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

import jax.numpy as jnp
import numpy as np
import numpyro
from jax import Array

from squidjax.inference.events.kinds import Events
from squidjax.inference.kernel import Arrays, Kernel
from squidjax.inference.mixed.predictor import Predictor
from squidjax.inference.priors import Prior, distribution, flat_distribution
from squidjax.inference.scales import POSITIVE, Bounds
from squidjax.messages import InputError, Notice

Layout = tuple[tuple[str, int | None], ...]  # each parameter variable with its length, None for a scalar
Check = Callable[[Any], list[Notice]]  # takes a `Result`


@dataclass(frozen=True)
class Variable:
    """A parameter or a derived quantity.

    Attributes:
        about: What it is, in words.
        dims: Its dimensions. The kernel's array may be padded beyond their coordinates.
        limits: Its possible values, which set the scale of its intervals.
        headline: Whether it is one of the main results.
        listed: Whether it is in the summary, though it is a derived vector.
        scale: If it is unbounded, a change that would matter.
        absent: If it may rightly be NaN, what to say then.
        mean: Whether it is summarised by its mean, as a probability is.
        hidden: Whether it is left out of the tables.
        judged: Whether its prior means enough for `learned` to be given.
        log_sd: If it is only the median of a lognormal given the parameters, the variable that holds the SD of its log.
            Its intervals then include that spread.
        doubted_by: The code of a warning. If a fit has that warning, the code becomes this variable's status.
    """

    about: str
    unit: str
    dims: tuple[str, ...] = ()
    limits: Bounds = POSITIVE
    headline: bool = False
    listed: bool = False
    scale: float = 1.0
    absent: str = ""
    mean: bool = False
    hidden: bool = False
    judged: bool = True
    log_sd: str = ""
    doubted_by: str = ""


@dataclass(frozen=True)
class KernelPrior:
    """A prior whose density the kernel computes, as it does for a NumPyro function.

    Attributes:
        text: The distribution, for display.
        support: The values that it allows.
        depends_on: The estimated variables that its arguments depend on.
    """

    text: str
    support: Bounds
    depends_on: tuple[str, ...] = ()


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
        kernel_prior: Takes the place of `prior`, which is then None.
        integrated: Whether it is a random effect, which an optimiser integrates out. Its prior always counts.
        start: Where a fit starts, if not at the median of `prior`.
        scale: Takes the place of its variable's `scale`.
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
    kernel_prior: KernelPrior | None = None
    integrated: bool = False
    start: float | None = None
    scale: float | None = None

    @property
    def name(self) -> str:
        return self.variable if self.label is None else f"{self.variable}[{self.label}]"

    @property
    def is_hierarchical(self) -> bool:
        """Whether its prior depends on other estimates."""
        return bool(self.parents or (self.kernel_prior and self.kernel_prior.depends_on))

    @property
    def may_be_random_effect(self) -> bool:
        """Whether it is one of a vector whose `KernelPrior` depends on other estimates."""
        return self.kernel_prior is not None and self.is_hierarchical and self.label is not None

    @property
    def prior_text(self) -> str:
        return self.kernel_prior.text if self.kernel_prior else str(self.prior)


@dataclass(frozen=True)
class Datum:
    """Names the numbers of one data array, for sensitivities. Entries labelled '' are padding or missing.

    If the numbers are an argument of a `KernelPrior`, `prior_of` is its variable. `is_estimate` says that they were
    estimated from the user's numbers beforehand, so that new data change them all.
    """

    name: str
    unit: str
    labels: np.ndarray
    prior_of: str = ""
    is_estimate: bool = False


class States(NamedTuple):
    """Where to find what a filter made of some observations.

    Attributes:
        factor: The variable that multiplies their fitted values.
        innovation: The variable that holds their one-step-ahead residuals.
        cells: The position of each observation among the elements of those two.
    """

    factor: str
    innovation: str
    cells: np.ndarray


@dataclass(frozen=True)
class Evidence:
    """Describes one of the kernel's vectors of observations.

    Attributes:
        rows: The entries that are real observations. The next four arrays have an element for each.
        series: The name of the series that each belongs to.
        x: Its time, or else the value that `x_name` names.
        per: What figures divide it by, if anything. `unit` is then that of the ratio.
        removed: Whether the model removes the fitted values from its population, in place of the observed ones.
        correlation: If errors are AR(1), the parameter that is their correlation one step apart.
        elapsed: If errors are AR(1), the time of each observation in steps.
        states: If errors follow a hidden state, what the kernel reports of it.
        options_for_runs: The options that would allow for autocorrelated residuals, if there are any.
        zero_has_density: Whether an observed zero gets a density, rather than a probability.
        log_scale: Whether a residual is a log ratio. If not, it is a difference.
        dim: The dimension that `x` comes from, if it is one of the model's axes.
        ordered: Whether the observations form series along `x`. If not, `x` may only count them.
        cure_for_misfit: What to try if data simulated from the fit are unlike these, in place of the usual advice.
        filtered: Whether the kernel gives their one-step-ahead residuals.
    """

    about: str
    unit: str
    rows: np.ndarray
    labels: np.ndarray
    series: np.ndarray
    x: np.ndarray
    per: np.ndarray | None = None
    x_name: str = ""
    removed: bool = False
    correlation: str = ""
    elapsed: np.ndarray | None = None
    states: States | None = None
    options_for_runs: str = ""
    zero_has_density: bool = False
    log_scale: bool = True
    dim: str = ""
    ordered: bool = True
    cure_for_misfit: str = ""
    filtered: bool = False

    @property
    def in_time(self) -> bool:
        return self.ordered and not self.x_name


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
        implied: Derived quantities that are listed with the priors, at the values that those alone imply.
        figures: The name of the set of figures in its report, if that is not the usual set.
        tabulated: Series with the same dimensions that are printed below the estimates.
        table_title: The title of those series, if they are of equal rank. If not, the first gives the title.
    """

    title: str
    name: str
    focus: str
    echo: tuple[str, ...] = ()
    surface: tuple[str, ...] = ()
    choices: dict[str, str] = field(default_factory=dict)
    implied: tuple[str, ...] = ()
    figures: str = ""
    tabulated: tuple[str, ...] = ()
    table_title: str = ""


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
        automatic_scales: Its start values, its scales and the limits of its derived quantities are not known, and are
            to be found while fitting.
        factors: The terms of its likelihood that belong to no observation.
        dense_mass: Whether NUTS learns the correlations between parameters, which takes too long for very many.
        draw_priors: Takes the model, rows of all the parameters and a seed. It returns the rows with draws in the
            place of the parameters that have a `KernelPrior`.
        predictors: If it is a generalised linear mixed model, its linear predictors. Every `KernelPrior` must then
            be normal about 0, with the one parameter that it depends on as its SD.
        keeps_observations: Whether a result holds the observations, and the fitted value and the likelihood of each.
            Where they are too many for that, they are computed when they are needed.
        ridge: Variables, of which the first that is free leads along a ridge of the posterior. NUTS then runs in the
            coordinates of `precondition`. This suits a model with too many parameters for a warm-up to learn.
        held_at_mode: Variables that the search for the ridge leaves at their start, since they would run to a limit.
        prefers_identified: Whether an optimum that the data identify is chosen before a better one that they do not,
            if the data do not reject it. The better one is then reported as a second optimum.
        start_shifts: Starts for an optimiser that aim at the other optima which such a model often has. Each moves
            some variables from their start values, on the unconstrained scale. They come before any random starts.
    """

    regression: bool = False
    forward: bool = False
    given: dict[str, np.ndarray] = field(default_factory=dict)
    automatic_scales: bool = False
    factors: tuple[str, ...] = ()
    dense_mass: bool = True
    draw_priors: "Callable[[Model, np.ndarray, int], np.ndarray] | None" = None
    predictors: tuple[Predictor, ...] = ()
    keeps_observations: bool = True
    ridge: tuple[str, ...] = ()
    held_at_mode: tuple[str, ...] = ()
    prefers_identified: bool = False
    start_shifts: tuple[dict[str, float], ...] = ()


@dataclass(frozen=True)
class Scale:
    """Where the data fix only ratios, some default priors set the scale of the estimates together.

    Attributes:
        priors: The parameters that have those priors.
        powers: The variables that rise (1) or fall (-1) in proportion to that scale.
        score: If some of the priors are `KernelPrior`s, the variable that holds the derivative of their log density
            to a shift in the log of the scale that they expect.
        precision: Likewise, minus the second derivative.
        focus: Likewise, a number that is in proportion to that scale, if the description's is not.
    """

    priors: tuple[str, ...] = ()
    powers: dict[str, int] = field(default_factory=dict)
    score: str = ""
    precision: str = ""
    focus: str = ""


class Submodel(NamedTuple):
    """One group of a pooled model, as a model of its own.

    Attributes:
        names: What the pooled model calls its parameters.
        data_if_pooled: Data that replace its own, once its priors hold what the other groups say.
    """

    model: "Model"
    names: dict[str, str]
    data_if_pooled: Mapping[str, np.ndarray] = MappingProxyType({})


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
    def searches_dates(self) -> bool:
        return any(events.n_sets > 1 for events in self.events)

    @property
    def has_likelihood(self) -> bool:
        return bool(self.evidence or self.estimation.factors)

    @property
    def observation_count(self) -> int:
        return sum(len(evidence.rows) for evidence in self.evidence.values())

    @property
    def scales(self) -> np.ndarray:
        return np.array([p.scale or self.variables[p.variable].scale for p in self.free])

    @property
    def integrated(self) -> np.ndarray:
        """For each free parameter, whether it is integrated out."""
        return np.array([p.integrated for p in self.free], dtype=bool)

    def evidence_of(self, name: str) -> str:
        """The kind of observation that `name` is, or is the fitted values of."""
        return next(kind for kind in self.evidence if name in (kind, fitted_name(kind, self.variables)))

    def limits(self, parameter: Parameter) -> Bounds:
        if parameter.kernel_prior:
            return parameter.kernel_prior.support
        return self.variables[parameter.variable].limits

    def support(self, parameter: Parameter, *, priors: bool) -> Bounds:
        """The range of a free parameter, which sets its unconstrained scale."""
        if parameter.prior and (priors or parameter.integrated):
            return parameter.prior.support(self.limits(parameter))
        return self.limits(parameter)

    def quantile(self, parameter: Parameter, p: np.ndarray | float) -> np.ndarray:
        """A quantile of the parameter's `prior`, or its value if it is fixed. NaN if it has neither."""
        if parameter.fixed is not None:
            return np.full(np.shape(p), parameter.fixed)
        if parameter.prior is None:
            return np.full(np.shape(p), np.nan)
        return parameter.prior.quantile(p, self.limits(parameter))

    def start(self, parameter: Parameter) -> float:
        if parameter.fixed is None and parameter.start is not None:
            return parameter.start
        return float(self.quantile(parameter, 0.5))

    def layout(self) -> Layout:
        """Each parameter variable with its length, in the order of `parameters`."""
        lengths = Counter(parameter.variable for parameter in self.parameters)
        return tuple((name, length if self.variables[name].dims else None) for name, length in lengths.items())

    def shape(self, variable: str) -> tuple[int, ...]:
        return tuple(len(self.axes.labels[dim]) for dim in self.variables[variable].dims)

    def elements(self, variable: str) -> list[str]:
        """The names of a variable's numbers, in C order: ['M'], or ['N[1950,3]', 'N[1950,4]', ...]."""
        axes = [self.axes.labels[dim] for dim in self.variables[variable].dims]
        if not axes:
            return [variable]
        return [f"{variable}[{','.join(cell)}]" for cell in itertools.product(*axes)]

    def _sample(self, parameter: Parameter, values: dict[str, Any]) -> Array:
        if parameter.prior is None:
            return numpyro.sample(parameter.name, flat_distribution(self.limits(parameter)))
        arguments = [values[name] for name in parameter.parents] or [parameter.prior.a, parameter.prior.b]
        prior = distribution(parameter.prior.family, self.limits(parameter), *jnp.array(arguments))
        return numpyro.sample(parameter.name, prior)

    def __call__(self) -> None:
        if self.searches_dates:
            raise InputError("A model whose dates are searched cannot run in NumPyro as it stands. Give the dates.")
        values: dict[str, Any] = {p.name: p.fixed for p in self.parameters}
        for events in self.events:
            values |= dict(zip(events.slots, events.padded(events.sets()[0]), strict=True))
        for p in self.free:
            values[p.name] = self._sample(p, values)
        data = {name: jnp.asarray(array) for name, array in self.data.items()}
        output = self.kernel.run(unpack(self.layout(), jnp.array(list(values.values()))), data)
        for name in output.quantities.keys() - values.keys():
            numpyro.deterministic(name, output.quantities[name][tuple(map(slice, self.shape(name)))])
        for name, observed in output.observations.items():
            numpyro.sample(f"{name}_observed", observed.distribution.mask(observed.mask), obs=observed.value)
        for name, log_density in output.log_priors.items():
            counts = np.array([bool(p.kernel_prior) and p.fixed is None for p in self.parameters if p.variable == name])
            density = (log_density + output.log_jacobians.get(name, 0.0)).ravel()
            numpyro.factor(f"{name}_prior", jnp.where(counts, density, 0.0).sum())
        for name, log_density in output.log_factors.items():
            numpyro.factor(name, log_density)


def unpack(layout: Layout, values: Array) -> Arrays:
    """The parameters by variable, from their flat vector."""
    named = {}
    at = 0
    for name, length in layout:
        named[name] = values[at] if length is None else values[at : at + length]
        at += length or 1
    return named


def fitted_name(evidence: str, variables: Container[str]) -> str:
    """What the fitted values of a kind of observation are called, beside the model's own `variables`."""
    name = f"{evidence}_fitted"
    while name in variables:
        name += "_"
    return name
