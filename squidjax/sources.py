"""A digest of squidjax's own code, by which a traced program is known to be up to date."""

import hashlib
from contextlib import suppress
from pathlib import Path

_at_start: str | None = None


def _digest() -> str | None:
    """None if the source files cannot be read."""
    package = Path(__file__).parent
    digest = hashlib.sha256()
    with suppress(OSError):
        paths = sorted(package.rglob("*.py"))
        for path in paths:
            digest.update(f"\0{path.relative_to(package)}\0".encode())
            digest.update(path.read_bytes())
        return digest.hexdigest() if paths else None
    return None


def declare_unpatched() -> None:
    """Say that this process runs squidjax alone, as its files have it. Call this before the models are imported.

    Only a command can say so. A script or a notebook may have replaced any function, and no digest would show that.
    """
    global _at_start
    _at_start = _digest()


def digest_of_running_code() -> str | None:
    """None if that is not known: the code may be patched, or its files have changed since the process started."""
    return _at_start if _at_start is not None and _at_start == _digest() else None
