"""Lett's (1977) equations joined in a closed loop. The paper does not say how, so the joins are ours."""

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
_SUMMER = 8 / 12  # of the year
_BIOMASS_RANGE = (2e3, 1e7)  # in t, within which an equilibrium is sought
_PLACEHOLDER_BIOMASS = 1e5  # keeps gradients finite where there is no equilibrium


class CodStock(NamedTuple):
    """The inputs of the closed loop. The defaults are Lett's (1977), except where they are marked as assumed.

    Attributes:
        M: Natural mortality per year.
        F_line, F_gillnet: F over the summer by these gears, at full selection.
        scale: The `scale` of `cod.recruitment`, with predation by mackerel included. It is calibrated so that the
            biomass with no trawling is Lett's 215,599 t.
        weight_at_3: The weight of a recruit, in kg.
        condition: Weight in kg divided by the cube of length in cm. It is assumed.
        maturity_L50, maturity_spread: The normal ogive of maturity, in cm. It is assumed.
        trawl_L50, trawl_spread: The arguments of `cod.trawl_selection`.
        line_onset, line_peak, gillnet_onset, gillnet_peak: The arguments of `cod.dome_selection`.
        egg_temperature, larval_temperature: In °C. Both are assumed.
        growth_intercept, growth_lnB, growth_lnB_lnW: The coefficients of `cod.growth_rate`.
        eggs_ln_dW: The coefficient `ln_dW` of `cod.egg_production`.
        cannibalism, crowding: The coefficients `cod_biomass` and `crowding` of `cod.recruitment`.
    """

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
    """The totals of one year, or of each year of a run.

    Attributes:
        biomass: Ages 3 and over before the summer fishery, in t.
        catch: By all gears, in t.
        recruits: The year's offspring, in thousands at age 3.
    """

    biomass: Array
    catch: Array
    recruits: Array


class _State(NamedTuple):
    """Numbers in thousands and weights by age, and the two year classes that have not yet recruited."""

    N: Array
    weight: Array
    juveniles: Array


def _next_weight(stock: CodStock, biomass: Array, weight: Array) -> Array:
    growth = cod.growth_rate(
        biomass, weight, intercept=stock.growth_intercept, lnB=stock.growth_lnB, lnB_lnW=stock.growth_lnB_lnW
    )
    return weight * jnp.exp(growth)


def _length(stock: CodStock, weight: Array) -> Array:
    return (weight / stock.condition) ** (1 / 3)


def _caught_and_surviving(
    stock: CodStock, F_summer: ArrayLike, F_winter: ArrayLike, weight: Array
) -> tuple[Array, Array]:
    """The share of each age that is caught in a year, and the share that survives the year."""
    length = _length(stock, weight)
    trawl = cod.trawl_selection(length, stock.trawl_L50, stock.trawl_spread)
    longline = cod.dome_selection(length, stock.line_onset, stock.line_peak)
    gillnet = cod.dome_selection(length, stock.gillnet_onset, stock.gillnet_peak)
    summer = trawl * F_summer + longline * stock.F_line + gillnet * stock.F_gillnet
    winter = trawl * F_winter
    after_summer = jnp.exp(-summer - stock.M * _SUMMER)
    summer_catch = baranov_catch(1.0, summer, stock.M * _SUMMER)
    winter_catch = baranov_catch(after_summer, winter, stock.M * (1 - _SUMMER))
    return summer_catch + winter_catch, jnp.exp(-summer - winter - stock.M)


def _year_totals(stock: CodStock, N: Array, weight: Array, caught: Array) -> CodYear:
    biomass = N @ weight
    # Maturity follows a normal ogive, as trawl selection does.
    mature = N * cod.trawl_selection(_length(stock, weight), stock.maturity_L50, stock.maturity_spread)
    gain = mature @ (_next_weight(stock, biomass, weight) - weight) / mature.sum()
    mature_millions = mature.sum() / 1e3
    eggs = cod.egg_production(mature_millions, gain, stock.egg_temperature, ln_dW=stock.eggs_ln_dW)
    larvae = cod.larval_survivors(eggs, stock.larval_temperature)
    recruits = cod.recruitment(
        larvae, mackerel=0.0, cod=biomass, scale=stock.scale, cod_biomass=stock.cannibalism, crowding=stock.crowding
    )
    return CodYear(biomass, N * caught @ weight, recruits)


