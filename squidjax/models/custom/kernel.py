"""A user's function as a kernel."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax import Array
from numpyro.distributions import biject_to

from squidjax.inference.kernel import Arrays, Kernel, KernelMissing, Observed, Output
from squidjax.inference.model import Layout, Model, unpack
from squidjax.models.custom import distributions, tracing
from squidjax.models.custom.data import Passing
from squidjax.models.custom.distributions import Unwrapped, unwrap
from squidjax.models.custom.probe import log_factor, observed_distribution
from squidjax.models.custom.program import Program
from squidjax.models.custom.sites import LatentSite, Structure
from squidjax.models.custom.tracing import Function, Message
from squidjax.models.protocol import Forecast, Plan

_KEY = np.zeros(2, dtype=np.uint32)


class DataKeys(NamedTuple):
    """Where the kernel's data hold what it needs for a latent site. No argument of a function has such a name."""

    name: str

    @property
    def has_own_prior(self) -> str:
        """For each element: whether it is neither fixed nor given another prior."""
        return f"{self.name}: has own prior"

    def bound(self, which: str) -> str:
        return f"{self.name}: {which} bound"

    def argument(self, name: str) -> str:
        """Sensitivities are derivatives to this copy of an argument of its prior."""
        return f"{self.name}: {name}"

    def argument_as_fitted(self, name: str) -> str:
        return f"{self.name}: {name} as fitted"


def site_data(site: LatentSite) -> dict[str, np.ndarray]:
    keys = DataKeys(site.name)
    data = {keys.has_own_prior: np.ones(site.shape, dtype=bool)}
    for which, bound in (("lower", site.lower), ("upper", site.upper)):
        if np.isfinite(bound).all():
            data[keys.bound(which)] = bound
    for name, value in site.arguments.items():
        data[keys.argument(name)] = data[keys.argument_as_fitted(name)] = value
    return data


def _prior(site: LatentSite, distribution: Unwrapped, data: Arrays) -> Unwrapped:
    keys = DataKeys(site.name)
    moves = {name: (data[keys.argument_as_fitted(name)], data[keys.argument(name)]) for name in site.arguments}
    return distribution._replace(base=distributions.with_arguments_moved(distribution.base, moves))


def _follow_bounds(site: LatentSite, prior: Unwrapped, x: Array, data: Arrays) -> tuple[Array, Array]:
    """`x` and a log Jacobian of 0, whose derivatives say how they move when the data or the prior move the bounds."""
    keys = DataKeys(site.name)
    if keys.bound("lower") not in data:
        return x, jnp.zeros(x.shape)
    bounds = distributions.bounds(prior.base)
    assert bounds is not None
    lower, upper = bounds
    old_lower = data[keys.bound("lower")]
    stretch = jnp.ones(x.shape)
    if keys.bound("upper") in data:
        stretch = (upper - lower) / (data[keys.bound("upper")] - old_lower)
    moved = x + (lower - old_lower) + (x - old_lower) * (stretch - 1)
    return jnp.where(data[keys.has_own_prior], moved, x), jnp.log(stretch)


def _on_first_element(total: Array, size: int) -> Array:
    return jnp.pad(total.reshape(1), (0, size - 1))


