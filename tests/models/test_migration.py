"""Caddy's model and his decomposition, on seasons from the small-step simulator."""

import classic
import numpy as np
import pytest
import simulate
from oracles import codes
from scipy import stats

import squidjax as sj

RNG = np.random.default_rng(1)
EFFORT, NOISE = simulate.effort_series(RNG, 30), simulate.errors(RNG, 30, 0.1)
TRUE = {"N0": 4e8, "M": 0.025, "q": 3e-3, "waiting": 0.9, "I": 0.45, "epsilon": 0.3, "sigma": 0.1}
LATE = 0.3 * (np.arange(30) >= 19)
ONSET = "2020-05-18"  # the start of week 19, counting from 0


def season(waiting=0.9, outward=LATE, noise=NOISE):
    catch, escapement = simulate.migration(EFFORT, 4e8, 0.025, 3e-3, waiting, 0.45, outward)
    return simulate.table(catch * noise, EFFORT), escapement


def test_expected_catches_and_escapement_agree_with_small_steps():
    frame, escapement = season(noise=1)
    fit = classic.migration(frame, onset=ONSET, fix=TRUE)
    np.testing.assert_allclose(fit.residuals().fitted, frame.catch_n, rtol=4e-3)
    assert fit.summary().value[["escapement", "onset"]].tolist() == pytest.approx([escapement, 19], rel=1e-3)


def test_emigration_that_follows_murphys_curve():
    month = 365.25 / 12 / 7
    matured = (1 - np.exp(-0.3 * month)) / (1 + np.exp(-(np.arange(30) + 0.5 - 19) / month))
    frame, _ = season(outward=-np.log(1 - matured) / month, noise=1)
    fit = classic.migration(frame, onset=ONSET, emigration="maturation", fix=TRUE)
    np.testing.assert_allclose(fit.residuals().fitted, frame.catch_n, rtol=4e-3)


def test_the_expected_catch_is_the_mean_and_a_shortfall_is_reported():
    frame, _ = season(noise=1.3)
    fit = classic.migration(frame, onset=ONSET, fix=TRUE | {"sigma": 0.8})
    median = fit.residuals().fitted * np.exp(-0.32)
    assert fit.neg_log_likelihood == pytest.approx(-stats.lognorm.logpdf(frame.catch_n, 0.8, scale=median).sum())
    assert "removes 77% of the observed catch" in " ".join(warning.message for warning in fit.warnings)


def test_with_no_information_caddys_phases_have_even_odds():
    fit = classic.migration(season()[0].head(12), estimator="caddy", method="map", starts=1, fix={"sigma": 1e3})
    assert [fit.count_probabilities(events)[1] for events in fit.model.events] == pytest.approx([0.5, 0.5], abs=0.01)


def test_a_catch_with_unknown_effort_is_still_removed():
    frame, escapement = season(noise=1)
    fit = classic.migration(frame.assign(effort=frame.effort.mask(frame.index == 10)), onset=ONSET, fix=TRUE)
    assert fit.summary().value["escapement"] == pytest.approx(escapement, rel=3e-3)
    assert (len(fit.residuals()), "effort_unknown" in codes(fit)) == (29, True)


def test_the_rates_and_the_onset_are_recovered():
    frame, escapement = season()
    fit = classic.migration(frame)
    table = fit.summary(0.99)
    for name, value in (TRUE | {"escapement": escapement}).items():
        assert table.lower[name] < value < table.upper[name], name
    assert table.value["onset"] == 19
    assert (table.learned[["I", "epsilon"]] > 0.9).all()
    assert fit.converged


@pytest.mark.parametrize("options", [{}, {"method": "mle", "starts": 2}])
def test_emigration_that_is_faster_than_immigration_is_found(options):
    """Late CPUE then falls at the rate of immigration. A lesser mode takes that fall for slow emigration."""
    rng = np.random.default_rng(0)
    effort = simulate.effort_series(rng, 26)
    catch, _ = simulate.migration(effort, 1e8, 0.015, 0.002, 0.7, 0.25, 2.0 * (np.arange(26) >= 6))
    table = classic.migration(simulate.table(catch * simulate.errors(rng, 26, 0.15), effort), **options).summary()
    assert table.value[["I", "epsilon", "onset"]].tolist() == pytest.approx([0.25, 2.0, 6], rel=0.2)


def test_maximum_likelihood_gives_the_rates_even_where_it_cannot_split_m_from_fishing():
    table = classic.migration(sj.datasets.simulated_migration(), method="mle", starts=2).summary(0.99)
    assert table.value[["M", "N0"]].isna().all()
    assert table.lower["epsilon"] < 0.3 < table.upper["epsilon"]


def test_a_season_with_no_rise_and_no_late_fall_gets_no_rates():
    fit = classic.migration(season(waiting=0, outward=np.zeros(30))[0])
    table = fit.summary()
    assert table.value[["I", "epsilon", "onset"]].isna().all()
    assert set(table.status[["I", "epsilon"]]) <= {"absent", "not identified"}
    assert table.lower["N0"] < 4e8 < table.upper["N0"]


def test_the_decomposition_corrects_three_exact_lines_for_effort():
    effort = np.repeat([5.0, 20, 10], [4, 7, 5])
    Z = 0.03 + 0.0145 * effort - 1.2 * (effort == 5) + 0.7 * (effort == 10)
    noise = np.exp(1e-4 * (-1) ** np.arange(16))
    frame = simulate.table(1e3 * effort * np.exp(Z / 2 - np.cumsum(Z)) * noise, effort, days=14)
    value = classic.migration(frame, estimator="caddy", method="mle", fix={"M": 0.03}, starts=1).summary().value
    np.testing.assert_allclose(
        value[["I_ground", "epsilon", "rise_end", "onset", "Z[middle]"]], [1.2, 0.7, 4, 11, 0.32], rtol=1e-3
    )


def rates(slopes=(0.98, -0.32, -0.93), **options):
    return classic.migration(slopes=slopes, step="fortnight", **options).summary().loc[["I_ground", "epsilon"]]


def test_caddys_slopes():
    assert rates().value.tolist() == pytest.approx([1.30, 0.61])
    assert rates(effort_ratios=(0, 0), fix={"M": 0.03}).value.tolist() == pytest.approx([1.01, 0.90])
    assert rates(effort_ratios=(0.5, 0.25), fix={"M": 0.03}).value.tolist() == pytest.approx(
        [1.01 + 0.145, 0.90 - 0.0725]
    )
    assert "on the ground" in rates().unit["I_ground"]
    assert rates((-0.5, -0.32, -0.93)).value.isna().tolist() == [True, False]


def test_intervals_from_the_slopes_errors():
    table = rates(slope_se=(0.12, 0.05, 0.05), method="mle", starts=1)
    np.testing.assert_allclose(table.upper - table.value, 1.644854 * np.array([0.13, 0.05 * 2**0.5]), rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either a file"),
        ({"slopes": (1, -0.3)}, "three numbers"),
        ({"slopes": (1, 0.3, 0.9)}, "Give a fall as negative"),
        ({"catches": season()[0], "onset": "2031-01-01"}, "2020-01-06 to"),
        ({"catches": season()[0], "fix": {"onset": 3}}, "--onset DATE"),
        ({"catches": season()[0], "estimator": "caddy", "rise_end": ONSET, "onset": "2020-02-03"}, "after --rise-end"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(sj.InputError, match=message):
        classic.migration(**options)
