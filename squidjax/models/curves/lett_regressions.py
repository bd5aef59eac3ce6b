"""Lett's (1977) regressions, fitted to a user's data or evaluated with the published coefficients."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from squidjax.dynamics import cod
from squidjax.inference.kernel import Arrays, Output
from squidjax.inference.model import Estimation, Evidence, Model, Parameter, Variable
from squidjax.inference.priors import Prior
from squidjax.inference.scales import POSITIVE, REAL
from squidjax.io.tables.columns import Columns
from squidjax.messages import InputError, listing
from squidjax.models.building.builder import ModelBuilder
from squidjax.models.building.likelihoods import observe
from squidjax.models.building.typed_kernel import TypedKernel
from squidjax.models.curves.least_squares import RoughFit, rough_fit
from squidjax.models.curves.lett_equations import EQUATIONS, Equation
from squidjax.models.protocol import Spec

_FILE_UNIT = "as in the file"
_DEFAULT_SOURCE = "default: wide, about least squares"
_PRIOR_WIDTH = 3  # a default prior's SD, in standard errors of an estimate from a single row
_LOG_SD_LIMITS = (0.5, 3)  # of the default prior of a positive coefficient
_GREATEST_SELECTION = 2  # above this, a column of selection must be in percent


class EquationParameters(NamedTuple):
    """All are scalars.

    Attributes:
        coefficients: The keyword arguments of the equation's function.
        sigma: The SD of the errors, if there is a response to fit.
    """

    coefficients: Arrays
    sigma: Array | None = None


class EquationData(NamedTuple):
    """All are by row.

    Attributes:
        inputs: The positional arguments of the equation's function.
        response: The observations, if there are any.
    """

    inputs: tuple[Array, ...]
    response: Array | None = None


@dataclass(frozen=True)
class EquationKernel(TypedKernel[EquationParameters, EquationData]):
    """`name` is a key of `EQUATIONS`."""

    name: str

    def read(self, parameters: Arrays, data: Arrays) -> tuple[EquationParameters, EquationData]:
        equation = EQUATIONS[self.name]
        # Every coefficient is looked up, so that the defaults of the function cannot hide a missing name.
        other_parameters = dict(parameters)
        coefficients = {name: other_parameters.pop(name) for name in equation.coefficients}
        other_data = dict(data)
        inputs = tuple(other_data.pop(role) for role in equation.inputs)
        return EquationParameters(coefficients, **other_parameters), EquationData(inputs, **other_data)

    def compute(self, p: EquationParameters, data: EquationData) -> Output:
        equation = EQUATIONS[self.name]
        predicted = equation.function(*data.inputs, **p.coefficients)
        if data.response is None:
            quantities = {"predicted": predicted}
            if self.name == "larvae":
                quantities["survivors"] = cod.larval_survivors(*data.inputs, **p.coefficients)
            return Output(quantities, observations={})
        assert p.sigma is not None
        errors = "lognormal" if equation.lognormal else "normal"
        return Output({}, {"response": observe(errors, data.response, predicted, p.sigma, jnp.array(True))})


def _coefficient(equation: Equation, name: str) -> Variable:
    return Variable(f"Coefficient {name}", "", limits=POSITIVE if name in equation.positive else REAL)


def _published_value(equation: Equation, name: str) -> Parameter:
    """A coefficient, fixed at Lett's value if he printed one."""
    source = "Lett (1977)"
    if name in equation.standard_errors:
        source += f", with a standard error of {equation.standard_errors[name]:g}"
    return Parameter(name, prior=None, source=source, fixed=equation.coefficients[name], chosen_by="paper")


def _published_prior(equation: Equation, name: str) -> Parameter:
    published = _published_value(equation, name)
    assert published.fixed is not None
    return replace(published, prior=Prior("normal", published.fixed, equation.standard_errors[name]), fixed=None)


