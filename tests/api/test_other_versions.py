"""A fit that another version saved, or that another program holds, is not called damaged."""

import dataclasses
import json
import shutil
import subprocess
import sys

import h5py
import pytest
import xarray as xr

import squidjax as sj
from squidjax.api import folder
from squidjax.api.stored import STORED
from squidjax.inference.results import store
from squidjax.io.evidence.kinds import Decline


@pytest.fixture(scope="module")
def original(demo_fit, tmp_path_factory):
    path = tmp_path_factory.mktemp("original") / "fit.nc"
    path.write_bytes(store.dump(demo_fit, demo_fit._spec, demo_fit.versions, {}))
    return path


@pytest.fixture
def saved(original, tmp_path):
    return shutil.copy(original, tmp_path / "fit.nc")


def rewrite_spec(path, change):
    """As another version would have written it, with a checksum to match."""
    with xr.open_datatree(path, engine="h5netcdf") as tree:
        attrs, groups = dict(tree.attrs), {name: child.to_dataset().load() for name, child in tree.children.items()}
    spec = json.loads(attrs["spec"])
    change(spec)
    attrs["spec"] = json.dumps(spec)
    with h5py.File(path, "r+") as file:
        file.attrs.update(spec=attrs["spec"], checksum=store._checksum(attrs, groups))


def test_a_fit_from_before_checksums(saved):
    with h5py.File(saved, "r+") as file:
        del file.attrs["checksum"]
    with pytest.raises(sj.InputError, match=r"no checksum.*before the first release.*Fit the data again"):
        sj.load(saved)
    folder.check(saved.parent)  # the cure may be saved in the same folder


def test_a_newer_format_is_neither_read_nor_replaced(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["squidjax_format"] = store.FORMAT_VERSION + 1
        del file.attrs["checksum"]
        file["posterior"].create_dataset("of_a_new_kind", (2, 3), "f8")
    for action in (sj.load, folder.check):
        with pytest.raises(sj.InputError, match="Upgrade squidjax"):
            action(saved.parent)


@pytest.mark.parametrize(
    ("change", "named"),
    [(lambda spec: spec["fields"].update(areas=2), "CohortSpec.areas"), (lambda spec: spec.update(type="New"), "New")],
    ids=["field", "type"],
)
def test_a_newer_version_of_the_same_format(saved, change, named):
    rewrite_spec(saved, change)
    with pytest.raises(sj.InputError, match=f"newer squidjax: it holds {named}, .* Upgrade"):
        sj.load(saved)


def test_a_field_added_since_takes_its_default(saved):
    added = [("note", str, "none"), ("extras", tuple, dataclasses.field(default_factory=tuple))]
    later = dataclasses.make_dataclass("Decline", added, bases=(Decline,), frozen=True)
    (decline,) = store.read(saved, [*STORED, later])[1].declines
    assert (type(decline), decline.note, decline.extras) == (later, "none", ())


def test_a_fit_that_another_program_is_writing(saved):
    script = "import h5py, sys; file = h5py.File(sys.argv[1], 'r+'); print(flush=True); sys.stdin.read()"
    with subprocess.Popen([sys.executable, "-c", script, saved], stdin=-1, stdout=-1) as other:
        other.stdout.readline()
        with pytest.raises(sj.InputError, match=r"Cannot read .* Close any program"):
            sj.load(saved)
        with pytest.raises(sj.InputError, match=r"If fit\.nc is open in another program"):
            folder.check(saved.parent)
