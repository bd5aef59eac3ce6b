"""The three kinds of Lowestoft file: a quantity by year and age, a tuning file, and an index of the others."""

import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from squidjax.io.tables.numerals import marks_shown, parse_number
from squidjax.io.tables.text import decode, read_bytes
from squidjax.limits import limit
from squidjax.messages import InputError, Notice, count

_SNIFF = 4096
# Words after a space are a comment too. These marks start one even where they touch a number.
_COMMENT = re.compile(r"(^|(?<=[\s\d,;]))#(?!N/A).*|(?<=\d)(!|//|<-|\((?=[^\W\d])).*")
_TWO = r"[ \t]*{0}[ \t,;]+{0}(?![\d.])[^\n]*\n"
_YEARS, _SMALL = _TWO.format(r"(?:1[89]|2[01])\d\d"), _TWO.format(r"-?\d{1,3}")
_FLAGS = r"[ \t]*\d[ \t,;]+\d[ \t,;]+[01]?(?:[.,]\d+)?[ \t,;]"
_KINDS = {
    "quantity": rf"[^\n]*\n[ \t]*[012]\b[^\n]*\n{_YEARS}{_SMALL}[ \t]*\d\b",
    "tuning": rf"[^\n]*\n[ \t]*\d{{1,3}}\b[^\n]*\n(?:(?=[^\n]*[^\W\d])[^\n]*+\n)+{_YEARS}{_FLAGS}",
}


class Line(NamedTuple):
    """It has `gaps` if tabs may mark an empty cell."""

    number: int
    text: str
    gaps: bool = False


def _lines(text: str) -> list[Line]:
    """The title, even if it is blank, and then every line with more than a comment on it."""
    title, *rest = text.split("\n")
    texts = [_COMMENT.sub("", line).replace('"', "").rstrip(" \t,;") for line in rest]
    lines = (Line(n, own.strip(" \t,;"), bool(re.search(r"^\t|\t *\t", own))) for n, own in enumerate(texts, 2))
    return [Line(1, title.strip()), *(line for line in lines if line.text)]


def kind_of(path: Path) -> str | None:
    """'quantity', 'tuning' or 'index', from the first lines; None for any other file."""
    try:
        if not path.is_file():  # a pipe can be read only once
            return None
        with path.open("rb") as file:
            text = decode(path.name, file.read(_SNIFF))
    except (OSError, InputError):
        return None
    lines = _lines(text)
    head = "".join(f"{line.text}\n" for line in lines)
    if kind := next((kind for kind, pattern in _KINDS.items() if re.match(pattern, head)), None):
        return kind
    indexed = len(lines) > 2 and re.match(r"[12]\b", lines[1].text) and any(_named(path, own) for own in lines[2:6])
    return "index" if indexed else None


def _named(index: Path, line: Line) -> Path | None:
    """The file that a line of an index names, in any case of letters: where it says, or else beside the index."""
    text = line.text.replace("\\", "/")
    if not re.search(r"[^\W\d]", text):
        return None
    for end in [len(text), *(gap.start() for gap in re.finditer(r"[\s,;]+", text))][:8]:
        for name in (index.parent / text[:end], index.parent / Path(text[:end]).name):
            with suppress(OSError, ValueError):
                alike = [
                    own for own in name.parent.iterdir() if own.name.lower() == name.name.lower() and own.is_file()
                ]
                if alike:
                    return name if name in alike else alike[0]
    return None


