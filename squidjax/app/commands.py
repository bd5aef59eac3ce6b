"""The command that gives the same result as a call of the API."""

import shlex
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

_FLAGS_OF_MAPPINGS = {"columns": "--column", "units": "--unit", "priors": "--prior"}


def _word(value: Any) -> str:
    """A path must not look like an option."""
    text = str(value)
    return f"./{text}" if isinstance(value, Path) and text.startswith("-") else text


def flags(options: Mapping[str, Any]) -> list[str]:
    """`options` are the API's keyword arguments."""
    words = []
    for keyword, value in options.items():
        flag = f"--{keyword.replace('_', '-')}"
        if keyword in _FLAGS_OF_MAPPINGS:
            for role, text in value.items():
                words += [_FLAGS_OF_MAPPINGS[keyword], f"{role}={text}"]
        elif value is True:
            words.append(flag)
        else:
            words += [flag, _word(value)]
    return words


def quoted(words: Sequence[str]) -> str:
    """For this system's shell."""
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


def command(name: str, arguments: Sequence[Path], options: Mapping[str, Any]) -> str:
    return quoted(["squidjax", name, *map(_word, arguments), *flags(options)])
