"""Fits saved in every format still open, and say all that they said then."""

import json
import re
import tarfile
from pathlib import Path

import pytest
import xarray as xr

import squidjax as sj
from squidjax.api.stored import STORED
from squidjax.inference.results.store import FORMAT_VERSION

pytestmark = pytest.mark.arviz


def assert_kept(then, now, where):
    """Later releases may add keys."""
    if isinstance(then, dict | list):
        assert isinstance(then, dict) or len(then) == len(now), where
        for key in then if isinstance(then, dict) else range(len(then)):
            assert_kept(then[key], now[key], f"{where}/{key}")
    else:
        assert now == (pytest.approx(then, rel=1e-9) if isinstance(then, float) else then), where


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_saved_fits_open_whole(version, tmp_path):
    with tarfile.open(Path(__file__).parents[1] / "fixtures" / f"format-{version}.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    kinds = set()
    for path in tmp_path.glob("*.nc"):
        fit, then = sj.load(path), json.loads(path.with_suffix(".json").read_text())
        del then["read"]  # its wording may improve
        assert_kept(then, fit.to_dict() | {"groups": sorted(fit.groups)}, path.stem)
        with xr.open_dataset(path) as root:
            kinds |= set(re.findall(r'"type": "(\w+)"', root.attrs["spec"]))
    assert version < FORMAT_VERSION or kinds >= {kind.__name__ for kind in STORED}
    assert sj.advise(tmp_path / "depletion.nc", until="2020-04-12", escapement=0.4).data_end == "2020-03-15"
