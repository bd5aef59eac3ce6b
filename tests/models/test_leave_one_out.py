"""Leave-one-out densities under AR(1) errors."""

import jax
import numpy as np
import pytest
from oracles import normal_conditionals
from scipy import integrate, stats

from squidjax.models.building.leave_one_out import given_the_rest
from squidjax.models.building.likelihoods import observe

DURATION = np.array([1, 1, 2.5, 1, 0.5, 1, 1])
TIME = np.cumsum(DURATION) - DURATION
SEEN = np.array([[1, 1, 0, 1, 1, 1, 1], [0, 1, 1, 1, 1, 1, 0]], dtype=bool).T[None]
CATCH = np.array([[4.0, 6.5, 1, 3.1, 90.0, 5.2, 4.4], [1, 7.0, 0.0, 0.0, 2.6, 5.5, 1]]).T[None]  # 90 is an outlier
MEDIAN, SIGMA, LIMIT = 5.0, 0.4, 2.0


def computed(kind, catch, rho, limit=None):
    def densities(rho):
        found = observe(kind, catch, np.full(SEEN.shape, MEDIAN), SIGMA, SEEN, limit, rho ** DURATION[None, :, None])
        return given_the_rest(found.distribution, found.value).reshape(7, 2)

    return np.asarray(jax.jit(jax.vmap(densities))(np.array(rho)))


@pytest.mark.parametrize("kind", ["normal", "lognormal"])
def test_normal_errors_match_the_precision_matrix(kind):
    catch, rhos = np.where(CATCH > 0, CATCH, 3.0), [0.0, 0.3, 0.95]
    for rho, found in zip(rhos, computed(kind, catch, rhos), strict=True):
        for fleet, seen in enumerate(SEEN[0].T):
            own, time = catch[0, seen, fleet], TIME[seen]
            errors, log_jacobian = (own - MEDIAN, 0) if kind == "normal" else (np.log(own / MEDIAN), -np.log(own))
            expected = normal_conditionals(errors, SIGMA**2 * rho ** np.abs(time[:, None] - time)) + log_jacobian
            np.testing.assert_allclose(found[seen, fleet], expected)


def joint_density(errors, time, rho, standard):
    """Of a whole series of errors, where None is a censored zero."""
    density = 1.0
    for at, error in enumerate(errors):
        previous = errors[at - 1] if at else None
        r = 0.0 if previous is None else rho ** (time[at] - time[at - 1])
        mean, scale = 0.0 if previous is None else r * previous, SIGMA * np.sqrt(1 - r**2)
        if error is None:
            density = density * standard.cdf((np.log(LIMIT / MEDIAN) - mean) / scale)
        else:
            density = density * standard.pdf((error - mean) / scale) / scale
    return density


def by_brute_force(catch, time, rho, standard, censoring):
    """The joint density, over its integral in each observation in turn."""
    errors = [np.log(own / MEDIAN) if own else None for own in catch]
    grid = np.sinh(np.linspace(np.arcsinh(np.log(LIMIT / MEDIAN)) if censoring else -5, 5, 4001))
    for at, own in enumerate(catch):
        before, after = errors[:at], errors[at + 1 :]
        total = integrate.simpson(joint_density([*before, grid, *after], time, rho, standard), x=grid)
        if censoring:
            total += joint_density([*before, None, *after], time, rho, standard)
        yield np.log(joint_density(errors, time, rho, standard) / total / (own or 1.0))


@pytest.mark.parametrize(("kind", "censoring"), [("student-t", False), ("student-t", True), ("lognormal", True)])
def test_heavy_tails_and_censored_zeros_match_brute_force(kind, censoring):
    catch = CATCH if censoring else np.where(CATCH > 0, CATCH, 3.0)
    standard, rhos = stats.t(4) if kind == "student-t" else stats.norm(), [0.001, 0.5, 0.85]
    limit = np.full(SEEN.shape, LIMIT) if censoring else None
    for rho, found in zip(rhos, computed(kind, catch, rhos, limit), strict=True):
        for fleet, seen in enumerate(SEEN[0].T):
            expected = list(by_brute_force(catch[0, seen, fleet], TIME[seen], rho, standard, censoring))
            np.testing.assert_allclose(found[seen, fleet], expected, atol=1e-3)
