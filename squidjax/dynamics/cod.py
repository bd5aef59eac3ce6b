"""Lett's (1977) equations for cod in the southern Gulf of St. Lawrence. Each takes its data, then its coefficients.

The defaults are the published coefficients, with the misprints corrected. Weights are in kg, lengths in cm, biomass
in t and temperatures in °C. The arguments of each function are broadcast together.
"""

import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.special import ndtr
from jaxtyping import ArrayLike

from squidjax.dynamics.arrays import floats

__all__ = [
    "dome_selection",
    "efficiency_creep",
    "egg_production",
    "first_year_length",
    "growth_rate",
    "larval_mortality",
    "larval_survivors",
    "length_at_maturity",
    "recruitment",
    "trawl_selection",
]

_FIRST_YEAR = 1950
_SELECTION_AT_ONSET = 0.01
_LARVAL_DAYS = 50


def efficiency_creep(year: ArrayLike, effort: ArrayLike, q: ArrayLike, creep: ArrayLike = 0.0313) -> Array:
    """Fishing mortality from nominal effort, when catchability rises steadily (Lett 1977, eq. 1).

        F = q effort exp(creep (year - 1950))

    Args:
        year: The calendar year.
        effort: Nominal effort.
        q: Catchability in 1950. Lett did not print a value.
        creep: The yearly increase in log catchability.

    Returns:
        F per year.

    Example:
        >>> from squidjax.dynamics import cod
        >>> round(float(cod.efficiency_creep(1960, effort=1000, q=1e-4)), 4)
        0.1368
    """
    return jnp.exp((floats(year) - _FIRST_YEAR) * creep) * q * effort


def trawl_selection(length: ArrayLike, L50: ArrayLike = 40.0, spread: ArrayLike = 7.5) -> Array:
    """Selection by a trawl, as a normal ogive (Lett 1977, eq. 2).

        selection = Phi((length - L50) / spread),  where Phi is the standard normal distribution function

    Args:
        length: Length in cm.
        L50: The length at which selection is one half.
        spread: The standard deviation of the ogive, in cm.

    Returns:
        Selection, from 0 to 1.

    Example:
        >>> from squidjax.dynamics import cod
        >>> [round(float(cod.trawl_selection(length)), 3) for length in (40, 47.5)]
        [0.5, 0.841]
    """
    return ndtr((floats(length) - L50) / spread)


def dome_selection(length: ArrayLike, onset: ArrayLike = 37.0, peak: ArrayLike = 73.0) -> Array:
    """Selection by lines or gillnets, as a Gaussian dome (Lett 1977, eq. 3).

        selection = 0.01 ^ (((length - peak) / (onset - peak)) ^ 2)

    Lett gave only the onset and the peak. It is our assumption that selection is 1% at the onset.

    Args:
        length: Length in cm.
        onset: The length at which selection begins. It is 37 for lines and 49 for gillnets.
        peak: The length at which selection is 1. It is 73 for lines and 86 for gillnets.

    Returns:
        Selection, from 0 to 1.

    Example:
        >>> from squidjax.dynamics import cod
        >>> [round(float(cod.dome_selection(length)), 3) for length in (37, 55, 73)]
        [0.01, 0.316, 1.0]
    """
    return jnp.exp(jnp.log(_SELECTION_AT_ONSET) * ((floats(length) - peak) / (floats(onset) - peak)) ** 2)


