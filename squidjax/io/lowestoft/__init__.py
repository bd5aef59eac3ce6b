"""A stock from the Lowestoft (CEFAS) files of ICES working groups: a folder, an index file, or the catch file alone."""

import os
from pathlib import Path

import numpy as np

from squidjax.io.at_age import plus_group as plus_groups
from squidjax.io.at_age.catch_at_age import AgeOptions, CatchAtAge, with_doubts
from squidjax.io.evidence.kinds import Survey
from squidjax.io.lowestoft.files import Quantity, kind_of, read_quantity
from squidjax.io.lowestoft.folder import lowestoft_kind, stock_files
from squidjax.io.lowestoft.tuning import tuning_surveys
from squidjax.io.tables.table import ReadOptions
from squidjax.io.units import Unit, parse_unit, stated_unit
from squidjax.limits import limit
from squidjax.messages import InputError, Notice, listing, number, unknown

__all__ = ["lowestoft_kind", "read_stock", "tuning_surveys"]

_FRACTIONS = ("mature", "F_before", "M_before")


def _catch(found: Quantity, options: AgeOptions, notices: list[Notice]) -> tuple[np.ndarray, ...]:
    """The years, the ages, the catch, and the column of each year's plus group."""
    if found.years is None or found.ages is None or min(found.values.shape) < 2 or found.ages[0] < 0:
        raise InputError(
            f"{found.name}: catch must be a matrix (layout 1) of at least two years and two ages, from 0 up."
        )
    kept = options.within(found.years, found.name)
    years, ages, catch = found.years[kept], found.ages, found.values[kept]
    plus = np.full(len(years), len(ages) - 1)
    if options.has_plus_group(by_default=True):
        unmarked = np.zeros(catch.shape, dtype=bool)
        plus = plus_groups.plus_columns(catch, unmarked, zeros_are_catches=options.plus_age == ages[-1])
    if plus.min() < len(ages) - 1:
        notices.append(plus_groups.change_notice(found.name, years, ages, plus))
    catch = np.where(np.arange(len(ages)) > plus[:, None], 0.0, catch)
    if (gaps := np.isnan(catch).any(axis=1) | ((years == years[-1]) & ~catch.any(axis=1))).any():
        run = max((own[~gaps[own]] for own in np.split(np.arange(len(years)), np.flatnonzero(gaps))), key=len)
        offer = (
            f", or use the longest complete run with --years {years[run[0]]}:{years[run[-1]]}" if len(run) > 1 else ""
        )
        raise InputError(
            f"{found.name} lacks catch for {listing(years[gaps], most=6)}. A VPA needs the catch of every age in every "
            f"year, since it counts each cohort back through them. Fill them in{offer}."
        )
    return years, ages, catch, plus


def _on_grid(found: Quantity, role: str, years: np.ndarray, ages: np.ndarray, notices: list[Notice]) -> np.ndarray:
    """At the catch's years and ages. What is missing comes from the nearest years, with a warning."""
    columns = np.zeros(len(ages), dtype=int) if found.ages is None else ages - found.ages[0]
    if columns[0] < 0 or columns[-1] >= found.values.shape[1]:
        raise InputError(f"{found.name} must cover the ages of the catch, {ages[0]} to {ages[-1]}. Add the others.")
    values = found.values[:, columns]
    if np.isnan(values).all(axis=0).any():
        raise InputError(f"{found.name} has no value for age {ages[np.isnan(values).all(axis=0)][0]}. Enter one.")
    if role in _FRACTIONS and (values > 1).any():
        raise InputError(
            f"{found.name} holds {np.nanmax(values):g}, but {role} is a fraction. Correct it, or see --column."
        )
    if found.years is None:
        return np.tile(values, (len(years), 1))
    if len(lacking := np.setdiff1d(years, found.years[~np.isnan(values).any(axis=1)])):
        message = (
            f"{found.name} lacks values for {listing(lacking, most=5)}, which are taken from the nearest years. Fill "
            "them in, or leave those years out with --years."
        )
        notices.append(Notice("interpolated", message))
    return np.column_stack([np.interp(years, found.years[~np.isnan(own)], own[~np.isnan(own)]) for own in values.T])


def _units(options: ReadOptions) -> tuple[Unit, Unit, str]:
    given, units = options.own(options.units), []
    for role in given.keys() - {"catch", "weight"}:
        raise unknown("role for a unit", role, ("catch", "weight"))
    for role, kind, known in (
        ("catch", "animals", ["thousands", "animals", "millions"]),
        ("weight", "mass", ["kg", "g"]),
    ):
        unit = stated_unit(given.get(role, known[0]))
        if unit is None or unit.kind != kind:
            raise unknown(f"unit for {role}", given[role], known)
        units.append(unit)
    said = f"catch is taken to be in {given.get('catch', 'thousands')} and weight in {given.get('weight', 'kg')}"
    return units[0], units[1], f"Lowestoft files state no units: {said} (see --unit)"


