"""Reads a stock from Lowestoft files: a folder, an index file, or the catch file alone."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

from squidjax.io.at_age.catch_at_age import AgeOptions, CatchAtAge, checked_and_grouped
from squidjax.io.at_age.plus_group import change_notice, plus_columns, runs
from squidjax.io.evidence.kinds import Survey
from squidjax.io.lowestoft.files import FileKinds
from squidjax.io.lowestoft.folder import stock_files
from squidjax.io.lowestoft.quantity import Quantity, read_quantity
from squidjax.io.lowestoft.roles import DATA_SUFFIXES
from squidjax.io.lowestoft.tuning import tuning_surveys
from squidjax.io.tables.table import ReadOptions
from squidjax.io.units import Unit, parse_unit, stated_unit
from squidjax.limits import limit
from squidjax.messages import InputError, Notice, listing, number, unknown

_FRACTIONS = ("mature", "F_before", "M_before")
_UNITS = {"catch": ["thousands", "animals", "millions"], "weight": ["kg", "g"]}  # the first is the default
_MOST_DISCREPANCY = 5  # the factor by which the sums of products may differ from the stated tonnes


class _Catch(NamedTuple):
    """The catch in the years that are used.

    Attributes:
        years: The years.
        ages: The ages.
        values: The catch by year and age, in the file's unit.
        plus: The column of each year's plus group.
    """

    years: np.ndarray
    ages: np.ndarray
    values: np.ndarray
    plus: np.ndarray


def _refuse_incomplete_years(name: str, years: np.ndarray, catch: np.ndarray) -> None:
    """Every year needs a catch at every age, and the last year needs a catch above zero."""
    incomplete = np.isnan(catch).any(axis=1) | ((years == years[-1]) & ~catch.any(axis=1))
    if not incomplete.any():
        return
    longest = max((years[run] for run in runs(~incomplete)), key=len, default=years[:0])
    cure = "Fill them in"
    if len(longest) > 1:
        cure += f", or use the longest complete run with --years {longest[0]}:{longest[-1]}"
    raise InputError(
        f"{name} lacks catch for {listing(years[incomplete], most=6)}. A VPA needs the catch of every age in every "
        f"year, since it counts each cohort back through them. {cure}."
    )


def _read_catch(quantity: Quantity, options: AgeOptions, notices: list[Notice]) -> _Catch:
    ages = quantity.ages
    if quantity.years is None or ages is None or min(quantity.values.shape) < 2 or ages[0] < 0:
        raise InputError(
            f"{quantity.name}: catch must be a matrix (layout 1) of at least two years and two ages, from 0 up."
        )
    kept = options.within(quantity.years, quantity.name)
    years = quantity.years[kept]
    catch = quantity.values[kept]
    plus = np.full(len(years), len(ages) - 1)
    if options.has_plus_group(by_default=True):
        unmarked = np.zeros(catch.shape, dtype=bool)
        plus = plus_columns(catch, unmarked, zeros_are_catches=options.plus_age == ages[-1])
    if plus.min() < len(ages) - 1:
        notices.append(change_notice(quantity.name, years, ages, plus))
    catch = np.where(np.arange(len(ages)) > plus[:, None], 0.0, catch)
    _refuse_incomplete_years(quantity.name, years, catch)
    return _Catch(years, ages, catch, plus)


def _on_grid(quantity: Quantity, role: str, catch: _Catch, notices: list[Notice]) -> np.ndarray:
    """The values at the catch's years and ages. What is missing comes from the nearest years, with a warning."""
    ages = catch.ages
    columns = np.zeros(len(ages), dtype=int) if quantity.ages is None else ages - quantity.ages[0]
    if columns[0] < 0 or columns[-1] >= quantity.values.shape[1]:
        raise InputError(f"{quantity.name} must cover the ages of the catch, {ages[0]} to {ages[-1]}. Add the others.")
    values = quantity.values[:, columns]
    known = ~np.isnan(values)
    if not known.any(axis=0).all():
        raise InputError(f"{quantity.name} has no value for age {ages[~known.any(axis=0)][0]}. Enter one.")
    if role in _FRACTIONS and (values > 1).any():
        raise InputError(
            f"{quantity.name} holds {np.nanmax(values):g}, but {role} is a fraction. Correct it, or see --column."
        )
    if quantity.years is None:
        return np.tile(values, (len(catch.years), 1))
    lacking = np.setdiff1d(catch.years, quantity.years[known.all(axis=1)])
    if len(lacking):
        finding = (
            f"{quantity.name} lacks values for {listing(lacking, most=5)}, which are taken from the nearest years."
        )
        notices.append(Notice("interpolated", finding, "Fill them in, or leave those years out with --years."))
    by_age = [np.interp(catch.years, quantity.years[rows], values[rows, column]) for column, rows in enumerate(known.T)]
    return np.column_stack(by_age)


