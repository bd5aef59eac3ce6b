"""Work on several cores. Compiled code releases Python's lock, so threads are enough."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_all_cores(function: Callable[[T], R], tasks: Sequence[T]) -> list[R]:
    """The result of each task, in order."""
    if min(cores(), len(tasks)) < 2:
        return list(map(function, tasks))
    with ThreadPoolExecutor(cores()) as pool:
        return list(pool.map(function, tasks))
