"""Quotas, stated catches, reopening, the value of a survey and forecast skill, against closed forms."""

from types import SimpleNamespace

import classic
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import squidjax as sj
from squidjax.advice.adviser import risk_curve
from squidjax.advice.replay import _follow_the_advice, _reopenings
from squidjax.advice.rule import Rule
from squidjax.advice.skill import skill
from squidjax.advice.survey_value import survey_value

N0, M, HARVEST = 1e6, 0.05, 0.1
KNOWN = {"N0": N0, "M": M, "q": 0.01, "sigma": 1e-9}
CATCHES = np.array([9e4, 8e4, 7e4, 6e4])
SEASON = pd.DataFrame({"date": pd.date_range("2020-01-06", periods=4, freq="7D"), "catch_n": CATCHES, "effort": 10.0})
NOW = N0 * np.exp(-4 * M) - np.sum(CATCHES * np.exp(-M * (3.5 - np.arange(4))))
UNTIL = "2020-03-15"  # six weeks on
WEEKS = np.arange(6)
FUTURE_CATCH = NOW * HARVEST * np.exp(-M / 2) * ((1 - HARVEST) * np.exp(-M)) ** WEEKS
SURVIVAL = np.exp(-M * (5.5 - WEEKS))  # from the middle of each week to spawning
SPAWNERS = NOW * np.exp(-6 * M)  # with no more catch
TONNES = 5e-5  # in one animal


def fitted(table=SEASON):
    return classic.depletion(table.assign(mean_weight_g=50.0), pulses=0, fix=KNOWN)


@pytest.fixture(scope="module")
def known():
    return fitted()


def test_a_quota_stops_the_fishing_within_a_step_and_a_stated_catch_is_spread(known):
    quota = FUTURE_CATCH[:2].sum() + 0.25 * FUTURE_CATCH[2]
    advice = sj.advise(known, until=UNTIL, limit="3e5n", quota=[f"{quota * TONNES}t", "1e9n"], catch=["6e4n", "1e9n"])
    rows = advice.catch_options
    assert rows.option.tolist() == ["quota", "quota", "catch", "catch"]
    lost = [(FUTURE_CATCH * SURVIVAL)[:3] @ [1, 1, 0.25], FUTURE_CATCH @ SURVIVAL, 1e4 * SURVIVAL.sum(), SPAWNERS]
    np.testing.assert_allclose(rows.spawners, SPAWNERS - np.array(lost), rtol=1e-6, atol=1e-3)
    np.testing.assert_allclose(rows.catch[:3], [quota * TONNES, FUTURE_CATCH.sum(), 6e4], rtol=1e-6)
    assert rows.risk.tolist() == [0, 1, 0, 1]
    text = " ".join(repr(advice).split())
    assert text.count("would probably not be reached") == 2
    assert "because the ground has too few animals" in text


def test_the_words_for_a_finished_season_and_for_growth(known):
    assert sj.advise(known, until="2020-02-02", escapement=0.99).sentence.startswith("The season has ended")
    assert "to that from 50 g now" in sj.advise(known, until=UNTIL, escapement=0.4, weight="75g").assumptions[-1]


def test_changes_says_if_escapement_refers_to_a_later_day(known):
    assert any("end of each fit's data" in note for note in sj.changes(fitted(SEASON.head(3)), known).notes)
    assert sj.changes(known, known).notes == ("The data are the same.",)


def test_the_largest_quota_and_catch_leave_just_the_limit(known):
    limit = SPAWNERS - (FUTURE_CATCH * SURVIVAL)[:2] @ [1, 0.5]
    advice = sj.advise(known, until=UNTIL, limit=f"{limit * TONNES}t")
    assert advice.largest_quota == {
        "value": pytest.approx(FUTURE_CATCH[:2] @ [1, 0.5] * TONNES),
        "unit": "t",
        "provisional": False,
    }
    assert advice.largest_catch["value"] == pytest.approx((SPAWNERS - limit) / SURVIVAL.mean() * TONNES)
    assert sj.advise(known, until=UNTIL, escapement=0.01).largest_quota["value"] is None
    at_risk = sj.advise(known, until=UNTIL, escapement=0.99)
    assert (at_risk.largest_quota["value"], at_risk.largest_catch["value"]) == (0, 0)


def test_a_stated_catch_cannot_take_the_animals_that_have_left():
    fit = classic.depletion(SEASON, pulses=0, exits=["2020-01-27"], fix=KNOWN | {"exit_share": 0.5})
    left = (N0 * np.exp(-3 * M) - np.sum(CATCHES[:3] * np.exp(-M * (2.5 - np.arange(3))))) / 2 * np.exp(-7 * M)
    advice = sj.advise(fit, until=UNTIL, limit=1, catch=1e9)
    assert advice.catch_options.spawners.item() == pytest.approx(left)
    assert advice.largest_catch["value"] == pytest.approx((SPAWNERS - left) / SURVIVAL.mean())


def test_later_advice_leaves_no_old_quota_in_the_folder(known, tmp_path):
    for options in ({"quota": "3t"}, {}):
        sj.advise(known, until=UNTIL, escapement=0.4, **options).save(tmp_path)
    assert pd.read_csv(tmp_path / "advice-catch_options.csv").empty


def test_changes_notes_a_closure_that_has_passed_and_is_lifted(known):
    """The old advice closes after one more week. That week's catch is tiny, so the new advice allows another."""
    week = pd.DataFrame({"date": [pd.Timestamp("2020-02-03")], "catch_n": 10.0, "effort": 10.0})
    notes = sj.changes(known, fitted(pd.concat([SEASON, week])), until=UNTIL, escapement=0.57).notes
    assert notes[0].endswith("can reopen until the end of 2020-02-16.")


