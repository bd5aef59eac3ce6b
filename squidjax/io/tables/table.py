"""A table whose columns are found by role, and whose errors name the file and the row."""

import copy
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from squidjax.io.tables.body import read_body
from squidjax.io.tables.grid import Grid, SheetChoice, Source, read_grid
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
_SIDE_FILES = ("survey", "absolute", "effort", "samples")


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about a file.

    Attributes:
        columns: The heading for each role, such as 'catch' or 'survey.index'.
        units: The unit for each role.
        step: The time step.
        sheet: The title of a workbook's sheet.
        decimal: The decimal mark: 'point' or 'comma'.
        dates: The order in a date: 'dayfirst' or 'monthfirst'.
        prefix: What the roles of this file start with, such as 'survey.'. It is empty for the main file.
        usual_step: The step to assume if the rows are too few to show one.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    step: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    dates: str | None = None
    prefix: str = ""
    usual_step: str | None = None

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

    def for_this_file(self, by_role: Mapping[str, str]) -> dict[str, str]:
        """The entries that concern this file."""
        roles = {key.removeprefix(self.prefix): value for key, value in by_role.items() if key.startswith(self.prefix)}
        return {role: value for role, value in roles.items() if "." not in role.partition("[")[0]}


def _without_name(heading: str, name: str) -> str:
    """The heading without a fleet's or a survey's name, which is given as its words."""
    if not name:
        return heading
    spelt = r"(?<![^\W_])" + r"[\W_]*".join(map(re.escape, name.split())) + r"(?![^\W_])"
    rest, replaced = re.subn(spelt, " ", heading, count=1, flags=re.I)
    if not replaced:
        rest = f" {words(heading)} ".replace(f" {name} ", " ", 1)
    return re.sub(r"([\s_.])[\s_.]+", r"\1", rest).strip(" _.")


