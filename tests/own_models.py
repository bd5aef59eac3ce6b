"""Small NumPyro functions whose answers are known, as a user would write them."""

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist

import squidjax as sj

Y = np.array([3.1, 4.7, 2.2, 5.9, 4.4, 3.8, 6.3, 1.9, 4.1, 5.0])
SD, PRIOR_MEAN, PRIOR_SD = 2.0, 1.0, 3.0


def normal_mean(y):
    mu = numpyro.sample("mu", dist.Normal(PRIOR_MEAN, PRIOR_SD))
    numpyro.deterministic("doubled", 2 * mu)
    numpyro.sample("y", dist.Normal(mu, SD).mask(jnp.isfinite(y)), obs=y)


def posterior(y, mean=PRIOR_MEAN, sd=PRIOR_SD):
    """The mean and variance of mu."""
    variance = 1 / (1 / sd**2 + len(y) / SD**2)
    return variance * (mean / sd**2 + y.sum() / SD**2), variance


def one_way(y):
    """`y` has a row for each group."""
    mu = numpyro.sample("mu", dist.Normal(0, 10))
    tau = numpyro.sample("tau", dist.LogNormal(0, 1))
    sigma = numpyro.sample("sigma", dist.LogNormal(0, 1))
    with numpyro.plate("group", y.shape[0]):
        b = numpyro.sample("b", dist.Normal(0, tau))
    numpyro.deterministic("first", mu + b[0])
    numpyro.sample("y", dist.Normal(mu + b[:, None], sigma), obs=y)


def groups(seed=0):
    rng = np.random.default_rng(seed)
    return 5 + rng.normal(0, 1.5, (8, 1)) + rng.normal(0, 0.7, (8, 4))


def depletion(catch, effort):
    """The equations of the built-in model, with no pulses."""
    N0 = numpyro.sample("N0", dist.LogNormal(np.log(1e8), 1))
    M = numpyro.sample("M", dist.LogNormal(np.log(0.02), 0.3))
    q = numpyro.sample("q", dist.LogNormal(np.log(0.004), 1))
    sigma = numpyro.sample("sigma", dist.LogNormal(np.log(0.1), 1))
    N, N_end = sj.dynamics.depletion(N0, catch, M)
    numpyro.deterministic("N", N)
    numpyro.deterministic("N_now", N_end[-1])
    expected = sj.dynamics.expected_catch(N, effort, q, M)
    numpyro.sample("catch", dist.LogNormal(jnp.log(expected), sigma), obs=catch)


def project(sites, data, plan):
    pressure = sites["q"] * plan.effort[:, 0] * jnp.exp(sites["sigma"] * plan.errors[:, 0])
    N_end, catch = sj.dynamics.fished_down(sites["N_now"], pressure, sites["M"] * plan.duration, 0 * pressure)
    unfished = sites["N0"] * jnp.exp(-sites["M"] * len(data["catch"]))
    return sj.Forecast(jnp.append(sites["N_now"], N_end), catch, unfished, sites["M"])
