"""The large compiled functions: XLA's settings for them, and their traced form, which is kept between runs.

JAX's own cache saves compiling, but a function has to be traced before JAX can look for it there. That takes seconds.
"""

import dataclasses
import enum
import functools
import hashlib
import inspect
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any, Generic, TypeVar

import jax
from jax import export
from jax.tree_util import PyTreeDef

from squidjax import sources
from squidjax.inference import cache
from squidjax.inference.threads import cores

R = TypeVar("R")
Traced = tuple[bytes, PyTreeDef]  # a serialised function of leaves, and the structure of its result

# Together these halve the time to compile a long loop, and the code runs as fast. XLA_FLAGS overrides each.
_XLA_OPTIONS = {"xla_backend_optimization_level": 2, "xla_disable_hlo_passes": "tree_reduction_rewriter"}
_LIBRARIES = ("jax", "jaxlib", "numpyro", "optax", "numpy", "scipy")
_PLAIN_TYPES = (type(None), bool, int, float, str)
_DIGEST_SIZE = hashlib.sha256().digest_size
_compiler = ThreadPoolExecutor(2)  # XLA compiles a long loop on one core


class _NotDescribable(Exception):
    """A static value that no text can stand for, such as a user's function."""


def _name_of(kind: type) -> str:
    """Only these packages have their code in the key."""
    if kind.__module__.partition(".")[0] not in ("builtins", "squidjax", *_LIBRARIES):
        raise _NotDescribable
    return f"{kind.__module__}.{kind.__qualname__}"


def _described(value: Any) -> Any:
    """Nested lists of text that differ whenever the static `value` does. A `repr` may leave things out."""
    if type(value) in _PLAIN_TYPES:
        return repr(value)
    if isinstance(value, type):
        return _name_of(value)
    if isinstance(value, PyTreeDef):
        parts = [value.node_data(), *value.children()]
    elif isinstance(value, enum.Enum):
        parts = [value.name]
    elif dataclasses.is_dataclass(value):
        parts = [getattr(value, field.name) for field in dataclasses.fields(value)]
    elif isinstance(value, tuple | list):
        parts = list(value)
    elif isinstance(value, frozenset):
        parts = sorted(value, key=repr)
    else:
        raise _NotDescribable
    return [_name_of(type(value)), *map(_described, parts)]


@functools.cache
def _environment() -> list[str]:
    settings = sorted(f"{name}={value}" for name, value in os.environ.items() if name.startswith("JAX_"))
    return [sys.version, jax.default_backend(), *map(metadata.version, _LIBRARIES), *settings]


def _file_for(name: str, signature: Any) -> Path | None:
    """Where this program is kept. None if there is no cache, or if it cannot be known to match the running code."""
    code = sources.digest_of_running_code()
    if code is None or not cache.folder():
        return None
    key = hashlib.sha256(repr([code, _environment(), signature]).encode()).hexdigest()
    return Path(cache.folder(), f"jit_traced{name}-{key}-cache")  # named as JAX's entries are, to be pruned with them


def _read(path: Path) -> Traced | None:
    """None if the file is missing or damaged. Like JAX's entries, it is trusted as code."""
    with suppress(OSError):
        content = path.read_bytes()
        if hashlib.sha256(content[_DIGEST_SIZE:]).digest() == content[:_DIGEST_SIZE]:
            return pickle.loads(content[_DIGEST_SIZE:])
    return None


def _write(path: Path, traced: Traced) -> None:
    """A failure is ignored, since keeping a program only saves time."""
    content = pickle.dumps(traced)
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent, prefix="jit_part", suffix="-cache", delete=False) as file:
            file.write(hashlib.sha256(content).digest() + content)
        Path(file.name).replace(path)


def _trace(function: Callable[..., Any], structure: PyTreeDef, shapes: list[jax.ShapeDtypeStruct]) -> Traced:
    results = []

    def of_leaves(*leaves: Any) -> list:
        result_leaves, result_structure = jax.tree.flatten(function(*jax.tree.unflatten(structure, leaves)))
        results.append(result_structure)
        return result_leaves

    return bytes(export.export(jax.jit(of_leaves))(*shapes).serialize()), results[0]


def _through_traced_form(function: Callable[..., Any], arguments: tuple, static: dict[str, Any]) -> Any:
    """Scripts go this way too, although they keep nothing, so that they share the compiled code of commands."""
    leaves, structure = jax.tree.flatten(arguments)
    types = [jax.typeof(leaf) for leaf in leaves]
    shapes = [jax.ShapeDtypeStruct(own.shape, own.dtype, weak_type=own.weak_type) for own in types]
    sizes = [(own.shape, str(own.dtype), own.weak_type) for own in shapes]
    try:
        signature = _described([function.__module__, function.__qualname__, structure, sizes, sorted(static.items())])
    except _NotDescribable:
        return function(*arguments, **static)

    path = _file_for(function.__name__, signature)
    traced = None if path is None else _read(path)
    if traced is None:
        traced = _trace(functools.partial(function, **static), structure, shapes)
        if path is not None and sources.digest_of_running_code():  # tracing may have imported more of the code
            _write(path, traced)
    serialised, result_structure = traced
    return jax.tree.unflatten(result_structure, export.deserialize(bytearray(serialised)).call(*leaves))


class Compiled(Generic[R]):
    """A decorator like `jax.jit`, for a function that only plain Python calls.

    Its keyword-only arguments are static. It returns NumPy arrays, since JAX would compile it a second time for
    arguments that are its own results.
    """

    def __init__(self, function: Callable[..., R]) -> None:
        @functools.wraps(function)
        def traced(*arguments: Any, **static: Any) -> Any:
            return _through_traced_form(function, arguments, static)

        static_names = inspect.getfullargspec(function).kwonlyargs
        flags = os.environ.get("XLA_FLAGS", "")
        options = {name: value for name, value in _XLA_OPTIONS.items() if name not in flags}
        self._compiled = jax.jit(traced, static_argnames=static_names, compiler_options=options)
        self._compiling: list[Future] = []

    def result_shapes(self, *arguments: Any, **static: Any) -> R:
        return self._compiled.eval_shape(*arguments, **static)

    def compile_ahead(self, *arguments: Any, **static: Any) -> None:
        """Start to compile for arguments of these shapes, on another core. The next call waits for that to end."""
        if cores() > 1:
            lowered = self._compiled.lower(*arguments, **static)
            self._compiling = [_compiler.submit(lowered.compile)]

    def __call__(self, *arguments: Any, **static: Any) -> R:
        if self._compiling:
            wait(self._compiling)
            self._compiling = []
        return jax.device_get(self._compiled(*arguments, **static))
