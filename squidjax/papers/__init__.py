"""The papers' own inputs and conventions, one file to a paper."""

from pathlib import Path

import pandas as pd

_PACKAGE = Path(__file__).parents[1]


def table(name: str) -> pd.DataFrame:
    """A table from `data/`, which a wheel holds inside the package and a checkout beside it."""
    folder = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent / "data"
    return pd.read_csv(folder / f"{name}.csv")


def named(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """`frame`, under the name that messages and reports will call it by."""
    frame.attrs["name"] = name
    return frame
