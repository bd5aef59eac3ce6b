"""The pure function at the centre of a model: parameters and data in, quantities and likelihood out."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType
from typing import ClassVar, NamedTuple

import numpyro.distributions as dist
from jax import Array

from squidjax.inference.reparameterise import Placer
from squidjax.messages import InputError

Arrays = dict[str, Array]


class KernelMissing(InputError):
    """A saved fit was opened without the code that this needs. The message says how to supply it."""


class Observed(NamedTuple):
    """A vector of observations. Entries outside `mask` are ignored, but must be finite and within the support.

    If its `Evidence` is `filtered`, `innovation` holds the one-step-ahead residuals, at the spread of the errors.
    """

    distribution: dist.Distribution
    value: Array
    fitted: Array
    mask: Array
    innovation: Array | None = None


class Output(NamedTuple):
    """What a kernel computes from one set of parameters.

    Attributes:
        quantities: Derived quantities by name. One that has a parameter's name is reported in its place.
        observations: Each kind of observation, with its distribution.
        log_priors: By variable and element, the log density of parameters that have a `KernelPrior`.
        log_factors: Terms of the log likelihood that belong to no observation.
        log_jacobians: Where such a prior is stated for a derived quantity, the log derivative of that quantity to the
            parameter, both on their unconstrained scales. Sampling needs this term. A mode is found without it, so
            that it is a mode on the scale of the prior.
    """

    quantities: Arrays
    observations: dict[str, Observed]
    log_priors: Mapping[str, Array] = MappingProxyType({})
    log_factors: Mapping[str, Array] = MappingProxyType({})
    log_jacobians: Mapping[str, Array] = MappingProxyType({})


class Kernel(ABC):
    """A kernel is a static argument of compiled code, so kernels that compare equal share that code."""

    reparameterises: ClassVar[bool] = False  # whether `place` is to be called
    has_several_modes: ClassVar[bool] = False  # whether a search for dates needs several starts for each set

    @abstractmethod
    def run(self, parameters: Arrays, data: Arrays) -> Output:
        """`parameters` are by variable, each a scalar or a flat vector."""

    def place(self, parameters: Arrays, data: Arrays, placer: Placer) -> None:
        """Give the sampler better coordinates, by tying some parameters to others. See `Placer`."""
        raise NotImplementedError
