import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from seasons import weekly

import squidjax as sj
from squidjax.limits import LIMITS


def refused(source, what, **options):
    with pytest.raises(sj.InputError, match=f"{what}, and the limit is {LIMITS[what]:,}") as caught:
        sj.depletion(source, **options)
    return caught.value


def test_files_are_refused_before_they_are_read(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(10**11)
    assert refused(tmp_path / "big.csv", "bytes")
    (tmp_path / "long.csv").write_text("catch\n" + "1\n" * 3_000_000)
    assert refused(tmp_path / "long.csv", "rows")


def test_workbooks_are_measured_before_they_are_unpacked(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "catch", 1
    book.save(tmp_path / "stray.xlsx")
    assert "stray cell" in str(refused(tmp_path / "stray.xlsx", "cells"))
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w") as packed:
        packed.writestr("xl/worksheets/sheet1.xml", "<a/>")
        packed.filelist[0].file_size = 2 * 10**9
    assert refused(tmp_path / "packed.xlsx", "bytes unpacked")
    (tmp_path / "cut.xlsx").write_bytes((tmp_path / "stray.xlsx").read_bytes()[:900])
    with pytest.raises(sj.InputError, match="not a workbook that can be read"):
        sj.depletion(tmp_path / "cut.xlsx")


def test_shapes_and_draws():
    rows = pd.DataFrame({"catch": np.ones(6000), "effort": 1})
    assert refused(rows, "steps")
    assert refused(rows.assign(period=np.arange(6000) * 1.5), "steps")
    assert refused(rows.assign(day=1, fleet=rows.index), "fleets")
    assert refused(rows.assign(day=1, season=rows.index), "seasons")
    assert refused(rows[:4000].assign(period=np.arange(4000), fleet=rows.index[:4000] % 40), "grid cells")
    assert refused(weekly(), "numbers to hold", draws=100_000, chains=64)
