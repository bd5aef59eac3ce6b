"""One compiled run of a user's function that shows every site: its value, density, support and arguments.

The function is never run outside compiled code, where each loop in it would be compiled anew at every fit.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax import Array
from numpyro.distributions import biject_to

from squidjax.messages import InputError
from squidjax.models.custom import distributions, tracing
from squidjax.models.custom.data import Passing, choose_passing
from squidjax.models.custom.distributions import Unwrapped, unwrap
from squidjax.models.custom.program import Program
from squidjax.models.custom.tracing import Function, Message, is_latent

Readings = dict[str, dict[str, Any]]  # by site: the arrays that `Probe` reads there


class Kind(NamedTuple):
    """What is known of a site without any numbers. `role` is 'latent', 'observed', 'factor' or 'derived'."""

    role: str
    plates: tuple[str, ...]
    family: str = ""
    joint: bool = False
    discrete: bool = False
    strict_bounds: bool = False
    in_scan: bool = False
    argument_order: tuple[str, ...] = ()


def _start(site: Message) -> Array:
    if site["type"] == "param":
        if not site["args"] or callable(site["args"][0]) or site["args"][0] is None:
            raise InputError(
                f"Site '{site['name']}' needs a start value. Write numpyro.param('{site['name']}', VALUE)."
            )
        return jnp.asarray(site["args"][0], dtype=float)
    if site["fn"].support.is_discrete:
        raise InputError(
            f"Site '{site['name']}' has a discrete distribution and no data, and only continuous values can be "
            "estimated. If it is an observation, give obs=, and see that the data hold it. If not, sum over its "
            "values in the model."
        )
    try:
        return distributions.start_value(tracing.latent_distribution(site))
    except NotImplementedError:
        raise InputError(
            f"The support of site '{site['name']}' is not known. Give its distribution a support."
        ) from None


def observed_distribution(site: Message) -> Unwrapped:
    """Refuses data that broadcast against their distribution, as a column does against a row."""
    given = jnp.shape(site["value"])
    expected = site["fn"].shape()
    try:
        shape = np.broadcast_shapes(given, expected)
    except ValueError:
        shape = None
    if shape is None or (given and np.prod(shape) != np.prod(given)):
        effect = "" if shape is None else f" Each datum would be counted {np.prod(shape) // np.prod(given)} times."
        raise InputError(
            f"Site '{site['name']}' has data of shape {given}, and a distribution of shape {expected}.{effect} Give "
            "them the same shape, and check the sizes of any plates."
        )
    return unwrap(site, shape)


def is_factor(site: Message) -> bool:
    base = site["fn"]
    while isinstance(base, dist.MaskedDistribution | dist.ExpandedDistribution):
        base = base.base_dist
    return isinstance(base, dist.Unit)


def log_factor(site: Message) -> Array:
    return jnp.sum(site["fn"].log_prob(site["value"]) * (1.0 if site["scale"] is None else site["scale"]))


def _plates(site: Message, shape: tuple[int, ...], event_dim: int = 0) -> tuple[str, ...]:
    names = [""] * len(shape)
    for plate in site.get("cond_indep_stack", ()):
        axis = len(shape) - event_dim + plate.dim
        if 0 <= axis < len(shape) and shape[axis] == plate.size:
            names[axis] = tracing.reported_name(plate.name)
    return tuple(names)


def _read_distribution(distribution: Unwrapped, value: Array) -> dict[str, Any]:
    base = distribution.base
    reading = {
        "value": value,
        "used": distribution.used,
        "log_density": distribution.log_density(distribution.harmless(value, distribution.used)),
        "arguments": distributions.arguments(base),
        "inputs": [jnp.asarray(leaf) for leaf in jax.tree.leaves(base) if distributions.is_array(leaf)],
    }
    if (bounds := distributions.bounds(base)) is not None:
        for name, bound, unbounded in zip(("lower", "upper"), bounds, (-jnp.inf, jnp.inf), strict=True):
            reading[name] = jnp.broadcast_to(unbounded if bound is None else bound, distribution.shape).astype(float)
    return reading


def _read(site: Message, in_scan: bool) -> tuple[Kind, dict[str, Any]]:
    if site["type"] == "deterministic":
        if not distributions.is_array(site["value"]):
            raise InputError(
                f"Site '{site['name']}' holds a {type(site['value']).__name__}. Give each array a site of its own."
            )
        value = jnp.asarray(site["value"], dtype=float)
        return Kind("derived", _plates(site, value.shape)), {"value": value}
    if not is_latent(site) and is_factor(site):
        return Kind("factor", ()), {"value": jnp.zeros(()), "log_density": log_factor(site)}
    distribution = unwrap(site, jnp.shape(site["value"])) if is_latent(site) else observed_distribution(site)
    base = distribution.base
    value = jnp.broadcast_to(site["value"], distribution.shape)
    reading = _read_distribution(distribution, value)
    if is_latent(site):
        reading["unconstrained"] = biject_to(base.support).inv(value)
        reading["spread"] = distributions.standard_deviation(distribution)
    else:
        inside = jnp.broadcast_to(base.support(value), distribution.terms)
        reading["in_support"] = jnp.broadcast_to(inside.reshape(inside.shape + (1,) * base.event_dim), value.shape)
    kind = Kind(
        role="latent" if is_latent(site) else "observed",
        plates=_plates(site, value.shape, distributions.site_distribution(site).event_dim),
        family=distributions.family(base),
        joint=base.event_dim > 0,
        discrete=base.support.is_discrete,
        strict_bounds=isinstance(base, dist.Beta | dist.ImproperUniform),
        in_scan=in_scan,
        argument_order=tuple(reading["arguments"]),
    )
    return kind, reading


class Probe:
    """Reads all the sites, with each latent site at its start value unless another is given.

    Attributes:
        passing: How the data reach the function.
        kinds: By original name, in the order of the function.
    """

    def __init__(self, function: Function, data: Mapping[str, Any]) -> None:
        self._function = function
        self._data = data
        self._shapes: dict[str, tuple[int, ...]] = {}
        self.kinds: dict[str, Kind] = {}
        self.passing = choose_passing(data, self._attempt)
        self._traced = self.passing.traced(data)
        self._program = Program.trace(self._readings, self._traced, *self._overrides({}), np.zeros(()))

    def _attempt(self, passing: Passing) -> InputError | None:
        def latent_values(traced: dict[str, Array]) -> dict[str, Array]:
            sites = tracing.run(self._function, passing.arguments(self._data, traced), _start)
            return {name: site["value"] for name, site in sites.items() if is_latent(site)}

        try:
            shapes = jax.eval_shape(latent_values, passing.traced(self._data))
        except InputError as error:
            return error
        self._shapes = {name: value.shape for name, value in shapes.items()}
        return None

    def _overrides(self, given: Mapping[str, np.ndarray]) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        values = {
            name: np.asarray(given.get(name, np.zeros(shape)), dtype=float) for name, shape in self._shapes.items()
        }
        return values, {name: np.array(name in given) for name in self._shapes}

    def _readings(
        self, traced: dict[str, Array], values: dict[str, Array], given: dict[str, Array], shift: Array
    ) -> Readings:
        in_scan = set()

        def value_of(site: Message) -> Array:
            value = values[site["name"]]
            start = _start(site)
            if (step := tracing.step_in_scan(site)) is not None:
                in_scan.add(site["name"])
                value = value[step].reshape(start.shape)
            transform = biject_to(distributions.site_distribution(site).support)
            unconstrained = transform.inv(start)
            moved = transform(
                unconstrained + shift * jnp.cos(jnp.arange(unconstrained.size)).reshape(unconstrained.shape)
            )
            return jnp.where(given[site["name"]], value, jnp.where(shift == 0, start, moved))

        readings = {}
        for name, site in tracing.run(self._function, self.passing.arguments(self._data, traced), value_of).items():
            if site["type"] in ("sample", "param", "deterministic"):
                try:
                    self.kinds[name], readings[name] = _read(site, name in in_scan)
                except InputError:
                    raise
                except Exception as error:  # a distribution may be the user's own
                    raise tracing.failure(f"The distribution of site '{name}'", error) from error
        return readings

    def index_error(self, start: Readings) -> str | None:
        """As `Program.index_error`, for the function alone at its `start` values."""

        def run(traced: dict[str, Array], values: dict[str, Array]) -> None:
            def value_of(site: Message) -> Array:
                step = tracing.step_in_scan(site)
                value = values[site["name"]]
                return value if step is None else value[step].reshape(tracing.latent_distribution(site).shape)

            tracing.run(self._function, self.passing.arguments(self._data, traced), value_of)

        values = {name: start[name]["value"] for name in self._shapes}
        program = Program.trace(run, self._traced, values)
        try:
            return program.index_error(self._traced, values)
        except (ValueError, NotImplementedError):  # JAX cannot check every kind of loop
            return None

    def read(self, given: Mapping[str, np.ndarray] | None = None, shift: float = 0.0) -> Readings:
        """`shift` moves the start values on their unconstrained scales."""
        return self._program.compiled(self._traced, *self._overrides(given or {}), np.float64(shift))
