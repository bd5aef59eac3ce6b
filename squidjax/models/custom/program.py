"""A Python function, frozen as the JAX program that it computes now.

A function may read a global variable that changes later, so its identity cannot say whether compiled code is still
right. A program's digest can: it covers every operation and constant. It also lets two functions that compute the same
thing share compiled code.
"""

import hashlib
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import jax
import numpy as np
from jax.experimental import checkify
from jax.extend import core

from squidjax.messages import InputError


def _constants(item: Any) -> Iterator[Any]:
    """Those of a jaxpr and of all that are nested in it. Its printed form leaves them out."""
    if isinstance(item, tuple | list):
        for member in item:
            yield from _constants(member)
    elif isinstance(item, core.Literal):
        yield item.val
    elif isinstance(item, core.ClosedJaxpr | core.Jaxpr):
        yield from item.consts if isinstance(item, core.ClosedJaxpr) else ()
        yield from _literals(item)


def _literals(jaxpr: Any) -> Iterator[Any]:
    for equation in jaxpr.eqns:
        yield from _constants([*equation.invars, *equation.params.values()])


def _bytes(constant: Any) -> bytes:
    if isinstance(constant, jax.Array) and jax.dtypes.issubdtype(constant.dtype, jax.dtypes.prng_key):
        constant = jax.random.key_data(constant)
    return np.asarray(constant).tobytes()


@dataclass(frozen=True, eq=False)
class Program:
    """Programs are equal if they compute the same thing.

    Attributes:
        constants: The values that the function took from outside its arguments.
    """

    jaxpr: core.Jaxpr = field(repr=False)
    constants: list[Any] = field(repr=False)
    outputs: Any

    @classmethod
    def trace(cls, function: Callable[..., Any], *examples: Any) -> "Program":
        # JAX remembers the trace of a function that it has seen, and so gets a new one.
        closed, shapes = jax.make_jaxpr(lambda *arguments: function(*arguments), return_shape=True)(*examples)
        constants = [value.copy() if isinstance(value, np.ndarray) else value for value in closed.consts]
        return cls(closed.jaxpr, constants, jax.tree.structure(shapes))

    def with_constants(self, constants: list[Any]) -> "Program":
        return Program(self.jaxpr, constants, self.outputs)

    def __call__(self, *arguments: Any) -> Any:
        results = jax.core.eval_jaxpr(self.jaxpr, self.constants, *jax.tree.leaves(arguments))
        return jax.tree.unflatten(self.outputs, results)

    def compiled(self, *arguments: Any) -> Any:
        return jax.device_get(_call(self, *arguments))

    def index_error(self, *arguments: Any) -> str | None:
        """JAX's account of the first index that is out of bounds. Left to itself, JAX takes the nearest element."""
        return _check_indices(self, *arguments).get()

    @cached_property
    def digest(self) -> str:
        text = re.sub(r" at 0x[0-9a-f]+", "", f"{self.jaxpr}{self.outputs}")
        if re.search(r"\b(pure|io)_callback\b", text):
            raise InputError(
                "The function calls Python through a JAX callback, whose results can change unseen. Write that part "
                "with jax.numpy."
            )
        found = hashlib.sha256(text.encode())
        for constant in [*self.constants, *_literals(self.jaxpr)]:
            found.update(_bytes(constant))
        return found.hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Program) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)


@partial(jax.jit, static_argnums=0)
def _call(program: Program, *arguments: Any) -> Any:
    return program(*arguments)


@partial(jax.jit, static_argnums=0)
def _check_indices(program: Program, *arguments: Any) -> checkify.Error:
    return checkify.checkify(program, errors=checkify.index_checks)(*arguments)[0]
