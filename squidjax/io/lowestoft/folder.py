"""The files that make up a stock: those of a folder, those that an index lists, or a catch file alone."""

import os
from collections.abc import Mapping
from pathlib import Path

from squidjax.io.lowestoft.files import FileKinds, kind_of, read_index
from squidjax.io.lowestoft.roles import assign, possible_roles
from squidjax.messages import InputError, Notice, listing

_MOST_FILES = 500
_CHANGE_THE_ANSWER = ("M", "weight", "mature", "F_before", "M_before", "survey")


def lowestoft_kind(source: object) -> str | None:
    """'folder', or the kind of Lowestoft file; None for any other source."""
    if not isinstance(source, str | os.PathLike):
        return None
    return "folder" if os.path.isdir(source) else kind_of(Path(source))  # noqa: PTH112 (this one never raises)


def _files_in(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if path.is_file() and path.name[0] != ".")
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}. Give a folder of Lowestoft files.") from None


def _listed_in(index: Path, notices: list[Notice]) -> list[Path]:
    paths, missing = read_index(index)
    if missing:
        finding = f"{index.name} lists {listing(missing)}, which could not be found."
        notices.append(Notice("file_missing", finding, "Check that none of that was needed."))
    return paths


def _chosen(
    source: Path, beside: list[Path], kinds: FileKinds, notices: list[Notice]
) -> tuple[Path | None, list[Path]]:
    """The file that chooses the stock's files, if any does, and those files."""
    kind = kinds[source]
    if kind == "tuning":
        raise InputError(f"{source.name} is a tuning file. Give the stock's folder or index, or this with --survey.")
    if kind == "quantity":
        return source, [source]
    if kind == "index":
        return source, _listed_in(source, notices)
    if len(beside) > _MOST_FILES:
        raise InputError(f"{source} holds {len(beside):,} files. Give a folder with one stock's Lowestoft files.")
    indexes = [path for path in beside if kinds[path] == "index"]
    if len(indexes) > 1:
        raise InputError(f"{source} has the index files {listing(path.name for path in indexes)}. Give one of them.")
    if not indexes:
        return None, beside
    paths = _listed_in(indexes[0], notices)
    if not any(kinds[path] == "tuning" for path in paths):  # indexes seldom list their tuning file
        paths += [path for path in beside if kinds[path] == "tuning"]
    return indexes[0], paths


def stock_files(
    source: Path, named: Mapping[str, str], tuned: bool, kinds: FileKinds, notices: list[Notice]
) -> tuple[dict[str, Path], list[Path]]:
    """The file for each role, and all the files that were looked at. `named` are the user's choices."""
    beside = _files_in(source if source.is_dir() else source.parent)
    chooser, paths = _chosen(source, beside, kinds, notices)
    taken = {path.resolve() for path in paths}
    others = [path for path in beside if path.resolve() not in taken and path != chooser]
    if paths == [source]:
        named = {"catch": source.name, **named}
    files = assign(paths, others, named, source.resolve().name, kinds)
    if chooser is None or len(others) > _MOST_FILES:
        return files, paths
    others = [path for path in others if kinds[path] in ("quantity", "tuning")]
    lacking = [role for role in _CHANGE_THE_ANSWER if role not in files and (tuned or role != "survey")]
    omitted = {role: path for path, roles in possible_roles(others, kinds).items() for role in lacking if role in roles}
    if omitted:
        why = f"{chooser.name} was given alone" if paths == [source] else f"{chooser.name} does not list them"
        unused = listing(f"{role} ({path.name})" for role, path in omitted.items())
        options = " ".join(f"--column {role}={path.name}" for role, path in omitted.items())
        finding = f"The folder has files for {unused} that are not used, since {why}."
        notices.append(Notice("column_not_used", finding, f"To use them, add {options}."))
    return files, paths + others
