"""Caddy's (1979) decomposition of apparent Z into immigration and emigration, from CPUE or from three slopes."""

from dataclasses import dataclass, field, replace
from typing import Any

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist

from squidjax.dynamics.compartments import apparent_rates
from squidjax.inference.events.kinds import ABSENT
from squidjax.inference.kernel import Arrays, Observed
from squidjax.inference.model import Evidence, Model, Parameter, Variable
from squidjax.inference.priors import Prior
from squidjax.inference.reparameterise import Placer
from squidjax.inference.scales import REAL
from squidjax.io.units import STEP_DAYS, per
from squidjax.messages import InputError, Notice, unknown
from squidjax.models.building import default_priors
from squidjax.models.building.builder import ModelBuilder
from squidjax.models.building.typed_kernel import UntypedKernel
from squidjax.models.fishery.catch_effort import Fishery, FisherySpec
from squidjax.models.fishery.kernel import FisheryKernel, effort_of
from squidjax.models.fishery.migration import CERTAINTY, onset_choices
from squidjax.models.protocol import Spec

_PHASES = ("rise", "middle", "fall")
_SHORTEST = 2  # steps to a phase


def _rates(rate: str) -> dict[str, Variable]:
    about = "Apparent immigration, per animal on the ground (not the full model's I)"
    return {
        "I_ground": Variable(about, f"{rate}, per animal on the ground", headline=True),
        "epsilon": Variable("Emigration", rate, headline=True),
    }


@dataclass(frozen=True)
class DecompositionKernel(FisheryKernel):
    """Log CPUE is a line with up to two bends, and each phase's slope follows from its mean effort."""

    reparameterises = True

    def place(self, p: Arrays, data: Arrays, placer: Placer) -> None:
        self.place_rates(p, data, placer, {"M": jnp.ones((1, 1)), "F_middle": jnp.ones((1, 1))})

    def __call__(self, p: Arrays, data: Arrays) -> tuple[Arrays, dict[str, Observed]]:
        duration, effort = data["duration"][0], effort_of(data)
        each, rises, falls = jnp.arange(len(duration)), p["rise_end_step"] < ABSENT, p["onset_step"] < ABSENT
        middle = jnp.where(rises, p["rise_end_step"], 0)
        phase = jnp.stack([each < middle, (each >= middle) & (each < p["onset_step"]), each >= p["onset_step"]])
        length = phase @ duration
        mean_effort = phase @ effort[0, :, 0] / jnp.where(length > 0, length, 1.0)
        inward, outward = p["I_ground"] * rises, p["epsilon"] * falls
        Z = p["M"] + p["F_middle"] * mean_effort / mean_effort[1] + jnp.array([-inward, 0.0, outward])
        loss = Z @ phase * duration
        cpue = p["cpue0"] * jnp.exp(loss / 2 - jnp.cumsum(loss))
        expected = cpue[None, :, None] * effort
        quantities = {"I_ground": inward, "epsilon": outward, "Z": Z, "effort_ratio": mean_effort / mean_effort[1]}
        quantities |= {"rise_end": length[0], "onset": length[0] + length[1]}
        return quantities, {"catch": self.observe(p, data, expected)}


