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


def command(name: str, arguments: Sequence[Path], options: Mapping[str, Any]) -> str:
    """`options` are the API's keyword arguments. The words are quoted for this system's shell."""
    words = ["squidjax", name, *map(_word, arguments)]
    for keyword, value in options.items():
        flag = f"--{keyword.replace('_', '-')}"
        if keyword in _FLAGS_OF_MAPPINGS:
            for role, text in value.items():
                words += [_FLAGS_OF_MAPPINGS[keyword], f"{role}={text}"]
        elif value is True:
            words.append(flag)
        else:
            words += [flag, _word(value)]
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
