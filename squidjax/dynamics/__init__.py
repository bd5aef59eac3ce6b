"""Population dynamics as pure functions of arrays, to `jit`, `grad`, `vmap` or use in a NumPyro model."""

import jax

from squidjax.dynamics import cod
from squidjax.dynamics.catch import baranov_catch, mean_survival
from squidjax.dynamics.cod_loop import CodStock, cod_equilibrium, cod_run
from squidjax.dynamics.cohort import Stock, age_vpa, baranov, pope, season_vpa
from squidjax.dynamics.compartments import Migration, maturation_rate, migration
from squidjax.dynamics.lengths import length_cohort
from squidjax.dynamics.life_cycle import generations
from squidjax.dynamics.open_population import depletion, expected_catch, fished_down
from squidjax.dynamics.per_recruit import Schedule, reference_points, thompson_bell
from squidjax.dynamics.spawning import equilibrium_recruitment, spawning_cohort
from squidjax.dynamics.three_phase import von_bertalanffy

jax.config.update("jax_enable_x64", True)

__all__ = [
    "CodStock",
    "Migration",
    "Schedule",
    "Stock",
    "age_vpa",
    "baranov",
    "baranov_catch",
    "cod",
    "cod_equilibrium",
    "cod_run",
    "depletion",
    "equilibrium_recruitment",
    "expected_catch",
    "fished_down",
    "generations",
    "length_cohort",
    "maturation_rate",
    "mean_survival",
    "migration",
    "pope",
    "reference_points",
    "season_vpa",
    "spawning_cohort",
    "thompson_bell",
    "von_bertalanffy",
]
