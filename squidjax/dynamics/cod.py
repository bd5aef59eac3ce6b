"""Lett's (1977) equations for Gulf of St. Lawrence cod. Each takes its data, then its coefficients.

The defaults are his coefficients, with the misprints corrected. Weights are in kg, lengths in cm and biomass in t.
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


def efficiency_creep(year: ArrayLike, effort: ArrayLike, q: ArrayLike, creep: ArrayLike = 0.0313) -> Array:
    """F from nominal effort, with `q` the catchability in 1950 (eq. 1). He did not print q."""
    return jnp.exp((floats(year) - 1950) * creep) * q * effort


def trawl_selection(length: ArrayLike, L50: ArrayLike = 40.0, spread: ArrayLike = 7.5) -> Array:
    """A normal ogive (eq. 2)."""
    return ndtr((floats(length) - L50) / spread)


def dome_selection(length: ArrayLike, onset: ArrayLike = 37.0, peak: ArrayLike = 73.0) -> Array:
    """A Gaussian dome (eq. 3), taken to be 1% at its onset. The defaults are for lines; gillnets have 49 and 86."""
    return jnp.exp(jnp.log(0.01) * ((floats(length) - peak) / (floats(onset) - peak)) ** 2)


def growth_rate(
    biomass: ArrayLike,
    weight: ArrayLike,
    epizootic: ArrayLike = 0.0,
    intercept: ArrayLike = 1.88691,
    lnB: ArrayLike = -0.2515,
    lnB_lnW: ArrayLike = -0.0517,
    lnW_D: ArrayLike = 0.1471,
) -> Array:
    """G, the yearly gain in log weight (eq. 7). It diverges for fish in their first year."""
    B, W = jnp.log(biomass), jnp.log(weight)
    return jnp.exp(B * lnB + B * W * lnB_lnW + W * lnW_D * epizootic + intercept)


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
    """Length at the first annulus, from the year class at age 3 in thousands (eq. 9)."""
    N = jnp.log(recruits)
    return jnp.exp(N * lnN3 + (N * lnN3_D + D) * epizootic + N * jnp.log(temperature) * lnN3_lnTp + intercept)


def length_at_maturity(first_year_length: ArrayLike, intercept: ArrayLike, slope: ArrayLike) -> Array:
    """A line. He gave this relation only as a figure, so the form is ours and there are no coefficients."""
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
    """Eggs per 100,000 cubic metres, from millions of mature fish and their mean yearly gain in weight (eq. 12)."""
    T = floats(temperature)
    return jnp.exp(jnp.log(gain) * ln_dW + T * Tp + T**2 * Tp2 + intercept) * mature


def larval_mortality(
    larvae: ArrayLike,
    temperature: ArrayLike,
    intercept: ArrayLike = -0.0485,
    lnN: ArrayLike = 0.01639,
    lnN_Tp: ArrayLike = -1.751e-5,
) -> Array:
    """The share of larvae that die in a day (eq. 16)."""
    return (floats(temperature) * lnN_Tp + lnN) * jnp.log(larvae) + intercept


def larval_survivors(eggs: ArrayLike, temperature: ArrayLike, **coefficients: ArrayLike) -> Array:
    """Larvae after 50 daily steps of `larval_mortality` (eqs. 17 to 19)."""
    first = floats(eggs, jnp.broadcast_shapes(jnp.shape(eggs), jnp.shape(temperature)))
    return lax.scan(lambda N, _: (N * (1 - larval_mortality(N, temperature, **coefficients)), None), first, length=50)[
        0
    ]


def recruitment(
    larvae: ArrayLike,
    mackerel: ArrayLike,
    cod: ArrayLike,
    scale: ArrayLike,
    mackerel_biomass: ArrayLike = -6.102e-7,
    cod_biomass: ArrayLike = -5.751e-6,
    crowding: ArrayLike = -2.807e-3,
) -> Array:
    """Thousands at age 3, from larvae and their predators' biomass (his second eq. 17). He did not print `scale`."""
    L = floats(larvae)
    return L * jnp.exp(L * crowding + floats(mackerel) * mackerel_biomass + floats(cod) * cod_biomass) * scale
