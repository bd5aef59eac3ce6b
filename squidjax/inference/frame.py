"""A map from the sampler's coordinates z to `u` that follows a ridge of the posterior."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax


class Frame(NamedTuple):
    """z[0] is the position along the ridge. Across it, u = centre + factor z[1:], and both change smoothly along it.

    Attributes:
        origin: The position where z[0] is 0, counted in knots from the first.
        spread: The knots in one unit of z[0].
        centres: By knot.
        tangents: By knot, the change in the centre from one knot to the next.
        factors: By knot. In one basis they are all triangular, so any weighted mean of them is too.
        diagonals: By knot, those of the triangular forms.
    """

    origin: np.ndarray
    spread: np.ndarray
    centres: np.ndarray
    tangents: np.ndarray
    factors: np.ndarray
    diagonals: np.ndarray

    def mapped(self, z: Array) -> tuple[Array, Array]:
        """`u`, and the log of the Jacobian but for a constant. Beyond the knots, the ridge goes straight on."""
        position = self.origin + self.spread * z[0]
        knot = jnp.clip(jnp.floor(position), 0, len(self.centres) - 2).astype(int)
        t = jnp.clip(position - knot, 0.0, 1.0)
        beyond = position - knot - t
        centres, tangents, factors, diagonals = (lax.dynamic_slice_in_dim(array, knot, 2) for array in self[2:])
        later = t**2 * (3 - 2 * t)
        weights = jnp.stack([1 - later, later])[:, None]
        of_tangents = jnp.stack([t * (1 - t) ** 2, t**2 * (t - 1)])[:, None] + beyond * weights  # Hermite's cubic
        linear = jnp.stack([1 - t, t])[:, None]
        u = jnp.sum(weights * centres + of_tangents * tangents + linear * (factors @ z[1:]), axis=0)
        return u, jnp.sum(jnp.log(jnp.sum(linear * diagonals, axis=0)))
