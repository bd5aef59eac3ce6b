"""AR(1) errors with gaps. An error is remembered from one observed step to the next, and fades in between."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

ByStep = Float[Array, "step *series"]
Memory = Float[Array, "2 *series"]  # the expected error, and its correlation with the last one seen


def _remember(memory: Memory, error: Array, seen: Array, known: Array, decay: Array) -> Memory:
    return decay * jnp.where(seen, known * jnp.stack([error, jnp.ones_like(error)]), memory)


def remembered(
    errors: ByStep, seen: Bool[Array, "step *series"], known: Bool[Array, "step *series"], decay: ByStep
) -> tuple[Memory, Float[Array, "step 2 *series"]]:
    """The memory after the last step, and at each one. `decay` is the correlation from a step to the next.

    An error that is `seen` but not `known`, as a censored one is, wipes the memory.
    """
    first = jnp.zeros((2, *errors.shape[1:]))
    return lax.scan(lambda memory, row: (_remember(memory, *row), memory), first, (errors, seen, known, decay))


def draw_runs(
    memory: Memory, shocks: ByStep, seen: Bool[Array, "step *series"], floor: ByStep, decay: ByStep
) -> ByStep:
    """Errors that go on from `memory`, with the spread of the independent `shocks`. Below `floor` they are censored."""

    def step(memory: Memory, row: tuple[Array, ...]) -> tuple[Memory, Array]:
        shock, seen, floor, decay = row
        error = memory[0] + jnp.sqrt(1 - memory[1] ** 2) * shock
        return _remember(memory, error, seen, error >= floor, decay), error

    return lax.scan(step, memory, (shocks, seen, floor, decay))[1]
