"""Clocks for the benchmarks."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from squidjax.messages import number

# A child's peak memory starts at its parent's, so commands are started from a small process.
_LAUNCHER = """
import resource, subprocess, sys, time
started, status = time.perf_counter(), subprocess.call(sys.argv[1:])
print(status, time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)
"""


class Run(NamedTuple):
    seconds: float
    gigabytes: float
    out: str


class Scratch:
    """Runs commands in a folder of their own, with a cache that starts empty."""

    def __init__(self, folder: str) -> None:
        self.folder, self.cache = Path(folder), tempfile.mkdtemp(dir=folder)

    def python(self, *arguments: object, status: tuple[int, ...] = (0, 3)) -> Run:
        return self.run(sys.executable, *arguments, status=status)

    def run(self, *arguments: object, status: tuple[int, ...] = (0, 3)) -> Run:
        """`status` has the exit statuses to expect. Python may keep its bytecode, as it does for users."""
        command = list(map(str, arguments))
        environment = os.environ | {"SQUIDJAX_CACHE": self.cache, "PYTHONDONTWRITEBYTECODE": ""}
        launched = [sys.executable, "-S", "-c", _LAUNCHER, *command]
        done = subprocess.run(launched, cwd=self.folder, env=environment, capture_output=True, text=True)
        exit_status, seconds, peak = map(float, done.stderr.split()[-3:])
        if exit_status not in status:
            raise SystemExit(f"{' '.join(command)} failed:\n{done.stderr}")
        return Run(seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9, done.stdout)

    def cold_and_warm(self, *arguments: object, empty: bool = True) -> tuple[Run, Run]:
        """A command's first run, with an `empty` cache or with what the last left; and its second."""
        self.cache = tempfile.mkdtemp(dir=self.folder) if empty else self.cache
        return self.python("-m", "squidjax", *arguments), self.python("-m", "squidjax", *arguments)


def best_of(n: int, work: Callable[[], object]) -> float:
    """The shortest of `n` runs, in seconds, after one that compiles."""
    times = []
    for _ in range(n + 1):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times[1:])


def verdict(target: float, is_met: bool) -> str:
    return f"{target:g}: {'met' if is_met else 'MISSED'}"


def row(
    measure: str, unit: str, ours: float, peer: str, theirs: float, target: float = 0, more_is_better: bool = False
) -> dict:
    ratio = ours / theirs if more_is_better else theirs / ours
    return {
        "Measure": measure,
        "squidjax": f"{number(ours)} {unit}".strip(),
        "Peer": f"{peer}: {number(theirs)} {unit}".strip(),
        "Times better": number(ratio, 2),
        "Target": verdict(target, ratio >= target) if target else "",
    }
