"""Lett's (1977) cod in a state-space model, with the equations of SAM (Nielsen and Berg 2014)."""

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd

import squidjax as sj


def state_space(log_value, year, age, timing, is_catch, is_effort, q_group, sd_group, M, weight, in_mean_F, n_F):
    """`M` and `weight` are by year and age. The arguments before them have a row for each observation.

    `year` and `age` count from 0. `q_group` and `sd_group` have a Boolean column for each group that shares a value.
    There are `n_F` states of F in a year, and the oldest ages share the last.
    """
    ages = np.arange(M.shape[1])
    states = np.arange(n_F)
    sd_F = numpyro.sample("sd_F", dist.HalfNormal(1).expand([2]))[np.minimum(states, 1)]  # the youngest, and the rest
    sd_N = numpyro.sample("sd_N", dist.HalfNormal(1).expand([2]))[np.minimum(ages, 1)]
    rho = numpyro.sample("rho", dist.Uniform(-1, 1))
    log_q = numpyro.sample("log_q", dist.Normal(0, 10).expand([q_group.shape[1]]))
    sigma = numpyro.sample("sigma", dist.HalfNormal(1).expand([sd_group.shape[1]]))
    log_F = numpyro.sample("log_F", dist.ImproperUniform(dist.constraints.real, (len(M), n_F), ()))
    log_N = numpyro.sample("log_N", dist.ImproperUniform(dist.constraints.real, M.shape, ()))
    F = jnp.exp(log_F)[:, np.minimum(ages, n_F - 1)]
    N = jnp.exp(log_N)

    # log F is a random walk, with AR(1) correlation between ages.
    by_lag = jnp.stack([rho**lag for lag in range(n_F)])
    covariance = jnp.outer(sd_F, sd_F) * by_lag[np.abs(states[:, None] - states)]
    numpyro.factor("F_process", dist.MultivariateNormal(log_F[:-1], covariance).log_prob(log_F[1:]).sum())

    # Recruits are a random walk too. Survivors move up one age, and the last age is a plus group.
    left = (log_N - F - M)[:-1]
    expected = log_N[:-1].at[:, 1:].set(left[:, :-1]).at[:, -1].set(jnp.logaddexp(left[:, -2], left[:, -1]))
    numpyro.factor("N_process", dist.Normal(expected, sd_N).log_prob(log_N[1:]).sum())

    F_mean = numpyro.deterministic("F_mean", F @ in_mean_F / in_mean_F.sum())
    log_catch = jnp.log(sj.dynamics.baranov_catch(N, F, M))[year, age]
    log_index = log_N[year, age] - (F + M)[year, age] * timing
    predicted = jnp.select([is_catch, is_effort], [log_catch, jnp.log(F_mean)[year]], log_index) + q_group @ log_q
    numpyro.sample("log_value", dist.Normal(predicted, sd_group @ sigma), obs=log_value)

    stock = numpyro.deterministic("stock", (N * weight).sum(axis=1))
    numpyro.deterministic("stock_last", stock[-1])
    numpyro.deterministic("recruits", N[:, 0])


# Ages 3 to 10+, in thousands. Lett printed no weights, so the stock is in numbers.
catches = sj.datasets.lett_cod().eval("age = age.clip(upper=10)")
catches = catches.groupby(["year", "age"], as_index=False).agg(value=("catch_thousands", "sum"))
survey = sj.datasets.lett_cod_survey().rename(columns={"index": "value"})
effort = sj.datasets.lett_cod_effort().rename(columns={"effort_trips": "value"}).assign(age=3)
rows = pd.concat({"catch": catches, "survey": survey, "effort": effort}, names=["kind"]).reset_index("kind")
years, ages = np.arange(1950, 1977), np.arange(3, 11)
data = {
    "log_value": np.log(rows["value"]),
    "year": rows["year"] - years[0],
    "age": rows["age"] - ages[0],
    "timing": rows["timing"].fillna(0),
    "is_catch": rows["kind"] == "catch",
    "is_effort": rows["kind"] == "effort",
    "q_group": pd.get_dummies(rows["kind"])[["survey", "effort"]],
    "sd_group": pd.get_dummies(rows["kind"].mask(rows["age"] > 3, "older catch")),
    "M": np.full((len(years), len(ages)), 0.2),
    "weight": np.ones((len(years), len(ages))),
    "in_mean_F": (ages >= 5) & (ages <= 9),
    "n_F": 5,  # with no index of the older ages, the data cannot tell their F apart
}
fit = sj.fit(
    state_space,
    data,
    method="mle",
    integrate=["log_F", "log_N"],
    fix={"sd_N[1]": 0.05},  # left free, the process error in survival falls to zero
    coords={"year": years, "age": ages},
    headline="stock_last",
)
print(fit, end="\n\n")
print(fit.series("year").tail(5).round(2).to_string(index=False))
