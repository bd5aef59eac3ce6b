"""Keeps compiled code between runs, since compiling takes longer than fitting."""

import atexit
import functools
import os
import warnings
from contextlib import suppress
from pathlib import Path

import jax
import platformdirs
from jax.experimental.compilation_cache import compilation_cache

from squidjax.messages import InputError

_DEFAULT_MEGABYTES = 500
_MOST_OF_THE_MAPPINGS = 0.75  # of Linux's usual 65,530; the rest is over twice what a pooled fit needs


def folder() -> str:
    """SQUIDJAX_CACHE, which is empty for none, or else the user's cache folder."""
    if "SQUIDJAX_CACHE" in os.environ:
        return os.environ["SQUIDJAX_CACHE"]
    try:
        return platformdirs.user_cache_dir("squidjax")
    except (OSError, RuntimeError):  # the user has no home
        return ""


def _size_limit() -> float:
    """In bytes."""
    text = os.environ.get("SQUIDJAX_CACHE_MB") or str(_DEFAULT_MEGABYTES)
    with suppress(ValueError):
        if float(text) >= 0:
            return float(text) * 1e6
    raise InputError(f"SQUIDJAX_CACHE_MB is '{text}'. Set it to a number of megabytes, such as {_DEFAULT_MEGABYTES}.")


def prune(cache: Path, limit: float) -> None:
    """Delete JAX's entries, least recently used first, until they take at most `limit` bytes.

    JAX's own limit will not serve: 0.10 stores nothing more once one entry lacks its time stamp, as after a kill or in
    a cache that had no limit. This needs no lock, since another run that loses an entry compiles it again.
    """
    entries = []
    with suppress(OSError):
        for path in cache.glob("jit_*-cache"):
            with suppress(OSError):
                status = path.stat()
                entries.append((max(status.st_atime, status.st_mtime), status.st_size, path))
    total = 0
    for _, size, path in sorted(entries, reverse=True):
        total += size
        if total > limit:
            with suppress(OSError):
                path.unlink()


@functools.cache
def enable() -> None:
    if not folder() or jax.config.values["jax_compilation_cache_dir"]:
        return
    # Before, for a run that is killed; after, for what this run adds.
    prune(Path(folder()), _size_limit())
    atexit.register(prune, Path(folder()).absolute(), _size_limit())
    # A cache that cannot be read or written costs only time.
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    jax.config.update("jax_compilation_cache_dir", folder())
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)
    compilation_cache.reset_cache()


def _mappings() -> tuple[int, int]:
    """The number of memory mappings of this process, and the most that Linux allows."""
    used = Path("/proc/self/maps").read_bytes().count(b"\n")
    return used, int(Path("/proc/sys/vm/max_map_count").read_text())


def make_room() -> None:
    """Unload all compiled code if the process is running out of memory mappings.

    A model of a new shape takes a few thousand, and XLA aborts the process when there are none left.
    """
    with suppress(OSError):  # other systems have no such files
        used, allowed = _mappings()
        if used > _MOST_OF_THE_MAPPINGS * allowed:
            jax.clear_caches()
