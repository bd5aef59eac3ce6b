"""Coordinates in which the posterior of a mixed model is nearly standard normal. The posterior is not changed.

About the mode, the likelihood is close to normal in the coefficients. With the fixed effects integrated out of it, a
set of random effects b whose SD is s has the precision P + I / s^2. The eigenvectors of P do not depend on s, so b can
be standardised at any s for little cost, and a small s makes no funnel. The fixed effects are then standardised
given b.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from squidjax.inference.indexing import take
from squidjax.inference.kernel import Arrays, Kernel, Output
from squidjax.inference.mixed.surface import MixedSurface
from squidjax.inference.model import Model
from squidjax.inference.reparameterise import Placer

_PREFIX = "whitening: "  # of the names of the arrays that are added to the data


class Block(NamedTuple):
    """The positions of a set of random effects, and of their SD."""

    effects: tuple[int, ...]
    spread: int


@dataclass(frozen=True)
class WhitenedKernel(Kernel):
    """The same equations as `inner`. `scales` and `fixed_effects` are the positions of those that are free."""

    inner: Kernel
    scales: tuple[int, ...]
    blocks: tuple[Block, ...]
    fixed_effects: tuple[int, ...]

    reparameterises = True

    def run(self, parameters: Arrays, data: Arrays) -> Output:
        return self.inner.run(parameters, {name: data[name] for name in data if not name.startswith(_PREFIX)})

    def place(self, parameters: Arrays, data: Arrays, placer: Placer) -> None:
        own = {name.removeprefix(_PREFIX): array for name, array in data.items()}
        for position in self.scales:
            placer.standardise(position, own["mode"][position], own["sd"][position])
        fixed_effects = np.array(self.fixed_effects, dtype=int)
        centre = take(own["mode"], fixed_effects)
        for number, block in enumerate(self.blocks):
            at = np.array(block.effects)
            precision = own[f"eigenvalues {number}"] + placer.values[block.spread] ** -2
            along_axes = own[f"score {number}"] / precision + placer.coordinates(at) / jnp.sqrt(precision)
            effects = own[f"eigenvectors {number}"] @ along_axes
            placer.move(at, effects, -jnp.log(precision) / 2)
            centre += own[f"regression {number}"] @ (effects - take(own["mode"], at))
        if self.fixed_effects:
            values = centre + own["root"] @ placer.coordinates(fixed_effects)
            placer.move(fixed_effects, values, jnp.zeros(len(fixed_effects)))


def whitened(model: Model) -> Model:
    """For the sampler alone: a model for which `is_mixed_model` holds, with a kernel that places every parameter."""
    surface = MixedSurface(model, priors=True)
    joint = surface.joint
    u = surface.optimum()
    mode, _, _, hessian, _ = surface.known_mode(u).expansion
    free = model.positions(p.name for p in model.free)
    scales = free[joint.is_scale[free]]
    fixed_effects = np.setdiff1d(free, np.append(scales, joint.effects))

    sd = np.ones(len(mode))
    sd[free[surface.optimised]] = np.maximum(np.diag(surface.curvature(u)[2]), 1.0) ** -0.5
    covariance = np.linalg.inv(hessian[np.ix_(fixed_effects, fixed_effects)])
    arrays = {"mode": mode, "sd": sd, "root": np.linalg.cholesky(covariance)}
    blocks = []
    for number, spread in enumerate(np.unique(joint.spreads).tolist()):
        at = joint.effects[joint.spreads == spread]
        regression = -covariance @ hessian[np.ix_(fixed_effects, at)]
        precision = hessian[np.ix_(at, at)] + hessian[np.ix_(at, fixed_effects)] @ regression
        eigenvalues, eigenvectors = np.linalg.eigh(precision)
        arrays |= {
            f"eigenvalues {number}": np.maximum(eigenvalues - np.exp(-2 * mode[spread]), 0.0),
            f"eigenvectors {number}": eigenvectors,
            f"score {number}": eigenvalues * (eigenvectors.T @ mode[at]),
            f"regression {number}": regression,
        }
        blocks.append(Block(tuple(at.tolist()), spread))
    return replace(
        model,
        kernel=WhitenedKernel(model.kernel, tuple(scales.tolist()), tuple(blocks), tuple(fixed_effects.tolist())),
        data=model.data | {_PREFIX + name: array for name, array in arrays.items()},
        parameters=tuple(replace(p, placed=True) for p in model.parameters),
    )
