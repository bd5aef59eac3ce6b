"""Catchability: the one definition of how effort and abundance give catch.

    harvest rate = q E share^(beta - 1)       by default
    harvest rate = q E^alpha N^(beta - 1)     if the user names beta in depletion, and in the classic model

The share is the stock over a full one: N0 in depletion, and in migration what would be on the ground with no fishing.
That form keeps q in its usual unit whatever beta is, so that it can be fixed, pooled and carried. The expected catch of
a step is the rate times the stock at the middle of the step. In classic migration both exponents are 1, and the rate
is the fishing mortality over the step. The fit, the projection and the sampler's coordinates all call
`Catchability.harvest_rate`, so a change to it reaches all three.

Covariates change q from step to step, as `q_terms` defines.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from squidjax.models.building.reading import Reader
from squidjax.models.fishery.effort import FishingData
from squidjax.models.fishery.q_terms import QTerms
from squidjax.models.fishery.sharing import Declarations
from squidjax.models.protocol import Plan

# Below about this share, CPUE is in proportion to the stock again. Otherwise the harvest rate would have no limit.
_LEAST_SHARE = 0.01


class CatchabilityOptions(NamedTuple):
    """The form of the relation.

    Attributes:
        has_exponents: Whether alpha, or beta in the second form, may differ from 1.
        at_reference: Whether the parameter is `q_reference`, the catchability at a reference effort and stock. Unlike
            q itself, that hardly depends on the exponents, so it is easier to estimate and can be pooled.
        of_share: Whether beta is the exponent of the share.
        placed: Whether the sampler's coordinate for q is its ratio to the value that fits best.
    """

    has_exponents: bool = False
    at_reference: bool = False
    of_share: bool = False
    placed: bool = False

    @property
    def parameter(self) -> str:
        return "q_reference" if self.at_reference else "q"


class Exponents(NamedTuple):
    """The exponents of effort and abundance.

    Attributes:
        alpha: The exponent of effort.
        beta: The exponent of abundance. It is 1 if that of the share is used instead.
        effort_unit: The reference effort. It is 1 unless catchability is estimated at a reference.
        stock_unit: The reference stock, likewise.
        typical_effort: The mean effort of the fished steps.
    """

    alpha: Float[Array, ""]
    beta: Float[Array, ""]
    effort_unit: Float[Array, "fleet"]
    stock_unit: Float[Array, ""]
    typical_effort: Float[Array, "season fleet"]


class Conditions(NamedTuple):
    """All that the harvest rate depends on, other than the stock. The last axis of each array is the fleet."""

    q: Float[Array, "... fleet"]
    effort: Float[Array, "... fleet"]
    full_stock: Float[ArrayLike, "... 1"] = 1.0


class Catchability(NamedTuple):
    """The relation between effort, abundance and catch.

    Attributes:
        q: Catchability, at the reference effort and stock if there are exponents.
        overall_q: The same as it was declared. For pooled seasons, this is their median.
        exponents: None if both are 1.
        share_beta: The exponent of the share, if there is one.
        N0: The stock at the start, which is the full one unless a kernel says otherwise.
        terms: None if q is the same in every step.
    """

    q: Float[Array, "season fleet"]
    overall_q: Float[Array, "*fleet"]
    exponents: Exponents | None
    share_beta: Float[Array, ""] | None
    N0: Float[Array, "season 1"]
    terms: QTerms | None

    def harvest_rate(self, conditions: Conditions, stock: ArrayLike = 1.0) -> Float[Array, "... fleet"]:
        """Each fleet's catch per animal present. `stock` must be positive, and matters only if there are exponents."""
        q = conditions.q
        if self.share_beta is not None:
            share = (stock / conditions.full_stock + _LEAST_SHARE) / (1 + _LEAST_SHARE)
            q = q * jnp.exp((self.share_beta - 1) * jnp.log(share))
        if self.exponents is None:
            return q * conditions.effort
        exponents = self.exponents
        fishes = conditions.effort > 0
        log_effort = jnp.log(jnp.where(fishes, conditions.effort / exponents.effort_unit, 1.0))
        log_stock = jnp.log(stock / exponents.stock_unit)
        relative = jnp.exp(exponents.alpha * log_effort + (exponents.beta - 1) * log_stock)
        return jnp.where(fishes, q * exponents.effort_unit * relative, 0.0)

    def observed(self, fishing: FishingData) -> Conditions:
        """The conditions of the data, by season, step and fleet."""
        q = self.q[:, None] if self.terms is None else self.q[:, None] * jnp.exp(self.terms.observed)
        return Conditions(q, fishing.effort, self.N0[:, None])

    def planned(self, plan: Plan) -> Conditions:
        """The conditions of a projection, by step and fleet."""
        q = jnp.broadcast_to(self.q[plan.season], plan.effort.shape)
        if self.terms is not None:
            q = q * jnp.exp(self.terms.planned(plan))
        return Conditions(q, plan.effort, jnp.broadcast_to(self.N0[plan.season], (len(plan.effort), 1)))

    def typical(self) -> Conditions:
        """The conditions of a typical step, by season and fleet. Without exponents, any effort has the same CPUE."""
        return Conditions(self.q, jnp.ones(self.q.shape) if self.exponents is None else self.exponents.typical_effort)

    def stock_at_cpue(self, cpue: Float[Array, "season fleet"]) -> Float[Array, "season fleet"]:
        """The stock that gives this CPUE under typical conditions, and at the catchability of a full stock."""
        conditions = self.typical()
        catch = cpue * conditions.effort
        if self.exponents is None:
            return catch / self.harvest_rate(conditions)
        reference = self.exponents.stock_unit
        conditions = conditions._replace(full_stock=reference)
        catch_at_reference = reference * self.harvest_rate(conditions, reference)
        return reference * (catch / catch_at_reference) ** (1 / self.exponents.beta)

    def in_units_of_the_data(self) -> Float[Array, "*fleet"]:
        """The overall q of q E^alpha N^beta, which is the harvest rate at one unit of effort and of stock."""
        q = jnp.atleast_1d(self.overall_q)
        return self.harvest_rate(Conditions(q, jnp.ones(q.shape))).reshape(jnp.shape(self.overall_q))


def read_catchability(
    parameters: Reader, data: Reader, declared: Declarations, options: CatchabilityOptions, terms: QTerms | None
) -> Catchability:
    exponents = None
    if options.has_exponents:
        exponents = Exponents(
            alpha=parameters.take("alpha"),
            beta=jnp.ones(()) if options.of_share else parameters.take("beta"),
            effort_unit=data.take("effort_unit"),
            stock_unit=data.take("stock_unit"),
            typical_effort=data.take("typical_effort"),
        )
    return Catchability(
        q=declared.read(parameters, options.parameter),
        overall_q=parameters.take(options.parameter),
        exponents=exponents,
        share_beta=parameters.take_if(options.of_share, "beta"),
        N0=declared.read(parameters, "N0"),
        terms=terms,
    )


def divide_among_fleets(catch: Float[Array, "*step"], rates: Float[Array, "*step fleet"]) -> Array:
    """Each fleet's part of the total `catch` of a step, in proportion to its harvest rate."""
    total = rates.sum(axis=-1)
    return rates * (catch / jnp.where(total > 0, total, 1.0))[..., None]
