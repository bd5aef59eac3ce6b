"""One path from a model to a result: optimise or sample, diagnose, and differentiate. Nothing here knows a fishery."""

import warnings

import jax

warnings.filterwarnings("ignore", "IProgress not found")  # in a notebook, of progress bars that we do not use
jax.config.update("jax_enable_x64", True)
