"""The base of every built-in kernel: it reads named arrays into typed records once, and computes from those."""

from abc import abstractmethod
from typing import Generic, TypeVar

from squidjax.inference.kernel import Arrays, Kernel, Output

P = TypeVar("P")
D = TypeVar("D")


class TypedKernel(Kernel, Generic[P, D]):
    """`P` and `D` are named tuples of the parameters and the data. Options are fields of the frozen kernel."""

    @abstractmethod
    def read(self, parameters: Arrays, data: Arrays) -> tuple[P, D]:
        """The only place where arrays are looked up by name. An unknown name is an error, and so is a missing one
        unless its field is optional. Use `reading` where an option decides which arrays there are."""

    @abstractmethod
    def compute(self, p: P, data: D) -> Output:
        """The model's equations."""

    def run(self, parameters: Arrays, data: Arrays) -> Output:
        return self.compute(*self.read(parameters, data))