@dataclass(frozen=True)
class DecompositionSpec(FisherySpec):
    """`rise_end` and `onset` bound the middle phase. Each is 'auto', 'none', or one date."""

    rise_end: str | tuple[str, ...] = "auto"
    onset: str | tuple[str, ...] = "auto"

    def history(self) -> None:
        """The decomposition estimates no stock."""

    def build(self) -> Model:
        fishery = Fishery(self)
        builder, steps, rate = fishery.builder, fishery.steps, fishery.rate
        if steps.pooled or len(steps.fleets) > 1 or self.surveys or self.absolute:
            raise InputError(
                "--estimator caddy takes one fleet in one season, and no surveys. Leave it out to use them."
            )
        if steps.step is None:
            raise InputError("Nothing says how long a step is. Add a date column, or an option such as --step week.")
        rates, per_step = _rates(rate), STEP_DAYS[steps.step] / 28
        fishery.common(rates["I_ground"], [default_priors.immigration("I_ground", steps.step)])
        fishery.common(rates["epsilon"], [default_priors.emigration(steps.step)])
        M, column = default_priors.natural_mortality(steps.step), steps.seasons[0].M
        if not np.isnan(column).all():
            M = replace(
                M,
                fixed=float(np.average(column, weights=steps.seasons[0].timeline.duration)),
                source="the mean of the file's M",
            )
        fishery.common(Variable("Natural mortality", rate), [M])
        source = "default for squid: wide, about Caddy's (1979) 0.29 per two weeks"
        fishery.common(
            Variable("Fishing mortality in the middle phase", rate),
            [Parameter("F_middle", Prior("lognormal", 0.58 * per_step, 1.5), source)],
        )
        first = default_priors.catchability("cpue0", fishery.typical(fishery.cpue)[0, 0])
        fishery.common(Variable("CPUE at the start", f"{steps.unit.name} per unit of effort"), [first])
        builder.axis("phase", np.array(_PHASES))
        since = "steps from the start"
        builder.variables |= {
            "rise_end": Variable("End of the rise", since, limits=REAL),
            "onset": Variable("Start of the late fall", since, limits=REAL),
            "Z": Variable("Apparent mortality: minus the slope of log CPUE", rate, ("phase",), REAL, listed=True),
            "effort_ratio": Variable("Mean effort, relative to the middle phase", "ratio", ("phase",), listed=True),
        }
        for name, about, asked, rate_name, phase in (
            ("rise_end", "an early rise", self.rise_end, "I_ground", "rise"),
            ("onset", "a late fall", self.onset, "epsilon", "fall"),
        ):
            choices = onset_choices(fishery, f"--{name.replace('_', '-')}", asked, rate_name, _SHORTEST)
            sizes = (rate_name, name, f"Z[{phase}]", f"effort_ratio[{phase}]")
            fishery.add_events(name, about, choices, lambda *_, sizes=sizes: sizes, CERTAINTY)
        rise, fall = builder.events
        builder.events[1] = replace(fall, after=_SHORTEST)
        if (
            rise.n_sets == fall.n_sets == 1
            and rise.counts == fall.counts == [1]
            and fall.candidates[0] - rise.candidates[0] < _SHORTEST
        ):
            raise InputError(f"--onset must come at least {_SHORTEST} steps after --rise-end. Move one of them.")
        fishery.remove_unexplained(by_effort=True)
        fishery.add_catch_errors()
        message = (
            "The slopes give M and fishing mortality only as a sum, so M comes from its prior. It matters as far as "
            "effort differs between the phases."
        )
        builder.cautions["M"] = Notice("m_confounded", message)
        title = f"Caddy's decomposition of {steps.seasons[0].name}"
        return builder.model(
            title,
            DecompositionKernel(self.errors, False),
            self.fix,
            self.priors,
            focus="epsilon",
            named_after_author=True,
        )


@dataclass(frozen=True)
class SlopesKernel(UntypedKernel):
    def __call__(self, p: Arrays, data: Arrays) -> tuple[Arrays, dict[str, Observed]]:
        inward, outward = apparent_rates(p["Z"], p["M"], data["effort_ratio"])
        observations = {}
        if "slope" in data:
            normal = dist.Normal(-p["Z"], data["slope_se"], validate_args=False)
            observations["slope"] = Observed(normal, data["slope"], -p["Z"], jnp.ones(3, dtype=bool))
        return {"I_ground": inward, "epsilon": outward}, observations


