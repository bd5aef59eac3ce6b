"""The files that a tab is given. Their names are the user's text, so only harmless characters of them are kept."""

import re
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from shiny.types import FileInfo

_LONGEST_STEM = 50  # characters, of up to four bytes each
_LONGEST_SUFFIX = 8
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.I)


def harmless_name(given: str) -> str:
    """A name that is safe as a file's and as a shell's word, and by which the user still knows the file."""
    last_part = re.split(r"[/\\]", given)[-1]
    path = Path(re.sub(r"[^\w.-]+", "_", last_part).strip(".-") or "table")
    name = (path.stem[:_LONGEST_STEM] + path.suffix[:_LONGEST_SUFFIX]).rstrip(".")
    return f"_{name}" if _WINDOWS_DEVICES.fullmatch(name) else name


class Uploads:
    """A temporary folder. Each file has a folder of its own in it, so that messages can use the file's name."""

    def __init__(self) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="squidjax-uploads-"))

    def keep(self, source: Path, name: str) -> Path:
        path = Path(tempfile.mkdtemp(dir=self._folder), harmless_name(name))
        shutil.copyfile(source, path)
        return path

    def received(self, files: Sequence[FileInfo]) -> Path:
        """The file of an upload control."""
        return self.keep(Path(files[0]["datapath"]), files[0]["name"])

    def remove(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)
