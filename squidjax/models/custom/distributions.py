"""What squidjax needs to know of any NumPyro distribution. Everything here can be traced."""

import inspect
import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax import Array
from numpyro.distributions import biject_to, constraints

# Their quantiles need a root search, which is slow to compile.
_SLOW_QUANTILES = (dist.Beta, dist.Gamma, dist.InverseGamma, dist.StudentT)
_TRUNCATED = (dist.LeftTruncatedDistribution, dist.RightTruncatedDistribution, dist.TwoSidedTruncatedDistribution)
_ARGUMENT_NAMES = {
    dist.Normal: {"loc": "mean", "scale": "sd"},
    dist.LogNormal: {"loc": "median", "scale": "sdlog"},
    dist.Uniform: {"low": "lower", "high": "upper"},
    dist.Beta: {"concentration1": "alpha", "concentration0": "beta"},
    dist.Gamma: {"concentration": "shape"},
}


class Unwrapped(NamedTuple):
    """A site's distribution without its masks, plates and `to_event`.

    Attributes:
        shape: That of the site's value.
        weight: What each term of the log density is multiplied by: 0 where it is masked.
    """

    base: dist.Distribution
    shape: tuple[int, ...]
    weight: Array

    @property
    def terms(self) -> tuple[int, ...]:
        """The shape of the log density."""
        return self.shape[: len(self.shape) - self.base.event_dim]

    @property
    def used(self) -> Array:
        """For each element of the value, whether it is not masked."""
        return jnp.broadcast_to((self.weight != 0).reshape(self.terms + (1,) * self.base.event_dim), self.shape)

    def harmless(self, value: Array, used: Array) -> Array:
        """With a possible value in the place of those not `used`, which would otherwise give NaN gradients."""
        return jnp.where(used, value, self.base.support.feasible_like(jnp.zeros(self.shape, value.dtype)))

    def log_density(self, value: Array) -> Array:
        """By element, as a flat vector. A multivariate density is given to the first element of its vector."""
        density = jnp.where(self.weight != 0, self.weight * self.base.log_prob(value), 0.0).reshape(-1, 1)
        return jnp.pad(density, ((0, 0), (0, math.prod(self.base.event_shape) - 1))).ravel()

    def draw(self, key: Array) -> Array:
        """NaN where there is nothing to draw from, as with a flat prior."""
        try:
            drawn = self.base.expand(self.terms).sample(key)
        except NotImplementedError:
            drawn = jnp.nan
        return jnp.where(self.used, drawn, jnp.nan)

    def stratified_draw(self, key: Array, shares: Array) -> Array:
        """The quantiles at `shares`, where those are quick to find, and else a random draw."""
        if not (self.base.event_dim or isinstance(self.base, _SLOW_QUANTILES)):
            with suppress(NotImplementedError, ImportError):
                return jnp.where(self.used, self.base.icdf(shares.reshape(self.shape)), jnp.nan)
        return self.draw(key)


def is_array(value: Any) -> bool:
    """A single number counts as one."""
    return isinstance(value, jax.Array | np.ndarray | np.generic | int | float)


def site_distribution(site: Mapping[str, Any]) -> dist.Distribution:
    """A `numpyro.param` is a parameter with a flat prior."""
    if site["type"] == "sample":
        return site["fn"]
    constraint = site["kwargs"].get("constraint", constraints.real)
    shape = jnp.shape(site["args"][0])
    terms = len(shape) - constraint.event_dim
    return dist.ImproperUniform(constraint, shape[:terms], shape[terms:])


def _without_event(flat: dist.ImproperUniform) -> dist.Distribution:
    support = flat.support
    while isinstance(support, constraints.independent):
        support = support.base_constraint
    terms = len(flat.shape()) - support.event_dim
    return dist.ImproperUniform(support, flat.shape()[:terms], flat.shape()[terms:])


def unwrap(site: Mapping[str, Any], shape: tuple[int, ...]) -> Unwrapped:
    base = site_distribution(site)
    weights = [(1.0 if site.get("scale") is None else site["scale"], base.event_dim)]
    while isinstance(base, dist.MaskedDistribution | dist.ExpandedDistribution | dist.Independent):
        if isinstance(base, dist.MaskedDistribution):
            weights.append((base._mask, base.event_dim))
        base = base.base_dist
    if isinstance(base, dist.ImproperUniform):
        base = _without_event(base)
    weight = jnp.ones(shape[: len(shape) - base.event_dim])
    for factor, event_dim in weights:
        weight *= jnp.reshape(factor, jnp.shape(factor) + (1,) * (event_dim - base.event_dim))
    return Unwrapped(base, shape, weight)


