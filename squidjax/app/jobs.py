"""Long work in the background, with its progress and a way to cancel it."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

Progress = Callable[[str, float], None]


class Cancelled(Exception):
    """Raised inside the work, when it next reports its progress."""


class Job:
    """One fit or check. `stage` and `share` are the progress that it last reported."""

    def __init__(self, title: str) -> None:
        self.title = title
        self.stage = "Waiting for earlier work to end"
        self.share = 0.0
        self.outcome: Future = Future()
        self._cancelled = threading.Event()

    def cancel(self) -> None:
        self._cancelled.set()

    @property
    def is_cancelled(self) -> bool:
        return self._cancelled.is_set()

    def report(self, stage: str, share: float) -> None:
        if self.is_cancelled:
            raise Cancelled
        self.stage = stage
        self.share = share


class Worker:
    """Runs the jobs of all tabs, one at a time, since each already uses every core."""

    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(1)
        self._unfinished: set[Job] = set()

    def start(self, title: str, work: Callable[[Progress], Any]) -> Job:
        job = Job(title)

        def run() -> Any:
            try:
                job.report("Starting", 0.0)
                return work(job.report)
            finally:
                self._unfinished.discard(job)

        self._unfinished.add(job)
        job.outcome = self._pool.submit(run)
        return job

    @property
    def is_busy(self) -> bool:
        """Whether some tab, open or closed, has work that was not cancelled."""
        return not all(job.is_cancelled for job in list(self._unfinished))

    def __enter__(self) -> "Worker":
        return self

    def __exit__(self, *_: object) -> None:
        for job in list(self._unfinished):
            job.cancel()
            print(f"{job.title} was not finished, and is being stopped.", flush=True)
        self._pool.shutdown()
