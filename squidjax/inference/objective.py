"""A model as a pytree. Data, fixed values and priors' arguments are leaves, so changing them compiles nothing."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from squidjax.inference.compiled import Compiled
from squidjax.inference.hierarchy import Hierarchy, place_parents
from squidjax.inference.indexing import take
from squidjax.inference.kernel import Arrays, Kernel, Observed, Output
from squidjax.inference.model import Layout, Model, Parameter, fitted_name, unpack
from squidjax.inference.priors import distribution
from squidjax.inference.reparameterise import Placer, Ranges
from squidjax.inference.scales import FRACTION, POSITIVE, REAL, Bounds, constrain, unconstrain
from squidjax.inference.threads import on_all_cores

# What is needed of the observations: nothing, their total log likelihood, or the values and likelihood of each.
Detail = Literal["none", "total", "each"]

_BATCH = 250
_MOST_OBSERVATIONS_IN_A_BATCH = 1_000_000
_FAMILY_SUPPORTS: dict[str | None, Bounds] = {
    "lognormal": POSITIVE,
    "gamma": POSITIVE,
    "beta": FRACTION,
    "uniform": FRACTION,
}


class Group(NamedTuple):
    """Free parameters that are treated alike.

    Attributes:
        family: That of their `Prior`; None if priors are ignored, or if the kernel computes theirs.
        limits: Their limits. With `kernel_support`, these say only which ends are finite.
        kernel_support: Whether they have a `KernelPrior`, whose support is in the objective's `arguments`.
        kernel_density: Whether that prior's density counts.
        slots: Their positions among the free parameters.
        parents: The positions of the parameters that serve as the priors' arguments, if any do.
    """

    family: str | None
    limits: Bounds
    kernel_support: bool
    kernel_density: bool
    slots: tuple[int, ...] = ()
    parents: tuple[tuple[int, ...], ...] = ()


def _groups(model: Model, priors: bool) -> tuple[Group, ...]:
    members: dict[tuple[Group, bool], list[int]] = {}
    for slot, p in enumerate(model.free):
        counts = priors or p.integrated
        if p.kernel_prior:
            lower, upper = p.kernel_prior.support
            ends = FRACTION if upper < np.inf else POSITIVE if lower > -np.inf else REAL
            group = Group(None, ends, kernel_support=True, kernel_density=counts)
        else:
            family = p.prior.family if counts and p.prior else None
            group = Group(family, model.limits(p), kernel_support=False, kernel_density=False)
        members.setdefault((group, counts and bool(p.parents)), []).append(slot)
    groups = []
    for (group, has_parents), slots in members.items():
        parents = [tuple(model.positions(model.free[slot].parents).tolist()) for slot in slots if has_parents]
        groups.append(group._replace(slots=tuple(slots), parents=tuple(parents)))
    return tuple(groups)


def _arguments(parameter: Parameter) -> tuple[float, float]:
    if parameter.prior:
        return parameter.prior.a, parameter.prior.b
    if parameter.kernel_prior:
        lower, upper = parameter.kernel_prior.support
        lower = lower if lower > -np.inf else 0.0
        return lower, upper if upper < np.inf else lower + 1
    return 0.0, 0.0


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Objective:
    """Functions of `u`, the free parameters on the real line.

    Attributes:
        values: Every parameter, of which only the fixed ones are used.
        arguments: For each free parameter, the two arguments of its `Prior`, or the support of its `KernelPrior`.
        scales: For each free parameter that is unbounded, what one unit of `u` is worth.
        free: The positions of the free parameters in `values`.
        placed: Whether the kernel's `place` method ties some parameters to others. That changes the sampler's
            coordinates and nothing else. The kernel's `log_jacobians` count only then.
        hierarchies: Those whose medians and spreads follow their members. Only a running sampler has any.
    """

    data: Any
    values: Any
    arguments: Any
    scales: Any
    swaps: Any
    kernel: Kernel = field(metadata={"static": True})
    layout: Layout = field(metadata={"static": True})
    free: tuple[int, ...] = field(metadata={"static": True})
    groups: tuple[Group, ...] = field(metadata={"static": True})
    placed: bool = field(metadata={"static": True})
    hierarchies: tuple[Hierarchy, ...] = field(default=(), metadata={"static": True})

    @classmethod
    def of(cls, model: Model, *, priors: bool, placed: bool = False) -> "Objective":
        return cls(
            data=model.data,
            values=np.array([p.fixed or 0.0 for p in model.parameters]),
            arguments=np.array([_arguments(p) for p in model.free], dtype=float).reshape(-1, 2),
            scales=model.scales,
            swaps=model.swaps,
            kernel=model.kernel,
            layout=model.layout(),
            free=tuple(model.positions(p.name for p in model.free).tolist()),
            groups=_groups(model, priors),
            placed=placed and model.kernel.reparameterises,
        )

    def _ranges(self) -> Ranges:
        lower = np.zeros(len(self.free))
        width = np.ones(len(self.free))
        floored, capped, from_arguments = np.zeros((3, len(self.free)), dtype=bool)
        for group in self.groups:
            at = list(group.slots)
            low, high = _FAMILY_SUPPORTS.get(group.family, group.limits)
            floored[at] = low > -np.inf
            capped[at] = high < np.inf
            from_arguments[at] = group.family == "uniform" or (group.kernel_support and low > -np.inf)
            lower[at] = low if low > -np.inf else 0
            width[at] = high - low if high < np.inf else 1
        a, b = self.arguments.T
        return Ranges(
            jnp.where(from_arguments, a, lower),
            jnp.where(from_arguments, b - a, jnp.where(floored, width, self.scales)),
            floored,
            capped,
        )

    def _constrain_by_term(self, u: Array) -> tuple[Array, list[Array]]:
        values = jnp.asarray(self.values)
        if not self.free:
            return values, []
        free = np.array(self.free, dtype=int)
        names = [name for name, length in self.layout for _ in range(length or 1)]
        placer = Placer(u, values, names, free, self._ranges())
        if self.placed:
            self.kernel.place(unpack(self.layout, placer.values), self.data, placer)
        for hierarchy in self.hierarchies:
            place_parents(hierarchy, placer, self.arguments)
        values = placer.values
        terms = []
        for group in self.groups:
            at = np.array(group.slots)
            if group.family:
                arguments = take(values, np.array(group.parents)) if group.parents else take(self.arguments, at)
                density = distribution(group.family, group.limits, *arguments.T).log_prob(take(values, free[at]))
                terms.append(density + take(placer.log_slope, at))
            elif group.kernel_density:
                terms.append(take(placer.log_slope, at))
        return values, terms

    def constrain(self, u: Array) -> tuple[Array, Array]:
        """All the parameters, and the log prior density of `u` but for the part that the kernel computes."""
        values, terms = self._constrain_by_term(u)
        return values, sum(map(jnp.sum, terms), jnp.zeros(()))

    def run(self, values: Array) -> Output:
        """The kernel's output, with the parameters and the fitted observations among its quantities."""
        parameters = unpack(self.layout, values)
        output = self.kernel.run(parameters, self.data)
        observations = {
            name: observed._replace(**self.swaps.get(name, {})) for name, observed in output.observations.items()
        }
        variables = parameters | output.quantities
        fitted = {fitted_name(name, variables): observed.fitted for name, observed in observations.items()}
        return output._replace(quantities=variables | fitted, observations=observations)

    def variables(self, u: Array) -> Arrays:
        return self.run(self.constrain(u)[0]).quantities

    def _kernel_log_priors(self, output: Output) -> list[Array]:
        at = [self.free[slot] for group in self.groups if group.kernel_density for slot in group.slots]
        if not at:
            return []
        by_variable = dict(output.log_priors)
        if self.placed:
            by_variable |= {name: by_variable[name] + term for name, term in output.log_jacobians.items()}
        densities = [by_variable.get(name, jnp.zeros(length or 1)).ravel() for name, length in self.layout]
        return [take(jnp.concatenate(densities), np.sort(at))]

    def _log_terms_and_output(self, u: Array) -> tuple[list[Array], Output]:
        values, terms = self._constrain_by_term(u)
        output = self.run(values)
        terms += map(log_likelihood, output.observations.values())
        if output.log_priors or output.log_factors:
            terms += self._kernel_log_priors(output)
            terms += output.log_factors.values()
        return terms, output

    def log_terms(self, u: Array) -> list[Array]:
        """Arrays whose elements add up to minus the energy."""
        return self._log_terms_and_output(u)[0]

    def energy_and_variables(self, u: Array) -> tuple[Array, Arrays]:
        """Both from one run of the kernel."""
        terms, output = self._log_terms_and_output(u)
        total = sum(map(jnp.sum, terms), jnp.zeros(()))
        return jnp.where(jnp.isfinite(total), -total, jnp.inf), output.quantities

    @jax.jit
    def energy(self, u: Array) -> Array:
        """Minus the log posterior density of `u`, or minus the log likelihood where priors are ignored."""
        return self.energy_and_variables(u)[0]