def _unit_names(options: ReadOptions) -> dict[str, str]:
    """The units of catch and weight, which the files never state."""
    given = options.for_this_file(options.units)
    for role in given:
        if role not in _UNITS:
            raise unknown("role for a unit", role, _UNITS)
    return {role: given.get(role, choices[0]) for role, choices in _UNITS.items()}


def _unit(role: str, name: str, kind: str) -> Unit:
    unit = stated_unit(name)
    if unit is None or unit.kind != kind:
        raise unknown(f"unit for {role}", name, _UNITS[role])
    return unit


def _check_sums_of_products(quantities: dict[str, Quantity], to_tonnes: float) -> list[Notice]:
    """A warning if numbers times weights are far from the stated tonnes, as a wrong unit would make them."""
    if "tonnes" not in quantities or "catch_weight" not in quantities:
        return []
    catch = quantities["catch"].values
    weight = quantities["catch_weight"].values
    tonnes = quantities["tonnes"].values[:, 0]
    is_stated = tonnes > 0
    if weight.shape != catch.shape or len(tonnes) != len(catch) or not is_stated.any():
        return []
    sums = np.nansum(weight * catch, axis=1)[is_stated] * to_tonnes
    ratio = np.median(sums / tonnes[is_stated])
    if 1 / _MOST_DISCREPANCY < ratio < _MOST_DISCREPANCY:
        return []
    finding = (
        f"Catch numbers multiplied by weights come to {ratio:.2g} times the tonnes in {quantities['tonnes'].name}."
    )
    return [Notice("units_in_doubt", finding, "Check them, or state their units with --unit.")]


def _check_discards(quantities: dict[str, Quantity]) -> list[Notice]:
    if "discards" not in quantities or not np.nansum(quantities["discards"].values):
        return []
    finding = f"{quantities['discards'].name} is not added to {quantities['catch'].name}."
    return [Notice("discards_left_out", finding, "If that holds landings alone, sum the two.")]


def _account_for_files(
    name: str, used: dict[str, Path], paths: list[Path], tuned: bool, kinds: FileKinds, notices: list[Notice]
) -> str:
    """Say which files are `used`, by role, and which are not. Warn if a damaged file may be one that is lacking."""
    used_names = {path.name for path in used.values()}
    plausible = [path for path in paths if path.suffix.lower() in DATA_SUFFIXES or kinds[path]]
    unused = [path for path in plausible if path.name not in used_names]
    lacking = [role for role in ("M", "weight", "mature") if role not in used]
    if tuned and "survey" not in used:
        lacking.append("tuning")
    unreadable = [path.name for path in unused if not kinds[path]]
    if lacking and unreadable:
        finding = f"{name} has no file for {listing(lacking, 'or')}, and {listing(unreadable)} has no Lowestoft header."
        remedy = "If that is one of them, correct its header; --column ROLE=FILE will say what is wrong."
        notices.append(Notice("column_not_used", finding, remedy))
    account = f"{name}: " + ", ".join(f"{role} from {path.name}" for role, path in used.items())
    if unused:
        account += f"; not used: {listing(path.name for path in unused)}"
    if lacking:
        account += f"; no file is used for {listing(lacking, 'or')}"
    return account