def test_a_date_stands_through_an_assessment_that_gives_no_advice():
    rows = [("7", "close", "17", None), ("14", "untrusted", None, None), ("21", "open", "30", None)]
    weeks = pd.DataFrame(rows, columns=["data_end", "verdict", "closing_date", "provisional_date"])
    assert _follow_the_advice(weeks, {str(day): day for day in range(31)}, 30).date == "17"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"quota": 500}, "--quota 500 has no unit"),
        ({"catch": "-5t"}, "Cannot read --catch"),
        ({"catch": "5t", "until": "2020-02-02"}, "needs some future effort"),
        ({"quota": ["1t"] * 21}, "up to 20"),
        ({"survey_cv": 25}, "Give a fraction"),
        ({"survey_cv": float("nan")}, "Give a fraction"),
    ],
)
def test_bad_amounts(known, options, message):
    with pytest.raises(sj.InputError, match=message):
        sj.advise(known, **{"until": UNTIL, "escapement": 0.4} | options)


def test_a_closed_fishery_is_told_to_reopen_or_to_stay_closed(known):
    closed = fitted(
        pd.concat([SEASON, pd.DataFrame({"date": [pd.Timestamp("2020-02-03")], "catch_n": 0, "effort": 0})])
    )
    advice = sj.advise(closed, until=UNTIL, escapement=0.4)
    assert advice.reopen
    assert advice.sentence.startswith("The fishery can reopen until the end of 2020-03-08")  # 0.67 x 0.9^4 = 0.44
    assert "stay closed" in sj.advise(closed, until=UNTIL, escapement=0.9).sentence
    assert not sj.advise(known, until=UNTIL, escapement=0.4).reopen
    assert "can reopen until" in sj.changes(known, closed, until=UNTIL, escapement=0.4).notes[0]


def test_a_replay_lists_each_reopening():
    weeks = pd.DataFrame(
        [
            ("4", "close", "5", None),
            ("6", "at_risk", None, None),
            ("8", "cannot_tell", None, "10"),  # reopens
            ("10", "close", "11", None),  # is still open
            ("12", "untrusted", None, None),
            ("14", "close", "14", None),
            ("16", "open", "20", None),  # reopens
        ],
        columns=["data_end", "verdict", "closing_date", "provisional_date"],
    )
    found = _reopenings(weeks, {str(step): step for step in range(21)})
    assert found.to_numpy().tolist() == [["8", "5"], ["16", "11"]]


def test_the_value_of_a_survey_for_a_lognormal_stock():
    """Each step takes 10 of a stock of about 1,000, and 100 must be left. The posterior after a survey is lognormal."""
    sd, cv, rule = 0.6, 0.25, Rule("numbers", 100.0, "animals", 0.05)
    stock = 1000 * np.exp(sd * stats.norm.ppf((np.arange(4000) + 0.5) / 4000))
    catch = np.tile(10.0 * np.arange(500), (len(stock), 1))
    outcome = stock[:, None] - catch
    adviser = SimpleNamespace(
        may_permit_fishing=True,
        result=SimpleNamespace(settings=SimpleNamespace(seed=0, interval=0.9)),
        baseline=SimpleNamespace(on_ground=stock[:, None]),
        outcome=outcome,
        rule=rule,
        curve=risk_curve(outcome, rule),
        remaining_catch=lambda _: catch,
        reported_unit="animals",
    )
    variance_after = 1 / (sd**-2 + 1 / np.log1p(cv**2))
    lower_limit_after = 1000 * np.exp(-1.645 * np.sqrt(variance_after) + (sd**2 - variance_after) / 2)
    lower_limit_now = 1000 * np.exp(-1.645 * sd)
    value = survey_value(adviser, cv)
    assert value.catch_without == pytest.approx(lower_limit_now - 100, abs=10)
    assert value.catch_freed == pytest.approx(lower_limit_after - lower_limit_now, rel=0.04)
    threshold = 1.645 * (np.sqrt(variance_after) - sd) / np.sqrt(sd**2 - variance_after)
    assert value.probability_earlier == pytest.approx(stats.norm.cdf(threshold), abs=0.03)


def test_a_survey_of_a_known_stock_buys_nothing(known):
    assert sj.advise(known, until=UNTIL, escapement=0.5, survey_cv=0.2).survey.catch_freed == 0


def test_the_scores_by_hand():
    logs = {"observed": [0, 0], "forecast": [0.1, -0.5], "forecast_lower": [-0.2, -0.9], "forecast_upper": [0.4, -0.1]}
    found = skill(np.exp(pd.DataFrame(logs | {"recent_cpue": [0.4, -0.4]})).to_dict("records"), 0.9)
    assert (found.coverage, found.error, found.score) == pytest.approx((0.5, 0.3, 0.25))
    assert (found.width, found.interval_score) == pytest.approx((0.7, 0.7 + 20 * 0.05))


def test_a_replay_forecasts_from_each_assessment_at_the_effort_that_followed():
    later = pd.DataFrame(
        {"date": pd.date_range("2020-02-03", periods=2, freq="7D"), "catch_n": [5e4, 7e4], "effort": [10.0, 20.0]}
    )
    forecasts = sj.replay(fitted(pd.concat([SEASON, later])), every=4, escapement=0.4).skill.forecasts
    assert forecasts.steps_ahead.tolist() == [1, 2]
    np.testing.assert_allclose(forecasts.observed, [5e4, 12e4])
    np.testing.assert_allclose(forecasts.forecast, np.cumsum(FUTURE_CATCH[:2] * [1, 2]), rtol=1e-6)
    np.testing.assert_allclose(forecasts.recent_cpue, [7e4, 21e4])  # the last three weeks had 7,000 for each effort