def input_gradient(function: Callable[[Objective], Array], objective: Objective) -> Array:
    """The gradient of `function` to every float in the objective: data, then fixed values, then priors' arguments."""
    slopes = jax.grad(function, allow_int=True)(objective)
    leaves = [*(slopes.data[key] for key in sorted(slopes.data)), slopes.values, slopes.arguments]
    return jnp.concatenate([leaf.ravel() for leaf in leaves if leaf.dtype != jax.dtypes.float0])


def log_likelihood(observed: Observed) -> Array:
    return jnp.where(observed.mask, observed.distribution.log_prob(observed.value), 0.0)


def supports(model: Model, *, priors: bool) -> list[Bounds]:
    return [model.support(p, priors=priors) for p in model.free]


def units(model: Model, *, priors: bool) -> np.ndarray:
    """What one unit of `u` is worth on each free parameter's unconstrained scale."""
    return np.where([bounds == REAL for bounds in supports(model, priors=priors)], model.scales, 1.0)


def start(model: Model, *, priors: bool, placed: bool = False) -> np.ndarray:
    """The start values as `u`. A parameter that the kernel places starts at the scale that it gives."""
    u = np.array([unconstrain(model.start(p), model.support(p, priors=priors)) for p in model.free], dtype=float)
    return np.where([placed and p.placed for p in model.free], 0.0, u / units(model, priors=priors))


