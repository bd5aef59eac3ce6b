"""The default model from a file to advice. The seasons are daily and have weights, so that they share compiled code."""

import classic
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from seasons import weekly

import squidjax as sj
from squidjax.inference.results.draws import parameter_draws
from squidjax.inference.results.prior_scale import shift_scale

TERMS = {"until": "2020-05-23", "escapement": 0.4}


@pytest.fixture(scope="module")
def week8():
    return sj.depletion(sj.datasets.simulated_pulses(), end="2020-04-19")


def test_the_falkland_season_passes_the_checks_of_its_residuals(field):
    fit = sj.depletion(field / "falkland_gahi_1990_daily.csv")
    found = sj.check(fit, only=["convergence", "runs", "autocorrelation", "predictive"])
    assert [line.status for line in found.checks] == ["pass"] * 4
    # CPUE was about a third of its usual level from 4 to 6 March, and 27 April was one bad day.
    availability = fit.series().set_index("step")["availability"]
    assert availability["1990-03-05"] < 0.6 < availability["1990-04-27"]


def test_the_priors_escapement_and_the_availability_are_shown_and_saved(week8, tmp_path):
    implied = week8.priors().loc["escapement"]
    assert implied["median"] == pytest.approx(1 / (1 + 1.5 * 53 / 120), abs=0.005)  # 53 days had a catch
    assert "what the priors alone imply" in repr(week8)
    # The interval holds the filter's own uncertainty, and not only that of the parameters.
    day = week8.series().query("step == '2020-03-16'")
    draws = week8.draws("availability")[:, day.index[0]]
    sds = week8.draws("availability_log_sd")[:, day.index[0]]
    assert stats.lognorm(sds, scale=draws).cdf(day.availability_lower.item()).mean() == pytest.approx(0.05, abs=0.012)
    again = sj.load(week8.save(tmp_path))
    assert again.to_dict() == week8.to_dict()
    assert "availability" in pd.read_csv(tmp_path / "numbers.csv")


def test_the_pulse_of_the_simulated_season_is_dated(week8):
    """Half of N0 arrived on 25 March, which is step 30."""
    assert week8.step_probabilities(week8.model.events[0])[30] > 0.5


def test_the_largest_quota_has_the_allowed_risk(week8):
    advice = sj.advise(week8, **TERMS | {"escapement": 0.2}, survey_cv=0.25)
    quota, catch = advice.largest_quota["value"], advice.largest_catch["value"]
    amounts = {"quota": [f"{0.999 * quota}t", f"{1.1 * quota}t"], "catch": [f"{0.999 * catch}t", f"{1.1 * catch}t"]}
    risks = sj.advise(week8, **TERMS | {"escapement": 0.2}, **amounts).catch_options.risk
    assert (risks <= 0.05).tolist() == [True, False, True, False]
    assert risks[[0, 2]].min() > 0.048
    assert advice.survey.catch_freed > sj.advise(week8, **TERMS | {"escapement": 0.2}, survey_cv=1.0).survey.catch_freed


def test_a_shift_of_the_default_priors_moves_the_odds_of_escapement_and_q(week8):
    shift = shift_scale(week8, parameter_draws(week8))
    escapement, q = week8.draws("escapement")[:, 0], week8.draws("q")[:, 0]
    priors = week8.priors()
    logit = np.log(escapement / (1 - escapement)) - np.log(120 / 53 / 1.5)
    log_q = np.log(q / priors.loc["q", "median"])
    sd = 1 + 0.5 * 53 / 120

    def log_density(d):
        return -(((logit - d) / sd) ** 2 + ((log_q + d) / 3) ** 2) / 2

    expected = log_density(np.log(shift.factor)) - log_density(0)
    np.testing.assert_allclose(np.log(shift.larger), expected - expected.max(), atol=1e-6)


def test_the_check_of_the_priors_looks_at_the_survivors(week8):
    share = shift_scale(week8, parameter_draws(week8)).share(week8.draws("survivors")[:, 0])
    assert f"{share:.0%} of a shift in the default priors" in sj.check(week8, only="priors").checks[0].finding


def test_a_q_from_a_classic_fit_comes_with_a_warning(monkeypatch):
    past = classic.depletion(weekly(sigma=0.01), pulses=0, method="map", priors={"M": "lognormal(0.02, 0.001)"})
    later = weekly(seed=2).assign(date=lambda table: table.date + pd.Timedelta(weeks=52))
    monkeypatch.setattr("squidjax.api.analyses.run", lambda spec, *_: spec)
    spec = sj.depletion(later, carry=past, lifespan="1y")
    assert "q_meaning" in [notice.code for notice in spec.notices]
    assert spec.carried.keys() == {"q", "M"}


def test_an_update_keeps_the_fits_own_model(week8, monkeypatch):
    season = sj.datasets.simulated_pulses()
    old = classic.depletion(season, end="2020-04-19", pulses=0, fix={"N0": 1e9, "M": 0.005, "q": 8e-4, "sigma": 0.2})
    assert "beta" not in sj.update(old, season).summary().index
    monkeypatch.setattr("squidjax.api.season.run", lambda spec, *_: spec)
    spec = sj.update(week8, season)
    assert (spec.classic, spec.errors, spec.correlation) == (False, "student-t", "state-space")
