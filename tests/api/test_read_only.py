"""Homes that are read-only or missing, and fits in read-only folders."""

import os
import shutil
import subprocess
import sys

import pytest

from squidjax.inference.results import store

pytestmark = [pytest.mark.arviz, pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX permissions")]

NO_HOME = """
import pwd
def unknown(uid):
    raise KeyError(uid)
pwd.getpwuid = unknown
"""
USE_EVERY_LIBRARY = """
import sys
import squidjax as sj
from squidjax.inference import cache
from squidjax.inference.results import arviz_bridge
from squidjax.report.figures import canvas

cache.enable()
fit = sj.load(sys.argv[1])
assert arviz_bridge.mixing(fit.groups["unconstrained_posterior"]["u"].to_numpy())["r_hat"].max() < 1.01
assert canvas.render(fit.plot("traces"), "png").startswith(b"\\x89PNG")
try:
    fit.report(sys.argv[1])
except sj.InputError as error:
    print(error)
"""


def bound_by_permissions():
    """The start of a command. Root may write anywhere, unless it gives up that right."""
    if os.geteuid():
        return []
    command = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    if not shutil.which("setpriv") or subprocess.run([*command, "true"]).returncode:
        pytest.skip("root is not bound by permissions here")
    return command


@pytest.mark.parametrize("home", ["read-only", "missing"])
def test_a_read_only_fit_is_read_and_drawn_without_a_usable_home(demo_fit, tmp_path, home):
    (tmp_path / "fit.nc").write_bytes(store.dump(demo_fit, demo_fit._spec, demo_fit.versions, {}))
    (tmp_path / "fit.nc").chmod(0o444)
    settings = ("HOME", "XDG_", "MPL", "SQUIDJAX_CACHE")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(settings)}
    script = NO_HOME + USE_EVERY_LIBRARY
    if home == "read-only":
        environment["HOME"] = str(tmp_path)
        script = USE_EVERY_LIBRARY
    command = [*bound_by_permissions(), sys.executable, "-c", script, tmp_path]
    tmp_path.chmod(0o555)
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    tmp_path.chmod(0o755)
    assert done.returncode == 0, done.stderr
    assert "is read-only. Nothing there was changed." in done.stdout
    assert [path.name for path in tmp_path.iterdir()] == ["fit.nc"]
