import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import squidjax as sj
from squidjax.io.at_age.catch_at_age import AgeOptions
from squidjax.io.lowestoft import lowestoft_kind, read_stock
from squidjax.io.tables.table import ReadOptions

CATCH = np.array([[400_000, 250, 30], [380, 260, 45], [410, 240.5, 50], [390, 255, 40]])
WEIGHT = np.array([[0.1, 0.5, 2.0], [0.2, 0.6, 2.1], [0.3, 0.7, 2.2], [0.4, 0.8, 2.3]])
FILES = {
    "cn.dat": "Catch\n1 2\n2001 2004\n1 3\n1\n4e+05 250 30\n380 260 45\n410 240.5 50\n390 255 40\n",
    "sw.dat": "Weight\n1 4\n2000 2005\n1 3\n1\n9 9 9\n0.1 0.5 2\n0.2 0.6 2.1\n0.3 0.7 2.2\n0.4 0.8 2.3\n9 9 9\n",
    "nm.dat": "M\n1 5\n2001 2004\n1 3\n3\n0.2\n",
    "mo.dat": "Mature\n1 6\n2001 2004\n1 3\n2\n0 0.5 1\n",
    "pf.dat": "F before\n1 7\n2001 2004\n1 3\n5\n0.1\n0.2\n0.3\n0.4\n",
    "survey.dat": "Tuning\n107\nSpring trawl\n2002 2004\n1 1 0.2 0.4\n1 2\n2 10 6\n1 7 -1\n4 8 2\n"
    "1 Autumn\n2003 2004\n1 1 0.75 1\n2 2\n1 3\n0 5\n",
}
OLD_NAMES = dict(zip(FILES, ["S7A.TXT", "S7B.TXT", "S7C.TXT", "S7D.TXT", "S7E.TXT", "S7T.TXT"], strict=True))


def folder(root, change=lambda name, text: text, names={}, encoding="utf-8"):  # noqa: B006
    shutil.rmtree(root / "stock", ignore_errors=True)
    (root / "stock").mkdir()
    for name, text in FILES.items():
        (root / "stock" / names.get(name, name)).write_bytes(change(name, text).encode(encoding))
    return root / "stock"


def read(source, years=None, **options):
    return read_stock(source, ReadOptions(**options), AgeOptions(years), tuned=True)


def edit(file, old, new):
    assert old in FILES[file]
    return lambda name, text: text.replace(old, new) if name == file else text


def rows(change):
    """Apply `change` to every line that starts with a number, but for a fleet's name."""
    return lambda _, text: "\n".join(
        change(line) if line[:1].isdigit() and "Aut" not in line else line for line in text.split("\n")
    )


def assert_clean(found):
    stock, (survey,) = found
    assert (stock.years.tolist(), stock.ages.tolist(), stock.plus_group) == ([2001, 2002, 2003, 2004], [1, 2, 3], True)
    np.testing.assert_allclose(stock.catch, CATCH * 1000)
    np.testing.assert_allclose([stock.weight, stock.M, stock.mature], np.broadcast_arrays(WEIGHT, 0.2, [0, 0.5, 1]))
    np.testing.assert_allclose(stock.before_spawning[:, 0], [[0.1, 0], [0.2, 0], [0.3, 0], [0.4, 0]])
    assert survey.series.tolist() == ["Spring trawl"] * 6 + ["1 Autumn"] * 2
    np.testing.assert_allclose(survey.value, [5, 3, 7, np.nan, 2, 0.5, 3, np.nan])
    np.testing.assert_allclose(survey.timing, [0.3] * 6 + [0.875] * 2)
    assert (survey.age.tolist(), survey.times.values[-1]) == ([1, 2, 1, 2, 1, 2, 2, 2], 2004)
    assert not stock.notices + survey.notices


