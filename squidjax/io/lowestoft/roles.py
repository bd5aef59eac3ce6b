"""Which Lowestoft file holds what. The type codes in their headers are often all alike, so names come first."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from squidjax.io.lowestoft.files import FileKinds
from squidjax.io.lowestoft.lines import Line, LowestoftFile
from squidjax.io.units import words
from squidjax.messages import InputError, listing, unknown


class _Clues(NamedTuple):
    """What shows that a file has a role.

    Attributes:
        short_name: The usual two-letter name of the file.
        long_name: The pattern of its other names.
        codes: The type codes on its second line, with the surest first.
        title: The pattern of its title.
    """

    short_name: str
    long_name: str
    codes: tuple[int, ...]
    title: str


_CLUES = {
    "catch": _Clues("cn", "canum|catch ?n(um|umbers)?", (25, 2), r"catch\w* (no|num|n\b|at age|in num)"),
    "weight": _Clues("sw", "west|stock ?(wt|weights?)", (4,), r"stock (mean )?w|weights? .*stock"),
    "M": _Clues("nm", "natmor|natmort|natural ?mortality|(?<!\\w )m", (5,), r"natural mort"),
    "mature": _Clues("mo", "matprop|mat|maturity", (6,), r"matur"),
    "catch_weight": _Clues("cw", "weca|catch ?(wt|weights?)", (26, 3), r"catch (mean )?w|weights? .*catch"),
    "F_before": _Clues("pf", "f ?prop|prop ?f", (7,), r"prop\w* (of )?f\b"),
    "M_before": _Clues("pm", "m ?prop|prop ?m", (8,), r"prop\w* (of )?m\b"),
    "tonnes": _Clues("la", "caton|laton", (24, 1), r"(total )?(landings|catch) in t"),
    "discards": _Clues("dn", "disnum", (22,), r"discards? (no|num|n\b|at age)"),
}
ROLES = (*_CLUES, "survey")
DATA_SUFFIXES = (".dat", ".txt")
_UNUSED_NAMES = "lf|lw|dw|weland|wedis|diston"
_HIGHEST_BASIC_CODE = 8
_TUNING_NAME = re.compile(r"(surveys?|fleets?|tun(ing)?)\.(dat|txt)")
_ONLY_FOR_CHECKS = ("tonnes", "discards")

# The rank of each kind of clue. A role goes to the file with the lowest.
_WHOLE_NAME = 0
_LAST_WORD = 1
_TYPE_CODE = 2  # and 3 for a role's second code
_LAST_LETTERS = 4
_TITLE = 5

Ranks = dict[str, int]


def _ranks_by_name(path: Path) -> Ranks | None:
    """The roles that a file's name suggests: none for a known file that is not used, and None for an unknown name."""
    name = words(path.stem)
    patterns = {role: f"{clues.short_name}|{clues.long_name}" for role, clues in _CLUES.items()}
    if ranks := {role: _WHOLE_NAME for role, pattern in patterns.items() if re.fullmatch(pattern, name)}:
        return ranks
    if ranks := {role: _LAST_WORD for role, pattern in patterns.items() if re.search(rf"\b({pattern})$", name)}:
        return ranks
    return {} if re.search(rf"\b({_UNUSED_NAMES})$", name) else None


def _ranks_by_header(path: Path, title: str, code: int | None) -> Ranks:
    """The roles that the weaker clues suggest. `code` is None if too many files share it."""
    if code is not None:
        ranks = {role: _TYPE_CODE + clues.codes.index(code) for role, clues in _CLUES.items() if code in clues.codes}
        if ranks or code > _HIGHEST_BASIC_CODE:
            return ranks
    name = words(path.stem)
    ranks = {role: _LAST_LETTERS for role, clues in _CLUES.items() if name.endswith(clues.short_name)}
    return ranks or {role: _TITLE for role, clues in _CLUES.items() if re.search(clues.title, words(title))}


def _type_code(line: Line) -> int:
    match = re.match(r"\d+\W+(\d+)", line.text)
    return int(match[1]) if match else 0


def _ranks(paths: list[Path]) -> dict[Path, Ranks]:
    """The roles that each file of a quantity could fill, with their ranks."""
    heads = {path: LowestoftFile(path, "point").lines[:2] for path in paths}
    codes = [_type_code(head[1]) for head in heads.values()]
    ranks = {}
    for (path, head), code in zip(heads.items(), codes, strict=True):
        by_name = _ranks_by_name(path)
        is_distinctive = codes.count(code) <= max(1, len(paths) / 2)
        if by_name is None:
            ranks[path] = _ranks_by_header(path, head[0].text, code if is_distinctive else None)
        else:
            ranks[path] = by_name
    return ranks


def possible_roles(paths: list[Path], kinds: FileKinds) -> dict[Path, list[str]]:
    """The roles that each quantity or tuning file could fill."""
    tuning = [path for path in paths if kinds[path] == "tuning"]
    ranks = _ranks([path for path in paths if path not in tuning])
    return {path: list(roles) for path, roles in ranks.items()} | {path: ["survey"] for path in tuning}


def _named_files(paths: list[Path], named: Mapping[str, str], place: str) -> dict[str, Path]:
    """The file for each role that the user named."""
    by_name = {path.name.lower(): path for path in paths}
    files = {}
    for role, name in named.items():
        if role not in ROLES:
            raise unknown("role of a Lowestoft file", role, ROLES)
        if name.lower() not in by_name:
            raise unknown(f"Lowestoft file in {place}", name, (path.name for path in by_name.values()))
        files[role] = by_name[name.lower()]
    return files


def _best_for(role: str, ranks: dict[Path, Ranks]) -> list[Path]:
    """The files that share the surest clue to a role."""
    candidates = {path: roles[role] for path, roles in ranks.items() if role in roles}
    return [path for path, rank in candidates.items() if rank == min(candidates.values())]


def assign(
    paths: list[Path], others: list[Path], named: Mapping[str, str], place: str, kinds: FileKinds
) -> dict[str, Path]:
    """The file for each role that has one. `named` are the user's choices, which may be among the `others` too."""
    files = _named_files([*others, *paths], named, place)
    free = [path for path in paths if path not in files.values()]
    ranks = _ranks([path for path in free if kinds[path] == "quantity"])
    # A file with a role's usual name must be read as that, so that damage to its header is reported.
    for path in free:
        if kinds[path] is None and path.suffix.lower() in DATA_SUFFIXES:
            ranks[path] = _ranks_by_name(path) or {}
    tuning = [path for path in free if _TUNING_NAME.fullmatch(path.name.lower())]
    tuning = tuning or [path for path in free if kinds[path] == "tuning"]
    ranks = {path: roles for path, roles in ranks.items() if path not in tuning}
    for role in ROLES:
        candidates = tuning if role == "survey" else _best_for(role, ranks)
        if role in files or not candidates:
            continue
        if len(candidates) > 1 and role not in _ONLY_FOR_CHECKS:
            names = listing((path.name for path in candidates), "or")
            raise InputError(f"{place}: is {role} in {names}? Say which with --column {role}=FILE.")
        files[role] = candidates[0]
    return files
