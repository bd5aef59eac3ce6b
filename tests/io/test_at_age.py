import pytest

from squidjax import InputError
from squidjax.io.at_age.catch_at_age import AgeOptions
from squidjax.io.catches import read_catches
from squidjax.io.tables.table import ReadOptions

LONG = "year,age,catch\n2000,1,10\n2000,2+,20\n2001,1,30\n2001,2+,0\n2002,1,50\n2002,2+,60\n"


@pytest.mark.parametrize(
    "content",
    [
        LONG,
        *(f"year,1,{plus}\n2000,10,20\n2001,30,0\n2002,50,60\n" for plus in (">=2", ">1", "X2.", "Age 2 and older")),
        "year,1,2+\n2000,10,20\n2001,30,0\n2002,50,60\n",
        ",Age 1,Age 2+,Total\n2002,50,60,110\n2000,10,20,30\n2001,30,0,30\nTotal,90,80,170\n",
    ],
)
def test_layouts(write, content):
    stock = read_catches(write(content), ReadOptions())
    assert (stock.years.tolist(), stock.ages.tolist(), stock.plus_group) == ([2000, 2001, 2002], [1, 2], True)
    assert stock.catch.tolist() == [[10, 20], [30, 0], [50, 60]]


def test_years_leaves_out_an_incomplete_year(write):
    file = write(LONG.replace("60", ""))
    with pytest.raises(InputError, match=r"row 7: catch is missing.*--years"):
        read_catches(file, ReadOptions())
    assert read_catches(file, ReadOptions(), AgeOptions((2000, 2001))).catch.tolist() == [[10, 20], [30, 0]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LONG.replace("2001,1,30\n", ""), "no row for age 1 in 2001"),
        (LONG + "2001,1,3\n", "row 8: age 1 in 2001 appears twice"),
        (LONG.replace("2002", "2020"), "between years 2001 and 2020"),
        (LONG.replace("2000,1,", "2000,1+,"), "only the oldest"),
        (LONG.replace("2000,1,", "2000,1.5,"), "age is '1.5'"),
        ("year,1,2,+gp\n2000,1,2,3\n2001,1,2,3\n", "is '.gp' an age"),
        ("age,2000,2001,20o2\n1,1,2,3\n2,1,2,3\n", "is '20o2' a year"),
        (LONG.replace("catch", "catch_t"), "in numbers"),
    ],
)
def test_faults_are_named(write, content, message):
    with pytest.raises(InputError, match=message):
        read_catches(write(content), ReadOptions())
