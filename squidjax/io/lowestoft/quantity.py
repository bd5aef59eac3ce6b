"""A Lowestoft file of one quantity, such as catch or natural mortality, by year and age."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from squidjax.io.lowestoft.lines import LowestoftFile
from squidjax.messages import InputError, Notice

_HEADER_LINES = 5
_MATRIX = 1
_BY_AGE = 2
_ONE_NUMBER = 3
_BY_YEAR = 5


class Quantity(NamedTuple):
    """The content of one file.

    Attributes:
        name: The file's name.
        years: The years, or None if the values are the same in all years.
        ages: The ages, or None if the values are the same at all ages.
        values: The values by year and age, NaN where missing. An axis that is None has a length of 1.
        notices: The warnings about the file.
    """

    name: str
    years: np.ndarray | None
    ages: np.ndarray | None
    values: np.ndarray
    notices: list[Notice]


def read_quantity(path: Path, decimal: str | None) -> Quantity:
    """Read a file whose header has a title, type codes, the years, the ages and the layout, each on one line."""
    file = LowestoftFile(path, decimal)
    if len(file.lines) <= _HEADER_LINES:
        raise InputError(f"{file.name} has no numbers below its five header lines. Add them.")
    _, _, years_line, ages_line, layout_line, *body = file.lines
    years = file.span(years_line, "years")
    ages = file.span(ages_line, "ages")
    layout = next(iter(file.numbers(layout_line)), None)
    if layout not in (_MATRIX, _BY_AGE, _ONE_NUMBER, _BY_YEAR):
        raise file.error(layout_line, "the layout must be 1 (a matrix), 2 (by age), 3 (one number) or 5 (by year).")
    by_year = layout in (_MATRIX, _BY_YEAR)
    by_age = layout in (_MATRIX, _BY_AGE)
    while len(body) > 1 and not file.numbers(body[-1]):
        body.pop()

    first_row = file.numbers(body[0])
    may_be_years = by_year and len(first_row) == len(years)
    if not by_age and len(set(first_row)) > 1 and len(first_row) == len(ages) and not may_be_years:
        raise file.error(
            body[0], f"there is a number for each age, but layout {layout:g} takes one. Use layout 1 or 2."
        )
    width = len(ages) if by_age else 1
    if layout == _BY_YEAR and len(body) == 1 and may_be_years:
        values = file.table(years_line, body, years[:1], len(years)).T
    elif by_year:
        values = file.table(years_line, body, years, width)
    else:
        values = file.table(layout_line, body, years[:1], width)
    return Quantity(
        name=file.name,
        years=years if by_year else None,
        ages=ages if by_age else None,
        values=values,
        notices=file.notices,
    )