class Table:
    """Rows of text under a header. `roles` maps each role to the pattern of its headers; the first match wins.

    Among a workbook's sheets, the one with a column for an `essential` role is read. A column is known by its position.

    Attributes:
        name: The file's name, for messages.
        header: The headings.
        rows: The number in the file of each row that is kept.
        titles: The text above and below the table.
        summed_over: The columns that the user allows rows to be summed over.
        notes: Remarks on how the file was read, for `echo`.
        notices: The warnings so far.
    """

    def __init__(
        self, source: Source, roles: Mapping[str, str], options: ReadOptions, essential: Collection[str] = ()
    ) -> None:
        self.roles = roles
        self.options = options
        self._used: dict[int, str] = {}
        self._name_in_heading: dict[int, str] = {}
        self._parsed: dict[tuple[int, str | None, bool], np.ndarray] = {}
        self._named = options.for_this_file(options.columns)
        self._units = options.for_this_file(options.units)
        summed_over = self._named.pop("sum", "")
        for role in (*self._named, *self._units):
            if role.partition("[")[0] not in roles:
                raise unknown("role", role, roles)

        grid = self._read_grid(source, essential)
        self.name = grid.name
        self.notices = list(grid.notices)
        self._delimiter = grid.delimiter
        self._row_word = grid.row_word

        body = read_body(grid)
        if not body.rows:
            raise InputError(f"{self.name} has a header but no rows of data. Add them below the header.")
        self.header = body.header
        self.notes = body.notes
        self.titles = " ".join([grid.titles, *body.footnotes])
        self.rows = np.array([row_number for row_number, _ in body.rows])
        self._rows_read = len(body.rows)
        limit("cells", len(body.rows) * len(self.header), self.name, "Remove the headings that have no column.")
        self._cells = [
            [cells[column] if column < len(cells) else "" for _, cells in body.rows]
            for column in range(len(self.header))
        ]
        for role, heading in self._named.items():
            if not self.candidates(role):
                raise unknown(f"column of {self.name}", heading, filter(None, self.header))
        self.summed_over = self._columns_called(summed_over)

    def _read_grid(self, source: Source, essential: Collection[str]) -> Grid:
        takes_sheet = self.options.prefix == "" or self.options.sheet is not None
        cure = "Choose one with --sheet." if takes_sheet else "Save the one that is meant as a file of its own."
        sheet = SheetChoice(self.options.sheet, lambda cell: self.role_of(cell) in essential, cure)
        return read_grid(source, lambda cell: self.role_of(cell) is not None, sheet)

    def _columns_called(self, names: str) -> list[int]:
        """The columns with this heading, or with any of several headings separated by commas."""
        headings = [words(header) for header in self.header]
        wanted = [names] if words(names) in headings else names.split(",")
        for name in filter(None, wanted):
            if words(name) not in headings:
                raise unknown(f"column of {self.name}", name, filter(None, self.header))
        return [headings.index(words(name)) for name in wanted if name]

    def role_of(self, header: str) -> str | None:
        """The role that a heading has. If the user named the column for a role, no other heading has that role."""
        text = words(header)
        for role, name in self._named.items():
            if name == header or (text and words(name) == text):
                return role
        for role, pattern in self.roles.items():
            if re.fullmatch(pattern, text):
                return None if role in self._named else role
        return None

    def with_roles(self, roles: Mapping[str, str]) -> "Table":
        """A view in which headings are matched to other `roles`. It shares this table's cells and notes."""
        view = copy.copy(self)
        view.roles = roles
        return view

    def named_by_label(self) -> list[tuple[int, str, str]]:
        """The column, role and label for each option of the form --column 'ROLE[LABEL]=HEADER'."""
        matches = [re.fullmatch(r"(\w+)\[(.+)\]", self.role_of(heading) or "") for heading in self.header]
        return [(column, match[1], match[2]) for column, match in enumerate(matches) if match]

    def __len__(self) -> int:
        return len(self.rows)

    def keep(self, rows: np.ndarray) -> None:
        """Drop the rows that the mask leaves out."""
        self.rows = self.rows[rows]
        self._parsed = {}
        self._cells = [[cell for cell, kept in zip(column, rows, strict=True) if kept] for column in self._cells]

    def subset(self, rows: np.ndarray) -> "Table":
        """A copy with the rows of the mask, and separate notes."""
        subset = copy.copy(self)
        subset.notes = list(self.notes)
        subset.notices = list(self.notices)
        subset.keep(rows)
        return subset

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

    def warn(self, code: str, finding: str, remedy: str = "") -> None:
        """Add a warning, unless the table has it already."""
        notice = Notice(code, finding, remedy)
        if notice not in self.notices:
            self.notices.append(notice)

    def refuse(self, bad: np.ndarray, problem: str) -> None:
        """Raise for the first row in the mask `bad`."""
        if bad.any():
            raise self.error(int(np.argmax(bad)), problem)

    def flag(self, role: str) -> str:
        """The role as the user writes it in --column or --unit."""
        return f"{self.options.prefix}{role}"

    def candidates(self, role: str) -> list[int]:
        """The columns whose headings have this role."""
        return [at for at, header in enumerate(self.header) if self.role_of(header) == role]

    def filled(self, role: str) -> list[int]:
        """The candidates that hold a value."""
        return [at for at in self.candidates(role) if not all(map(is_missing, self._cells[at]))]

    def is_named(self, role: str) -> bool:
        """Whether the user named the column for this role."""
        return role in self._named

    def find(self, role: str) -> int | None:
        """The column for `role`, if there is one. A wholly empty column counts as absent."""
        columns = self.filled(role)
        if len(columns) > 1:
            names = listing((f"'{self.header[at]}'" for at in columns), "or")
            raise InputError(f"{self.name}: is {role} in {names}? Say which with --column {self.flag(role)}=HEADER.")
        return self.use(columns[0], role) if columns else None

    def need(self, role: str) -> int:
        """The column for a role that the table must have."""
        if (at := self.find(role)) is not None:
            return at
        if self.candidates(role):
            raise InputError(f"{self.name}: the {role} column is empty. Fill it in.")
        names = listing((f"'{header}'" for header in self.header if header), most=12)
        raise InputError(
            f"{self.name} has no {role} column; its headings are {names}. "
            f"Name the column with --column {self.flag(role)}=HEADER."
        )

    def use(self, at: int, role: str, name_in_heading: str = "") -> int:
        """Record the role of a column, and return the column. A name in its heading is not read as a unit."""
        self._used[at] = role
        self._name_in_heading[at] = words(name_in_heading)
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
        """The unit of a column in use, from --unit or else from its heading."""
        if (stated := self.stated_unit(at)) is None:
            return parse_unit(_without_name(self.header[at], self._name_in_heading[at]))
        if (unit := stated_unit(stated)) is None:
            known = ["animals", "thousands", "millions", "g", "kg", "t", "a multiple such as '25 kg'"]
            raise unknown(f"unit for {self._used[at]}", stated, known)
        return unit

    def _about(self, at: int) -> str:
        """A column's role, with its heading if others have that role too, or could have."""
        role = self._used.get(at, self.header[at])
        is_ambiguous = role == "covariate" or list(self._used.values()).count(role) > 1
        return f"{role} under '{self.header[at]}'" if is_ambiguous else role

    def _parse(self, cell: str, mark: str, role: str | None) -> float | None:
        if cell.endswith("%") and role not in _AMOUNTS:
            percent = parse_number(cell[:-1].rstrip(), mark)
            return None if percent is None else percent / 100
        value = parse_number(cell, mark)
        return parse_hours(cell) if value is None and role in ("effort", "duration") else value

    def _parse_column(self, column: int, infinite: bool) -> np.ndarray:
        """The numbers of a column, before any check of their values. Each column is parsed only once."""
        role = self._used.get(column)
        key = (column, role, infinite)
        if key in self._parsed:
            return self._parsed[key].copy()
        cells = self._cells[column]
        bare = {cell: without_comment(cell) for cell in set(cells)}
        mark = self._decimal_mark(column, [text.rstrip("% ") for text in bare.values()])
        parsed = {
            cell: np.inf if infinite and text.lower() in ("inf", "∞") else self._parse(text, mark, role)
            for cell, text in bare.items()
        }
        if None in parsed.values():
            row = next(row for row, cell in enumerate(cells) if parsed[cell] is None)
            raise self.error(
                row, f"{self._about(column)} is '{cells[row][:40]}', which is not a number. Enter the number alone."
            )
        self._parsed[key] = np.array([parsed[cell] for cell in cells], dtype=float)
        return self._parsed[key].copy()

    def numbers(
        self, column: int, *, required: str = "", positive: bool = False, signed: bool = False, infinite: bool = False
    ) -> np.ndarray:
        """A column of numbers, NaN where missing. '25%' is 0.25, and an effort or duration of '26:30' is 26.5 hours.

        Args:
            column: The column's position.
            required: If no value may be missing, the cure to give for one that is.
            positive: Whether to refuse zero.
            signed: Whether to allow negative values. Then -99 is a code only if it is below all the real values.
            infinite: Whether to allow 'inf'.
        """
        values = self._parse_column(column, infinite)
        about = self._about(column)
        coded = np.isin(values, SENTINELS)
        if signed:
            coded &= values < np.nanmin(values[~coded], initial=np.inf)
        if coded.any():
            note = f"{about} of {values[coded][0]:g} is read as missing, in {count(coded.sum(), 'row')}"
            if note not in self.notes:
                self.notes.append(note)
            values[coded] = np.nan
        too_low = values <= 0 if positive else values < 0
        if not signed and too_low.any():
            row = int(np.argmax(too_low))
            rule = "must be above zero" if positive else "cannot be negative"
            cure = required or "Correct it, or leave it empty."
            raise self.error(row, f"{about} is {self._cells[column][row]}, but {rule}. {cure}")
        if required:
            self.refuse(np.isnan(values), f"{about} is missing. {required}")
        return values

    def optional(self, role: str, *, positive: bool = False) -> np.ndarray:
        """The numbers for `role`; all NaN where there is no such column."""
        at = self.find(role)
        return np.full(len(self), np.nan) if at is None else self.numbers(at, positive=positive)

    def _decimal_mark(self, column: int, cells: list[str]) -> str:
        """The decimal mark of a column, whose distinct numbers are `cells`."""
        marks = marks_shown(cells)
        # A workbook's or DataFrame's number never ends in a needless zero, so a cell such as 1.100 was text.
        is_text = self._delimiter is not None or (
            not marks and any(re.fullmatch(r"\d+\.\d\d0", cell) for cell in cells)
        )
        if is_text and self.options.decimal:
            return "." if self.options.decimal == "point" else ","
        if len(marks) == 1 and (self._delimiter or not any("." in cell for cell in cells)):
            return marks.pop()
        if not is_text or not any("," in cell or "." in cell for cell in cells):
            return "."
        if not marks:
            marks_in_table = marks_shown(cell for other in self._cells for cell in set(other[:1000]))
            if len(marks_in_table) == 1:
                return marks_in_table.pop()
            if guess := guess_mark(cells, self._delimiter or ""):
                return guess
        row = next(row for row, cell in enumerate(self._cells[column]) if re.search("[.,]", cell))
        raise self.error(
            row,
            f"cannot tell the decimal mark of '{self.header[column]}' from numbers such as "
            f"'{self._cells[column][row]}'. Write them in one style, and say which with --decimal point or --decimal "
            "comma.",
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
        summary = ", ".join(f"{role} from {listing(headers, most=4)}" for role, headers in roles.items())
        if unused := [f"'{header}'" for at, header in enumerate(self.header) if header and at not in self._used]:
            summary += f"; not used: {listing(unused)}"
        units = [f"{role} is read in {unit}, as --unit says" for role, unit in self._units.items() if role in roles]
        return (f"{self.name}: {count(self._rows_read, 'row')}; {summary}", *facts, *units, *self.notes)
