"""Catch at age over years, long or as a matrix, with any M, weights, maturity and assumed F."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from squidjax.io.at_age import plus_group as plus_groups
from squidjax.io.at_age.ages import AGE_NAMES, age_columns, read_ages, read_years, refuse_strays, year_columns
from squidjax.io.seasons.season_table import CATCH_NAMES, MISSING_CATCH
from squidjax.io.tables.doubts import HEAVIEST_KG, HIGHEST_M, check_unit, doubt_codes, small_catch
from squidjax.io.tables.fractions import optional_fractions, or_percent
from squidjax.io.tables.table import Table
from squidjax.io.time.dates import TIME_ROLES
from squidjax.io.units import Unit, parse_unit, words
from squidjax.limits import limit
from squidjax.messages import InputError, Notice, listing, number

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


@dataclass(frozen=True)
class CatchAtAge:
    """Arrays by year and age, NaN where the file gives none. `selectivity` is by age and `F_oldest` by year.

    `before_spawning` has a last axis for the shares of F and of M that come before spawning. `plus_ages` is the age
    of each year's plus group, if that changes; the catch at older ages is then 0.
    """

    years: np.ndarray
    ages: np.ndarray
    plus_group: bool
    catch: np.ndarray
    M: np.ndarray
    weight: np.ndarray
    mature: np.ndarray
    selectivity: np.ndarray
    F_oldest: np.ndarray
    unit: Unit
    weight_in_kg: bool
    name: str
    echo: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()
    before_spawning: np.ndarray | None = None
    plus_ages: np.ndarray | None = None
    catch_weight: np.ndarray | None = None

    def head(self, years: int) -> "CatchAtAge":
        always = ("years", "catch", "M", "weight", "mature", "F_oldest")
        by_year = (*always, "before_spawning", "plus_ages", "catch_weight")
        kept = {name: array[:years] for name in by_year if (array := getattr(self, name)) is not None}
        return replace(self, echo=(), notices=(), **kept)


class AgeOptions(NamedTuple):
    """The first and last year to use, whether there is a plus group, and the age at which to start it."""

    years: tuple[int, int] | None = None
    plus_group: bool | None = None
    plus_age: int | None = None

    def has_plus_group(self, by_default: bool) -> bool:
        if self.plus_age is not None and self.plus_group is False:
            raise InputError("--plus-age makes a plus group, and --no-plus-group forbids one. Leave one of them out.")
        return self.plus_age is not None or (by_default if self.plus_group is None else self.plus_group)

    def within(self, years: np.ndarray, name: str) -> np.ndarray:
        """Which of a file's `years` to use."""
        first, last = self.years or (years.min(), years.max())
        if self.years and not years.min() <= first < last <= years.max():
            raise InputError(f"--years must be FIRST:LAST within those of {name}, {years.min()}:{years.max()}.")
        return (years >= first) & (years <= last)


class _Cells(NamedTuple):
    """An entry for each catch in the file, with the table's row that it is in."""

    row: np.ndarray
    year: np.ndarray
    age: np.ndarray
    marked: np.ndarray
    catch: np.ndarray
    unit: Unit


def _catches_in(table: Table, at: int) -> np.ndarray:
    catch = table.numbers(at)
    doubt_codes(table, at, catch)
    return catch


def _years_across(table: Table, options: AgeOptions) -> _Cells:
    columns = year_columns(table)
    corner = words(table.header[0])
    has_row_names = min(columns) == 1 and (corner in ("", "x", "unnamed 0") or "age" in corner.split())
    age, marked = read_ages(table, table.use(0, "age") if has_row_names else table.need("age"))
    for at in columns:
        table.use(at, "catch")
    refuse_strays(table, min(columns), "a year", "2011")
    years = np.array(list(columns.values()))
    kept = options.within(years, table.name)
    catch = np.concatenate([_catches_in(table, at) for at, keep in zip(columns, kept, strict=True) if keep])
    row = np.tile(np.arange(len(table)), kept.sum())
    unit = table.unit(min(columns)) if table.stated_unit(min(columns)) else parse_unit(table.header[0])
    return _Cells(row, np.repeat(years[kept], len(table)), age[row], marked[row], catch, _matrix_unit(unit))


def _matrix_unit(unit: Unit) -> Unit:
    return Unit("other", 1.0, "units of the catch") if unit.kind == "other" else unit