class _Traced:
    """The functions that are frozen into a kernel's programs."""

    def __init__(self, function: Function, data: Mapping[str, Any], structure: Structure) -> None:
        self.function = function
        self.structure = structure
        self.arguments = partial(Passing(structure.constant, structure.integers).arguments, data)
        self.latent = {site.original: site for site in structure.latent}
        self.likelihoods: dict[str, tuple[Program, Program]] = {}  # by observed site: its log density and its sampler

    def _sites(self, parameters: Arrays, data: Arrays) -> tuple[dict[str, Message], Arrays]:
        log_jacobians = {}

        def value_of(message: Message) -> Array:
            site = self.latent[message["name"]]
            x = parameters[site.variable].reshape(site.start.shape)
            distribution = tracing.latent_distribution(message)
            if (step := tracing.step_in_scan(message)) is not None:
                value = biject_to(distribution.base.support)(x[step]) if site.transformed else x[step]
                return value.reshape(distribution.shape)
            prior = _prior(site, distribution, data)
            if site.transformed:
                return biject_to(prior.base.support)(x)
            value, log_jacobians[site.name] = _follow_bounds(site, prior, x, data)
            return value

        return tracing.run(self.function, self.arguments(data), value_of), log_jacobians

    def _log_prior(
        self, site: LatentSite, message: Message, x: Array, log_jacobian: Array | None, data: Arrays
    ) -> Array:
        prior = _prior(site, unwrap(message, site.shape), data)
        value = message["value"]
        if site.transformed:
            log_slope = biject_to(prior.base.support).log_abs_det_jacobian(x.reshape(site.start.shape), value)
            return _on_first_element(prior.log_density(value).sum() + log_slope.sum(), site.start.size)
        has_own_prior = data[DataKeys(site.name).has_own_prior]
        density = prior.log_density(prior.harmless(value, has_own_prior))
        if log_jacobian is not None:
            density += log_jacobian.ravel()
        return jnp.where(has_own_prior.ravel(), density, 0.0)

    def _observation(self, name: str, message: Message) -> dict[str, Any]:
        """The distribution leaves as two programs, whose constants are computed here."""
        distribution = observed_distribution(message)
        given = jnp.broadcast_to(message["value"], distribution.shape)
        value = distribution.harmless(given, distribution.used)

        def log_density(flat: Array) -> Array:
            return distribution.log_density(flat.reshape(value.shape).astype(value.dtype))

        def draw(key: Array) -> Array:
            """A sampler that works by rejection might never return if its arguments are impossible."""
            possible = ~jnp.isnan(distribution.log_density(value)).any()
            return jax.lax.cond(possible, distribution.draw, lambda _: jnp.full(value.shape, jnp.nan), key).ravel()

        programs = Program.trace(log_density, np.zeros(value.size)), Program.trace(draw, _KEY)
        self.likelihoods[name] = programs[0].with_constants([]), programs[1].with_constants([])
        return {
            "constants": [program.constants for program in programs],
            "value": value.ravel().astype(float),
            "fitted": distributions.fitted_value(distribution).ravel().astype(float),
            "mask": distribution.used.ravel(),
        }

    def evaluate(self, parameters: Arrays, data: Arrays) -> dict[str, dict[str, Any]]:
        structure = self.structure
        sites, log_jacobians = self._sites(parameters, data)
        quantities = {
            site.name: jnp.asarray(sites[site.original]["value"], dtype=float).reshape(site.shape)
            for site in (*structure.latent, *structure.derived)
        }
        log_priors = {
            site.variable: self._log_prior(
                site, sites[site.original], parameters[site.variable], log_jacobians.get(site.name), data
            )
            for site in structure.latent
        }
        return {
            "quantities": quantities,
            "log_priors": log_priors,
            "log_factors": {site.name: log_factor(sites[site.original]) for site in structure.factors},
            "observations": {
                site.name: self._observation(site.name, sites[site.original]) for site in structure.observed
            },
        }

    def draw_priors(self, parameters: Arrays, shares: Arrays, data: Arrays, key: Array) -> Arrays:
        """`shares` are uniform draws, one for each parameter."""

        def value_of(message: Message) -> Array:
            site = self.latent[message["name"]]
            distribution = tracing.latent_distribution(message)
            site_key = message["kwargs"].get("rng_key")
            if site.transformed:
                return distribution.draw(site_key)
            step = tracing.step_in_scan(message)

            def at_this_step(array: Array) -> Array:
                whole = array.reshape(site.shape)
                return whole if step is None else whole[step].reshape(distribution.shape)

            drawn = distribution.stratified_draw(site_key, at_this_step(shares[site.variable]))
            has_own_prior = at_this_step(data[DataKeys(site.name).has_own_prior])
            return jnp.where(has_own_prior, drawn, at_this_step(parameters[site.variable]))

        sites = tracing.run(self.function, self.arguments(data), value_of, key)
        draws = {}
        for name, site in self.latent.items():
            value = sites[name]["value"]
            if site.transformed:
                value = biject_to(unwrap(sites[name], site.shape).base.support).inv(value)
            draws[site.variable] = value.ravel()
        return draws


