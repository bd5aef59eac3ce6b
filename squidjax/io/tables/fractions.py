"""Columns that hold a fraction, which a file may give as a percentage."""

import re

import numpy as np

from squidjax.io.tables.numerals import without_comment
from squidjax.io.tables.table import Table
from squidjax.io.units import words
from squidjax.messages import unknown

PERCENT = r"(in )?(percent(age)?|per cent|pct|perc|pc)"
_UNIT_IS_PERCENT = {"percent": True, "%": True, "fraction": False}


def or_percent(heading: str) -> str:
    """The pattern of a heading, with or without a percent sign before or after it."""
    return rf"({PERCENT} )?({heading})( {PERCENT}| fraction| proportion)?"


def _has_percent_sign(table: Table, at: int) -> np.ndarray:
    return np.array([without_comment(cell).endswith("%") for cell in table.text(at)])


def _headed_percent(table: Table, at: int) -> bool:
    return bool(re.search(rf"\b{PERCENT}\b", words(table.header[at])))


def is_percent(table: Table, at: int) -> bool:
    """Whether the heading or any cell has a percent sign."""
    return _headed_percent(table, at) or bool(_has_percent_sign(table, at).any())


def percent_by_heading(table: Table, at: int) -> np.ndarray:
    """The rows that the heading makes percentages, and that have no percent sign of their own."""
    return ~_has_percent_sign(table, at) & _headed_percent(table, at)


def read_fractions(table: Table, at: int, *, required: str = "", positive: bool = False) -> np.ndarray:
    """Each cell is divided by 100 once at most: for its own percent sign, or else for its heading's."""
    values = table.numbers(at, required=required, positive=positive)
    plain = ~_has_percent_sign(table, at)
    stated = table.stated_unit(at)
    if stated is not None:
        if stated not in _UNIT_IS_PERCENT:
            raise unknown(f"unit for '{table.header[at]}'", stated, ["percent", "fraction"])
        return np.where(plain & _UNIT_IS_PERCENT[stated], values / 100, values)
    if not _headed_percent(table, at):
        return values
    given = plain & (values > 0)
    if given.any() and values[given].max() <= 1:
        row = int(np.argmax(given))
        flag = table.flag(table.role_in_use(at))
        raise table.error(
            row,
            f"'{table.header[at]}' says percent, but no value is above 1. Is {values[row]:g} meant as "
            f"{100 * values[row]:g}%? If so, add --unit {flag}=fraction; if not, --unit {flag}=percent.",
        )
    return np.where(plain, values / 100, values)


def optional_fractions(table: Table, role: str, *, positive: bool = False) -> np.ndarray:
    """The fractions for `role`; all NaN where there is no such column."""
    at = table.find(role)
    return np.full(len(table), np.nan) if at is None else read_fractions(table, at, positive=positive)
