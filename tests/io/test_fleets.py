import datetime
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from squidjax import InputError
from squidjax.io.catches import read_catches
from squidjax.io.tables.table import ReadOptions

ROWS = "1,10,2,5,1\n2,8,2,,\n3,6,3,4,1\n"
NAMED = {"catch[jig]": "J", "effort[jig]": "Jh", "catch[trawl]": "T", "effort[trawl]": "Th"}
FORMS = {
    "column": "week,fleet,catch_t,effort\n1,jig,10,2\n1,trawl,5,1\n2,jig,8,2\n3,JIG ,6,3\n3,trawl,4,1\n",
    "suffix": "week,catch_jig_t,effort_jig,catch_trawl_t,effort_trawl\n" + ROWS,
    "prefix": "week,Jig catch (t),Jig effort (nights),Trawl catch (t),Trawl effort (h)\n" + ROWS,
    "two header rows": "week,jig,,trawl,\n,catch (t),effort,catch (t),effort\n" + ROWS,
    "units differ": "week,catch_jig_t,effort_jig,catch_trawl_kg,effort_trawl\n1,10,2,5000,1\n2,8,2,0,0\n3,6,3,4000,1\n",
    "totals": "week,catch_jig_t,effort_jig,catch_trawl_t,effort_trawl,total_catch_t\n"
    "1,10,2,5,1,15\n2,8,2,-,-,8\n3,6,3,4,1,10\n,24,7,9,2,33\n",
    "names under roles": "week,Catch (t),,Effort,\n,jig,trawl,jig,trawl\n1,10,5,2,1\n2,8,,2,\n3,6,4,3,1\n",
    "a fleet called All": "week,fleet,catch_t,effort\n1,jig,10,2\n1,trawl,5,1\n1,All,15,3\n2,jig,8,2\n2,小計,8,2\n"
    "3,jig,6,3\n3,trawl,4,1\n3,Total general,33,9\n",
    "named": "week,J,Jh,T,Th\n" + ROWS,
}


@pytest.mark.parametrize("form", FORMS)
def test_fleets_in_a_column_or_side_by_side(write, form):
    options = ReadOptions(NAMED, {"catch": "t"}) if form == "named" else ReadOptions()
    season = read_catches(write(FORMS[form]), options)
    assert ([fleet.lower() for fleet in season.fleets], season.unit.name) == (["jig", "trawl"], "t")
    np.testing.assert_allclose(season.fleet_catch, [[10, 5], [8, 0], [6, 4]])
    np.testing.assert_allclose(season.effort, [[2, 1], [2, 0], [3, 1]])


@pytest.mark.parametrize("names", ["JK", "12", "NS"])
def test_a_fleets_name_is_not_a_unit(write, names):
    season = read_catches(
        write("week,catch_{0}_t,effort_{0},catch_{1}_t,effort_{1}\n".format(*names) + ROWS), ReadOptions()
    )
    assert (season.fleets, season.unit.name, season.catch.tolist()) == (tuple(names), "t", [15, 8, 10])


def test_workbooks_with_merged_dates_errors_and_numbers_as_text(tmp_path):
    book = openpyxl.Workbook()
    for row in (["date", "catch_n", "effort"], [datetime.date(2020, 3, 1), "1.100", 1], [None, 987, "#REF!"]):
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.save(file := tmp_path / "book.xlsx")
    with pytest.raises(InputError, match="--decimal"):
        read_catches(file, ReadOptions())
    season = read_catches(file, ReadOptions(decimal="comma"))
    assert (season.catch.tolist(), "such as C3" in season.notices[0].message) == ([2087], True)


def test_the_echo_names_a_unit_that_overrides_a_heading(write):
    season = read_catches(write("week,catch_kg,effort\n1,900,2\n2,700,2\n"), ReadOptions(units={"catch": "t"}))
    assert "catch is read in t, as --unit says" in season.echo


def test_an_opendocument_workbook_is_read(tmp_path):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = (["week", "catch_n", "effort"], [1, 900, 2], [2, 700, 2])
    table = "".join(f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(file := tmp_path / "book.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f'<table:table table:name="season">{table}</table:table>')
    assert read_catches(file, ReadOptions()).catch.tolist() == [900, 700]


def test_each_fleet_has_its_own_weights():
    columns = {
        "catch_kg_a": 6,
        "effort_a": 1,
        "mean_weight_g_a": 20,
        "catch_kg_b": 6,
        "effort_b": 1,
        "mean_weight_g_b": 60,
    }
    season = read_catches(pd.DataFrame([columns]), ReadOptions())
    np.testing.assert_allclose([*season.fleet_catch[0], season.weight[0]], [300, 100, 0.03])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("week,effort,catch_squid,catch_hake\n1,1,5,6\n", "is catch in 'catch_squid' or 'catch_hake'"),
        ("week,catch_a,catch_b,effort_x,effort_y\n1,1,5,6,7\n", r"'catch\[A\]=HEADER'"),
        ("week,catch_kg,catch_t,effort_hours,effort_days\n1,1,5,6,7\n", "is catch in"),
        ("week,catch_a,effort_a,catch_b,effort_b\n1,10,2,10,2\n2,8,2,18,4\n", "is catch in"),
        ("week,catch_a,effort_a,catch_b,effort_b,catch_c,effort_c\n1,10,2,5,1,15,3\n", "is catch in"),
        ("week,catch_squid,effort_squid,catch_hake,effort_hake\n1,10,2,4,2\n2,8,3,1,3\n", "is catch in"),
        ("week,catch_kg,cpue_kg,catch_t,cpue_t\n1,1000,2,1,0.002\n", "is catch in"),
        ("week,catch_2019,effort_2019,catch_2020,effort_2020\n" + ROWS, "is catch in"),
        (FORMS["suffix"].replace("2,,", "2,,3"), "row 3: 'catch_trawl_t' is missing"),
        (FORMS["suffix"].replace("trawl_t", "trawl_n"), "differ in kind of unit"),
    ],
)
def test_what_is_not_clearly_fleets_is_a_question(write, content, message):
    with pytest.raises(InputError, match=message):
        read_catches(write(content), ReadOptions())
