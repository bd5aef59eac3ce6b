"""Replacing several files as one step, which can be undone after an error or a kill.

A scratch folder holds the new files, links to the old ones, and a journal of their names. The save is complete once
the journal is gone.
"""

import hashlib
import json
import os
import shutil
import uuid
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

_SCRATCH_PREFIX = ".squidjax-saving-"

# The contents of a scratch folder:
NEW = "new"  # the files that have yet to be put in place
OLD = "old"  # the files that the save replaces or removes
_JOURNAL = "journal.json"  # each file that the save touches, and whether it existed before
_DIGESTS = "digests.json"  # the digest of each new file, and empty text for a file that is removed


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def scratch_folders(folder: Path) -> list[Path]:
    """The scratch folders of saves that are in progress, or that were stopped."""
    try:
        return [path for path in folder.glob(f"{_SCRATCH_PREFIX}*") if path.is_dir() and not path.is_symlink()]
    except OSError:
        return []


def is_unfinished(scratch: Path) -> bool:
    """Whether its save may have replaced some files and not others."""
    return os.path.lexists(scratch / _JOURNAL)


def _write_to_disk(path: Path, content: bytes) -> None:
    """Write a file, and wait until it has reached the disk."""
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _back_up(path: Path, backup: Path) -> None:
    try:
        os.link(path, backup)
    except OSError:  # some file systems have no links
        shutil.copy2(path, backup)


def _stage(folder: Path, files: Mapping[str, bytes], stale: Collection[str]) -> Path:
    """Make the scratch folder of a save, with its journal last. Nothing else in `folder` is changed yet."""
    scratch = folder / f"{_SCRATCH_PREFIX}{uuid.uuid4().hex[:8]}"
    for path in (scratch, scratch / NEW, scratch / OLD):
        path.mkdir()
    for name, content in files.items():
        _write_to_disk(scratch / NEW / name, content)
    digests = dict.fromkeys(stale, "") | {name: digest(content) for name, content in files.items()}
    _write_to_disk(scratch / _DIGESTS, json.dumps(digests).encode())
    journal = {name: (folder / name).exists() for name in (*stale, *files)}
    for name, existed in journal.items():
        if existed:
            _back_up(folder / name, scratch / OLD / name)
    _write_to_disk(scratch / _JOURNAL, json.dumps(journal).encode())
    return scratch


def swap(folder: Path, files: Mapping[str, bytes], stale: Collection[str]) -> None:
    """Remove the `stale` files, then put `files` in place, in their order. Always follow this with `settle`."""
    scratch = _stage(folder, files, stale)
    for name in stale:
        (folder / name).unlink(missing_ok=True)
    for name in files:
        (scratch / NEW / name).replace(folder / name)
    (scratch / _JOURNAL).unlink()


def _restore(scratch: Path, name: str, existed: bool, new_digest: str | None) -> None:
    """Put one file back as it was. It is touched only if the save changed it, since it may be held open."""
    target = scratch.parent / name
    backup = scratch / OLD / name
    if (scratch / NEW / name).exists():
        return  # the save did not get this far
    if existed and not backup.exists():
        return  # it has been put back already
    if target.exists():
        present_digest = digest(target.read_bytes())
        if existed and present_digest == digest(backup.read_bytes()):
            return  # it is as it was
        if new_digest is not None and present_digest != new_digest:
            return  # it was edited after the save, so it is the user's
    if existed:
        backup.replace(target)
    else:
        target.unlink(missing_ok=True)


def _read_json(path: Path) -> dict[str, Any]:
    try:
        return json.loads(path.read_text())
    except (FileNotFoundError, ValueError):  # the save was finished, or had not begun
        return {}


def _undo(scratch: Path) -> dict[str, OSError]:
    """Undo one save, last file first. Returns the files that could not be put back."""
    unrestored = {}
    digests = _read_json(scratch / _DIGESTS)
    for name, existed in reversed(_read_json(scratch / _JOURNAL).items()):
        try:
            _restore(scratch, Path(name).name, existed, digests.get(name))
        except OSError as error:
            unrestored[name] = error
    if not unrestored:
        (scratch / _JOURNAL).unlink(missing_ok=True)
        shutil.rmtree(scratch, ignore_errors=True)
    return unrestored


def settle(folder: Path) -> dict[str, OSError]:
    """Undo any unfinished save, and remove scratch folders. No other run may be saving in `folder`.

    Returns the files that could not be put back, with the reasons. Their old versions are kept for another try.
    """
    unrestored: dict[str, OSError] = {}
    for scratch in scratch_folders(folder):
        try:
            unrestored |= _undo(scratch)
        except OSError as error:
            if is_unfinished(scratch):
                unrestored[scratch.name] = error
    return unrestored