class Text:
    """A file's lines, as the numbers with which they start. What follows those is a comment."""

    def __init__(self, path: Path, decimal: str | None) -> None:
        self.name, self.notices = path.name, list[Notice]()
        text = decode(*read_bytes(path))
        limit("rows", text.count("\n"), self.name, "Check that this is a Lowestoft file.")
        self.lines = _lines(text)
        self._commas = bool(re.search(r"^\s*\d{4}\s*,\s*\d{4}", text, re.M))
        cells = {cell for line in self.lines[2:] for cell in self._cells(line) if re.match(r"[-\d]", cell)}
        shown = {"point": {"."}, "comma": {","}}.get(decimal or "") or marks_shown(cells)
        if len(shown) != 1 and (odd := sorted(cell for cell in cells if re.fullmatch(r"[\d.]+,[\d.,]+", cell))):
            raise InputError(
                f"{self.name}: is the comma in {odd[0]} a decimal mark? Say --decimal comma or --decimal point."
            )
        self._mark = "," if shown == {","} else "."

    def error(self, line: Line, problem: str) -> InputError:
        return InputError(f"{self.name}, line {line.number}: {problem}")

    def _cells(self, line: Line) -> list[str]:
        commas = self._commas or re.fullmatch(r"[^\s;]*,[^\s;]*,[^\s;]*", line.text)
        return re.split(r"[\s;,]+" if commas else r",?[\s;]+", re.sub(r"(?<=\d)\+(?=\s|$)", "", line.text))

    def numbers(self, line: Line) -> list[float]:
        found = []
        for cell in self._cells(line):
            value = parse_number(re.sub(r"(?<=\d)[dD](?=[-+]\d)", "e", cell), self._mark)  # Fortran writes 1.0D+03
            if value is None or (np.isnan(value) and cell.lower() not in ("na", "nan", "#n/a")):
                break
            found.append(value)
        return found

    def span(self, line: Line, what: str) -> np.ndarray:
        """The years or ages from the first on a line to the second."""
        ends = self.numbers(line)[:2]
        if len(ends) < 2 or any(end % 1 for end in ends) or not -9 <= ends[0] <= ends[1] <= 9999:
            raise self.error(line, f"expected the first and last of the {what}, not '{line.text[:40]}'. Correct it.")
        limit(what, ends[1] - ends[0] + 1, f"{self.name}, line {line.number},", "Correct the first and last.")
        return np.arange(int(ends[0]), int(ends[1]) + 1)

    def table(self, head: Line, lines: list[Line], years: np.ndarray, width: int) -> np.ndarray:
        """A row of `width` numbers for each year, NaN where negative. `head` is the line that gave the years."""
        rows = [self.numbers(line) for line in lines]
        ends = np.cumsum([len(row) for row in rows]).tolist()
        if ends[-1:] == [len(years) * width] and set(range(width, ends[-1], width)) <= set(ends) and ends[0] < width:
            rows = np.reshape(np.concatenate(rows), (-1, width)).tolist()  # each row is wrapped over several lines
        for line, row in zip(lines, rows[: len(years)], strict=False):
            if len(row) < width:
                raise self.error(
                    line, f"expected {count(width, 'number')}, and found {len(row)}. Write -1 for a missing one."
                )
        if len(rows) < len(years):
            raise self.error(
                head,
                f"this calls for {count(len(years), 'row')}, and {len(rows)} follow. Add them, or correct the years.",
            )
        if extra := sum(len(row) >= width for row in rows[len(years) :]):
            message = f"{self.name}, line {head.number}: left out {count(extra, 'row')} beyond those that it calls for."
            self.notices.append(Notice("rows_left_out", message))
        rows = rows[: len(years)]
        for line, row in zip(lines, rows, strict=False):
            short = line.gaps and len(row) < max(map(len, rows)) and not all(own.gaps for own in lines[:-1] or lines)
            if short or (len(row) > width and "\t" in line.text and re.search(r"(^|\t)\d{1,3} \d{3}(\t|$)", line.text)):
                raise self.error(
                    line, "its columns do not line up. Write -1 in an empty cell, and no space in a number."
                )
        labelled = all(len(row) > width and row[0] in (year, year % 100) for row, year in zip(rows, years, strict=True))
        values = np.array([row[labelled and len(years) > 1 :][:width] for row in rows])
        if ((values == years[:, None]).sum(axis=0) >= max(2, len(years) / 2)).any():
            raise self.error(head, "a column below holds the years. Remove it, or put it first and correct every year.")
        return np.where(values >= 0, values, np.nan)


class Quantity(NamedTuple):
    """`values` are by year and age. Where the layout is the same in all `years`, or at all `ages`, those are None."""

    name: str
    years: np.ndarray | None
    ages: np.ndarray | None
    values: np.ndarray
    notices: list[Notice]


