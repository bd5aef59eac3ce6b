"""The geometric-mean regression of year-class size on a survey index (Ricker 1973), as Lett (1977) used it.

It is also called the functional regression.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax import Array
from scipy.special import stdtrit

from squidjax.inference.kernel import Arrays, Observed, Output
from squidjax.inference.model import Evidence, Model, Parameter, Variable
from squidjax.inference.priors import Prior
from squidjax.inference.scales import REAL
from squidjax.io.tables.columns import Columns
from squidjax.messages import InputError
from squidjax.models.building.builder import ModelBuilder
from squidjax.models.building.typed_kernel import TypedKernel
from squidjax.models.protocol import Spec

_FEWEST_ROWS = 4


class FunctionalParameters(NamedTuple):
    """The joint normal distribution of the index and the year class. All are scalars, and `r` is the correlation."""

    r: Array
    mean_recruits: Array
    sd_recruits: Array
    mean_index: Array
    sd_index: Array


class FunctionalData(NamedTuple):
    """The observations, and any predictions that are wanted.

    Attributes:
        recruits, survey_index: By year class.
        at: By prediction, its survey index.
        t: A scalar: the quantile of Student's t that sets the limits of the predictions.
    """

    recruits: Array
    survey_index: Array
    at: Array | None = None
    t: Array | None = None


def geometric_mean_line(p: FunctionalParameters) -> tuple[Array, Array]:
    """The intercept and slope of the line through both means whose slope is sd(recruits) / sd(index) (eq. 4)."""
    slope = jnp.sign(p.r) * p.sd_recruits / p.sd_index
    return p.mean_recruits - slope * p.mean_index, slope


def prediction_half_width(p: FunctionalParameters, predicted: Array, n: int, t: Array, *, as_published: bool) -> Array:
    """Half the width of the limits for a new year class, from a regression on `n` year classes (eq. 5).

    Lett did not subtract the mean from the prediction, which makes the published limits too wide.
    """
    distance = predicted if as_published else predicted - p.mean_recruits
    residual_sd = p.sd_recruits * jnp.sqrt((1 - p.r**2) * n / (n - 2))
    return t * residual_sd * jnp.sqrt(1 + 1 / n + distance**2 / (n * p.sd_recruits**2))


@dataclass(frozen=True)
class FunctionalKernel(TypedKernel[FunctionalParameters, FunctionalData]):
    """The likelihood is bivariate normal: that of the index, times that of the year class given the index."""

    as_published: bool

    def read(self, parameters: Arrays, data: Arrays) -> tuple[FunctionalParameters, FunctionalData]:
        remaining = dict(data)
        survey_index = remaining.pop("index")  # a named tuple already has a method of that name
        return FunctionalParameters(**parameters), FunctionalData(survey_index=survey_index, **remaining)

    def compute(self, p: FunctionalParameters, data: FunctionalData) -> Output:
        n = len(data.survey_index)
        intercept, slope = geometric_mean_line(p)
        quantities = {"slope": slope, "intercept": intercept}
        if data.at is not None:
            assert data.t is not None
            predicted = intercept + slope * data.at
            quantities["predicted"] = predicted
            quantities["half_width"] = prediction_half_width(p, predicted, n, data.t, as_published=self.as_published)

        ordinary_line = p.mean_recruits + p.r * p.sd_recruits / p.sd_index * (data.survey_index - p.mean_index)
        recruits_given_index = dist.Normal(ordinary_line, p.sd_recruits * jnp.sqrt(1 - p.r**2), validate_args=False)
        mean_index = jnp.full(n, p.mean_index)
        index = dist.Normal(mean_index, p.sd_index, validate_args=False)
        every_row = jnp.ones(n, dtype=bool)
        observations = {
            "recruits": Observed(recruits_given_index, data.recruits, intercept + slope * data.survey_index, every_row),
            "index": Observed(index, data.survey_index, mean_index, every_row),
        }
        return Output(quantities, observations)


@dataclass(frozen=True)
class FunctionalSpec(Spec):
    """The regression of year-class size on a survey index.

    Attributes:
        columns: The `index` and the `recruits`.
        at: The indices at which to predict a year class.
        interval: The share of new year classes that the limits of a prediction should hold.
        as_published: Whether those limits follow Lett's formula.
    """

    columns: Columns
    at: tuple[float, ...] = ()
    interval: float = 0.9
    as_published: bool = False
    fix: dict[str, Any] = field(default_factory=dict)
    priors: dict[str, Any] = field(default_factory=dict)

    def build(self) -> Model:
        columns = self.columns
        both_vary = all(np.ptp(values) for values in columns.values.values())
        if len(columns.labels) < _FEWEST_ROWS or not both_vary:
            raise InputError(f"{columns.name} needs four or more rows in which both the index and the recruits vary.")
        builder = ModelBuilder(columns.echo, columns.notices)
        self._declare_line(builder)
        self._declare_column(builder, "recruits", against="index", series="Geometric-mean line")
        self._declare_column(builder, "index", against="recruits", series="The index about its mean")
        if self.at:
            self._declare_predictions(builder)
        if self.as_published:
            builder.warn(
                "as_published",
                "The limits follow Lett's formula, which does not centre the prediction. They are therefore too wide.",
            )
        title = f"Geometric-mean regression in {columns.name}"
        return builder.model(title, FunctionalKernel(self.as_published), self.fix, self.priors, focus="slope")

    def _sd(self, role: str) -> float:
        return float(self.columns.values[role].std())

    def _declare_line(self, builder: ModelBuilder) -> None:
        unit = self.columns.headers["recruits"]
        scale = self._sd("recruits")
        builder.variables["slope"] = Variable(
            "Slope", f"{unit} per unit of index", limits=REAL, headline=True, scale=scale / self._sd("index")
        )
        builder.variables["intercept"] = Variable("Intercept", unit, limits=REAL, headline=True, scale=scale)
        builder.parameter(
            Variable("Correlation", "", limits=(-1.0, 1.0), headline=True),
            Parameter("r", Prior("normal", 0.0, 10.0), "default: any correlation"),
        )

    def _declare_column(self, builder: ModelBuilder, role: str, *, against: str, series: str) -> None:
        """One column as evidence, with its mean and SD. Figures plot it `against` the other column."""
        columns = self.columns
        values = columns.values[role]
        header = columns.headers[role]
        sd = self._sd(role)
        source = "default: wide, about your data"
        builder.datum(role, values, header, columns.labels)
        builder.parameter(
            Variable(f"Mean {role}", header, limits=REAL, scale=sd),
            Parameter(f"mean_{role}", Prior("normal", float(values.mean()), 10 * sd), source),
        )
        builder.parameter(
            Variable(f"SD of {role}", header), Parameter(f"sd_{role}", Prior("lognormal", sd, 1.0), source)
        )
        builder.evidence[role] = Evidence(
            about=role,
            unit=header,
            rows=np.arange(len(values)),
            labels=columns.labels,
            series=np.full(len(values), series),
            x=columns.values[against],
            x_name=columns.headers[against],
        )

    def _declare_predictions(self, builder: ModelBuilder) -> None:
        unit = self.columns.headers["recruits"]
        distinct = np.array(list(dict.fromkeys(self.at)))
        degrees_of_freedom = len(self.columns.labels) - 2
        builder.axis("at", distinct, [f"{value:g}" for value in distinct])
        builder.data["at"] = distinct
        builder.data["t"] = np.array(stdtrit(degrees_of_freedom, (1 + self.interval) / 2))
        builder.variables["predicted"] = Variable(
            "The line at this index", unit, dims=("at",), limits=REAL, listed=True, scale=self._sd("recruits")
        )
        builder.variables["half_width"] = Variable(
            f"Half-width of the {self.interval:.0%} limits for a new year class", unit, dims=("at",), listed=True
        )
