"""Writing into a user's folder: all the files or none, one run at a time, and never over a file that is not ours."""

import json
import os
import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from squidjax.api import journal
from squidjax.api.journal import digest
from squidjax.api.lock import locked
from squidjax.inference.results import store
from squidjax.messages import InputError, listing
from squidjax.report.page import MARK

FIT = "fit.nc"
REPORT = "report.html"
_MANIFEST = ".squidjax.json"  # the digests of files that were made from the fit after it was saved, such as advice
_MARK_WITHIN = 500  # bytes from the start of a report


def _read_manifest(folder: Path) -> dict[str, str]:
    with suppress(FileNotFoundError, NotADirectoryError, ValueError, TypeError):
        return dict(json.loads((folder / _MANIFEST).read_text()))
    return {}


def _find_our_files(folder: Path) -> set[str]:
    present = {path.name: path for path in folder.glob("*") if path.is_file()}
    names = set()
    recorded = list(_read_manifest(folder).items())
    tables_of_fit = store.owned_files(folder / FIT) if (folder / FIT).is_file() else None
    if tables_of_fit is not None:
        names.add(FIT)
        recorded += tables_of_fit.items()
    for name, recorded_digest in recorded:
        if name in present and digest(present[name].read_bytes()) == recorded_digest:
            names.add(name)
    if REPORT in present and MARK.encode() in present[REPORT].read_bytes()[:_MARK_WITHIN]:
        names.add(REPORT)
    if _MANIFEST in present:
        names.add(_MANIFEST)
    return names


def our_files(folder: Path) -> set[str]:
    """The names of the files in `folder` that squidjax wrote. One that has been edited since is the user's."""
    try:
        return _find_our_files(folder)
    except OSError as error:
        raise _unwritable(folder, error) from None


def _file_at_fault(folder: Path, error: OSError) -> str | None:
    """The name of the existing file in `folder` that the error is about, if there is one."""
    for name in (error.filename2, error.filename):
        if isinstance(name, str | os.PathLike) and Path(name).parent == folder and os.path.lexists(name):
            return Path(name).name
    return None


def _reason(folder: Path, error: OSError) -> str:
    reason = error.strerror or str(error)
    name = _file_at_fault(folder, error)
    return f"{reason} ({name})" if name else reason


def _unwritable(folder: Path, error: OSError) -> InputError:
    cure = "Choose another folder."
    if name := _file_at_fault(folder, error):
        cure = f"If {name} is open in another program, such as Excel, close it and try again. Or choose another folder."
    return InputError(f"Cannot write to {folder}: {_reason(folder, error)}. Nothing there was changed. {cure}")


def _half_saved_message(folder: Path, unrestored: Mapping[str, OSError]) -> str:
    """The state of a folder in which a save could not be wholly undone, and what to do about it."""
    names = ", ".join(sorted(unrestored))
    reason = next(iter(unrestored.values())).strerror
    backups = listing(str(scratch / journal.OLD) for scratch in journal.scratch_folders(folder))
    return (
        f"A save in {folder} stopped part-way, and these files could not be put back as they were ({reason}): {names}. "
        f"Do not use them. The previous versions are safe in {backups}. Close any program that has these files open, "
        "such as Excel, and check that you have permission to write there. squidjax will put them back when it next "
        f"opens or saves a fit in {folder}."
    )


def recover(folder: Path) -> None:
    """Before a fit is read, wait for a save that is in progress, or undo one that was killed.

    Only the lock tells the two apart, so without it nothing is touched. The fit's own file is always whole.
    """
    if not journal.scratch_folders(folder):
        return
    with locked(folder) as has_lock:
        if has_lock:
            if unrestored := journal.settle(folder):
                warnings.warn(_half_saved_message(folder, unrestored), stacklevel=3)
        elif any(journal.is_unfinished(scratch) for scratch in journal.scratch_folders(folder)):
            warnings.warn(
                f"A save in {folder} is in progress or was stopped, so its tables and report may not match its fit. "
                "To write them again, save this fit in a folder where you have permission to write.",
                stacklevel=3,
            )


def _require_writable(folder: Path) -> Path:
    """Refuse a `folder` that cannot be written or made. Returns it, or the nearest folder above it that exists."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.access(path, os.F_OK))
    if not nearest.is_dir():
        raise _unwritable(folder, OSError(f"{nearest} is a file"))
    if not os.access(nearest, os.W_OK):
        raise _unwritable(folder, OSError(f"{nearest} is read-only"))
    return nearest


def _prepare(folder: Path, names: Iterable[str]) -> set[str]:
    """Undo any save that was killed, and refuse if any of `names` is the user's. Returns the files that are ours."""
    if unrestored := journal.settle(folder):
        raise InputError(_half_saved_message(folder, unrestored))
    ours = our_files(folder)
    foreign = [name for name in names if os.path.lexists(folder / name) and name not in ours]
    if FIT in foreign and store.is_newer(folder / FIT):
        raise InputError(f"{folder} holds a fit of a newer squidjax. Upgrade squidjax, or choose another folder.")
    if foreign:
        raise InputError(
            f"{folder} holds {listing(foreign)}, which squidjax did not write or which has changed since. Move "
            "that away, or choose another folder."
        )
    return ours


def check(folder: Path, names: Iterable[str] = (FIT, REPORT)) -> None:
    """Refuse a folder in which `names` cannot be written, so that this is known before a long fit."""
    folder_exists = _require_writable(folder) == folder
    if folder_exists:
        with locked(folder):
            _prepare(folder, names)


def _with_fit_last(files: Mapping[str, bytes]) -> dict[str, bytes]:
    others = {name: content for name, content in files.items() if name != FIT}
    return others | {FIT: files[FIT]}


def _with_manifest(folder: Path, files: Mapping[str, bytes]) -> dict[str, bytes]:
    """`files`, and the manifest by which they will be known as ours. A report needs none, as it has its own mark."""
    digests = {name: digest(content) for name, content in files.items() if name != REPORT}
    if not digests:
        return dict(files)
    return {**files, _MANIFEST: json.dumps(_read_manifest(folder) | digests).encode()}


def _swap_or_undo(folder: Path, files: Mapping[str, bytes], stale: list[str]) -> None:
    failure = None
    try:
        journal.swap(folder, files, stale)
    except OSError as error:
        failure = error
    finally:
        unrestored = journal.settle(folder)
    if failure and unrestored:
        state = _half_saved_message(folder, unrestored)
        raise InputError(f"Cannot write to {folder}: {_reason(folder, failure)}. {state}")
    if failure:
        raise _unwritable(folder, failure)


def write(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write `files`, by name, into `folder`.

    If they include a fit, all that we wrote about the previous fit is removed, since it would now mislead.
    """
    _require_writable(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unwritable(folder, error) from None
    with locked(folder):
        ours = _prepare(folder, files)
        if FIT in files:
            _swap_or_undo(folder, _with_fit_last(files), stale=sorted(ours - files.keys()))
        else:
            _swap_or_undo(folder, _with_manifest(folder, files), stale=[])
