"""What the kernels of depletion and migration share."""

from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array

from squidjax.inference.model import Arrays, Observed
from squidjax.inference.placing import Placer
from squidjax.models.errors import observe
from squidjax.models.steps import in_animals


@dataclass(frozen=True)
class FisheryKernel:
    """Reads parameters as arrays by season, whether or not there are several."""

    errors: str
    pooled: bool

    def by_season(self, p: Arrays, data: Arrays, name: str) -> Array:
        """A row for each season, and a column for each fleet or slot."""
        seasons = len(data["duration"])
        if name in ("M", "q", "q_reference", "I", "epsilon", "alpha", "beta", "width") and f"{name}_season" not in p:
            return jnp.tile(p[name], (seasons, 1))
        return p.get(f"{name}_season", p.get(name, jnp.zeros(0))).reshape(seasons, -1)

    def mortality(self, p: Arrays, data: Arrays) -> Array:
        """Total M over each step."""
        rate = p["M_multiplier"] * data["M_table"] if "M_table" in data else self.by_season(p, data, "M")
        return rate * data["duration"]

    def place_rates(self, p: Arrays, data: Arrays, placer: Placer, weights: Arrays) -> Arrays:
        """The parameters, with the rates in `weights` placed. A rate times its weight is its part in the decline.

        CPUE shows only the sum of those parts, which bends the posterior of their logs into an L. So the sampler's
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
        return observe(
            self.errors, in_animals(data, "catch"), expected, sigma, data["observed"], data.get("limit"), mean
        )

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
