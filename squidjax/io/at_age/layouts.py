"""The catches of a table by year and age, in whichever layout they come."""

import re
from typing import NamedTuple

import numpy as np

from squidjax.io.at_age.ages import age_columns, read_ages, read_years, refuse_strays, year_columns
from squidjax.io.at_age.catch_at_age import AgeOptions
from squidjax.io.tables.doubts import check_unit, doubt_codes
from squidjax.io.tables.table import Table
from squidjax.io.units import Unit, parse_unit, words
from squidjax.limits import limit
from squidjax.messages import InputError


class CatchEntries(NamedTuple):
    """An entry for each catch in the file.

    Attributes:
        row: The table's row that holds it.
        year: Its year.
        age: Its age.
        marked: Whether that age is written as a plus group.
        catch: The catch, or NaN if the cell is empty.
        unit: The unit of all the catches.
    """

    row: np.ndarray
    year: np.ndarray
    age: np.ndarray
    marked: np.ndarray
    catch: np.ndarray
    unit: Unit


def has_years_across(table: Table) -> bool:
    """Whether the table is a matrix of catches with a column for each year."""
    return bool(year_columns(table)) and not table.candidates("catch")


def _catches_in(table: Table, at: int) -> np.ndarray:
    catch = table.numbers(at)
    doubt_codes(table, at, catch)
    return catch


def _matrix_unit(unit: Unit) -> Unit:
    return Unit("other", 1.0, "units of the catch") if unit.kind == "other" else unit


def _years_across(table: Table, options: AgeOptions) -> CatchEntries:
    """The catches of a matrix with a column for each year."""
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
    year = np.repeat(years[kept], len(table))
    return CatchEntries(row, year, age[row], marked[row], catch, _matrix_unit(unit))


def _years_down(table: Table, options: AgeOptions) -> CatchEntries:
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
        return CatchEntries(np.arange(len(table)), year, age, marked, _catches_in(table, at), table.unit(at))
    for at in columns:
        table.use(at, "catch")
    refuse_strays(table, min(columns), "an age", "9 or 10+")
    stated = {heading.unit for heading in columns.values() if heading.unit}
    if len(stated) > 1:
        raise InputError(f"{table.name}: its ages are headed with different units. Give them all in one.")
    unit = stated.pop() if stated and not table.stated_unit(min(columns)) else table.unit(min(columns))
    row = np.tile(np.arange(len(table)), len(columns))
    age = np.repeat([float(heading.years) for heading in columns.values()], len(table))
    marked = np.repeat([heading.plus for heading in columns.values()], len(table))
    catch = np.concatenate([_catches_in(table, at) for at in columns])
    return CatchEntries(row, year[row], age, marked, catch, _matrix_unit(unit))


def read_entries(table: Table, options: AgeOptions) -> CatchEntries:
    """The catches in the years that the user chose."""
    return _years_across(table, options) if has_years_across(table) else _years_down(table, options)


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


class CatchMatrix:
    """Where each catch of the file goes, by year and age."""

    def __init__(self, table: Table, entries: CatchEntries) -> None:
        self.table = table
        self.entries = entries
        cure = "Add the catches, or choose an unbroken run with --years FIRST:LAST."
        self.years = _check_unbroken(table, entries.year, "year", cure)
        self.ages = _check_unbroken(table, entries.age, "age", "Add them, with 0 where nothing was caught.")
        self.place = (entries.year - self.years[0], entries.age.astype(int) - self.ages[0])
        self.seen = np.zeros((len(self.years), len(self.ages)), dtype=int)
        np.add.at(self.seen, self.place, 1)
        self.refuse(self.seen > 1, "age {age} in {year} appears twice. Sum or remove one.", last=True)

    def of(self, values: np.ndarray) -> np.ndarray:
        """Arrange a value for each entry by year and age, with NaN where the file has no entry."""
        matrix = np.full(self.seen.shape, np.nan)
        matrix[self.place] = values
        return matrix

    def of_rows(self, values: np.ndarray) -> np.ndarray:
        """Arrange a value for each row of the table by year and age."""
        return self.of(values[self.entries.row])

    def refuse(self, bad: np.ndarray, problem: str, *, last: bool = False) -> None:
        """Raise for a catch of the file that is in the mask. `problem` may name its {age} and {year}."""
        bad_entries = np.flatnonzero(bad[self.place])
        if len(bad_entries):
            entry = bad_entries[-1 if last else 0]
            message = problem.format(age=int(self.entries.age[entry]), year=self.entries.year[entry])
            raise self.table.error(self.entries.row[entry], message)
