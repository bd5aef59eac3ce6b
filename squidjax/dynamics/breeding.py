"""The response of a trait to selection over generations, by the breeder's equation."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Float


def response_to_selection(
    differentials: Callable[[Array], Float[Array, "sex"]], heritability: ArrayLike, generations: int
) -> Float[Array, "generation"]:
    """The shift in the mean of a trait that the same genes control in both sexes.

        shift[0] = 0
        shift[g + 1] = shift[g] + heritability (S_male + S_female) / 2

    Each sex gives half of the genes, whatever its numbers. Generations do not overlap.

    Args:
        differentials: Takes the shift so far, and gives the selection differential S of each sex. S is the mean of
            the trait among the parents, minus its mean before selection.
        heritability: The share of the trait's variance that is additive genetic variance. It is constant.
        generations: How many times selection acts.

    Returns:
        The shift in each generation, from 0 to `generations`.
    """

    def breed(shift: Array, _: None) -> tuple[Array, Array]:
        response = heritability * differentials(shift).mean()
        return shift + response, shift

    last, earlier = lax.scan(breed, jnp.zeros(()), length=generations)
    return jnp.append(earlier, last)