def parameter_values(model: Model, u: np.ndarray, *, priors: bool) -> np.ndarray:
    """Every parameter, fixed ones too, for each row of `u` on the parameters' own scales."""
    values = np.tile([p.fixed or 0.0 for p in model.parameters], (len(u), 1))
    columns = (u * units(model, priors=priors)).T
    positions = model.positions(p.name for p in model.free)
    for at, column, bounds in zip(positions, columns, supports(model, priors=priors), strict=True):
        values[:, at] = constrain(column, bounds)
    return values


def unconstrained(model: Model, values: np.ndarray, *, priors: bool) -> np.ndarray:
    """The inverse of `parameter_values`, over any leading axes."""
    pairs = zip(model.positions(p.name for p in model.free), supports(model, priors=priors), strict=True)
    columns = [unconstrain(values[..., at], bounds) for at, bounds in pairs]
    return np.stack(columns, axis=-1) / units(model, priors=priors)


@Compiled
def values_at(objective: Objective, u: Array) -> Array:
    return objective.constrain(u)[0]


class CannotEvaluate(Exception):
    """The model has no finite value at any point tried. `Review.impossible` says what that means to the user."""


def without_fitted(variables: Arrays, observations: dict[str, Observed]) -> Arrays:
    """The quantities that `Objective.run` gave, without the fitted observations."""
    fitted = [observed.fitted for observed in observations.values()]
    return {name: array for name, array in variables.items() if not any(array is own for own in fitted)}


