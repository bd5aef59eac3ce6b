"""A table whose columns are found by role, and whose errors name the file and the row."""

import copy
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from squidjax.io.tables.body import read_body
from squidjax.io.tables.grid import SheetChoice, Source, read_grid
from squidjax.io.tables.numerals import (
    SENTINELS,
    guess_mark,
    is_missing,
    marks_shown,
    parse_hours,
    parse_number,
    without_comment,
)
from squidjax.io.units import STEP_DAYS, Unit, parse_unit, stated_unit, words
from squidjax.limits import limit
from squidjax.messages import InputError, Notice, count, listing, unknown

_AMOUNTS = ("catch", "effort", "cpue", "weight", "total", "duration")  # roles that cannot be a percentage
_SIDE_FILES = ("survey", "absolute", "effort")


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about a file. `columns` and `units` are keyed by role, as in 'catch' or 'survey.index'."""

    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    step: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    dates: str | None = None
    prefix: str = ""
    usual_step: str | None = None  # for rows that are too few to show their own

    def __post_init__(self) -> None:
        choices = {"step": list(STEP_DAYS), "decimal": ["point", "comma"], "dates": ["dayfirst", "monthfirst"]}
        for option, known in choices.items():
            if getattr(self, option) not in (None, *known):
                raise unknown(f"--{option}", getattr(self, option), known)
        for role in (*self.columns, *self.units):
            if "." in role.partition("[")[0] and role.split(".")[0] not in _SIDE_FILES:
                raise unknown("file before the role", role.split(".")[0], _SIDE_FILES)

    def of(self, side_file: str) -> "ReadOptions":
        """The options of a file of evidence."""
        return replace(self, prefix=f"{side_file}.", sheet=None)

    def own(self, by_role: Mapping[str, str]) -> dict[str, str]:
        """The entries that concern this file."""
        roles = {key.removeprefix(self.prefix): value for key, value in by_role.items() if key.startswith(self.prefix)}
        return {role: value for role, value in roles.items() if "." not in role.partition("[")[0]}


def _without_name(heading: str, name: str) -> str:
    """The heading less a fleet's or a survey's name, which is given as its words."""
    if not name:
        return heading
    spelt = r"(?<![^\W_])" + r"[\W_]*".join(map(re.escape, name.split())) + r"(?![^\W_])"
    rest, found = re.subn(spelt, " ", heading, count=1, flags=re.I)
    if not found:
        rest = f" {words(heading)} ".replace(f" {name} ", " ", 1)
    return re.sub(r"([\s_.])[\s_.]+", r"\1", rest).strip(" _.")


class Table:
    """Rows of text under a header. `roles` maps each role to the pattern of its headers; the first match wins.

    Among a workbook's sheets, the one with a column for an `essential` role is read.
    """

    def __init__(
        self, source: Source, roles: Mapping[str, str], options: ReadOptions, essential: Collection[str] = ()
    ) -> None:
        self.roles, self.options = roles, options
        self.notices: list[Notice] = []
        self._used: dict[int, str] = {}
        self._besides: dict[int, str] = {}
        self._named, self._units = options.own(options.columns), options.own(options.units)
        summed_over = self._named.pop("sum", "")
        for role in (*self._named, *self._units):
            if role.partition("[")[0] not in roles:
                raise unknown("role", role, roles)
        takes_sheet = options.prefix == "" or options.sheet is not None
        cure = "Choose one with --sheet." if takes_sheet else "Save the one that is meant as a file of its own."
        sheet = SheetChoice(options.sheet, lambda cell: self.role_of(cell) in essential, cure)
        grid = read_grid(source, lambda cell: self.role_of(cell) is not None, sheet)
        self.name, self._delimiter = grid.name, grid.delimiter
        self._row_word = grid.row_word
        self.notices += grid.notices
        self.header, rows, self.notes, footnotes = read_body(grid)
        self.titles = " ".join([grid.titles, *footnotes])
        if not rows:
            raise InputError(f"{self.name} has a header but no rows of data. Add them below the header.")
        self.rows = np.array([n for n, _ in rows])
        self._rows_read = len(rows)
        limit("cells", len(rows) * len(self.header), self.name, "Remove the headings that have no column.")
        self._cells = [[cells[at] if at < len(cells) else "" for _, cells in rows] for at in range(len(self.header))]
        for role, header in self._named.items():
            if not any(self.role_of(cell) == role for cell in self.header):
                raise unknown(f"column of {self.name}", header, filter(None, self.header))
        self.summed_over = self._columns_called(summed_over)

    def _columns_called(self, names: str) -> list[int]:
        """The columns with this heading, or with any of several that commas part."""
        headings = [words(header) for header in self.header]
        wanted = [names] if words(names) in headings else names.split(",")
        for name in filter(None, wanted):
            if words(name) not in headings:
                raise unknown(f"column of {self.name}", name, filter(None, self.header))
        return [headings.index(words(name)) for name in wanted if name]

    def role_of(self, header: str) -> str | None:
        text = words(header)
        named = (role for role, name in self._named.items() if name == header or (text and words(name) == text))
        guessed = (role for role, pattern in self.roles.items() if re.fullmatch(pattern, text))
        role = next(named, None)
        return role or next((role if role not in self._named else None for role in guessed), None)

    def __len__(self) -> int:
        return len(self.rows)

    def keep(self, rows: np.ndarray) -> None:
        """Drop the rows that the mask leaves out."""
        self.rows = self.rows[rows]
        self._cells = [[cell for cell, kept in zip(column, rows, strict=True) if kept] for column in self._cells]

    def subset(self, rows: np.ndarray) -> "Table":
        """A copy with the rows of the mask, and notes of its own."""
        part = copy.copy(self)
        part.notes, part.notices = list(self.notes), list(self.notices)
        part.keep(rows)
        return part

    def is_used(self, at: int) -> bool:
        return at in self._used

    def role_in_use(self, at: int) -> str:
        return self._used[at]

    def unused(self) -> list[int]:
        return [at for at in range(len(self.header)) if at not in self._used]

    def place(self, row: int) -> str:
        return f"{self.name}, {self._row_word} {self.rows[row]}"

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.place(row)}: {problem}")

    def warn(self, code: str, message: str) -> None:
        if Notice(code, message) not in self.notices:
            self.notices.append(Notice(code, message))

    def refuse(self, bad: np.ndarray, problem: str) -> None:
        """Raise for the first row in the mask `bad`."""
        if bad.any():
            raise self.error(int(np.argmax(bad)), problem)

    def flag(self, role: str) -> str:
        return f"{self.options.prefix}{role}"

    def candidates(self, role: str) -> list[int]:
        return [at for at, header in enumerate(self.header) if self.role_of(header) == role]

    def filled(self, role: str) -> list[int]:
        """The candidates that hold a value."""
        return [at for at in self.candidates(role) if not all(map(is_missing, self._cells[at]))]

    def is_named(self, role: str) -> bool:
        return role in self._named

    def find(self, role: str) -> int | None:
        """The column for `role`, if there is one. A wholly empty column counts as absent."""
        found = self.filled(role)
        if len(found) > 1:
            names = listing((f"'{self.header[at]}'" for at in found), "or")
            raise InputError(f"{self.name}: is {role} in {names}? Say which with --column {self.flag(role)}=HEADER.")
        return self.use(found[0], role) if found else None

    def need(self, role: str) -> int:
        if (at := self.find(role)) is not None:
            return at
        if self.candidates(role):
            raise InputError(f"{self.name}: the {role} column is empty. Fill it in.")
        names = listing((f"'{header}'" for header in self.header if header), most=12)
        raise InputError(
            f"{self.name} has no {role} column; its headings are {names}. "
            f"Name the column with --column {self.flag(role)}=HEADER."
        )

    def use(self, at: int, role: str, besides: str = "") -> int:
        """`besides` is a name in the heading, which must not be read as a unit."""
        self._used[at], self._besides[at] = role, words(besides)
        return at

    def release(self, at: int) -> None:
        """Count a column as not used after all."""
        del self._used[at]

    def text(self, at: int) -> list[str]:
        return self._cells[at]

    def stated_unit(self, at: int) -> str | None:
        """What --unit says of a column."""
        return self._units.get(self._used[at])

    def unit(self, at: int) -> Unit:
        if (stated := self.stated_unit(at)) is None:
            return parse_unit(_without_name(self.header[at], self._besides[at]))
        if (unit := stated_unit(stated)) is None:
            known = ["animals", "thousands", "millions", "g", "kg", "t", "a multiple such as '25 kg'"]
            raise unknown(f"unit for {self._used[at]}", stated, known)
        return unit

    def _about(self, at: int) -> str:
        """A column's role, with its heading if others have that role too."""
        role = self._used.get(at, self.header[at])
        return f"{role} under '{self.header[at]}'" if list(self._used.values()).count(role) > 1 else role

    def _parse(self, cell: str, mark: str, role: str | None) -> float | None:
        if cell.endswith("%") and role not in _AMOUNTS:
            percent = parse_number(cell[:-1].rstrip(), mark)
            return None if percent is None else percent / 100
        value = parse_number(cell, mark)
        return parse_hours(cell) if value is None and role in ("effort", "duration") else value

    def numbers(
        self, at: int, *, required: str = "", positive: bool = False, signed: bool = False, infinite: bool = False
    ) -> np.ndarray:
        """A column of numbers, NaN where missing. With `required`, the cure, none may be missing.

        '25%' is 0.25, and an effort or duration of '26:30' is 26.5 hours.
        """
        cells, about = self._cells[at], self._about(at)
        bare = {cell: without_comment(cell) for cell in set(cells)}
        mark = self._mark(at, [cell.rstrip("% ") for cell in bare.values()])
        parsed = {
            cell: np.inf if infinite and text.lower() in ("inf", "∞") else self._parse(text, mark, self._used.get(at))
            for cell, text in bare.items()
        }
        if None in parsed.values():
            row = next(row for row, cell in enumerate(cells) if parsed[cell] is None)
            raise self.error(row, f"{about} is '{cells[row][:40]}', which is not a number. Enter the number alone.")
        values = np.array([parsed[cell] for cell in cells], dtype=float)
        if (coded := np.isin(values, SENTINELS)).any():
            note = f"{about} of {values[coded][0]:g} is read as missing, in {count(coded.sum(), 'row')}"
            self.notes += [note] if note not in self.notes else []
            values[coded] = np.nan
        if not signed and (bad := values <= 0 if positive else values < 0).any():
            row, rule = int(np.argmax(bad)), "must be above zero" if positive else "cannot be negative"
            cure = required or "Correct it, or leave it empty."
            raise self.error(row, f"{about} is {cells[row]}, but {rule}. {cure}")
        if required:
            self.refuse(np.isnan(values), f"{about} is missing. {required}")
        return values

    def optional(self, role: str, *, positive: bool = False) -> np.ndarray:
        """The numbers for `role`; all NaN where there is no such column."""
        at = self.find(role)
        return np.full(len(self), np.nan) if at is None else self.numbers(at, positive=positive)

    def _mark(self, at: int, cells: list[str]) -> str:
        """The decimal mark of a column, whose distinct numbers are `cells`."""
        # No typed number ends in a needless zero, so a cell such as 1.100 was text.
        texts = self._delimiter is not None or (
            not marks_shown(cells) and any(re.fullmatch(r"\d+\.\d\d0", c) for c in cells)
        )
        if texts and self.options.decimal:
            return "." if self.options.decimal == "point" else ","
        if len(own := marks_shown(cells)) == 1 and (self._delimiter or not any("." in cell for cell in cells)):
            return own.pop()
        if not texts or not any("," in cell or "." in cell for cell in cells):
            return "."
        shown = own or marks_shown(cell for column in self._cells for cell in set(column[:1000]))
        if mark := shown.pop() if len(shown) == 1 else None if own else guess_mark(cells, self._delimiter or ""):
            return mark
        row = next(row for row, cell in enumerate(self._cells[at]) if re.search("[.,]", cell))
        raise self.error(
            row,
            f"cannot tell the decimal mark of '{self.header[at]}' from numbers such as '{self._cells[at][row]}'. "
            "Write them in one style, and say which with --decimal point or --decimal comma.",
        )

    def headers(self) -> dict[str, str]:
        """The headings of each role that has been read."""
        return {
            role: "', '".join(self.header[at] for at in sorted(self._used) if self._used[at] == role)
            for role in self._used.values()
        }

    def echo(self, *facts: str) -> tuple[str, ...]:
        """How the file was read, for the user to check."""
        roles: dict[str, list[str]] = {}
        for at, role in sorted(self._used.items()):
            roles.setdefault(role, []).append(f"'{self.header[at]}'")
        parts = [", ".join(f"{role} from {listing(headers, most=4)}" for role, headers in roles.items())]
        if unused := [f"'{header}'" for at, header in enumerate(self.header) if header and at not in self._used]:
            parts.append(f"not used: {listing(unused)}")
        return (f"{self.name}: {count(self._rows_read, 'row')}; {'; '.join(parts)}", *facts, *self.notes)
