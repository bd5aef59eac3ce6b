"""No firm advice from a prior, or from a model that the data contradict. All the seasons are simulated."""

from dataclasses import replace
from pathlib import Path

import classic
import numpy as np
import pandas as pd
import pytest
import simulate
from oracles import codes
from scipy import stats
from seasons import weekly

import squidjax as sj
from squidjax.advice.replay import _follow_the_advice
from squidjax.inference.results.draws import parameter_draws
from squidjax.inference.results.prior_scale import shift_scale
from squidjax.io.catches import read_fishery
from squidjax.io.evidence.survey_table import read_surveys
from squidjax.io.tables.table import ReadOptions
from squidjax.models.building.misfit import trend
from squidjax.models.fishery.depletion import DepletionSpec
from squidjax.models.fishery.migration import MigrationSpec

INPUTS = Path(__file__).parents[1] / "inputs"
RISING, TERMS = INPUTS / "simulated_rising_cpue.csv", {"until": "2023-10-29", "escapement": 0.4}


def test_pulses_that_say_nothing_of_size_teach_nothing_and_give_no_date():
    """With the default scale divided and multiplied by three, the date runs from mid-April to the season's end."""
    fit = classic.depletion(INPUTS / "simulated_undepleted_pulses.csv")
    assert fit.summary().status[["N0", "q", "recruits", "escapement"]].tolist() == ["mostly prior"] * 4
    advice = sj.advise(fit, until="2020-06-28", escapement=0.4)
    assert (advice.verdict, advice.closing_date) == ("cannot_tell", None)
    moved = advice.sensitivities.set_index("input").loc["the default prior of the stock's size"]
    assert moved.date_if_lower < "2020-04-23"
    assert moved.date_if_higher > "2020-06-20"
    (outcome,) = sj.check(fit, only="priors").checks
    assert outcome.status != "pass"
    assert "of a shift in the default priors" in outcome.finding


def shifted_defaults(fit, factor):
    powers = {"N0": 1, "pulse": 1, "q": -1}
    scaled = [p for p in fit.model.free if p.variable in powers]
    return {p.name: replace(p.prior, a=p.prior.a * factor ** powers[p.variable]) for p in scaled}


def test_reweighting_agrees_with_refits_under_shifted_priors():
    frame = weekly(q=0.0005, sigma=0.2, pulses={6: 1e8}).head(12)
    fit = classic.depletion(frame)
    shift = shift_scale(fit, parameter_draws(fit))
    refits = [
        classic.depletion(frame, priors=shifted_defaults(fit, factor)) for factor in (1 / shift.factor, shift.factor)
    ]
    low, high = (np.quantile(refit.draws("N0"), 0.05) for refit in refits)
    # With about 400 effective draws, the Monte Carlo errors of the share and of a mean log are each about 0.04.
    assert shift.share(fit.draws("N0")[:, 0]) == pytest.approx(np.log(high / low) / np.log(shift.factor**2), abs=0.12)
    for weights, refit in zip((shift.smaller, shift.larger), refits, strict=True):
        logs = np.log(fit.draws("N0")[:, 0])
        weighted = np.average(logs, weights=weights)
        # A few heavy weights can leave far fewer effective draws, so the weighted mean has its own standard error.
        standard_error = np.linalg.norm(weights * (logs - weighted)) / weights.sum()
        assert weighted == pytest.approx(np.log(refit.draws("N0")).mean(), abs=3 * np.hypot(standard_error, 0.04))
    assert shift_scale(refits[0], parameter_draws(refits[0])) is None


def test_learned_at_a_mode_is_what_a_shift_in_the_priors_does_not_move():
    frame, options = weekly(q=0.0005).head(12), {"pulses": 0, "method": "map", "starts": 1}
    fit = classic.depletion(frame, **options)
    refit = classic.depletion(frame, priors=shifted_defaults(fit, 1.01), **options)
    shares = np.log(refit.summary().value / fit.summary().value)[["N0", "q"]].abs() / np.log(1.01)
    assert fit.summary().learned[["N0", "q"]].tolist() == pytest.approx((1 - shares).tolist(), abs=0.01)


@pytest.fixture(scope="module")
def pooled():
    seasons = read_fishery([INPUTS / "simulated_pooled_seasons.csv"], ReadOptions(), None, None)
    return seasons, read_surveys(INPUTS / "simulated_pooled_survey.csv", ReadOptions(), absolute=True)[0]


def test_every_default_that_sets_the_scale_is_moved(pooled):
    seasons, survey = pooled
    model = DepletionSpec(seasons, surveys=(survey,), max_pulses=1, priors={"N0[2019]": "lognormal(1e8,1)"}).build()
    catchabilities = {"q", "q_survey[simulated_pooled_survey]"}
    assert set(model.scale.priors) == {"N0[2020]", "pulse[2019,1]", "pulse[2020,1]", *catchabilities}
    assert set(MigrationSpec(seasons).build().scale.priors) == {"N0[2019]", "N0[2020]", "q"}


