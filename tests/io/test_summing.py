"""Rows are summed only where they are parts of one catch."""

import numpy as np
import pandas as pd
import pytest

from squidjax import InputError
from squidjax.io.catches import read_catches, read_fishery
from squidjax.io.seasons.effort_plan import read_plan
from squidjax.io.tables.table import ReadOptions

DATES = pd.date_range("2020-03-02", periods=4, freq="7D")


def pairs(**columns):
    """Two rows to each of four weeks."""
    rows = {
        "date": np.repeat(DATES, 2),
        "catch_n": np.arange(8.0) ** 2 % 7 * 10 + 20,
        "effort": [1, 2, 3, 5, 2, 4, 6, 1],
    }
    return pd.DataFrame(rows | {name: np.resize(values, 8) for name, values in columns.items()})


def read(source, step=None, **columns):
    return read_catches(source, ReadOptions(columns, step=step))


def codes(season):
    return [notice.code for notice in season.notices]


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("species", ["Loligo", "Illex"]),
        ("Stock", ["A", "B"]),
        ("sex", ["M", "F"]),
        ("catch type", ["landed", "discarded"]),
        ("Sorte", ["Kalmar", "Dorsch"]),
        ("gear", ["jig", "trawl"]),
        ("quincena", [1, 2]),
        ("Halbmonat", [1, 2]),
        ("campaign", ["2019/20", "2020/21"]),
        ("scenario", ["low", "high"]),
    ],
)
@pytest.mark.parametrize("serial", [{}, {"id": range(8)}, {"vessel": ["a", "a", "b", "b"]}])
def test_a_column_that_shows_unlike_rows_is_named(heading, values, serial):
    rows = pairs(**serial, **{heading: values})
    options = {"catch": "catch_n"}
    with pytest.raises(InputError, match=f"row 2: this would be summed with row 1, but their '{heading}' differs"):
        read(rows, **options)
    assert read(rows, **options, sum=heading).catch.sum() == rows["catch_n"].sum()


@pytest.mark.parametrize(
    "columns",
    [
        {"vessel": ["a", "b"]},
        {"BoatName": ["a", "b"], "skipper": ["c", "d"], "hull": ["steel", "wood"], "year built": [1990, 2005]},
        {"trip_no": range(8), "target species": ["squid", "hake"], "depth": [100, 200]},
        {"ground": ["north", "south"], "notes": ["", "net torn"]},
        {"who": ["boat1", "boat2"]},
        {"code": ["FRA000123456", "ESP000654321"]},
        {"vessel": ["a", "b"], "licence expiry": ["2021-01-31", "2024-06-30"], "gear_width_m": [20, 24]},
        {"time": ["06:30", "14:00"]},
        {"vessel": ["a", "b"], "species": ["Loligo", "LOLIGO", "loligo", ""]},
    ],
)
def test_a_logbook_is_summed(columns):
    rows = pairs(**columns)
    season = read(rows)
    expected = rows.groupby("date")[["catch_n", "effort"]].sum().to_numpy()
    np.testing.assert_allclose(np.column_stack([season.catch, season.effort]), expected)
    assert codes(season) == ["rows_summed"]


def test_effort_that_each_size_grade_repeats_is_counted_once():
    rows = pairs(grade=["large", "small"]).assign(effort=np.repeat([3, 5, 4, 6], 2))
    assert read(rows, sum="grade").effort[:, 0].tolist() == [3, 5, 4, 6]
    assert read(rows.rename(columns={"grade": "vessel"}), sum="vessel").effort[:, 0].tolist() == [6, 10, 8, 12]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("year,month,week,catch\n2023,12,1,5\n2023,12,2,5\n", "row 3: week 2 of the year is not in month 12"),
        ("year,quarter,catch\n2019,1,5\n2019,2,5\n2020,1,5\n", "their 'quarter' differs"),
        ("year,Monat,day,catch\n2019,6,1,5\n2019,6,2,5\n2019,7,1,5\n", "their 'Monat' differs"),
        ("date,week,catch\n2019-06,1,5\n2019-06,2,5\n2019-07,1,5\n", "their 'week' differs"),
        ("time,yr,catch\n1,2019,5\n2,2019,5\n1,2020,5\n", "'season=yr'"),
        ("year,period,catch\n2019,3,5\n2019,4,5\n2020,1,5\n2020,2,5\n", "numbered again under each 'year'"),
        ("year,month,catch\n" + "".join(f"2019,{m % 12 + 1},5\n" for m in range(6, 18)), "row 8: month 1 follows"),
        ("year,week,catch\n2021,1.5,5\n2021,2,5\n", "row 2: the week is not a whole number"),
        ("week,catch,unit\n1,5,t\n2,5000,kg\n", "differ in their 'unit'"),
        ("week,catch,effort,effort unit\n1,5,8,hours\n2,5,1,days\n", "row 3: 'effort unit' differs"),
        ("week,fleet,catch\n1,-9,5\n2,jig,5\n", "row 2: the fleet is missing"),
    ],
)
def test_times_and_units_that_do_not_agree(write, content, message):
    with pytest.raises(InputError, match=message):
        read(write(content))


