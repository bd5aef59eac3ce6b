"""Surveys come in the layouts that catches do, with their error in any usual form."""

import numpy as np
import pandas as pd
import pytest

from squidjax import InputError
from squidjax.io.catches import read_catches
from squidjax.io.evidence.kinds import read_effort
from squidjax.io.evidence.survey_table import read_surveys
from squidjax.io.forward_inputs import WEIGHT, read_inputs
from squidjax.io.tables.table import ReadOptions


def read(source, absolute=False, **columns):
    return read_surveys(source, ReadOptions(columns), absolute=absolute)


BY_AGE = {
    "long": "year,age,{0}\n2011,1,10\n2011,2+,4\n2012,1,20\n2012,2+,6\n2013,1,35\n2013,2+,9\n",
    "ages across": "year,1,2+\n2011,10,4\n2012,20,6\n2013,35,9\n",
    "ages across, from R": '"","X1","X2."\n"2011",10,4\n"2012",20,6\n"2013",35,9\n',
    "years across": "age,2011,2012,2013\n1,10,20,35\n2+,4,6,9\n",
    "years across, from R": '"","X2011","X2012","X2013"\n"1",10,20,35\n"2+",4,6,9\n',
    "years across, no corner": "2011 2012 2013\n1 10 20 35\n2+ 4 6 9\n",
    "years across, with totals": "Numbers at age\nAge/Year,2013,2012,2011,Total\nAge 1,35,20,10,65\n"
    "Age 2+,9,6,4,19\nTotal,44,26,14,84\n",
    "comments": "year,1,2+\n2011,10#revised,4\n2012,20,6 # low, see the cruise report\n2013,35,9\n",
    "points": "year,age,{0}\n2011.0,1.0,10\n2011.0,2+,4\n2012.0,1.0,20\n2012.0,2+,6\n2013.0,1.0,35\n2013.0,2+,9\n",
}


@pytest.mark.parametrize("form", BY_AGE)
def test_surveys_and_catches_share_their_layouts(write, form):
    (survey,) = read(write(BY_AGE[form].format("index")))
    rows = sorted(zip(survey.times.values, survey.age, survey.plus, survey.value, strict=True))
    assert [row[3] for row in rows] == [10, 4, 20, 6, 35, 9]
    assert [row[:3] for row in rows[:3]] == [(2011, 1, False), (2011, 2, True), (2012, 1, False)]
    stock = read_catches(write(BY_AGE[form].format("catch")), ReadOptions())
    assert (stock.catch.tolist(), stock.years[0], stock.plus_group) == ([[10, 4], [20, 6], [35, 9]], 2011, True)


@pytest.mark.parametrize(
    "content",
    [
        "survey,year,index\nspring,2011,10\nSpring ,2012,20\nautumn,2011,3\nautumn,2012,-9\n",
        "year,index_spring,index_autumn\n2011,10,3\n2012,20,\n",
        "survey,2011,2012\nspring,10,20\nautumn,3,NA\n",
        ",2011,2012\nspring,10,20\nautumn,3,NA\n",
        "year,2011,2012\nindex spring,10,20\nindex autumn,3,-99\n",
    ],
)
def test_several_surveys(write, content):
    (survey,) = read(write(content))
    found = pd.Series(survey.value, [np.char.lower(survey.series), survey.times.values]).dropna()
    assert found.to_dict() == {("spring", 2011): 10, ("spring", 2012): 20, ("autumn", 2011): 3}


@pytest.mark.parametrize(
    "headings", ["abundance,estimate", "index_raw,index_standardised", "index_1,index_2", "index_min,index_max"]
)
def test_two_forms_of_one_survey_are_a_question(write, headings):
    file = write(f"year,{headings}\n2011,10,3\n2012,20,5\n")
    with pytest.raises(InputError, match="is index in"):
        read(file)
    first, second = headings.split(",")
    (survey,) = read(file, **{"survey.index[a]": first, "survey.index[b]": second})
    assert (survey.series.tolist(), survey.value.tolist()) == (["a", "a", "b", "b"], [10, 20, 3, 5])


def test_other_tables_on_their_side(write):
    season = read_catches(write("week,10,11,12\ncatch_t,50,40,20\neffort,5,6,4\n"), ReadOptions())
    assert (season.catch.tolist(), season.effort[:, 0].tolist(), season.timeline.step) == (
        [50, 40, 20],
        [5, 6, 4],
        "week",
    )
    effort = read_effort(write(",2011,2012,2013\neffort,7,9,8\n"), ReadOptions())
    assert (effort.years.tolist(), effort.effort.tolist()) == ([2011, 2012, 2013], [7, 9, 8])
    schedule = read_inputs(write("age,1,2,3\nweight_g,5,9,20\n"), {"weight": WEIGHT}, ReadOptions())
    assert schedule.columns["weight"].tolist() == [5, 9, 20]
    with pytest.raises(InputError, match="column 3: catch is 'x'"):
        read_catches(write("week,10,11,12\ncatch_t,50,x,20\neffort,5,6,4\n"), ReadOptions())


