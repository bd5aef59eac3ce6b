"""Numbers that can be read, but that are so unusual that the user must be warned."""

import re

import numpy as np

from squidjax.io.tables.table import Table
from squidjax.io.units import Unit, multiplier_in, parse_unit, words
from squidjax.messages import InputError, Notice, count, number

HEAVIEST_KG = 100.0  # twice the largest squid that is fished
_LIGHTEST_KG = 1e-5  # a glass eel weighs ten times this
HIGHEST_M = 5.0  # in one step
_CODES = (99, 999, 9999, 99999, 999999, 99.9, 999.9, 99.99, 999.99)
_LEAST_RUN = 10  # rows from which a pattern is no longer chance
_MULTIPLE_IN_TITLE = r"\b(thousand|million|billion)s?\b|\b(miles|millones) de\b|'000|[x×(] ?1[, ]?000\b"
_UNIT_HEADING = r"((catch|index|landings?) )?(units?|unidad|uom)( of measure(ment)?)?"


def doubt_codes(table: Table, at: int, values: np.ndarray) -> None:
    """A 999 far above every other value is more likely a code for a missing one."""
    coded = np.isin(values, _CODES)
    others = values[~coded & ~np.isnan(values)]
    if len(others) < 3 or not others.any():
        return
    far = coded & (values > 3 * others.max())
    if far.any():
        row = int(np.argmax(far))
        table.warn(
            "value_in_doubt",
            f"{table.place(row)}: '{table.header[at]}' is {values[row]:g}, far above the other rows. It is used as it "
            "is.",
            "If it is a code for a missing value, empty the cell.",
        )


def doubt_amounts(table: Table, at: int, values: np.ndarray) -> None:
    """For a catch, an effort or an index: a code, a serial number or a running total would pass for one."""
    doubt_codes(table, at, values)
    changes = np.diff(values[~np.isnan(values)])
    if len(changes) < _LEAST_RUN - 1:
        return
    role = table.role_in_use(at)
    if (changes == 1).all():
        problem = "counts up by one, as a serial number does"
    elif role == "catch" and (changes >= 0).all() and (changes > 0).sum() >= _LEAST_RUN - 1:
        problem = "never falls, so it may be a cumulative total"
    else:
        return
    table.warn(
        "value_in_doubt",
        f"{table.name}: '{table.header[at]}' {problem}. It is used as each row's own {role}.",
        f"If it is not that, name the right column with --column {table.flag(role)}=HEADER.",
    )


def warn_of_incomplete_rows(table: Table, complete: np.ndarray) -> None:
    """Say how many rows are left out because they are not in the mask `complete`."""
    if left_out := int((~complete).sum()):
        table.warn("evidence_left_out", f"{table.name}: left out {count(left_out, 'row')} with a missing value.")


def refuse_logs(table: Table, at: int) -> None:
    """Refuse a column whose heading says that it holds logarithms, unless the user named it."""
    heading = table.header[at]
    role = table.role_in_use(at)
    if re.search(r"\b(log|ln|log10)\b(?! (book|normal|sheet))", words(heading)) and not table.is_named(role):
        raise InputError(
            f"{table.name}: '{heading}' seems to hold logarithms. Give the values themselves or, if it does not, name "
            f"it with --column '{table.flag(role)}={heading}'."
        )


def unit_column(table: Table) -> int | None:
    return next((at for at in table.unused() if re.fullmatch(_UNIT_HEADING, words(table.header[at]))), None)


def check_unit(table: Table, at: int) -> None:
    """A title or a column of units may state a scale that the heading does not."""
    unit = table.unit(at)
    flag = table.flag(table.role_in_use(at))
    if (units_column := unit_column(table)) is not None:
        cells = table.text(units_column)
        stated = {cell: parse_unit(cell) for cell in set(cells)}
        sizes = [(stated[cell].kind, stated[cell].size) for cell in cells if stated[cell].kind != "other"]
        if len(set(sizes)) > 1:
            raise InputError(
                f"{table.name}: the rows differ in their '{table.header[units_column]}'. Give them one unit."
            )
        if sizes and unit.kind != "other" and sizes[0] != (unit.kind, unit.size) and not table.stated_unit(at):
            raise InputError(
                f"{table.name}: '{table.header[at]}' and '{table.header[units_column]}' name different units. Say "
                f"which is right with --unit {flag}=UNIT."
            )
    in_title = re.search(_MULTIPLE_IN_TITLE, table.titles, re.I)
    if in_title and unit.kind != "other" and not multiplier_in(table.header[at]) and not table.stated_unit(at):
        table.warn(
            "units_in_doubt",
            f"{table.name}: a title or note says '{in_title[0]}', but '{table.header[at]}' does not, and is read "
            "with no multiplier.",
            f"If the multiplier applies, say so with --unit {flag}=UNIT.",
        )


def doubt_small_catch(name: str, animals: np.ndarray, unit: Unit) -> list[Notice]:
    """A warning if the catches are only a few animals, and not whole numbers."""
    caught = animals[animals > 0]
    if unit.kind != "animals" or not len(caught):
        return []
    if np.median(caught) >= 10 or np.allclose(caught, np.round(caught)):
        return []
    finding = (
        f"{name}: a usual catch comes to {number(np.median(caught))} animals, so the stock will be absurdly small. "
        "The catch may be in thousands or tonnes, or the mean weight in g."
    )
    return [Notice("units_in_doubt", finding, "State the units with --unit.")]


def doubt_weight(name: str, kg: float) -> list[Notice]:
    """A warning if no fished animal has this mean weight."""
    if kg > HEAVIEST_KG or kg < _LIGHTEST_KG:
        finding = f"{name}: one animal is read as weighing {number(kg)} kg."
        return [Notice("units_in_doubt", finding, "State the unit with --unit.")]
    return []
