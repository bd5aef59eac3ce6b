"""A stock from the Lowestoft (CEFAS) files of ICES working groups: a folder, an index file, or the catch file alone."""

import os
from pathlib import Path

import numpy as np

from squidjax.io.at_age import CatchAtAge
from squidjax.io.dates import Times
from squidjax.io.evidence import Survey
from squidjax.io.lowestoft.files import Quantity, kind_of, read_index, read_quantity, read_tuning
from squidjax.io.lowestoft.roles import assign
from squidjax.io.table import ReadOptions
from squidjax.io.units import Unit, parse_unit
from squidjax.limits import limit
from squidjax.messages import InputError, Notice, count, listing, number, unknown

_FRACTIONS = ("mature", "F_before", "M_before")
_MOST_FILES = 500


def lowestoft_kind(source: object) -> str | None:
    """'folder', or the kind of Lowestoft file; None for any other source."""
    if not isinstance(source, str | os.PathLike):
        return None
    return "folder" if os.path.isdir(source) else kind_of(Path(source))  # noqa: PTH112 (this one never raises)


def tuning_survey(path: Path, options: ReadOptions) -> Survey:
    """Each fleet's catch over effort, at the middle of its part of the year."""
    fleets, notices = read_tuning(path, options.decimal)
    if whole := [fleet.name for fleet in fleets if fleet.ages[0] < 0]:
        message = f"{path.name}: left out {listing(whole)}. Indices of spawners (a negative age) are not supported."
        notices.append(Notice("evidence_left_out", message))
    if not (fleets := [fleet for fleet in fleets if fleet.ages[0] >= 0]):
        raise InputError(f"{path.name} has no fleet with an index by age. Leave the file out.")
    rows = [
        (fleet.name, fleet.years[y], fleet.timing, fleet.ages[a], fleet.values[y, a])
        for fleet in fleets
        for y, a in np.ndindex(fleet.values.shape)
    ]
    series, years, timing, age, value = map(np.array, zip(*rows, strict=True))
    about = (
        f"{f.name} ({f.years[0]} to {f.years[-1]}, ages {f.ages[0]} to {f.ages[-1]}, at {f.timing:.3g} of the year)"
        for f in fleets
    )
    missing = f"; {count(n, 'value')} missing" if (n := int(np.isnan(value).sum())) else ""
    echo = (f"{path.name}: catch over effort, as an index of numbers, for {listing(about, most=20)}{missing}",)
    times, unit, no = (
        Times(years.astype(float), "counted", "year"),
        Unit("other", 1.0, "catch over effort"),
        np.zeros(len(rows), dtype=bool),
    )
    return Survey(
        series,
        times,
        timing,
        age.astype(float),
        no,
        value,
        value * np.nan,
        unit,
        False,
        path.name,
        echo,
        tuple(notices),
    )


def _listed(source: Path, notices: list[Notice]) -> list[Path]:
    """The files of the stock. A folder's index, if it has one, chooses among its files."""
    if (kind := lowestoft_kind(source)) == "tuning":
        raise InputError(f"{source.name} is a tuning file. Give the stock's folder or index, or this with --survey.")
    if kind == "quantity":
        return [source]
    try:
        index, beside = (
            source,
            sorted(
                path
                for path in (source if kind == "folder" else source.parent).iterdir()
                if path.is_file() and path.name[0] != "."
            ),
        )
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror}. Give a folder of Lowestoft files.") from None
    if kind == "folder":
        if len(beside) > _MOST_FILES:
            raise InputError(f"{source} holds {len(beside):,} files. Give a folder with one stock's Lowestoft files.")
        if len(indexes := [path for path in beside if kind_of(path) == "index"]) > 1:
            raise InputError(
                f"{source} has the index files {listing(path.name for path in indexes)}. Give one of them."
            )
        if not indexes:
            return beside
        index = indexes[0]
    paths, missing = read_index(index)
    if missing:
        message = (
            f"{index.name} lists {listing(missing)}, which could not be found. Check that none of that was needed."
        )
        notices.append(Notice("file_missing", message))
    unlisted = kind == "folder" and not any(kind_of(path) == "tuning" for path in paths)
    return paths + [path for path in beside if unlisted and kind_of(path) == "tuning"]


def _catch(found: Quantity, span: tuple[int, int] | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    if found.years is None or found.ages is None or min(found.values.shape) < 2 or found.ages[0] < 0:
        raise InputError(
            f"{found.name}: catch must be a matrix (layout 1) of at least two years and two ages, from 0 up."
        )
    first, last = span or (found.years[0], found.years[-1])
    if not found.years[0] <= first < last <= found.years[-1]:
        raise InputError(
            f"--years must be FIRST:LAST within those of {found.name}, {found.years[0]}:{found.years[-1]}."
        )
    years, catch = (a[(found.years >= first) & (found.years <= last)] for a in (found.years, found.values))
    if (gaps := np.isnan(catch).any(axis=1) | ((years == last) & ~catch.any(axis=1))).any():
        run = max((own[~gaps[own]] for own in np.split(np.arange(len(years)), np.flatnonzero(gaps))), key=len)
        offer = (
            f", or use the longest complete run with --years {years[run[0]]}:{years[run[-1]]}" if len(run) > 1 else ""
        )
        raise InputError(
            f"{found.name} lacks catch for {listing(years[gaps], most=6)}. A VPA needs the catch of every age in every "
            f"year, since it counts each cohort back through them. Fill them in{offer}."
        )
    return years, found.ages, catch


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
        units.append(parse_unit(given.get(role, known[0])))
        if units[-1].kind != kind:
            raise unknown(f"unit for {role}", given[role], known)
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
    source: "str | os.PathLike[str]",
    options: ReadOptions,
    span: tuple[int, int] | None,
    plus_group: bool | None,
    tuned: bool,
) -> tuple[CatchAtAge, tuple[Survey, ...]]:
    """The stock and, if it is to be `tuned`, the survey of its tuning file."""
    source, notices = Path(source), list[Notice]()
    name, paths = source.resolve().name, _listed(source, notices)
    files = {"catch": source} if paths == [source] else assign(paths, options.own(options.columns), name)
    if "catch" not in files:
        raise InputError(
            f"{name} has no Lowestoft file of catch at age, such as cn.dat. Name it with --column catch=FILE."
        )
    tuning = files.pop("survey", None)
    read = {role: read_quantity(path, options.decimal) for role, path in files.items()}
    (years, ages, catch), (unit, mass, about_units) = _catch(read["catch"], span), _units(options)
    limit("grid cells", catch.size, read["catch"].name, "Use fewer years, with --years.")
    notices += [notice for own in read.values() for notice in own.notices]
    if "weight" not in read and "catch_weight" in read:
        read["weight"] = read["catch_weight"]
    used = [role for role in ("weight", "M", *_FRACTIONS) if role in read]
    grids = {role: _on_grid(read[role], role, years, ages, notices) for role in used}
    notices += _cross_checks(read, unit.size * mass.size / 1e3)

    plus, unknown_grid = plus_group is not False, np.full(catch.shape, np.nan)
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
        + f"; no file for {listing(lacking, 'or')}" * bool(lacking),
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
    )
    return stock, (tuning_survey(tuning, options),) if tuning and tuned else ()