def test_pooled_seasons_find_the_dates_that_only_a_survey_shows():
    fit = classic.depletion(
        INPUTS / "simulated_pooled_seasons.csv", absolute=INPUTS / "simulated_pooled_survey.csv", method="map", starts=1
    )
    assert fit.pulse_dates == ["2020-03-06", "2020-03-11", "2020-03-17"]
    assert not codes(fit) & {"no_depletion_signal", "gross_misfit"}


@pytest.mark.parametrize(
    "options",
    [{"pulses": 0}, {"pulses": 0, "method": "map"}, {"pulses": 0, "method": "mle"}, {}],
    ids=["nuts", "map", "mle", "pulses at their limit"],
)
def test_rising_cpue_gives_no_advice(options):
    fit = classic.depletion(RISING, **options)
    assert "no_depletion_signal" in codes(fit)
    advice = sj.advise(fit, **TERMS)
    assert advice.verdict == ("cannot_tell" if fit.converged else "untrusted")
    assert advice.closing_date is None
    assert advice.provisional_date in (None, advice.data_end)
    assert "no_depletion_signal" in codes(advice)


def test_rising_cpue_reaches_the_checks_the_replay_and_carry():
    fit = classic.depletion(RISING, pulses=0)
    for outcome in sj.check(fit, only=["runs", "autocorrelation", "predictive"]).checks:
        assert "ar1" not in outcome.next_step
        assert "no depletion signal" in outcome.finding + outcome.next_step or outcome.status == "pass"
    week = sj.replay(fit, every=12, **TERMS).weeks.iloc[0]
    assert (week.verdict, pd.isna(week.provisional_date)) == ("cannot_tell", True)
    assert "no depletion signal" in week.sentence
    with pytest.raises(sj.InputError, match="contradict the fit in --carry"):
        classic.depletion(weekly().head(4), carry=fit)


def test_a_hump_that_the_model_cannot_follow_is_a_gross_misfit():
    hump = np.exp(1.5 * np.sin(np.linspace(0, np.pi, 30)))
    fit = classic.depletion(weekly(q=0.0005, drift=hump), pulses=0, method="map")
    assert "gross_misfit" in codes(fit)
    assert not any("ar1" in warning.message for warning in fit.warnings)
    assert sj.advise(fit, until="2020-09-06", escapement=0.1).verdict == "cannot_tell"


def test_a_cohort_whose_cpue_rises_has_no_depletion_signal():
    assert "no_depletion_signal" in codes(sj.cohort(RISING, method="map", starts=1))


@pytest.mark.parametrize("seed", range(10))
def test_sound_seasons_raise_no_alarm(seed):
    fit = classic.depletion(weekly(seed, sigma=0.3, q=0.002), pulses=0, method="map", starts=1)
    assert not codes(fit) & {"no_depletion_signal", "gross_misfit", "wrong_gradient"}


def test_the_trend_is_scipys_regression_where_errors_alternate():
    time = np.arange(12.0)
    logs = 0.05 * time + 0.2 * (-1) ** time
    found, peer = trend(time, logs, 1), stats.linregress(time, logs)
    assert (found.p, found.explained) == pytest.approx((peer.pvalue, peer.rvalue**2))


def test_a_replay_with_only_provisional_dates_does_not_deny_them():
    weeks = pd.DataFrame({"data_end": ["a", "b"], "verdict": "cannot_tell", "closing_date": None})
    times = {"a": 1.0, "b": 2.0, "end": 9.0}
    assert "no provisional date" in _follow_the_advice(weeks.assign(provisional_date="end"), times, 9.0).sentence
    assert "At no point" in _follow_the_advice(weeks.assign(provisional_date=None), times, 9.0).sentence


def test_a_carried_q_covers_a_new_season():
    """Two seasons' log q each scatter by 0.3 about one median, and the first is known almost exactly."""
    first = weekly(sigma=0.01).assign(fleet="Jig")
    past = classic.depletion(first, pulses=0, method="map", priors={"M": "lognormal(0.02, 0.001)"})
    later = simulate.table(weekly().catch_n[:4], weekly().effort[:4], "2021-01-04").assign(fleet="JIG")
    prior = next(
        p.prior for p in classic.depletion(later, pulses=0, method="map", carry=past).model.free if p.name == "q"
    )
    old, new = np.random.default_rng(0).normal(0, 0.3, (2, 100_000))
    assert np.mean(np.abs(new - old) < stats.norm.ppf(0.95) * prior.b) == pytest.approx(0.9, abs=0.01)


def test_carry_repeats_a_prior_conflict_and_does_not_blame_q_for_it():
    past = classic.depletion(weekly(sigma=0.01), pulses=0, method="map", priors={"M": "lognormal(0.02, 0.001)"})
    later = simulate.table(weekly().catch_n[:4], weekly().effort[:4], "2021-01-04")
    fit = classic.depletion(later, pulses=0, method="map", carry=past)
    (message,) = [warning.message for warning in fit.warnings if "--carry" in warning.message]
    assert "push sigma" in message
    assert "q depended strongly" not in message
