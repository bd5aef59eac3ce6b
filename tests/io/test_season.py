import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from squidjax import InputError
from squidjax.io.catches import read_catches, read_fishery
from squidjax.io.tables.table import ReadOptions

CLEAN = "date,catch_n,effort\n1990-01-30,1200,1.5\n1990-01-31,0,0\n1990-02-01,45000,2.25\n1990-02-02,700,\n"
DAYS = ["1990-01-30", "1990-01-31", "1990-02-01", "1990-02-02"]


def read(source, **options):
    return read_catches(source, ReadOptions(**options))


def assert_clean(season):
    assert (season.timeline.labels(), season.timeline.step, season.unit.name) == (DAYS, "day", "animals")
    np.testing.assert_allclose(season.catch, [1200, 0, 45000, 700])
    np.testing.assert_array_equal(season.effort[:, 0], [1.5, 0, 2.25, np.nan])


def dated(form):
    text = CLEAN
    for day in DAYS:
        text = text.replace(day, format(datetime.date.fromisoformat(day), form))
    return text


FORMS = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",\n", ",NA\n").replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").replace("45000", "45.000"),
    "thousands": CLEAN.replace("45000", '"45,000"').replace("1200", "1 200"),
    "title": "Catch\nSquid, by day,\n\n# a comment\n" + CLEAN + "\nSource: the logbooks\n",
    "total": CLEAN + "Total,46900,3.75\n",
    "unlabelled total": CLEAN + ",46900,3.75\n",
    "headers": CLEAN.replace("date,catch_n,effort", " DATE , Catch (No.) ,FishingEffort"),
    "units row": CLEAN.replace("catch_n,effort\n", "catch,effort\n-,animals,hours\n"),
    "thousands of animals": CLEAN.replace("catch_n", "Catch ('000)")
    .replace("1200", "1.2")
    .replace("45000", "45")
    .replace("700", ".7"),
    "effort's unit": CLEAN.replace("effort\n", "effort\n,,vessel-days\n"),
    "unit twice": CLEAN.replace("catch_n,effort\n", "catch_n,effort\n,animals,\n"),
    "row names": "\n".join(f'"{n or ""}",{line}' for n, line in enumerate(CLEAN.splitlines())),
    "sentinel": CLEAN.replace("700,", "700,-9"),
    "dash": CLEAN.replace("700,", "700,–"),
    "out of order": "\n".join(np.array(CLEAN.splitlines())[[0, 3, 1, 4, 2]]),
    "logbook": CLEAN.replace("1200,1.5", "1000,1\n1990-01-30,200,0.5"),
    "missing day": CLEAN.replace("1990-01-31,0,0\n", ""),
    "day first": dated("%d/%m/%Y"),
    "month first": dated("%m/%d/%y"),
    "month names": dated("%d-%b-%Y"),
    "with times": dated("%Y-%m-%d 00:00:00"),
    "compact": dated("%Y%m%d"),
    "parts": dated("%Y,%m,%d").replace("date", "year,month,day"),
    "excel numbers": "date,catch_n,effort\n32903,1200,1.5\n32904,0,0\n32905,45000,2.25\n32906,700,\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_give_the_clean_result(write, form):
    assert_clean(read(write(FORMS[form])))


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("utf-8-sig", "pêche"),
        ("utf-16", "pêche"),
        ("utf-16-be", "pêche"),
        ("cp1252", "Año pêché"),
        ("cp932", "いか漁獲"),
    ],
)
def test_encodings(write, encoding, header):
    file = write(CLEAN.replace("catch_n", header), encoding=encoding)
    assert_clean(read(file, columns={"catch": header}, units={"catch": "animals"}))


def test_dataframes_and_workbooks(write, tmp_path):
    frame = pd.read_csv(write(CLEAN), parse_dates=["date"])
    assert_clean(read(frame))
    assert_clean(read(frame.set_index("date")))
    with pd.ExcelWriter(book := tmp_path / "book.xlsx") as writer:
        frame.to_excel(writer, sheet_name="1990", startrow=2)
        frame.assign(catch_n=1).to_excel(writer, sheet_name="other")
    assert_clean(read(book, sheet="1990"))
    with pytest.raises(InputError, match="--sheet"):
        read(book)


