"""One run at a time in a folder. The lock lies in the folder itself, so every run that can save there sees it."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

LOCK = ".squidjax.lock"

if sys.platform == "win32":
    from filelock import FileLock

    @contextmanager
    def _hold(path: Path) -> Iterator[None]:
        path.touch()  # fails in a read-only folder, where FileLock would wait for ever
        with FileLock(path):
            yield

else:
    import fcntl

    def _open(path: Path) -> int:
        """Open the lock file, and make it if it is missing."""
        try:
            return os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
        except PermissionError:  # the file is another user's, and reading it is enough to lock it
            return os.open(path, os.O_RDONLY | os.O_NOFOLLOW)

    def _is_at(descriptor: int, path: Path) -> bool:
        """Whether the open file is still the one that `path` names."""
        try:
            return os.path.samestat(os.fstat(descriptor), path.stat())
        except FileNotFoundError:
            return False

    @contextmanager
    def _hold(path: Path) -> Iterator[None]:
        """The holder removes the file as it leaves, so a run that waited on that file starts again with a new one."""
        while True:
            descriptor = _open(path)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX)
                if _is_at(descriptor, path):
                    try:
                        yield
                    finally:
                        with suppress(OSError):
                            path.unlink()
                    return
            finally:
                os.close(descriptor)


@contextmanager
def locked(folder: Path) -> Iterator[bool]:
    """Wait for any other run in `folder`, and yield whether the lock is held.

    It yields False at once if the folder is read-only, or if its file system has no locks.
    The system frees the lock of a run that is killed.
    """
    with ExitStack() as stack:
        try:
            stack.enter_context(_hold(folder / LOCK))
            has_lock = True
        except OSError:
            has_lock = False
        yield has_lock