def test_dates_with_no_year_take_that_of_their_column(write):
    both = "year,date,catch\n2019,10-Apr,1\n2019,11-Apr,2\n2020,10-Apr,4\n2020,11-Apr,8\n"
    with pytest.raises(InputError, match="between 2019-04-11 and 2020-04-10"):
        read(write(both))
    seasons = read_fishery([write(both)], ReadOptions({"season": "year"}), None, None)
    assert [season.catch.tolist() for season in seasons] == [[1, 2], [4, 8]]


@pytest.mark.parametrize(
    "times",
    [
        "year,week\n2021,9\n2021,10\n2021,11",
        "year,month,week\n21,3,9\n21,3,10\n21,3,11",
        "year,week\n2021,9.0E+00\n2021,1.0E+01\n2021,1.1E+01",
        "year,week\n2021,W09\n2021,W10\n2021,W11",
        "week\n2021-09\n2021-10\n2021-11",
        "week\n202109\n202110\n202111",
        "date\n2021-W09\n2021-W10\n2021-W11",
    ],
)
def test_spellings_of_a_week(write, times):
    season = read(write("\n".join(f"{row},{'catch' if not n else 5}" for n, row in enumerate(times.splitlines()))))
    assert season.timeline.labels() == ["2021-03-01", "2021-03-08", "2021-03-15"]


def test_a_row_that_was_pasted_twice_is_named(write):
    season = read(write("week,catch,effort\n1,50,2\n2,40,3\n2,40,3\n3,30,2\n"))
    assert codes(season) == ["rows_repeated", "rows_summed"]
    assert "check the time in row 4" in season.notices[1].message


def test_rows_with_no_effort_are_removals_that_leave_the_cpue(write):
    rows = "week,vessel,catch,hours\n1,a,30,3\n1,b,50,\n1,c,0,1\n2,a,0,2\n2,b,40,\n3,a,20,4\n3,b,0,\n"
    season = read(write(rows))
    assert season.catch.tolist() == [80, 40, 20]
    np.testing.assert_allclose(season.catch / season.effort[:, 0], [30 / 4, np.nan, 5])


@pytest.mark.parametrize("absent", [[], [3]], ids=["regular", "irregular"])
def test_weeks_are_summed_to_months(absent):
    dates = pd.date_range("2021-01-04", periods=13, freq="7D").to_series(index=range(13))
    dates[absent] += pd.Timedelta(days=2)
    season = read(pd.DataFrame({"date": dates, "catch": 10, "effort": 2}), step="month")
    assert season.timeline.labels() == ["2021-01-04", "2021-02-01", "2021-03-01"]
    assert (season.catch.tolist(), season.effort[:, 0].tolist()) == ([40, 40, 50], [8, 8, 10])
    np.testing.assert_allclose(season.timeline.duration * 365.25 / 12, [28, 28, 35])


def test_counted_weeks_are_summed_to_months():
    season = read(pd.DataFrame({"week": range(1, 14), "catch": 10}), step="month")
    assert season.catch.tolist() == [50, 40, 40]


@pytest.mark.parametrize("heading", ["hours", "Hours fished", "trawl_hours", "NBoats", "vessel-days", "no. of hauls"])
def test_a_measure_stands_for_effort(heading):
    rows = pairs(vessel=["a", "b"])
    assert read(rows.rename(columns={"effort": heading})).effort[:, 0].tolist() == [3, 8, 6, 7]
    assert read(rows.assign(**{heading: 9})).effort[:, 0].tolist() == [3, 8, 6, 7]