def read_quantity(path: Path, decimal: str | None) -> Quantity:
    text = Text(path, decimal)
    if len(text.lines) < 6:
        raise InputError(f"{text.name} has no numbers below its five header lines. Add them.")
    years, ages, layout = (
        text.span(text.lines[2], "years"),
        text.span(text.lines[3], "ages"),
        text.numbers(text.lines[4]),
    )
    if layout[:1] not in ([1], [2], [3], [5]):
        raise text.error(text.lines[4], "the layout must be 1 (a matrix), 2 (by age), 3 (one number) or 5 (by year).")
    by_year, by_age = layout[0] in (1, 5), layout[0] in (1, 2)
    body = text.lines[5:]
    while len(body) > 1 and not text.numbers(body[-1]):
        body.pop()
    if not by_age and len(set(first := text.numbers(body[0]))) > 1 and len(first) == len(ages) != len(years) * by_year:
        raise text.error(
            body[0], f"there is a number for each age, but layout {layout[0]:g} takes one. Use layout 1 or 2."
        )
    if layout[0] == 5 and len(body) == 1 and len(text.numbers(body[0])) == len(years):
        values = text.table(text.lines[2], body, years[:1], len(years)).T
    else:
        values = text.table(
            text.lines[2 if by_year else 4], body, years if by_year else years[:1], len(ages) if by_age else 1
        )
    return Quantity(text.name, years if by_year else None, ages if by_age else None, values, text.notices)


class Fleet(NamedTuple):
    """`values` are catch over effort, by year and age. `timing` is the middle of its part of the year.

    A negative age marks an index of biomass, which has one value to a year.
    """

    name: str
    years: np.ndarray
    ages: np.ndarray
    timing: float
    values: np.ndarray


def read_tuning(path: Path, decimal: str | None) -> tuple[list[Fleet], list[Notice]]:
    """The count of fleets on the second line is often wrong, and is not used."""
    text, fleets = Text(path, decimal), list[Fleet]()
    lines = text.lines[1:]
    numeric = [len(text.numbers(line)) >= 2 for line in lines]
    starts = [at for at in range(len(lines) - 1) if not numeric[at] and numeric[at + 1]]
    for at in range(1, len(lines) - 1):
        if at - 1 not in starts and re.match(_YEARS + _FLAGS, f"{lines[at].text}\n{lines[at + 1].text}"):
            raise text.error(lines[at], "these look like a fleet's years, with no name above them. Add one.")
    for start in starts:
        block = lines[start + 1 : next((at for at in range(start + 1, len(lines)) if not numeric[at]), len(lines))]
        if len(block) < 4:
            raise text.error(
                lines[start],
                "a fleet's name must be followed by its years, timing, ages and rows. Correct this line or those.",
            )
        years, when, ages = text.span(block[0], "years"), text.numbers(block[1])[2:4], text.span(block[2], "ages")
        if len(when) < 2 or not 0 <= when[0] <= when[1] <= 1:
            raise text.error(
                block[1], "expected two flags, then the start and end of fishing as fractions of the year."
            )
        rows = text.table(block[0], block[3:], years, len(ages) + 1 if ages[0] >= 0 else 2)
        name = " ".join(lines[start].text.split())
        name += f" ({len(fleets) + 1})" * any(fleet.name == name for fleet in fleets)
        fleets.append(
            Fleet(name, years, ages, sum(when) / 2, rows[:, 1:] / np.where(rows[:, :1] > 0, rows[:, :1], np.nan))
        )
        limit("fleets", len(fleets), text.name, "Keep those that the assessment uses.")
    if not fleets:
        raise InputError(f"{text.name} has no fleet. Give each a name, years, timing, ages, and a row to a year.")
    return fleets, text.notices


def read_index(path: Path) -> tuple[list[Path], list[str]]:
    """The files that an index lists, in any case of letters; and the names of those that are not there."""
    lines = [line for line in _lines(decode(*read_bytes(path)))[2:] if not line.text.startswith("*")]
    found = {line.text: _named(path, line) for line in lines}
    missing = [text for text, file in found.items() if file is None and re.search(r"\w\.\w", text)]
    return list(dict.fromkeys(filter(None, found.values()))), missing
