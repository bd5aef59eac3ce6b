"""The columns of a survey's table that hold observations: one, or one for each age, year or survey."""

import re
from typing import NamedTuple

from squidjax.io.at_age.ages import Age, age_columns, parse_age, refuse_strays, year_columns
from squidjax.io.evidence.survey_errors import ERROR_ROLES, find_error
from squidjax.io.seasons.effort import EFFORT_NAMES
from squidjax.io.tables.table import Table
from squidjax.io.time.dates import TIME_ROLES
from squidjax.io.units import words
from squidjax.messages import InputError

# Words that mark another survey. Others, as in 'index_low' and 'index_high', may mark another form of the same one.
_SURVEY_WORDS = re.compile(
    r"spring|summer|autumn|fall|winter|q[1-4]|north\w*|south\w*|east\w*|west\w*|inshore|offshore|[a-d]"
    r"|survey\w*|trawl\w*|acoustic|jig\w*|longline|eggs?|larval|spawning|\w*[ib]ts"
)


class IndexColumn(NamedTuple):
    """A column of observations, with what its heading says of them all.

    Attributes:
        position: The column's position in the table.
        error: The position of the column with its errors.
        name: The survey's name, where surveys stand side by side.
        age: The age, where ages run across the top.
        year: The year, where years run across the top.
        timing: The position of the column with its timing, if each survey has one.
    """

    position: int
    error: int | None = None
    name: str | None = None
    age: Age | None = None
    year: int | None = None
    timing: int | None = None


def _named_side_by_side(table: Table) -> list[IndexColumn]:
    """The surveys that the user named with --column 'survey.index[NAME]=HEADER' and the like."""
    indices: dict[str, int] = {}
    errors: dict[str, int] = {}
    for position, role, name in table.named_by_label():
        columns = indices if role == "index" else errors
        columns[name] = table.use(position, role, name_in_heading=name)
    return [IndexColumn(position, error=errors.get(name), name=name) for name, position in indices.items()]


def _index_headings(table: Table) -> dict[int, list[str]]:
    """The words of each heading that names an index, with any survey's name before or after it."""
    headings = {}
    for position, header in enumerate(table.header):
        heading = words(header).split()
        role = table.role_of(header) or table.role_of(" ".join(heading[1:]))
        if role == "index":
            headings[position] = heading
    return headings


def _side_by_side(table: Table) -> list[IndexColumn]:
    """Several columns of indices, whose headings differ in an age or in a survey's name."""
    headings = _index_headings(table)
    if len(headings) < 2 or table.is_named("index"):
        return []
    common = set.intersection(*map(set, headings.values()))
    names = {position: [word for word in heading if word not in common] for position, heading in headings.items()}
    ages = {
        position: parse_age(" ".join(name)) for position, name in names.items() if "age" in "".join(headings[position])
    }
    if len(ages) == len(names) and all(ages.values()):
        for position, name in names.items():
            table.use(position, "index", name_in_heading=" ".join(name))
        return [IndexColumn(position, age=age) for position, age in ages.items()]
    if not all(names.values()) or table.candidates("name"):
        return []
    return _surveys_side_by_side(table, names)


def _surveys_side_by_side(table: Table, names: dict[int, list[str]]) -> list[IndexColumn]:
    """Indices such as 'index_spring' and 'index_autumn', each with the error and the timing that share its name."""
    errors = [position for role in ERROR_ROLES for position in table.filled(role)]
    timings = [position for position, header in enumerate(table.header) if "timing" in words(header).split()]

    def sharing(name: list[str], among: list[int]) -> int | None:
        return next((position for position in among if set(name) <= set(words(table.header[position]).split())), None)

    columns = [
        IndexColumn(position, error=sharing(name, errors), name=" ".join(name), timing=sharing(name, timings))
        for position, name in names.items()
    ]
    each_has_errors = all(column.error is not None for column in columns)
    like_surveys = all(any(map(_SURVEY_WORDS.fullmatch, name)) for name in names.values())
    if not (each_has_errors or (like_surveys and not errors)):
        return []
    for column in columns:
        table.use(column.position, "index", name_in_heading=column.name or "")
        if column.error is not None:
            table.use(column.error, table.role_of(table.header[column.error]) or "", name_in_heading=column.name or "")
        if column.timing is not None:
            table.use(column.timing, "timing")
    return columns


def _check_effort_column(table: Table) -> None:
    """Beside a column of effort, a matrix may hold catches, as a tuning file does, or catches per unit of effort."""
    for at in table.unused():
        if re.fullmatch(EFFORT_NAMES, words(table.header[at])) and not table.is_named("effort"):
            if len(set(table.text(at))) > 1:
                raise InputError(
                    f"{table.name}: are its numbers catches, or already per unit of effort? To divide them, add "
                    f"--column '{table.flag('effort')}={table.header[at]}'; if not, remove that column."
                )
            table.use(at, "constant effort")


def find_index_columns(table: Table, *, absolute: bool) -> list[IndexColumn]:
    """The columns that hold observations.

    Absolute estimates side by side may be parts of one stock, such as areas, so the user must name them.
    """
    columns = _named_side_by_side(table)
    if not columns and not absolute:
        columns = _side_by_side(table)
    if columns:
        return columns
    years = year_columns(table)
    ages = age_columns(table)
    if table.filled("index") or not (years or len(ages) > 1):
        at = table.need("index")
        return [IndexColumn(at, find_error(table, at))]
    for at in years or ages:
        table.use(at, "index")
    error = find_error(table, min(years or ages))
    if error is not None and table.role_in_use(error) == "se":
        raise InputError(f"{table.name}: one '{table.header[error]}' cannot serve a whole row of indices. Give a cv.")
    _check_effort_column(table)
    if years:
        refuse_strays(table, min(years), "a year", "2011")
        return [IndexColumn(at, error, year=year) for at, year in years.items()]
    refuse_strays(table, min(ages), "an age", "9 or 10+")
    return [IndexColumn(at, error, age=age) for at, age in ages.items()]


def label_first_column(table: Table, columns: list[IndexColumn]) -> None:
    """R gives row names no heading. They are years beside ages, and ages or surveys' names beside years."""
    if table.header[0] or table.is_used(0):
        return
    if columns[0].age and not any(table.candidates(role) for role in TIME_ROLES):
        table.header[0] = "year"
    elif columns[0].year and not table.candidates("age") and not table.candidates("name"):
        table.header[0] = "age" if all(map(parse_age, table.text(0))) else "name"
