"""Population dynamics as pure functions of arrays, to `jit`, `grad`, `vmap` or use in a NumPyro model."""

import jax

from squidjax.dynamics.catch import baranov_catch, mean_survival
from squidjax.dynamics.cohort import Stock, age_vpa, baranov, pope, season_vpa
from squidjax.dynamics.compartments import Migration, maturation_rate, migration
from squidjax.dynamics.open_population import depletion, expected_catch

jax.config.update("jax_enable_x64", True)

__all__ = [
    "Migration",
    "Stock",
    "age_vpa",
    "baranov",
    "baranov_catch",
    "depletion",
    "expected_catch",
    "maturation_rate",
    "mean_survival",
    "migration",
    "pope",
    "season_vpa",
]
