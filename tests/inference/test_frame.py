"""The coordinates that follow a ridge leave the posterior as it is."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from toy import normal_model

from squidjax.inference.events.mixture import Target
from squidjax.inference.objective import Objective
from squidjax.inference.precondition import frame_along_ridge
from squidjax.inference.sample import Chains


def banana(a):
    return jnp.stack([0 * a[0], 10 * (a[1] - a[0] ** 2 / 2), 3 * jnp.exp(a[0] / 2) * a[2]])


@pytest.fixture(scope="module")
def target():
    objective = Objective.of(normal_model(banana, [0, 0, 0]), priors=True)
    return Target(objective, (), frame=frame_along_ridge(objective, np.zeros(3), np.arange(3) == 0, np.zeros(3, bool)))


def test_the_jacobian_is_right_within_the_knots_and_beyond(target):
    frame = jax.device_put(target.frame)
    jacobian = jax.jit(jax.jacfwd(lambda z: frame.mapped(z)[0]))
    points = np.column_stack([np.linspace(-6, 6, 9), np.random.default_rng(0).normal(size=(9, 2))])
    gaps = [np.linalg.slogdet(jacobian(z))[1] - frame.mapped(z)[1] for z in points]
    assert np.ptp(gaps) < 1e-9


def test_the_draws_have_the_moments_that_quadrature_gives(target):
    x = np.linspace(-6, 6, 2001)
    precision = 1 + 9 * np.exp(x)
    weights = np.exp(-(x**2) / 2 - (x**2 / 2) ** 2 / 2 * 100 / 101) / np.sqrt(precision)
    expected = [np.average(own, weights=weights) for own in (x, x**2 / 2 * 100 / 101, 1 / precision)]
    trace = Chains(target, np.zeros(3), seed=0, chains=4, warmup=300, accept=0.95, dense_mass=False).run(3000, id)
    a = trace["u"].reshape(-1, 3)
    assert [a[:, 0].mean(), a[:, 1].mean(), np.mean(a[:, 2] ** 2)] == pytest.approx(expected, abs=0.025)
