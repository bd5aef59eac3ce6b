"""Traced programs are kept between commands, and never outlive the code that they came from."""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import jax
import numpy as np
import pytest

import squidjax as sj
from squidjax.inference import compiled
from squidjax.inference.hierarchy import Hierarchy
from squidjax.inference.sample import Tuning

MODULE = """
from squidjax.inference.compiled import Compiled

@Compiled
def scaled(x, *, power):
    print("traced")
    return {"y": 2.0 * x**power}
"""
CALL = """
import numpy as np
from squidjax import sources
%s
from squidjax import probe
%s
print(probe.scaled(np.array(3.0), power=%d)["y"])
"""
AS_A_COMMAND = "sources.declare_unpatched()"
EDIT = "open(probe.__file__, 'a').write('# edited while running')"


def test_a_program_is_used_again_only_by_the_same_code(tmp_path):
    package = shutil.copytree(Path(sj.__file__).parent, tmp_path / "squidjax")
    (package / "probe.py").write_text(MODULE)
    cache = tmp_path / "cache"
    environment = os.environ | {"SQUIDJAX_CACHE": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}

    def printed(start=AS_A_COMMAND, then="", power=2):
        command = [sys.executable, "-c", CALL % (start, then, power)]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert printed() == ["traced", "18.0"]
    assert printed() == ["18.0"]
    (entry,) = cache.iterdir()
    assert printed(start="") == ["traced", "18.0"]  # a script, which may have patched anything
    entry.write_bytes(entry.read_bytes()[:-1] + b"?")
    assert printed() == ["traced", "18.0"]
    assert printed(power=3) == ["traced", "54.0"]
    (package / "probe.py").write_text(MODULE.replace("2.0", "5.0"))
    assert printed() == ["traced", "45.0"]
    entries = set(cache.iterdir())
    assert printed(then=EDIT) == ["traced", "45.0"]
    assert set(cache.iterdir()) == entries


def test_static_values_that_differ_have_different_keys():
    values = [1, 1.0, True, "1", (1,), [1], None, (1, 2, 3), Tuning(1, 2, 3), Tuning(1, 2, 4), ((1, 2), 3), Hierarchy]
    values += [jax.tree.structure(tree) for tree in ({"a": 0}, {"b": 0}, (0,), [0], (0, None), Tuning(0, 0, 0))]
    assert len({repr(compiled._described(value)) for value in values}) == len(values)


@dataclass(frozen=True)
class OfAUser:
    factor: int


@pytest.mark.parametrize("value", [OfAUser(1), (1, lambda: 1), np.zeros(3), object()])
def test_what_text_cannot_stand_for_has_no_key(value):
    with pytest.raises(compiled._NotDescribable):
        compiled._described(value)


def test_the_sampler_that_is_compiled_ahead_is_the_one_that_runs():
    names = []

    def listener(event, _, fun_name=""):
        names.extend([fun_name] * event.endswith("backend_compile_duration"))

    jax.monitoring.register_event_duration_secs_listener(listener)
    try:
        sj.depletion(sj.datasets.simulated_pulses(), classic=True, pulses=1, chains=2, warmup=101, draws=150)
    finally:
        jax.monitoring.unregister_event_duration_listener(listener)
    assert names.count("jit(_advance)") == 1
