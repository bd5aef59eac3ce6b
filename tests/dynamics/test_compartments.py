import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from squidjax import dynamics as d

RATES = st.lists(st.sampled_from([0.0, 1e-7, 4e-4, 0.3, 0.6, 25.0]) | st.floats(1e-6, 3), min_size=12, max_size=12)


def by_matrix_exponential(rates):
    """Waiting, on the ground, emigrated and caught so far, after each step."""
    states = [np.array([7.0, 2.0, 0.0, 0.0])]
    for F, M, inward, outward in rates.T:
        A = [[-inward - M, 0, 0, 0], [inward, -F - M - outward, 0, 0], [0, outward, -M, 0], [0, F, 0, 0]]
        states.append(expm(np.array(A)) @ states[-1])
    return np.array(states).T


@given(RATES)
def test_the_solution_is_exact(rates):
    rates = np.reshape(rates, (4, 3))
    found = d.migration(7.0, 2.0, *rates)
    np.testing.assert_allclose(
        [*found[:3], np.append(0, np.cumsum(found.catch))], by_matrix_exponential(rates), rtol=1e-9, atol=1e-12
    )


@given(RATES)
def test_animals_are_conserved(rates):
    F, _, inward, outward = np.reshape(rates, (4, 3))
    found = d.migration(7.0, 2.0, F, 0.0, inward, outward)
    assert found.waiting[-1] + found.on_ground[-1] + found.emigrated[-1] + found.catch.sum() == pytest.approx(
        9, rel=1e-12
    )


@pytest.mark.parametrize("rates", [[0, 0, 0, 0], [0.2, 0.1, 0.5, 0.3], [0, 0.1, 0, 0]], ids=["zero", "equal", "only M"])
def test_gradients_at_zero_and_equal_rates(rates):
    rates = np.tile(np.array(rates, dtype=float)[:, None], 3)

    def outcome(rates):
        found = d.migration(7.0, 2.0, *rates)
        return found.on_ground[-1] + 2 * found.emigrated[-1] + 3 * found.catch.sum()

    nudges = 1e-5 * np.eye(12).reshape(12, 4, 3)
    expected = [
        (by_matrix_exponential(rates + h) - by_matrix_exponential(rates - h))[:, -1] @ [0, 1, 2, 3] / 2e-5
        for h in nudges
    ]
    np.testing.assert_allclose(jax.jit(jax.grad(outcome))(rates).ravel(), expected, rtol=1e-6, atol=1e-8)


def test_maturation_rate_is_murphys():
    months = np.linspace(-4, 4, 9)
    np.testing.assert_allclose(d.maturation_rate(months, 0.8), -np.log(1 - 0.8 / (1 + np.exp(-months))))
    np.testing.assert_allclose(d.maturation_rate(months), -np.log(1 - 1 / (1 + np.exp(-months))))
