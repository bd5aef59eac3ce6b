"""Which row of a file is its header, and whether the table is transposed."""

import re
from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise, zip_longest

from squidjax.io.tables.years import year_in_heading

Row = tuple[int, list[str]]  # its number in the file, and its cells
IsHeading = Callable[[str], bool]

_HEADER_SEARCH_ROWS = 60
_NUMBER = re.compile(r"[-+]?[\d.,/-]*\d")
_MONTH = re.compile(r"(jan|ene|fe[bv]|mar|a[pb]r|ma[yi]|jun|jul|aug|ago|se[pt]|oct|out|nov|d[ei]c|dez)[a-z]*", re.I)


def count_filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def has_number(cells: list[str]) -> bool:
    return any(_NUMBER.fullmatch(cell) for cell in cells)


def _headings_in_each_row(rows: list[Row], is_heading: IsHeading) -> list[int]:
    """A cell that stands in its column in other rows of data, as the N of a yes-or-no column does, is a value."""
    data_rows_with: dict[tuple[int, str], set[tuple[str, ...]]] = defaultdict(set)
    for _, cells in rows:
        if has_number(cells):
            for place in enumerate(cells):
                data_rows_with[place].add(tuple(cells))
    counts = []
    for _, cells in rows:
        unique = [cell for at, cell in enumerate(cells) if data_rows_with[at, cell] <= {tuple(cells)}]
        counts.append(len(set(filter(is_heading, unique))))
    return counts


def find_header(rows: list[Row], is_heading: IsHeading) -> tuple[int, int]:
    """The header's position, and how many of its cells are recognised. Titles are narrower than the data."""
    rows = rows[:_HEADER_SEARCH_ROWS]
    widths = [count_filled(cells) for _, cells in rows]
    least_width = min(2, sorted(widths)[len(widths) // 2])
    headings = _headings_in_each_row(rows, is_heading)
    scores = [(known if width >= least_width else 0, width) for known, width in zip(headings, widths, strict=True)]
    best = max(scores)
    recognised, _ = best
    if not recognised:
        wide_enough = max(least_width, max(widths) - 1)
        return next(position for position, width in enumerate(widths) if width >= wide_enough), 0
    return _row_of_times_above([cells for _, cells in rows], scores.index(best)), recognised


def _row_of_times_above(rows: list[list[str]], position: int) -> int:
    """Where one name leads a row of numbers, as in 'effort, 5, 6', the header is the row of times above it."""
    while position and _is_named_series(rows[position]) and _are_times(rows[position - 1][1:]):
        position -= 1
    if position == 0:
        return position
    above = rows[position - 1]
    if count_filled(above) >= count_filled(rows[position]) - 1 and _are_years(above[1:]):
        values = list(filter(None, rows[position][1:]))
        if all(map(_NUMBER.fullmatch, values)) and not _are_years(values):
            return position - 1  # below a row of years, even numbers that count up are values
    return position


def _is_named_series(cells: list[str]) -> bool:
    """Numbers that count up by one are ages, years or steps, and so are headings."""
    values = list(filter(None, cells[1:]))
    if not values or not all(map(_NUMBER.fullmatch, values)):
        return False
    if not all(value.isdecimal() and len(value) < 5 for value in values):
        return True
    return any(int(after) != int(before) + 1 for before, after in pairwise(values))


def _are_years(cells: list[str]) -> bool:
    return sum(year_in_heading(cell) is not None for cell in cells) > max(1, len(cells) / 2)


def _are_times(cells: list[str]) -> bool:
    filled = list(filter(None, cells))
    return len(filled) > 1 and all(re.search(r"\d", cell) or _MONTH.fullmatch(cell) for cell in filled)


def continues_header(header: list[str], below: list[str]) -> bool:
    """Whether the row `below` is a second row of headings, in which the fleets' names repeat under each role."""
    names = list(filter(None, below))
    has_spanning_heading = "" in header[1:]
    return has_spanning_heading and len(names) > 3 and all(map(str.isalpha, names)) and len(set(names)) < len(names)


def under_groups(above: list[str], header: list[str]) -> list[str]:
    """The headings. Each one that repeats is joined to the name that spans its group in the row above."""
    if count_filled(above) < 2 or len(set(filter(None, header))) == count_filled(header):
        return header
    joined = []
    group = ""
    for heading, cell_above in zip_longest(header, above[: len(header)], fillvalue=""):
        group = cell_above or group
        if heading and header.count(heading) > 1:
            joined.append(f"{heading} {group}".strip())
        else:
            joined.append(heading or cell_above)
    return joined


def is_transposed(header: list[str], rows: list[Row], is_heading: IsHeading) -> bool:
    """Whether times or ages run across the top, and the first column names what each row holds."""
    across = [cell for cell in header[1:] if not re.fullmatch("total|sum", cell, re.I)]
    names = [cells[0] for _, cells in rows[:_HEADER_SEARCH_ROWS]]
    if _are_years(across) and not re.search("year|time|date", header[0], re.I) and not all(map(is_heading, names)):
        return False  # the rows are ages or surveys, even if one survey's name reads as a heading
    return (
        _are_times(across)
        and not any(map(is_heading, across))
        and len(rows) < _HEADER_SEARCH_ROWS
        and len(set(names)) == len(names)
        and any(map(is_heading, names))
    )


def transpose(header: list[str], rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The table with its columns as rows, which keep the columns' numbers."""
    first, *columns = map(list, zip_longest(header, *(cells for _, cells in rows), fillvalue=""))
    years = [year_in_heading(column[0]) for column in columns]
    first[0] = first[0] or "time"
    if sum(year is not None for year in years) > 1:
        first[0] = "year"
        for column, year in zip(columns, years, strict=True):
            column[0] = str(year or column[0])
    return first, [(n, column) for n, column in enumerate(columns, 2) if any(column)]