@given(st.lists(st.floats(1e-9, 1e15), min_size=1, max_size=3))
def test_a_dataframes_numbers_arrive_exactly(values):
    assert read(pd.DataFrame({"catch": values})).catch.tolist() == values


def test_catch_by_weight_becomes_numbers_with_gaps_interpolated(write):
    season = read(write("week,Catch (t),mean weight (g)\n1,2,100\n2,3,\n3,6,300\n"))
    np.testing.assert_allclose(season.catch, [20_000, 15_000, 20_000])
    assert [notice.code for notice in season.notices] == ["interpolated"]


def test_a_multiplier_that_is_not_understood_is_not_dropped(write):
    season = read(write("week,catch (100 kg)\n1,2\n"))
    assert (season.catch[0], season.unit.name) == (2, "units of 'catch (100 kg)'")


@pytest.mark.parametrize(
    ("times", "step", "duration"),
    [
        ("date\n1977-04-17\n1977-05-16\n1977-06-13", "4weeks", [1, 1, 1]),
        ("date\n1990-01-01\n1990-02-01\n1990-03-01", "month", [1, 1, 1]),
        ("date\n1990-01-01\n1990-01-08\n1990-01-18\n1990-01-25", "week", [1, 10 / 7, 1, 1]),
        ("date\n30-Dec\n31-Dec\n1-Jan", "day", [1, 1, 1]),
        ("week\n51\n52\n1", "week", [1, 1, 1]),
        ("year,week\n2020,52\n2020,53\n2021,1", "week", [1, 1, 1]),
        ("month\nNov\nDec\nJan", "month", [1, 1, 1]),
        ("month\nNov-19\nDec-19\nJan-20", "month", [1, 1, 1]),
        ("month\n201911\n201912\n202001", "month", [1, 1, 1]),
        ("fortnight\n25\n26\n1", "fortnight", [1, 1, 1]),
        ("Age (months)\n1\n2\n3", None, [1, 1, 1]),
        ("age\n1\n2\n3", "year", [1, 1, 1]),
        ("period\n1\n2\n3", None, [1, 1, 1]),
    ],
)
def test_steps(write, times, step, duration):
    header, *rows = times.splitlines()
    season = read(write("\n".join([f"{header},catch", *(f"{row},{n}" for n, row in enumerate(rows, 1))])))
    assert (season.timeline.step, season.catch.tolist()) == (step, list(range(1, len(rows) + 1)))
    np.testing.assert_allclose(season.timeline.duration, duration)


@pytest.mark.parametrize(
    ("header", "animals"),
    [
        ("catch (1,000,000)", 2e6),
        ("Catch numbers (mn)", 2e6),
        ("catch_n_k", 2e3),
        ("catch x1000", 2e3),
        ("landed_n", 2),
    ],
)
def test_multipliers(header, animals):
    assert read(pd.DataFrame({header: [2], "catch_n_per_hour": [7]})).catch[0] == animals


@pytest.mark.parametrize(
    ("content", "first"),
    [
        ("end date,duration,catch\n2020-01-07,7,1\n2020-01-10,3,2\n", ["2020-01-01", "2020-01-08"]),
        ("end date,catch\n2021-02-28,1\n2021-03-31,2\n", ["2021-02-01", "2021-03-01"]),
        ("week ending,catch\n2020-01-07,1\n2020-01-14,2\n", ["2020-01-01", "2020-01-08"]),
    ],
)
def test_dates_that_end_their_steps(write, content, first):
    assert read(write(content)).timeline.labels() == first


def test_rows_and_columns_that_only_look_special(write):
    season = read(
        write("#,vessel,day,duration (h),catch\n,Soma Maru,1,8,100\n,Mean Machine,2,10,100\n,c,3,6,100\n,d,4,8,300\n")
    )
    assert (season.catch.tolist(), season.timeline.duration.tolist()) == ([100, 100, 100, 300], [1, 1, 1, 1])
    assert read(write("age,catch\n1,5\n2,5\n"), step="month").timeline.duration.tolist() == [1, 1]