@dataclass(frozen=True)
class SlopesSpec(Spec):
    """Slopes of log abundance per `step`, with effort in the first and last phase relative to the middle one."""

    slopes: tuple[float, ...]
    slope_se: tuple[float, ...] = ()
    effort_ratios: tuple[float, ...] = (1.0, 1.0)
    step: str | None = None
    fix: dict[str, Any] = field(default_factory=dict)
    priors: dict[str, Any] = field(default_factory=dict)

    def _check(self) -> None:
        if len(self.slopes) != 3 or not np.isfinite(self.slopes).all():
            raise InputError("--slopes takes three numbers, with a rise positive, as in 0.98,-0.32,-0.93.")
        if self.slopes[1] > 0:
            raise InputError("The middle slope is positive, but that phase is a decline. Give a fall as negative.")
        if len(self.slope_se) not in (0, 1, 3) or not all(0 < se < np.inf for se in self.slope_se):
            raise InputError("--slope-se takes one number above 0, or three.")
        if len(self.effort_ratios) != 2 or not all(0 <= ratio < np.inf for ratio in self.effort_ratios):
            raise InputError(
                "--effort-ratios takes the first and last phase's effort over the middle one's, as in 0.3,0.5."
            )
        if self.step not in (None, *STEP_DAYS):
            raise unknown("--step", self.step, STEP_DAYS)

    def build(self) -> Model:
        self._check()
        rate, ratios = per(self.step), np.insert(self.effort_ratios, 1, 1.0)
        given = ", ".join(f"{slope:+g}" for slope in self.slopes)
        builder = ModelBuilder(
            [f"slopes {given} {rate}; effort in the ratio {' : '.join(f'{r:g}' for r in ratios)}"], []
        )
        builder.axis("phase", np.array(_PHASES))
        builder.variables |= {name: replace(variable, limits=REAL) for name, variable in _rates(rate).items()}
        builder.datum("effort_ratio", ratios, "ratio", [_PHASES[0], "", _PHASES[2]])
        Z = [Parameter("Z", None, "yours", phase, -slope) for phase, slope in zip(_PHASES, self.slopes, strict=True)]
        if self.slope_se:
            se, phases = np.resize(self.slope_se, 3), np.array(_PHASES)
            wide = Prior("normal", 0.0, 100 * max(*np.abs(self.slopes), *se))
            Z = [replace(p, prior=wide, fixed=None, source="default: wide") for p in Z]
            builder.datum("slope", self.slopes, rate, phases)
            builder.datum("slope_se", se, rate, phases)
            builder.evidence["slope"] = Evidence(
                "Slope", rate, np.arange(3), phases, np.full(3, "Slope by phase"), np.arange(1, 4)
            )
        builder.parameter(Variable("Apparent mortality: minus the slope", rate, ("phase",), REAL), *Z)
        M = default_priors.natural_mortality(self.step)
        if equal := (ratios == 1).all():
            M = replace(M, fixed=0.0, source="has no effect at equal effort")
        builder.parameter(Variable("Natural mortality", rate, hidden=bool(equal)), M)
        model = builder.model(
            "Caddy's decomposition of three slopes",
            SlopesKernel(),
            self.fix,
            self.priors,
            focus="epsilon",
            named_after_author=True,
        )

        M_median, notices = float(model.quantile(model.parameters[-1], 0.5)), []
        found = apparent_rates(-np.array(self.slopes), M_median, ratios)  # type: ignore[arg-type]
        absent = [name for name, value in zip(("I_ground", "epsilon"), found, strict=True) if value <= 0]
        for name in absent:
            notices.append(
                Notice(
                    "phase_absent", f"The slopes leave no room for {name}: it would be 0 or less, so it is not given."
                )
            )
        if M_median > -self.slopes[1]:
            notices.append(
                Notice(
                    "prior_conflict",
                    "M exceeds the middle phase's whole decline, which leaves negative fishing. Set a lower M.",
                )
            )
        return model.with_review(notices=tuple(notices), withheld=tuple(absent))
