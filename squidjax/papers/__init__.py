"""The papers' own inputs and conventions, one file to a paper."""

from pathlib import Path

import pandas as pd

from squidjax.messages import unknown

_PACKAGE = Path(__file__).parents[1]
# A wheel holds the tables inside the package, and a checkout beside it.
_DATA = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent / "data"


def tables() -> list[str]:
    """The names of the bundled tables."""
    return sorted(path.stem for path in _DATA.glob("*.csv"))


def table(name: str) -> pd.DataFrame:
    """A bundled table, by its name in `tables()`."""
    if name not in tables():
        raise unknown("table", name, tables())
    return pd.read_csv(_DATA / f"{name}.csv")


def named(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """`frame`, under the name that messages and reports will call it by."""
    frame.attrs["name"] = name
    return frame