def growth_rate(
    biomass: ArrayLike,
    weight: ArrayLike,
    epizootic: ArrayLike = 0.0,
    intercept: ArrayLike = 1.88691,
    lnB: ArrayLike = -0.2515,
    lnB_lnW: ArrayLike = -0.0517,
    lnW_D: ArrayLike = 0.1471,
) -> Array:
    """Density-dependent growth in weight (Lett 1977, eq. 7).

        ln G = intercept + lnB ln(B) + lnB_lnW ln(B) ln(W) + lnW_D ln(W) D

    Next year's weight is W exp(G). That step diverges for fish in their first year.

    Args:
        biomass: B, the biomass of ages 3 and over, in t.
        weight: W, the weight of one fish, in kg.
        epizootic: D, which is 1 during the epizootic disease and 0 otherwise.
        intercept: The constant of the regression.
        lnB: The coefficient of ln(B).
        lnB_lnW: The coefficient of ln(B) ln(W).
        lnW_D: The coefficient of ln(W) D.

    Returns:
        G, the yearly gain in log weight.

    Example:
        >>> from squidjax.dynamics import cod
        >>> round(float(cod.growth_rate(biomass=200_000.0, weight=1.0)), 3)
        0.306
    """
    log_biomass = jnp.log(biomass)
    log_weight = jnp.log(weight)
    return jnp.exp(log_biomass * lnB + log_biomass * log_weight * lnB_lnW + log_weight * lnW_D * epizootic + intercept)


def first_year_length(
    recruits: ArrayLike,
    temperature: ArrayLike,
    epizootic: ArrayLike = 0.0,
    intercept: ArrayLike = 4.71572,
    lnN3: ArrayLike = -0.2999,
    lnN3_D: ArrayLike = 0.27251,
    D: ArrayLike = -2.9395,
    lnN3_lnTp: ArrayLike = 0.02201,
) -> Array:
    """Length at the first annulus of the otolith, which falls with the size of the year class (Lett 1977, eq. 9).

        ln l1 = intercept + lnN3 ln(N3) + (lnN3_D ln(N3) + D) epizootic + lnN3_lnTp ln(N3) ln(Tp)

    Args:
        recruits: N3, the year class at age 3, in thousands.
        temperature: Tp, in °C. It must be above 0.
        epizootic: 1 during the epizootic disease, and 0 otherwise.
        intercept: The constant of the regression.
        lnN3: The coefficient of ln(N3). Its minus sign is missing from the printed equation.
        lnN3_D: The change in that coefficient during the epizootic.
        D: The change in the constant during the epizootic.
        lnN3_lnTp: The coefficient of ln(N3) ln(Tp).

    Returns:
        l1, in cm.

    Example:
        >>> from squidjax.dynamics import cod
        >>> round(float(cod.first_year_length(recruits=60_000.0, temperature=6.0)), 2)
        6.36
    """
    log_recruits = jnp.log(recruits)
    return jnp.exp(
        log_recruits * lnN3
        + (log_recruits * lnN3_D + D) * epizootic
        + log_recruits * jnp.log(temperature) * lnN3_lnTp
        + intercept
    )


def length_at_maturity(first_year_length: ArrayLike, intercept: ArrayLike, slope: ArrayLike) -> Array:
    """The length at which half are mature, as a straight line in first-year length.

        L50 = intercept + slope l1

    Lett (1977) gave this relation only as a figure, so the form is ours and there are no published coefficients.

    Args:
        first_year_length: l1, the length at the first annulus, in cm.
        intercept: The constant, in cm.
        slope: The change in L50 for each cm of l1.

    Returns:
        L50, in cm.

    Example:
        >>> from squidjax.dynamics import cod
        >>> float(cod.length_at_maturity(6.0, intercept=70.0, slope=-4.0))  # invented coefficients
        46.0
    """
    return floats(first_year_length) * slope + intercept


def egg_production(
    mature: ArrayLike,
    gain: ArrayLike,
    temperature: ArrayLike,
    intercept: ArrayLike = 2.0667,
    ln_dW: ArrayLike = 1.2221,
    Tp: ArrayLike = 1.6769,
    Tp2: ArrayLike = -0.1655,
) -> Array:
    """The density of eggs, from the number and the growth of mature fish (Lett 1977, eq. 12).

        ln(E / N) = intercept + ln_dW ln(gain) + Tp T + Tp2 T^2

    The paper does not state the units of N and the gain. Those below are inferred from its simulation.

    Args:
        mature: N, the mature fish, in millions.
        gain: Their mean yearly gain in weight, in kg.
        temperature: T, in °C.
        intercept: The constant of the regression.
        ln_dW: The coefficient of ln(gain).
        Tp: The coefficient of T.
        Tp2: The coefficient of T squared.

    Returns:
        E, the eggs in 100,000 cubic metres of water.

    Example:
        >>> from squidjax.dynamics import cod
        >>> round(float(cod.egg_production(mature=50.0, gain=0.4, temperature=5.0)), -1)
        9010.0
    """
    T = floats(temperature)
    return jnp.exp(jnp.log(gain) * ln_dW + T * Tp + T**2 * Tp2 + intercept) * mature


