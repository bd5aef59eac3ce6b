"""Population dynamics as pure functions of arrays, to `jit`, `grad`, `vmap` or use in a NumPyro model."""

import jax

from squidjax.dynamics.catch import baranov_catch, mean_survival
from squidjax.dynamics.cohort import Stock, age_vpa, baranov, pope, season_vpa

jax.config.update("jax_enable_x64", True)

__all__ = ["Stock", "age_vpa", "baranov", "baranov_catch", "mean_survival", "pope", "season_vpa"]
