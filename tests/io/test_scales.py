"""A number is read in the scale that it was written in, or not at all."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

import squidjax as sj
from squidjax.advice.rule import amount
from squidjax.io.catches import read_catches
from squidjax.io.evidence.survey_table import read_surveys
from squidjax.io.forward_inputs import SELECTIVITY, read_inputs
from squidjax.io.tables.table import ReadOptions
from squidjax.io.units import parse_unit, stated_unit


@pytest.fixture
def workbook(tmp_path):
    def file(rows, last_format, title=None):
        book = openpyxl.Workbook()
        if title:
            book.active.append(["date", "catch"])
            book.active.append(["2020-03-01", 5])
        sheet = book.create_sheet(title) if title else book.active
        for row in rows:
            sheet.append(row)
        for row in list(sheet.rows)[1:]:
            row[-1].number_format = last_format
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return file


def cv_of(source, **options):
    return read_surveys(source, ReadOptions(**options), absolute=True)[0].cv.tolist()


@pytest.mark.parametrize(
    ("heading", "values", "shown"),
    [
        ("cv (%)", [0.25, 1.2], "0%"),
        ("cv (%)", [0.25, 1.2], "#,##0.0 %"),
        ("cv", [0.25, 1.2], "0.00%"),
        ("CV pct", [25, 120], "General"),
        ("cv (%)", [25, 120], '0"%"'),
        ("cv (%)", [25, 120], r"0\%"),
        ("% CV", ["25%", "120 %"], "@"),
        ("cv (%)", ["25%", 120], "General"),
    ],
)
def test_percentages_in_a_workbook(workbook, heading, values, shown):
    rows = [["year", "abundance_n", heading], [2020, 500, values[0]], [2021, 600, values[1]]]
    assert cv_of(workbook(rows, shown, title="survey")) == [0.25, 1.2]


def test_percentages_in_every_role_that_is_a_fraction(workbook, write):
    schedule = workbook([["age", "selectivity (%)"], [1, 0.07], [2, 1]], "0%")
    assert read_inputs(schedule, {"selectivity": SELECTIVITY}, ReadOptions()).columns["selectivity"].tolist() == [
        0.07,
        1,
    ]
    rows = "".join(
        f"{year};{age};50;{mature};{mature}%\n" for year in (1, 2) for age, mature in ((1, "12,5"), (2, 100))
    )
    stock = read_catches(write("year;age;catch;mature (%);selectivity (%)\n" + rows), ReadOptions())
    assert stock.mature[0].tolist() == stock.selectivity.tolist() == [0.125, 1]
    (survey,) = read_surveys(write("year,index,timing\n2020,5,50%\n"), ReadOptions(), absolute=False)
    assert survey.timing.tolist() == [0.5]
    with pytest.raises(sj.InputError, match="catch is '5%', which is not a number"):
        read_catches(write("week,catch\n1,5%\n"), ReadOptions())


def test_fractions_under_a_percent_heading_are_a_question():
    rows = pd.DataFrame({"year": [2020], "abundance_n": 500, "cv (%)": 0.25})  # as pandas reads a percent cell
    with pytest.raises(sj.InputError, match=r"Is 0.25 meant as 25%\? If so, add --unit absolute.cv=fraction"):
        cv_of(rows)
    assert cv_of(rows, units={"absolute.cv": "fraction"}) == [0.25]
    (survey,) = read_surveys(rows, ReadOptions(units={"absolute.cv": "percent"}), absolute=True)
    assert (survey.cv.tolist(), survey.notices[0].code) == ([0.0025], "value_in_doubt")


@pytest.mark.parametrize(
    ("heading", "kind", "size"),
    [
        ("catch (hundreds)", "animals", 100),
        ("catch_n_lakh", "animals", 1e5),
        ("catch (lakh tonnes)", "mass", 1e8),
        ("漁獲量(千トン)", "mass", 1e6),
        ("漁獲尾数(百万尾)", "animals", 1e6),
        ("Captura (miles de toneladas)", "mass", 1e6),
        ("Catch (kg live weight)", "mass", 1),
        ("Catch (Loligo, t)", "mass", 1e3),
        ("catch_anguilla_kg", "mass", 1),
        ("catch_2019_t", "mass", 1e3),
        ("abundance (millions of recruits)", "animals", 1e6),
    ],
)
def test_units_that_are_known(heading, kind, size):
    assert (parse_unit(heading).kind, parse_unit(heading).size) == (kind, size)


@pytest.mark.parametrize(
    "heading",
    [
        "catch (wan t)",
        "Catch numbers (wan)",
        "catch_tsd_t",
        "catch (tens of tonnes)",
        "catch_n (10^4)",
        "catch (10² kg)",
        "catch (2000 lb)",
        "catch_n_trillions",
        "catch (MM lbs)",
        "catch (тыс. t)",
        "catch_n (十万)",
        "catch_Mrd_n",
        "catch (thousand million n)",
    ],
)
def test_a_multiplier_that_is_not_known_is_never_the_bare_unit(heading):
    assert parse_unit(heading).kind == "other"
    season = read_catches(pd.DataFrame({heading: [20, 30]}), ReadOptions())
    assert (season.catch.tolist(), season.notices[0].code) == ([20, 30], "units_in_doubt")
    with pytest.raises(sj.InputError, match="may hold a multiplier"):
        read_catches(pd.DataFrame({heading: [20, 30], "mean_weight_g": 50}), ReadOptions())


def test_units_in_options_are_understood_in_every_word():
    sizes = {"25 kg": 25, "100 animals": 100, "1e6": 1e6, "1000s": 1e3, "1000 t": 1e6, "n": 1, "1 000": 1e3}
    assert {text: stated_unit(text).size for text in sizes} == sizes
    assert amount("2 lakh t", "--limit")[1].size == 1e8
    with pytest.raises(sj.InputError, match="Cannot read --limit"):
        amount("2 wan t", "--limit")
    with pytest.raises(sj.InputError, match="Unknown unit for catch"):
        read_catches(pd.DataFrame({"catch": [2]}), ReadOptions(units={"catch": "wan t"}))


def test_an_estimate_in_an_unknown_multiple_is_not_put_in_the_catches_unit():
    catches = pd.DataFrame({"week": [1, 2, 3], "catch": [50, 40, 30]})
    with pytest.raises(sj.InputError, match="may hold a multiplier"):
        sj.cohort(catches, absolute=pd.DataFrame({"week": [1], "abundance (x100)": 3, "cv": 0.2}))


@pytest.mark.parametrize(
    ("content", "code", "words"),
    [
        ("week,catch_n\n1,0.52\n2,0.31\n", "units_in_doubt", "0.415 animals"),
        ("week,catch_kg,mean_weight_kg\n1,50,45\n2,80,47\n", "units_in_doubt", "absurdly small"),
        ("week,catch_t,mean_weight_kg\n1,500,250\n2,800,250\n", "units_in_doubt", "weighing 250 kg"),
        ("day,catch,M\n1,50,0.4\n2,80,0.4\n", "units_in_doubt", "M per year"),
        ("Catches in thousands\nweek,catch_n\n1,50\n2,80\n", "units_in_doubt", "a title or note says 'thousands'"),
        ("week,catch,effort\n1,50,8\n2,80,999\n3,5,9\n4,5,7\n", "value_in_doubt", "row 3: 'effort' is 999"),
        ("landing no\n" + "".join(f"{n}\n" for n in range(101, 113)), "value_in_doubt", "serial number"),
        ("catch\n" + "".join(f"{n * n}\n" for n in range(5, 17)), "value_in_doubt", "cumulative total"),
    ],
)
def test_the_absurd_is_said(write, content, code, words):
    (notice,) = read_catches(write(content), ReadOptions()).notices
    assert (notice.code, words in notice.message) == (code, True)


@pytest.mark.parametrize(("estimate", "doubted"), [(1.1, True), (1.1e6, False), (1.1e9, True)])
def test_an_estimate_far_from_the_catches_is_said(estimate, doubted):
    from squidjax.models.cohort.spec import CohortSpec

    catches = read_catches(pd.DataFrame({"week": [1, 2, 3], "catch_n": [2e5, 1e5, 5e4]}), ReadOptions())
    survey = read_surveys(pd.DataFrame({"week": [1], "abundance_n": estimate, "cv": 0.2}), ReadOptions(), absolute=True)
    notices = CohortSpec(catches, absolute=survey).build().review.notices
    assert any(notice.code == "units_in_doubt" for notice in notices) == doubted


@pytest.mark.parametrize("shown", ["[h]:mm", "[hh]:mm:ss", "h:mm"])
def test_durations_in_a_workbook(workbook, shown):
    hours = [26.5, 6.25, 24, 0]
    book = workbook([["day", "catch", "effort"], *([n, own, own / 24] for n, own in enumerate(hours, 1))], shown)
    assert read_catches(book, ReadOptions()).effort[:, 0].tolist() == hours


@pytest.mark.parametrize("effort", ["26:30", "26:30:00", "26h30", "1 days 02:30:00", datetime.timedelta(hours=26.5)])
def test_durations_as_text(effort):
    rows = pd.DataFrame({"catch": [5, 6], "effort": [effort, 3]})
    np.testing.assert_allclose(read_catches(rows, ReadOptions()).effort[:, 0], [26.5, 3])
    with pytest.raises(sj.InputError, match="row 1: effort is written as a time"):
        read_catches(rows.rename(columns={"effort": "effort (min)"}), ReadOptions())


@pytest.mark.parametrize("heading", ["selectivity (%)", "selectivity"])
def test_a_row_of_units_may_repeat_the_headings(write, heading):
    schedule = write(f"age,{heading}\n-,%\n1,7\n2,100\n")
    columns = read_inputs(schedule, {"selectivity": SELECTIVITY}, ReadOptions()).columns
    assert columns["selectivity"].tolist() == [0.07, 1]
