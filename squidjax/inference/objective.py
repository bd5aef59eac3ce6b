"""A model as a pytree. Data, fixed values and priors' arguments are leaves, so changing them compiles nothing."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from squidjax.inference.indexing import take
from squidjax.inference.kernel import Arrays, Kernel, Observed
from squidjax.inference.model import Model, unpack
from squidjax.inference.priors import distribution
from squidjax.inference.reparameterise import Placer, Ranges
from squidjax.inference.scales import REAL, Bounds, constrain, unconstrain

_BATCH = 250


class Group(NamedTuple):
    """The free parameters that share a prior family (None when priors are ignored) and limits.

    `parents` are the positions of the parameters that serve as the priors' arguments, if any do.
    """

    family: str | None
    limits: Bounds
    slots: tuple[int, ...]
    parents: tuple[tuple[int, ...], ...]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Objective:
    """Functions of `u`, the free parameters on the real line. `values` holds the fixed ones, in place.

    Each parameter has its own unconstrained scale, unless `placed`: then a kernel's `place` method may tie some to
    the others, which changes the sampler's coordinates and nothing else.
    """

    data: Any
    values: Any
    arguments: Any
    scales: Any
    swaps: Any
    kernel: Kernel = field(metadata={"static": True})
    layout: tuple[tuple[str, int | None], ...] = field(metadata={"static": True})
    free: tuple[int, ...] = field(metadata={"static": True})
    groups: tuple[Group, ...] = field(metadata={"static": True})
    placed: bool = field(metadata={"static": True})

    @classmethod
    def of(cls, model: Model, *, priors: bool, placed: bool = False) -> "Objective":
        position = {p.name: at for at, p in enumerate(model.parameters)}
        members: dict[tuple[str | None, Bounds, bool], list[int]] = {}
        for slot, p in enumerate(model.free):
            key = (p.prior.family if priors and p.prior else None, model.limits(p), priors and bool(p.parents))
            members.setdefault(key, []).append(slot)
        free = model.free
        groups = tuple(
            Group(
                family, limits, tuple(slots), tuple(tuple(position[n] for n in free[s].parents) for s in slots if tied)
            )
            for (family, limits, tied), slots in members.items()
        )
        return cls(
            model.data,
            np.array([p.fixed or 0.0 for p in model.parameters]),
            np.array([(p.prior.a, p.prior.b) if p.prior else (0, 0) for p in free], dtype=float).reshape(-1, 2),
            model.scales,
            model.swaps,
            model.kernel,
            model.layout(),
            tuple(position[p.name] for p in free),
            groups,
            placed and model.kernel.reparameterises,
        )

    def _ranges(self) -> Ranges:
        lower, width = np.zeros(len(self.free)), np.ones(len(self.free))
        floored, capped, uniform = np.zeros((3, len(self.free)), dtype=bool)
        for family, limits, slots, _ in self.groups:
            at = list(slots)
            low, high = {"lognormal": (0, np.inf), "gamma": (0, np.inf), "beta": (0, 1), "uniform": (0, 1)}.get(
                family or "", limits
            )
            floored[at], capped[at], uniform[at] = low > -np.inf, high < np.inf, family == "uniform"
            lower[at], width[at] = low if low > -np.inf else 0, high - low if high < np.inf else 1
        a, b = self.arguments.T
        return Ranges(
            jnp.where(uniform, a, lower),
            jnp.where(uniform, b - a, jnp.where(floored, width, self.scales)),
            floored,
            capped,
        )

    def constrain(self, u: Array) -> tuple[Array, Array]:
        """All the parameters, and the log prior density of `u`."""
        values, free = jnp.asarray(self.values), np.array(self.free, dtype=int)
        if not self.free:
            return values, jnp.zeros(())
        names = [name for name, length in self.layout for _ in range(length or 1)]
        placer = Placer(u, values, names, free, self._ranges())
        if self.placed:
            self.kernel.place(unpack(self.layout, placer.values), self.data, placer)
        values, log_slope = placer.values, placer.log_slope
        log_prior = jnp.zeros(())
        for family, limits, slots, parents in self.groups:
            if family:
                at = np.array(slots)
                arguments = take(values, np.array(parents)) if parents else take(self.arguments, at)
                density = distribution(family, limits, *arguments.T).log_prob(take(values, free[at]))
                log_prior += jnp.sum(density + take(log_slope, at))
        return values, log_prior

    def run(self, values: Array) -> tuple[Arrays, dict[str, Observed]]:
        """Every variable, parameters and fitted observations included, and the observations."""
        parameters = unpack(self.layout, values)
        quantities, observations, *_ = self.kernel.run(parameters, self.data)
        for name in observations.keys() & self.swaps.keys():
            observations[name] = observations[name]._replace(**self.swaps[name])
        fitted = {f"{name}_fitted": observed.fitted for name, observed in observations.items()}
        return parameters | quantities | fitted, observations

    def variables(self, u: Array) -> Arrays:
        return self.run(self.constrain(u)[0])[0]

    @jax.jit
    def energy(self, u: Array) -> Array:
        """Minus the log posterior density of `u`, or minus the log likelihood where priors are ignored."""
        values, log_prior = self.constrain(u)
        total = log_prior + sum(jnp.sum(log_likelihood(observed)) for observed in self.run(values)[1].values())
        return jnp.where(jnp.isfinite(total), -total, jnp.inf)


def log_likelihood(observed: Observed) -> Array:
    return jnp.where(observed.mask, observed.distribution.log_prob(observed.value), 0.0)


def supports(model: Model, *, priors: bool) -> list[Bounds]:
    """The range of each free parameter, which sets its unconstrained scale."""
    return [p.prior.support(model.limits(p)) if priors and p.prior else model.limits(p) for p in model.free]


def units(model: Model, *, priors: bool) -> np.ndarray:
    """What one unit of `u` is worth on each free parameter's unconstrained scale."""
    return np.where([bounds == REAL for bounds in supports(model, priors=priors)], model.scales, 1.0)