FORMS = {
    "clean": lambda _, text: text,
    "crlf": lambda _, text: text.replace("\n", "\r\n") + "\x1a",
    "tabs": rows(lambda line: "\t" + line.replace(" ", "\t") + "\t\t"),
    "commas": rows(lambda line: line.replace(" ", ",") + ",,"),
    "decimal commas": rows(lambda line: line.replace(".", ",")),
    "comments": rows(lambda line: line + "  revised 2005 # 7 8"),
    "trailing columns": rows(lambda line: line + " 99 98 97"),
    "blank lines": lambda _, text: text.replace("\n1 3\n", "\n\n# ages\n1 3\n") + "\nChecked by the group\n",
    "no title": lambda _, text: text[text.index("\n") :],
    "codes all alike": lambda name, text: text if "surv" in name else text.replace(text.split("\n")[1], "1 2", 1),
    "wrapped": edit("cn.dat", "250 30\n380 260 45", "250\n30\n380\n260 45"),
    "years down the side": edit("survey.dat", "1 3\n0 5", "2003 1 3\n2004 0 5"),
    "commas below the header": edit("cn.dat", "380 260 45", "380,260,45"),
    "a plus sign": edit("cn.dat", "1 3\n", "1 3+\n"),
    "short years": edit("pf.dat", "0.1\n0.2\n0.3\n0.4", "01 0.1\n02 0.2\n03 0.3\n04 0.4"),
    "NA": edit("survey.dat", "-1", "NA"),
    "Fortran": edit("cn.dat", "4e+05", "0.4D+06"),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_give_the_clean_result(tmp_path, form):
    assert_clean(read(folder(tmp_path, FORMS[form])))


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig", "cp1252"])
def test_an_index_with_type_codes_and_other_names(tmp_path, encoding):
    stock = folder(tmp_path, lambda _, text: f"Año {text}", OLD_NAMES, encoding)
    assert_clean(read(stock))
    (stock / "S7A_old.TXT").write_text(FILES["cn.dat"].replace("250", "1"))
    with pytest.raises(sj.InputError, match=r"is catch in S7A\.TXT or S7A_old\.TXT"):
        read(stock)
    assert_clean(read(stock, columns={"catch": "s7a.txt"}))
    listed = "".join(f"C:\\wg 2005\\{name.lower()}  <- a comment\r\n" for name in OLD_NAMES.values())
    (stock / "index.txt").write_text(f"A stock\n1\n{listed}**\n")
    assert_clean(read(stock / "index.txt"))
    assert_clean(read(stock))


def test_files_that_could_be_taken_for_others(tmp_path):
    stock = folder(tmp_path, names={"nm.dat": "cod natmor", "pf.dat": "prop.f.dat"})
    (stock / "._cn.dat").write_bytes(b"\0\5")
    (stock / "prop_m.dat").write_text(FILES["nm.dat"].replace("0.2", "0"))
    assert_clean(read(stock))
    (stock / "new").mkdir()
    (stock / "new/cod natmor").write_text(FILES["nm.dat"].replace("0.2", "0.4"))
    (stock / "index").write_text("A stock\n1 1\ncn.dat, the catch\nnew/cod natmor\ngone.dat\n")
    found, _ = read(stock / "index")
    assert (found.M[0, 0], [notice.code for notice in found.notices]) == (0.4, ["file_missing", "column_not_used"])
    (stock / "index").unlink()
    (stock / "survey.dat").rename(stock / "codtun.dat").write_text("Spring trawl\n")
    assert "codtun.dat has no Lowestoft header" in read(stock)[0].notices[0].message


@pytest.mark.parametrize(
    "table", ["catch effort\n95 10\n2400 1200\n300 150\n8 5\n", "Loligo\n2 season\nfrom fig.gov.fk\ncatch\n1\n"]
)
def test_tables_are_not_taken_for_lowestoft_files(write, table):
    assert lowestoft_kind(write(table)) is None


def test_what_is_filled_or_left_out_is_said(tmp_path):
    stock, _ = read(
        folder(
            tmp_path,
            edit(
                "sw.dat",
                "2000 2005\n1 3\n1\n9 9 9\n0.1 0.5 2\n0.2 0.6 2.1\n0.3 0.7",
                "2002 2004\n1 3\n1\n0.2 0.6 2.1\n0.3 -1",
            ),
        )
    )
    np.testing.assert_allclose(stock.weight, [WEIGHT[1], *WEIGHT[1:]])
    assert [notice.code for notice in stock.notices] == ["rows_left_out", "interpolated"]
    assert "2001 and 2003" in stock.notices[1].message
    assert "thousands" in stock.echo[2]
    (tmp_path / "stock/cw.dat").write_text(FILES["cn.dat"].partition("4e")[0] + "1 1 1\n" * 4)
    (tmp_path / "stock/caton.txt").write_text("Tonnes\n1 1\n2001 2004\n1 3\n5\n400 0.7 0.7 0.7\n")
    assert read(tmp_path / "stock")[0].notices[-1].code == "units_in_doubt"
    assert read(tmp_path / "stock", units={"catch": "animals"})[0].notices[-1].code == "interpolated"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (edit("cn.dat", "380", "-1"), "lacks catch for 2002. A VPA needs .* --years 2003:2004"),
        (edit("cn.dat", "390 255 40", "0 0 0"), "--years 2001:2003"),
        (edit("cn.dat", "380 260", "380"), "cn.dat, line 7: expected 3 numbers, and found 2"),
        (edit("cn.dat", "260", "2x0"), "cn.dat, line 7"),
        (edit("cn.dat", "2001 2004", "2001 2005"), "calls for 5 rows, and 4 follow"),
        (edit("cn.dat", "2001 2004", "1001 2004"), "1,004 years, and the limit is 300"),
        (edit("cn.dat", "240.5", "240,500"), "--decimal"),
        (edit("nm.dat", "2001 2004", "years"), "nm.dat, line 3: expected the first and last of the years"),
        (edit("nm.dat", "0.2", "0.8 0.3 0.2"), "a number for each age, but layout 3"),
        (edit("pf.dat", "0.1\n0.2\n0.3\n0.4", "2001 0\n2002 0\n2030 0\n2004 0"), "holds the years"),
        (edit("survey.dat", "1 3\n0 5", "2003 3\n2004 5"), "holds the years"),
        (edit("cn.dat", "30\n380 260 45", "30\t9\n\t260\t45\t305"), "line 7: its columns do not line up"),
        (edit("cn.dat", "380 260 45", "1 380\t260\t45"), "line 7: its columns do not line up"),
        (edit("nm.dat", "3\n0.2", "4\n0.2"), "the layout must be"),
        (edit("mo.dat", "0.5", "50"), "mature is a fraction"),
        (edit("mo.dat", "1 3\n", "2 3\n"), "must cover the ages of the catch"),
        (edit("survey.dat", "0.75 1", "9 12"), "survey.dat, line 12: expected two flags"),
        (edit("survey.dat", "1 7 -1\n", ""), "survey.dat, line 4: this calls for 3 rows"),
        (edit("survey.dat", "1 Autumn\n", ""), "survey.dat, line 10: these look like a fleet's years"),
    ],
)
def test_faults_are_named(tmp_path, change, message):
    with pytest.raises(sj.InputError, match=message):
        read(folder(tmp_path, change))


