"""The lines of a Lowestoft file, and the numbers on them."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from squidjax.io.tables.numerals import marks_shown, parse_number
from squidjax.io.tables.text import decode, read_bytes
from squidjax.limits import limit
from squidjax.messages import InputError, Notice, count

# Words after a space are a comment too. These marks start one even where they touch a number.
_COMMENT = re.compile(r"(^|(?<=[\s\d,;]))#(?!N/A).*|(?<=\d)(!|//|<-|\((?=[^\W\d])).*")


class Line(NamedTuple):
    """A line of a file.

    Attributes:
        number: Its number in the file, from 1.
        text: Its text, without any comment.
        has_gaps: Whether tabs may mark an empty cell in it.
    """

    number: int
    text: str
    has_gaps: bool = False


def split_lines(text: str) -> list[Line]:
    """The title, even if it is blank, and then every line with more than a comment on it."""
    title, *rest = text.split("\n")
    lines = [Line(1, title.strip())]
    for line_number, line in enumerate(rest, 2):
        bare = _COMMENT.sub("", line).replace('"', "").rstrip(" \t,;")
        if bare:
            lines.append(Line(line_number, bare.lstrip(" \t,;"), has_gaps=bool(re.search(r"^\t|\t *\t", bare))))
    return lines


def _unwrapped(rows: list[list[float]], height: int, width: int) -> list[list[float]]:
    """The rows of a table of this shape, joined if each one is wrapped over several lines."""
    line_ends = np.cumsum([len(row) for row in rows]).tolist()
    if not rows or line_ends[0] >= width or line_ends[-1] != height * width:
        return rows
    if not set(range(width, height * width, width)) <= set(line_ends):
        return rows
    return np.reshape(np.concatenate(rows), (height, width)).tolist()


class LowestoftFile:
    """A file's lines, as the numbers with which they start. What follows those is a comment."""

    def __init__(self, path: Path, decimal: str | None) -> None:
        self.name = path.name
        self.notices: list[Notice] = []
        text = decode(*read_bytes(path))
        limit("rows", text.count("\n"), self.name, "Check that this is a Lowestoft file.")
        self.lines = split_lines(text)
        self._comma_separated = bool(re.search(r"^\s*\d{4}\s*,\s*\d{4}", text, re.M))
        self._mark = self._decimal_mark(decimal)

    def _decimal_mark(self, stated: str | None) -> str:
        if stated:
            return "," if stated == "comma" else "."
        cells = {cell for line in self.lines[2:] for cell in self._cells(line) if re.match(r"[-\d]", cell)}
        shown = marks_shown(cells)
        with_comma = [cell for cell in cells if re.fullmatch(r"[\d.]+,[\d.,]+", cell)]
        if len(shown) != 1 and with_comma:
            raise InputError(
                f"{self.name}: is the comma in {min(with_comma)} a decimal mark? Say --decimal comma or --decimal "
                "point."
            )
        return "," if shown == {","} else "."

    def error(self, line: Line, problem: str) -> InputError:
        return InputError(f"{self.name}, line {line.number}: {problem}")

    def _cells(self, line: Line) -> list[str]:
        commas = self._comma_separated or re.fullmatch(r"[^\s;]*,[^\s;]*,[^\s;]*", line.text)
        return re.split(r"[\s;,]+" if commas else r",?[\s;]+", re.sub(r"(?<=\d)\+(?=\s|$)", "", line.text))

    def numbers(self, line: Line) -> list[float]:
        """The numbers with which a line starts."""
        values = []
        for cell in self._cells(line):
            value = parse_number(re.sub(r"(?<=\d)[dD](?=[-+]\d)", "e", cell), self._mark)  # Fortran writes 1.0D+03
            if value is None or (np.isnan(value) and cell.lower() not in ("na", "nan", "#n/a")):
                break
            values.append(value)
        return values

    def span(self, line: Line, what: str) -> np.ndarray:
        """The years or ages from the first on a line to the second."""
        ends = self.numbers(line)[:2]
        if len(ends) < 2 or any(end % 1 for end in ends) or not -9 <= ends[0] <= ends[1] <= 9999:
            raise self.error(line, f"expected the first and last of the {what}, not '{line.text[:40]}'. Correct it.")
        limit(what, ends[1] - ends[0] + 1, f"{self.name}, line {line.number},", "Correct the first and last.")
        return np.arange(int(ends[0]), int(ends[1]) + 1)

    def table(self, head: Line, lines: list[Line], years: np.ndarray, width: int) -> np.ndarray:
        """A row of `width` numbers for each year, NaN where negative. `head` is the line that gave the years."""
        rows = _unwrapped([self.numbers(line) for line in lines], len(years), width)
        self._check_size(head, lines, rows, len(years), width)
        rows = rows[: len(years)]
        self._check_alignment(lines, rows, width)
        starts_with_year = len(years) > 1 and all(
            len(row) > width and row[0] in (year, year % 100) for row, year in zip(rows, years, strict=True)
        )
        first = 1 if starts_with_year else 0
        values = np.array([row[first : first + width] for row in rows])
        years_in_column = (values == years[:, None]).sum(axis=0)
        if (years_in_column >= max(2, len(years) / 2)).any():
            raise self.error(head, "a column below holds the years. Remove it, or put it first and correct every year.")
        return np.where(values >= 0, values, np.nan)

    def _check_size(self, head: Line, lines: list[Line], rows: list[list[float]], height: int, width: int) -> None:
        for line, row in zip(lines, rows[:height], strict=False):
            if len(row) < width:
                raise self.error(
                    line, f"expected {count(width, 'number')}, and found {len(row)}. Write -1 for a missing one."
                )
        if len(rows) < height:
            raise self.error(
                head, f"this calls for {count(height, 'row')}, and {len(rows)} follow. Add them, or correct the years."
            )
        if extra := sum(len(row) >= width for row in rows[height:]):
            finding = f"{self.name}, line {head.number}: left out {count(extra, 'row')} beyond those that it calls for."
            self.notices.append(Notice("rows_left_out", finding))

    def _check_alignment(self, lines: list[Line], rows: list[list[float]], width: int) -> None:
        """Between tabs, an empty cell or a number such as '1 200' would move the later values to other ages."""
        longest = max(map(len, rows))
        gaps_are_layout = all(line.has_gaps for line in lines[:-1] or lines)
        for line, row in zip(lines, rows, strict=False):
            has_empty_cell = line.has_gaps and len(row) < longest and not gaps_are_layout
            has_spaced_number = "\t" in line.text and re.search(r"(^|\t)\d{1,3} \d{3}(\t|$)", line.text)
            if has_empty_cell or (len(row) > width and has_spaced_number):
                raise self.error(
                    line, "its columns do not line up. Write -1 in an empty cell, and no space in a number."
                )
