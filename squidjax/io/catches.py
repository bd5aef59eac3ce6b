"""A file of catches, in whichever layout it comes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from squidjax.io.at_age.age_table import AT_AGE_ROLES, read_at_age
from squidjax.io.at_age.ages import age_columns
from squidjax.io.at_age.catch_at_age import AgeOptions, CatchAtAge
from squidjax.io.at_age.layouts import has_years_across
from squidjax.io.seasons.effort import units_differ
from squidjax.io.seasons.logbook import Wanted
from squidjax.io.seasons.season import Record, Season, complete
from squidjax.io.seasons.season_table import NOTHING_MORE, SEASON_ROLES, fishery_roles, read_records
from squidjax.io.seasons.spelling import spelt_as_in
from squidjax.io.tables.grid import Source
from squidjax.io.tables.table import ReadOptions, Table
from squidjax.messages import InputError, listing

_NO_AGE_OPTIONS = AgeOptions()


@dataclass(frozen=True)
class Origin:
    """Where a fishery's tables were and how they were read, so that next week's can be read alike.

    Attributes:
        paths: The absolute path of each file. It is empty if any table was not a file.
        options: What the user said about the files.
        start: The value of --start, if any.
    """

    paths: tuple[str, ...]
    options: ReadOptions
    start: str | None

    @classmethod
    def of(cls, sources: Sequence[Source], options: ReadOptions, start: object) -> "Origin":
        files = [source for source in sources if not isinstance(source, pd.DataFrame) and source != "-"]
        paths = tuple(str(Path(file).absolute()) for file in files) if len(files) == len(sources) else ()
        options = replace(options, columns=dict(options.columns), units=dict(options.units))
        return cls(paths, options, None if start is None else str(start))


def read_catches(source: Source, options: ReadOptions, at_age: AgeOptions = _NO_AGE_OPTIONS) -> Season | CatchAtAge:
    """Catch at age if the table has several ages to a year, and else the catches of one cohort."""
    table = Table(source, SEASON_ROLES | AT_AGE_ROLES, options, essential=["catch"])
    if _is_at_age(table):
        table.roles = AT_AGE_ROLES
        return read_at_age(table, at_age)
    if given := [name for name, value in at_age._asdict().items() if value is not None]:
        option = f"--{given[0].replace('_', '-')}"
        raise InputError(f"{option} is for catch at age, and {table.name} holds one cohort. Leave the option out.")
    # With no other time column, a year class is followed by its ages.
    by_age = not any(table.candidates(role) for role in ("time", "year", "month", "week", "day", "period"))
    table.roles = SEASON_ROLES | {"period": AT_AGE_ROLES["age"]} if by_age else SEASON_ROLES
    seasons = read_records(table)
    if len(seasons) > 1:
        raise InputError(
            f"{table.name} holds {len(seasons)} seasons, and a VPA follows one cohort. Give one season in each file."
        )
    return complete(*seasons[0])


def read_all(
    sources: Sequence[Source], options: ReadOptions, start: object, end: object, wanted: Wanted = NOTHING_MORE
) -> list[tuple[Record, str]]:
    """One or more seasons of catch and effort: a file to each, or files with a season column."""
    if not sources:
        raise InputError("There is no table of catches. Give a file or a DataFrame.")
    if "vessel" in options.columns and not wanted.logbook:
        raise InputError("The vessel is used only to standardise CPUE. Add --standardise, or leave out that --column.")
    tables = (Table(source, fishery_roles(wanted), options, essential=["catch"]) for source in sources)
    labelled: list[tuple[Record, str]] = []
    for table in tables:
        for record, label in read_records(table, start, end, wanted):
            labelled.append((spelt_as_in(record, [earlier for earlier, _ in labelled]), label))
    return labelled


def read_fishery(sources: Sequence[Source], options: ReadOptions, start: object, end: object) -> tuple[Season, ...]:
    """The seasons of the `sources`, ready for a model."""
    return alike([complete(record, label) for record, label in read_all(sources, options, start, end)])


def _effort_heading(season: Season) -> str:
    return season.record.headers.get("effort", "")


def alike(seasons: Sequence[Season]) -> tuple[Season, ...]:
    """The seasons, checked that they can be pooled, and each with a label of its own."""
    if len(seasons) == 1:
        return (seasons[0],)
    labels = [season.label or Path(season.name).stem for season in seasons]
    if len(set(labels)) < len(labels):
        labels = [f"{n}" for n in range(1, len(labels) + 1)]
    first = seasons[0]
    for label, season in zip(labels, seasons, strict=True):
        differences = {
            "step": season.timeline.step != first.timeline.step,
            "way of writing times": season.timeline.calendar != first.timeline.calendar,
            "unit of catch": (season.unit, season.by_mass) != (first.unit, first.by_mass),
            "unit of effort": units_differ(_effort_heading(season), _effort_heading(first)),
            "use of effort or CPUE": np.isnan(season.cpue).all() != np.isnan(first.cpue).all(),
            "use of a fleet column": any(season.fleets) != any(first.fleets),
        }
        if differing := [what for what, differs in differences.items() if differs]:
            raise InputError(f"Seasons {labels[0]} and {label} differ in their {listing(differing)}. Make them alike.")
    return tuple(replace(season, label=label) for label, season in zip(labels, seasons, strict=True))


def _is_at_age(table: Table) -> bool:
    """Whether the table is a matrix of years and ages, or has several rows for a year or for an age."""
    if has_years_across(table):
        return True
    if not table.candidates("age"):
        return len(age_columns(table)) > 1 and not table.candidates("catch")
    time_columns = table.candidates("year") or table.candidates("time")
    if not time_columns:
        return len(set(table.text(table.candidates("age")[0]))) < len(table)
    return len(set(table.text(time_columns[0]))) < len(table) or len(table) == 1
