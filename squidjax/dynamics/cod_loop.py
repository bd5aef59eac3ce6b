"""Lett's (1977) equations joined in a closed loop. He did not describe his simulation, so the joints are ours."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import ArrayLike

from squidjax.dynamics import cod
from squidjax.dynamics.arrays import floats
from squidjax.dynamics.catch import baranov_catch
from squidjax.dynamics.roots import first_root

_AGES = 13  # 3 to 15
_SUMMER = 8 / 12


class CodStock(NamedTuple):
    """The loop's inputs, with his values or our assumptions. `scale` is calibrated; it includes the mackerel factor."""

    M: ArrayLike = 0.2
    F_line: ArrayLike = 0.06
    F_gillnet: ArrayLike = 0.09
    scale: ArrayLike = 897.7
    weight_at_3: ArrayLike = 0.224
    condition: ArrayLike = 1e-5
    maturity_L50: ArrayLike = 45.0
    maturity_spread: ArrayLike = 7.5
    trawl_L50: ArrayLike = 40.0
    trawl_spread: ArrayLike = 7.5
    line_onset: ArrayLike = 37.0
    line_peak: ArrayLike = 73.0
    gillnet_onset: ArrayLike = 49.0
    gillnet_peak: ArrayLike = 86.0
    egg_temperature: ArrayLike = 5.07
    larval_temperature: ArrayLike = 15.0
    growth_intercept: ArrayLike = 1.88691
    growth_lnB: ArrayLike = -0.2515
    growth_lnB_lnW: ArrayLike = -0.0517
    eggs_ln_dW: ArrayLike = 1.2221
    cannibalism: ArrayLike = -5.751e-6
    crowding: ArrayLike = -2.807e-3


class CodYear(NamedTuple):
    """Biomass before the summer fishery and the catch, in t, and the year's offspring in thousands at age 3."""

    biomass: Array
    catch: Array
    recruits: Array


def _grown(p: CodStock, biomass: Array, weight: Array) -> Array:
    return weight * jnp.exp(cod.growth_rate(biomass, weight, 0.0, p.growth_intercept, p.growth_lnB, p.growth_lnB_lnW))


def _length(p: CodStock, weight: Array) -> Array:
    return (weight / p.condition) ** (1 / 3)


def _fish(p: CodStock, F_summer: ArrayLike, F_winter: ArrayLike, weight: Array) -> tuple[Array, Array]:
    """The share of each age that is caught in a year, and the share that survives it."""
    length = _length(p, weight)
    trawl = cod.trawl_selection(length, p.trawl_L50, p.trawl_spread)
    line, gillnet = (
        cod.dome_selection(length, p.line_onset, p.line_peak),
        cod.dome_selection(length, p.gillnet_onset, p.gillnet_peak),
    )
    summer, winter = trawl * F_summer + line * p.F_line + gillnet * p.F_gillnet, trawl * F_winter
    autumn = jnp.exp(-summer - p.M * _SUMMER)
    caught = baranov_catch(1.0, summer, p.M * _SUMMER) + baranov_catch(autumn, winter, p.M * (1 - _SUMMER))
    return caught, jnp.exp(-summer - winter - p.M)


def _year(p: CodStock, N: Array, weight: Array, caught: Array) -> CodYear:
    biomass, mature = N @ weight, N * cod.trawl_selection(_length(p, weight), p.maturity_L50, p.maturity_spread)
    gain = mature @ (_grown(p, biomass, weight) - weight) / mature.sum()
    eggs = cod.egg_production(mature.sum() / 1e3, gain, p.egg_temperature, ln_dW=p.eggs_ln_dW)
    larvae = cod.larval_survivors(eggs, p.larval_temperature)
    recruits = cod.recruitment(larvae, 0.0, biomass, p.scale, cod_biomass=p.cannibalism, crowding=p.crowding)
    return CodYear(biomass, N * caught @ weight, recruits)


def _steady(p: CodStock, F_summer: ArrayLike, F_winter: ArrayLike, biomass: Array) -> tuple[Array, Array, Array]:
    """Numbers, weights and shares caught, if the biomass had always been this."""
    weight = lax.scan(lambda w, _: (_grown(p, biomass, w), w), floats(p.weight_at_3), length=_AGES)[1]
    caught, survival = _fish(p, F_summer, F_winter, weight)
    per_recruit = jnp.cumprod(jnp.append(1.0, survival[:-1]))
    return per_recruit * biomass / (per_recruit @ weight), weight, caught


@jax.jit
def cod_equilibrium(F_summer: ArrayLike, F_winter: ArrayLike, stock: CodStock = CodStock()) -> CodYear:  # noqa: B008
    """The biomass that replaces itself, under a total trawl F in each season; NaN if under 2,000 t."""

    def surplus(biomass: Array) -> Array:
        N, weight, caught = _steady(stock, F_summer, F_winter, biomass)
        return jnp.log(_year(stock, N, weight, caught).recruits / N[0])

    biomass = first_root(surplus, 2e3, 1e7, points=24)
    found = _year(stock, *_steady(stock, F_summer, F_winter, jnp.nan_to_num(biomass, nan=1e5)))
    return CodYear(*(jnp.where(jnp.isnan(biomass), jnp.nan, value) for value in found))


@partial(jax.jit, static_argnames="years")
def cod_run(F_summer: ArrayLike, F_winter: ArrayLike, years: int, stock: CodStock = CodStock()) -> CodYear:  # noqa: B008
    """Year by year from the equilibrium with no trawling. Each year's offspring recruit three years later."""

    def step(state: tuple[Array, Array, Array], F: Array) -> tuple[tuple[Array, Array, Array], CodYear]:
        N, weight, young = state
        caught, survival = _fish(stock, F[0], F[1], weight)
        year = _year(stock, N, weight, caught)
        weight = jnp.append(stock.weight_at_3, _grown(stock, year.biomass, weight)[:-1])
        return (jnp.append(young[0], (N * survival)[:-1]), weight, jnp.append(young[1:], year.recruits)), year

    N, weight, _ = _steady(stock, 0.0, 0.0, cod_equilibrium(0.0, 0.0, stock).biomass)
    F = jnp.stack([floats(F_summer, (years,)), floats(F_winter, (years,))], axis=1)
    return lax.scan(step, (N, weight, jnp.full(2, N[0])), F)[1]
