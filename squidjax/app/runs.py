"""The folder of fits. Each fit is saved with its data and its command, as `--out` would save it."""

import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import squidjax as sj
from squidjax.api import folder as folders
from squidjax.app.commands import command
from squidjax.app.jobs import Progress
from squidjax.messages import InputError

_COMMAND = "command.txt"
_ABOUT = "about.txt"


def _version(folder: Path) -> tuple[int, int] | None:
    """It changes when another fit is saved in the folder."""
    with suppress(OSError):
        status = (folder / folders.FIT).stat()
        return status.st_mtime_ns, status.st_size
    return None


class Run(NamedTuple):
    """A saved fit. Its `command` is empty if the page did not make it."""

    fit: sj.Fit
    folder: Path
    command: str
    version: tuple[int, int] | None

    @property
    def about(self) -> str:
        return _about(self.fit)

    def require_unreplaced(self) -> None:
        """A command may have saved another fit in the folder since."""
        if _version(self.folder) != self.version:
            raise InputError(
                f"The fit in {self.folder} has been replaced or removed. Open it again, under Earlier fits."
            )


def _copied(file: Path, folder: Path) -> Path:
    folder.mkdir()
    return Path(shutil.copy(file, folder))


def _about(fit: sj.Fit) -> str:
    steps = fit.model.axes.labels.get("step", [])
    return fit.model.description.title + (f", up to the step of {steps[-1]}" if len(steps) else "")


def _note(file: Path) -> str:
    with suppress(OSError, UnicodeError):
        return file.read_text("utf-8").strip()
    return ""


class Runs:
    """Each new fit gets a folder that is named for the time. No older one is ever written over."""

    def __init__(self, folder: Path) -> None:
        folders.check(folder, ())
        self._folder = folder

    def names(self) -> list[str]:
        """The folders that hold a fit, with the latest first."""
        saved = {}
        for path in self._folder.glob(f"*/{folders.FIT}"):
            with suppress(OSError):
                saved[path.parent.name] = path.stat().st_mtime
        return sorted(saved, key=saved.__getitem__, reverse=True)

    def about(self, name: str) -> str:
        """Empty for a fit that a command saved."""
        return _note(self._folder / name / _ABOUT)

    @contextmanager
    def _new_folder(self) -> Iterator[Path]:
        """It is removed if its work fails or is cancelled."""
        stem = f"{datetime.now():%Y-%m-%d-%H%M%S}"
        for number in count(1):
            folder = self._folder / (stem if number == 1 else f"{stem}-{number}")
            with suppress(FileExistsError):
                folder.mkdir(parents=True)
                break
        try:
            yield folder
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise

    def fit(self, earlier: Run | None, file: Path | None, options: Mapping[str, Any], progress: Progress) -> Run:
        """A new depletion analysis of `file`, or an update of the `earlier` run."""
        with self._new_folder() as folder:
            files = [] if file is None else [_copied(file, folder / "data")]
            options = dict(options)
            if "absolute" in options:
                options["absolute"] = _copied(options["absolute"], folder / "survey")
            if earlier is None:
                fit = sj.depletion(files, progress=progress, **options)
                line = command("depletion", files, options | {"out": folder})
            else:
                earlier.require_unreplaced()
                fit = sj.update(earlier.fit, files, progress=progress, **options)
                line = command("update", [earlier.folder, *files], options | {"out": folder})
            progress("Writing the report", 1.0)
            fit.save(folder)
            # A later fit in this folder removes these two, as it does the advice.
            folders.write(folder, {_COMMAND: f"{line}\n".encode(), _ABOUT: f"{_about(fit)}\n".encode()})
            progress("Done", 1.0)
        return Run(fit, folder, line, _version(folder))

    def open(self, name: str) -> Run:
        if name not in self.names():
            raise InputError(f"Choose one of the fits in {self._folder}, or upload a fit.nc.")
        folder = self._folder / name
        version = _version(folder)
        return Run(sj.load(folder), folder, _note(folder / _COMMAND), version)

    def take_in(self, file: Path) -> Run:
        """A fit that was saved elsewhere, as a new run."""
        fit = sj.load(file)
        with self._new_folder() as folder:
            fit.save(folder)
            folders.write(folder, {_ABOUT: f"{_about(fit)}\n".encode()})
        return Run(fit, folder, "", _version(folder))
