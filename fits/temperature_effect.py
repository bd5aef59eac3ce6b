"""A model of your own: depletion in which catchability follows the temperature. The season is SIMULATED."""

import tempfile

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd

import squidjax as sj


def catchability(q, effect, temperature):
    """The fit and the projection share this. q is the catchability at 10 degrees."""
    return q * jnp.exp(effect * (temperature - 10))


def warm_water(catch, effort, temperature):
    N0 = numpyro.sample("N0", dist.LogNormal(np.log(5e8), 1))
    M = numpyro.sample("M", dist.LogNormal(np.log(0.06), 0.2))  # per week
    q = numpyro.sample("q", dist.LogNormal(np.log(1e-4), 2))
    effect = numpyro.sample("effect", dist.Normal(0, 0.3))
    sigma = numpyro.sample("sigma", dist.HalfNormal(0.5))
    N, N_end = sj.dynamics.depletion(N0, catch, M)
    numpyro.deterministic("N", N)
    numpyro.deterministic("N_now", N_end[-1])
    expected = sj.dynamics.expected_catch(N, effort, catchability(q, effect, temperature), M)
    numpyro.sample("catch", dist.LogNormal(jnp.log(expected), sigma), obs=catch)
    numpyro.factor("survivors", jnp.where(N_end[-1] > 0, 0.0, -jnp.inf))  # the stock must outlast its last catch


def project(sites, data, plan):
    """The rest of the season, if the temperature stays at the mean of the last three weeks."""
    q = catchability(sites["q"], sites["effect"], data["temperature"][-3:].mean())
    pressure = q * plan.effort[:, 0] * jnp.exp(sites["sigma"] * plan.errors[:, 0])
    N_end, catch = sj.dynamics.fished_down(sites["N_now"], pressure, sites["M"] * plan.duration, 0 * pressure)
    unfished = sites["N0"] * jnp.exp(-sites["M"] * len(data["catch"]))
    return sj.Forecast(jnp.append(sites["N_now"], N_end), catch, unfished, sites["M"])


# Sixteen weeks, from 600 million animals. The water warms, which hides much of the fall in CPUE.
rng = np.random.default_rng(1)
temperature = np.linspace(8, 12, 16) + rng.normal(0, 1, 16)
effort = rng.uniform(300, 500, 16)
pressure = catchability(1e-4, 0.15, temperature) * effort * rng.lognormal(0, 0.08, 16)
left, catch = sj.dynamics.fished_down(6e8, pressure, np.full(16, 0.06), np.zeros(16))
weeks = pd.date_range("2024-02-05", periods=16, freq="7D")
season = sj.read_season(pd.DataFrame({"date": weeks, "catch_n": catch, "effort": effort}))

data = {"catch": season.catch, "effort": season.effort, "temperature": temperature}
fit = sj.fit(warm_water, data, season=season, stock="N", project=project, headline=["N0", "N_now", "effect"])
print(fit)
print(f"Truth: N0 of 600 million, N_now of {left[-1] / 1e6:.0f} million, and an effect of 0.15 per degree.\n")

with tempfile.TemporaryDirectory() as folder:
    fit.save(folder)
    loaded = sj.load(folder, model=warm_water, project=project)  # a saved fit holds no code

checked = sj.check(loaded, only=["retrospective", "hindcast"], peels=3)  # the hindcast does not know later temperatures
print(checked, end="\n\n")
advice = sj.advise(loaded, until="2024-08-04", escapement=0.3)
print(advice)