def start(model: Model, *, priors: bool, placed: bool = False) -> np.ndarray:
    """The priors' medians as `u`. A parameter that the kernel places starts at the scale that it gives."""
    pairs = zip(model.free, supports(model, priors=priors), strict=True)
    u = np.array([unconstrain(model.quantile(p, 0.5), bounds) for p, bounds in pairs], dtype=float)
    return np.where([placed and p.placed for p in model.free], 0.0, u / units(model, priors=priors))


def parameter_values(model: Model, u: np.ndarray, *, priors: bool) -> np.ndarray:
    """Every parameter, fixed ones too, for each row of `u` on the parameters' own scales."""
    values = np.tile([p.fixed or 0.0 for p in model.parameters], (len(u), 1))
    u = u * units(model, priors=priors)
    for at, column, bounds in zip(
        model.positions(p.name for p in model.free), u.T, supports(model, priors=priors), strict=True
    ):
        values[:, at] = constrain(column, bounds)
    return values


def unconstrained(model: Model, values: np.ndarray, *, priors: bool) -> np.ndarray:
    """The inverse of `parameter_values`, over any leading axes."""
    pairs = zip(model.positions(p.name for p in model.free), supports(model, priors=priors), strict=True)
    return np.stack([unconstrain(values[..., at], bounds) for at, bounds in pairs], axis=-1) / units(
        model, priors=priors
    )


@jax.jit
def values_at(objective: Objective, u: Array) -> Array:
    return objective.constrain(u)[0]


class CannotEvaluate(Exception):
    """The model has no finite value at any point tried. `Model.impossible` says what that means to the user."""


@jax.jit
def _evaluate(objective: Objective, values: Array, seeds: Array) -> dict[str, Arrays]:
    def one(row: tuple[Array, Array]) -> dict[str, Arrays]:
        variables, observations = objective.run(row[0])
        keys = jax.random.split(row[1], len(observations))
        return {
            "variables": variables,
            "observed": {name: o.value for name, o in observations.items()},
            "log_likelihood": {name: log_likelihood(o) for name, o in observations.items()},
            "predictive": {name: o.distribution.sample(keys[i]) for i, (name, o) in enumerate(observations.items())},
        }

    return jax.lax.map(one, (values, seeds))


def trim(model: Model, name: str, array: np.ndarray) -> np.ndarray:
    """Cut the padding from the axes of a variable or an observation vector, which follow one leading axis."""
    if (evidence := model.evidence.get(name.removesuffix("_fitted"))) is not None:
        return array[:, evidence.rows]
    return array[(slice(None), *map(slice, model.shape(name)))]


def evaluate(
    model: Model, values: np.ndarray, seed: int = 0, *, padded: bool = False
) -> dict[str, dict[str, np.ndarray]]:
    """Run the model on rows of parameter values. Batches of one size let all callers share one compilation."""
    objective = replace(Objective.of(model, priors=False), arguments=None, scales=None, free=(), groups=())
    size = 1 if model.estimation.forward else _BATCH  # a forward model's one run can take a while
    rows = np.resize(values, (-(-len(values) // size), size, values.shape[1]))
    seeds = np.random.default_rng(seed).integers(2**32, size=(*rows.shape[:2], 2), dtype=np.uint32)
    batches = [_evaluate(objective, *batch) for batch in zip(rows, seeds, strict=True)]
    joined = jax.tree.map(lambda *parts: np.concatenate(parts)[: len(values)], *batches)
    if padded:
        return joined
    return {group: {name: trim(model, name, a) for name, a in arrays.items()} for group, arrays in joined.items()}


def pick(model: Model, variables: dict[str, np.ndarray], element: str) -> np.ndarray:
    """One number, such as 'N0[2019]', by row, from the `variables` that `evaluate` gave."""
    array = variables[variable := element.partition("[")[0]]
    return array.reshape(len(array), -1)[:, model.elements(variable).index(element)]
