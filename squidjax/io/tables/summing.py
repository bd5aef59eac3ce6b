"""Whether rows that share a time may be summed. A logbook's vessels may be; two species or two years may not."""

import re

import numpy as np
import pandas as pd

from squidjax.io.tables import column_kinds
from squidjax.io.tables.column_kinds import Kind
from squidjax.io.tables.numerals import is_missing
from squidjax.io.tables.table import Table
from squidjax.io.time.dates import Times
from squidjax.io.units import name_key, words
from squidjax.messages import InputError, count, listing

_NEARLY_ALL = 0.9
_NAME_OF_A_TOTAL = re.compile(r"\b(all|total\w*|tod[ao]s|tous|both|combined|sum|overall)\b|計")


def _codes(cells: list[str]) -> np.ndarray:
    """A number for each distinct value, whatever its spelling, and -1 for a missing one."""
    codes, names = pd.factorize(pd.Series(cells, dtype=object))
    keys = [None if is_missing(name) else name_key(name) for name in names]
    return pd.factorize(pd.Series(keys, dtype=object))[0][codes]


def subdivide(groups: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """The groups, each divided by the codes."""
    return pd.factorize(groups * (codes.max() + 2) + codes + 1)[0]


def _rows_merged(groups: np.ndarray) -> int:
    """The rows that a sum over each group would remove."""
    return len(groups) - len(pd.unique(groups))


def _tells_apart(groups: np.ndarray, finer: np.ndarray) -> bool:
    """Whether the `finer` groups separate nearly all the rows that `groups` would merge."""
    return _rows_merged(finer) < (1 - _NEARLY_ALL) * _rows_merged(groups)


def _first_clash(groups: np.ndarray, codes: np.ndarray) -> tuple[int, int] | None:
    """Two rows of one group that have different values."""
    rows = np.flatnonzero(codes >= 0)
    _, first, group = np.unique(groups[rows], return_index=True, return_inverse=True)
    leaders = rows[first][group]
    differs = np.flatnonzero(codes[rows] != codes[leaders])
    return (int(leaders[differs[0]]), int(rows[differs[0]])) if len(differs) else None


def _refusal(table: Table, at: int, rows: tuple[int, int], kind: Kind) -> InputError:
    heading = table.header[at]
    first, second = (table.text(at)[row][:40] for row in rows)
    cure = "Keep the rows of one kind."
    if kind is Kind.GEAR:
        cure = f"Gears differ in their effort, so add --column '{table.flag('fleet')}={heading}'."
    elif kind is Kind.TIME:
        seasons = f" or, for seasons, add --column 'season={heading}'" if "season" in table.roles else ""
        cure = f"Give each row its date{seasons}."
    return table.error(
        rows[1],
        f"this would be summed with row {table.rows[rows[0]]}, but their '{heading}' differs ({first} and {second}). "
        f"{cure} If the rows are parts of one whole, as vessels are, add --column '{table.flag('sum')}={heading}'.",
    )


def _repeats_effort(groups: np.ndarray, effort: np.ndarray) -> np.ndarray | None:
    """The groups divided by effort, if nearly every row shares its effort with another. Each is then one haul."""
    efforts, distinct = pd.factorize(effort)
    hauls = subdivide(groups, efforts)
    shared = np.bincount(hauls)[hauls] > 1
    return hauls if len(distinct) > 2 and shared[efforts >= 0].mean() >= _NEARLY_ALL else None


def check_alike(table: Table, times: Times, groups: np.ndarray, effort: np.ndarray | None) -> list[str]:
    """Refuse to sum each of the `groups` of rows if a column that is not used shows that they are not alike.

    `effort` is None where the table has neither effort nor CPUE. Returns the headings that the sum runs over.
    """
    if not _rows_merged(groups):
        return []
    codes = {at: _codes(table.text(at)) for at in table.unused() if table.header[at]}
    clashes = {at: rows for at in codes if (rows := _first_clash(groups, codes[at]))}
    kinds = {at: column_kinds.column_kind(table, at, times, groups) for at in clashes}
    for at, kind in kinds.items():
        if kind in (Kind.TIME, Kind.CATEGORY) or (kind is Kind.GEAR and effort is not None):
            raise _refusal(table, at, clashes[at], kind)

    # Any other column is suspect only if it tells apart the rows that vessels and hauls leave alike.
    sampling_units = [at for at, kind in kinds.items() if kind in (Kind.SAMPLING_UNIT, Kind.GEAR)]
    for at in sampling_units:
        is_serial_number = words(table.header[at]) == "id" and not _rows_merged(codes[at])
        if not is_serial_number:
            groups = subdivide(groups, codes[at])
    hauls = None if effort is None else _repeats_effort(groups, effort)
    by_labels = groups
    for at, kind in kinds.items():
        if kind is Kind.LABEL:
            by_labels = subdivide(groups if sampling_units else by_labels, codes[at])
            if _tells_apart(groups, by_labels):
                raise _refusal(table, at, _first_clash(groups, codes[at]) or clashes[at], kind)
        may_divide_hauls = kind in (Kind.LABEL, Kind.OTHER) and len(set(codes[at])) < len(groups) / 2
        if hauls is not None and may_divide_hauls and _tells_apart(hauls, subdivide(hauls, codes[at])):
            raise _refusal(table, at, _first_clash(hauls, codes[at]) or clashes[at], kind)
    others = [at for at, kind in kinds.items() if kind is not Kind.ATTRIBUTE]
    return [table.header[at] for at in sampling_units or others]


def total_rows(table: Table, times: Times, amount: np.ndarray) -> np.ndarray:
    """The rows under a label, such as 'All areas', whose `amount` is the sum of the other rows of their time."""
    groups = pd.factorize(times.values)[0]
    amount = np.nan_to_num(amount)
    others = np.bincount(groups)[groups] - 1
    is_sum = np.isclose(2 * amount, np.bincount(groups, amount)[groups], rtol=0.005)
    if not (is_sum & (others > 1) & (amount > 0)).any():
        return np.zeros(len(table), dtype=bool)
    for at in table.unused() + table.candidates("fleet"):
        labels = pd.Series(table.text(at), dtype=object)
        is_always_sum = pd.Series(is_sum).groupby(labels).mean() >= _NEARLY_ALL
        clear_cases = pd.Series((others > 1) & (amount > 0)).groupby(labels).sum()
        for label in is_always_sum.index[is_always_sum]:
            rows = f"{table.name}: the rows with '{label}' under '{table.header[at]}' are the sums of the others"
            if clear_cases[label] and _NAME_OF_A_TOTAL.search(words(label)):
                table.warn("total_left_out", f"{rows}, and are left out.")
                return (labels == label).to_numpy()
            if clear_cases[label] > 3:
                table.warn("value_in_doubt", f"{rows}. They are counted too.", "If they are totals, remove them.")
    return np.zeros(len(table), dtype=bool)


def refuse_mixed_effort(table: Table, fleet: np.ndarray) -> None:
    """Each fleet has one catchability, and so needs one unit of effort."""
    for at in table.unused():
        is_unit = re.fullmatch(r"effort units?|units? of effort", words(table.header[at]))
        if is_unit and (rows := _first_clash(fleet, _codes(table.text(at)))):
            raise table.error(
                rows[1],
                f"'{table.header[at]}' differs from that of row {table.rows[rows[0]]}. Give effort in one unit, or "
                f"add --column 'fleet={table.header[at]}'.",
            )


def warn_of_copies(table: Table, groups: np.ndarray, catch: np.ndarray) -> None:
    """Rows that are the same in every column may have been pasted twice."""
    if not _rows_merged(groups):
        return
    cells = pd.DataFrame({at: table.text(at) for at, header in enumerate(table.header) if header}, dtype=object)
    copies = cells.duplicated().to_numpy() & (catch > 0)
    if copies.any():
        table.warn(
            "rows_repeated",
            f"{table.name} has {count(int(copies.sum()), 'row')} ({listing(table.rows[copies], most=4)}) that an "
            "earlier row matches in every column. Both are counted.",
            "If a row was entered twice, remove one.",
        )


def effort_counted_once(table: Table, groups: np.ndarray, effort: np.ndarray) -> np.ndarray:
    """Rows by sex or size grade each repeat the effort that caught them all. Each then takes its share of it."""
    divisions = [at for at in table.summed_over if not column_kinds.names_a_sampling_unit(table.header[at])]
    if not divisions or np.isnan(effort).all():
        return effort
    for at in table.unused():
        if column_kinds.names_a_sampling_unit(table.header[at]):
            groups = subdivide(groups, _codes(table.text(at)))
    by_group = pd.Series(effort).groupby(groups)
    divided = (by_group.transform("size") > 1).to_numpy()
    repeats = (by_group.transform("nunique") <= 1).to_numpy()
    # Vessels under an unknown heading may each have an effort of 1, which is no sign of a repeat.
    is_evidence = by_group.first().nunique() > 1 or any(
        column_kinds.names_a_category(table.header[at]) for at in divisions
    )
    if not divided.any() or repeats[divided].mean() <= 0.5 or not is_evidence:
        return effort
    names = listing(f"'{table.header[at]}'" for at in divisions)
    table.refuse(~repeats, f"rows that differ only in {names} mostly repeat one effort, but not here. Make them agree.")
    table.warn(
        "rows_summed", f"{table.name}: rows that differ only in {names} repeat an effort, which is counted once."
    )
    return (by_group.transform("first") / by_group.transform("size")).to_numpy()