def _years_down(table: Table, options: AgeOptions) -> _Cells:
    """Ages run across the top, or have a column."""
    columns = {} if table.candidates("age") else age_columns(table)
    unheaded = columns and 0 not in columns and not table.candidates("year") and not table.candidates("time")
    if unheaded and re.search(r"class|cohort|\byc\b", words(table.header[0])):
        raise InputError(f"{table.name} has a row for each '{table.header[0]}'. Give a row for each year of fishing.")
    year = read_years(table, table.use(0, "year") if unheaded else None)
    kept = options.within(year, table.name)
    table.keep(kept)
    year = year[kept]
    if not columns:
        at = table.need("catch")
        age, marked = read_ages(table, table.need("age"))
        check_unit(table, at)
        return _Cells(np.arange(len(table)), year, age, marked, _catches_in(table, at), table.unit(at))
    for at in columns:
        table.use(at, "catch")
    refuse_strays(table, min(columns), "an age", "9 or 10+")
    stated = {age.unit for age in columns.values() if age.unit}
    if len(stated) > 1:
        raise InputError(f"{table.name}: its ages are headed with different units. Give them all in one.")
    unit = stated.pop() if stated and not table.stated_unit(min(columns)) else table.unit(min(columns))
    row = np.tile(np.arange(len(table)), len(columns))
    age = np.repeat([float(age.years) for age in columns.values()], len(table))
    marked = np.repeat([age.plus for age in columns.values()], len(table))
    catch = np.concatenate([_catches_in(table, at) for at in columns])
    return _Cells(row, year[row], age, marked, catch, _matrix_unit(unit))


def _check_unbroken(table: Table, values: np.ndarray, what: str, cure: str) -> np.ndarray:
    present = np.unique(values).astype(int)
    if (gap := np.diff(present) > 1).any():
        before, after = present[np.argmax(gap) :][:2]
        raise InputError(
            f"{table.name} has no catch between {what}s {before} and {after}. A VPA needs the catch of every age in "
            f"every year. {cure}"
        )
    limit(f"{what}s", len(present), table.name, "Check that column.")
    if len(present) < 2:
        raise InputError(f"{table.name} has one {what} only, and catch at age needs at least two. Add more.")
    return present


class _Matrix:
    """Where each catch of the file goes, by year and age."""

    def __init__(self, table: Table, cells: _Cells) -> None:
        self.table = table
        self.cells = cells
        cure = "Add the catches, or choose an unbroken run with --years FIRST:LAST."
        self.years = _check_unbroken(table, cells.year, "year", cure)
        self.ages = _check_unbroken(table, cells.age, "age", "Add them, with 0 where nothing was caught.")
        self.place = (cells.year - self.years[0], cells.age.astype(int) - self.ages[0])
        self.seen = np.zeros((len(self.years), len(self.ages)), dtype=int)
        np.add.at(self.seen, self.place, 1)
        self.refuse(self.seen > 1, "age {age} in {year} appears twice. Sum or remove one.", last=True)

    def of(self, values: np.ndarray) -> np.ndarray:
        """From a value for each catch. NaN where the file has no such catch."""
        matrix = np.full(self.seen.shape, np.nan)
        matrix[self.place] = values
        return matrix

    def refuse(self, bad: np.ndarray, problem: str, *, last: bool = False) -> None:
        """Raise for a catch of the file that is in the mask. `problem` may name its {age} and {year}."""
        if len(found := np.flatnonzero(bad[self.place])):
            at = found[-1 if last else 0]
            raise self.table.error(
                self.cells.row[at], problem.format(age=int(self.cells.age[at]), year=self.cells.year[at])
            )


def _plus_columns(matrix: _Matrix, catch: np.ndarray, options: AgeOptions) -> np.ndarray:
    marked = matrix.of(matrix.cells.marked) == 1
    plus = plus_groups.plus_columns(catch, marked, zeros_are_catches=options.plus_age == matrix.ages[-1])
    above = np.arange(len(matrix.ages)) > plus[:, None]
    misplaced = marked & ((above & (catch > 0)).any(axis=1) | (plus == 0))[:, None]
    matrix.refuse(misplaced, "only the oldest age of a year can be its plus group, above at least one other age.")
    if ((plus < len(matrix.ages) - 1) & ~marked[:, :-1].any(axis=1)).any():
        matrix.table.notices.append(plus_groups.change_notice(matrix.table.name, matrix.years, matrix.ages, plus))
    return plus


def _refuse_gaps(matrix: _Matrix, lacking: np.ndarray) -> None:
    cure = _EVERY_CELL
    if lacking[:, -1].any():
        cure += " If that year's plus group was younger, --plus-age sums all years alike once its older ages are 0."
    matrix.refuse(lacking, "catch is missing for age {age} in {year}. " + cure)
    if lacking.any():
        absent = listing((f"age {matrix.ages[a]} in {matrix.years[y]}" for y, a in np.argwhere(lacking)), most=4)
        raise InputError(f"{matrix.table.name} has no row for {absent}. {cure}")


