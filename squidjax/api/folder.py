"""Writing into a user's folder: all the files or none, one run at a time, and never over a file that is not ours."""

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from squidjax.inference import store
from squidjax.messages import InputError, listing
from squidjax.report.page import MARK

FIT, REPORT = "fit.nc", "report.html"
_EXTRAS = ".squidjax.json"  # the digests of files that were worked out from the fit later, such as advice
_SCRATCH, _JOURNAL = ".squidjax-saving-", "journal.json"


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _extras(folder: Path) -> dict[str, str]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads((folder / _EXTRAS).read_text()))
    return {}


def ours(folder: Path) -> set[str]:
    """The files in `folder` that squidjax wrote. One that has been edited since is the user's."""
    files = store.owned_files(folder / FIT) if (folder / FIT).is_file() else None
    present = {path.name: path for path in folder.glob("*") if path.is_file()}
    listed = [*(files or {}).items(), *_extras(folder).items()]
    names = {name for name, sha in listed if name in present and digest(present[name].read_bytes()) == sha}
    if REPORT in present and MARK.encode() in present[REPORT].read_bytes()[:500]:
        names.add(REPORT)
    return names | ({_EXTRAS} & present.keys()) | ({FIT} if files is not None else set())


def _unwritable(folder: Path, reason: object) -> InputError:
    return InputError(f"Cannot write to {folder}: {reason}. Nothing there was changed. Choose another folder.")


def _undo(scratch: Path) -> None:
    """Put back what an unfinished save had replaced, and remove its scratch folder."""
    with suppress(FileNotFoundError, ValueError):
        for name, existed in json.loads((scratch / _JOURNAL).read_text()).items():
            target, earlier = scratch.parent / Path(name).name, scratch / "old" / Path(name).name
            if earlier.exists():
                earlier.replace(target)
            elif not existed and not (scratch / "new" / target.name).exists():
                target.unlink(missing_ok=True)
    shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def alone_in(folder: Path) -> Iterator[None]:
    """Wait for any other run on this machine to finish saving there, and undo a save that was killed."""
    name = f"squidjax-{digest(os.fsencode(os.path.realpath(folder)))[:16]}.lock"
    with ExitStack() as stack:
        with suppress(OSError):  # with nowhere to put a lock, or no right to write, go on without
            stack.enter_context(FileLock(Path(tempfile.gettempdir(), name), mode=0o666))
            for scratch in folder.glob(f"{_SCRATCH}*"):
                _undo(scratch) if not scratch.is_symlink() else None
        yield


def _refuse_foreign(folder: Path, names: Iterable[str]) -> set[str]:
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


def check(folder: Path, names: Iterable[str] = (FIT, REPORT)) -> None:
    """Refuse a folder in which `names` cannot be written."""
    with alone_in(folder):
        _refuse_foreign(folder, names)


def _flush(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _swap(folder: Path, scratch: Path, files: Mapping[str, bytes], stale: set[str]) -> None:
    """The fit goes last, and the save stands once its journal is gone."""
    for part in ("new", "old"):
        (scratch / part).mkdir()
    for name, content in files.items():
        _flush(scratch / "new" / name, content)
    journal = {name: (folder / name).exists() for name in (*files, *stale)}
    for name in filter(journal.get, journal):
        try:
            os.link(folder / name, scratch / "old" / name)
        except OSError:  # some file systems have no links
            shutil.copy2(folder / name, scratch / "old" / name)
    _flush(scratch / _JOURNAL, json.dumps(journal).encode())
    for name in stale:
        (folder / name).unlink(missing_ok=True)
    for name in sorted(files, key=lambda name: name == FIT):
        (scratch / "new" / name).replace(folder / name)
    (scratch / _JOURNAL).unlink()


def write(folder: Path, files: Mapping[str, bytes]) -> None:
    """With a fit among the `files`, all that we wrote of the earlier one goes, since it would now mislead."""
    with alone_in(folder):
        mine = _refuse_foreign(folder, files)
        if extras := {name: digest(content) for name, content in files.items() if FIT not in files and name != REPORT}:
            files = {**files, _EXTRAS: json.dumps(_extras(folder) | extras).encode()}
        try:
            folder.mkdir(parents=True, exist_ok=True)
            scratch = Path(tempfile.mkdtemp(prefix=_SCRATCH, dir=folder))
            try:
                _swap(folder, scratch, files, mine - files.keys() if FIT in files else set())
            finally:
                _undo(scratch)
        except OSError as error:
            raise _unwritable(folder, error.strerror) from None
