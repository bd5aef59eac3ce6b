"""Reads a table of catch at age, with any M, weights, maturity and assumed F."""

import numpy as np

from squidjax.io.at_age.ages import AGE_NAMES
from squidjax.io.at_age.catch_at_age import AgeOptions, CatchAtAge, checked_and_grouped
from squidjax.io.at_age.layouts import CatchMatrix, has_years_across, read_entries
from squidjax.io.at_age.plus_group import change_notice, plus_columns
from squidjax.io.seasons.fleet_rows import MISSING_CATCH
from squidjax.io.seasons.season_table import CATCH_NAMES
from squidjax.io.tables.doubts import doubt_codes
from squidjax.io.tables.fractions import optional_fractions, or_percent
from squidjax.io.tables.table import Table
from squidjax.io.time.dates import TIME_ROLES
from squidjax.io.units import parse_unit
from squidjax.messages import InputError, listing, number

AT_AGE_ROLES = {
    "catch": rf"{CATCH_NAMES}(?! .*\b(weight|wt|cumulative|cv|se|sd|percent|per|rate|date)\b)( .*)?|canum|cn",
    "weight": r"((stock|mean) )?(weight|wt)( .*)?|west|sw",
    "M": r"(m|natural mortality)( per year)?|natmor|nm",
    "age": AGE_NAMES,
    "mature": or_percent(r"((proportion|prop|fraction) )?(mature|maturity)|mat|mo"),
    "selectivity": or_percent(r"selectivity|selection"),
    "F_oldest": r"f oldest( age)?",
    "year": TIME_ROLES["year"],
    "time": r"time",
}
_EVERY_CELL = f"{MISSING_CATCH} A VPA needs every age in every year; --years FIRST:LAST leaves out incomplete years."


def _plus_columns(matrix: CatchMatrix, catch: np.ndarray, options: AgeOptions) -> np.ndarray:
    marked = matrix.of(matrix.entries.marked) == 1
    plus = plus_columns(catch, marked, zeros_are_catches=options.plus_age == matrix.ages[-1])
    above = np.arange(len(matrix.ages)) > plus[:, None]
    misplaced = marked & ((above & (catch > 0)).any(axis=1) | (plus == 0))[:, None]
    matrix.refuse(misplaced, "only the oldest age of a year can be its plus group, above at least one other age.")
    if ((plus < len(matrix.ages) - 1) & ~marked[:, :-1].any(axis=1)).any():
        matrix.table.notices.append(change_notice(matrix.table.name, matrix.years, matrix.ages, plus))
    return plus


def _refuse_gaps(matrix: CatchMatrix, lacking: np.ndarray) -> None:
    cure = _EVERY_CELL
    if lacking[:, -1].any():
        cure += " If that year's plus group was younger, --plus-age sums all years alike once its older ages are 0."
    matrix.refuse(lacking, "catch is missing for age {age} in {year}. " + cure)
    if lacking.any():
        absent = listing(
            (f"age {matrix.ages[age]} in {matrix.years[year]}" for year, age in np.argwhere(lacking)), most=4
        )
        raise InputError(f"{matrix.table.name} has no row for {absent}. {cure}")


def _by_year_and_age(matrix: CatchMatrix, plus: np.ndarray, role: str, by_row: np.ndarray) -> np.ndarray:
    """A column that must be complete if it is given. Ages inside a year's plus group take that group's value."""
    values = matrix.of_rows(by_row)
    columns = np.arange(len(matrix.ages))
    if not np.isnan(values).all():
        missing = np.isnan(values) & (columns <= plus[:, None])
        matrix.refuse(missing, f"{role} is missing. Fill in every row, or remove the column.")
    return np.take_along_axis(values, np.minimum(columns, plus[:, None]), axis=1)


def _weights(matrix: CatchMatrix, plus: np.ndarray) -> tuple[np.ndarray, bool]:
    """The weights, and whether they are in kg."""
    table = matrix.table
    by_row = table.optional("weight")
    weight = _by_year_and_age(matrix, plus, "weight", by_row)
    column = table.find("weight")
    if column is None:
        return weight, False
    doubt_codes(table, column, by_row)
    unit = table.unit(column)
    return (weight * unit.size, True) if unit.kind == "mass" else (weight, False)


def _selectivity(matrix: CatchMatrix, plus: np.ndarray) -> np.ndarray:
    """The selectivity at each age in the last year."""
    table = matrix.table
    last_year = matrix.of_rows(optional_fractions(table, "selectivity", positive=True))[-1]
    selectivity = last_year[np.minimum(np.arange(len(matrix.ages)), plus[-1])]
    has_rows_by_age = table.candidates("age") or has_years_across(table)
    if table.find("selectivity") is not None and (not has_rows_by_age or np.isnan(selectivity).any()):
        raise InputError(
            f"{table.name}: selectivity needs a value for every age in {matrix.years[-1]}, or use --selectivity."
        )
    return selectivity


def read_at_age(table: Table, options: AgeOptions) -> CatchAtAge:
    """Read a table with a row for each year and age, or a matrix with years or ages across its top."""
    entries = read_entries(table, options)
    unit = entries.unit
    if unit.kind == "mass":
        raise InputError(f"{table.name}: catch at age must be in numbers, not by weight. Divide by the mean weights.")
    matrix = CatchMatrix(table, entries)
    years = matrix.years
    ages = matrix.ages
    catch = matrix.of(entries.catch)
    has_plus = options.has_plus_group(by_default=bool(entries.marked.any()))
    plus = _plus_columns(matrix, catch, options) if has_plus else np.full(len(years), len(ages) - 1)
    _refuse_gaps(matrix, np.isnan(catch) & (np.arange(len(ages)) <= plus[:, None]))
    catch = np.nan_to_num(catch)
    if not catch[-1].any():
        raise InputError(f"{table.name} has no catch in {years[-1]}. End at the last year fished, with --years.")

    mature = _by_year_and_age(matrix, plus, "mature", optional_fractions(table, "mature"))
    matrix.refuse(mature > 1, "the fraction mature is above 1. Give a fraction, or put (%) in the heading.")
    weight, weight_in_kg = _weights(matrix, plus)
    selectivity = _selectivity(matrix, plus)
    F_oldest = np.fmax.reduce(matrix.of_rows(table.optional("F_oldest", positive=True)), axis=1)
    M = _by_year_and_age(matrix, plus, "M", table.optional("M"))

    oldest_age = f"{ages[-1]}+" if has_plus else f"{ages[-1]}, with no plus group"
    if not has_plus and options.plus_group is None:
        oldest_age += " (see --plus-group)"
    total = f"total catch {number(catch.sum() * unit.size, 4)} {unit.name}"
    stock = CatchAtAge(
        years=years,
        ages=ages,
        plus_group=has_plus,
        catch=catch * unit.size,
        M=M,
        weight=weight,
        mature=mature,
        selectivity=selectivity,
        F_oldest=F_oldest,
        unit=parse_unit("animals") if unit.kind == "animals" else unit,
        weight_in_kg=weight_in_kg,
        name=table.name,
        echo=table.echo(f"{years[0]} to {years[-1]}; ages {ages[0]} to {oldest_age}; {total}"),
        notices=tuple(table.notices),
    )
    return checked_and_grouped(stock, unit, plus, options)
