"""Builds a forward model, whose values come from a paper, a file, a saved fit or the user."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from squidjax.inference.configure import configure
from squidjax.inference.kernel import Kernel
from squidjax.inference.model import Estimation, Model, Parameter, Variable
from squidjax.inference.results.result import Result
from squidjax.io.units import per
from squidjax.messages import InputError, Notice, listing
from squidjax.models.building.builder import ModelBuilder
from squidjax.models.forward.spec import DRAWS, Borrowed, ForwardSpec

_PRIOR_STREAM = 3  # keeps the draws from priors independent of other uses of the same seed


def one_figure(value: float) -> float:
    """The value to one significant figure, which makes a tidy end for a grid."""
    return float(f"{value:.1g}")


class ForwardBuilder:
    """Collects the parameters, data and results of a forward model.

    A parameter takes its value from the first of these that has one: the user's `fix` or `priors`, a saved fit, the
    file, and its default.

    Attributes:
        builder: The general builder underneath, which takes variables, data and warnings directly.
        rate: The unit of a rate, such as 'per month'.
    """

    def __init__(self, spec: ForwardSpec, kernel: Kernel, *, paper: str, title: str, focus: str) -> None:
        self.spec = spec
        self.inputs = spec.inputs
        self.kernel = kernel
        self.paper = paper
        self.title = f"{title}: {spec.inputs.name}"
        self.focus = focus
        self.rate = per(spec.inputs.step)
        self.builder = ModelBuilder(spec.inputs.echo, spec.inputs.notices)
        for fit in spec.borrowed:
            self.builder.echo += fit.echo
            self.builder.notices += fit.notices

    def required(self, name: str, variable: Variable, *, closed: bool = False) -> None:
        """Declare a parameter that has no default. If it is `closed`, it may equal one of its limits."""
        self._declare(name, variable, np.nan, closed, source=self.paper, chosen_by="paper")

    def from_paper(
        self, name: str, variable: Variable, default: float | Sequence[float], *, closed: bool = False
    ) -> None:
        """Declare a parameter whose default describes the paper's stock. Using it on another stock gives a warning."""
        self._declare(name, variable, default, closed, source=self.paper, chosen_by="paper")

    def optional(
        self, name: str, variable: Variable, default: float, *, closed: bool = False, source: str = "default"
    ) -> None:
        """Declare a parameter whose default is ours, and gives no warning."""
        self._declare(name, variable, default, closed, source=source, chosen_by="default")

    def _declare(
        self,
        name: str,
        variable: Variable,
        default: float | Sequence[float],
        closed: bool,
        *,
        source: str,
        chosen_by: Literal["default", "paper"],
    ) -> None:
        labels: Sequence[str | None] = self.builder.labels[variable.dims[0]] if variable.dims else [None]
        values = np.resize(default, len(labels)).tolist()
        elements = [
            Parameter(name, prior=None, source=source, label=label, fixed=value, closed=closed, chosen_by=chosen_by)
            for label, value in zip(labels, values, strict=True)
        ]
        self.builder.parameter(variable, *elements)

    def column(self, role: str, unit: str, default: float | None = None) -> np.ndarray:
        """Declare a column of the schedule as data, and return the array that the kernel will get.

        Only the finite numbers of a column that was given have sensitivities.
        """
        steps = len(self.inputs.labels)
        if role in self.inputs.columns:
            values = np.resize(self.inputs.columns[role], steps).astype(float)
            labels = np.where(np.isfinite(values), np.array(self.inputs.labels), "")
        elif default is not None:
            values = np.full(steps, float(default))
            labels = np.full(steps, "")
        else:
            raise InputError(
                f"{self.inputs.name} has no {role} column. Add one, or name it with --column {role}=HEADER."
            )
        self.builder.datum(role, values, unit, labels)
        return self.builder.data[role]

    def grid(self, dim: str, values: np.ndarray, title: str) -> None:
        """Declare an axis of the results. The kernel gets its values as the data `DIM_grid`."""
        self.builder.axis(dim, values, [f"{value:.4g}" for value in values])
        self.builder.data[f"{dim}_grid"] = values
        self.builder.axis_titles[dim] = title

    def value_of(self, name: str) -> float:
        """A parameter's value, or the median of its draws. Every parameter must already have been declared."""
        values = {parameter.name: parameter.fixed for parameter in self._with_values().parameters}
        value = values[name]
        assert value is not None
        return float(value)

    def model(self) -> Model:
        """The finished model."""
        model = self._with_values()
        faults = tuple(_not_converged(fit) for fit in self.spec.borrowed if not fit.converged)
        return model.with_notices(*self._notices(model)).with_review(faults=faults, checks=(_absent_in_some_draws,))

    def _configured(self) -> Model:
        """The model with the file's values, and then the user's values and priors."""
        model = self.builder.model(self.title, self.kernel, self.inputs.values, {}, focus=self.focus)
        parameters = tuple(
            replace(parameter, source=self.inputs.name, chosen_by="file")
            if parameter.chosen_by == "user"
            else parameter
            for parameter in model.parameters
        )
        return configure(replace(model, parameters=parameters), self.spec.fix, self.spec.priors)

    def _with_values(self) -> Model:
        """The model with every parameter fixed. An uncertain one is fixed at its median, and its draws are kept."""
        model = self._configured()
        rng = np.random.default_rng([self.spec.seed, _PRIOR_STREAM])
        parameters = []
        uncertain = {}
        for parameter in model.parameters:
            fit = self._fit_that_supplies(parameter)
            if fit is not None:
                draws = fit.draws[parameter.name]
                described = replace(parameter, source=fit.source, chosen_by="file")
            elif parameter.fixed is None:
                # Evenly spaced quantiles in a random order make a Latin hypercube.
                draws = model.quantile(parameter, (rng.permutation(DRAWS) + 0.5) / DRAWS)
                described = replace(parameter, source=f"your prior, {parameter.prior}")
            else:
                parameters.append(parameter)
                continue
            parameters.append(replace(described, fixed=float(np.median(draws))))
            if np.ptp(draws) > 0:
                uncertain[parameter.name] = draws
        self._refuse_missing(parameters)
        return replace(model, parameters=tuple(parameters), estimation=Estimation(forward=True, given=uncertain))

    def _fit_that_supplies(self, parameter: Parameter) -> Borrowed | None:
        if parameter.chosen_by == "user":
            return None
        return next((fit for fit in self.spec.borrowed if parameter.name in fit.draws), None)

    def _refuse_missing(self, parameters: list[Parameter]) -> None:
        missing = [parameter.name for parameter in parameters if parameter.fixed is None or np.isnan(parameter.fixed)]
        if not missing:
            return
        cure = f"--fix {missing[0]}=VALUE"
        if missing[0] in self.spec.taken_from_fit:
            cure += " or a saved --fit"
        raise InputError(f"{self.inputs.name} gives no {listing(missing)}. Add it, or use {cure}.")

    def _notices(self, model: Model) -> list[Notice]:
        notices = []
        from_paper = dict.fromkeys(p.variable for p in model.parameters if p.chosen_by == "paper")
        if from_paper and not self.inputs.preset:
            finding = f"{self.inputs.name} gives no {listing(from_paper, most=12)}, so the paper's own values are used."
            notices.append(Notice("paper_values", finding, "Check that they suit your stock, or set them with --fix."))
        if self.spec.as_published:
            notices.append(Notice("as_published", "This run follows the paper's program, with its known errors."))
        return notices


def _not_converged(fit: Borrowed) -> Notice:
    finding = f"These draws come from {fit.source}, which is not to be trusted."
    return Notice("not_converged", finding, "Follow the warnings of that fit, and fit it again.")


def _absent_in_some_draws(result: Result) -> list[Notice]:
    """Warn of a main result, such as Fmax, that exists for only some draws of the inputs."""
    if not result.sampled:
        return []
    partly_absent = []
    for name, variable in result.model.variables.items():
        if variable.absent and variable.headline:
            share = np.isnan(result.draws(name)).mean()
            if 0 < share < 1:
                partly_absent.append(f"{name} in {share:.1%}")
    if not partly_absent:
        return []
    finding = (
        f"There is no {listing(partly_absent)} of the draws. The estimate and its interval describe the other draws. "
        "If those are the minority, no estimate is given."
    )
    return [Notice("absent_in_some_draws", finding)]
