"""The compilation cache stays within its size."""

import os
import subprocess
import sys
from unittest import mock

import pytest

import squidjax as sj
from squidjax.inference import cache

COMPILE = """
import jax, sys
from squidjax.inference import cache

cache.enable()
jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
for n in range(1, 9):
    assert jax.jit(lambda x: x.sum())(jax.numpy.ones(n)) == n
"""

# Thirty shapes need more than the 200 mappings that are left in this process, whose limit is simulated.
MANY_SHAPES = """
import jax
from squidjax.inference import cache

count = cache._mappings
compiled = jax.jit(lambda x: jax.numpy.sort(jax.numpy.sin(x)).cumsum())
compiled(jax.numpy.ones(1))
allowed = count()[0] + 200
cache._mappings = lambda: (count()[0], allowed)
for make_room in (cache.make_room, lambda: None):
    for n in range(2, 32):
        make_room()
        compiled(jax.numpy.ones(n))
    print(count()[0] < allowed)
"""


def entry(folder, name, size, written, read):
    (folder / name).write_bytes(bytes(size))
    os.utime(folder / name, (read, written))


def test_the_least_recently_used_entries_go_and_other_files_stay(tmp_path):
    entry(tmp_path, "jit_old_but_used-1-cache", 40, written=1, read=9)
    entry(tmp_path, "jit_unused-2-cache", 40, written=2, read=2)
    entry(tmp_path, "jit_new-3-cache", 40, written=3, read=0)
    entry(tmp_path, "my-cache", 1000, written=0, read=0)
    cache.prune(tmp_path, 100)
    assert {path.name for path in tmp_path.iterdir()} == {"jit_old_but_used-1-cache", "jit_new-3-cache", "my-cache"}


def test_runs_at_once_bring_a_cache_that_had_no_limit_within_it(tmp_path):
    entry(tmp_path, "jit_earlier-1-cache", 50_000, written=1, read=1)
    environment = os.environ | {"SQUIDJAX_CACHE": str(tmp_path), "SQUIDJAX_CACHE_MB": "0.01"}
    runs = [subprocess.Popen([sys.executable, "-c", COMPILE], env=environment, stderr=-1) for _ in range(2)]
    assert [(run.communicate()[1], run.returncode) for run in runs] == [(b"", 0)] * 2
    assert 0 < sum(path.stat().st_size for path in tmp_path.iterdir()) <= 10_000


@pytest.mark.parametrize("text", ["1 GB", "-1", "nan"])
def test_a_limit_that_is_no_size(text, monkeypatch):
    monkeypatch.setenv("SQUIDJAX_CACHE_MB", text)
    with pytest.raises(sj.InputError, match="number of megabytes"):
        cache._size_limit()


@pytest.mark.skipif(sys.platform != "linux", reason="the limit is Linux's")
def test_compiled_code_is_unloaded_before_the_memory_mappings_run_out():
    done = subprocess.run([sys.executable, "-c", MANY_SHAPES], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["True", "False"]


@pytest.mark.parametrize(("used", "times_unloaded"), [(5_000, 0), (60_000, 1)])
def test_a_fit_unloads_code_only_when_mappings_are_scarce(monkeypatch, used, times_unloaded):
    monkeypatch.setattr(cache, "_mappings", lambda: (used, 65_530))
    with mock.patch("jax.clear_caches") as unload:
        sj.cohort(sj.datasets.illex_1977(), fix={"M": 0.03, "F_terminal": 0.1})
    assert unload.call_count == times_unloaded
