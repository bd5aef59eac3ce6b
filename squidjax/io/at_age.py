"""Catch at age over years, long or as a matrix, with any M, weights, maturity and assumed F."""

import re
from dataclasses import dataclass, replace

import numpy as np

from squidjax.io.dates import TIME_ROLES
from squidjax.io.numerals import MISSING, parse_number
from squidjax.io.season_table import CATCH_NAMES, MISSING_CATCH
from squidjax.io.table import Table
from squidjax.io.units import Unit, parse_unit, words
from squidjax.limits import limit
from squidjax.messages import InputError, Notice, listing, number

AT_AGE_ROLES = {
    "catch": rf"{CATCH_NAMES}(?! .*\b(weight|wt|cumulative|cv|se|sd|percent|per|rate|date)\b)( .*)?|canum|cn",
    "weight": r"((stock|mean) )?(weight|wt)( .*)?|west|sw",
    "M": r"(m|natural mortality)( per year)?|natmor|nm",
    "age": r"age( years| class| group)?|edad|idade|年齢",
    "mature": r"((proportion|prop|fraction) )?(mature|maturity)|mat|mo",
    "selectivity": r"selectivity|selection",
    "F_oldest": r"f oldest( age)?",
    "year": TIME_ROLES["year"],
    "time": r"time",
}
_AGE = re.compile(
    r"(?:age|a|x)? ?(\d{1,2})(?: 0)? ?(\+|plus|(?:and|or) (?:older|over))?(?: gp| group)?(?: 000s?| thousands| n)?"
)


@dataclass(frozen=True)
class CatchAtAge:
    """Arrays by year and age, NaN where the file gives none. `selectivity` is by age and `F_oldest` by year.

    `before_spawning` has a last axis for the shares of F and of M that come before spawning.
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

    def head(self, years: int) -> "CatchAtAge":
        by_year = ("years", "catch", "M", "weight", "mature", "F_oldest", "before_spawning")
        kept = {name: array[:years] for name in by_year if (array := getattr(self, name)) is not None}
        return replace(self, echo=(), notices=(), **kept)


def _parse_age(text: str) -> re.Match[str] | None:
    if re.fullmatch(r"[\d.]+[eE][-+]?\d+", text):
        text = str(parse_number(text, "."))
    if over := re.fullmatch(r"(>=|≥|>) ?(\d+)", text):
        text = f"{int(over[2]) + (over[1] == '>')}+"
    text = re.sub(r"^(X\d+)\.$", r"\1+", text.replace(" +", "+"))  # R rewrites the heading 10+ as X10.
    return None if re.search(r"^[-−]|\d[.,]\d*[1-9]", text) else _AGE.fullmatch(words(text))


def age_columns(table: Table) -> dict[int, re.Match[str]]:
    return {at: match for at, header in enumerate(table.header) if (match := _parse_age(header))}


def read_ages(table: Table, at: int, *, required: bool = True) -> tuple[np.ndarray, np.ndarray]:
    """Each row's age (NaN if empty), and whether it is marked as a plus group."""
    cells = table.text(at)
    parsed = {cell: _parse_age(cell) for cell in set(cells)}
    for row, cell in enumerate(cells):
        if parsed[cell] is None and (required or cell.lower() not in (*MISSING, "all")):
            raise table.error(row, f"age is '{cell[:40]}'. Enter a whole number of years, such as 3 or 10+.")
    matches = [parsed[cell] for cell in cells]
    return np.array([float(m[1]) if m else np.nan for m in matches]), np.array([bool(m and m[2]) for m in matches])


def read_years(table: Table, at: int | None = None) -> np.ndarray:
    at = (
        table.need(
            "time" if table.is_named("time") or (not table.candidates("year") and table.candidates("time")) else "year"
        )
        if at is None
        else at
    )
    years = table.numbers(at, required="Enter the year.")
    table.refuse((years % 1 != 0) | (years > 9999), "the year is not a whole number of up to four digits. Correct it.")
    return years.astype(int)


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