@Compiled
def _evaluate(objective: Objective, values: Array, seeds: Array, *, detail: Detail) -> dict[str, Arrays]:
    def one(row: tuple[Array, Array]) -> dict[str, Arrays]:
        variables, observations, log_priors, log_factors, _ = objective.run(row[0])
        if detail != "each":
            variables = without_fitted(variables, observations)
            if detail == "total":
                log_factors = {**log_factors, **{name: log_likelihood(own).sum() for name, own in observations.items()}}
            observations = {}
        keys = dict(zip(observations, jax.random.split(row[1], len(observations)), strict=True))
        return {
            "variables": variables,
            "observed": {name: observed.value for name, observed in observations.items()},
            "log_likelihood": {name: log_likelihood(observed) for name, observed in observations.items()},
            "predictive": {name: observed.distribution.sample(keys[name]) for name, observed in observations.items()},
            "innovations": {name: own.innovation for name, own in observations.items() if own.innovation is not None},
            "log_priors": dict(log_priors),
            "log_factors": dict(log_factors),
        }

    return jax.lax.map(one, (values, seeds))


def trim(model: Model, name: str, array: np.ndarray) -> np.ndarray:
    """Cut the padding from the axes of a variable or an observation vector, which follow one leading axis."""
    if name in model.variables:
        return array[(slice(None), *map(slice, model.shape(name)))]
    return array[:, model.evidence[model.evidence_of(name)].rows]


def _batch_size(model: Model, detail: Detail) -> int:
    if model.estimation.forward:  # its one run can take a while
        return 1
    if model.estimation.keeps_observations or detail == "none":
        return _BATCH
    return int(np.clip(_MOST_OBSERVATIONS_IN_A_BATCH // model.observation_count, 1, _BATCH))


def evaluate(
    model: Model, values: np.ndarray, seed: int = 0, *, padded: bool = False, detail: Detail = "each"
) -> dict[str, dict[str, np.ndarray]]:
    """Run the model on rows of parameter values. Batches of one size let all callers share one compilation.

    For the same reason, a model that keeps its observations gives the full `detail` whatever is needed. Otherwise a
    total is given as one of the `log_factors`.
    """
    if model.estimation.keeps_observations:
        detail = "each"
    objective = replace(Objective.of(model, priors=False), arguments=None, scales=None, free=(), groups=())
    size = _batch_size(model, detail)
    rows = np.resize(values, (-(-len(values) // size), size, values.shape[1]))
    seeds = np.random.default_rng(seed).integers(2**32, size=(*rows.shape[:2], 2), dtype=np.uint32)
    batches = on_all_cores(lambda at: _evaluate(objective, rows[at], seeds[at], detail=detail), range(len(rows)))
    joined = jax.tree.map(lambda *parts: np.concatenate(parts)[: len(values)], *batches)
    if not padded:
        for group in ("variables", "observed", "log_likelihood", "predictive", "innovations"):
            joined[group] = {name: trim(model, name, array) for name, array in joined[group].items()}
    return joined


def total_log_likelihood(found: dict[str, dict[str, np.ndarray]]) -> np.ndarray:
    """By row, from what `evaluate` gave."""
    rows = len(next(iter(found["variables"].values())))
    observed = sum((array.sum(axis=1) for array in found["log_likelihood"].values()), np.zeros(rows))
    return sum(found["log_factors"].values(), observed)


def pick(model: Model, variables: dict[str, np.ndarray], element: str) -> np.ndarray:
    """One number, such as 'N[2019]', by row, from the `variables` that `evaluate` gave."""
    variable = element.partition("[")[0]
    array = variables[variable]
    return array.reshape(len(array), -1)[:, model.elements(variable).index(element)]
