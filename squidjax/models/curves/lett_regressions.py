"""Lett's (1977) regressions, fitted to a user's data or evaluated with his coefficients."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from squidjax.dynamics import cod
from squidjax.inference.kernel import Arrays, Observed
from squidjax.inference.model import Estimation, Evidence, Model, Parameter, Variable
from squidjax.inference.priors import Prior
from squidjax.inference.scales import POSITIVE, REAL
from squidjax.io.tables.columns import Columns
from squidjax.messages import InputError, listing
from squidjax.models.building.builder import ModelBuilder
from squidjax.models.building.likelihoods import observe
from squidjax.models.building.typed_kernel import UntypedKernel
from squidjax.models.protocol import Spec


class Equation(NamedTuple):
    """`function` takes the `inputs` in order, then its coefficients. `logged` errors are lognormal, others normal."""

    title: str
    function: Callable[..., Array]
    inputs: tuple[str, ...]
    response: str
    logged: bool
    errors: tuple[tuple[str, float], ...] = ()  # his standard errors
    positive: tuple[str, ...] = ()  # coefficients

    @property
    def coefficients(self) -> dict[str, float | None]:
        """By name, with his value where he printed one."""
        own = list(inspect.signature(self.function).parameters.values())[len(self.inputs) :]
        return {p.name: None if p.default is p.empty else p.default for p in own}


EQUATIONS = {
    "creep": Equation("Efficiency creep", cod.efficiency_creep, ("year", "effort"), "F", True, positive=("q",)),
    "trawl": Equation(
        "Trawl selection", cod.trawl_selection, ("length",), "selection", False, positive=("L50", "spread")
    ),
    "dome": Equation(
        "Dome-shaped selection", cod.dome_selection, ("length",), "selection", False, positive=("onset", "peak")
    ),
    "growth": Equation(
        "Density-dependent growth",
        cod.growth_rate,
        ("biomass", "weight", "epizootic"),
        "growth",
        True,
        (("lnB", 0.0922), ("lnB_lnW", 0.005), ("lnW_D", 0.0803)),
    ),
    "first-year": Equation(
        "First-year length",
        cod.first_year_length,
        ("recruits", "temperature", "epizootic"),
        "l1",
        True,
        (("lnN3", 0.0459), ("lnN3_D", 0.0931), ("D", 1.0486), ("lnN3_lnTp", 0.0132)),
    ),
    "maturity": Equation("Length at maturity", cod.length_at_maturity, ("l1",), "L50", False),
    "eggs": Equation(
        "Egg production",
        cod.egg_production,
        ("mature", "gain", "temperature"),
        "eggs",
        True,
        (("ln_dW", 0.364), ("Tp", 1.1114), ("Tp2", 0.1071)),
    ),
    "larvae": Equation(
        "Larval mortality",
        cod.larval_mortality,
        ("larvae", "temperature"),
        "mortality",
        False,
        (("lnN", 2.47e-3), ("lnN_Tp", 1e-5)),
    ),
    "recruits": Equation(
        "Recruitment",
        cod.recruitment,
        ("larvae", "mackerel", "cod"),
        "recruits",
        True,
        (("mackerel_biomass", 1.11e-7), ("cod_biomass", 1.67e-6), ("crowding", 6.3e-4)),
        ("scale",),
    ),
}
SIGNED = ("year", "epizootic", "selection", "mortality", "mackerel", "cod", "temperature")  # may be 0 or less
_EPIZOOTIC = ("lnW_D", "lnN3_D", "D")


@dataclass(frozen=True)
class EquationKernel(UntypedKernel):
    name: str

    def predict(self, p: Arrays, data: Arrays) -> Array:
        equation = EQUATIONS[self.name]
        return equation.function(
            *(data[role] for role in equation.inputs), **{name: p[name] for name in equation.coefficients}
        )

    def __call__(self, p: Arrays, data: Arrays) -> tuple[Arrays, dict[str, Observed]]:
        equation, predicted = EQUATIONS[self.name], self.predict(p, data)
        if "response" not in data:
            larvae = {name: p[name] for name in equation.coefficients} if self.name == "larvae" else None
            survivors = (
                {"survivors": cod.larval_survivors(data["larvae"], data["temperature"], **larvae)} if larvae else {}
            )
            return {"predicted": predicted} | survivors, {}
        errors = "lognormal" if equation.logged else "normal"
        return {}, {"response": observe(errors, data["response"], predicted, p["sigma"], jnp.array(True), None)}


def _least_squares(
    kernel: EquationKernel, data: dict[str, np.ndarray], held: dict[str, float]
) -> tuple[dict, dict, float]:
    """Rough coefficients, standard errors and scatter, which set the start, the scales and the default priors."""
    from scipy.optimize import least_squares

    equation, y = EQUATIONS[kernel.name], data["response"]
    first = {name: 1.0 if value is None else value for name, value in equation.coefficients.items()}
    if "length" in data:
        x = data["length"]
        first |= {
            "L50": x[np.argmin(abs(y - 0.5))],
            "spread": x.std() / 2,
            "peak": x[np.argmax(y)],
            "onset": x[np.argmax(y)] / 2,
        }
    names = [name for name in equation.coefficients if name not in held]
    logged = np.isin(names, equation.positive)

    def residuals(u: Array) -> Array:
        p = held | dict(zip(names, jnp.where(logged, jnp.exp(jnp.where(logged, u, 0.0)), u), strict=True))
        predicted = kernel.predict(p, data)  # type: ignore[arg-type]
        return jnp.log(predicted / y) if equation.logged else predicted - y

    u = np.array([np.log(first[name]) if log else 0.0 for name, log in zip(names, logged, strict=True)])
    function, jacobian = jax.jit(residuals), jax.jit(jax.jacfwd(residuals))
    if not np.isfinite(function(u)).all():
        raise InputError(
            f"{equation.title} cannot be evaluated on these data. Check for values of 0 or less that it takes logs of."
        )
    found = (
        least_squares(lambda u: np.asarray(function(u)), u, lambda u: np.asarray(jacobian(u)), x_scale="jac")
        if names
        else None
    )
    u = u if found is None else found.x
    scatter = max(
        float(np.sqrt(np.mean(np.square(function(u))))),
        1e-6 * (1.0 if equation.logged else float(np.abs(y).max() or 1)),
    )
    J = np.asarray(jacobian(u)).reshape(len(y), len(names))
    norms = np.where(J.any(axis=0), np.linalg.norm(J, axis=0), 1.0)
    se = scatter * np.sqrt(np.diag(np.linalg.inv((J / norms).T @ (J / norms) + 1e-10 * np.eye(len(names))))) / norms
    return (
        dict(zip(names, np.where(logged, np.exp(np.where(logged, u, 0)), u).tolist(), strict=True)),
        dict(zip(names, se.tolist(), strict=True)),
        scatter,
    )


@dataclass(frozen=True)
class EquationSpec(Spec):
    """With no response among the `columns`, the equation is evaluated. `his_priors` are normal, from his errors."""

    equation: str
    columns: Columns
    his_priors: bool = False
    fix: dict[str, Any] = field(default_factory=dict)
    priors: dict[str, Any] = field(default_factory=dict)

    def build(self) -> Model:
        equation, columns, kernel = EQUATIONS[self.equation], self.columns, EquationKernel(self.equation)
        builder, labels, errors = ModelBuilder(columns.echo, columns.notices), columns.labels, dict(equation.errors)
        for role in equation.inputs:
            known = role in columns.values
            builder.datum(
                role, columns.values.get(role, np.zeros(len(labels))), "as in the file", np.where(known, labels, "")
            )
        declared = {}
        for name, value in equation.coefficients.items():
            source = "Lett (1977)" + (f", with a standard error of {errors[name]:g}" if name in errors else "")
            variable = Variable(
                f"Coefficient {name}", "", limits=POSITIVE if name in equation.positive else REAL, headline=True
            )
            declared[name] = variable, Parameter(name, None, source, fixed=value)
        title, x = f"{equation.title} in {columns.name}", columns.values[equation.inputs[0]]
        if equation.response not in columns.values:
            return self._evaluated(builder, declared, title, kernel)

        builder.datum("response", columns.values[equation.response], "as in the file", labels, name=equation.response)
        if equation.response == "selection" and columns.values["selection"].max() > 2:
            raise InputError(f"{columns.name}: selection runs above 1. Give fractions, not percentages.")
        idle = _EPIZOOTIC if not builder.data.get("epizootic", np.ones(1)).any() else ()
        held = {name: p.fixed for name, (_, p) in declared.items() if name in idle} | {
            k: v for k, v in self.fix.items() if k in declared
        }
        if len(labels) <= len(declared) - len(held) + 1:
            raise InputError(
                f"{columns.name} has too few rows for {len(declared) - len(held)} coefficients. Add more, or fix some."
            )
        rough, se, scatter = _least_squares(kernel, builder.data, held)  # type: ignore[arg-type]
        for name, (variable, p) in declared.items():
            if name in rough:
                width = 3 * np.sqrt(len(labels)) * se[name]
                prior = (
                    Prior("lognormal", rough[name], min(max(width, 0.5), 3))
                    if name in equation.positive
                    else Prior("normal", rough[name], width)
                )
                source = "default: wide, about least squares"
                if self.his_priors and name in errors:
                    prior, source = Prior("normal", float(p.fixed or 0), errors[name]), p.source
                variable, p = (
                    replace(variable, scale=width / 3 if variable.limits == REAL else 1.0),
                    Parameter(name, prior, source),
                )
            builder.parameter(replace(variable, hidden=name in idle), p)
        sigma = Parameter("sigma", Prior("lognormal", scatter, 1.0), "default: wide, about least squares")
        builder.parameter(Variable("Scatter", "SD of log" if equation.logged else "as the response"), sigma)
        order = np.arange(len(labels))
        series, x_name = np.full(len(x), columns.headers[equation.response]), columns.headers[equation.inputs[0]]
        builder.evidence["response"] = Evidence(
            equation.title, "as in the file", order, labels, series, x, x_name=x_name
        )
        return builder.model(
            title,
            kernel,
            self.fix,
            self.priors,
            focus=next(iter(rough), "sigma"),
            estimation=Estimation(regression=True),
        )

    def _evaluated(
        self, builder: ModelBuilder, declared: dict[str, tuple[Variable, Parameter]], title: str, kernel: EquationKernel
    ) -> Model:
        equation = EQUATIONS[self.equation]
        if self.priors or self.his_priors:
            raise InputError(
                f"With no {equation.response} column there is nothing to fit. Add it, or leave out the priors."
            )
        if lacking := [name for name, (_, p) in declared.items() if p.fixed is None and name not in self.fix]:
            raise InputError(
                f"Lett did not print {listing(lacking)}. Use --fix {lacking[0]}=VALUE to evaluate the equation, or add "
                f"a {equation.response} column to fit it."
            )
        for variable, parameter in declared.values():
            builder.parameter(replace(variable, headline=False), parameter)
        builder.axis("row", self.columns.labels)
        builder.variables["predicted"] = Variable(
            f"Predicted {equation.response}", "in his units", ("row",), REAL, True, listed=True
        )
        if self.equation == "larvae":
            builder.variables["survivors"] = Variable(
                "Larvae left after 50 days", "as in the file", ("row",), listed=True
            )
        builder.echo.append(f"no {equation.response} column, so the equation is evaluated and not fitted")
        return builder.model(
            title,
            kernel,
            self.fix,
            {},
            focus=f"predicted[{self.columns.labels[0]}]",
            estimation=Estimation(forward=True),
        )
