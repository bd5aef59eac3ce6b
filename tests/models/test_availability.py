"""The filter for availability, against the multivariate normal that it stands for, and under bad days."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats
from scipy.integrate import trapezoid

from squidjax.models.building.state_space import StateSpaceErrors

DURATION = np.array([1, 1, 2.5, 1, 0.5, 1, 1, 3, 1, 0, 0])  # the last two are padding
SEEN = np.array([1, 1, 0, 1, 1, 1, 0, 1, 1, 0, 0], dtype=bool)
ERRORS = np.array([0.3, 0.42, 0, -0.1, 0.05, -0.33, 0, 0.2, 0.51, 0, 0])
MEDIAN, SIGMA, SD, TIME = 40.0, 0.15, 0.3, 2.2
START = DURATION.cumsum() - DURATION
STATES = SD**2 * np.exp(-np.abs(START[:, None] - START) / TIME)  # the covariance of availability
COVARIANCE = (STATES + SIGMA**2 * np.eye(len(START)))[np.ix_(SEEN, SEEN)]
CATCH = MEDIAN * np.exp(ERRORS)


def errors(kind="lognormal", limit=None):
    def column(values):
        return jnp.broadcast_to(jnp.asarray(values), DURATION.shape)[None, :, None]

    limit = limit and column(limit)
    decay = column(np.exp(-DURATION / TIME))
    return StateSpaceErrors(kind, column(MEDIAN), column(SIGMA), column(SEEN), limit, decay=decay, availability_sd=SD)


def test_with_normal_noise_the_likelihood_is_multivariate_normal():
    expected = stats.multivariate_normal(cov=COVARIANCE).logpdf(ERRORS[SEEN]) - np.log(CATCH[SEEN]).sum()
    assert errors().log_prob(CATCH)[SEEN].sum() == pytest.approx(expected)


def test_availability_is_the_conditional_normal_also_in_the_gaps():
    gain = STATES[:, SEEN] @ np.linalg.inv(COVARIANCE)
    state = errors().availability(CATCH)
    np.testing.assert_allclose(state.mean.ravel(), gain @ ERRORS[SEEN])
    np.testing.assert_allclose(state.variance.ravel(), np.diag(STATES - gain @ STATES[SEEN]))


def test_noise_that_differs_by_step():
    sigma = np.linspace(0.05, 0.6, len(DURATION))
    usual = errors()
    arrays = (np.full(usual.sigma.shape, MEDIAN), sigma[None, :, None], SEEN[None, :, None], None)
    own = StateSpaceErrors("lognormal", *arrays, decay=usual.decay, availability_sd=SD, by_step=True)
    covariance = (STATES + np.diag(sigma**2))[np.ix_(SEEN, SEEN)]
    expected = stats.multivariate_normal(cov=covariance).logpdf(ERRORS[SEEN]) - np.log(CATCH[SEEN]).sum()
    assert own.log_prob(CATCH)[SEEN].sum() == pytest.approx(expected)
    gain = STATES[:, SEEN] @ np.linalg.inv(covariance)
    np.testing.assert_allclose(own.availability(CATCH).mean.ravel(), gain @ ERRORS[SEEN])


def test_innovations_are_the_cholesky_residuals():
    whitened = np.linalg.solve(np.linalg.cholesky(COVARIANCE), ERRORS[SEEN])
    np.testing.assert_allclose(errors().innovations(CATCH).ravel()[SEEN], whitened * np.hypot(SD, SIGMA))


@pytest.mark.parametrize(("kind", "tolerance"), [("lognormal", 1e-6), ("student-t", 0.25)])
def test_the_density_given_the_rest_against_quadrature_of_the_joint_one(kind, tolerance):
    own = errors(kind)
    grid = np.linspace(-8, 8, 3201)

    def joint(step, error):
        catch = jnp.asarray(CATCH).at[step].set(MEDIAN * jnp.exp(error))
        return jnp.sum((own.log_prob(catch) + jnp.log(catch)) * SEEN)

    steps = np.flatnonzero(SEEN)
    on_grid = jax.vmap(jax.vmap(joint, (None, 0)), (0, None))(steps, grid)
    expected = joint(0, ERRORS[0]) - np.log(trapezoid(np.exp(on_grid), grid)) - np.log(CATCH[SEEN])
    np.testing.assert_allclose(own.log_prob_given_the_rest(CATCH)[SEEN], expected, atol=tolerance)


def test_simulated_errors_have_the_covariance_and_go_on_from_the_last_state():
    simulated = np.log(errors().sample(jax.random.key(0), (20_000,))[:, SEEN] / MEDIAN)
    np.testing.assert_allclose(np.cov(simulated.T), COVARIANCE, atol=0.004)

    ahead = DURATION.sum() + np.arange(3)
    between = SD**2 * np.exp(-(ahead[:, None] - START[SEEN]) / TIME)
    decay = np.full((3, 1), np.exp(-1 / TIME))
    no_shocks = errors().continued(CATCH, 0, errors().sigma[0, 0], np.zeros((3, 1)), np.ones((3, 1), dtype=bool), decay)
    np.testing.assert_allclose(no_shocks.ravel(), between @ np.linalg.solve(COVARIANCE, ERRORS[SEEN]))


def test_a_bad_day_moves_the_next_forecast_far_less_under_student_t():
    bad = np.where(np.arange(len(CATCH)) == 4, CATCH / 50, CATCH)

    def shift(kind):
        return (errors(kind).one_step_ahead(bad).mean - errors(kind).one_step_ahead(CATCH).mean)[0, 5, 0]

    assert shift("lognormal") < -1.5
    assert -0.4 < shift("student-t") < 0


def first_error_below(error):
    """The manual's mixture of a usual step and a bad one."""
    return 0.99 * stats.t(4, scale=np.hypot(SD, SIGMA)).cdf(error) + 0.01 * stats.norm(-1.5, 1).cdf(error)


def test_a_zero_is_the_probability_of_a_catch_below_the_limit():
    catch = np.where(np.arange(len(CATCH)) == 0, 0.0, CATCH)
    expected = np.log(first_error_below(np.log(12 / MEDIAN)))
    assert errors("student-t", limit=12.0).log_prob(catch)[0] == pytest.approx(expected)


@pytest.mark.parametrize("error", [-2.0, -1.0, 0.5])
def test_bad_steps_are_in_the_density_and_in_the_simulations(error):
    own = errors("student-t")
    catch = np.full(len(CATCH), MEDIAN * np.exp(error))
    slope = (first_error_below(error + 1e-6) - first_error_below(error - 1e-6)) / 2e-6
    assert np.exp(own.log_prob(catch)[0]) * catch[0] == pytest.approx(slope, rel=1e-6)
    below = np.mean(own.sample(jax.random.key(1), (20_000,))[:, 0] < catch[0])
    expected = first_error_below(error)
    assert below == pytest.approx(expected, abs=3.5 * np.sqrt(expected * (1 - expected) / 20_000))
