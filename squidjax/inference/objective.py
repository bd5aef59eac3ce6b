"""A model as a pytree. Data, fixed values and priors' arguments are leaves, so changing them compiles nothing."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax import Array
from numpyro.distributions import constraints

from squidjax.inference.model import Arrays, Kernel, Model, Observed, unpack
from squidjax.inference.priors import distribution
from squidjax.inference.scales import Bounds, constrain, unconstrain
from squidjax.messages import InputError

_BATCH = 250


class Group(NamedTuple):
    """The free parameters that share a prior family (None when priors are ignored) and limits."""

    family: str | None
    limits: Bounds
    slots: tuple[int, ...]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Objective:
    """Functions of `u`, the free parameters on the unconstrained scale. `values` holds the fixed ones, in place."""

    data: Any
    values: Any
    arguments: Any
    kernel: Kernel = field(metadata={"static": True})
    layout: tuple[tuple[str, int | None], ...] = field(metadata={"static": True})
    free: tuple[int, ...] = field(metadata={"static": True})
    groups: tuple[Group, ...] = field(metadata={"static": True})

    @classmethod
    def of(cls, model: Model, *, priors: bool) -> "Objective":
        slots: dict[tuple[str | None, Bounds], list[int]] = {}
        for slot, p in enumerate(model.free):
            slots.setdefault((p.prior.family if priors and p.prior else None, model.limits(p)), []).append(slot)
        return cls(
            model.data,
            np.array([p.fixed or 0.0 for p in model.parameters]),
            np.array([(p.prior.a, p.prior.b) if p.prior else (0, 0) for p in model.free], dtype=float).reshape(-1, 2),
            model.kernel,
            model.layout(),
            tuple(at for at, p in enumerate(model.parameters) if p.fixed is None),
            tuple(Group(*key, tuple(group)) for key, group in slots.items()),
        )

    def constrain(self, u: Array) -> tuple[Array, Array]:
        """All the parameters, and the log prior density of `u`."""
        values, log_prior = jnp.asarray(self.values), jnp.zeros(())
        for family, (lower, upper), slots in self.groups:
            at = np.array(slots)
            prior = family and distribution(family, (lower, upper), *self.arguments[at].T)
            natural = constraints.interval(lower, upper) if upper < np.inf else constraints.greater_than(lower)
            transform = dist.biject_to(prior.support if prior else natural if lower > -np.inf else constraints.real)
            x = transform(u[at])
            values = values.at[np.array(self.free)[at]].set(x)
            if prior:
                log_prior += jnp.sum(prior.log_prob(x) + transform.log_abs_det_jacobian(u[at], x))
        return values, log_prior

    def run(self, values: Array) -> tuple[Arrays, dict[str, Observed]]:
        """Every variable, parameters and fitted observations included, and the observations."""
        parameters = unpack(self.layout, values)
        quantities, observations = self.kernel(parameters, self.data)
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


def start(model: Model, *, priors: bool) -> np.ndarray:
    """The priors' medians, which follow the data's scale, as `u`."""
    pairs = zip(model.free, supports(model, priors=priors), strict=True)
    return np.array([unconstrain(model.quantile(p, 0.5), bounds) for p, bounds in pairs], dtype=float)


def parameter_values(model: Model, u: np.ndarray, *, priors: bool) -> np.ndarray:
    """Every parameter, fixed ones too, for each row of `u`."""
    values = np.tile([p.fixed or 0.0 for p in model.parameters], (len(u), 1))
    free = [at for at, p in enumerate(model.parameters) if p.fixed is None]
    for at, column, bounds in zip(free, u.T, supports(model, priors=priors), strict=True):
        values[:, at] = constrain(column, bounds)
    return values


def cannot_evaluate() -> InputError:
    return InputError(
        "The model gives no finite stock at these fixed values and priors. Check that rates are per step of the data."
    )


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


def evaluate(model: Model, values: np.ndarray, seed: int = 0) -> dict[str, dict[str, np.ndarray]]:
    """Run the model on rows of parameter values. Batches of one size let all callers share one compilation."""
    objective = replace(Objective.of(model, priors=False), arguments=None, free=(), groups=())
    padded = np.resize(values, (-(-len(values) // _BATCH), _BATCH, values.shape[1]))
    seeds = np.random.default_rng(seed).integers(2**32, size=(*padded.shape[:2], 2), dtype=np.uint32)
    batches = [_evaluate(objective, *batch) for batch in zip(padded, seeds, strict=True)]
    joined = jax.tree.map(lambda *parts: np.concatenate(parts)[: len(values)], *batches)
    return {group: {name: trim(model, name, a) for name, a in arrays.items()} for group, arrays in joined.items()}
