"""The equations of annual stocks that are seen through their yearly catch and surveys (Nishijima and others 2021)."""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax.scipy.stats import norm
from jaxtyping import Array, Bool, Float

from squidjax.dynamics.annual_filter import AnnualFilter, Years, log_share_caught
from squidjax.dynamics.kalman import Pair
from squidjax.dynamics.random_walk import FilteredWalk, filter_walk
from squidjax.dynamics.recruitment import annual_life
from squidjax.inference.indexing import take
from squidjax.inference.kernel import Arrays, Observed, Output
from squidjax.inference.reparameterise import Placer
from squidjax.models.building.reading import reading
from squidjax.models.building.typed_kernel import TypedKernel
from squidjax.models.generations.recruitment import ByYear, Recruitment, read_recruitment

BySeries = Float[Array, "series year"]
_MOST_CAUGHT = 0.93  # of the recruits, in a rough guess
_CURVE_WEIGHT = 0.5  # roughly, the share of a year's recruitment precision that the other years leave to it
_FIRST_VARIANCES = (4.0, 1.0)  # of the log recruits and the log F with which the filter starts


class YearlyParameters(NamedTuple):
    """`q` is 1 and `sigma_index` is 0 for an absolute estimate."""

    recruitment: Recruitment
    M: Array
    rho: Array
    sigma_F: Array
    sigma_catch: Array
    q: Float[Array, "series"]
    sigma_index: Float[Array, "series"]
    log_recruits: ByYear
    log_F: ByYear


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


def _correlated_log_density(errors: ByYear, sd: Array, rho: Array) -> ByYear:
    """Of errors that have the same correlation between any two stocks. Each stock gets an equal part of its year's."""
    stocks = len(errors)
    common = 1 + (stocks - 1) * rho
    mean = errors.mean(axis=0)
    squares = (errors - mean) ** 2 / (1 - rho) + mean**2 / common
    log_determinant = ((stocks - 1) * jnp.log1p(-rho) + jnp.log(common)) / stocks
    return -(squares / sd**2 + log_determinant + np.log(2 * np.pi)) / 2 - jnp.log(sd)


def _by_series(data: YearlyData, by_stock: ByYear) -> BySeries:
    return jnp.sum(data.of_stock[:, :, None] * by_stock, axis=1)


def _by_stock(data: YearlyData, by_series: BySeries) -> ByYear:
    return jnp.sum(data.of_stock[:, :, None] * by_series[:, None], axis=0)


def _index_variance(p: YearlyParameters, data: YearlyData) -> BySeries:
    return jnp.where(data.index_seen, p.sigma_index[:, None] ** 2 + jnp.log1p(data.index_cv**2), 1.0)


def _log_index_in_animals(p: YearlyParameters, data: YearlyData) -> BySeries:
    return jnp.log(data.survey / data.index_per_animal) - jnp.log(p.q)[:, None]


def _years(p: YearlyParameters, data: YearlyData) -> Years:
    """By stock and year, with the surveys of each stock as one index."""
    precision = data.index_seen / _index_variance(p, data)
    total = _by_stock(data, precision)
    share = precision / _by_series(data, jnp.where(total > 0, total, 1.0))
    return Years(
        log_a=jnp.roll(p.recruitment.log_a, -1, axis=1),
        fished=data.fished,
        catch=jnp.log(data.catch / data.catch_per_animal),
        catch_precision=data.catch_seen / p.sigma_catch**2,
        survey=_by_stock(data, share * _log_index_in_animals(p, data)),
        index_precision=total,
        timing=_by_stock(data, share * data.index_timing),
    )


def _observed(value: Array, seen: Array, log_median: Array, sd: Array, innovation: Array) -> Observed:
    errors = dist.LogNormal(log_median.ravel(), sd.ravel(), validate_args=False)
    return Observed(errors, value.ravel(), jnp.exp(log_median).ravel(), seen.ravel(), innovation.ravel())


