"""Caddy's (1979) yield from a stock that arrives, stays and leaves, over F and the delay in opening."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from squidjax.dynamics import migration, von_bertalanffy
from squidjax.dynamics.three_phase import migration_as_published, retention
from squidjax.inference.kernel import Arrays, Observed
from squidjax.inference.model import Model, Variable
from squidjax.inference.scales import FRACTION
from squidjax.io.forward_inputs import WEIGHT
from squidjax.messages import InputError
from squidjax.models.building.typed_kernel import UntypedKernel
from squidjax.models.forward.spec import Forward, ForwardSpec


@dataclass(frozen=True)
class ThreePhaseKernel(UntypedKernel):
    as_published: bool

    def outcome(self, p: Arrays, data: Arrays, F: Array, delay: Array) -> Arrays:
        """Times count steps from the start. A step that one of them cuts gets its share of the rate."""
        ends = data["step_grid"]
        weight = von_bertalanffy(ends + p["age0"], p["W_inf"], p["K"], p["b"])
        kept = retention(weight, data["weight"], data["retention"], self.as_published) if "retention" in data else 1.0
        open_ = jnp.maximum(jnp.clip(ends - delay, 0, 1) - jnp.clip(ends - p["season_end"], 0, 1), 0)
        rates = (
            F * open_ * kept * (weight >= p["knife_edge"]),
            p["M"],
            p["I"],
            p["epsilon"] * jnp.clip(ends - p["onset"], 0, 1),
        )
        stock = (
            migration_as_published(p["N0"], *rates, data["floor"])
            if self.as_published
            else migration(p["N0"], 0.0, *rates)
        )
        alive = (stock.waiting + stock.on_ground + stock.emigrated)[-1]
        return {
            "yield": stock.catch @ weight,
            "spawners": stock.emigrated[-1],
            "escapement": alive / (p["N0"] * jnp.exp(-p["M"] * len(ends))),
            "N": stock.on_ground[:-1],
            "catch": stock.catch,
            "body_weight": weight,
        }

    def __call__(self, p: Arrays, data: Arrays) -> tuple[Arrays, dict[str, Observed]]:
        grid = jax.vmap(lambda delay: jax.vmap(lambda F: self.outcome(p, data, F, delay))(data["F_level_grid"]))(
            data["opening_grid"]
        )
        return self.outcome(p, data, p["F"], p["delay"]) | {
            f"{name}_surface": grid[name] for name in ("yield", "spawners")
        }, {}


@dataclass(frozen=True)
class ThreePhaseSpec(ForwardSpec):
    """The schedule, if any, is a mesh's selection curve: retention against weight."""

    roles: ClassVar[Mapping[str, str]] = {"weight": WEIGHT, "retention": r"retention( .*)?|retained"}
    borrows: ClassVar[tuple[str, ...]] = ("M", "F", "I", "epsilon", "onset")

    def build(self) -> Model:
        forward = Forward(self, "Caddy (1979)")
        builder, rate = forward.builder, forward.rate
        mass = self.inputs.weight_unit if self.inputs.columns or self.inputs.preset else "units of W_inf"
        for name, about, unit, closed in (
            ("M", "Natural mortality", rate, True),
            ("F", "Fishing mortality on those fully retained", rate, True),
            ("I", "Immigration", f"{rate}, per animal waiting", False),
            ("epsilon", "Emigration", rate, True),
            ("onset", "Onset of emigration", "steps from the start", True),
            ("season_end", "End of fishing", "steps from the start", False),
            ("steps", "Length of the run", "steps", False),
            ("W_inf", "Asymptotic weight", mass, False),
            ("K", "Growth coefficient", rate, False),
        ):
            forward.value(name, Variable(about, unit), closed=closed)
        for name, about, unit, default in (
            ("b", "Exponent of weight on length", "exponent", 3.0),
            ("N0", "Stock at the start, all waiting", "animals", 1e6),
            ("age0", "Age at the start", "steps", 0.0),
            ("delay", "Delay in opening", "steps", 0.0),
            ("knife_edge", "Least weight that is caught", mass, 0.0),
        ):
            forward.value(name, Variable(about, unit), default, closed=not default, neutral=True)
        if self.inputs.columns:
            knots, _ = forward.column("weight", mass), forward.column("retention", "fraction")
            if len(knots) < 2 or (np.diff(knots) <= 0).any():
                raise InputError(f"{self.inputs.name}: a selection curve needs two or more weights, in rising order.")
        steps = forward.centre("steps")
        if steps % 1 or steps > 5000 or "steps" in self.priors:
            raise InputError(f"steps is {steps:g}. Give a whole number, up to 5,000.")
        if self.inputs.columns:
            ages = forward.centre("age0") + np.array([1, steps])
            least, most = von_bertalanffy(ages, *map(forward.centre, ("W_inf", "K", "b")))
            if most <= knots[0] or least >= knots[-1]:
                message = f"The animals weigh {least:.3g} to {most:.3g}, outside the mesh's curve. Is W_inf in {mass}?"
                builder.warn("outside_schedule", message)
        builder.data["floor"] = np.array(1e-5 * forward.centre("N0") * (not self.inputs.columns))
        forward.grid("step", np.arange(1.0, steps + 1), "step")
        forward.grid(
            "F_level", np.linspace(0, float(f"{max(2 * forward.centre('F'), 2 / steps):.1g}"), 13), f"F, {rate}"
        )
        forward.grid("opening", np.linspace(0, forward.centre("season_end"), 18), "delay in opening, steps")
        totals = {"yield": Variable("Yield", mass), "spawners": Variable("Emigrants alive at the end", "animals")}
        builder.variables |= {name: replace(variable, headline=True) for name, variable in totals.items()}
        builder.variables |= {
            f"{name}_surface": replace(variable, dims=("opening", "F_level")) for name, variable in totals.items()
        }
        builder.variables |= {
            "escapement": Variable("Survivors relative to no fishing", "fraction", limits=FRACTION, headline=True),
            "N": Variable("Stock on the ground", "animals", ("step",)),
            "catch": Variable("Catch", "animals", ("step",)),
            "body_weight": Variable("Weight at the step's end", mass, ("step",)),
        }
        return forward.model("Three-phase yield", ThreePhaseKernel(self.as_published), "yield")