@pytest.mark.parametrize(
    ("heading", "error"),
    [
        ("cv", 0.3),
        ("SE", 60),
        ("biomass_se", 60),
        ("Std. error (kg)", 60_000),
        ("RSE (%)", 30),
        *((heading, np.log(1.09) ** 0.5) for heading in ("log_sd", "sdlog", "SE of log", "log index SE", "logSD")),
    ],
)
def test_forms_of_the_error(heading, error):
    rows = pd.DataFrame({"year": [2011, 2012], "biomass_t": [200, 0], heading: [error, 0]})
    for absolute in (True, False):
        (survey,) = read(rows, absolute)
        assert (survey.value[0], survey.cv[0]) == pytest.approx((200, 0.3))


def test_errors_that_could_mean_two_things():
    rows = pd.DataFrame({"year": [2011], "biomass_t": 2e5, "se": 0.3})
    with pytest.raises(InputError, match=r"'absolute\.log_sd=se'"):
        read(rows, absolute=True)
    assert read(rows, True, **{"absolute.log_sd": "se"})[0].cv[0] ** 2 == pytest.approx(np.exp(0.09) - 1)
    (survey,) = read(rows.rename(columns={"se": "sd"}))
    assert (np.isnan(survey.cv[0]), survey.notices[0].code) == (True, "column_not_used")
    with pytest.raises(InputError, match="seems to hold logarithms"):
        read(pd.DataFrame({"year": [2011], "index (log)": 2.3}))


@pytest.mark.parametrize(
    ("content", "part", "biomass"),
    [
        ("year,SSB\n2011,5\n", "spawning", True),
        ("year,spawning biomass (t)\n2011,5\n", "spawning", True),
        ("year,spawners_millions\n2011,5\n", "spawning", False),
        ("year,exploitable_biomass\n2011,5\n", "exploitable", True),
        ("survey,year,age,index\nEgg SSB,2011,-1,5\n", "spawning", True),
        ("survey,year,index\npre-spawning,2011,5\n", "total", False),
    ],
)
def test_the_part_of_the_stock(write, content, part, biomass):
    (survey,) = read(write(content))
    assert (survey.part, survey.biomass) == (part, biomass)


def test_a_first_age_with_a_spoilt_heading_is_not_passed_over(write):
    file = write("year,#REF!,2,3\n2011,9,5,2\n2012,8,6,1\n")
    for found in (read(file)[0], read_catches(file, ReadOptions())):
        assert "column 2, '#REF!', is not used" in found.notices[0].message


def test_estimates_side_by_side_may_be_parts_of_the_stock(write):
    file = write("year,biomass_north_t,cv_north,biomass_south_t,cv_south\n2011,10,0.2,30,0.3\n")
    with pytest.raises(InputError, match="is index in"):
        read(file, absolute=True)
    assert [survey.cv[0] for survey in read(file)] == [0.2, 0.3]


def test_side_by_side_each_keeps_its_own_kind_age_and_timing(write):
    surveys = read(write("year,biomass_trawl,numbers_acoustic\n2011,10,30\n"))
    assert {survey.value[0]: survey.biomass for survey in surveys} == {10: True, 30: False}
    (survey,) = read(write("year,spring_index,autumn_index,timing_spring,timing_autumn\n2011,10,30,0.2,0.8\n"))
    assert survey.timing.tolist() == [0.2, 0.8]
    assert read(write("year,index_age1,index_age2\n2011,10,30\n"))[0].age.tolist() == [1, 2]
    surveys = read(write("survey,unit,2011,2012\nSSB egg,t,10,11\nTrawl,tonnes,2,3\nJig,n,5,6\n"))
    kinds = {survey.series[0]: (survey.part, survey.biomass) for survey in surveys}
    assert kinds == {"SSB egg": ("spawning", True), "Trawl": ("total", True), "Jig": ("total", False)}


def test_a_matrix_beside_effort_is_a_question(write):
    file = write("year,effort,1,2\n2011,100,800,400\n2012,200,1600,800\n")
    with pytest.raises(InputError, match="already per unit of effort"):
        read(file)
    assert read(file, **{"survey.effort": "effort"})[0].value.tolist() == [8, 8, 4, 4]


@pytest.mark.parametrize("others", ["mean_length,se_length", "NW,SE"])
def test_another_quantitys_error_is_not_the_indexs(write, others):
    assert np.isnan(read(write(f"year,index,{others}\n2011,100,20,1.5\n"))[0].cv).all()


@pytest.mark.parametrize("content", ["length_cm,2011,2012\n1,5,6\n2,7,8\n", "year class,1,2\n2011,5,6\n2012,7,8\n"])
def test_a_matrix_of_something_else_is_no_catch_at_age(write, content):
    with pytest.raises(InputError, match=r"no age column|each year of fishing"):
        read_catches(write(content), ReadOptions())


def test_a_files_name_does_not_make_an_index_one_of_biomass(write):
    assert not read(write("year,index\n2011,5\n", "biomass_survey.csv"))[0].biomass
