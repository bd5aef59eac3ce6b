"""What a stock model is given from a logbook: its index, the errors of that index, and covariates."""

import numpy as np
import pandas as pd
import pytest
from logbooks import dummies, logbook, random_intercepts, specification, warnings_of, weeks
from scipy import stats

import squidjax as sj
from squidjax.advice.future import Outlook, build_future
from squidjax.messages import number

ROWS = logbook()


def test_cpue_is_the_index_and_all_the_catch_is_removed():
    without_effort = ROWS.head(1).assign(vessel="V99", hours=np.nan, catch_n=5e5)
    (season,) = specification(pd.concat([without_effort, ROWS]), standardise=True, uses_priors=False).seasons
    y = np.log(ROWS["catch_n"] / ROWS["hours"]).to_numpy()
    levels, covariance, sigma, *_ = random_intercepts(y, dummies(weeks(ROWS)), ROWS["vessel"])

    np.testing.assert_allclose(season.catch, ROWS.groupby(weeks(ROWS))["catch_n"].sum() + 5e5 * (np.arange(6) == 0))
    np.testing.assert_allclose(np.diff(np.log(season.catch / season.effort[:, 0])), np.diff(levels), atol=1e-5)
    errors = season.index_errors
    np.testing.assert_allclose(errors.log_sd[:, 0], sigma / np.sqrt(weeks(ROWS).value_counts(sort=False)), rtol=1e-4)
    carried = np.diag(errors.log_sd[:, 0] ** 2) + errors.shared[:, 0] @ errors.shared[:, 0].T
    decline = np.array([-1, 0, 0, 0, 0, 1])
    assert decline @ carried @ decline == pytest.approx(decline @ covariance @ decline, rel=0.01)


def test_a_peel_is_standardised_from_the_rows_known_then():
    options = {"standardise": True, "factor": "ground"}
    whole = specification(ROWS, **options)
    (peeled,) = whole.truncated(4).seasons
    (short,) = specification(ROWS[weeks(ROWS) < 4], **options).seasons
    np.testing.assert_allclose(peeled.effort, short.effort)
    np.testing.assert_allclose(peeled.index_errors.shared, short.index_errors.shared, atol=1e-9)
    assert np.ptp(peeled.effort / whole.seasons[0].effort[:4]) > 1e-3


def test_the_effort_of_a_forecast_does_not_know_its_catch():
    past = specification(ROWS, standardise=True).truncated(4).fished_season()
    changed = ROWS.assign(catch_n=ROWS["catch_n"] * np.where(weeks(ROWS) < 4, 1, 1 + ROWS.index % 5))
    efforts = [past.later_effort(specification(rows, standardise=True).seasons[0]) for rows in (ROWS, changed)]
    np.testing.assert_allclose(*efforts)
    per_hour = efforts[0][:, 0] / ROWS.groupby(weeks(ROWS))["hours"].sum()
    assert per_hour.iloc[-1] > per_hour.iloc[0]  # the better vessels stay


def test_rows_of_one_step_give_the_prior_of_a_covariate():
    model = specification(ROWS, standardise=True, covariate="temperature", uses_priors=False).build()
    y = np.log(ROWS["catch_n"] / ROWS["hours"]).to_numpy()
    X = np.column_stack([dummies(weeks(ROWS)), ROWS["temperature"]])
    coefficients, covariance, *_ = random_intercepts(y, X, ROWS["vessel"])
    (prior,) = (p.prior for p in model.free if p.variable == "q_effect")
    assert (prior.a, prior.b) == pytest.approx((coefficients[-1], np.sqrt(covariance[-1, -1])), rel=1e-3)


def test_a_covariate_that_follows_time_is_warned_of_unless_the_rows_tell_its_effect():
    warming = logbook(warming=8.0)
    assert "confounded_with_time" in warnings_of(specification(warming, covariate="temperature"))
    for classic in (False, True):
        spec = specification(warming, covariate="temperature", standardise=True, classic=classic)
        assert "confounded_with_time" not in warnings_of(spec)


FIXED = {"N0": 5e7, "M": 0.03, "q": 2e-4, "sigma": 0.1}


def fixed_fit(rows, **options):
    return sj.depletion(rows, step="week", classic=True, pulses=0, fix=FIXED, **options)


def test_a_step_with_few_rows_counts_for_less():
    rows = ROWS[(weeks(ROWS) != 2) | (ROWS.index % 20 == 0)]
    fit = fixed_fit(rows, standardise=True)
    (season,) = fit._spec.seasons
    log_sd = np.hypot(0.1, season.index_errors.log_sd[:, 0])
    cpue = fit.residuals()
    expected = stats.lognorm.logpdf(season.catch, log_sd, scale=season.catch * cpue["fitted"] / cpue["observed"])
    assert log_sd[2] > 2 * log_sd[1]
    assert fit.neg_log_likelihood == pytest.approx(-expected.sum())


def test_the_default_model_takes_both_parts_of_the_error_of_the_index():
    rows = ROWS[(weeks(ROWS) != 2) | (ROWS.index % 20 == 0)]
    more = {"beta": 1, "availability_sd": 0.15, "availability_time": 2, "index_error[1]": 1.5, "index_error[2]": -1}
    fit = sj.depletion(rows, step="week", pulses=0, errors="lognormal", standardise=True, fix=FIXED | more)
    (season,) = fit._spec.seasons
    errors = season.index_errors
    N = [FIXED["N0"]]
    for catch in season.catch[:-1]:
        N.append(N[-1] * np.exp(-0.03) - catch * np.exp(-0.015))
    q = FIXED["q"] * np.exp(errors.shared[:, 0] @ [1.5, -1])
    expected = q * season.effort[:, 0] * np.array(N) * np.exp(-0.015)
    lags = np.abs(np.arange(6)[:, None] - np.arange(6))
    covariance = 0.15**2 * np.exp(-lags / 2) + np.diag(0.1**2 + errors.log_sd[:, 0] ** 2)
    density = stats.multivariate_normal(np.log(expected), covariance).logpdf(np.log(season.catch))
    assert fit.neg_log_likelihood == pytest.approx(np.log(season.catch).sum() - density)


