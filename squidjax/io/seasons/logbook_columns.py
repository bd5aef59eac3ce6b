"""Reads the columns of a table that say who fished, where, and in what conditions."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from squidjax.io.seasons.logbook import Names, Wanted
from squidjax.io.tables.doubts import doubt_codes
from squidjax.io.tables.names import spelt_alike
from squidjax.io.tables.numerals import is_missing, is_missing_code
from squidjax.io.tables.table import Table
from squidjax.io.time.dates import Times, show_time
from squidjax.io.time.moon import names_the_moon
from squidjax.io.units import words
from squidjax.messages import InputError, count, listing, unknown

VESSEL_NAMES = (
    r"(fishing )?(vessel|boat|ship|barco|buque|embarcacion|navio|navire|bateau)( ?(id|no|number|name|code))?"
    r"|call ?sign|cfr|mmsi|imo|船名?"
)
_WITHOUT_ITS_ROW = "or empty the effort of such a row, so that its catch counts as a removal only."


class Conditions(NamedTuple):
    """The columns that were asked for, by row of the table. `vessel` is None unless the rows are to be kept."""

    vessel: Names | None
    factors: dict[str, Names]
    covariates: dict[str, np.ndarray]

    @property
    def groupings(self) -> list[np.ndarray]:
        """The codes of each column that the user has said may differ between the rows of one time."""
        return [names.codes for names in (self.vessel, *self.factors.values()) if names is not None]


def column_headed(table: Table, heading: str) -> int | None:
    exact = [at for at, header in enumerate(table.header) if header == heading]
    alike = exact or [at for at, header in enumerate(table.header) if words(header) == words(heading) != ""]
    if len(alike) > 1:
        raise InputError(f"{table.name} has {len(alike)} columns headed '{heading}'. Give each its own heading.")
    return alike[0] if alike else None


def column_for(table: Table, heading: str, role: str) -> int:
    """A column that has another role, such as the date, keeps that one."""
    at = column_headed(table, heading)
    if at is None:
        raise unknown(f"column of {table.name}", heading, filter(None, table.header))
    if table.is_used(at) and table.role_in_use(at) in ("catch", "cpue"):
        raise InputError(f"'{heading}' is the {table.role_in_use(at)}, so it cannot be a {role} too. Leave it out.")
    return at if table.is_used(at) else table.use(at, role)


def _refuse_gaps(table: Table, at: int, missing: np.ndarray) -> None:
    rows = int(missing.sum())
    more = f" It is missing in {count(rows, 'row')} in all." if rows > 1 else ""
    cell = table.text(at)[int(missing.argmax())]
    code = f" ({cell} is a code for that)" if is_missing_code(cell) else ""
    table.refuse(missing, f"'{table.header[at]}' is missing{code}.{more} Fill it in, {_WITHOUT_ITS_ROW}")


def _names(table: Table, at: int, fished: np.ndarray) -> Names:
    codes, levels = pd.factorize(pd.Series(spelt_alike(table, at), dtype=object))
    is_absent = np.array([is_missing(level) and level not in ("NA", "ND") for level in levels])
    _refuse_gaps(table, at, is_absent[codes] & fished)
    return Names.of(codes, levels.to_numpy(dtype=str))


def _factor(table: Table, at: int, times: Times | None, fished: np.ndarray) -> Names:
    """The column of dates has a level for each date, whatever the times of day in it."""
    if times is None or times.calendar == "counted" or table.role_in_use(at) != "time":
        return _names(table, at, fished)
    days, codes = np.unique(times.values, return_inverse=True)
    return Names.of(codes, np.array([show_time(day, times.calendar) for day in days.tolist()]))


def _covariate(table: Table, at: int, fished: np.ndarray) -> np.ndarray:
    values = table.numbers(at, signed=True)
    _refuse_gaps(table, at, np.isnan(values) & fished)
    doubt_codes(table, at, values)
    return values


def _vessel_column(table: Table) -> int:
    if not table.candidates("vessel"):
        names = listing((f"'{header}'" for header in table.header if header), most=12)
        raise InputError(
            f"To standardise CPUE, {table.name} needs a row for each vessel and day or haul, and a column that names "
            f"the vessel. Its headings are {names}. Name the column with --column vessel=HEADER."
        )
    return table.need("vessel")


def read_conditions(table: Table, wanted: Wanted, times: Times | None, fished: np.ndarray) -> Conditions:
    """Each row in the mask `fished` must have them all."""
    vessel = _names(table, _vessel_column(table), fished) if wanted.logbook else None
    factors = {name: _factor(table, column_for(table, name, "factor"), times, fished) for name in wanted.factors}
    covariates = {}
    for name in (*wanted.covariates, *wanted.kept_covariates):
        if not names_the_moon(name) or column_headed(table, name) is not None:
            covariates[name] = _covariate(table, column_for(table, name, "covariate"), fished)
        elif times is None or times.calendar != "dated":
            raise InputError(f"The moon is worked out from full dates, and {table.name} has none. Add them.")
    return Conditions(vessel, factors, covariates)
