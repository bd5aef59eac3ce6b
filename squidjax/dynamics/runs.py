"""AR(1) errors with gaps. An error is remembered from one observed step to the next, and fades in between."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

ByStep = Float[Array, "step *series"]
Memory = Float[Array, "2 *series"]  # the expected error, and its correlation with the last one seen


def _remember(memory: Memory, error: Array, seen: Array, known: Array, decay: Array) -> Memory:
    """The memory at the next step."""
    return decay * jnp.where(seen, known * jnp.stack([error, jnp.ones_like(error)]), memory)


def remembered(
    errors: ByStep, seen: Bool[Array, "step *series"], known: Bool[Array, "step *series"], decay: ByStep
) -> tuple[Memory, Float[Array, "step 2 *series"]]:
    """The memory after the last step, and at each one. `decay` is the correlation from a step to the next.

    An error that is `seen` but not `known`, such as a censored one, resets the memory to zero.
    """

    def step(memory: Memory, row: tuple[Array, ...]) -> tuple[Memory, Memory]:
        return _remember(memory, *row), memory

    empty = jnp.zeros((2, *errors.shape[1:]))
    return lax.scan(step, empty, (errors, seen, known, decay))


def draw_runs(
    memory: Memory, shocks: ByStep, seen: Bool[Array, "step *series"], floor: ByStep, decay: ByStep
) -> ByStep:
    """Errors that continue from `memory`, with the spread of the independent `shocks`.

    An error below `floor` is censored.
    """

    def step(before: Memory, row: tuple[Array, ...]) -> tuple[Memory, Array]:
        shock, is_seen, step_floor, step_decay = row
        error = before[0] + jnp.sqrt(1 - before[1] ** 2) * shock
        return _remember(before, error, is_seen, error >= step_floor, step_decay), error

    _, errors = lax.scan(step, memory, (shocks, seen, floor, decay))
    return errors
