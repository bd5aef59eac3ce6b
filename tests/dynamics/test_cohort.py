import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from jax.test_util import check_grads
from oracles import ILLEX, forward, forward_at_age, vpa
from scipy.integrate import quad

from squidjax import dynamics as d


@pytest.fixture(autouse=True)
def strict_ranks():
    with jax.numpy_rank_promotion("raise"):
        yield


def vectors(elements):
    return st.lists(elements, min_size=6, max_size=6).map(np.array)


@pytest.mark.parametrize("Z", [0.0, 1e-12, -0.02, 0.0299, 0.0301, 1.0, 40.0])
def test_mean_survival_and_two_derivatives_match_their_integrals(Z):
    function = d.mean_survival
    for order, tolerance in enumerate([1e-14, 1e-12, 1e-9]):
        assert function(Z) == pytest.approx(quad(lambda t, n=order: (-t) ** n * np.exp(-Z * t), 0, 1)[0], rel=tolerance)
        function = jax.grad(function)


def test_baranov_catch_in_closed_form_and_with_no_mortality():
    assert d.baranov_catch(1000.0, 0.3, 0.1) == pytest.approx(750 * (1 - np.exp(-0.4)))
    assert jax.grad(d.baranov_catch, argnums=1)(1000.0, 0.0, 0.0) == 1000


@given(
    F=vectors(st.just(0.0) | st.floats(1e-6, 6)),
    M=vectors(st.just(0.0) | st.floats(1e-6, 4)),
    days=vectors(st.floats(0.2, 4)),
)
def test_counting_back_recovers_a_simulated_season(F, M, days):
    F[0] = max(F[0], 0.01)
    N, catch = forward(1e9, F, M, days)
    stock = d.season_vpa(catch, M, F[np.flatnonzero(F)[-1]], duration=days)
    np.testing.assert_allclose(np.append(stock.N, stock.survivors), N, rtol=1e-11)
    np.testing.assert_allclose(stock.F, F, rtol=1e-11)
    np.testing.assert_allclose(d.baranov(catch, M * days, N[-1]), N[:-1], rtol=1e-11)


def test_pope_is_his_recursion():
    before = 500 * np.exp(0.3) + 40 * np.exp(0.15)
    expected = [before * np.exp(0.2) + 100 * np.exp(0.1), before]
    np.testing.assert_allclose(d.pope(np.array([100, 40]), np.array([0.2, 0.3]), 500), expected, rtol=1e-14)


def test_the_root_solve_agrees_with_brent_under_vmap():
    M = np.array([0.02, 0.3, 2.0])
    found = jax.vmap(lambda m: d.season_vpa(ILLEX, m, 0.05).N)(M)
    np.testing.assert_allclose(found, [vpa(ILLEX, m, 0.05) for m in M], rtol=1e-12)


@pytest.mark.parametrize("equation", ["baranov", "pope"])
def test_first_and_second_derivatives_match_finite_differences(equation):
    def log_stock(catch, M, F):
        return jnp.log(d.season_vpa(catch, M, F, equation=equation).N)

    check_grads(log_stock, (jnp.array([3.0, 9, 2, 1]), jnp.array(0.2), jnp.array(0.4)), order=2, eps=1e-5)


def test_derivatives_at_zero_catch_and_zero_mortality():
    # With no deaths, each animal caught adds one to the stock, and M adds the mean numbers at risk.
    slopes = jax.grad(lambda C, M: d.baranov(C, M, 10.0)[0], argnums=(0, 1))(jnp.zeros(3), 0.0)
    np.testing.assert_allclose(slopes[0], 1.0)
    assert slopes[1] == pytest.approx(30)


@pytest.mark.parametrize("plus_group", [False, True])
@given(seed=st.integers(0, 10**6))
def test_counting_back_recovers_a_simulated_stock_at_age(plus_group, seed):
    rng = np.random.default_rng(seed)
    F, M = rng.uniform(0.01, 2, (7, 5)), rng.uniform(0, 1.5, (7, 5))
    F[2, 1] = 0
    F[:, -1] = F[:, -2] if plus_group else F[:, -1]
    N, catch = forward_at_age(rng.uniform(1, 9, 5), rng.uniform(1, 9, 7), F, M, plus_group)
    stock = d.age_vpa(catch, M, 2.0, selectivity=F[-1] / 2, F_oldest=F[:, -1], plus_group=plus_group)
    np.testing.assert_allclose(stock.N, N, rtol=1e-11)
    np.testing.assert_allclose(stock.F, F, rtol=1e-11)


def test_the_oldest_age_takes_the_mean_f_of_the_three_below():
    F, M = np.random.default_rng(0).uniform(0.1, 1, (7, 5)), np.full((7, 5), 0.2)
    F[:, -1] = F[:, 1:4].mean(axis=1)
    N, catch = forward_at_age(np.ones(5), np.ones(7), F, M, False)
    np.testing.assert_allclose(d.age_vpa(catch, M, 1.0, selectivity=F[-1], F_oldest=np.full(7, np.nan)).N, N)


def test_a_cohort_whose_last_catch_is_zero_is_raised_from_the_one_before():
    F, M = np.tile([0.2, 0.5, 0.7, 0.6, 0.6], (7, 1)), np.full((7, 5), 0.2)
    F[-1, 2] = F[3, 4] = 0
    N, catch = forward_at_age(np.ones(5), np.ones(7), F, M, False)

    def numbers(level):
        return d.age_vpa(catch, M, level, selectivity=F[0], F_oldest=np.full(7, 0.6)).N

    np.testing.assert_allclose(numbers(1.0), N, rtol=1e-11)
    check_grads(numbers, (1.0,), order=1, modes=["rev"], eps=1e-5)


def test_an_unknown_equation_is_refused():
    with pytest.raises(ValueError, match="equation must be"):
        d.season_vpa(ILLEX, 0.1, 0.1, equation="Pope")
