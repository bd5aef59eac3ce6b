"""The three kinds of Lowestoft file: a quantity by year and age, a tuning file, and an index of the others."""

import re
from pathlib import Path
from typing import Literal

from squidjax.io.lowestoft.lines import Line, split_lines
from squidjax.io.tables.text import decode, read_bytes
from squidjax.io.tables.years import YEAR
from squidjax.messages import InputError

FileKind = Literal["quantity", "tuning", "index"]

_HEAD_BYTES = 4096
_LINE_WITH_TWO = r"[ \t]*{0}[ \t,;]+{0}(?![\d.])[^\n]*\n"
_YEARS_LINE = _LINE_WITH_TWO.format(YEAR)
_AGES_LINE = _LINE_WITH_TWO.format(r"-?\d{1,3}")
FLEET_START = _YEARS_LINE + r"[ \t]*\d[ \t,;]+\d[ \t,;]+[01]?(?:[.,]\d+)?[ \t,;]"  # years, two flags and a timing
_HEADS: dict[FileKind, str] = {
    "quantity": rf"[^\n]*\n[ \t]*[012]\b[^\n]*\n{_YEARS_LINE}{_AGES_LINE}[ \t]*\d\b",
    "tuning": rf"[^\n]*\n[ \t]*\d{{1,3}}\b[^\n]*\n(?:(?=[^\n]*[^\W\d])[^\n]*+\n)+{FLEET_START}",
}


def kind_of(path: Path) -> FileKind | None:
    """The kind of a file, from its first lines; None if it is not a Lowestoft file."""
    try:
        if not path.is_file():  # a pipe can be read only once
            return None
        with path.open("rb") as file:
            text = decode(path.name, file.read(_HEAD_BYTES))
    except (OSError, InputError):
        return None
    lines = split_lines(text)
    head = "".join(f"{line.text}\n" for line in lines)
    for kind, pattern in _HEADS.items():
        if re.match(pattern, head):
            return kind
    if len(lines) > 2 and re.match(r"[12]\b", lines[1].text) and any(_file_named(path, line) for line in lines[2:6]):
        return "index"
    return None


class FileKinds(dict[Path, FileKind | None]):
    """The kind of each file, found when it is first asked for. Each reading of a stock starts with a new one."""

    def __missing__(self, path: Path) -> FileKind | None:
        self[path] = kind_of(path)
        return self[path]


def _in_any_case(path: Path) -> Path | None:
    """The file at `path`, or one whose name differs only in the case of its letters."""
    try:
        files = [file for file in path.parent.iterdir() if file.name.lower() == path.name.lower() and file.is_file()]
    except (OSError, ValueError):
        return None
    if path in files:
        return path
    return files[0] if files else None


def _file_named(index: Path, line: Line) -> Path | None:
    """The file that a line of an index names: where it says, or else beside the index. A comment may follow."""
    text = line.text.replace("\\", "/")
    if not re.search(r"[^\W\d]", text):
        return None
    word_ends = [gap.start() for gap in re.finditer(r"[\s,;]+", text)]
    for end in [len(text), *word_ends[:7]]:
        name = Path(text[:end])
        if file := _in_any_case(index.parent / name) or _in_any_case(index.parent / name.name):
            return file
    return None


def read_index(path: Path) -> tuple[list[Path], list[str]]:
    """The files that an index lists, in any case of letters; and the names of those that are not there."""
    lines = [line for line in split_lines(decode(*read_bytes(path)))[2:] if not line.text.startswith("*")]
    files = {line.text: _file_named(path, line) for line in lines}
    missing = [text for text, file in files.items() if file is None and re.search(r"\w\.\w", text)]
    return list(dict.fromkeys(filter(None, files.values()))), missing
