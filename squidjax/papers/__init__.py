"""The papers' own inputs and conventions, with one file for each paper."""

from pathlib import Path

import pandas as pd

from squidjax.messages import unknown

_PACKAGE = Path(__file__).parents[1]
# A wheel holds the tables inside the package, and a checkout beside it.
_DATA = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent / "data"


def tables() -> list[str]:
    """List the tables that come with squidjax.

    Returns:
        Their names, in alphabetical order. `table` opens one.

    Example:
        >>> from squidjax import datasets
        >>> "kawahara1979_table1_growth" in datasets.tables()
        True
    """
    return sorted(path.stem for path in _DATA.glob("*.csv"))


def table(name: str) -> pd.DataFrame:
    """Open one of the tables that come with squidjax.

    Args:
        name: One of the names in `tables()`.

    Returns:
        The table, as a new DataFrame.

    Example:
        >>> from squidjax import datasets
        >>> datasets.table("kawahara1979_table1_growth")["weight_g"].tolist()
        [41, 83, 133, 190, 246, 297, 345]
    """
    return pd.read_csv(path_of_table(name))


def path_of_table(name: str) -> Path:
    if name not in tables():
        raise unknown("table", name, tables())
    return _DATA / f"{name}.csv"


def with_name(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """Give `frame` the name that messages and reports will use for it, and return it."""
    frame.attrs["name"] = name
    return frame
