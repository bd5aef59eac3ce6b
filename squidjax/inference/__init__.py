"""One path from a model to a result: optimise or sample, diagnose, and differentiate. Nothing here knows a fishery."""

import jax

jax.config.update("jax_enable_x64", True)
