"""The parameters and the data of the yearly model, as its kernel takes them."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from squidjax.dynamics.annual_filter import Years
from squidjax.models.generations.recruitment import ByYear, Recruitment

BySeries = Float[Array, "series year"]


class YearlyParameters(NamedTuple):
    """`q` is 1 and `sigma_index` is 0 for an absolute estimate. `yearly_placement` explains `log_F_level`."""

    recruitment: Recruitment
    M: Array
    rho: Array
    sigma_F: Array
    sigma_catch: Array
    q: Float[Array, "series"]
    sigma_index: Float[Array, "series"]
    log_recruits: ByYear
    log_F: ByYear
    log_F_level: Float[Array, "stock"] | None


class YearlyData(NamedTuple):
    """An observation that is not seen has the value 1.

    Attributes:
        catch_per_animal: One animal in the unit of the catch. `index_per_animal` is the like for an index.
        fished: 0 in a year with a catch of 0, and else 1.
        yield_per_animal: In the unit of MSY, at the recent weight.
        index_timing: The fraction of the year that has passed.
        of_stock: 1 where the series is of that stock, and else 0.
        rough_log_recruits: From the catch and the indices, if `q` were `rough_q`.
        rough_log_share: Of those recruits that is caught, smoothed over the years.
    """

    catch: ByYear
    catch_seen: Bool[Array, "stock year"]
    catch_per_animal: ByYear
    fished: ByYear
    yield_per_animal: Float[Array, "stock"]
    survey: BySeries
    index_seen: Bool[Array, "series year"]
    index_cv: BySeries
    index_per_animal: BySeries
    index_timing: BySeries
    of_stock: Float[Array, "series stock"]
    rough_log_recruits: ByYear
    rough_log_share: ByYear
    rough_q: Float[Array, "series"]


def by_series(data: YearlyData, values: ByYear) -> BySeries:
    return jnp.sum(data.of_stock[:, :, None] * values, axis=1)


def by_stock(data: YearlyData, values: BySeries) -> ByYear:
    return jnp.sum(data.of_stock[:, :, None] * values[:, None], axis=0)


def index_variance(p: YearlyParameters, data: YearlyData) -> BySeries:
    return jnp.where(data.index_seen, p.sigma_index[:, None] ** 2 + jnp.log1p(data.index_cv**2), 1.0)


def log_index_in_animals(p: YearlyParameters, data: YearlyData) -> BySeries:
    return jnp.log(data.survey / data.index_per_animal) - jnp.log(p.q)[:, None]


def years_of(p: YearlyParameters, data: YearlyData) -> Years:
    """By stock and year, with the surveys of each stock as one index."""
    precision = data.index_seen / index_variance(p, data)
    total = by_stock(data, precision)
    share = precision / by_series(data, jnp.where(total > 0, total, 1.0))
    return Years(
        log_a=jnp.roll(p.recruitment.log_a, -1, axis=1),
        fished=data.fished,
        catch=jnp.log(data.catch / data.catch_per_animal),
        catch_precision=data.catch_seen / p.sigma_catch**2,
        survey=by_stock(data, share * log_index_in_animals(p, data)),
        index_precision=total,
        timing=by_stock(data, share * data.index_timing),
    )
