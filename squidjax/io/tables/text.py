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


def read_bytes(source: "str | os.PathLike[str]", formats: str = "CSV or Excel") -> tuple[str, bytes]:
    """The name and content of a file, or of standard input for '-'. An error names the expected `formats`."""
    name = "standard input" if source == "-" else Path(source).name
    cure = "Keep only the columns and seasons needed."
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
        raise InputError(f"Cannot read {source}: {reason}. Give the path of a {formats} file.") from None
    limit("bytes", len(raw), f"The start of {name}", cure)
    return name, raw


def _unicode_encoding(raw: bytes) -> str:
    """The encoding that a byte-order mark shows. Without a mark, many zero bytes show UTF-16."""
    for mark, encoding in _BOMS.items():
        if raw.startswith(mark):
            return encoding
    start = raw[:200]
    if start.count(0) > len(start) / 5:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return "utf-8-sig"


def _decode_code_page(raw: bytes) -> str:
    """The text of a Japanese or a Western file that is not Unicode."""
    from charset_normalizer import from_bytes

    guesses = {match.encoding: str(match) for match in from_bytes(raw, threshold=1, cp_isolation=["cp932"])}
    japanese = guesses.get("cp932", "")
    # Short Western text is often valid Shift-JIS too, but then it has no run of Japanese characters.
    if re.search(r"(?<![A-Za-z])[\u3040-\u30ff\u4e00-\u9fff]+(?![A-Za-z])", japanese):
        return japanese
    return raw.decode("cp1252", errors="replace")


def decode(name: str, raw: bytes) -> str:
    """The text of the file called `name`, with one style of line ending."""
    try:
        text = raw.decode(_unicode_encoding(raw))
    except UnicodeDecodeError:
        text = _decode_code_page(raw)
    text = unicodedata.normalize("NFC", text).rstrip("\x1a\0")
    if re.search("[\0-\x08]", text):
        raise InputError(f"{name} holds bytes that are not text. Save it again as CSV or xlsx.")
    return re.sub("\r+\n?", "\n", text)
