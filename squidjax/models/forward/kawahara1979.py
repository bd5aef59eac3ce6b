"""Thompson-Bell yield per recruit and its reference points, and Kawahara's (1979) link from those to a VPA."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from squidjax.dynamics import Schedule, reference_points, season_vpa, thompson_bell
from squidjax.dynamics.roots import at_root, first_root
from squidjax.inference.kernel import Arrays, Observed
from squidjax.inference.model import Model, Variable
from squidjax.inference.scales import FRACTION
from squidjax.io.forward_inputs import SELECTIVITY, WEIGHT
from squidjax.io.units import STEP_DAYS
from squidjax.messages import InputError
from squidjax.models.building.typed_kernel import UntypedKernel
from squidjax.models.forward.spec import Forward, ForwardSpec

_POINTS = ("Fmax", "F01", "F_spawners")


@dataclass(frozen=True)
class PerRecruitKernel(UntypedKernel):
    plus_group: bool

    def schedule(self, p: Arrays, data: Arrays) -> Schedule:
        if "mature" not in data:
            return Schedule(data["weight"], data["selectivity"])
        return Schedule(
            data["weight"], data["selectivity"], data["weight"] * data["mature"], p["F_before"], p["M_before"]
        )

    def __call__(self, p: Arrays, data: Arrays) -> tuple[Arrays, dict[str, Observed]]:
        schedule, M = self.schedule(p, data), p["M_multiplier"] * data["M"] if "M" in data else p["M"]
        unfished = thompson_bell(0.0, M, schedule, self.plus_group).spawners

        def outcome(F: Array) -> Arrays:
            catch, weight, spawners = thompson_bell(F, M, schedule, self.plus_group)
            return {
                "yield": weight,
                "exploitation": catch,
                "mean_weight": weight / catch,
                "spawner_ratio": spawners / unfished,
            }

        points = reference_points(M, schedule, p["spawner_share"], self.plus_group)._asdict()
        quantities = points | {"spawners_unfished": unfished}
        at_points = jax.vmap(lambda F: at_root(outcome, F))(jnp.stack(list(points.values())))
        quantities |= {f"{name}_at": values for name, values in at_points.items()}
        quantities |= {f"{name}_curve": curve for name, curve in jax.vmap(outcome)(data["F_level_grid"]).items()}
        if "F" in p:
            quantities |= outcome(p["F"]) | {f"p_above_{name}": (p["F"] > points[name]) * 1.0 for name in _POINTS[:2]}
        return quantities, {}


@dataclass(frozen=True)
class PerRecruitSpec(ForwardSpec):
    """`season` is the first and last step that is fished, by label."""

    plus_group: bool = False
    season: tuple[str, str] | None = None

    roles: ClassVar[Mapping[str, str]] = {
        "weight": WEIGHT,
        "selectivity": SELECTIVITY,
        "mature": r"((proportion|prop|fraction) )?(mature|maturity|mat)( at age)?( percent)?",
        "M": r"m|natural mortality",
    }
    borrows: ClassVar[tuple[str, ...]] = ("M", "F")

    def _schedule(self, forward: Forward) -> None:
        labels = [label.lower() for label in self.inputs.labels]
        if not forward.column("weight", self.inputs.weight_unit).any():
            raise InputError(f"{self.inputs.name}: every weight is 0. Give the weight of one animal in each step.")
        selectivity = forward.column("selectivity", "ratio", 1.0)
        if self.season:
            ends = [end.lower()[:3] if end.isalpha() else end.lower() for end in self.season]
            if not set(ends) <= set(labels) or labels.index(ends[0]) > labels.index(ends[1]):
                raise InputError(
                    f"--season must be FIRST:LAST within {self.inputs.labels[0]}:{self.inputs.labels[-1]}."
                )
            selectivity[: labels.index(ends[0])] = selectivity[labels.index(ends[1]) + 1 :] = 0
            forward.builder.echo.append(f"fished from {self.season[0]} to {self.season[1]} only")
        if not selectivity.any():
            raise InputError(f"{self.inputs.name}: no step is fished. Give some a selectivity above 0.")
        if "mature" in self.inputs.columns:
            forward.column("mature", "fraction")
            for rate in "FM":
                before = Variable(f"Share of a step's {rate} that comes before spawning", "fraction", limits=FRACTION)
                forward.value(f"{rate}_before", before, 0.0, closed=True, neutral=True)
        elif self.plus_group:
            raise InputError("With --plus-group there is no last step whose survivors spawn. Add a mature column.")

    def build(self) -> Model:
        forward = Forward(self, "Kawahara (1979)")
        builder, rate, mass = forward.builder, forward.rate, self.inputs.weight_unit
        self._schedule(forward)
        if "M" in self.inputs.columns and not self.has("M"):
            forward.column("M", rate)
            forward.value(
                "M_multiplier", Variable("Multiplier on the file's M", "ratio"), 1.0, closed=True, neutral=True
            )
        else:
            builder.echo += ["your M replaces the file's M column"] * ("M" in self.inputs.columns)
            forward.value("M", Variable("Natural mortality", rate), closed=not self.plus_group)
        forward.value(
            "spawner_share", Variable("Target share of spawners", "fraction", limits=FRACTION), 0.4, neutral=True
        )
        outcomes = {
            "yield": Variable("Yield per recruit", mass),
            "exploitation": Variable("Share of recruits caught", "fraction", limits=FRACTION),
            "mean_weight": Variable("Mean weight in the catch", mass, absent="none"),
            "spawner_ratio": Variable("Spawners relative to no fishing", "fraction", limits=FRACTION),
        }
        abouts = (
            "F at the first peak of yield",
            "F0.1: where yield's slope is a tenth of its first",
            "F that leaves the target share of spawners",
        )
        builder.variables |= {
            name: Variable(about, rate, headline=True, absent="none")
            for name, about in zip(_POINTS, abouts, strict=True)
        }
        if self.has("F"):
            forward.value("F", Variable("Fishing mortality, at a selectivity of 1", rate), closed=True)
            builder.variables |= outcomes
            for name in _POINTS[:2]:
                about = f"Probability that F exceeds {name.replace('F01', 'F0.1')}"
                builder.variables[f"p_above_{name}"] = Variable(
                    about, "probability", limits=FRACTION, headline=name == "F01", mean=True
                )
        builder.variables["spawners_unfished"] = Variable(
            "Spawners per recruit with no fishing", mass if "mature" in builder.data else "animals"
        )
        builder.axis("point", np.array(_POINTS))
        selectivity = builder.data["selectivity"]
        top = float(f"{max(6 / selectivity.sum(), 1 / selectivity.max() if self.inputs.step == 'year' else 0):.1g}")
        forward.grid("F_level", np.linspace(0, top, 51), f"F, {rate}")
        for name, variable in outcomes.items():
            builder.variables[f"{name}_at"] = replace(variable, dims=("point",), listed=True, absent="none")
            builder.variables[f"{name}_curve"] = replace(variable, dims=("F_level",))
        return forward.model("Yield per recruit", PerRecruitKernel(self.plus_group), "F01")


@dataclass(frozen=True)
class CombinationsKernel(PerRecruitKernel):
    equation: str

    def __call__(self, p: Arrays, data: Arrays) -> tuple[Arrays, dict[str, Observed]]:
        duration, weights = data["duration"], data["duration"] * data["in_mean"]

        def one(M: Array) -> Arrays:
            def vpa(F_terminal: Array) -> Arrays:
                N, F, survivors = season_vpa(data["catch"], M, F_terminal, duration=duration, equation=self.equation)
                return {"N0": N[0], "survivors": survivors, "F_mean": F @ weights / weights.sum()}

            def at(name: str, target: Array) -> Arrays:
                span = 1e-7 / duration.max(), 10 / duration.max()
                F = first_root(lambda F: jnp.nan_to_num(target) - vpa(F)["F_mean"], *span, points=40)
                found = {f"{size}_at_{name}": x for size, x in at_root(vpa, F).items() if size != "F_mean"}
                return found | {name: target, f"F_terminal_at_{name}": F}

            points = reference_points(M, self.schedule(p, data), 0.4, self.plus_group)
            return at("Fmax", points.Fmax) | at("F01", points.F01)

        grid = jax.lax.map(one, data["M_level_grid"])
        return one(p["M"]) | {f"{name}_curve": values for name, values in grid.items()}, {}


@dataclass(frozen=True)
class CombinationsSpec(PerRecruitSpec):
    """One cohort's `catch`, with each step's `duration` in the schedule's steps; `in_mean` marks those in mean F."""

    catch: tuple[float, ...] = ()
    duration: tuple[float, ...] = ()
    in_mean: tuple[bool, ...] = ()
    unit: str = "animals"
    equation: str = "baranov"

    def build(self) -> Model:
        forward = Forward(self, "Kawahara (1979)")
        builder, rate = forward.builder, forward.rate
        self._schedule(forward)
        forward.value("M", Variable("Natural mortality", rate), closed=True)
        builder.datum(
            "catch", self.catch, self.unit, [str(n + 1) if catch else "" for n, catch in enumerate(self.catch)]
        )
        builder.data |= {"duration": np.array(self.duration), "in_mean": np.array(self.in_mean)}
        forward.grid(
            "M_level", np.linspace(0.02, 0.3, 15) * STEP_DAYS[str(self.inputs.step)] / STEP_DAYS["month"], f"M, {rate}"
        )
        for name, title in (("Fmax", "Fmax"), ("F01", "F0.1")):
            for key, variable in {
                name: Variable(title, rate),
                f"N0_at_{name}": Variable(f"Initial stock at which mean F is {title}", self.unit, headline=True),
                f"survivors_at_{name}": Variable(f"Final stock at which mean F is {title}", self.unit),
                f"F_terminal_at_{name}": Variable(f"Terminal F at which mean F is {title}", rate),
            }.items():
                builder.variables[key] = replace(variable, absent="none")
                builder.variables[f"{key}_curve"] = replace(variable, dims=("M_level",), headline=False)
        return forward.model(
            "Stocks that were fished at Fmax or F0.1", CombinationsKernel(self.plus_group, self.equation), "N0_at_F01"
        )
