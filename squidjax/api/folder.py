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

FIT, REPORT = "fit.nc", "report.html"
_EXTRAS = ".squidjax.json"  # the digests of files that were worked out from the fit later, such as advice


def _extras(folder: Path) -> dict[str, str]:
    with suppress(FileNotFoundError, NotADirectoryError, ValueError, TypeError):
        return dict(json.loads((folder / _EXTRAS).read_text()))
    return {}


def _ours(folder: Path) -> set[str]:
    files = store.owned_files(folder / FIT) if (folder / FIT).is_file() else None
    present = {path.name: path for path in folder.glob("*") if path.is_file()}
    listed = [*(files or {}).items(), *_extras(folder).items()]
    names = {name for name, sha in listed if name in present and digest(present[name].read_bytes()) == sha}
    if REPORT in present and MARK.encode() in present[REPORT].read_bytes()[:500]:
        names.add(REPORT)
    return names | ({_EXTRAS} & present.keys()) | ({FIT} if files is not None else set())


def ours(folder: Path) -> set[str]:
    """The files in `folder` that squidjax wrote. One that has been edited since is the user's."""
    try:
        return _ours(folder)
    except OSError as error:
        raise _unwritable(folder, error) from None


def _file_at_fault(folder: Path, error: OSError) -> str | None:
    for name in (error.filename2, error.filename):
        if isinstance(name, str | os.PathLike) and Path(name).parent == folder and os.path.lexists(name):
            return Path(name).name
    return None


def _reason(folder: Path, error: OSError) -> str:
    name, reason = _file_at_fault(folder, error), error.strerror or str(error)
    return f"{reason} ({name})" if name else reason


def _unwritable(folder: Path, error: OSError) -> InputError:
    cure = "Choose another folder."
    if name := _file_at_fault(folder, error):
        cure = f"If {name} is open in another program, such as Excel, close it and try again. Or choose another folder."
    return InputError(f"Cannot write to {folder}: {_reason(folder, error)}. Nothing there was changed. {cure}")


def _mixed(folder: Path, stuck: Mapping[str, OSError]) -> str:
    """The state of a folder in which a save could not be wholly undone, and the way out."""
    names, reason = ", ".join(sorted(stuck)), next(iter(stuck.values())).strerror
    kept = listing(str(scratch / "old") for scratch in journal.scratch_folders(folder))
    return (
        f"A save in {folder} stopped part-way, and these files could not be put back as they were ({reason}): {names}. "
        f"Do not use them. The earlier versions are safe in {kept}. Close any program that has these files open, such "
        f"as Excel, and see that you may write there. squidjax puts them back when it next opens or saves in {folder}."
    )


def recover(folder: Path) -> None:
    """Before a fit is read: wait for a save that is in progress, or undo one that was killed.

    Only the lock tells the two apart, so without it nothing is touched. The fit's own file is always whole.
    """
    if not journal.scratch_folders(folder):
        return
    with locked(folder) as held:
        if held:
            if stuck := journal.settle(folder):
                warnings.warn(_mixed(folder, stuck), stacklevel=3)
        elif any(map(journal.is_unfinished, journal.scratch_folders(folder))):
            warnings.warn(
                f"A save in {folder} is in progress or was stopped, so its tables and report may not match its fit. "
                "To write them again, save this fit in a folder where you may write.",
                stacklevel=3,
            )


def _nearest_folder(folder: Path) -> Path:
    """`folder`, or the nearest above it that exists. It must be one in which we may write."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.access(path, os.F_OK))
    if not nearest.is_dir():
        raise _unwritable(folder, OSError(f"{nearest} is a file"))
    if not os.access(nearest, os.W_OK):
        raise _unwritable(folder, OSError(f"{nearest} is read-only"))
    return nearest


def _make_ready(folder: Path, names: Iterable[str]) -> set[str]:
    """Undo any save that was killed, and refuse if any of `names` is the user's. Returns the files that are ours."""
    if stuck := journal.settle(folder):
        raise InputError(_mixed(folder, stuck))
    mine = ours(folder)
    if foreign := [name for name in names if os.path.lexists(folder / name) and name not in mine]:
        if FIT in foreign and store.is_newer(folder / FIT):
            raise InputError(f"{folder} holds a fit of a newer squidjax. Upgrade squidjax, or choose another folder.")
        raise InputError(
            f"{folder} holds {listing(foreign)}, which squidjax did not write or which has changed since. Move "
            "that away, or choose another folder."
        )
    return mine


def check(folder: Path, names: Iterable[str] = (FIT, REPORT)) -> None:
    """Refuse a folder in which `names` cannot be written."""
    if _nearest_folder(folder) == folder:
        with locked(folder):
            _make_ready(folder, names)


def write(folder: Path, files: Mapping[str, bytes]) -> None:
    """With a fit among the `files`, all that we wrote of the earlier one goes, since it would now mislead."""
    _nearest_folder(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unwritable(folder, error) from None
    with locked(folder):
        mine = _make_ready(folder, files)
        stale = sorted(mine - files.keys()) if FIT in files else []
        if extras := {name: digest(content) for name, content in files.items() if FIT not in files and name != REPORT}:
            files = {**files, _EXTRAS: json.dumps(_extras(folder) | extras).encode()}
        fit_last = {name: files[name] for name in sorted(files, key=lambda name: name == FIT)}
        failure = None
        try:
            journal.swap(folder, fit_last, stale)
        except OSError as error:
            failure = error
        finally:
            stuck = journal.settle(folder)
    if failure and stuck:
        raise InputError(f"Cannot write to {folder}: {_reason(folder, failure)}. {_mixed(folder, stuck)}")
    if failure:
        raise _unwritable(folder, failure)
