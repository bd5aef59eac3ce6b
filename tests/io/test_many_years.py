"""Tables of many years: their layouts, their gaps, and the messages for those that cannot be fitted."""

import numpy as np
import pandas as pd
import pytest
from many_years import codes, record, spec_of

import squidjax as sj

HISTORY, SURVEY = sj.datasets.simulated_history(), sj.datasets.simulated_history_survey()
TWO_STOCKS = pd.concat([HISTORY.assign(stock="north"), HISTORY.assign(stock="south")])


@pytest.mark.parametrize(
    ("catches", "options", "message"),
    [
        (HISTORY.head(5), {}, "5 years.*at least 8"),
        (record(years=4), {}, "at least 8"),
        (TWO_STOCKS, {"survey": SURVEY.assign(stock="east")}, "'east' has no catches.*north and south"),
        (TWO_STOCKS, {"survey": SURVEY}, "does not say which stock"),
        (TWO_STOCKS, {"stock": "west"}, "west"),
        (pd.concat([HISTORY, HISTORY.tail(1)]), {}, "appears twice"),
        (HISTORY.replace({1995: 1895}), {}, "between 1895 and 1990"),
        (HISTORY, {"method": "mle"}, "Catches alone"),
        (HISTORY, {"regime": "2040"}, "no recruits"),
        (HISTORY, {"regime": ["1995:2005", "2000:2010"]}, "overlaps"),
        (HISTORY, {"regime": "1980"}, "cover all the years"),
        (HISTORY, {"curve": "rickr"}, "ricker"),
        (HISTORY, {"covariate": "sst"}, "sst"),
        (HISTORY, {"year_start": 3}, "--year-start"),
        (record().drop(columns="effort_days"), {}, "no effort or CPUE"),
        (record(), {"survey": SURVEY}, "--survey"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_reason(catches, options, message):
    with pytest.raises(sj.InputError, match=message):
        spec_of(catches, **options).build()


def test_a_missing_year_is_unknown_and_a_zero_is_a_closure():
    catches = HISTORY[HISTORY["year"] != 2000].assign(catch_t=lambda rows: rows["catch_t"] * (rows["year"] != 2010))
    model = spec_of(catches, survey=SURVEY).build()
    assert np.flatnonzero(~model.data["catch_seen"][0]).tolist() == [10, 20]
    assert np.flatnonzero(model.data["fished"][0] == 0).tolist() == [20]
    assert "years_missing" in codes(model.review.notices)


def test_years_with_weeks_or_months_give_the_same_record_as_dates():
    monthly = record(step="month")
    dates = pd.to_datetime(monthly["date"])
    in_parts = monthly.drop(columns="date").assign(year=dates.dt.year, month=dates.dt.month)
    np.testing.assert_array_equal(spec_of(in_parts).grid.catch, spec_of(monthly).grid.catch)
    weekly = record()
    iso = pd.to_datetime(weekly["date"]).dt.isocalendar()
    assert 53 in iso["week"].tolist()
    in_parts = weekly.drop(columns="date").assign(year=iso["year"], week=iso["week"])
    np.testing.assert_array_equal(spec_of(in_parts).grid.catch, spec_of(weekly).grid.catch)


def test_closed_months_need_no_rows():
    whole = record(closed_from=0.7)
    grids = [spec_of(rows).grid for rows in (whole, whole[whole["catch_kg"] > 0])]
    np.testing.assert_allclose(*(grid.catch.sum(axis=1) for grid in grids), rtol=0.01)


@pytest.mark.parametrize("as_rows", [False, True])
def test_missing_weeks_get_the_usual_catch_and_no_cpue(as_rows):
    whole = record()
    lost = whole["date"].between("1995-05-01", "1995-07-10")
    rows = whole.assign(catch_kg=whole["catch_kg"].mask(lost)) if as_rows else whole[~lost]
    spec = spec_of(rows)
    year = spec.years.tolist().index(1995)
    grid = spec.grid
    assert grid.estimated[year].sum() == lost.sum()
    assert grid.catch[year] @ grid.estimated[year] == pytest.approx(whole["catch_kg"][lost].sum() / 0.25, rel=0.6)
    model = spec.build()
    assert model.observation_count == (whole["catch_kg"][~lost] > 0).sum()
    assert "in 1995" in next(notice.finding for notice in model.review.notices if notice.code == "catch_estimated")


def test_effort_with_no_catch_is_left_out_with_a_warning():
    rows = record()
    rows.loc[[20, 75], "catch_kg"] = 0
    model = spec_of(rows).build()
    assert model.observation_count == (rows["catch_kg"] > 0).sum()
    assert any("2 steps with effort but no catch" in notice.finding for notice in model.review.notices)


@pytest.mark.parametrize("shift", [0, 20, 35])
def test_the_stocks_year_starts_before_its_recruits_arrive(shift):
    """They arrive at 0.25 of the simulated year, with an SD of 0.05."""
    rows = record(closed_from=1.0)
    rows["date"] = pd.to_datetime(rows["date"]) + pd.Timedelta(weeks=shift)
    start, arrival = (np.array(spec_of(rows).calendar) - shift / 52.18 + 0.5) % 1 - 0.5
    assert -0.1 < start < 0.13
    assert arrival == pytest.approx(0.25, abs=0.06)


def test_depletion_points_a_long_record_to_generations():
    with pytest.raises(sj.InputError, match="squidjax generations"):
        sj.depletion(record())
    apart = record(closed_from=0.3)
    with pytest.raises(sj.InputError, match="squidjax generations"):
        sj.depletion(apart[apart["catch_kg"] > 0])


@pytest.mark.parametrize("end", ["2009-12-31", None])
def test_every_year_of_a_monthly_record_has_twelve_months(end):
    assert ((spec_of(sj.datasets.simulated_long_record(), end=end).grid.duration > 0).sum(axis=1) == 12).all()


def test_a_missing_year_of_a_record_gets_the_usual_catch_although_some_closures_are_assumed():
    rows = sj.datasets.simulated_long_record().query("catch_kg > 0")
    dates = pd.to_datetime(rows["date"]).dt
    rows = rows[(dates.year != 2000) & ~((dates.month == 10) & (dates.year % 2 == 1))]
    grid = spec_of(rows, year_start=1).grid
    assert grid.catch[10].sum() == pytest.approx(rows["catch_kg"].sum() / 0.25 / 20, rel=0.1)
    assert "100% in 2000" in grid.notices[0].finding


def test_days_of_the_week_that_are_never_fished_get_no_catch():
    dates = pd.date_range("2001-01-01", "2009-12-31")
    rows = pd.DataFrame({"date": dates, "catch_n": 900 + 500 * np.sin(dates.day_of_year / 58), "effort": 5.0})
    rows = rows[dates.day_of_week < 6]
    assert spec_of(rows, year_start=1).grid.catch.sum() == pytest.approx(rows["catch_n"].sum(), rel=0.002)


def test_the_timing_of_yearly_cpue_can_be_given():
    model = spec_of(HISTORY.assign(effort=HISTORY["year"] - 1900), timing={"CPUE": 0.2}).build()
    assert (model.data["index_timing"] == 0.2).all()
