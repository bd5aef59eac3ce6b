"""Many independent refits: here or on a Dask cluster, in batches that are kept so that a study can resume."""

import hashlib
import json
import multiprocessing
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from squidjax.inference import cache
from squidjax.inference.results import store
from squidjax.messages import InputError

Job = Callable[[list], list]
Batches = dict[int, list]
_CONNECT_SECONDS = 10


def _work(function: Callable[..., Any], shared: tuple, versions: dict[str, str], tasks: list) -> list:
    theirs = store.library_versions()
    for name in ("squidjax", "jax", "numpyro"):
        if theirs[name] != versions[name]:
            raise InputError(f"A worker has {name} {theirs[name]}, and this machine {versions[name]}. Make them alike.")
    # Through JSON, so that a result is the same whether it was kept or is new.
    return json.loads(json.dumps([function(*shared, task) for task in tasks], default=lambda value: value.tolist()))


def _on_cluster(scheduler: Any, job: Job, batches: Batches) -> Iterator[tuple[int, list]]:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask. Install it with: pip install 'squidjax[dask]'.") from None
    with ExitStack() as stack:
        client = scheduler
        if isinstance(scheduler, str):
            try:
                client = stack.enter_context(
                    distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
                )
            except (OSError, ValueError) as error:
                raise InputError(f"No Dask scheduler answers at {scheduler} ({error}). Check the address.") from None
        try:
            client.run(__import__, "squidjax")
        except ImportError:
            raise InputError("The cluster's workers cannot import squidjax. Install it on each of them.") from None
        futures = {client.submit(job, tasks, pure=False): at for at, tasks in batches.items()}
        stack.callback(client.cancel, list(futures))
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                yield futures[future], future.result()
        except (distributed.KilledWorker, distributed.client.FutureCancelledError, OSError) as error:
            raise InputError(f"The cluster failed ({type(error).__name__}). Run this again to resume.") from None


def _take_a_core(taken: Any) -> None:
    """XLA starts a thread for each core that it may use, and the idle ones spin."""
    if hasattr(os, "sched_setaffinity"):
        with taken.get_lock():
            cores, taken.value = sorted(os.sched_getaffinity(0)), taken.value + 1
            os.sched_setaffinity(0, [cores[taken.value % len(cores)]])


def _in_processes(workers: int, job: Job, batches: Batches) -> Iterator[tuple[int, list]]:
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(workers, context, _take_a_core, (context.Value("i"),))
    try:
        futures = {pool.submit(job, tasks): at for at, tasks in batches.items()}
        yield from ((futures[future], future.result()) for future in as_completed(futures))
    finally:
        pool.shutdown(cancel_futures=True)


def _recall(path: Path, length: int) -> list | None:
    with suppress(OSError, ValueError):
        if isinstance(results := json.loads(path.read_text()), list) and len(results) == length:
            return results
    return None


def _keep(path: Path, results: list) -> None:
    with suppress(OSError):  # it would only save time
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile("w", dir=path.parent, suffix=".part", delete=False) as file:
            json.dump(results, file)
        Path(file.name).replace(path)


@dataclass(frozen=True)
class Study:
    """Runs on a Dask `scheduler` (an address or a client), or else here: in this process, or in several `workers`.

    Finished batches stay in the folder `keep`. With none, they stay in the cache until the study is complete.
    """

    scheduler: Any = None
    workers: int = 1
    keep: str | os.PathLike[str] | None = None
    progress: Callable[[str, float], None] = lambda label, done: None

    def run(self, label: str, function: Callable[..., Any], shared: tuple, tasks: Sequence, batch: int = 1) -> list:
        """`function(*shared, task)` for each task. All of these must be storable, and hold every seed that matters."""
        versions, root = store.library_versions(), self.keep or (cache.folder() and Path(cache.folder(), "studies"))
        key = json.dumps([function.__name__, store.encode((shared, list(tasks), batch)), versions])
        folder = Path(root, hashlib.sha256(key.encode()).hexdigest()[:20]) if root else None
        batches = {at: list(tasks[at : at + batch]) for at in range(0, len(tasks), batch)}
        done = {at: found for at in batches if folder and (found := _recall(folder / f"{at}.json", len(batches[at])))}
        left, job = {at: batches[at] for at in batches if at not in done}, partial(_work, function, shared, versions)
        finishing: Any = ((at, job(own)) for at, own in left.items())
        if left and self.scheduler is not None:
            finishing = _on_cluster(self.scheduler, job, left)
        elif left and self.workers > 1:
            finishing = _in_processes(self.workers, job, left)
        self.progress(label, len(done) / max(1, len(batches)))
        with closing(finishing):
            for at, results in finishing:
                done[at] = results
                if folder:
                    _keep(folder / f"{at}.json", results)
                self.progress(label, len(done) / len(batches))
        if folder and not self.keep:
            shutil.rmtree(folder, ignore_errors=True)
        return [result for at in batches for result in done[at]]
