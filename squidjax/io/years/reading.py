"""A table of catches over many years, in whichever of its two forms it comes, and its surveys."""

import numpy as np

from squidjax.io.evidence.kinds import Survey
from squidjax.io.evidence.survey_table import SURVEY_ROLES, surveys_of
from squidjax.io.seasons.season_table import SEASON_ROLES
from squidjax.io.tables.grid import Source
from squidjax.io.tables.table import ReadOptions, Table
from squidjax.io.time.dates import TIME_ROLES
from squidjax.io.units import respelt
from squidjax.io.years.long_record import LongRecord, read_long_record
from squidjax.io.years.stocks import STOCK_ROLE, keep_stock, stock_names
from squidjax.io.years.yearly import YearlyCatch, is_yearly, read_yearly
from squidjax.messages import InputError, listing

_ROLES = STOCK_ROLE | {role: pattern for role, pattern in SEASON_ROLES.items() if role != "season"}
_WITH_SEASON_AS_YEAR = _ROLES | {"year": f"{TIME_ROLES['year']}|{SEASON_ROLES['season']}"}


def read_catch_history(
    source: Source, options: ReadOptions, period: tuple[object, object], covariates: tuple[str, ...], stock: str | None
) -> YearlyCatch | LongRecord:
    """`period` is the first and the last time to use, and `stock` the only one to use. Each may be None."""
    table = Table(source, _ROLES, options, essential=["catch"])
    if not (table.candidates("year") or table.candidates("time")):
        table.roles = _WITH_SEASON_AS_YEAR
    other_stocks = () if stock is None else keep_stock(table, stock)
    if not is_yearly(table):
        return read_long_record(table, *period, covariates)
    if options.step not in (None, "year"):
        raise InputError(
            f"{table.name} has a row for each year, so it cannot have --step {options.step}. Leave it out."
        )
    return read_yearly(table, *period, covariates, other_stocks)


def read_stock_surveys(
    source: Source, options: ReadOptions, catch: YearlyCatch, *, absolute: bool
) -> dict[str, tuple[Survey, ...]]:
    """By the name that the catches give to the stock."""
    roles = STOCK_ROLE | SURVEY_ROLES
    table = Table(source, roles, options.of("absolute" if absolute else "survey"), essential=["index"])
    names = stock_names(table)
    if not names[0]:
        if len(catch.stocks) > 1 or catch.other_stocks:
            raise InputError(
                f"{table.name} does not say which stock each row is of. Add a column headed 'stock', or name it with "
                f"--column {table.flag('stock')}=HEADER."
            )
        return {catch.stocks[0]: surveys_of(table, absolute=absolute)}
    if not catch.stocks[0]:
        if len(set(names)) > 1:
            raise InputError(
                f"{table.name} has the stocks {listing(sorted(set(names)))}, and {catch.name} names none. Add a "
                "stock column to the catches, or keep only the surveys of their stock."
            )
        return {"": surveys_of(table, absolute=absolute)}
    known = [*catch.stocks, *catch.other_stocks]
    names = np.array(respelt(names.tolist(), known))
    for name in dict.fromkeys(names[~np.isin(names, known)].tolist()):
        problem = f"stock '{name}' has no catches in {catch.name}, whose stocks are {listing(known)}."
        table.refuse(names == name, f"{problem} Correct the name, or remove its rows.")
    surveyed = [stock for stock in catch.stocks if stock in names]
    return {stock: surveys_of(table.subset(names == stock), absolute=absolute) for stock in surveyed}
