"""An extended Kalman filter for the log recruits (x) and the log F (y) of annual stocks, each by itself.

It gives one-step-ahead residuals. No likelihood comes from it.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from squidjax.dynamics.kalman import Loadings, Pair
from squidjax.dynamics.recruitment import elasticity, log_recruits

_HIGHEST_LOG_F = 2.5  # the filter's equations are linearised at no more than this


class Years(NamedTuple):
    """What is known of each year and stock. A precision of 0 means that there is no observation.

    Attributes:
        log_a: That of the next year's recruits, with any effects of covariates.
        fished: 1, or 0 if there was no fishing.
        catch: The log of the catch in numbers.
        survey: The log of the stock as the surveys show it, at the fraction `timing` of the year.
    """

    log_a: Array
    fished: Array
    catch: Array
    catch_precision: Array
    survey: Array
    index_precision: Array
    timing: Array


def log_share_caught(log_F: Array, M: Array) -> tuple[Array, Array]:
    """Baranov's, and its slope against log F."""
    F = jnp.exp(log_F)
    Z = F + M
    dying = -jnp.expm1(-Z)
    return log_F + jnp.log(dying / Z), M / Z + F * (1 - dying) / dying


class AnnualFilter(NamedTuple):
    curve: str
    log_b: Array
    M: Array
    sigma_recruitment: Array
    sigma_F: Array

    def expected_index(self, state: Pair, fished: Array, timing: Array) -> tuple[Array, Loadings]:
        F = fished * jnp.exp(jnp.minimum(state.y, _HIGHEST_LOG_F))
        return state.x - timing * (F + self.M), (1.0, -timing * F)

    def expected_catch(self, state: Pair, linear_at: Array) -> tuple[Array, Loadings]:
        log_share, slope = log_share_caught(linear_at, self.M)
        return state.x + log_share + slope * (state.y - linear_at), (1.0, slope)

    def _expected_recruits(self, state: Pair, year: Years) -> tuple[Array, Loadings]:
        log_spawners, (_, on_log_F) = self.expected_index(state, year.fished, jnp.ones(()))
        slope = elasticity(self.curve, self.log_b + log_spawners)
        return log_recruits(self.curve, year.log_a, self.log_b, log_spawners), (slope, slope * on_log_F)

    def _with_catch(self, state: Pair, year: Years, linear_at: Array) -> Pair:
        expected, loadings = self.expected_catch(state, linear_at)
        return state.updated(loadings, year.catch - expected, year.catch_precision)

    def predicted(self, first: Pair, years: Years) -> Pair:
        """By year and stock, the states given the years before."""

        def step(predicted: Array, row: Array) -> tuple[Array, Array]:
            year = Years(*row)
            state = Pair(*predicted)
            expected, loadings = self.expected_index(state, year.fished, year.timing)
            state = state.updated(loadings, year.survey - expected, year.index_precision)
            rough = self._with_catch(state, year, jnp.minimum(state.y, _HIGHEST_LOG_F))
            state = self._with_catch(state, year, jnp.minimum(rough.y, _HIGHEST_LOG_F))
            recruits, loadings = self._expected_recruits(state, year)
            following = Pair(
                x=recruits,
                y=state.y,
                xx=state.variance(loadings) + self.sigma_recruitment**2,
                xy=state.covariances(loadings)[1],
                yy=state.yy + self.sigma_F**2,
            )
            return jnp.stack(following), predicted

        _, found = lax.scan(step, jnp.stack(first), jnp.stack(years, axis=1))
        return Pair(*found.swapaxes(0, 1))