def bounds(base: dist.Distribution) -> tuple[Any, Any] | None:
    """The lower and upper bound of each element, each None if there is none. None if that is not the whole support."""
    support = base.support
    while isinstance(support, constraints.independent):
        support = support.base_constraint
    if isinstance(support, constraints.interval):
        return support.lower_bound, support.upper_bound
    if isinstance(support, constraints.greater_than):
        return support.lower_bound, None
    return (None, None) if support == constraints.real else None


def _first_that_works(base: dist.Distribution, median_first: bool) -> Array | None:
    summaries = [lambda: base.icdf(0.5), lambda: base.mean]
    if base.event_dim or isinstance(base, _SLOW_QUANTILES):
        summaries = summaries[1:]
    for summary in summaries if median_first else summaries[::-1]:
        with suppress(NotImplementedError, ImportError):
            return summary()
    return None


def start_value(distribution: Unwrapped) -> Array:
    """The median, or else the mean, or else the middle of the unconstrained scale."""
    transform = biject_to(distribution.base.support)
    middle = transform(jnp.zeros(transform.inverse_shape(distribution.shape)))
    if (centre := _first_that_works(distribution.base, median_first=True)) is None:
        return middle
    centre = jnp.broadcast_to(centre, distribution.shape)
    return jnp.where(jnp.isfinite(transform.inv(centre)).all(), centre, middle)


def fitted_value(distribution: Unwrapped) -> Array:
    """The mean; but the median of a lognormal, as in the built-in models, and where there is no mean."""
    centre = _first_that_works(distribution.base, median_first=isinstance(distribution.base, dist.LogNormal))
    return jnp.broadcast_to(jnp.nan if centre is None else centre, distribution.shape)


def standard_deviation(distribution: Unwrapped) -> Array:
    try:
        return jnp.broadcast_to(jnp.sqrt(distribution.base.variance), distribution.shape)
    except NotImplementedError:
        return jnp.full(distribution.shape, jnp.nan)


def _constructor_arguments(base: dist.Distribution) -> dict[str, Any]:
    """Empty unless the distribution can be built again from its attributes."""
    names = inspect.signature(type(base).__init__).parameters
    found = {name: getattr(base, name, None) for name in names if name not in ("self", "validate_args")}
    if type(base).__module__.startswith("numpyro.") and all(value is not None for value in found.values()):
        return {} if isinstance(base, dist.MultivariateNormal) else found
    return {}


def _is_number(base: dist.Distribution, name: str, value: Any) -> bool:
    return name in base.arg_constraints and is_array(value)


def arguments(base: dist.Distribution) -> dict[str, Array]:
    """Its numerical arguments, by the names that squidjax uses for priors. A lognormal has a median, not its log."""
    found: dict[str, Array] = {}
    for name, value in _constructor_arguments(base).items():
        if isinstance(value, dist.Distribution):
            found |= arguments(value)
        elif _is_number(base, name, value):
            value = jnp.asarray(value, dtype=float)
            is_log = type(base) is dist.LogNormal and name == "loc"
            found[_ARGUMENT_NAMES.get(type(base), {}).get(name, name)] = jnp.exp(value) if is_log else value
    return found


def with_arguments_moved(base: dist.Distribution, moves: Mapping[str, tuple[Array, Array]]) -> dist.Distribution:
    """With some `arguments` moved from one value to another. The two are equal, but for their derivatives."""
    given = _constructor_arguments(base)
    if not (given and moves):
        return base
    for name, value in given.items():
        move = moves.get(_ARGUMENT_NAMES.get(type(base), {}).get(name, name))
        if isinstance(value, dist.Distribution):
            given[name] = with_arguments_moved(value, moves)
        elif move and _is_number(base, name, value):
            before, after = move
            is_log = type(base) is dist.LogNormal and name == "loc"
            given[name] = value + (jnp.log(after / before) if is_log else after - before)
    return type(base)(**given)


def family(base: dist.Distribution) -> str:
    if isinstance(base, _TRUNCATED):
        return f"Truncated{family(base.base_dist)}"
    return "flat" if isinstance(base, dist.ImproperUniform) else type(base).__name__
