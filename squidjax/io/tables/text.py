"""A file as bytes, and bytes as text, whatever their encoding."""

import codecs
import os
import re
import sys
import unicodedata
from pathlib import Path

from squidjax.limits import LIMITS, limit
from squidjax.messages import InputError

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_bytes(source: "str | os.PathLike[str]") -> tuple[str, bytes]:
    """The name and content of a file, or of standard input for '-'."""
    name, cure = "standard input" if source == "-" else Path(source).name, "Keep only the columns and seasons needed."
    try:
        if source == "-":
            raw = sys.stdin.buffer.read(LIMITS["bytes"] + 1)
        else:
            limit("bytes", Path(source).stat().st_size, name, cure)
            with Path(source).open("rb") as file:
                raw = file.read(LIMITS["bytes"] + 1)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {source}: {reason}. Give the path of a CSV or Excel file.") from None
    limit("bytes", len(raw), f"The start of {name}", cure)
    return name, raw


def decode(name: str, raw: bytes) -> str:
    encoding = next((encoding for mark, encoding in _BOMS.items() if raw.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and raw[:200].count(0) > len(raw[:200]) / 5:
        encoding = "utf-16-le" if raw[1:200:2].count(0) > raw[:200:2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        from charset_normalizer import from_bytes

        # Short Western text is often valid Shift-JIS too, but then it has no run of Japanese characters.
        guesses = {match.encoding: str(match) for match in from_bytes(raw, threshold=1, cp_isolation=["cp932"])}
        text = guesses.get("cp932", "")
        if not re.search(r"(?<![A-Za-z])[\u3040-\u30ff\u4e00-\u9fff]+(?![A-Za-z])", text):
            text = raw.decode("cp1252", errors="replace")
    text = unicodedata.normalize("NFC", text).rstrip("\x1a\0")
    if re.search("[\0-\x08]", text):
        raise InputError(f"{name} holds bytes that are not text. Save it again as CSV or xlsx.")
    return re.sub("\r+\n?", "\n", text)