class _Frozen(dist.Distribution):
    """The flat distribution of an observed site, from its two programs."""

    support = dist.constraints.real

    def __init__(self, log_density: Program, draw: Program, size: int) -> None:
        self._log_density = log_density
        self._draw = draw
        super().__init__(batch_shape=(size,), validate_args=False)

    def log_prob(self, value: Array) -> Array:
        return self._log_density(value)

    def sample(self, key: Array, sample_shape: tuple[int, ...] = ()) -> Array:
        if sample_shape:
            return jax.vmap(lambda key: self.sample(key, sample_shape[1:]))(jax.random.split(key, sample_shape[0]))
        is_typed = jax.dtypes.issubdtype(key.dtype, jax.dtypes.prng_key)
        return self._draw(jax.random.key_data(key) if is_typed else key)


@partial(jax.jit, static_argnums=(0, 1))
def _draw_priors(program: Program, layout: Layout, rows: tuple[Array, Array, Array], data: Arrays) -> Array:
    def of_row(row: tuple[Array, Array, Array]) -> Array:
        values, shares, key = row
        draws = program(unpack(layout, values), unpack(layout, shares), data, key)
        return jnp.concatenate([draws[name] for name, _ in layout])

    return jax.lax.map(of_row, rows)


ProjectsSites = Callable[[Arrays, Arrays, Plan], Forecast]  # takes the values of the sites, and the kernel's data


@dataclass(frozen=True)
class NumPyroKernel(Kernel):
    """Kernels are equal if their programs are, whichever functions those came from."""

    layout: Layout
    program: Program
    likelihoods: tuple[tuple[str, Program, Program], ...]
    prior_sampler: Program = field(compare=False)
    projection: ProjectsSites | None = None

    @classmethod
    def of(cls, function: Function, data: Mapping[str, Any], structure: Structure) -> "NumPyroKernel":
        traced = _Traced(function, data, structure)
        examples = example_parameters(structure), kernel_data(data, structure)
        program = Program.trace(traced.evaluate, *examples)
        return cls(
            layout=tuple((site.variable, site.start.size if site.shape else None) for site in structure.latent),
            program=program,
            likelihoods=tuple((site.name, *traced.likelihoods[site.name]) for site in structure.observed),
            prior_sampler=Program.trace(traced.draw_priors, example_parameters(structure), *examples, _KEY),
        )

    def run(self, parameters: Arrays, data: Arrays) -> Output:
        found = self.program(parameters, data)
        observations = {}
        for name, log_density, draw in self.likelihoods:
            arrays = found["observations"][name]
            of_density, of_draw = arrays["constants"]
            frozen = _Frozen(log_density.with_constants(of_density), draw.with_constants(of_draw), len(arrays["value"]))
            observations[name] = Observed(frozen, arrays["value"], arrays["fitted"], arrays["mask"])
        return Output(found["quantities"], observations, found["log_priors"], found["log_factors"])

    def draw_priors(self, model: Model, values: np.ndarray, seed: int) -> np.ndarray:
        rng = np.random.default_rng([seed, 6])
        keys = rng.integers(2**32, size=(len(values), 2), dtype=np.uint32)
        strata = (np.arange(len(values)) + 0.5) / len(values)
        shares = rng.permuted(np.tile(strata[:, None], values.shape[1]), axis=0)
        return np.asarray(_draw_priors(self.prior_sampler, self.layout, (values, shares, keys), model.data))

    def project(self, parameters: Arrays, data: Arrays, plan: Plan) -> Forecast:
        assert self.projection is not None
        return self.projection(self.run(parameters, data).quantities, data, plan)


@dataclass(frozen=True)
class MissingKernel(Kernel):
    """That of a saved fit which was opened without its function."""

    message: str

    def run(self, parameters: Arrays, data: Arrays) -> Output:
        raise KernelMissing(self.message)

    def draw_priors(self, model: Model, values: np.ndarray, seed: int) -> np.ndarray:
        raise KernelMissing(self.message)


CustomKernel = NumPyroKernel | MissingKernel


def example_parameters(structure: Structure) -> dict[str, np.ndarray]:
    return {site.variable: site.start.ravel() if site.shape else site.start for site in structure.latent}


def kernel_data(data: Mapping[str, Any], structure: Structure) -> dict[str, np.ndarray]:
    found = Passing(structure.constant, structure.integers).traced(data)
    for site in structure.latent:
        found |= site_data(site)
    return found
