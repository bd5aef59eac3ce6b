"""Keeps compiled code between runs, since compiling takes longer than fitting."""

import functools
import os
import warnings

import jax
import platformdirs
from jax.experimental.compilation_cache import compilation_cache


def folder() -> str:
    """SQUIDJAX_CACHE, which is empty for none, or else the user's cache folder."""
    return os.environ.get("SQUIDJAX_CACHE", platformdirs.user_cache_dir("squidjax"))


@functools.cache
def enable() -> None:
    if not folder() or jax.config.values["jax_compilation_cache_dir"]:
        return
    # A cache that cannot be read or written costs only time.
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    jax.config.update("jax_compilation_cache_dir", folder())
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)
    compilation_cache.reset_cache()
