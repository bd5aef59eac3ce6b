"""Small simulated logbooks, and a mixed model's likelihood as one multivariate normal."""

import fleet
import numpy as np
import pandas as pd
from scipy import optimize, stats

from squidjax.api.fishery_options import model_fields
from squidjax.api.fishery_tables import RawData, fishery_fields
from squidjax.io.tables.table import ReadOptions
from squidjax.models.fishery.depletion import DepletionSpec


def logbook(seed=0, **changes):
    """Six weeks of eight vessels on two grounds, from Monday 1 March 2021."""
    usual = {"days": 42, "vessels": 8, "stocks": {"north": 2e7, "south": 3e7}, "shares": (0.5, 0.5), "q": 4e-4}
    fishery = fleet.Fishery(**usual | {"per_degree": 0.15, "leaving": 0.5} | changes)
    return fleet.simulate(np.random.default_rng(seed), fishery).logbook


def weeks(rows):
    return (rows["date"] - pd.Timestamp(fleet.START)).dt.days // 7


def dummies(column):
    return pd.get_dummies(column).to_numpy(float)


def random_intercepts(y, X, groups):
    """By maximum likelihood: the coefficients, their covariance, sigma, the groups' SD, and the log likelihood."""
    Z = dummies(groups)

    def given(log_sds):
        V = np.exp(2 * log_sds[0]) * np.eye(len(y)) + np.exp(2 * log_sds[1]) * Z @ Z.T
        weighted = np.linalg.solve(V, X)
        covariance = np.linalg.inv(X.T @ weighted)
        coefficients = covariance @ weighted.T @ y
        density = stats.multivariate_normal(X @ coefficients, stats.Covariance.from_cholesky(np.linalg.cholesky(V)))
        return coefficients, covariance, density.logpdf(y)

    best = optimize.minimize(lambda log_sds: -given(log_sds)[2], [-1, -1], jac="3-point").x
    coefficients, covariance, log_likelihood = given(best)
    return coefficients, covariance, *np.exp(best), log_likelihood


def specification(table, *, end=None, columns=None, uses_priors=True, classic=False, **raw):
    """What `depletion` would fit by week, with no pulses. Nothing is compiled."""
    reading = ReadOptions(step="week", columns=columns or {})
    fields = fishery_fields(table, (None, end), {}, reading, RawData(**raw), uses_priors=uses_priors)
    return DepletionSpec(pulses=0, **fields | model_fields(classic, None, None))


def warnings_of(spec):
    return {notice.code: notice.message for notice in spec.build().review.notices}
