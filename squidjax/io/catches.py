"""A file of catches, in whichever layout it comes."""

from squidjax.io.at_age import AT_AGE_ROLES, CatchAtAge, age_columns, read_at_age
from squidjax.io.grid import Source
from squidjax.io.season import SEASON_ROLES, Season, read_season
from squidjax.io.table import ReadOptions, Table
from squidjax.messages import InputError


def read_catches(
    source: Source, options: ReadOptions, years: tuple[int, int] | None = None, plus_group: bool | None = None
) -> Season | CatchAtAge:
    """Catch at age if the table has several ages to a year, and else the catches of one cohort."""
    table = Table(source, SEASON_ROLES | AT_AGE_ROLES, options)
    if _is_at_age(table):
        table.roles = AT_AGE_ROLES
        return read_at_age(table, years, plus_group)
    if years is not None or plus_group is not None:
        option = "--years" if years is not None else "--plus-group"
        raise InputError(f"{option} is for catch at age, and {table.name} holds one cohort. Leave the option out.")
    # With no other time column, a year class is followed by its ages.
    by_age = not any(table.candidates(role) for role in ("time", "year", "month", "week", "day", "period"))
    table.roles = SEASON_ROLES | ({"period": AT_AGE_ROLES["age"]} if by_age else {})
    return read_season(table)


def _is_at_age(table: Table) -> bool:
    if not table.candidates("age"):
        return len(age_columns(table)) > 1 and not table.candidates("catch")
    when = table.candidates("year") or table.candidates("time")
    if not when:
        return len(set(table.text(table.candidates("age")[0]))) < len(table)
    return len(set(table.text(when[0]))) < len(table) or len(table) == 1
