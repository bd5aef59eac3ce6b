"""What the kernels of depletion and migration share."""

from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array

from squidjax.dynamics.runs import draw_runs
from squidjax.inference.kernel import Arrays, Observed
from squidjax.inference.reparameterise import Placer
from squidjax.models.building.likelihoods import Errors, observe
from squidjax.models.building.season_grid import in_animals
from squidjax.models.building.typed_kernel import UntypedKernel
from squidjax.models.protocol import Plan


@dataclass(frozen=True)
class FisheryKernel(UntypedKernel):
    """Reads parameters as arrays by season, whether or not there are several."""

    errors: str
    pooled: bool

    def by_season(self, p: Arrays, data: Arrays, name: str) -> Array:
        """A row for each season, and a column for each fleet or slot."""
        seasons = len(data["duration"])
        if name in ("M", "q", "q_reference", "I", "epsilon", "alpha", "beta", "width") and f"{name}_season" not in p:
            return jnp.tile(p[name], (seasons, 1))
        return p.get(f"{name}_season", p.get(name, jnp.zeros(0))).reshape(seasons, -1)

    def mortality(self, p: Arrays, data: Arrays, *, so_far: bool = False) -> Array:
        """Total M over each step or, `so_far`, over all the steps before it."""
        if "M_table" in data:
            totals = p["M_multiplier"] * data["M_table"] * data["duration"]
            return jnp.cumsum(totals, axis=1) - totals if so_far else totals
        return self.by_season(p, data, "M") * data["elapsed" if so_far else "duration"]

    def place_rates(self, p: Arrays, data: Arrays, placer: Placer, weights: Arrays) -> Arrays:
        """The parameters, with the rates in `weights` placed. A rate times its weight is its part in the decline.

        CPUE shows only the sum of those builder, which bends the posterior of their logs into an L. So the sampler's
        coordinates are the logs of the sum and of a ratio: first for the first two rates, then for those and the next.
        """
        own = {name: f"{name}_season" if self.pooled else name for name in weights}
        present = [name for name in weights if placer.is_free(own[name])]
        for n in range(2, len(present) + 1):
            rates = {name: self.by_season(p, data, name) for name in present[:n]}
            *firsts, last = (jnp.sum(rate * weights[name], axis=1) for name, rate in rates.items())
            rest = jnp.where(sum(firsts) > 0, sum(firsts), 1.0)
            last = jnp.where(last > 0, last, rest)
            rows = {own[name]: np.arange(rate.size).reshape(rate.shape) for name, rate in rates.items()}
            factor = placer.rescale(rows, 2 * jnp.sqrt(rest * last) / (rest + last))
            p = p | {own[name]: (rate * factor[:, None]).reshape(p[own[name]].shape) for name, rate in rates.items()}
        return p

    def usual_weights(self, data: Arrays, q_name: str) -> Arrays:
        """The weights of M and q for `place_rates`: the season's length, and each fleet's effort."""
        return {"M": data["duration"].sum(axis=1, keepdims=True), q_name: data["effort"].sum(axis=1)}

    def of_main_fleet(self, data: Arrays, by_fleet: Array) -> Array:
        return jnp.where(np.arange(by_fleet.shape[1]) == data["main_fleet"][:, None], by_fleet, 0.0).sum(axis=1)

    def observe(self, p: Arrays, data: Arrays, expected: Array, *, mean: bool = False) -> Observed:
        sigma = self.by_season(p, data, "sigma")[:, None]
        decay = p["rho"] ** data["duration"][..., None] if "rho" in p else None
        catch, seen = in_animals(data, "catch"), data["observed"]
        return observe(self.errors, catch, expected, sigma, seen, data.get("limit"), decay, mean)

    def last(self, data: Arrays, plan: Plan, totals: Array) -> Array:
        """The rate in the season's last step, from totals by season and step."""
        at = plan.season, data["last_step"][plan.season]
        return totals[at] / data["duration"][at]

    def luck(self, p: Arrays, data: Arrays, plan: Plan, observed: Observed, *, mean: bool = False) -> Array:
        """The factor by which each future catch departs from the expected, going on from the last errors seen.

        Errors that are not in the log become lognormal ones with the same mean, and their CV at a typical catch.
        """
        sigma, scale = self.by_season(p, data, "sigma")[plan.season], jnp.ones(())
        memory, decay = jnp.zeros((2, len(sigma))), p.get("rho", 0.0) ** plan.duration[:, None]
        if "rho" in p:
            assert isinstance(observed.distribution, Errors)
            memory = observed.distribution.memory(observed.value)[0][:, plan.season]
        if self.errors in ("normal", "negative-binomial"):
            cv = sigma / data["typical_catch"][plan.season] if self.errors == "normal" else sigma
            scale, mean = jnp.sqrt(jnp.log1p(cv**2)) / sigma, True
        rows = jnp.broadcast_arrays(sigma * plan.errors, True, -jnp.inf, decay)
        bias = (scale * sigma) ** 2 / 2 * (mean and self.errors != "student-t")
        return jnp.exp(scale * draw_runs(memory, *rows) - bias)

    def report(self, p: Arrays, data: Arrays, by_season: Arrays, by_step: Arrays) -> Arrays:
        """Quantities in their declared shapes, with biomass where there are weights."""
        if "weight" in data:
            by_step["biomass"] = by_step["N"] * data["weight"] * data["biomass_scale"]
            last = jnp.take_along_axis(data["weight"], data["last_step"][:, None], axis=1)[:, 0]
            by_season["survivors_biomass"] = by_season["survivors"] * last * data["biomass_scale"]
        quantities = {name: values if self.pooled else values[0] for name, values in by_season.items()}
        if "M_table" in data:
            quantities["M"] = self.mortality(p, data).sum() / data["duration"].sum()
        return quantities | {name: values.ravel()[data["reported"]] for name, values in by_step.items()}


def effort_of(data: Arrays) -> Array:
    """By season, step and fleet; from the catch and CPUE where the file gave those."""
    return (
        data["effort"]
        if "cpue" not in data
        else jnp.where(data["cpue_used"], in_animals(data, "catch") / in_animals(data, "cpue"), data["effort"])
    )
