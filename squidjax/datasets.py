"""The papers' data, model-transcribed, and simulated seasons. `data/README.md` has sources and corrections."""

from squidjax.papers import table, tables
from squidjax.papers.caddy1979 import illex_1977_decline, illex_1977_slopes
from squidjax.papers.kawahara1979 import illex_1977
from squidjax.papers.lett1977 import lett_cod, lett_cod_effort, lett_cod_survey, lett_nominal_effort, lett_year_classes
from squidjax.papers.simulated import (
    simulated_history,
    simulated_history_survey,
    simulated_logbook,
    simulated_long_record,
    simulated_migration,
    simulated_pulses,
)

__all__ = [
    "illex_1977",
    "illex_1977_decline",
    "illex_1977_slopes",
    "lett_cod",
    "lett_cod_effort",
    "lett_cod_survey",
    "lett_nominal_effort",
    "lett_year_classes",
    "simulated_history",
    "simulated_history_survey",
    "simulated_logbook",
    "simulated_long_record",
    "simulated_migration",
    "simulated_pulses",
    "table",
    "tables",
]
