"""Murphy, Rodhouse and Nolan's (1994) cohort by sex and length, and the selection that fishing puts on maturation."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from squidjax.dynamics import length_cohort, maturation_rate
from squidjax.dynamics.lengths import fishing_for_escapement
from squidjax.inference.kernel import Arrays, Observed
from squidjax.inference.model import Model, Variable
from squidjax.inference.scales import FRACTION, REAL
from squidjax.io.seasons.season_table import EFFORT_NAMES
from squidjax.io.units import STEP_DAYS
from squidjax.limits import limit
from squidjax.messages import InputError, listing
from squidjax.models.building.typed_kernel import UntypedKernel
from squidjax.models.forward.spec import Forward, ForwardSpec

SEXES = ("male", "female")
_BY_SEX = ("recruits", "k", "slope", "Pmax", "growth", "length0", "length0_sd", "mass_intercept", "mass_slope")


@dataclass(frozen=True)
class SelectionKernel(UntypedKernel):
    def sex(self, p: Arrays, data: Arrays, F: Array, own: Arrays, female: Array) -> Arrays:
        length = data["length_grid"]
        width = length[1] - length[0]
        shape = jax.nn.softmax(-0.5 * ((length - own["length0"]) / own["length0_sd"]) ** 2)
        rate = maturation_rate((data["step_grid"] - own["k"]) * own["slope"], own["Pmax"]) * data["months"]
        _, catch, leaving, _ = length_cohort(own["recruits"] * shape, F, p["M"], rate, own["growth"] / width)
        spawners, mass = leaving.sum(axis=0), jnp.exp(own["mass_intercept"] + own["mass_slope"] * jnp.log(length))
        eggs = p["eggs_per_g"] * jnp.exp(p["ovary_intercept"] + p["ovary_slope"] * jnp.log(mass))
        output = jnp.where(female, eggs, jnp.exp(p["complex_intercept"] + p["complex_slope"] * jnp.log(length)))
        mean = spawners @ length / spawners.sum()
        return {
            "spawners": spawners.sum(),
            "spawner_length": mean,
            "spawner_length_sd": jnp.sqrt(spawners @ (length - mean) ** 2 / spawners.sum()),
            "potential": spawners @ output,
            "yield": catch.sum(axis=0) @ mass,
            "by_length": spawners,
            "by_step": leaving @ output,
            "on_ground": leaving.sum(axis=1) / rate,  # the mean over the step
        }

    def __call__(self, p: Arrays, data: Arrays) -> tuple[Arrays, dict[str, Observed]]:
        def run(F: Array) -> tuple[Arrays, Array]:
            """By sex, and the slope of log reproductive potential to the time of maturation."""

            def both(k: Array) -> Arrays:
                own = {name: p[name] for name in _BY_SEX} | {"k": k}
                return jax.vmap(lambda own, female: self.sex(p, data, F, own, female))(own, jnp.array([False, True]))

            found, slopes = jax.jvp(both, (p["k"],), (jnp.ones(2),))
            return found, slopes["potential"] / found["potential"]

        F = fishing_for_escapement(p["escapement_target"], data["effort"])
        (fished, gradient), (unfished, natural) = run(F), run(0 * F)
        return {name: fished[name] for name in ("spawners", "spawner_length", "spawner_length_sd", "yield")} | {
            "eggs": fished["potential"][1],
            "spermatophoric_mass": fished["potential"][0],
            "escapement": fished["spawners"] / unfished["spawners"],
            "selection_gradient": gradient,
            "selection_differential": (gradient - natural) * p["k_sd"] ** 2,
            "F": F,
            "sex_ratio": fished["on_ground"][0] / fished["on_ground"][1],
            "eggs_by_step": fished["by_step"][1],
            "males_by_length": fished["by_length"][0],
            "females_by_length": fished["by_length"][1],
        }, {}


@dataclass(frozen=True)
class SelectionSpec(ForwardSpec):
    """Lengths are in mm and masses in g. `k` is on the scale of the schedule's step numbers."""

    roles: ClassVar[Mapping[str, str]] = {"effort": rf"{EFFORT_NAMES}|share"}
    borrows: ClassVar[tuple[str, ...]] = ("M", "escapement_target")

    def build(self) -> Model:
        forward = Forward(self, "Murphy, Rodhouse and Nolan (1994)")
        builder, rate, sex = forward.builder, forward.rate, ("sex",)
        if not forward.column("effort", "relative").any():
            raise InputError(f"{self.inputs.name} has no effort. For no fishing, use --fix escapement_target=1.")
        if self.inputs.step not in (None, "month") and not self.has("M"):
            raise InputError(
                "The paper's values are per month. With another step, give M, k, slope and growth yourself."
            )
        months = STEP_DAYS[self.inputs.step or "month"] / STEP_DAYS["month"]
        builder.data["months"] = np.array(months)
        builder.axis("sex", np.array(SEXES))
        forward.value("M", Variable("Natural mortality", rate), 0.24, closed=True)
        target = Variable("Escapement if none left the ground", "fraction", limits=FRACTION)
        forward.value("escapement_target", target, 0.4, closed=True)
        forward.value(
            "k",
            Variable("Time of half the greatest maturation", "step number", sex, REAL),
            (np.array([3, 4]) - 0.5) / months - 0.5 + self.inputs.first,
        )
        forward.value("slope", Variable("Slope of the maturation curve", rate, sex), months)
        forward.value(
            "Pmax", Variable("Greatest share that matures in a month", "fraction", sex, FRACTION), 1.0, closed=True
        )
        forward.value("growth", Variable("Growth", f"mm {rate}", sex), (18.3 * months, 27.3 * months), closed=True)
        for name, about, unit, default in (
            ("recruits", "Recruits", "animals", 75_000.0),
            ("length0", "Mean length at the start", "mm", (199.744, 192.434)),
            ("length0_sd", "SD of length at the start", "mm", (16.883, 14.405)),
        ):
            forward.value(name, Variable(about, unit, sex), default)
        for name, about, dims, intercept, slope in (
            ("mass", "body mass on log length", sex, (-14.3, -13.0), (3.68, 3.40)),
            ("ovary", "ovary mass on log body mass", (), -3.72, 1.23),
            ("complex", "spermatophoric complex mass on log length", (), -34.8, 6.64),
        ):
            forward.value(f"{name}_intercept", Variable(f"Intercept of log {about}", "log g", dims, REAL), intercept)
            forward.value(f"{name}_slope", Variable(f"Slope of log {about}", "exponent", dims, REAL), slope)
        forward.value("eggs_per_g", Variable("Eggs to a gram of ovary", "eggs"), 250_000 / 81)
        forward.value("class_width", Variable("Width of a length class", "mm"), 10.0, neutral=True)
        forward.value("k_sd", Variable("SD between animals in time of maturation", "steps"), 1 / months, neutral=True)

        steps, width = len(self.inputs.labels), forward.centre("class_width")
        longest = max(
            forward.centre(f"length0[{s}]")
            + 6 * forward.centre(f"length0_sd[{s}]")
            + steps * (forward.centre(f"growth[{s}]") + width)
            for s in SEXES
        )
        if longest / width > 2000 or "class_width" in self.priors or forward.centre("escapement_target") == 0:
            raise InputError(
                "Give a fixed class_width that makes at most 2,000 classes, and an escapement_target above 0."
            )
        first = self.inputs.first
        if outside := [name for name in SEXES if not first - 1 <= forward.centre(f"k[{name}]") <= first + steps]:
            span = f"{first:g} to {first + steps - 1:g}"
            message = f"The {listing(outside)} k lies outside the steps, {span}. Check that it counts as they do."
            builder.warn("outside_schedule", message)
        limit("grid cells", longest / width * steps, "Lengths by steps, this model", "Use wider length classes.")
        forward.grid("length", np.arange(width / 2, longest + width, width), "length, mm")
        forward.grid("step", self.inputs.first + np.arange(steps), self.inputs.step or "step")
        builder.variables |= {
            "eggs": Variable("Eggs", "eggs", headline=True),
            "spermatophoric_mass": Variable("Mass of spermatophoric complexes", "g", headline=True),
            "selection_differential": Variable(
                "Shift in mean time of maturation due to fishing", "steps", sex, REAL, True, listed=True
            ),
            "F": Variable("Fishing mortality", rate, ("step",)),
            "sex_ratio": Variable("Males per female, on the ground and in the catch", "ratio", ("step",)),
            "eggs_by_step": Variable("Eggs of the females that leave", "eggs", ("step",)),
            "males_by_length": Variable("Male spawners", "animals", ("length",)),
            "females_by_length": Variable("Female spawners", "animals", ("length",)),
        }
        for name, about, unit, limits in (
            ("spawners", "Spawners", "animals", (0, np.inf)),
            ("spawner_length", "Their mean length", "mm", (0, np.inf)),
            ("spawner_length_sd", "The SD of their length", "mm", (0, np.inf)),
            ("escapement", "Spawners relative to no fishing", "fraction", FRACTION),
            ("yield", "Yield", "g", (0, np.inf)),
            ("selection_gradient", "Slope of log reproductive potential to k", rate, REAL),
        ):
            builder.variables[name] = Variable(about, unit, sex, limits, listed=True)
        return forward.model("Maturation and fishing", SelectionKernel(), "eggs")
