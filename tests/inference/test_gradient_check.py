"""A fit whose compiled gradient is wrong is not to be trusted, and a right one raises no alarm."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from oracles import codes
from toy import normal_model

from squidjax.inference.events.mixture import Block, Target
from squidjax.inference.gradient_check import TOLERANCE, gradient_error
from squidjax.inference.objective import Objective
from squidjax.inference.run import infer
from squidjax.inference.sample import Chains
from squidjax.inference.settings import Settings


def with_slope(slope):
    """The identity, with a planted derivative."""
    function = jax.custom_jvp(lambda x: x)
    function.defjvps(lambda tangent, _, x: tangent * slope(x))
    return function


@pytest.mark.parametrize("method", ["mle", "map", "nuts"])
def test_a_planted_error_of_two_percent_in_one_element_is_caught(method):
    wrong = with_slope(lambda x: jnp.array([1.0, 1.02, 1.0]))
    result = infer(normal_model(wrong, [1, 2, 3]), Settings(method, starts=1, chains=2))
    assert not result.converged
    assert "wrong_gradient" in codes(result)
    assert "--xla_cpu_use_fusion_emitters=false" in result.warnings[0].message


@pytest.mark.parametrize(
    ("energy", "slope", "point"),
    [
        (lambda x: np.abs(x).sum(axis=-1), np.sign, [0.0, 1e-5, -6e-5]),
        (lambda x: 1e12 + (x**2).sum(axis=-1), lambda x: 2 * x, [0.3, -0.2, 0.1]),
        (lambda x: np.exp(3000 * x).sum(axis=-1), lambda x: 3000 * np.exp(3000 * x), [0.0, 1e-3, -1e-3]),
        (lambda x: np.where(x[..., 0] > 0, (x**2).sum(axis=-1), np.inf), lambda x: 2 * x, [1e-5, 1.0, 1.0]),
        (lambda x: 0 * x.sum(axis=-1), lambda x: 0 * x, [1.0, 2.0, 3.0]),
    ],
    ids=["kinks", "rounding", "steep", "bound", "flat"],
)
def test_right_gradients_of_awkward_functions_pass(energy, slope, point):
    point = np.array(point)
    assert gradient_error(energy, point, slope(point)) <= TOLERANCE


def next_years_numbers(flat, ages=6):
    """XLA in JAX 0.10.2 can compile a wrong gradient for this, with six ages."""
    n = flat.reshape(-1, ages)
    left = n[:-1] - 0.3
    following = jnp.concatenate([n[:-1, :1], left[:, :-2], jnp.logaddexp(left[:, -2:-1], left[:, -1:])], 1)
    return jnp.sum((n[1:] - following) ** 2)


def test_the_alarm_sounds_exactly_when_the_compiled_gradient_differs_from_the_eager_one():
    point = np.random.default_rng(0).normal(size=60)
    compiled = np.asarray(jax.jit(jax.grad(next_years_numbers))(point))
    differs = not np.allclose(compiled, jax.grad(next_years_numbers)(point))
    error = gradient_error(jax.jit(jax.vmap(next_years_numbers)), point, compiled)
    assert (error > TOLERANCE) == differs


def test_a_chain_with_dates_starts_again_if_its_first_gradient_is_not_finite():
    broken_far_out = with_slope(lambda x: jnp.where(jnp.abs(x) > 0.6, jnp.nan, 1.0))
    model = normal_model(lambda a: 20 * broken_far_out(a), [0, 0])
    block = Block((), (0,), np.zeros((1, 0)), np.zeros((1, 1)), np.ones((1, 1, 1)), np.zeros(1))
    target = Target(Objective.of(model, priors=True), (block,), False)
    chains = Chains(target, np.zeros(2), seed=0, chains=4, warmup=200, accept=0.9)
    draws = chains.run(400, lambda done: None)["u"]
    np.testing.assert_allclose(draws.std(axis=1), 401**-0.5, rtol=0.25)
