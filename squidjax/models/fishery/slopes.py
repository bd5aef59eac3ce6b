"""Caddy's (1979) decomposition of apparent Z into immigration and emigration, from three slopes that the user gives."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jaxtyping import Array, Float

from squidjax.dynamics.compartments import apparent_rates
from squidjax.inference.kernel import Arrays, Observed, Output
from squidjax.inference.model import Evidence, Model, Parameter, Variable
from squidjax.inference.priors import Prior
from squidjax.inference.scales import REAL
from squidjax.io.units import STEP_DAYS, per
from squidjax.messages import InputError, Notice, unknown
from squidjax.models.building import default_priors
from squidjax.models.building.builder import ModelBuilder
from squidjax.models.building.reading import reading
from squidjax.models.building.typed_kernel import TypedKernel
from squidjax.models.protocol import Spec

ANALYSIS = "caddy's decomposition"
PHASES = ("rise", "middle", "fall")
_WIDE = 100  # the SD of the prior for a slope, as a multiple of the largest slope or standard error


def rate_variables(rate_unit: str) -> dict[str, Variable]:
    """The two rates that the decomposition estimates."""
    about = "Apparent immigration, per animal on the ground (not the full model's I)"
    return {
        "I_ground": Variable(about, f"{rate_unit}, per animal on the ground", headline=True),
        "epsilon": Variable("Emigration", rate_unit, headline=True),
    }


class SlopesParameters(NamedTuple):
    """The apparent mortality in each phase, which is minus its slope, and natural mortality."""

    Z: Float[Array, "phase"]
    M: Float[Array, ""]


class MeasuredSlopes(NamedTuple):
    """The slopes of log abundance, and their standard errors."""

    value: Float[Array, "phase"]
    se: Float[Array, "phase"]


class SlopesData(NamedTuple):
    """Effort relative to the middle phase. `slopes` is None if they have no standard errors, and so are fixed."""

    effort_ratio: Float[Array, "phase"]
    slopes: MeasuredSlopes | None


@dataclass(frozen=True)
class SlopesKernel(TypedKernel[SlopesParameters, SlopesData]):
    has_standard_errors: bool

    def read(self, parameters: Arrays, data: Arrays) -> tuple[SlopesParameters, SlopesData]:
        with reading(parameters, data) as (named_parameters, named_data):
            p = SlopesParameters(Z=named_parameters.take("Z"), M=named_parameters.take("M"))
            slopes = None
            if self.has_standard_errors:
                slopes = MeasuredSlopes(named_data.take("slope"), named_data.take("slope_se"))
            return p, SlopesData(named_data.take("effort_ratio"), slopes)

    def compute(self, p: SlopesParameters, data: SlopesData) -> Output:
        immigration, emigration = apparent_rates(p.Z, p.M, data.effort_ratio)
        observations = {}
        if data.slopes is not None:
            normal = dist.Normal(-p.Z, data.slopes.se, validate_args=False)
            observations["slope"] = Observed(normal, data.slopes.value, -p.Z, jnp.ones(len(PHASES), dtype=bool))
        return Output({"I_ground": immigration, "epsilon": emigration}, observations)


@dataclass(frozen=True)
class SlopesSpec(Spec):
    """A decomposition of three slopes.

    Attributes:
        slopes: The slopes of log abundance in the three phases, per `step`.
        slope_se: Their standard errors: none, one for all, or one for each.
        effort_ratios: The effort in the first and the last phase, relative to the middle one.
        step: The unit of time.
        fix: The user's fixed values, by parameter.
        priors: The user's priors, by parameter.
    """

    slopes: tuple[float, ...]
    slope_se: tuple[float, ...] = ()
    effort_ratios: tuple[float, ...] = (1.0, 1.0)
    step: str | None = None
    fix: dict[str, Any] = field(default_factory=dict)
    priors: dict[str, Any] = field(default_factory=dict)

    def _check(self) -> None:
        if len(self.slopes) != len(PHASES) or not np.isfinite(self.slopes).all():
            raise InputError("--slopes takes three numbers, with a rise positive, as in 0.98,-0.32,-0.93.")
        if self.slopes[1] > 0:
            raise InputError("The middle slope is positive, but that phase is a decline. Give a fall as negative.")
        if len(self.slope_se) not in (0, 1, len(PHASES)) or not all(0 < se < np.inf for se in self.slope_se):
            raise InputError("--slope-se takes one number above 0, or three.")
        if len(self.effort_ratios) != 2 or not all(0 <= ratio < np.inf for ratio in self.effort_ratios):
            raise InputError(
                "--effort-ratios takes the first and last phase's effort over the middle one's, as in 0.3,0.5."
            )
        if self.step not in (None, *STEP_DAYS):
            raise unknown("--step", self.step, STEP_DAYS)

    @property
    def _effort_by_phase(self) -> np.ndarray:
        return np.insert(self.effort_ratios, 1, 1.0)

    def build(self) -> Model:
        self._check()
        rate_unit = per(self.step)
        slopes = ", ".join(f"{slope:+g}" for slope in self.slopes)
        ratios = " : ".join(f"{ratio:g}" for ratio in self._effort_by_phase)
        builder = ModelBuilder(echo=[f"slopes {slopes} {rate_unit}; effort in the ratio {ratios}"], notices=[])
        builder.axis("phase", np.array(PHASES))
        for name, variable in rate_variables(rate_unit).items():
            builder.variables[name] = replace(variable, limits=REAL)
        builder.datum("effort_ratio", self._effort_by_phase, "ratio", [PHASES[0], "", PHASES[2]])
        Z = self._add_measured_slopes(builder) if self.slope_se else self._fixed_slopes()
        builder.parameter(Variable("Apparent mortality: minus the slope", rate_unit, ("phase",), REAL), *Z)

        M = default_priors.natural_mortality(self.step)
        equal_effort = all(ratio == 1 for ratio in self.effort_ratios)
        if equal_effort:
            M = replace(M, fixed=0.0, source="has no effect at equal effort")
        builder.parameter(Variable("Natural mortality", rate_unit, hidden=equal_effort), M)
        model = builder.model(
            "Caddy's decomposition of three slopes",
            SlopesKernel(has_standard_errors=bool(self.slope_se)),
            self.fix,
            self.priors,
            focus="epsilon",
            named_after_author=True,
            analysis=ANALYSIS,
        )
        return self._without_impossible_rates(model)

    def _fixed_slopes(self) -> list[Parameter]:
        return [
            Parameter("Z", None, "yours", phase, fixed=-slope, chosen_by="user")
            for phase, slope in zip(PHASES, self.slopes, strict=True)
        ]

    def _add_measured_slopes(self, builder: ModelBuilder) -> list[Parameter]:
        """Declare the slopes as evidence, and return the parameters that they measure."""
        rate_unit = per(self.step)
        phases = np.array(PHASES)
        rows = np.arange(len(PHASES))
        standard_errors = np.resize(self.slope_se, len(PHASES))
        builder.datum("slope", self.slopes, rate_unit, phases)
        builder.datum("slope_se", standard_errors, rate_unit, phases)
        series = np.full(len(PHASES), "Slope by phase")
        builder.evidence["slope"] = Evidence("Slope", rate_unit, rows=rows, labels=phases, series=series, x=rows + 1)
        wide = Prior("normal", 0.0, _WIDE * max(*np.abs(self.slopes), *standard_errors))
        return [Parameter("Z", wide, "default: wide", phase) for phase in PHASES]

    def _without_impossible_rates(self, model: Model) -> Model:
        """Withhold a rate that the slopes make negative at the median of M, and warn if that M is too high."""
        M = next(float(model.quantile(p, 0.5)) for p in model.parameters if p.name == "M")
        immigration, emigration = apparent_rates(-jnp.array(self.slopes), M, jnp.asarray(self._effort_by_phase))
        absent = [name for name, rate in (("I_ground", immigration), ("epsilon", emigration)) if rate <= 0]
        notices = [
            Notice("phase_absent", f"The slopes imply that {name} is 0 or less, so it is not given.") for name in absent
        ]
        middle_decline = -self.slopes[1]
        if middle_decline < M:
            finding = "M exceeds the middle phase's whole decline, so fishing mortality would be negative."
            notices.append(Notice("prior_conflict", finding, "Set a lower M."))
        return model.with_review(notices=tuple(notices), withheld=tuple(absent))
