"""Sissenwine and Tibbetts's (1976) equilibrium yield, for a stock that dies of spawning."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from squidjax.dynamics.roots import at_root, first_root, slope_of
from squidjax.dynamics.spawning import equilibrium_recruitment, iterated_recruitment, spawning_cohort
from squidjax.inference.kernel import Arrays, Observed
from squidjax.inference.model import Model, Variable
from squidjax.inference.scales import FRACTION
from squidjax.io.forward_inputs import SELECTIVITY
from squidjax.messages import InputError
from squidjax.models.building.typed_kernel import UntypedKernel
from squidjax.models.forward.spec import Forward, ForwardSpec


@dataclass(frozen=True)
class SpawningKernel(UntypedKernel):
    as_published: bool

    def __call__(self, p: Arrays, data: Arrays) -> tuple[Arrays, dict[str, Observed]]:
        selectivity, life = (
            data["selectivity"],
            (data["spawning"], data["growth"], p["weight0"], p["survive_spawning"], data["recover"]),
        )
        unfished = spawning_cohort(0 * selectivity, p["M"], *life).spawned_weight

        def outcome(F: Array) -> Arrays:
            lifetime = spawning_cohort(F * selectivity, p["M"], *life)
            R = (iterated_recruitment if self.as_published else equilibrium_recruitment)(
                lifetime.spawned_weight / unfished, p["A"]
            )
            return {
                "E": lifetime.catch,
                "yield": R * lifetime.yield_,
                "catch": R * lifetime.catch,
                "mean_weight": lifetime.yield_ / lifetime.catch,
                "recruitment": R,
            }

        span = 1e-4 / selectivity.sum(), 10 / selectivity.max()
        if self.as_published:
            tried = p["F_step"] * jnp.arange(1.0, 11.0)
            best = tried[jnp.argmax(jax.vmap(outcome)(tried)["yield"])]
        else:
            best = first_root(slope_of(lambda F: outcome(F)["yield"]), *span)
        curves = jax.vmap(outcome)(data["F_level_grid"])
        quantities = {"F_msy": best} | {f"{name}_curve": curve for name, curve in curves.items()}
        quantities |= {f"{name}_msy": value for name, value in at_root(outcome, best).items()}
        if "F" in p:
            quantities |= outcome(p["F"]) | {"p_above_F_msy": (p["F"] > best) * 1.0}
        if "catch_weight" in p:
            implied = first_root(lambda F: outcome(F)["mean_weight"] - p["catch_weight"], *span)
            quantities["E_from_weight"] = at_root(outcome, implied)["E"]
        return quantities, {}


@dataclass(frozen=True)
class SpawningSpec(ForwardSpec):
    roles: ClassVar[Mapping[str, str]] = {
        "selectivity": SELECTIVITY,
        "spawning": r"spawning( rate)?|s",
        "growth": r"growth( rate)?|g",
        "recover": r"recover",
    }
    borrows: ClassVar[tuple[str, ...]] = ("M", "F")

    def build(self) -> Model:
        forward = Forward(self, "Sissenwine and Tibbetts (1976)")
        builder, rate, mass = (
            forward.builder,
            forward.rate,
            self.inputs.weight_unit if self.inputs.preset else "units of weight0",
        )
        forward.column("growth", rate)
        spawning, selectivity = forward.column("spawning", rate), forward.column("selectivity", "ratio", 1.0)
        if not (spawning.any() and selectivity.any()):
            raise InputError(
                f"{self.inputs.name}: some step needs spawning above 0, and some step a selectivity above 0."
            )
        # By default, survivors can spawn again once a spawning season has ended.
        ended = np.append(False, spawning[:-1] > 0) & (spawning == 0)
        builder.data["recover"] = self.inputs.columns.get("recover", ended) > 0
        forward.value("M", Variable("Natural mortality, spawning apart", rate), closed=True)
        forward.value("weight0", Variable("Weight at recruitment", mass))
        forward.value(
            "A", Variable("Independence of recruitment from spawners", "fraction", limits=FRACTION), 0.8, closed=True
        )
        survive = Variable("Share that survives spawning", "fraction", limits=FRACTION)
        forward.value("survive_spawning", survive, 0.0, closed=True, neutral=True)
        outcomes = {
            "E": Variable("Exploitation rate: the share of recruits caught", "fraction", limits=FRACTION),
            "yield": Variable("Equilibrium yield per unfished recruit", mass),
            "catch": Variable("Equilibrium catch per unfished recruit", "animals"),
            "mean_weight": Variable("Mean weight in the catch", mass, absent="none"),
            "recruitment": Variable("Recruitment relative to no fishing", "fraction", limits=FRACTION),
        }
        for name, variable in outcomes.items():
            builder.variables[f"{name}_msy"] = replace(
                variable, about=f"{variable.about}, at MSY", headline=name in ("E", "yield"), absent="none"
            )
            builder.variables[f"{name}_curve"] = replace(variable, dims=("F_level",))
        builder.variables["F_msy"] = Variable("F at MSY, at a selectivity of 1", rate, headline=True, absent="none")
        if self.has("F"):
            forward.value("F", Variable("Fishing mortality, at a selectivity of 1", rate), closed=True)
            builder.variables |= outcomes
            builder.variables["p_above_F_msy"] = Variable(
                "Probability that F exceeds F at MSY", "probability", limits=FRACTION, mean=True
            )
        if self.has("catch_weight"):
            forward.value("catch_weight", Variable("Observed mean weight in the catch", mass))
            about = "Exploitation rate that gives that mean weight"
            builder.variables["E_from_weight"] = Variable(
                about, "fraction", limits=FRACTION, headline=True, absent="none"
            )
        if self.as_published or self.has("F_step"):
            forward.value("F_step", Variable("Step of the authors' search over F", rate, hidden=not self.as_published))
        if forward.centre("A") == 0:
            raise InputError("A is 0, at which no fishing can be sustained. Give a value above 0, up to 1.")
        forward.grid("F_level", np.linspace(0, float(f"{3 / selectivity.sum():.1g}"), 51), f"F, {rate}")
        return forward.model("Equilibrium yield", SpawningKernel(self.as_published), "E_msy")
