"""Logistic maturity curves, by group, separately or partially pooled."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax import Array

from squidjax.inference.kernel import Arrays, Observed, Output
from squidjax.inference.model import Evidence, Model, Parameter, Variable
from squidjax.inference.priors import Prior
from squidjax.inference.scales import FRACTION, REAL
from squidjax.io.maturity.samples import Samples
from squidjax.io.units import STEP_DAYS
from squidjax.messages import InputError, unknown
from squidjax.models.building.builder import ModelBuilder
from squidjax.models.building.typed_kernel import TypedKernel
from squidjax.models.curves.maturity_checks import complete_separation, lack_of_fit
from squidjax.models.protocol import Spec

FORMS = ("logistic", "murphy")
ERRORS = ("binomial", "beta-binomial")
_MOST_GROUPS = 60
_FARTHEST_LOGIT = 200.0
_WIDE = "default: wide, about the range of your data"


class MaturityParameters(NamedTuple):
    """The curves.

    Attributes:
        x50, slope, Pmax: The midpoint, the slope of the log odds, and the greatest share mature. Each is by group, or
            is a scalar if there is one group. If it is pooled, it is a scalar: the median over groups.
        x50_group, slope_group: By group, where that parameter is pooled.
        x50_spread, slope_spread: Scalars, where that parameter is pooled. Only the priors of the groups use them.
        rho: A scalar, with beta-binomial errors: the correlation between the animals of one sample.
    """

    x50: Array
    slope: Array
    Pmax: Array
    x50_group: Array | None = None
    slope_group: Array | None = None
    x50_spread: Array | None = None
    slope_spread: Array | None = None
    rho: Array | None = None


class MaturityData(NamedTuple):
    """All are by sample, and a sample may be a single animal.

    Attributes:
        x: The time, length, weight or age.
        mature, total: The numbers of animals.
        group: The position of the sample's group.
    """

    x: Array
    mature: Array
    total: Array
    group: Array


@dataclass(frozen=True)
class MaturityKernel(TypedKernel[MaturityParameters, MaturityData]):
    """The share that is mature is Pmax / (1 + exp(-slope (x - x50)))."""

    def read(self, parameters: Arrays, data: Arrays) -> tuple[MaturityParameters, MaturityData]:
        return MaturityParameters(**parameters), MaturityData(**data)

    def compute(self, p: MaturityParameters, data: MaturityData) -> Output:
        def by_sample(by_group: Array) -> Array:
            return jnp.atleast_1d(by_group)[data.group]

        x50 = by_sample(p.x50 if p.x50_group is None else p.x50_group)
        slope = by_sample(p.slope if p.slope_group is None else p.slope_group)
        Pmax = by_sample(p.Pmax)
        logit = slope * (data.x - x50)
        # Far out on a steep curve a share rounds to 0, and its log must keep finite first and second derivatives.
        bounded = jnp.clip(logit, -_FARTHEST_LOGIT, _FARTHEST_LOGIT)
        mature = Pmax * jax.nn.sigmoid(bounded)
        immature = 1 - Pmax + Pmax * jax.nn.sigmoid(-bounded)
        if p.rho is None:
            log_odds = jnp.log(Pmax) + jax.nn.log_sigmoid(logit) - jnp.log(immature)
            errors = dist.BinomialLogits(log_odds, data.total, validate_args=False)
        else:
            concentration = 1 / p.rho - 1
            errors = dist.BetaBinomial(
                mature * concentration, immature * concentration, data.total, validate_args=False
            )
        return Output({}, {"mature": Observed(errors, data.mature, data.total * mature, mask=data.total > 0)})


@dataclass(frozen=True)
class MaturitySpec(Spec):
    """A maturity curve for each group of the `samples`. The options are those of `squidjax.maturity`."""

    samples: Samples
    form: str = "logistic"
    errors: str = "binomial"
    pool: bool = False
    fix: dict[str, Any] = field(default_factory=dict)
    priors: dict[str, Any] = field(default_factory=dict)

    @property
    def groups(self) -> list[str]:
        """The names of the groups, in order. Samples with no groups have the single group ''."""
        return np.unique(self.samples.group).tolist()

    @property
    def _x_sd(self) -> float:
        return float(self.samples.x.std())

    def build(self) -> Model:
        self._check()
        samples = self.samples
        builder = ModelBuilder(samples.echo, samples.notices)
        self._declare_samples(builder)
        for variable, parameter in (self._midpoint(), self._slope(), self._greatest_share()):
            self._declare_for_groups(builder, variable, parameter)
        if self.errors == "beta-binomial":
            rho = Parameter("rho", Prior("beta", 1.0, 4.0), "default: our assumption, mostly under 0.5")
            builder.parameter(Variable("Correlation within a sample", "fraction", limits=FRACTION), rho)
        builder.notices += complete_separation(samples)
        title = f"Maturity in {samples.name}"
        model = builder.model(title, MaturityKernel(), self.fix, self.priors, focus=builder.parameters[0].name)
        if self.errors == "binomial":
            return model.with_review(checks=(partial(lack_of_fit, samples),))
        return model

    def _check(self) -> None:
        samples = self.samples
        groups = len(self.groups)
        if self.form not in FORMS:
            raise unknown("--form", self.form, FORMS)
        if self.errors not in ERRORS:
            raise unknown("--errors", self.errors, ERRORS)
        if self.pool and groups < 2:
            raise InputError("--pool needs two or more groups. Name their column with --by.")
        if groups > _MOST_GROUPS:
            raise InputError(f"--by gives {groups} groups, and the limit is {_MOST_GROUPS}. Name a column such as sex.")
        if self.errors == "beta-binomial" and (samples.total == 1).all():
            raise InputError("Single animals cannot show extra scatter. Give counts by sample, or use binomial errors.")
        if not np.ptp(samples.x):
            raise InputError(
                f"{samples.name}: {samples.x_name} never varies, so there is no curve to fit. Name another column "
                "with --column x=HEADER."
            )

    def _declare_samples(self, builder: ModelBuilder) -> None:
        samples = self.samples
        labels = np.array([f"row {row}" for row in samples.rows])
        _, group_positions = np.unique(samples.group, return_inverse=True)
        builder.datum("x", samples.x, samples.x_name, labels, name=samples.x_name)
        builder.data["mature"] = samples.mature.astype(int)
        builder.data["total"] = samples.total.astype(int)
        builder.data["group"] = group_positions
        builder.evidence["mature"] = Evidence(
            about="Mature",
            unit="share mature",
            rows=np.arange(len(samples.x)),
            labels=labels,
            series=np.array([name or "Share mature" for name in samples.group]),
            x=samples.x,
            per=samples.total,
            x_name=samples.x_name,
        )

    def _midpoint(self) -> tuple[Variable, Parameter]:
        about = "Midpoint of the curve, Murphy's k" if self.form == "murphy" else "Where half are mature"
        variable = Variable(about, self.samples.x_name, limits=REAL, headline=True, scale=self._x_sd)
        return variable, Parameter("x50", Prior("normal", float(self.samples.x.mean()), 3 * self._x_sd), _WIDE)

    def _slope(self) -> tuple[Variable, Parameter]:
        variable = Variable("Slope of the log odds", f"per unit of {self.samples.x_name}")
        parameter = Parameter("slope", Prior("lognormal", 2 / self._x_sd, 1.2), _WIDE)
        if self.form == "logistic":
            return replace(variable, headline=True), parameter
        months_per_step = STEP_DAYS[self.samples.step or "month"] / STEP_DAYS["month"]
        source = "Murphy, Rodhouse and Nolan (1994): 1 per month"
        return variable, replace(parameter, fixed=months_per_step, source=source, chosen_by="paper")

    def _greatest_share(self) -> tuple[Variable, Parameter]:
        variable = Variable("Greatest share mature", "fraction", limits=FRACTION)
        parameter = Parameter("Pmax", Prior("beta", 1.0, 1.0), "default: any share", closed=True)
        if self.form == "murphy":
            return replace(variable, headline=True), parameter
        return variable, replace(parameter, fixed=1.0, source="all mature in the end; --form murphy estimates it")

    def _is_pooled(self, parameter: Parameter) -> bool:
        """Only the midpoint and the slope can be pooled, and only if they are estimated."""
        name = parameter.variable
        estimated = name not in self.fix and (parameter.fixed is None or name in self.priors)
        return self.pool and name != "Pmax" and estimated

    def _declare_for_groups(self, builder: ModelBuilder, variable: Variable, parameter: Parameter) -> None:
        groups = self.groups
        if len(groups) == 1:
            builder.parameter(variable, parameter)
            return
        builder.axis("group", np.array(groups))
        by_group = replace(variable, dims=("group",))
        if self._is_pooled(parameter):
            parameter = self._declare_pooling(builder, variable, parameter)
            by_group = replace(by_group, headline=False)
        builder.parameter(by_group, *(replace(parameter, label=group) for group in groups))

    def _declare_pooling(self, builder: ModelBuilder, variable: Variable, median: Parameter) -> Parameter:
        """Declare the median and the spread over groups, and return a group's parameter, whose prior they set."""
        name = median.variable
        builder.parameter(replace(variable, about=f"{variable.about}: the median over groups"), median)
        typical_spread = 0.3 * self._x_sd if name == "x50" else 0.3
        unit = variable.unit if name == "x50" else "SD of log"
        spread = Parameter(f"{name}_spread", Prior("lognormal", typical_spread, 0.7), "default: our assumption")
        builder.parameter(Variable(f"Spread of {name} between groups", unit), spread)
        return Parameter(f"{name}_group", median.prior, "pooled", parents=(name, spread.name))