@dataclass(frozen=True)
class YearlyKernel(TypedKernel[YearlyParameters, YearlyData]):
    """`relative` counts the series that have a q, which come first. `surveyed` says which stocks have any series."""

    curve: str
    relative: int
    surveyed: tuple[bool, ...]

    reparameterises = True

    def read(self, parameters: Arrays, data: Arrays) -> tuple[YearlyParameters, YearlyData]:
        stocks = len(self.surveyed)
        with reading(parameters, data) as (named, arrays):
            names = ["index" if name == "survey" else name for name in YearlyData._fields]  # a tuple has an `index`
            known = YearlyData(*map(arrays.take, names))
            q = jnp.ones(len(known.survey))
            sigma_index = jnp.zeros(len(known.survey))
            if self.relative:
                q = jnp.append(named.take("q"), q[self.relative :])
                sigma_index = named.take("sigma_index") * (np.arange(len(q)) < self.relative)
            last_log_F = jnp.log(named.take("F_terminal")).reshape(stocks, 1)
            return YearlyParameters(
                recruitment=read_recruitment(self.curve, named, arrays),
                M=named.take("M"),
                rho=named.take("rho") if stocks > 1 else jnp.zeros(()),
                sigma_F=named.take("sigma_F"),
                sigma_catch=named.take("sigma_catch"),
                q=q,
                sigma_index=sigma_index,
                log_recruits=named.take("log_recruits").reshape(stocks, -1),
                log_F=jnp.hstack([named.take("log_F").reshape(stocks, -1), last_log_F]),
            ), known

    def _innovations(self, p: YearlyParameters, data: YearlyData) -> tuple[ByYear, BySeries]:
        """Of the catch and the indices, given earlier years. There are none until a stock has been seen."""
        own_filter = AnnualFilter(self.curve, jnp.log(p.recruitment.b), p.M, p.recruitment.sigma, p.sigma_F)
        years = _years(p, data)
        zero = jnp.zeros(len(data.catch))
        first = Pair(p.log_recruits[:, 0], p.log_F[:, 0], zero + _FIRST_VARIANCES[0], zero, zero + _FIRST_VARIANCES[1])
        predicted = jax.tree.map(jnp.transpose, own_filter.predicted(first, jax.tree.map(jnp.transpose, years)))
        after_the_first = np.where(np.arange(data.catch.shape[1]) > 0, 1.0, np.nan)

        expected, loadings = own_filter.expected_catch(predicted, predicted.y)
        of_catch = (years.catch - expected) / jnp.sqrt(1 + predicted.variance(loadings) / p.sigma_catch**2)
        predicted = Pair(*(_by_series(data, array) for array in predicted))
        expected, loadings = own_filter.expected_index(predicted, _by_series(data, data.fished), data.index_timing)
        surprise = _log_index_in_animals(p, data) - expected
        of_index = surprise / jnp.sqrt(1 + predicted.variance(loadings) / _index_variance(p, data))
        return of_catch * after_the_first, of_index * after_the_first

    def _observations(self, p: YearlyParameters, data: YearlyData, F: ByYear) -> dict[str, Observed]:
        of_catch, of_index = self._innovations(p, data)
        log_catch = p.log_recruits + log_share_caught(p.log_F, p.M)[0] + jnp.log(data.catch_per_animal)
        observations = {"catch": _observed(data.catch, data.catch_seen, log_catch, p.sigma_catch, of_catch)}
        if len(data.survey):
            log_stock = _by_series(data, p.log_recruits) - data.index_timing * (_by_series(data, F) + p.M)
            log_index = log_stock + jnp.log(p.q)[:, None] + jnp.log(data.index_per_animal)
            sd = jnp.sqrt(_index_variance(p, data))
            observations["index"] = _observed(data.survey, data.index_seen, log_index, sd, of_index)
        return observations

    def compute(self, p: YearlyParameters, data: YearlyData) -> Output:
        F = data.fished * jnp.exp(p.log_F)
        log_spawners = p.log_recruits - F - p.M
        life = annual_life(p.M, data.yield_per_animal)
        deviations = p.log_recruits[:, 1:] - p.recruitment.expected(log_spawners[:, :-1])
        of_recruits = _correlated_log_density(deviations, p.recruitment.sigma, p.rho)
        log_priors = p.recruitment.log_priors(log_spawners[:, :-1], life) | {
            "log_recruits": jnp.pad(of_recruits, ((0, 0), (1, 0))).ravel(),
            "log_F": norm.logpdf(jnp.diff(p.log_F, axis=1), 0.0, p.sigma_F).ravel(),
            "F_terminal": -p.log_F[:, -1],  # flat in the log, where it has no prior
        }
        quantities = p.recruitment.quantities(jnp.exp(p.log_recruits), jnp.exp(log_spawners), F, life)
        if len(self.surveyed) > 1:
            quantities["stock_deviation"] = deviations.mean(axis=1) - deviations.mean()
        return Output(quantities, self._observations(p, data, F), log_priors)

    def _rough_states(self, p: YearlyParameters, data: YearlyData) -> tuple[ByYear, ByYear]:
        """The log recruits and a smooth F, at the scale that q gives or, in a stock with no survey, the last F."""
        series = jnp.maximum(data.of_stock.sum(axis=0), 1)
        shift = _by_stock(data, jnp.log(data.rough_q / p.q)[:, None]) / series[:, None]
        if not all(self.surveyed):
            from_F = data.rough_log_share[:, -1:] - log_share_caught(p.log_F[:, -1:], p.M)[0]
            shift = jnp.where(np.array(self.surveyed)[:, None], shift, from_F)
        share = jnp.exp(data.rough_log_share - shift)
        share = share / (1 + (share / _MOST_CAUGHT) ** 8) ** (1 / 8)
        without_M = -jnp.log1p(-share)
        F = without_M * (1 + p.M / 2 + p.M * without_M / 3)  # close to the root of Baranov's equation
        return data.rough_log_recruits + shift, F

    def place(self, parameters: Arrays, data: Arrays, placer: Placer) -> None:
        """The states are standardised by what each year's catch and surveys say, so that no small SD makes a funnel."""
        p, known = self.read(parameters, data)
        rough, F = self._rough_states(p, known)
        p.recruitment.placed(placer, (rough - known.fished * F - p.M)[:, :-1], rough[:, 1:])
        years = _years(p, known)
        from_curve = _CURVE_WEIGHT / p.recruitment.sigma**2
        precision = years.index_precision + from_curve
        index = (years.index_precision * years.survey + from_curve * rough) / precision
        timing = years.index_precision * years.timing / precision

        log_share, slope = log_share_caught(jnp.log(F), p.M)
        implied = jnp.log(F) + (years.catch - index - timing * (F + p.M) - log_share) / (slope + timing * F)
        F_precision = known.catch_seen * (slope + timing * F) ** 2 / (1 / precision + p.sigma_catch**2)
        log_F = self._place_F(placer, filter_walk(implied.T, F_precision.T, p.sigma_F))

        from_index = index + timing * (known.fished * jnp.exp(log_F) + p.M)
        from_catch = years.catch - log_share_caught(log_F, p.M)[0]
        total = (precision + years.catch_precision).ravel()
        mean = (precision * from_index + years.catch_precision * from_catch).ravel() / total
        at = placer.positions("log_recruits")
        placer.move(at, mean + placer.coordinates(at) / jnp.sqrt(total), -jnp.log(total) / 2)

    def _place_F(self, placer: Placer, walk: FilteredWalk) -> ByYear:
        at_terminal = placer.positions("F_terminal")
        for stock, position in enumerate(at_terminal.tolist()):
            if self.surveyed[stock] and placer.is_unbounded(position):
                precision = walk.precision[-1, stock]
                placer.standardise(position, walk.weighted[-1, stock] / precision, precision**-0.5)
        last = jnp.log(take(placer.values, at_terminal))
        at = placer.positions("log_F")
        earlier, sd = walk.backward(last, placer.coordinates(at).reshape(len(last), -1).T)
        placer.move(at, earlier.T.ravel(), jnp.log(sd).T.ravel())
        return jnp.vstack([earlier, last]).T
