"""The prior that a long record gives to a season, against its arithmetic for draws that are all alike."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from many_years import spec_of

import squidjax as sj
from squidjax.io.catches import read_fishery
from squidjax.io.tables.table import ReadOptions
from squidjax.models.generations.next_season import after_record

RECORD = sj.datasets.simulated_long_record()
SPAWNERS, RECRUITS, M = 1e7, 1e8, 2 / 12
DRAWS = {"recruits_next": RECRUITS, "recruits_next_sd": 0, "M": M, "arrival": 3, "sigma_arrival": 0}
DRAWS |= {"arrival_spread": 0.2, "q_latest": 1e-4, "sigma_drift": 0, "typical_stock": 4 * SPAWNERS, "beta": 0.5}


def coming(start, end="2009-12-31", record=RECORD, **columns):
    variables = {name: np.full(2, float(value)) for name, value in DRAWS.items()} | {
        "spawners": np.full((2, 1), SPAWNERS)
    }
    rows = pd.DataFrame(
        {"date": pd.date_range(start, periods=8, freq="7D"), "catch_n": 1e5, "effort_days": 9.0, **columns}
    )
    (season,) = read_fishery([rows], ReadOptions(), None, None)
    old = spec_of(record, end=end, year_start=1)
    return after_record(SimpleNamespace(variables=variables), old, season, np.random.default_rng(0)), old


def test_a_season_at_the_start_of_the_year_expects_the_survivors_and_then_the_recruits():
    found, _ = coming("2010-01-01")
    assert found.recruits[0, [0, -1]] == pytest.approx([SPAWNERS, SPAWNERS + RECRUITS], rel=0.01)
    assert found.q[0] == pytest.approx(2e-4, rel=0.01)  # a quarter of the typical stock, to the power of -0.5


def test_a_later_season_expects_what_is_left_of_both():
    found, _ = coming("2010-07-02")
    assert found.recruits[0, -1] == pytest.approx(SPAWNERS * np.exp(-6 * M) + RECRUITS * np.exp(-3 * M), rel=0.01)


def test_an_early_season_gets_back_the_catch_that_the_record_assumed_for_it():
    open_all_year = RECORD.assign(catch_kg=RECORD["catch_kg"] + 1e6, effort_days=RECORD["effort_days"] + 100)
    found, old = coming("2009-12-01", end="2009-11-30", record=open_all_year)
    assumed = old.grid.catch[-1, -1]
    assert assumed > 1e6
    assert found.recruits[0, 0] == pytest.approx(SPAWNERS * np.exp(M) + assumed * np.exp(M / 2), rel=0.01)


def test_a_season_that_opens_just_before_a_year_belongs_to_that_year():
    assert [coming(start)[0].years_ahead for start in ("2010-09-01", "2010-12-06", "2011-01-10")] == [0, 1, 1]


@pytest.mark.parametrize(
    ("start", "end", "message"),
    [("2009-12-07", "2009-12-31", "count twice"), ("2009-09-01", "2009-08-31", "stock's year 2009")],
)
def test_a_season_within_the_records_last_year_is_refused(start, end, message):
    with pytest.raises(sj.InputError, match=message):
        coming(start, end)


def test_q_is_not_carried_to_another_fleet():
    jiggers = RECORD.assign(fleet="jigger")
    assert coming("2010-01-01", record=jiggers, fleet="trawler")[0].q is None
    assert coming("2010-01-01", record=jiggers, fleet="Jigger")[0].q is not None
