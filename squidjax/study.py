"""Many independent refits: here or on a Dask cluster, in batches that are kept so that a study can resume."""

import hashlib
import json
import multiprocessing
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from squidjax.inference import cache
from squidjax.inference.results import store
from squidjax.messages import InputError

Job = Callable[[list], list]  # from a batch of tasks to their results
Batches = dict[int, list]  # tasks or their results, by the position of the first task in the study
Finishing = Generator[tuple[int, list], None, None]  # each batch's position and results, as it finishes

_CONNECT_SECONDS = 10
_KEY_LENGTH = 20  # hexadecimal digits in the name of a study's folder


def _run_batch(function: Callable[..., Any], shared: tuple, versions: dict[str, str], tasks: list) -> list:
    """Run `tasks` on a worker, which must have the same library `versions` as the machine that sent them."""
    installed = store.library_versions()
    for library in ("squidjax", "jax", "numpyro"):
        if installed[library] != versions[library]:
            raise InputError(
                f"A worker has {library} {installed[library]}, but this machine has {versions[library]}. Install the "
                "same version on both."
            )
    results = [function(*shared, task) for task in tasks]
    # They go through JSON, so that a result is the same whether it was kept or is new.
    return json.loads(json.dumps(results, default=lambda array: array.tolist()))


def _in_this_process(job: Job, batches: Batches) -> Finishing:
    for position, tasks in batches.items():
        yield position, job(tasks)


def _take_a_core(workers_started: Any) -> None:
    """Pin a new worker to one core. XLA starts a thread for each core that it may use, and the idle ones spin."""
    if sys.platform == "linux":
        cores = sorted(os.sched_getaffinity(0))
        with workers_started.get_lock():
            workers_started.value += 1
            os.sched_setaffinity(0, [cores[workers_started.value % len(cores)]])


def _end_with_the_study() -> None:
    """If the study's process is killed, its pool cannot stop the workers, and they would keep their memory for ever."""
    study = multiprocessing.parent_process()
    if study is not None:
        study.join()
        os._exit(1)


def _start_worker(workers_started: Any) -> None:
    _take_a_core(workers_started)
    threading.Thread(target=_end_with_the_study, daemon=True).start()


def _in_processes(workers: int, job: Job, batches: Batches) -> Finishing:
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(workers, mp_context=context, initializer=_start_worker, initargs=(context.Value("i"),))
    try:
        positions = {pool.submit(job, tasks): position for position, tasks in batches.items()}
        for future in as_completed(positions):
            yield positions[future], future.result()
    except BrokenProcessPool:
        raise InputError(
            "A worker process stopped, perhaps for lack of memory. Run this again to resume, with fewer workers."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _connect(address: str) -> Any:
    import distributed

    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}). Check the address.") from None


def _on_cluster(scheduler: Any, job: Job, batches: Batches) -> Finishing:
    """`scheduler` is an address, or a client that the user opened and that stays open."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask. Install it with: pip install 'squidjax[dask]'.") from None
    with ExitStack() as stack:
        client = stack.enter_context(_connect(scheduler)) if isinstance(scheduler, str) else scheduler
        try:
            client.run(__import__, "squidjax")
        except ImportError:
            raise InputError("The cluster's workers cannot import squidjax. Install it on each of them.") from None
        positions = {client.submit(job, tasks, pure=False): position for position, tasks in batches.items()}
        stack.callback(client.cancel, list(positions))
        try:
            for future in distributed.as_completed(positions, loop=client.loop):
                yield positions[future], future.result()
        except (distributed.KilledWorker, distributed.client.FutureCancelledError, OSError) as error:
            raise InputError(f"The cluster failed ({type(error).__name__}). Run this again to resume.") from None


def _read_finished(folder: Path, batches: Batches) -> Batches:
    """The results that were kept in `folder`. A file that is missing or damaged is passed over."""
    finished = {}
    for position, tasks in batches.items():
        with suppress(OSError, ValueError):
            results = json.loads((folder / f"{position}.json").read_text())
            if isinstance(results, list) and len(results) == len(tasks):
                finished[position] = results
    return finished


def _write_finished(folder: Path, position: int, results: list) -> None:
    """Keep the results of a batch. A failure is ignored, since keeping them only saves time."""
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile("w", dir=folder, suffix=".part", delete=False) as file:
            json.dump(results, file)
        Path(file.name).replace(folder / f"{position}.json")


@dataclass(frozen=True)
class Study:
    """Where refits run, and where their results are kept.

    Attributes:
        scheduler: The address of a Dask scheduler, or a client. With none, the refits run on this machine.
        workers: The number of processes on this machine. With 1, they run in this process.
        keep: A folder in which finished batches stay. With none, they stay in the cache until the study is complete.
        progress: A function that is told the study's label and the share that is done.
    """

    scheduler: Any = None
    workers: int = 1
    keep: str | os.PathLike[str] | None = None
    progress: Callable[[str, float], None] = lambda label, done: None

    def _folder(self, identity: list) -> Path | None:
        """The folder for the study with this `identity`. It is None if there is nowhere to keep results."""
        key = hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:_KEY_LENGTH]
        if self.keep:
            return Path(self.keep, key)
        cache_folder = cache.folder()
        return Path(cache_folder, "studies", key) if cache_folder else None

    def _start(self, job: Job, batches: Batches) -> Finishing:
        if batches and self.scheduler is not None:
            return _on_cluster(self.scheduler, job, batches)
        if batches and self.workers > 1:
            return _in_processes(self.workers, job, batches)
        return _in_this_process(job, batches)

    def run(self, label: str, function: Callable[..., Any], shared: tuple, tasks: Sequence, batch: int = 1) -> list:
        """Return `function(*shared, task)` for each task, in order. A worker takes `batch` tasks at a time.

        `shared` and `tasks` identify the study when it resumes. They must be storable, and hold every seed that
        matters. The results must be such as JSON can hold, or arrays, which come back as lists.
        """
        versions = store.library_versions()
        folder = self._folder([function.__name__, store.encode((shared, list(tasks), batch)), versions])
        batches = {first: list(tasks[first : first + batch]) for first in range(0, len(tasks), batch)}
        finished = _read_finished(folder, batches) if folder else {}
        remaining = {position: batches[position] for position in batches if position not in finished}

        self.progress(label, len(finished) / max(1, len(batches)))
        job = partial(_run_batch, function, shared, versions)
        with closing(self._start(job, remaining)) as finishing:
            for position, results in finishing:
                finished[position] = results
                if folder:
                    _write_finished(folder, position, results)
                self.progress(label, len(finished) / len(batches))
        if folder and not self.keep:
            shutil.rmtree(folder, ignore_errors=True)
        return [result for position in batches for result in finished[position]]