def larval_mortality(
    larvae: ArrayLike,
    temperature: ArrayLike,
    intercept: ArrayLike = -0.0485,
    lnN: ArrayLike = 0.01639,
    lnN_Tp: ArrayLike = -1.751e-5,
) -> Array:
    """The density-dependent daily mortality of larvae (Lett 1977, eq. 16).

        mortality = intercept + (lnN + lnN_Tp T) ln(N)

    Args:
        larvae: N, the larvae in 100,000 cubic metres of water.
        temperature: T, in °C.
        intercept: The constant of the regression.
        lnN: The coefficient of ln(N).
        lnN_Tp: The coefficient of T ln(N). Its minus sign is missing from the printed table.

    Returns:
        The share of the larvae that die in one day.

    Example:
        >>> from squidjax.dynamics import cod
        >>> round(float(cod.larval_mortality(10_000.0, temperature=15.0)), 3)
        0.1
    """
    return (floats(temperature) * lnN_Tp + lnN) * jnp.log(larvae) + intercept


def larval_survivors(eggs: ArrayLike, temperature: ArrayLike, **coefficients: ArrayLike) -> Array:
    """The larvae that are alive after 50 daily steps (Lett 1977, eqs 17 to 19).

        N[day + 1] = N[day] (1 - larval_mortality(N[day], temperature))

    Args:
        eggs: N[0], the eggs in 100,000 cubic metres of water.
        temperature: In °C.
        **coefficients: Any coefficients of `larval_mortality`, by name.

    Returns:
        N[50], in the unit of `eggs`.

    Example:
        >>> from squidjax.dynamics import cod
        >>> round(float(cod.larval_survivors(10_000.0, temperature=15.0)))
        293
    """

    def day(larvae: Array, _: None) -> tuple[Array, None]:
        return larvae * (1 - larval_mortality(larvae, temperature, **coefficients)), None

    hatched = floats(eggs, jnp.broadcast_shapes(jnp.shape(eggs), jnp.shape(temperature)))
    survivors, _ = lax.scan(day, hatched, length=_LARVAL_DAYS)
    return survivors


def recruitment(
    larvae: ArrayLike,
    mackerel: ArrayLike,
    cod: ArrayLike,
    scale: ArrayLike,
    mackerel_biomass: ArrayLike = -6.102e-7,
    cod_biomass: ArrayLike = -5.751e-6,
    crowding: ArrayLike = -2.807e-3,
) -> Array:
    """Recruits from larvae, with predation and crowding (Lett 1977, the second equation that is numbered 17).

        N3 = scale L exp(mackerel_biomass mackerel + cod_biomass cod + crowding L)

    Args:
        larvae: L, the larvae after 50 days, as given by `larval_survivors`.
        mackerel: The biomass of mackerel of ages 1 and over, in t.
        cod: The biomass of cod of ages 3 and over, in t.
        scale: Recruits per unit of L, with no predation or crowding. Lett did not print a value.
        mackerel_biomass: The coefficient of `mackerel`.
        cod_biomass: The coefficient of `cod`, which measures cannibalism.
        crowding: The coefficient of L.

    Returns:
        N3, the year class at age 3, in thousands.

    Example:
        >>> from squidjax.dynamics import cod
        >>> round(float(cod.recruitment(100.0, mackerel=0.0, cod=0.0, scale=1.0)), 1)  # 100 exp(-0.2807)
        75.5
    """
    L = floats(larvae)
    return L * jnp.exp(L * crowding + floats(mackerel) * mackerel_biomass + floats(cod) * cod_biomass) * scale
