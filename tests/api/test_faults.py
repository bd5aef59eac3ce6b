"""Saves that are interrupted or collide, damaged files, and caches that do not work."""

import errno
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import pytest

import squidjax as sj
from squidjax.api import folder

FIX = ["--fix", "M=0.1", "--fix", "F_terminal=0.05"]
CATCHES = Path(__file__).parents[2] / "data" / "kawahara1979_table4_catch.csv"


def contents(path):
    return {own.name: own.is_file() and own.read_bytes() for own in path.iterdir()}


@pytest.fixture(scope="module")
def versions(demo_fit, tmp_path_factory):
    """The files of two different fits. The first has a table that the second lacks."""
    second = sj.cohort(CATCHES, fix={"M": 0.1, "F_terminal": 0.05})
    return [contents(fit.save(tmp_path_factory.mktemp("fit"))) for fit in (demo_fit, second)]


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt(), "kill"], ids=str)
@pytest.mark.parametrize("call", ["fsync", "replace"])
def test_a_save_that_stops_anywhere_leaves_the_earlier_fit_whole(versions, tmp_path, monkeypatch, fault, call):
    folder.write(tmp_path, versions[0])
    real = getattr(os, call)
    for stop in range(len(versions[1])):
        calls = iter(range(99))

        def failing(*arguments, calls=calls, stop=stop):
            if next(calls) == stop:
                raise SystemExit if fault == "kill" else fault
            return real(*arguments)

        with monkeypatch.context() as patch, pytest.raises((sj.InputError, KeyboardInterrupt, SystemExit)):
            patch.setattr(os, call, failing)
            if fault == "kill":  # no clean-up runs
                patch.setattr(folder, "_undo", lambda scratch: None)
            folder.write(tmp_path, versions[1])
        if fault == "kill":
            assert (tmp_path / "fit.nc").read_bytes() == versions[0]["fit.nc"]
            sj.load(tmp_path)
        assert contents(tmp_path) == versions[0]


def test_saves_at_once_leave_one_fit_whole(versions, tmp_path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda n: folder.write(tmp_path, versions[n % 2]), range(12)))
    assert contents(tmp_path) in versions


def test_a_changed_number_is_noticed(versions, tmp_path):
    folder.write(tmp_path, versions[0])
    with h5py.File(tmp_path / "fit.nc", "r+") as file:
        file["posterior/N0"][0, 0] *= 1 + 1e-12
    with pytest.raises(sj.InputError, match="damaged"):
        sj.load(tmp_path)


def test_a_damaged_or_unwritable_cache_only_costs_time(tmp_path):
    def start(cache):
        command = [sys.executable, "-m", "squidjax", "cohort", CATCHES, *FIX, "--json"]
        return subprocess.Popen(command, env=os.environ | {"SQUIDJAX_CACHE": str(cache)}, stdout=-1, stderr=-1)

    def answer(process):
        out, err = process.communicate()
        assert (process.returncode, err) == (0, b"")
        return json.loads(out)["estimates"]["N0"]["value"]

    answers = list(map(answer, [start(tmp_path), start(tmp_path)]))
    for entry in (entries := list(tmp_path.iterdir())):
        entry.write_bytes(entry.read_bytes()[:100])
    answers += map(answer, [start(tmp_path), start(entries[0] / "below a file")])
    assert answers == pytest.approx([451.7e6] * 4, abs=5e4)
