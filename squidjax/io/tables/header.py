"""Which row of a file is its header, and whether the table lies on its side."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import accumulate, pairwise, zip_longest

Row = tuple[int, list[str]]
IsHeading = Callable[[str], bool]

_HEAD = 60  # rows in which to look for the header
_NUMBER = re.compile(r"[-+]?[\d.,/-]*\d")
_YEAR = re.compile(r"(?:[xXyY]|[yY]ear)?[ _]?((?:1[89]|2[01])\d\d)(?:[.,]0+)?")
_MONTH = re.compile(r"(jan|ene|fe[bv]|mar|a[pb]r|ma[yi]|jun|jul|aug|ago|se[pt]|oct|out|nov|d[ei]c|dez)[a-z]*", re.I)


def year_in_heading(heading: str) -> int | None:
    """The year that heads a column, as in '2011' or R's 'X2011'."""
    found = _YEAR.fullmatch(heading)
    return int(found[1]) if found else None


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
    rows = rows[:_HEAD]
    filled = [sum(map(bool, cells)) for _, cells in rows]
    usual = min(2, sorted(filled)[len(filled) // 2])
    recognised = _headings_in_each_row(rows, is_heading)
    scores = [(known if width >= usual else 0, width) for known, width in zip(recognised, filled, strict=True)]
    best = max(scores)
    if not best[0]:
        return next(at for at, width in enumerate(filled) if width >= max(filled) - 1 and width >= usual), 0
    at = scores.index(best)
    # Where one name leads a row of numbers, as in 'effort, 5, 6', the header is the row of times above it.
    while at and _is_named_series(rows[at][1]) and _are_times(rows[at - 1][1][1:]):
        at -= 1
    if at and filled[at - 1] >= filled[at] - 1 and _are_years(rows[at - 1][1][1:]):
        values = list(filter(None, rows[at][1][1:]))
        if all(map(_NUMBER.fullmatch, values)) and not _are_years(values):
            at -= 1  # below a row of years, even numbers that count up are values
    return at, best[0]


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


def under_groups(above: list[str], header: list[str]) -> list[str]:
    """Headings that repeat, each joined to the name that spans its group in the row above."""
    if sum(map(bool, above)) < 2 or len(set(filter(None, header))) == sum(map(bool, header)):
        return header
    above = above + [""] * len(header)
    spanning: Iterator[str] = accumulate(above, lambda last, cell: cell or last)
    triples = zip(header, spanning, above, strict=False)
    return [f"{own} {group}".strip() if own and header.count(own) > 1 else own or over for own, group, over in triples]


def lies_on_its_side(header: list[str], rows: list[Row], is_heading: IsHeading) -> bool:
    """Whether times or ages run across the top, and the first column names what each row holds."""
    across = [cell for cell in header[1:] if not re.fullmatch("total|sum", cell, re.I)]
    names = [cells[0] for _, cells in rows[:_HEAD]]
    if _are_years(across) and not re.search("year|time|date", header[0], re.I) and not all(map(is_heading, names)):
        return False  # the rows are ages or surveys, even if one survey's name reads as a heading
    return (
        _are_times(across)
        and not any(map(is_heading, across))
        and len(rows) < _HEAD
        and len(set(names)) == len(names)
        and any(map(is_heading, names))
    )


def turned(header: list[str], rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The table with its columns as rows, which keep the columns' numbers."""
    first, *columns = map(list, zip_longest(header, *(cells for _, cells in rows), fillvalue=""))
    years = [year_in_heading(column[0]) for column in columns]
    first[0] = first[0] or "time"
    if sum(year is not None for year in years) > 1:
        first[0] = "year"
        for column, year in zip(columns, years, strict=True):
            column[0] = str(year or column[0])
    return first, [(n, column) for n, column in enumerate(columns, 2) if any(column)]
