"""Differentiable stock assessment for squid and other short-lived stocks.

Importing squidjax switches JAX to 64-bit floats for the whole process. The names below load on first use, so that
the command line can answer `--help` without JAX.
"""

import importlib
import os
import sys
from typing import TYPE_CHECKING, Any

from squidjax import home
from squidjax.messages import InputError

if TYPE_CHECKING:
    from squidjax import datasets, dynamics
    from squidjax.api import (
        Decline,
        Fit,
        Forecast,
        Plan,
        Project,
        SeasonData,
        Truncate,
        advise,
        changes,
        check,
        cohort,
        compare,
        depletion,
        fit,
        generations,
        harvest,
        load,
        maturity,
        migration,
        preview,
        read_headings,
        read_season,
        regress,
        replay,
        reproduce,
        simulate,
        standardise,
        update,
    )

__version__ = "0.1.0"
__all__ = [
    "Decline",
    "Fit",
    "Forecast",
    "InputError",
    "Plan",
    "Project",
    "SeasonData",
    "Truncate",
    "advise",
    "changes",
    "check",
    "cohort",
    "compare",
    "datasets",
    "depletion",
    "dynamics",
    "fit",
    "generations",
    "harvest",
    "load",
    "maturity",
    "migration",
    "preview",
    "read_headings",
    "read_season",
    "regress",
    "replay",
    "reproduce",
    "simulate",
    "standardise",
    "update",
]

home.provide()

if "jax" in sys.modules:
    sys.modules["jax"].config.update("jax_enable_x64", True)
else:
    os.environ["JAX_ENABLE_X64"] = "1"

# XLA compiles a loop as one kernel only below a size, and in JAX 0.10 our scans just miss it and run 7 times slower.
# This has no effect once JAX has computed something, and cannot be set for our functions alone.
if "xla_backend_extra_options" not in (_flags := os.environ.get("XLA_FLAGS", "")):
    _small_loops = "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=100000000"
    os.environ["XLA_FLAGS"] = f"{_flags} {_small_loops}".strip()


def __getattr__(name: str) -> Any:
    if name in ("datasets", "dynamics"):
        return importlib.import_module(f"squidjax.{name}")
    if name in __all__:
        return getattr(importlib.import_module("squidjax.api"), name)
    raise AttributeError(f"module 'squidjax' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
