"""Reads a command's files before JAX is imported, so that a mistake in one is reported at once.

This refuses only what the analysis would refuse, with the same reader. The analysis then reads the file for itself, so
a pipe or a large file is left to it.
"""

import os
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from squidjax.messages import InputError

if TYPE_CHECKING:
    from squidjax.io.tables.table import ReadOptions

Given = Mapping[str, Any]  # a command's arguments
_MOST_BYTES = 1_000_000


def _reading(given: Given) -> "ReadOptions":
    from squidjax.io.tables.table import ReadOptions

    return ReadOptions(**{own.name: given[own.name] for own in fields(ReadOptions) if given.get(own.name) is not None})


def _fishery(file: str, given: Given) -> None:
    from squidjax.io.catches import read_all
    from squidjax.io.seasons.logbook import Wanted

    covariates = tuple(given["covariate"] or ())
    wanted = Wanted(covariates, logbook=given["standardise"], factors=tuple(given["factor"] or ()))
    if given["index"] is None and (wanted.logbook or not wanted.factors):  # an index brings its own step
        read_all([file], _reading(given), given["start"], given["end"], wanted)


def _logbook(file: str, given: Given) -> None:
    from squidjax.io.catches import read_all
    from squidjax.io.seasons.logbook import Wanted

    names = (*(given["factor"] or ()), *(given["random"] or ()))
    numbers = (*(given["covariate"] or ()), *(given["smooth"] or ()))
    wanted = Wanted(logbook=True, factors=names, kept_covariates=numbers, one_season=False)
    read_all([file], _reading(given), given["start"], given["end"], wanted)


def _cohort(file: str, given: Given) -> None:
    from squidjax.cli.options import first_last
    from squidjax.io.at_age.catch_at_age import AgeOptions
    from squidjax.io.catches import read_catches
    from squidjax.io.lowestoft import lowestoft_kind

    if not lowestoft_kind(file):
        years = first_last("--years", given["years"])
        at_age = AgeOptions(years=years, plus_group=given["plus_group"], plus_age=given["plus_age"])
        read_catches(file, _reading(given), at_age)


def _history(file: str, given: Given) -> None:
    from squidjax.io.years.reading import read_catch_history

    period = given["start"], given["end"]
    read_catch_history(file, _reading(given), period, tuple(given["covariate"] or ()), given["stock"])


def _maturity(file: str, given: Given) -> None:
    from squidjax.io.maturity.samples import read_samples

    reading = _reading(given)
    if given["by"]:
        reading = replace(reading, columns={**reading.columns, "group": given["by"]})
    stages = [stage.strip() for stage in given["mature_stages"].split(",")] if given["mature_stages"] else []
    read_samples(file, reading, stages)


_READERS: dict[str, Callable[[str, Given], None]] = {
    "depletion": _fishery,
    "migration": _fishery,
    "standardise": _logbook,
    "cohort": _cohort,
    "generations": _history,
    "maturity": _maturity,
}


def _is_small_file(file: str) -> bool:
    return os.path.isfile(file) and Path(file).stat().st_size <= _MOST_BYTES  # noqa: PTH113, as is_file may raise


def _is_missing(path: str | Path) -> bool:
    try:
        Path(path).stat()
    except FileNotFoundError:
        return path != "-"
    except (OSError, ValueError):  # the reader explains these
        pass
    return False


def read_files(command: str, given: Given) -> None:
    """Refuse a table of the `command` that is missing, or its main table if that cannot be read."""
    main_files = given.get("files") or ([given["file"]] if given.get("file") else [])
    for file in (*main_files, *(given.get("survey") or ()), *(given.get("absolute") or ())):
        if _is_missing(file):
            from squidjax.io.tables.text import read_bytes

            read_bytes(file)
    if command in _READERS:
        for file in main_files:
            if file != "-" and _is_small_file(file):
                _READERS[command](file, given)


def find_saved_fits(given: Given) -> None:
    for name in ("saved", "old", "new"):
        if isinstance(given.get(name), Path) and _is_missing(given[name]):
            raise InputError(f"There is no saved fit at {given[name]}. Give the folder that --out or Fit.save wrote.")