def _steady_state(
    stock: CodStock, F_summer: ArrayLike, F_winter: ArrayLike, biomass: Array
) -> tuple[Array, Array, Array]:
    """Numbers, weights and the shares caught, by age, if the biomass had always been this."""

    def grow(weight: Array, _: None) -> tuple[Array, Array]:
        return _next_weight(stock, biomass, weight), weight

    _, weights = lax.scan(grow, floats(stock.weight_at_3), length=_AGES)
    caught, survival = _caught_and_surviving(stock, F_summer, F_winter, weights)
    per_recruit = jnp.cumprod(jnp.append(1.0, survival[:-1]))
    return per_recruit * biomass / (per_recruit @ weights), weights, caught


@jax.jit
def cod_equilibrium(F_summer: ArrayLike, F_winter: ArrayLike, stock: CodStock = CodStock()) -> CodYear:  # noqa: B008
    """The equilibrium of Lett's (1977) cod, whose growth and recruitment both depend on its biomass.

    It is the biomass B at which the stock replaces itself:

        recruits(B) = B / biomass per recruit(B)

    Args:
        F_summer: Trawl F at full selection, as a total over the eight months of summer.
        F_winter: The same, over the four months of winter.
        stock: The biology, and the other gears.

    Returns:
        A `CodYear` of `biomass`, `catch` and `recruits`. All are NaN if there is no equilibrium above 2,000 t.

    Example:
        >>> from squidjax.dynamics import cod_equilibrium
        >>> round(float(cod_equilibrium(0.26, 0.26).catch), -2)
        33400.0
    """

    def log_replacement(biomass: Array) -> Array:
        N, weight, caught = _steady_state(stock, F_summer, F_winter, biomass)
        return jnp.log(_year_totals(stock, N, weight, caught).recruits / N[0])

    biomass = first_root(log_replacement, *_BIOMASS_RANGE, points=24)
    steady = _steady_state(stock, F_summer, F_winter, jnp.nan_to_num(biomass, nan=_PLACEHOLDER_BIOMASS))
    totals = _year_totals(stock, *steady)
    return CodYear(*(jnp.where(jnp.isnan(biomass), jnp.nan, total) for total in totals))


@partial(jax.jit, static_argnames="years")
def cod_run(F_summer: ArrayLike, F_winter: ArrayLike, years: int, stock: CodStock = CodStock()) -> CodYear:  # noqa: B008
    """Lett's (1977) cod year by year, starting from the equilibrium with no trawling.

        N[age + 1, year + 1] = N[age, year] exp(-F[age, year] - M),  N[3, year + 3] = recruits[year]

    Args:
        F_summer: Trawl F at full selection over the eight months of summer: one value, or one for each year.
        F_winter: The same, over the four months of winter.
        years: The number of years to run.
        stock: The biology, and the other gears.

    Returns:
        A `CodYear` of `biomass`, `catch` and `recruits`, each by year.

    Example:
        >>> from squidjax.dynamics import cod_run
        >>> biomass = cod_run(0.26, 0.26, 300).biomass
        >>> round(float(biomass[0]), -3), round(float(biomass[-1]), -3)
        (216000.0, 122000.0)
    """

    def step(state: _State, F: Array) -> tuple[_State, CodYear]:
        caught, survival = _caught_and_surviving(stock, F[0], F[1], state.weight)
        totals = _year_totals(stock, state.N, state.weight, caught)
        weight = jnp.append(stock.weight_at_3, _next_weight(stock, totals.biomass, state.weight)[:-1])
        N = jnp.append(state.juveniles[0], (state.N * survival)[:-1])
        juveniles = jnp.append(state.juveniles[1:], totals.recruits)
        return _State(N, weight, juveniles), totals

    N, weight, _ = _steady_state(stock, 0.0, 0.0, cod_equilibrium(0.0, 0.0, stock).biomass)
    F = jnp.stack([floats(F_summer, (years,)), floats(F_winter, (years,))], axis=1)
    _, by_year = lax.scan(step, _State(N, weight, juveniles=jnp.full(2, N[0])), F)
    return by_year