@dataclass(frozen=True)
class EquationSpec(Spec):
    """One of Lett's regressions.

    Attributes:
        equation: A key of `EQUATIONS`.
        columns: Its variables. If the response is not among them, the equation is evaluated and not fitted.
        his_priors: The option `published_priors`. The name of this field is part of the stored format.
    """

    equation: str
    columns: Columns
    his_priors: bool = False
    fix: dict[str, Any] = field(default_factory=dict)
    priors: dict[str, Any] = field(default_factory=dict)

    @property
    def _form(self) -> Equation:
        return EQUATIONS[self.equation]

    @property
    def _title(self) -> str:
        return f"{self._form.title} in {self.columns.name}"

    def build(self) -> Model:
        columns = self.columns
        builder = ModelBuilder(columns.echo, columns.notices)
        rows = len(columns.labels)
        for role in self._form.inputs:
            if role in columns.values:
                builder.datum(role, columns.values[role], _FILE_UNIT, columns.labels)
            else:  # the epizootic column is optional
                builder.datum(role, np.zeros(rows), _FILE_UNIT, labels=np.full(rows, ""))
        if self._form.response in columns.values:
            return self._fitted(builder)
        return self._evaluated(builder)

    def _fitted(self, builder: ModelBuilder) -> Model:
        equation = self._form
        self._declare_response(builder)
        has_epizootic = "epizootic" in self.columns.values and self.columns.values["epizootic"].any()
        unused = () if has_epizootic else equation.epizootic_terms
        rough = rough_fit(equation, builder.data, builder.data["response"], self._fixed_coefficients(unused))
        for name in equation.coefficients:
            variable = replace(_coefficient(equation, name), headline=True, hidden=name in unused)
            if name in rough.estimates:
                self._declare_estimated(builder, name, variable, rough)
            else:
                builder.parameter(variable, _published_value(equation, name))
        builder.parameter(
            Variable("Scatter", "SD of log" if equation.lognormal else "as the response"),
            Parameter("sigma", Prior("lognormal", rough.scatter, 1.0), _DEFAULT_SOURCE),
        )
        return builder.model(
            self._title,
            EquationKernel(self.equation),
            self.fix,
            self.priors,
            focus=next(iter(rough.estimates), "sigma"),
            estimation=Estimation(regression=True),
        )

    def _declare_response(self, builder: ModelBuilder) -> None:
        equation = self._form
        columns = self.columns
        response = columns.values[equation.response]
        if equation.response == "selection" and response.max() > _GREATEST_SELECTION:
            raise InputError(f"{columns.name}: selection runs above 1. Give fractions, not percentages.")
        builder.datum("response", response, _FILE_UNIT, columns.labels, name=equation.response)
        first_input = equation.inputs[0]
        builder.evidence["response"] = Evidence(
            about=equation.title,
            unit=_FILE_UNIT,
            rows=np.arange(len(response)),
            labels=columns.labels,
            series=np.full(len(response), columns.headers[equation.response]),
            x=columns.values[first_input],
            x_name=columns.headers[first_input],
        )

    def _fixed_coefficients(self, unused: tuple[str, ...]) -> dict[str, float]:
        """The user's values, and the published values of the `unused` coefficients. Enough rows must remain."""
        published = self._form.coefficients
        fixed = {name: value for name, value in published.items() if name in unused and value is not None}
        fixed |= {name: value for name, value in self.fix.items() if name in published}
        estimated = len(published) - len(fixed)
        if len(self.columns.labels) <= estimated + 1:
            raise InputError(
                f"{self.columns.name} has too few rows for {estimated} coefficients. Add more rows, or set some "
                "coefficients with --fix."
            )
        return fixed

    def _declare_estimated(self, builder: ModelBuilder, name: str, variable: Variable, rough: RoughFit) -> None:
        equation = self._form
        width = _PRIOR_WIDTH * np.sqrt(len(self.columns.labels)) * rough.standard_errors[name]
        if name in equation.positive:
            prior = Prior("lognormal", rough.estimates[name], float(np.clip(width, *_LOG_SD_LIMITS)))
        else:
            prior = Prior("normal", rough.estimates[name], width)
            variable = replace(variable, scale=width / _PRIOR_WIDTH)
        if self.his_priors and name in equation.standard_errors:
            builder.parameter(variable, _published_prior(equation, name))
        else:
            builder.parameter(variable, Parameter(name, prior, _DEFAULT_SOURCE))

    def _evaluated(self, builder: ModelBuilder) -> Model:
        equation = self._form
        if self.priors or self.his_priors:
            raise InputError(
                f"With no {equation.response} column there is nothing to fit. Add it, or leave out the priors."
            )
        missing = [name for name, value in equation.coefficients.items() if value is None and name not in self.fix]
        if missing:
            raise InputError(
                f"Lett did not print {listing(missing)}. Use --fix {missing[0]}=VALUE to evaluate the equation, or add "
                f"a {equation.response} column to fit it."
            )
        for name in equation.coefficients:
            builder.parameter(_coefficient(equation, name), _published_value(equation, name))
        builder.axis("row", self.columns.labels)
        builder.variables["predicted"] = Variable(
            f"Predicted {equation.response}", "in his units", dims=("row",), limits=REAL, headline=True, listed=True
        )
        if self.equation == "larvae":
            builder.variables["survivors"] = Variable(
                "Larvae left after 50 days", _FILE_UNIT, dims=("row",), listed=True
            )
        builder.echo.append(f"no {equation.response} column, so the equation is evaluated and not fitted")
        return builder.model(
            self._title,
            EquationKernel(self.equation),
            self.fix,
            priors={},
            focus=f"predicted[{self.columns.labels[0]}]",
            estimation=Estimation(forward=True),
        )
