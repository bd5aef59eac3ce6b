"""Strict look-up of arrays by name, for the `read` method of a kernel."""

from collections.abc import Iterator
from contextlib import contextmanager

from jax import Array

from squidjax.inference.kernel import Arrays
from squidjax.messages import listing


class Reader:
    """Hands out arrays by name, and remembers which ones have not been asked for.

    A mismatch between a kernel and its declaration is a fault in the code and not in the user's input. So it raises
    `LookupError` rather than `InputError`.
    """

    def __init__(self, kind: str, arrays: Arrays) -> None:
        self._kind = kind
        self._arrays = arrays
        self._unread = set(arrays)

    def take(self, name: str) -> Array:
        if name not in self._arrays:
            declared = listing(sorted(self._arrays), most=len(self._arrays)) or "none"
            raise LookupError(f"The kernel reads '{name}', which is not among the declared {self._kind}: {declared}.")
        self._unread.discard(name)
        return self._arrays[name]

    def take_if(self, option: bool, name: str) -> Array | None:
        """An array that must be there if the kernel has this option, and must be absent otherwise."""
        return self.take(name) if option else None

    def skip(self, *names: str) -> None:
        """Accept arrays that are declared, but that the equations do not need."""
        for name in names:
            self.take(name)

    def refuse_unread(self) -> None:
        if self._unread:
            raise LookupError(f"The kernel does not read these declared {self._kind}: {listing(sorted(self._unread))}.")


@contextmanager
def reading(parameters: Arrays, data: Arrays) -> Iterator[tuple[Reader, Reader]]:
    """Readers of the parameters and of the data. An array that is still unread at the end of the block is an error."""
    readers = Reader("parameters", parameters), Reader("data", data)
    yield readers
    for reader in readers:
        reader.refuse_unread()
