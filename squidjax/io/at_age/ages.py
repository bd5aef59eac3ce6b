"""Ages and years, down a table's columns or across its top."""

import re
from typing import NamedTuple

import numpy as np

from squidjax.io.tables.numerals import is_missing, parse_number, without_comment
from squidjax.io.tables.table import Table
from squidjax.io.tables.years import year_in_heading
from squidjax.io.units import Unit, parse_unit, words
from squidjax.messages import InputError

AGE_NAMES = r"ages?( years| class| group)?|age (per )?year|edad|idade|年齢"
_AGE = re.compile(
    r"(?:age|a|x)? ?(\d{1,2})(?: 0)? ?(\+|plus|(?:and|or) (?:older|over))?(?: gp| group)?"
    r"( 000s?| thousands| millions| n)?"
)


class Age(NamedTuple):
    """An age, as a heading or a cell gives it.

    Attributes:
        years: The age in whole years.
        plus: Whether it stands for that age and all older ones.
        unit: The unit that a heading adds, as in 'age 3 (thousands)'.
    """

    years: int
    plus: bool
    unit: Unit | None


def parse_age(text: str) -> Age | None:
    """The age in a text such as '3', 'age 3', '10+' or '>9'; None if it is not a whole age."""
    text = without_comment(text)
    if re.fullmatch(r"[\d.]+[eE][-+]?\d+", text):
        text = str(parse_number(text, "."))
    if bound := re.fullmatch(r"(>=|≥|>) ?(\d+)", text):
        youngest = int(bound[2]) + 1 if bound[1] == ">" else int(bound[2])
        text = f"{youngest}+"
    text = text.replace("歳", "").replace("以上", "+")
    text = re.sub(r"^(X\d+)\.$", r"\1+", text.replace(" +", "+"))  # R rewrites the heading 10+ as X10.
    is_negative_or_fraction = re.search(r"^[-−]|\d[.,]\d*[1-9]", text)
    match = _AGE.fullmatch(words(text))
    if is_negative_or_fraction or match is None:
        return None
    years, plus, unit = match.groups()
    return Age(int(years), bool(plus), parse_unit(unit) if unit else None)


def age_columns(table: Table) -> dict[int, Age]:
    return {at: age for at, header in enumerate(table.header) if (age := parse_age(header))}


def year_columns(table: Table) -> dict[int, int]:
    """The columns that a year heads, if there are several."""
    years = {at: year for at, header in enumerate(table.header) if (year := year_in_heading(header))}
    return years if len(years) > 1 else {}


def refuse_strays(table: Table, first: int, what: str, examples: str) -> None:
    """Among columns of ages or years, one of numbers under any other heading must not be ignored."""
    for at in table.unused():
        heading = table.header[at]
        if table.role_of(heading) or re.search("total|sum|mean|note|comment", heading.lower()):
            continue
        if not any(map(str.isdigit, "".join(table.text(at)))):
            continue
        if at > first:
            raise InputError(f"{table.name}: is '{heading}' {what}? Head it as in {examples}, or remove the column.")
        if at == first - 1 and at > 0:  # labels stand before the numbers, so this may be either
            finding = f"{table.name}: column {at + 1}, '{heading}', is not used."
            table.warn("column_not_used", finding, f"If it is {what}, head it as in {examples}.")


def read_ages(table: Table, at: int, *, required: bool = True) -> tuple[np.ndarray, np.ndarray]:
    """Each row's age (NaN if empty), and whether it is marked as a plus group."""
    cells = table.text(at)
    parsed = {cell: parse_age(cell) for cell in set(cells)}
    for row, cell in enumerate(cells):
        if parsed[cell] is None and (required or not (is_missing(cell) or cell.lower() in ("all", "-1"))):
            raise table.error(row, f"age is '{cell[:40]}'. Enter a whole number of years, such as 3 or 10+.")
    ages = [parsed[cell] for cell in cells]
    years = np.array([age.years if age else np.nan for age in ages], dtype=float)
    return years, np.array([bool(age and age.plus) for age in ages])


def read_years(table: Table, at: int | None = None) -> np.ndarray:
    if at is None:
        by_time = table.is_named("time") or (not table.candidates("year") and table.candidates("time"))
        at = table.need("time" if by_time else "year")
    headed = [year_in_heading(cell) for cell in table.text(at)]  # R writes X2011, and keeps it when it transposes
    if all(headed):
        return np.array(headed)
    years = table.numbers(at, required="Enter the year.")
    table.refuse((years % 1 != 0) | (years > 9999), "the year is not a whole number of up to four digits. Correct it.")
    return years.astype(int)
