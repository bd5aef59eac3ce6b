"""Logistic maturity curves, by group, separately or partially pooled."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pandas as pd
from scipy.special import chdtrc

from squidjax.inference.kernel import Arrays, Observed
from squidjax.inference.model import Evidence, Model, Parameter, Variable
from squidjax.inference.priors import Prior
from squidjax.inference.results.result import Result
from squidjax.inference.scales import FRACTION, REAL
from squidjax.io.maturity.samples import Samples
from squidjax.io.units import STEP_DAYS
from squidjax.messages import InputError, Notice, listing, unknown
from squidjax.models.building.builder import ModelBuilder
from squidjax.models.building.typed_kernel import UntypedKernel
from squidjax.models.protocol import Spec

FORMS, ERRORS = ("logistic", "murphy"), ("binomial", "beta-binomial")
_MOST_GROUPS = 60
_FARTHEST_LOGIT = 200.0


@dataclass(frozen=True)
class MaturityKernel(UntypedKernel):
    def __call__(self, p: Arrays, data: Arrays) -> tuple[Arrays, dict[str, Observed]]:
        x50, slope, top = (
            jnp.atleast_1d(p.get(f"{name}_group", p[name]))[data["group"]] for name in ("x50", "slope", "Pmax")
        )
        logit = slope * (data["x"] - x50)
        # Far out on a steep curve a share rounds to 0, and its log must keep finite first and second derivatives.
        bounded = jnp.clip(logit, -_FARTHEST_LOGIT, _FARTHEST_LOGIT)
        mature = top * jax.nn.sigmoid(bounded)
        not_mature = 1 - top + top * jax.nn.sigmoid(-bounded)
        if "rho" in p:
            size = 1 / p["rho"] - 1
            errors = dist.BetaBinomial(mature * size, not_mature * size, data["total"], validate_args=False)
        else:
            odds = jnp.log(top) + jax.nn.log_sigmoid(logit) - jnp.log(not_mature)
            errors = dist.BinomialLogits(odds, data["total"], validate_args=False)
        return {}, {"mature": Observed(errors, data["mature"], data["total"] * mature, data["total"] > 0)}


def _lack_of_fit(samples: Samples, result: Result) -> list[Notice]:
    """Pearson's test on counts, and Hosmer and Lemeshow's on individuals, which it puts in ten classes of x."""
    if "rho" in result.model.variables:
        return []
    rows = pd.DataFrame({"x": samples.x, "y": samples.mature, "n": samples.total, "e": result.residuals()["fitted"]})
    poor = []
    for name, own in rows.groupby(samples.group):
        if own["n"].median() < 5:
            own = own.groupby((own["x"].rank(pct=True) * 10 - 1e-9) // 1).sum()
        variance = own["e"] * (1 - own["e"] / own["n"])
        # Classes in which under one animal should differ from the rest are too sparse for the test.
        squares = ((own["y"] - own["e"]) ** 2 / np.maximum(variance, 0.5)).sum()
        if len(own) > 2 and (p := chdtrc(len(own) - 2, squares)) < 0.01:
            poor.append(f"{name or 'the data'} (p = {p:.1g})")
    message = (
        f"The curve does not fit {listing(poor)}, so its intervals are too narrow. Try --errors beta-binomial for "
        "counts, --form murphy if not all mature, or --by to separate groups."
    )
    return [Notice("lack_of_fit", message)] if poor else []


@dataclass(frozen=True)
class MaturitySpec(Spec):
    samples: Samples
    form: str = "logistic"
    errors: str = "binomial"
    pool: bool = False
    fix: dict[str, Any] = field(default_factory=dict)
    priors: dict[str, Any] = field(default_factory=dict)

    def _check(self, groups: list[str]) -> None:
        for name, known in (("form", FORMS), ("errors", ERRORS)):
            if getattr(self, name) not in known:
                raise unknown(f"--{name}", getattr(self, name), known)
        if self.pool and len(groups) < 2:
            raise InputError("--pool needs two or more groups. Name their column with --by.")
        if len(groups) > _MOST_GROUPS:
            raise InputError(
                f"--by gives {len(groups)} groups, and the limit is {_MOST_GROUPS}. Name a column such as sex."
            )
        if self.errors == "beta-binomial" and (self.samples.total == 1).all():
            raise InputError("Single animals cannot show extra scatter. Give counts by sample, or use binomial errors.")
        if not np.ptp(self.samples.x):
            raise InputError(f"{self.samples.name}: {self.samples.x_name} never varies, so there is no curve to fit.")

    def build(self) -> Model:
        s = self.samples
        groups, group = np.unique(s.group, return_inverse=True)
        self._check(groups.tolist())
        builder, spread, murphy = ModelBuilder(s.echo, s.notices), float(s.x.std()), self.form == "murphy"
        labels = np.array([f"row {row}" for row in s.rows])
        builder.datum("x", s.x, s.x_name, labels, name=s.x_name)
        builder.data |= {"mature": s.mature.astype(int), "total": s.total.astype(int), "group": group}
        series = np.array([name or "Share mature" for name in s.group])
        builder.evidence["mature"] = Evidence(
            "Mature", "share mature", np.arange(len(s.x)), labels, series, s.x, s.total, s.x_name
        )

        wide = "default: wide, about the range of your data"
        slope = Parameter("slope", Prior("lognormal", 2 / spread, 1.2), wide)
        top = Parameter("Pmax", Prior("beta", 1.0, 1.0), "default: any share", closed=True)
        if murphy:
            unit = STEP_DAYS[s.step] / STEP_DAYS["month"] if s.step else 1.0
            slope = replace(slope, fixed=unit, source="Murphy, Rodhouse and Nolan (1994): 1 per month")
        else:
            top = replace(top, fixed=1.0, source="all mature in the end; --form murphy estimates it")
        about = "Midpoint of the curve, Murphy's k" if murphy else "Where half are mature"
        for variable, parameter in (
            (
                Variable(about, s.x_name, limits=REAL, headline=True, scale=spread),
                Parameter("x50", Prior("normal", float(s.x.mean()), 3 * spread), wide),
            ),
            (Variable("Slope of the log odds", f"per unit of {s.x_name}", headline=not murphy), slope),
            (Variable("Greatest share mature", "fraction", limits=FRACTION, headline=murphy), top),
        ):
            self._declare(builder, variable, parameter, groups.tolist(), spread)
        if self.errors == "beta-binomial":
            rho = Parameter("rho", Prior("beta", 1.0, 4.0), "default: our assumption, mostly under 0.5")
            builder.parameter(Variable("Correlation within a sample", "fraction", limits=FRACTION), rho)

        apart = [
            name or "the data"
            for name in groups.tolist()
            if s.x[(s.group == name) & (s.mature < s.total)].max(initial=-np.inf)
            <= s.x[(s.group == name) & (s.mature > 0)].min(initial=np.inf)
        ]
        if apart:
            message = (
                f"Mature and immature do not overlap in {listing(apart)}: complete separation. The data then set "
                "no upper limit on the slope, and any that is given is the prior's. Under mle, any interval "
                "of x50 is too narrow. Sample more near the midpoint."
            )
            builder.warn("complete_separation", message)
        focus = builder.parameters[0].name
        return builder.model(
            f"Maturity in {s.name}",
            MaturityKernel(),
            self.fix,
            self.priors,
            focus=focus,
        ).with_review(checks=(partial(_lack_of_fit, s),))

    def _declare(
        self, builder: ModelBuilder, variable: Variable, parameter: Parameter, groups: list[str], spread: float
    ) -> None:
        name = parameter.variable
        if len(groups) == 1:
            return builder.parameter(variable, parameter)
        builder.axis("group", np.array(groups))
        by_group = replace(variable, dims=("group",))
        if (
            not self.pool
            or name == "Pmax"
            or name in self.fix
            or (parameter.fixed is not None and name not in self.priors)
        ):
            return builder.parameter(by_group, *(replace(parameter, label=group) for group in groups))
        builder.parameter(replace(variable, about=f"{variable.about}: the median over groups"), parameter)
        median, unit = (0.3 * spread, variable.unit) if name == "x50" else (0.3, "SD of log")
        between = Parameter(f"{name}_spread", Prior("lognormal", median, 0.7), "default: our assumption")
        builder.parameter(Variable(f"Spread of {name} between groups", unit), between)
        own = replace(parameter, variable=f"{name}_group", fixed=None, source="pooled", parents=(name, between.name))
        return builder.parameter(replace(by_group, headline=False), *(replace(own, label=group) for group in groups))


def curve_in_steps(draws: dict[str, np.ndarray], own_step: str, step: str) -> dict[str, np.ndarray]:
    """x50, slope and Pmax by draw and group, with time counted in `step`s. Step n of the year is centred on n."""
    ratio = STEP_DAYS[own_step] / STEP_DAYS[step]
    x50, slope, top = (draws.get(f"{name}_group", draws[name]) for name in ("x50", "slope", "Pmax"))
    return {"k": (x50 - 0.5) * ratio + 0.5, "slope": slope / ratio, "Pmax": top}
