"""LOO and power-scaling on closed forms and on awkward draws. Both lines of ArviZ must give the same answers."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logsumexp

import squidjax as sj
from squidjax.checks.outcome import FAIL_BELOW
from squidjax.checks.priors import CONFLICT, NOTICEABLE, judge
from squidjax.inference.results.arviz_bridge import leave_one_out, power_sensitivity

pytestmark = pytest.mark.arviz

Z = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)  # a standard normal posterior, with no Monte Carlo error


def normal_prior(share, conflict):
    """Precision and mean of a prior with this `share` of the posterior's precision, `conflict` SDs from the data."""
    return share, conflict * np.sqrt((1 - share) / share)


def score(precision, mean):
    return power_sensitivity(Z[:, None], -precision * (Z - mean) ** 2 / 2)[0]


def closed_form(precision, mean):
    """The cumulative Jensen-Shannon distance per doubling of the power, in the limit of small changes.

    Raising the power by d moves the posterior's mean by d * precision * mean, and its SD by -d * precision / 2.
    """
    x = np.linspace(Z[0], Z[-1], 2001)
    slope = stats.norm.pdf(x) * precision * (x / 2 - abs(mean))  # of the distribution function
    cdf = stats.norm.cdf(x)
    return np.sqrt(np.log(2) * np.sum(slope**2 / cdf) / (8 * np.sum(cdf)))


@pytest.mark.parametrize(("share", "conflict"), [(1, 0), (0.3, 0), (0.5, 1), (0.5, 3), (0.1, 3), (0.9, 2)])
def test_power_scaling_of_a_normal(share, conflict):
    prior = normal_prior(share, conflict)
    assert score(*prior) == pytest.approx(closed_form(*prior), rel=0.02)


def test_what_the_thresholds_mean():
    assert NOTICEABLE < closed_form(1, 0) == pytest.approx(0.08, abs=0.005)
    rare = stats.norm.isf(FAIL_BELOW / 2)
    lesser = [
        min(closed_form(*normal_prior(share, rare)), closed_form(*normal_prior(1 - share, rare)))
        for share in np.linspace(0.01, 0.99, 99)
    ]
    assert max(lesser) == pytest.approx(CONFLICT, abs=0.005)


@pytest.mark.parametrize(
    ("share", "conflict", "status", "words"),
    [
        (0.05, 1, "pass", "not by much"),
        (0.5, 2, "warn", "influence"),
        (0.5, 3, "fail", "disagree"),
        (0.9, 6, "fail", "disagree"),
        (0.99, 0, "fail", "alone"),
    ],
)
def test_verdicts_on_normal_priors_and_data(share, conflict, status, words):
    prior, data = normal_prior(share, conflict), normal_prior(1 - share, -conflict)
    table = pd.DataFrame({"quantity": ["x"], "prior": score(*prior), "likelihood": score(*data)})
    found = judge(table, learned=np.array([1 - share]))
    assert (found.status, words in found.finding) == (status, True)


def test_a_tail_that_is_left_to_the_prior_is_no_conflict():
    """The data rule out all below the prior's median, and say nothing of the rest."""
    x = stats.halfnorm.ppf(stats.norm.cdf(Z))
    prior = power_sensitivity(np.exp(x)[:, None], -(x**2) / 2)
    table = pd.DataFrame({"quantity": ["x"], "prior": prior, "likelihood": 0.0})
    assert prior[0] > CONFLICT
    assert judge(table, learned=np.array([2 / np.pi])).status == "warn"


def test_power_scaling_of_constants_and_of_few_draws():
    draws = np.column_stack([Z, np.ones(len(Z))])
    assert power_sensitivity(draws, -(Z**2) / 2)[1] == 0
    np.testing.assert_allclose(power_sensitivity(draws, np.full(len(Z), -1e12)), 0, atol=1e-4)
    flat_topped = np.minimum(-(Z**2) / 2, -0.01)
    assert power_sensitivity(draws, flat_topped)[0] == pytest.approx(closed_form(1, 0), rel=0.02)
    assert np.isnan(power_sensitivity(draws[:1], Z[:1])).all()


def test_loo_of_constant_and_of_two_valued_densities():
    densities = np.column_stack([np.full(4000, 0.2), np.ones(4000), np.where(Z > 0, 0.1, 0.3)])
    elpd, k, _ = leave_one_out(np.log(densities).reshape(4, 1000, 3), 1.0)
    np.testing.assert_allclose(np.exp(elpd), [0.2, 1.0, 0.15], rtol=1e-5)  # the harmonic means
    assert (k < 0.7).all()


@pytest.mark.parametrize("fault", [-np.inf, np.nan, -1e5])
def test_loo_does_not_trust_a_column_with_a_wild_draw(fault):
    densities = np.column_stack([-(Z**2) / 8] * 2)
    densities[0, 0] = fault
    k = leave_one_out(densities[None], 0.0)[1]
    assert k[1] < 0.7 < k[0]


def test_very_few_draws_are_compared_with_a_warning_and_not_power_scaled(demo_fit):
    groups = {
        name: own.isel(chain=[0, 1], draw=slice(10), missing_dims="ignore")
        for name, own in demo_fit.groups.items()
        if name != "prior"
    }
    short = replace(demo_fit, groups=groups | {"prior": demo_fit.groups["prior"]})
    found = sj.compare({"short": short, "long": demo_fit})
    row = found.models.set_index("fit").loc["short"]
    assert row.elpd == pytest.approx(np.log(20) - logsumexp(-groups["log_likelihood"]["decline"].to_numpy()))
    assert (row.unreliable, [warning.code for warning in found.warnings]) == (1, ["loo_unreliable"])
    assert "400 draws" in sj.check(short, only=["convergence", "priors"]).skipped["priors"]
