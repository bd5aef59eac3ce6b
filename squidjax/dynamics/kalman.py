"""The steps of a Kalman filter for two states, written out, so that a scan needs no matrix algebra."""

from typing import NamedTuple

from jaxtyping import Array, ArrayLike

Loadings = tuple[ArrayLike, ArrayLike]  # of an observation, on the first and on the second state


class Pair(NamedTuple):
    """The normal distribution of two states, x and y. The arrays may hold several independent pairs."""

    x: Array
    y: Array
    xx: Array
    xy: Array
    yy: Array

    def covariances(self, loadings: Loadings) -> tuple[Array, Array]:
        """Of x and of y, with the sum of the states that has these loadings."""
        on_x, on_y = loadings
        return on_x * self.xx + on_y * self.xy, on_x * self.xy + on_y * self.yy

    def variance(self, loadings: Loadings) -> Array:
        with_x, with_y = self.covariances(loadings)
        return loadings[0] * with_x + loadings[1] * with_y

    def updated(self, loadings: Loadings, surprise: Array, precision: ArrayLike) -> "Pair":
        """After an observation that exceeds its prediction by `surprise`. A `precision` of 0 changes nothing."""
        with_x, with_y = self.covariances(loadings)
        weight = precision / (1 + precision * self.variance(loadings))
        return Pair(
            x=self.x + with_x * weight * surprise,
            y=self.y + with_y * weight * surprise,
            xx=self.xx - with_x * with_x * weight,
            xy=self.xy - with_x * with_y * weight,
            yy=self.yy - with_y * with_y * weight,
        )