def test_new_rows_revise_no_data_and_different_indices_are_not_ranked():
    before = fixed_fit(ROWS[weeks(ROWS) < 5], standardise=True)
    after = sj.update(before, ROWS[weeks(ROWS) == 5])
    whole = fixed_fit(ROWS, standardise=True)
    assert after.neg_log_likelihood == pytest.approx(whole.neg_log_likelihood)
    notes = " ".join(sj.changes(before, after).notes)
    assert "The standardised effort was estimated again" in notes
    assert "Revised" not in notes
    for other in (fixed_fit(ROWS), fixed_fit(ROWS, standardise=True, factor="ground")):
        with pytest.raises(sj.InputError, match="standardisations of CPUE differ"):
            sj.compare([whole, other])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"factor": "ground"}, "Add --standardise"),
        ({"standardise": True, "errors": "normal"}, "in the log"),
        ({"standardise": True, "estimator": "leslie"}, "--standardise"),
        ({"covariate": "ground"}, "ground"),
        ({"length_weight": (0.15, 2.25)}, "--samples"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(sj.InputError, match=message):
        sj.depletion(ROWS, step="week", **options)


def test_new_rows_keep_the_spelling_of_the_saved_names():
    rows = ROWS.assign(
        vessel=ROWS["vessel"].str[1:].astype(int).astype(str), gear=np.where(ROWS.index % 3, "Jig", "Net")
    )
    new = rows[weeks(rows) == 5]
    new = new.assign(vessel=new["vessel"] + ".0", ground=new["ground"].str.upper(), gear=new["gear"].str.lower())
    options = {"standardise": True, "factor": "gear", "columns": {"fleet": "ground"}}
    (updated,) = sj.update(fixed_fit(rows[weeks(rows) < 5], **options), new)._spec.seasons
    (whole,) = specification(rows, **options).seasons
    assert updated.fleets == ("north", "south")
    assert updated.record.logbook.vessel.levels == tuple("12345678")
    assert updated.record.logbook.factors["gear"].levels == ("Jig", "Net")
    np.testing.assert_allclose(updated.effort, whole.effort, rtol=1e-6)


def test_pooled_seasons_share_a_fleet_whatever_its_capitals():
    shouted = ROWS.assign(ground=ROWS["ground"].str.upper())
    assert specification([ROWS, shouted], columns={"fleet": "ground"}).fleets == ["north", "south"]


def test_late_reports_that_replace_saved_rows_are_warned_of():
    before = fixed_fit(ROWS[weeks(ROWS) < 5])
    late = ROWS[weeks(ROWS) == 3].head(1).assign(vessel="V99")
    after = sj.update(before, pd.concat([late, ROWS[weeks(ROWS) == 5]]))
    saved_catch = ROWS.loc[weeks(ROWS).isin([3, 4]), "catch_n"].sum()
    (warning,) = (warning for warning in after.warnings if warning.code == "catch_replaced")
    assert f"from 2021-03-22 on. That lowers their catch from {number(saved_catch)} to " in warning.message
    for harmless in (sj.update(before, ROWS[weeks(ROWS) >= 3]), sj.update(before, ROWS, end="2021-03-24")):
        assert "catch_replaced" not in {warning.code for warning in harmless.warnings}


@pytest.fixture(scope="module")
def early_index():
    """Of the first four weeks."""
    return sj.standardise(ROWS[weeks(ROWS) < 4], step="week", method="map")


def landings(times_the_logbook):
    by_week = ROWS.groupby(weeks(ROWS)).agg(date=("date", "min"), catch_n=("catch_n", "sum"), hours=("hours", "sum"))
    by_week = by_week.reset_index(drop=True)
    return by_week.assign(**times_the_logbook * by_week[["catch_n", "hours"]], mean_weight_g=10.0 * np.arange(1, 7))


def test_the_effort_of_a_logbook_is_raised_to_the_landings(early_index):
    whole = landings(3)
    in_thousands = whole[["date"]].assign(catch_thousands=whole["catch_n"] / 1e3)
    (season,) = specification(in_thousands, index=early_index).seasons
    np.testing.assert_allclose(season.index_errors.nominal_effort[:4, 0], whole["hours"][:4])
    assert np.nansum(season.effort) == pytest.approx(whole["hours"][:4].sum())
    assert "holds 33.3% of the catch" in season.echo[-1]
    too_little = landings(0.001).drop(columns="hours")
    assert "logbook holds 100,000%" in warnings_of(specification(too_little, index=early_index))["units_in_doubt"]


@pytest.mark.parametrize("has_effort", [True, False])
def test_advice_starts_from_the_latest_weeks_although_the_index_ends_earlier(early_index, has_effort):
    table = landings(1)
    spec = specification(table if has_effort else table.drop(columns="hours"), index=early_index)
    future = build_future(spec.fished_season(), Outlook(until="2021-04-25"))
    last = table.tail(3)
    assert 1e3 * future.weights[0] == pytest.approx(np.average(last["mean_weight_g"], weights=last["catch_n"]))
    hours = last["hours"].mean() if has_effort else table["hours"][1:4].mean()
    assert f"Effort stays at {number(hours)} per week" in future.assumptions[0]
    assert ("with known effort, up to 2021-03-28" in future.assumptions[0]) != has_effort
