"""The catch, effort, CPUE and mean weight of one fleet, row by row."""

import numpy as np

from squidjax.io.seasons.effort import read_effort_column
from squidjax.io.seasons.fleets import FleetColumns
from squidjax.io.tables.doubts import HEAVIEST_KG, check_unit, doubt_amounts, doubt_codes, refuse_logs
from squidjax.io.tables.numerals import is_missing_code
from squidjax.io.tables.table import Table
from squidjax.io.units import Unit, words
from squidjax.messages import InputError

MISSING_CATCH = "Enter the catch, or 0 if nothing was caught."


def weights_in_kg(table: Table, column: int, catch: np.ndarray) -> np.ndarray:
    heading = table.header[column]
    unit = table.unit(column)
    if unit.kind != "mass":
        raise InputError(f"{table.name}: '{heading}' does not say its unit. Add --unit weight=g or --unit weight=kg.")
    values = table.numbers(column)
    doubt_codes(table, column, values)
    weight = values * unit.size
    weight[weight == 0] = np.nan  # as written on days with no sample
    may_be_of_catch = not table.is_named("weight") and words(heading).split()[0] in ("weight", "wt", "mass")
    if may_be_of_catch and ((weight > HEAVIEST_KG).any() or _follows_catch(weight, catch)):
        raise InputError(
            f"{table.name}: '{heading}' looks like the weight of the whole catch. If it is the weight of one animal, "
            f"say --column 'weight={heading}'; if not, rename or remove it."
        )
    return weight


def _follows_catch(weight: np.ndarray, catch: np.ndarray) -> bool:
    """Whether the weights are strongly correlated with the catches."""
    known = ~np.isnan(weight)
    both_vary = known.sum() > 3 and np.ptp(weight[known]) > 0 and np.ptp(catch[known]) > 0
    return bool(both_vary and np.corrcoef(weight[known], catch[known])[0, 1] > 0.8)


def _check_catch(table: Table, column: int, catch: np.ndarray, effort: np.ndarray, cpue: np.ndarray) -> None:
    """Refuse a catch that is missing although there was fishing, and a catch that was taken with no effort."""
    cells = table.text(column)
    codes = set(filter(is_missing_code, set(cells)))
    is_coded = np.array([cell in codes for cell in cells])
    was_fishing = (effort > 0) | (cpue > 0)
    table.refuse(is_coded | (np.isnan(catch) & was_fishing), f"'{table.header[column]}' is missing. {MISSING_CATCH}")
    without_effort = (catch > 0) & (effort == 0)
    if without_effort.any():
        row = int(np.argmax(without_effort))
        raise table.error(
            row,
            f"catch is {cells[row]} but effort is 0. Enter the effort, or leave it empty to count this catch as a "
            "removal only.",
        )


def _conversion(table: Table, column: int, unit: Unit) -> float:
    """The factor that puts a column of catches in `unit`, which is the first fleet's."""
    fleet_unit = table.unit(column)
    if (unit.doubtful or fleet_unit.doubtful) and fleet_unit.name != unit.name:
        raise InputError(
            f"{table.name}: the fleets' catches may differ in a multiplier ({unit.name}, {fleet_unit.name}). Give "
            "them in one unit, and state it with --unit catch=UNIT."
        )
    if fleet_unit.kind != unit.kind:
        raise InputError(
            f"{table.name}: '{table.header[column]}' and the first fleet's catch differ in kind of unit. Make them "
            "alike."
        )
    return fleet_unit.size / unit.size


def read_fleet_rows(table: Table, fleet: FleetColumns, unit: Unit) -> np.ndarray:
    """Catch in `unit`, effort, CPUE and mean weight in kg, stacked. A fleet beside others may leave idle rows empty."""
    columns = fleet.columns
    absent = np.full(len(table), np.nan)
    catch = table.numbers(columns["catch"], required="" if fleet.fleet else MISSING_CATCH)
    effort = read_effort_column(table, columns["effort"]) if "effort" in columns else absent
    cpue = table.numbers(columns["cpue"]) if "cpue" in columns else absent
    for role, values in (("catch", catch), ("effort", effort), ("cpue", cpue)):
        if role in columns:
            doubt_amounts(table, columns[role], values)
    if "cpue" in columns:
        refuse_logs(table, columns["cpue"])
    check_unit(table, columns["catch"])
    _check_catch(table, columns["catch"], catch, effort, cpue)
    catch = np.nan_to_num(catch) * _conversion(table, columns["catch"], unit)
    weight = weights_in_kg(table, columns["weight"], catch) if "weight" in columns else absent
    return np.stack([catch, effort, cpue, weight])