def _cross_checks(read: dict[str, Quantity], to_tonnes: float) -> list[Notice]:
    notices, catch, stated, weight = [], read["catch"], read.get("tonnes"), read.get("catch_weight")
    if stated and weight and weight.values.shape == catch.values.shape and len(stated.values) == len(catch.values):
        both = stated.values[:, 0] > 0
        sums = np.nansum(weight.values * catch.values, axis=1)[both] * to_tonnes
        ratio = np.median(sums / stated.values[both, 0]) if both.any() else 1.0
        if not 1 / 5 < ratio < 5:
            message = (
                f"Numbers by weights come to {ratio:.2g} times the tonnes in {stated.name}. Check them; see --unit."
            )
            notices.append(Notice("units_in_doubt", message))
    if "discards" in read and np.nansum(read["discards"].values):
        message = (
            f"{read['discards'].name} is not added to {read['catch'].name}. If that holds landings alone, sum the two."
        )
        notices.append(Notice("discards_left_out", message))
    return notices


def read_stock(
    source: "str | os.PathLike[str]", options: ReadOptions, at_age: AgeOptions, tuned: bool
) -> tuple[CatchAtAge, tuple[Survey, ...]]:
    """The stock and, if it is to be `tuned`, the surveys of its tuning file."""
    source, notices = Path(source), list[Notice]()
    name = source.resolve().name
    files, paths = stock_files(source, options.own(options.columns), tuned, notices)
    if "catch" not in files:
        raise InputError(
            f"{name} has no Lowestoft file of catch at age, such as cn.dat. Name it with --column catch=FILE."
        )
    tuning = files.pop("survey", None)
    read = {role: read_quantity(path, options.decimal) for role, path in files.items()}
    years, ages, catch, plus_columns = _catch(read["catch"], at_age, notices)
    unit, mass, about_units = _units(options)
    limit("grid cells", catch.size, read["catch"].name, "Use fewer years, with --years.")
    notices += [notice for own in read.values() for notice in own.notices]
    if "weight" not in read and "catch_weight" in read:
        read["weight"] = read["catch_weight"]
    used = [role for role in ("weight", "M", *_FRACTIONS) if role in read]
    surveys = tuning_surveys(tuning, options) if tuning and tuned else ()
    if "catch_weight" in read and any(survey.biomass for survey in surveys):
        used.append("catch_weight")
    grids = {role: _on_grid(read[role], role, years, ages, notices) for role in used}
    notices += _cross_checks(read, unit.size * mass.size / 1e3)

    plus = at_age.has_plus_group(by_default=True)
    unknown_grid = np.full(catch.shape, np.nan)
    sources = {role: read[role].name for role in ("catch", *used)} | (
        {"survey": tuning.name} if tuning and tuned else {}
    )
    plausible = (path.name for path in paths if path.suffix.lower() in (".dat", ".txt") or kind_of(path))
    unused = [own for own in plausible if own not in sources.values()]
    total = number(catch.sum() * unit.size, 4)
    lacking = [role for role in ("M", "weight", "mature") if role not in read] + ["tuning"] * (tuned and not tuning)
    if lacking and (unread := [path.name for path in paths if path.name in unused and not kind_of(path)]):
        message = (
            f"{name} has no file for {listing(lacking, 'or')}, and {listing(unread)} has no Lowestoft header. If that "
            "is one of them, mend its header; --column ROLE=FILE will say what is wrong."
        )
        notices.append(Notice("column_not_used", message))
    echo = (
        f"{name}: "
        + ", ".join(f"{role} from {file}" for role, file in sources.items())
        + f"; not used: {listing(unused)}" * bool(unused)
        + f"; no file is used for {listing(lacking, 'or')}" * bool(lacking),
        f"{years[0]} to {years[-1]}; ages {ages[0]} to {ages[-1]}; total catch {total} animals",
        about_units,
        f"age {ages[-1]} is taken {'' if plus else 'not '}to be a plus group (see --{'no-' * plus}plus-group)",
    )
    stock = CatchAtAge(
        years,
        ages,
        plus,
        catch * unit.size,
        grids.get("M", unknown_grid),
        grids.get("weight", unknown_grid) * mass.size,
        grids.get("mature", unknown_grid),
        np.full(len(ages), np.nan),
        np.full(len(years), np.nan),
        parse_unit("animals"),
        "weight" in grids,
        name,
        echo,
        tuple(notices),
        np.stack([grids.get(role, np.zeros(catch.shape)) for role in ("F_before", "M_before")], axis=-1),
        catch_weight=grids["catch_weight"] * mass.size if "catch_weight" in grids else None,
    )
    stock = with_doubts(stock, unit)
    return plus_groups.summed_from(plus_groups.with_plus_columns(stock, plus_columns), at_age.plus_age), surveys