def test_two_measures_are_not_chosen_between():
    assert np.isnan(read(pairs().rename(columns={"effort": "hours"}).assign(hauls=2)).effort).all()


def test_seasons_with_different_measures_are_not_pooled():
    seasons = [pairs().rename(columns={"effort": heading}) for heading in ("effort (h)", "vessel days")]
    with pytest.raises(InputError, match="differ in their unit of effort"):
        read_fishery(seasons, ReadOptions(), None, None)


@pytest.mark.parametrize(
    "plan",
    [
        "date,fleet,effort\n2020-03-30,jig,26.5\n2020-03-30,trawl,2\n2020-04-06,jig,3\n",
        "date,effort_jig,Trawl effort\n2020-03-30,26:30,2\n2020-04-06,3,0\n",
        "date,jig,trawl\n2020-03-30,26.5,2\n2020-04-06,3,0\n",
        "date,2020-03-30,2020-04-06\neffort jig,26.5,3\neffort trawl,2,0\n",
    ],
)
def test_a_plan_takes_the_layouts_of_the_catches(write, plan):
    found = read_plan(write(plan), ReadOptions(), read(pairs()).timeline, ["jig", "trawl"])
    assert found.effort.tolist() == [[26.5, 2], [3, 0]]


def test_the_scenarios_of_a_plan_are_not_summed(write):
    plan = write("date,scenario,effort\n2020-03-30,low,1\n2020-03-30,high,2\n")
    with pytest.raises(InputError, match=r"effort\.sum=scenario"):
        read_plan(plan, ReadOptions(), read(pairs()).timeline, [""])


@pytest.mark.parametrize(
    ("content", "heading"),
    [
        ("year,maand,week,trip,catch\n2023,6,1,a,5\n2023,6,2,b,5\n2023,7,1,c,5\n", "maand"),
        ("FY,week,vessel,catch\n2020,20,a,5\n2020,21,a,5\n2021,20,b,5\n", "FY"),
        (
            "day,vessel,code,catch,hours\n" + "".join(f"{n // 14},a,S{n % 14},5,{n // 14 + 1}\n" for n in range(42)),
            "code",
        ),
    ],
)
def test_unknown_headings_are_judged_by_their_values(write, content, heading):
    with pytest.raises(InputError, match=f"their '{heading}' differs"):
        read(write(content))


@pytest.mark.parametrize("heading", ["area", "fleet"])
def test_rows_that_are_the_sum_of_the_others_are_left_out(write, heading):
    rows = "".join(f"{n},North,{60 - n}\n{n},South,40\n{n},All gears and areas,{100 - n}\n" for n in (1, 2))
    season = read(write(f"week,{heading},catch\n{rows}"))
    assert (season.catch.tolist(), codes(season)[0]) == ([99, 98], "total_left_out")


def test_summed_cpue_is_total_catch_over_total_effort(write):
    season = read(write("week,vessel,catch,cpue\n1,a,100,2\n1,b,10,10\n2,a,30,3\n2,b,0,0\n"))
    np.testing.assert_allclose(season.cpue[:, 0], [110 / (50 + 1), 30 / (10 + 10)])


def test_a_missing_code_is_not_an_idle_fleet(write):
    with pytest.raises(InputError, match="row 3: 'catch_b' is missing"):
        read(write("week,catch_a,effort_a,catch_b,effort_b\n1,9,2,4,1\n2,8,3,-99,-99\n"))


@pytest.mark.parametrize("heading", ["hours_steaming", "hours of daylight", "vessels_licensed"])
def test_other_hours_are_no_effort(heading):
    assert np.isnan(read(pairs().rename(columns={"effort": heading})).effort).all()


def test_a_plan_in_another_measure_is_said(write):
    plan = write("date,vessel days\n2020-03-30,1\n2020-04-06,2\n")
    found = read_plan(plan, ReadOptions(), read(pairs()).timeline, [""], "effort_hours")
    assert [notice.code for notice in found.notices] == ["effort_unit"]


def test_a_vessel_that_takes_half_the_catch_is_not_dropped_as_a_total(write):
    rows = "".join(f"{n},a,{50 * n}\n{n},b,{30 * n}\n{n},c,{20 * n}\n" for n in range(1, 6))
    season = read(write(f"week,vessel,catch\n{rows}"))
    assert (season.catch.tolist(), codes(season)[0]) == ([100, 200, 300, 400, 500], "value_in_doubt")
