"""What was learned about a function's sites. It is saved with the fit, which then opens without the function."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Site:
    """A site that has a value.

    Attributes:
        name: As it is reported. It differs from the `original` if that has a character that a name cannot hold.
        plates: For each axis, the name of its plate, or ''.
    """

    name: str
    original: str
    shape: tuple[int, ...]
    plates: tuple[str, ...]


@dataclass(frozen=True)
class LatentSite(Site):
    """A site to estimate.

    Attributes:
        start: Where the fit starts. This and the next three have the shape of the parameters.
        lower, upper: The support.
        spread: The standard deviation of the prior, if it has one.
        transformed: Whether the parameters are unconstrained coordinates, from which the site is derived. That is
            needed unless each element has fixed bounds: for a simplex, or for a bound that is itself estimated.
        strict_bounds: Whether the bounds belong to the parameter, and so hold for any prior that replaces its own.
        joint: Whether its elements have one multivariate density.
        distribution: In words.
        arguments: The distribution's arguments that depend on no other site, by name.
        depends_on: The latent sites that its other arguments depend on.
    """

    start: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    spread: np.ndarray
    transformed: bool
    strict_bounds: bool
    joint: bool
    distribution: str
    arguments: dict[str, np.ndarray]
    depends_on: tuple[str, ...]

    @property
    def variable(self) -> str:
        """The name of its parameters."""
        return f"{self.name}_unconstrained" if self.transformed else self.name


@dataclass(frozen=True)
class ObservedSite(Site):
    """A site with data.

    Attributes:
        used: For each element, whether it is not masked.
        discrete: Whether its distribution gives probabilities, rather than densities.
        positive: Whether its distribution is continuous, and allows only positive values.
    """

    used: np.ndarray
    discrete: bool
    positive: bool


@dataclass(frozen=True)
class Structure:
    """All the sites of a function, for one set of data.

    Attributes:
        derived: The deterministic sites.
        factors: Sites that add to the log likelihood, but have no data of their own to predict.
        constant: The data that the function gets as they are, and not as JAX arrays.
        integers: The arrays of whole numbers that must not be turned into floats, as indices must not.
        signature: Each site's total value and log density at a test point, by which the function is known again.
        impossible: What is wrong at the start values, if anything.
    """

    latent: tuple[LatentSite, ...]
    observed: tuple[ObservedSite, ...]
    derived: tuple[Site, ...]
    factors: tuple[Site, ...]
    constant: tuple[str, ...]
    integers: tuple[str, ...]
    signature: dict[str, np.ndarray]
    impossible: str

    def difference(self, other: "Structure") -> str | None:
        """The first site at which the two functions differ, if there is one."""
        for name in self.signature | other.signature:
            if name not in self.signature or name not in other.signature:
                return name
            mine = self.signature[name]
            theirs = other.signature[name]
            if mine.shape != theirs.shape or not np.allclose(mine, theirs, rtol=1e-7, atol=1e-9, equal_nan=True):
                return name
        return None
