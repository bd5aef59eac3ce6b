"""Writing into a user's folder: whole files or none, and never over a file that is not ours."""

import hashlib
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from squidjax.inference import store
from squidjax.messages import InputError, listing
from squidjax.report.page import MARK

FIT, REPORT = "fit.nc", "report.html"


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def ours(folder: Path) -> set[str]:
    """The files in `folder` that squidjax wrote. A table that has been edited since is the user's."""
    files = store.owned_files(folder / FIT) if (folder / FIT).is_file() else None
    present = {path.name: path for path in folder.glob("*") if path.is_file()}
    names = {
        name for name, sha in (files or {}).items() if name in present and digest(present[name].read_bytes()) == sha
    }
    if REPORT in present and MARK.encode() in present[REPORT].read_bytes()[:500]:
        names.add(REPORT)
    return names | ({FIT} if files is not None else set())


def _unwritable(folder: Path, reason: object) -> InputError:
    return InputError(f"Cannot write to {folder}: {reason}. Nothing there was changed. Choose another folder.")


def check(folder: Path, names: Iterable[str] = (FIT, REPORT)) -> set[str]:
    """Refuse a folder in which `names` cannot be written. Returns the files there that are ours."""
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise _unwritable(folder, f"{nearest} is a file")
        mine = ours(folder)
    except OSError as error:
        raise _unwritable(folder, error.strerror) from None
    if foreign := [name for name in names if os.path.lexists(folder / name) and name not in mine]:
        raise InputError(
            f"{folder} holds {listing(foreign)}, which squidjax did not write or which has changed since. Move "
            "that away, or choose another folder."
        )
    return mine


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files replace those in `folder` once all of them are safely on disk."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".squidjax-", dir=folder) as scratch:
            yield Path(scratch)
            # The fit goes first: it is whole in itself, and names the other files as ours.
            files = sorted(Path(scratch).iterdir(), key=lambda path: path.name != FIT)
            for path in files:
                with path.open("rb+") as file:
                    os.fsync(file.fileno())
            for path in files:
                path.replace(folder / path.name)
    except OSError as error:
        raise _unwritable(folder, error.strerror) from None
