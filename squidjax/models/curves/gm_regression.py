"""The geometric-mean regression of year-class size on a survey index (Ricker 1973), as Lett (1977) used it."""

from dataclasses import dataclass, field
from typing import Any

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from scipy.special import stdtrit

from squidjax.inference.kernel import Arrays, Observed
from squidjax.inference.model import Evidence, Model, Parameter, Variable
from squidjax.inference.priors import Prior
from squidjax.inference.scales import REAL
from squidjax.io.tables.columns import Columns
from squidjax.messages import InputError
from squidjax.models.building.builder import ModelBuilder
from squidjax.models.building.typed_kernel import UntypedKernel
from squidjax.models.protocol import Spec


@dataclass(frozen=True)
class FunctionalKernel(UntypedKernel):
    """Index and year class are bivariate normal. The line runs through their means, with slope sd(y) / sd(x)."""

    as_published: bool

    def __call__(self, p: Arrays, data: Arrays) -> tuple[Arrays, dict[str, Observed]]:
        x, y, n, r = data["index"], data["recruits"], len(data["index"]), p["r"]
        slope, everywhere = jnp.sign(r) * p["sd_recruits"] / p["sd_index"], jnp.ones(n, dtype=bool)
        quantities = {"slope": slope, "intercept": p["mean_recruits"] - slope * p["mean_index"]}
        if "at" in data:
            predicted = quantities["intercept"] + slope * data["at"]
            # Lett did not centre the prediction, which widens his limits.
            distance = predicted - (0.0 if self.as_published else p["mean_recruits"])
            scatter = p["sd_recruits"] * jnp.sqrt((1 - r**2) * n / (n - 2))
            half_width = data["t"] * scatter * jnp.sqrt(1 + 1 / n + distance**2 / (n * p["sd_recruits"] ** 2))
            quantities |= {"predicted": predicted, "half_width": half_width}
        ordinary = p["mean_recruits"] + r * p["sd_recruits"] / p["sd_index"] * (x - p["mean_index"])
        given_index = dist.Normal(ordinary, p["sd_recruits"] * jnp.sqrt(1 - r**2), validate_args=False)
        mean = jnp.full(n, p["mean_index"])
        return quantities, {
            "recruits": Observed(given_index, y, quantities["intercept"] + slope * x, everywhere),
            "index": Observed(dist.Normal(mean, p["sd_index"], validate_args=False), x, mean, everywhere),
        }


@dataclass(frozen=True)
class FunctionalSpec(Spec):
    """Predicts the year class `at` each index, with limits that hold the share `interval` of new ones."""

    columns: Columns
    at: tuple[float, ...] = ()
    interval: float = 0.9
    as_published: bool = False
    fix: dict[str, Any] = field(default_factory=dict)
    priors: dict[str, Any] = field(default_factory=dict)

    def build(self) -> Model:
        columns, n = self.columns, len(self.columns.labels)
        builder, x, unit = (
            ModelBuilder(columns.echo, columns.notices),
            columns.values["index"],
            columns.headers["recruits"],
        )
        if n < 4 or not all(np.ptp(values) for values in columns.values.values()):
            raise InputError(f"{columns.name} needs four or more rows in which both the index and the recruits vary.")
        scale = float(columns.values["recruits"].std())
        builder.variables["slope"] = Variable(
            "Slope", f"{unit} per unit of index", limits=REAL, headline=True, scale=scale / x.std()
        )
        builder.variables["intercept"] = Variable("Intercept", unit, limits=REAL, headline=True, scale=scale)
        r = Parameter("r", Prior("normal", 0.0, 10.0), "default: any correlation")
        builder.parameter(Variable("Correlation", "", limits=(-1.0, 1.0), headline=True), r)
        for role, against in (("recruits", "index"), ("index", "recruits")):
            values, header, wide = columns.values[role], columns.headers[role], "default: wide, about your data"
            mean, sd = float(values.mean()), float(values.std())
            builder.datum(role, values, header, columns.labels)
            builder.parameter(
                Variable(f"Mean {role}", header, limits=REAL, scale=sd),
                Parameter(f"mean_{role}", Prior("normal", mean, 10 * sd), wide),
            )
            builder.parameter(
                Variable(f"SD of {role}", header), Parameter(f"sd_{role}", Prior("lognormal", sd, 1.0), wide)
            )
            series = np.full(n, "Geometric-mean line" if role == "recruits" else "The index about its mean")
            builder.evidence[role] = Evidence(
                role,
                header,
                np.arange(n),
                columns.labels,
                series,
                columns.values[against],
                x_name=columns.headers[against],
            )
        if self.at:
            at = np.array(list(dict.fromkeys(self.at)))
            builder.axis("at", at, [f"{value:g}" for value in at])
            builder.data |= {"at": at, "t": np.array(stdtrit(n - 2, (1 + self.interval) / 2))}
            builder.variables["predicted"] = Variable(
                "The line at this index", unit, ("at",), REAL, listed=True, scale=scale
            )
            about = f"Half-width of the {self.interval:.0%} limits for a new year class"
            builder.variables["half_width"] = Variable(about, unit, ("at",), listed=True)
        if self.as_published:
            builder.warn(
                "as_published",
                "The limits follow Lett's formula, which does not centre the prediction and so is too wide.",
            )
        title = f"Geometric-mean regression in {columns.name}"
        return builder.model(title, FunctionalKernel(self.as_published), self.fix, self.priors, focus="slope")