def read_at_age(table: Table, span: tuple[int, int] | None, plus_group: bool | None) -> CatchAtAge:
    wide = {} if table.candidates("age") else age_columns(table)
    unheaded = wide and 0 not in wide and not table.candidates("year") and not table.candidates("time")
    year = read_years(table, table.use(0, "year") if unheaded else None)
    if span is not None:
        if span[0] < year.min() or span[1] > year.max() or span[0] >= span[1]:
            raise InputError(f"--years must be FIRST:LAST within those of {table.name}, {year.min()}:{year.max()}.")
        table.keep(kept := (year >= span[0]) & (year <= span[1]))
        year = year[kept]
    cure = f"{MISSING_CATCH} A VPA needs every age in every year; --years FIRST:LAST leaves out incomplete years."
    years = _check_unbroken(table, year, "year", "Add the catches, or choose an unbroken run with --years FIRST:LAST.")
    if wide:
        catch = np.concatenate([table.numbers(table.use(at, "catch"), required=cure) for at in wide])
        row = np.tile(np.arange(len(table)), len(wide))
        age = np.repeat([float(match[1]) for match in wide.values()], len(table))
        marked = np.repeat([bool(match[2]) for match in wide.values()], len(table))
        for at, header in enumerate(table.header):
            if (
                at > min(wide)
                and not table.is_used(at)
                and at not in table.candidates("M")
                and any(map(str.isdigit, "".join(table.text(at))))
                and not re.search("total|sum|note|comment", header.lower())
            ):
                raise InputError(f"{table.name}: is '{header}' an age? Head it as in 9 or 10+, or remove the column.")
        unit = table.unit(next(iter(wide)))
        if unit.kind == "other" and (stated := re.search(r"000s?|thousands|\bn\b", words(table.header[min(wide)]))):
            unit = parse_unit(stated[0])
        unit = unit if unit.kind != "other" else Unit("other", 1.0, "units of the catch")
    else:
        at = table.need("catch")
        catch, unit, row = table.numbers(at, required=cure), table.unit(at), np.arange(len(table))
        age, marked = read_ages(table, table.need("age"))
    if unit.kind == "mass":
        raise InputError(f"{table.name}: catch at age must be in numbers, not by weight. Divide by the mean weights.")
    ages = _check_unbroken(table, age, "age", "Add them, with 0 where nothing was caught.")
    if (early := marked & (age < ages[-1])).any():
        raise table.error(row[np.argmax(early)], "only the oldest age can be a plus group. Use one in every year.")

    cell = (year[row] - years[0], age.astype(int) - ages[0])
    seen = np.zeros((len(years), len(ages)), dtype=int)
    np.add.at(seen, cell, 1)
    if (twice := seen[cell] > 1).any():
        last = len(twice) - 1 - int(np.argmax(twice[::-1]))
        raise table.error(row[last], f"age {age[last]:g} in {year[row[last]]} appears twice. Sum or remove one.")
    if not seen.all():
        absent = listing((f"age {ages[a]} in {years[y]}" for y, a in np.argwhere(seen == 0)), most=4)
        raise InputError(f"{table.name} has no row for {absent}. {cure}")

    def matrix(values: np.ndarray) -> np.ndarray:
        out = np.empty(seen.shape)
        out[cell] = values
        return out

    def whole(role: str, *, positive: bool = False) -> np.ndarray:
        if (at := table.find(role)) is None:
            return np.full(seen.shape, np.nan)
        return matrix(table.numbers(at, required="Fill in every row, or remove the column.", positive=positive)[row])

    mature, weight, weight_in_kg = whole("mature"), whole("weight"), False
    table.refuse((mature[cell] > 1)[: len(table)], "the fraction mature is above 1. Give fractions, not percentages.")
    if not np.isnan(weight).all() and (mass := table.unit(table.need("weight"))).kind == "mass":
        weight, weight_in_kg = weight * mass.size, True
    selectivity = matrix(table.optional("selectivity", positive=True)[row])[-1]
    if table.find("selectivity") is not None and (wide or np.isnan(selectivity).any()):
        raise InputError(f"{table.name}: selectivity needs a value for every age in {years[-1]}, or use --selectivity.")
    oldest = matrix(table.optional("F_oldest", positive=True)[row])
    catch = matrix(catch)
    if not catch[-1].any():
        raise InputError(f"{table.name} has no catch in {years[-1]}. End at the last year fished, with --years.")

    plus = bool(marked.any()) if plus_group is None else plus_group
    oldest_age = (
        f"{ages[-1]}+" if plus else f"{ages[-1]}, with no plus group" + " (see --plus-group)" * (plus_group is None)
    )
    total = f"total catch {number(catch.sum() * unit.size, 4)} {unit.name}"
    return CatchAtAge(
        years,
        ages,
        plus,
        catch * unit.size,
        whole("M"),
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
