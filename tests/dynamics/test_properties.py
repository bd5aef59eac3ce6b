"""What every forward model owes its users: conserved animals, right gradients at the edges, and composability."""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpyro.infer.util import log_density
from scipy.linalg import expm

from squidjax import dynamics as d

WEIGHT = np.array([41.0, 83, 133, 190])
SPAWNING, GROWTH = np.array([0.0, 0.7, 0.0, np.inf]), np.array([0.5, 0.3, 0.2, 0.0])
RATE = st.just(0.0) | st.floats(1e-6, 3)
# Each maps F and M to one number.
MODELS = {
    "per recruit": lambda F, M: sum(d.thompson_bell(F, M, d.Schedule(WEIGHT))),
    "spawning": lambda F, M: sum(d.spawning_cohort(jnp.full(4, F), M, SPAWNING, GROWTH, 6.5, 0.5)),
    "lengths": lambda F, M: sum(
        a.sum() for a in d.length_cohort(jnp.ones(6), jnp.full(4, F), M, np.array([0, 0, 0.3, 2]), 1.3)[1:]
    ),
    "three phases": lambda F, M: d.migration(1.0, 0.0, jnp.full(4, F), M, 1.3, 0.6).catch @ WEIGHT,
    "cod": lambda F, M: jnp.log(d.cod_equilibrium(F, F, d.CodStock(M=M + 0.1)).biomass),
}


@pytest.mark.parametrize("name", MODELS)
def test_gradients_are_right_at_zero_mortality_under_jit_and_vmap(name):
    points = np.array([[0.0, 0.0], [0.0, 0.2], [0.3, 0.0], [0.3, 0.2]])
    function = jax.jit(jax.vmap(jax.value_and_grad(lambda x: MODELS[name](*x))))
    differences = [(function(points + h)[0] - function(points - h)[0]) / 2e-6 for h in 1e-6 * np.eye(2)]
    np.testing.assert_allclose(function(points)[1], np.transpose(differences), rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("name", MODELS)
def test_inside_a_users_numpyro_model(name):
    def model():
        F = numpyro.sample("F", dist.Exponential(1.0))
        numpyro.sample("y", dist.Normal(MODELS[name](F, 0.1), 1.0), obs=2.0)

    found = jax.jit(lambda F: log_density(model, (), {}, {"F": F})[0])(0.3)
    assert found == pytest.approx(-0.3 - 0.5 * (jax.jit(MODELS[name])(0.3, 0.1) - 2) ** 2 - 0.5 * np.log(2 * np.pi))


@given(F=RATE, r=st.floats(0, 1), growth=st.floats(0, 7))
def test_animals_are_conserved(F, r, growth):
    per_recruit = d.thompson_bell(F, 0.0, d.Schedule(WEIGHT))
    life = d.spawning_cohort(np.full(4, F), 0.0, SPAWNING, GROWTH, 6.5, r, np.array([0, 0, 1, 0]))
    lengths = d.length_cohort(np.ones(6) / 6, np.full(4, F), 0.0, 0.3, growth)
    totals = (
        per_recruit.catch + per_recruit.spawners,
        life.catch + (1 - r) * life.spawnings + life.survivors,
        sum(a.sum() for a in lengths[1:]),
    )
    assert totals == pytest.approx((1, 1, 1), rel=1e-12)


@given(F=RATE, M=RATE, s=RATE, r=st.floats(0, 1))
def test_spawning_solves_its_equations_at_any_survival(F, M, s, r):
    def totals(g):
        """Unspawned, spawned, caught and spawnings, after three steps."""
        A = [[g - F - M - s, 0, 0, 0], [r * s, g - F - M, 0, 0], [F, F, 0, 0], [s, 0, 0, 0]]
        return expm(3 * np.array(A))[:, 0]

    numbers, weights = totals(0.0), 2 * totals(0.2)
    expected = numbers[2], weights[2], numbers[3], weights[3], numbers[:2].sum()
    np.testing.assert_allclose(d.spawning_cohort(np.full(3, F), M, s, 0.2, 2.0, r), expected, rtol=1e-8, atol=1e-13)


def test_reference_points_in_closed_form_with_their_gradients():
    """One endless step at a weight of 1: yield is F / (F + M), so F0.1 = (sqrt(10) - 1) M and there is no Fmax."""
    schedule = d.Schedule(np.ones(1), 1.0, np.ones(1))
    points, slopes = jax.jvp(lambda M: d.reference_points(M, schedule, 0.4, plus_group=True), (0.2,), (1.0,))
    assert np.isnan(points.Fmax)
    assert pytest.approx((0.2 * (10**0.5 - 1), 10**0.5 - 1)) == (points.F01, slopes.F01)
    assert points.F_spawners == pytest.approx(-np.log(1 - (1 - np.exp(-0.2)) / 0.4) - 0.2)


def test_equilibrium_recruitment_is_the_fixed_point():
    R = np.ones(3)
    for _ in range(2000):
        R = (p := np.array([0.9, 0.5, 0.1])) * R / (1 - 0.8 + 0.8 * p * R)
    np.testing.assert_allclose(d.equilibrium_recruitment(p, 0.8), R, atol=1e-12)