def _assumptions(catch: _Catch, unit: Unit, unit_names: dict[str, str], has_plus: bool) -> tuple[str, ...]:
    """What was read and what was assumed, for the user to check."""
    oldest = catch.ages[-1]
    total = number(catch.values.sum() * unit.size, 4)
    if has_plus:
        about_plus = f"age {oldest} is taken to be a plus group (see --no-plus-group)"
    else:
        about_plus = f"age {oldest} is taken not to be a plus group (see --plus-group)"
    return (
        f"{catch.years[0]} to {catch.years[-1]}; ages {catch.ages[0]} to {oldest}; total catch {total} animals",
        f"Lowestoft files state no units: catch is taken to be in {unit_names['catch']} and weight in "
        f"{unit_names['weight']} (see --unit)",
        about_plus,
    )


def read_stock(
    source: "str | os.PathLike[str]", options: ReadOptions, at_age: AgeOptions, tuned: bool
) -> tuple[CatchAtAge, tuple[Survey, ...]]:
    """The stock and, if it is to be `tuned`, the surveys of its tuning file."""
    name = Path(source).resolve().name
    kinds = FileKinds()
    notices: list[Notice] = []
    files, paths = stock_files(Path(source), options.for_this_file(options.columns), tuned, kinds, notices)
    if "catch" not in files:
        raise InputError(
            f"{name} has no Lowestoft file of catch at age, such as cn.dat. Name it with --column catch=FILE."
        )
    quantities = {role: read_quantity(path, options.decimal) for role, path in files.items() if role != "survey"}
    catch = _read_catch(quantities["catch"], at_age, notices)
    unit_names = _unit_names(options)
    catch_unit = _unit("catch", unit_names["catch"], "animals")
    weight_unit = _unit("weight", unit_names["weight"], "mass")
    limit("grid cells", catch.values.size, quantities["catch"].name, "Use fewer years, with --years.")
    notices += [notice for quantity in quantities.values() for notice in quantity.notices]
    if "weight" not in files and "catch_weight" in files:
        files["weight"] = files["catch_weight"]
        quantities["weight"] = quantities["catch_weight"]
    surveys = tuning_surveys(files["survey"], options) if tuned and "survey" in files else ()

    roles = ["weight", "M", *_FRACTIONS]
    if any(survey.biomass for survey in surveys):
        roles.append("catch_weight")
    grids = {role: _on_grid(quantities[role], role, catch, notices) for role in roles if role in quantities}
    notices += _check_sums_of_products(quantities, catch_unit.size * weight_unit.size / 1e3)
    notices += _check_discards(quantities)
    used = {role: files[role] for role in ("catch", *grids)}
    if surveys:
        used["survey"] = files["survey"]
    account = _account_for_files(name, used, paths, tuned, kinds, notices)

    has_plus = at_age.has_plus_group(by_default=True)
    absent = np.full(catch.values.shape, np.nan)
    before_spawning = [grids.get(role, np.zeros(absent.shape)) for role in ("F_before", "M_before")]
    stock = CatchAtAge(
        years=catch.years,
        ages=catch.ages,
        plus_group=has_plus,
        catch=catch.values * catch_unit.size,
        M=grids.get("M", absent),
        weight=grids.get("weight", absent) * weight_unit.size,
        mature=grids.get("mature", absent),
        selectivity=np.full(len(catch.ages), np.nan),
        F_oldest=np.full(len(catch.years), np.nan),
        unit=parse_unit("animals"),
        weight_in_kg="weight" in grids,
        name=name,
        echo=(account, *_assumptions(catch, catch_unit, unit_names, has_plus)),
        notices=tuple(notices),
        before_spawning=np.stack(before_spawning, axis=-1),
        catch_weight=grids["catch_weight"] * weight_unit.size if "catch_weight" in grids else None,
    )
    return checked_and_grouped(stock, catch_unit, catch.plus, at_age), surveys
