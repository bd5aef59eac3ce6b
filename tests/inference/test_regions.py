"""A posterior that is split into two regions mixes faster, and stays the same."""

import jax.numpy as jnp
import numpy as np
import pytest
from toy import normal_model

from squidjax.inference.events.mixture import Block, Target
from squidjax.inference.events.regions import split_in_two
from squidjax.inference.objective import Objective
from squidjax.inference.results.arviz_bridge import mixing
from squidjax.inference.sample import Chains

OBSERVED = [20.0, 0.0]


def two_modes(a):
    """Both coordinates must change sign together, and the modes differ in width and in weight."""
    return jnp.stack([20 * a[0] ** 2 + 8 * a[0], 10 * (a[1] - a[0]) * jnp.exp(-a[0] / 2)])


def by_quadrature():
    """The probability of the positive mode, and the SD of the second coordinate in each mode."""
    a = np.stack(np.meshgrid(*[np.linspace(-3, 3, 1500)] * 2))
    squares = ((np.asarray(two_modes(a)).T - OBSERVED).T ** 2 + a**2).sum(axis=0)
    density = np.exp(-squares / 2)
    sides = (a[0] < 0, a[0] > 0)
    sds = [np.sqrt(np.cov(a[1][side], aweights=density[side], ddof=0)) for side in sides]
    return density[sides[1]].sum() / density.sum(), sds


def plain_target():
    blocks = tuple(
        Block((), (at,), np.zeros((4, 0)), np.zeros((4, 1)), np.ones((4, 1, 1)), np.zeros(4)) for at in range(2)
    )
    return Target(Objective.of(normal_model(two_modes, OBSERVED), priors=True), blocks)


def run(target, draws):
    return Chains(target, np.zeros(2), seed=0, chains=6, warmup=200, accept=0.9).run(draws, id)


def test_chains_that_were_stuck_in_two_modes_give_each_its_true_weight():
    target = plain_target()
    stuck = run(target, 300)
    assert set((stuck["u"][..., 0] > 0).mean(axis=1)) == {0, 1}

    u = run(split_in_two(target, stuck["values"], stuck["u"], np.random.default_rng(0)), 2000)["u"]
    probability, sds = by_quadrature()
    is_positive = u[..., 0] > 0
    assert 0.8 < probability < 0.95  # far from the share of the stuck chains
    assert is_positive.mean() == pytest.approx(probability, abs=0.015)
    np.testing.assert_allclose([u[~is_positive, 1].std(), u[is_positive, 1].std()], sds, rtol=0.08)
    assert mixing(u)["r_hat"].max() < 1.01


def test_chains_that_never_moved_still_give_finite_maps():
    u = np.broadcast_to(np.array([[[0.8, 0.8]], [[-1.2, -1.2]]]), (2, 100, 2))
    split = split_in_two(plain_target(), u, u, np.random.default_rng(0))
    assert all(np.isfinite(array).all() for array in split.regions)
