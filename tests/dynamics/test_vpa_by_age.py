"""The faster order of the VPA, against a simulated stock, the catch equations and the order by year."""

from functools import partial

import jax
import numpy as np
import pytest
from oracles import forward_at_age

from squidjax.dynamics import age_vpa

by_age = partial(age_vpa, plus_group=True, zero_catches=False, zero_in_last_year=False)


def stock(years=7, ages=5):
    """Simulated numbers, F, M and catch. Where there is room, a young age has no catch in one early year."""
    rng = np.random.default_rng(ages)
    F, M = rng.uniform(0.01, 2, (years, ages)), rng.uniform(0, 1.5, (years, ages))
    F[:, -1] = F[:, -2]
    F[2:3, 1:-2] = 0
    N, catch = forward_at_age(rng.uniform(1, 9, ages), rng.uniform(1, 9, years), F, M, True)
    return N, F, M, catch


@pytest.mark.parametrize(("years", "ages"), [(7, 5), (7, 3), (7, 2), (2, 5), (1, 5)])
def test_it_recovers_a_simulated_stock(years, ages):
    N, F, M, catch = stock(years, ages)
    found = by_age(catch, M, 2.0, selectivity=F[-1] / 2)
    np.testing.assert_allclose(found.N, N, rtol=1e-11)
    np.testing.assert_allclose(found.F, F, rtol=1e-11)
    np.testing.assert_allclose(found.survivors, (N * np.exp(-F - M))[-1], rtol=1e-11)


@pytest.mark.parametrize("equation", ["pope", "pope-throughout"])
def test_popes_recursion_holds(equation):
    _, F, M, catch = stock()
    N = np.asarray(by_age(catch, M, 1.0, selectivity=F[-1], equation=equation).N)
    left = (N * np.exp(-M) - catch * np.exp(-M / 2))[:-1]
    np.testing.assert_allclose(N[1:, 1:], np.column_stack([left[:, :-2], left[:, -2:].sum(axis=1)]), rtol=1e-10)


@pytest.mark.parametrize("equation", ["baranov", "pope"])
def test_both_orders_give_the_same_values_and_sensitivities_even_to_a_zero_catch(equation):
    _, F, M, catch = stock()

    def with_sensitivities(vpa):
        def count(catch, M, level):
            return vpa(catch, M, level, selectivity=F[-1], equation=equation)

        return jax.tree.leaves([count(catch, M, 1.0), jax.jit(jax.jacrev(count, (0, 1, 2)))(catch, M, 1.0)])

    by_year = partial(age_vpa, plus_group=True)
    for found, expected in zip(with_sensitivities(by_age), with_sensitivities(by_year), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-10)