def test_days_are_summed_to_a_longer_step():
    season = read(pd.DataFrame({"date": pd.date_range("2020-01-01", periods=10), "catch": 1}), step="week")
    assert season.catch.tolist() == [7, 3]
    np.testing.assert_allclose(season.timeline.duration, [1, 3 / 7])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("date,catch\n", "no rows"),
        (CLEAN.replace("1200", ""), "row 2: catch is missing"),
        (CLEAN.replace("1200", "12oo"), "row 2: catch is '12oo'"),
        (CLEAN.replace("1200", "inf"), "not a number"),
        (CLEAN.replace("1200", "e12"), "not a number"),
        (CLEAN.replace("1200", "1200²"), "not a number"),
        (CLEAN.replace("1200", "1,200"), "row 2: 4 cells under 3"),
        (CLEAN.replace("1.5", "0"), "row 2: catch is 1200 but effort is 0"),
        (CLEAN.replace("1990-02-02", "2090-02-02"), "row 5: nothing is recorded between"),
        (CLEAN.replace("01-31", "01-32"), "row 3: '1990-01-32' is not a date"),
        (CLEAN.replace("effort", "catch_kg"), "is catch in 'catch_n' or 'catch_kg'"),
        ("date,catch\n01/02/1990,1\n01/03/1990,2\n", "--dates dayfirst"),
        ("week;catch\n1;44.330\n2;770\n", "--decimal"),
        ("week,catch_kg,weight\n1,5,30\n", "--unit weight=g"),
        ("catch\n100\n\n200\n", "row 3 is empty"),
        ("week,duration,catch\n1,1,5\n2,1,5\n9,1,5\n", "row 3: this step does not end where"),
        ("year,period,catch\n2019,1,5\n2019,2,5\n2020,1,5\n", "--column 'season=year'"),
        ("period,catch\n25,5\n26,5\n1,5\n2,5\n", "nothing is recorded between 2 and 25"),
        ("week,catch_n,weight_kg\n1,10,1\n2,30,3.1\n3,20,2\n4,5,0.6\n", "weight of the whole catch"),
        ("age,catch\n1,5\n2,5\n3+,5\n", "row 4: period is '3.'"),
        ("week,catch\n1,0\n", "every catch is 0"),
    ],
)
def test_faults_are_named(write, content, message):
    with pytest.raises(InputError, match=message):
        read(write(content))


@given(st.integers(0, len(CLEAN) - 1), st.integers(0, 6), st.text(',;\t"\n -./e019#\0', max_size=4))
def test_a_mutated_file_gives_a_result_or_a_message(write, at, cut, inserted):
    try:
        season = read(write(CLEAN[:at] + inserted + CLEAN[at + cut :]))
    except InputError as error:
        assert "season.csv" in str(error)
    else:
        assert (np.isfinite(season.catch) & (season.catch >= 0)).all()


def test_seasons_come_from_a_column_or_from_files(write):
    both = write("season,week,fleet,catch,effort\n2021,1,a,5,1\n2020,1,a,1,1\n2020,1,b,2,3\n2020,2,b,4,\n")
    first, second = read_fishery([both], ReadOptions(), None, None)
    assert (first.label, first.fleets, first.fleet_catch.tolist()) == ("2020", ("a", "b"), [[1, 2], [0, 4]])
    np.testing.assert_array_equal(first.effort, [[1, 3], [0, np.nan]])
    assert (second.label, second.catch.tolist()) == ("2021", [5])
    files = [write(CLEAN, "autumn.csv"), write(CLEAN, "spring.csv")]
    assert [season.label for season in read_fishery(files, ReadOptions(), None, None)] == ["autumn", "spring"]
    with pytest.raises(InputError, match="differ in their unit of catch"):
        read_fishery([files[0], write(CLEAN.replace("catch_n", "catch_t"))], ReadOptions(), None, None)
