"""Curves of stock and recruitment, and the equilibrium that gives the greatest yield."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

from squidjax.dynamics.catch import mean_survival

BEVERTON_HOLT = "beverton-holt"
RICKER = "ricker"
HOCKEY_STICK = "hockey-stick"
CURVES = (BEVERTON_HOLT, RICKER, HOCKEY_STICK)
# These two are a S / (1 + (b S)^k)^(1 / k). The stick's corner is rounded, since gradient methods need a smooth curve.
_SHARPNESS = {BEVERTON_HOLT: 1.0, HOCKEY_STICK: 10.0}
_LEAST_LOG_GROWTH = 1e-6  # a stock that cannot replace itself gets reference points that are almost 0
_NEWTON_STEPS = 7


def log_compensation(curve: str, log_bS: ArrayLike) -> Array:
    """The log of R / (a S): how far crowding lowers the recruits of each spawner."""
    if curve == RICKER:
        return -jnp.exp(log_bS)
    k = _SHARPNESS[curve]
    return -jnp.logaddexp(0.0, k * log_bS) / k


def elasticity(curve: str, log_bS: ArrayLike) -> Array:
    """The slope of log R against log S."""
    if curve == RICKER:
        return 1 - jnp.exp(log_bS)
    return 1 / (1 + jnp.exp(jnp.minimum(_SHARPNESS[curve] * log_bS, 100.0)))


def log_recruits(curve: str, log_a: ArrayLike, log_b: ArrayLike, log_spawners: Array) -> Array:
    return log_a + log_spawners + log_compensation(curve, log_b + log_spawners)


class LifeCycle(NamedTuple):
    """One year, from last year's spawners S and this year's recruits R to this year's spawners.

        unfished = carry_over S + survival R,   spawners = unfished exp(-F)

    Attributes:
        carry_over: The share of the spawners that would live for another year with no fishing.
        survival: The share of the recruits that would live to spawn with no fishing.
        yield_per_spawner: The yield from a light fishery, for each spawner that it removes, if `M` is 0.
        M: The natural mortality that competes with fishing, as in Baranov's equation.
    """

    carry_over: ArrayLike
    survival: ArrayLike
    yield_per_spawner: ArrayLike
    M: ArrayLike

    def unfished(self, spawners: ArrayLike, recruits: ArrayLike) -> Array:
        return jnp.asarray(self.carry_over * spawners + self.survival * recruits)

    def yield_(self, unfished: ArrayLike, F: ArrayLike) -> Array:
        return self.yield_per_spawner * unfished * F * mean_survival(F + self.M)


def annual_life(M: ArrayLike, weight: ArrayLike = 1.0) -> LifeCycle:
    """Of a species that is fished all through its year, and dies after it spawns."""
    return LifeCycle(0.0, 1 / jnp.exp(M), weight * jnp.exp(M), M)


class Optimum(NamedTuple):
    """The equilibrium at MSY."""

    F: Array
    escapement: Array
    spawners: Array
    yield_: Array


def _crowding_at_optimum(curve: str, log_growth: Array) -> Array:
    """The b S at which one more spawner adds exactly one to the unfished stock of the next year."""
    if curve != RICKER:
        k = _SHARPNESS[curve]
        return jnp.expm1(log_growth * k / (k + 1)) ** (1 / k)
    z = log_growth / 2  # with b S = 1 - exp(-z), the condition is z + b S = log_growth
    for _ in range(_NEWTON_STEPS):
        z = z - (z - jnp.expm1(-z) - log_growth) / (1 + jnp.exp(-z))
    return -jnp.expm1(-z)


def optimum(curve: str, a: ArrayLike, b: ArrayLike, life: LifeCycle) -> Optimum:
    """The equilibrium with the greatest surplus of spawners, at median recruitment.

    For Beverton-Holt in an annual species, F = (log a - M) / 2.
    """
    log_growth = jnp.maximum(jnp.log(a * life.survival / (1 - life.carry_over)), _LEAST_LOG_GROWTH)
    crowding = _crowding_at_optimum(curve, log_growth)
    new_per_spawner = (1 - life.carry_over) * jnp.exp(log_growth + log_compensation(curve, jnp.log(crowding)))
    F = jnp.log(life.carry_over + new_per_spawner)
    spawners = crowding / b
    return Optimum(F, jnp.exp(-F), spawners, life.yield_(spawners * jnp.exp(F), F))