def test_spawning_biomass_allows_for_the_f_before_spawning(tmp_path):
    stock = folder(tmp_path, edit("cn.dat", "4e+05", "400"))
    (stock / "survey.dat").unlink()
    fit = sj.cohort(stock, years=(2002, 2004), fix={"F_terminal": 0.5}, selectivity=[1, 1, 1])
    N = CATCH[-1] * 1000 * 0.7 / 0.5 / (1 - np.exp(-0.7))
    assert fit.summary().value["ssb_last"] == pytest.approx(N @ (WEIGHT[-1] * [0, 0.5, 1]) * np.exp(-0.4 * 0.5) / 1000)


@settings(max_examples=300)
@given(st.sampled_from(list(FILES)), st.integers(0, 110), st.integers(0, 8), st.text(" \t\n-.,e0129#x\0", max_size=4))
def test_a_mutated_file_gives_a_result_or_a_message(tmp_path, file, at, cut, inserted):
    def mutate(name, text):
        return text[: at % len(text)] + inserted + text[at % len(text) + cut :] if name == file else text

    try:
        stock, surveys = read(folder(tmp_path, mutate))
    except sj.InputError as error:
        assert file in str(error) or file == "cn.dat"
    else:
        assert np.isfinite([stock.catch, stock.M, stock.weight, stock.mature]).all()
        assert (stock.catch >= 0).all() and surveys


def test_the_cod_files_hold_the_numbers_that_sam_reads(field):
    stock, (survey,) = read(field / "north_sea_cod", units={"catch": "animals"})
    expected = pd.read_csv(field / "north_sea_cod_at_age.csv").dropna(subset="catch_n")
    for own, column in {"catch": "catch_n", "weight": "stock_weight", "mature": "mature", "M": "M"}.items():
        rounded = [float(f"{value:.10g}") for value in getattr(stock, own).ravel()]  # as the CSV was written
        np.testing.assert_allclose(rounded, expected[column], rtol=1e-15)
    found = pd.DataFrame(
        {"survey": survey.series, "year": survey.times.values, "age": survey.age, "index": survey.value}
    )
    expected = pd.read_csv(field / "north_sea_cod_surveys.csv")
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-15)


def test_a_table_with_words_on_every_line_is_told_from_a_tuning_file(write):
    """A pattern that could split each line in many ways would never finish."""
    assert lowestoft_kind(write("week,fleet,catch\n" + "1,the northern trawlers,5\n" * 200)) is None