def with_doubts(stock: CatchAtAge, unit: Unit) -> CatchAtAge:
    """With a warning for what a wrong unit or a code would give. `unit` is the file's own."""
    messages = [small_catch(stock.name, stock.catch.sum(axis=1), unit)]
    totals = stock.catch.sum(axis=1) / unit.size
    if any(np.allclose(totals, whole, rtol=0.02) for whole in (1, 100)):
        messages.append(
            f"{stock.name}: every year's catches sum to {totals[0]:.0f}, as shares do. Give numbers caught."
        )
    if (stock.M > HIGHEST_M).any():
        messages.append(f"{stock.name}: M is up to {number(np.nanmax(stock.M))} per year. Check it, and its unit.")
    if stock.weight_in_kg and stock.weight.mean(axis=0).min() > HEAVIEST_KG / 10:
        lightest = number(stock.weight.mean(axis=0).min())
        messages.append(f"{stock.name}: the lightest age weighs {lightest} kg. If that is in g, add --unit weight=g.")
    return replace(stock, notices=(*stock.notices, *(Notice("units_in_doubt", own) for own in messages if own)))


def read_at_age(table: Table, options: AgeOptions) -> CatchAtAge:
    years_across = bool(year_columns(table)) and not table.candidates("catch")
    cells = _years_across(table, options) if years_across else _years_down(table, options)
    if cells.unit.kind == "mass":
        raise InputError(f"{table.name}: catch at age must be in numbers, not by weight. Divide by the mean weights.")
    matrix = _Matrix(table, cells)
    years, ages, catch = matrix.years, matrix.ages, matrix.of(cells.catch)
    has_plus = options.has_plus_group(by_default=bool(cells.marked.any()))
    plus = _plus_columns(matrix, catch, options) if has_plus else np.full(len(years), len(ages) - 1)
    # Each cell takes its own age's values or, inside a plus group, that group's.
    source = np.minimum(np.arange(len(ages)), plus[:, None])
    own_age = source == np.arange(len(ages))
    _refuse_gaps(matrix, np.isnan(catch) & own_age)
    catch = np.nan_to_num(catch)
    if not catch[-1].any():
        raise InputError(f"{table.name} has no catch in {years[-1]}. End at the last year fished, with --years.")

    def whole(role: str, by_row: np.ndarray) -> np.ndarray:
        values = matrix.of(by_row[cells.row])
        if not np.isnan(values).all():
            matrix.refuse(np.isnan(values) & own_age, f"{role} is missing. Fill in every row, or remove the column.")
        return np.take_along_axis(values, source, axis=1)

    mature = whole("mature", optional_fractions(table, "mature"))
    matrix.refuse(mature > 1, "the fraction mature is above 1. Give a fraction, or put (%) in the heading.")
    weight, weight_in_kg = whole("weight", table.optional("weight")), False
    if (at := table.find("weight")) is not None:
        doubt_codes(table, at, table.numbers(at))
        if (mass := table.unit(at)).kind == "mass":
            weight, weight_in_kg = weight * mass.size, True
    selectivity = matrix.of(optional_fractions(table, "selectivity", positive=True)[cells.row])[-1, source[-1]]
    by_age = table.candidates("age") or years_across
    if table.find("selectivity") is not None and (not by_age or np.isnan(selectivity).any()):
        raise InputError(f"{table.name}: selectivity needs a value for every age in {years[-1]}, or use --selectivity.")
    oldest = matrix.of(table.optional("F_oldest", positive=True)[cells.row])
    M = whole("M", table.optional("M"))

    unit = cells.unit
    oldest_age = f"{ages[-1]}+" if has_plus else f"{ages[-1]}, with no plus group"
    if not has_plus and options.plus_group is None:
        oldest_age += " (see --plus-group)"
    total = f"total catch {number(catch.sum() * unit.size, 4)} {unit.name}"
    stock = CatchAtAge(
        years,
        ages,
        has_plus,
        catch * unit.size,
        M,
        weight,
        mature,
        selectivity,
        np.fmax.reduce(oldest, axis=1),
        parse_unit("animals") if unit.kind == "animals" else unit,
        weight_in_kg,
        table.name,
        table.echo(f"{years[0]} to {years[-1]}; ages {ages[0]} to {oldest_age}; {total}"),
        tuple(table.notices),
    )
    stock = with_doubts(stock, unit)
    return plus_groups.summed_from(plus_groups.with_plus_columns(stock, plus), options.plus_age)
