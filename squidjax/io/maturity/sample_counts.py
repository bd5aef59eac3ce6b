"""How many animals each row of a maturity table stands for, and how many of those are mature."""

import re
from collections.abc import Sequence

import numpy as np

from squidjax.io.tables.fractions import is_percent, read_fractions
from squidjax.io.tables.numerals import is_missing, without_comment
from squidjax.io.tables.table import Table
from squidjax.io.units import name_key, words
from squidjax.messages import InputError, listing, unknown

_UNRIPE = {"immature", "juvenile", "virgin", "maturing", "maturation", "developing"}
_YES = {"true", "yes", "y", "t", "si", "sí", "sim", "s", "oui", "ja", "mature", "m"}
_NO = {"false", "no", "n", "f", "não", "non", "nein", "immature", "i"}
_NOT_STAGED = {"unknown", "unk", "undetermined", "indeterminate", "indet", "missing", "not recorded", "unstaged"}
_ROMAN = {name: str(n) for n, name in enumerate(["i", "ii", "iii", "iv", "v", "vi", "vii", "viii"], 1)}
_MAY_BE_SERIAL = ("n", "number")


def _stage_key(cell: str) -> str | None:
    """What the spellings of one stage share: 4, 4.0, 04, IV and 'stage 4' are one. None where it is missing."""
    key = name_key(without_comment(cell)).lstrip("'").removeprefix("stage").strip()
    if is_missing(key) or key in _NOT_STAGED or re.match(r"#|-\d", key):
        return None
    return _ROMAN.get(key, re.sub(r"^0+(?=\d)", "", key))


def _stage_number(key: str) -> int | None:
    """4 for '4', '4b', 'ivb' or '3/4'."""
    found = re.fullmatch(r"(?:\w+[-/])?(\d{1,4}|[iv]+)\W?[a-d]?", key)
    number = _ROMAN.get(found[1], found[1]) if found else ""
    return int(number) if number.isdecimal() else None


def _warn_of_late_stages(table: Table, mature: set[str], immature: dict[str, str]) -> None:
    """A stage beyond the mature ones is spent, or a code, but it is not immature."""
    first = min((number for key in mature if (number := _stage_number(key)) is not None), default=None)
    late = [
        spelt
        for key, spelt in immature.items()
        if re.search("spent|spawn|rest|recover|regener|regress", key)
        or (first is not None and (_stage_number(key) or 0) >= first)
        or (len(key) == 1 and key.isalpha() and all(len(own) == 1 and "a" <= own < key <= "h" for own in mature))
    ]
    if late:
        table.warn(
            "value_in_doubt",
            f"{table.name}: stage {listing(late)} counts as not mature, though it seems to come later than a mature "
            "one. Add it to --mature-stages or, if it is a code for a missing value, empty those cells.",
        )


def _from_stages(table: Table, at: int, stages: Sequence[str]) -> np.ndarray:
    keys = {cell: _stage_key(cell) for cell in sorted(set(table.text(at)), reverse=True)}
    seen = dict(sorted({key: cell for cell, key in keys.items() if key is not None}.items()))
    if not stages and set(seen) - _UNRIPE == {"mature"}:
        stages = [seen["mature"]]
    if not stages:
        raise InputError(
            f"{table.name} has the stages {listing(seen.values())}. Say which are mature with --mature-stages."
        )
    for stage in stages:
        if _stage_key(stage) not in seen:
            raise unknown(f"stage in {table.name}", stage, seen.values())
    chosen = {key for key in map(_stage_key, stages) if key is not None}
    others = {key: spelt for key, spelt in seen.items() if key not in chosen}
    is_numbered = all(_stage_number(key) is not None for key in chosen)
    codes = [key for key in others if is_numbered and _stage_number(key) is None and key not in _UNRIPE]
    if codes:
        table.warn(
            "value_in_doubt",
            f"{table.name}: the stages are numbers, so {listing(others[key] for key in codes)} is read as missing. If "
            "it is a stage, give it its number.",
        )
    keys = {cell: None if key in codes else key for cell, key in keys.items()}
    immature = {key: spelt for key, spelt in others.items() if key not in codes}
    table.notes.append(f"mature: {listing(stages)}; not mature: {listing(immature.values())}")
    _warn_of_late_stages(table, chosen, immature)
    return np.array([np.nan if keys[cell] is None else float(keys[cell] in chosen) for cell in table.text(at)])


def _from_answers(table: Table, at: int) -> np.ndarray | None:
    """1 for yes and 0 for no, if the column holds such words."""
    keys = {cell: "i" if cell.lower() == "i" else _stage_key(cell) for cell in set(table.text(at))}
    answers = set(keys.values()) - {None}
    if answers & {"m", "s"} and not (answers <= {"m", "i"} or answers <= {"s", "n"}):
        return None  # M may be male, and S spent
    if not answers & (_YES | _NO) or not answers <= _YES | _NO | {"0", "1"}:
        return None
    values = {cell: np.nan if key is None else float(key in _YES or key == "1") for cell, key in keys.items()}
    return np.array([values[cell] for cell in table.text(at)])


def _is_frequency_table(table: Table) -> bool:
    """Whether lengths, or other x, mostly come several times, but never twice with one stage or group."""
    x = table.text(table.need("x"))
    columns = [at for role in ("stage", "mature", "group") for at in table.filled(role)]
    cells = list(zip(x, *map(table.text, columns), strict=True))
    return len(set(cells)) == len(cells) and len(set(x)) <= 0.7 * len(x)


def _is_serial(table: Table, at: int, numbers: np.ndarray) -> bool:
    """Whether a column beside stages or flags numbers the specimens. Raises if it may, and it is not plain."""
    numbers = numbers[~np.isnan(numbers)]
    if table.is_named("total") or len(numbers) < 6:
        return False
    counts_up = (np.diff(numbers) == 1).mean()
    if counts_up > (0.6 if words(table.header[at]) in _MAY_BE_SERIAL else 0.9):
        return True
    if words(table.header[at]) not in _MAY_BE_SERIAL or _is_frequency_table(table):
        return False
    distinct = np.unique(numbers)
    fills_its_range = len(distinct) > 0.7 * (np.ptp(distinct) + 1)
    if len(distinct) == len(numbers) >= 20 and fills_its_range:
        return True
    # Counts are mostly small, and repeat. Tags seldom repeat, and numbers that start again in each haul are even.
    like_tags = len(distinct) >= 0.9 * len(numbers) and (len(numbers) >= 10 or (np.diff(numbers) > 0).all())
    like_hauls = len(distinct) >= 8 and fills_its_range and np.median(numbers) > 0.35 * distinct[-1]
    if like_tags or like_hauls:
        raise InputError(
            f"{table.name}: is '{table.header[at]}' a count of animals, or each specimen's number? For a count, add "
            f"--column 'total={table.header[at]}'. For a specimen's number, head the column 'id'."
        )
    return False


def _totals(table: Table, *, one_kind_to_a_row: bool) -> np.ndarray | None:
    """The animals in each row, if the table counts them."""
    columns = table.filled("total")
    for at in columns if one_kind_to_a_row else ():
        if _is_serial(table, table.use(at, "total"), table.numbers(at)):
            table.warn(
                "column_not_used",
                f"{table.name}: '{table.header[at]}' numbers the rows 1 by 1, so it is taken as each specimen's "
                f"number, and not as a count. If it does count animals, add --column 'total={table.header[at]}'.",
            )
            columns = [other for other in columns if other != at]
        table.release(at)
    if not columns:
        return None
    return table.numbers(table.use(columns[0], "total") if len(columns) == 1 else table.need("total"))


def _from_numbers(table: Table, at: int) -> tuple[np.ndarray, np.ndarray]:
    """The column holds flags of 0 or 1, counts, or shares of a total."""
    if is_percent(table, at) or re.search(r"\b(prop|proportion|fraction)\b", words(table.header[at])):
        share, total = read_fractions(table, at), table.numbers(table.need("total"))
        table.refuse(share > 1, "the share mature is above 1. Give a fraction, or put (%) in the heading.")
        table.notes.append("the number mature is that share of the total, rounded")
        return np.round(share * total), total
    mature = table.numbers(at)
    if not table.filled("total") and (immature := table.find("immature")) is not None:
        return mature, mature + table.numbers(immature)
    like_flags = not (mature > 1).any()
    counted = _totals(table, one_kind_to_a_row=like_flags)
    if counted is None:
        problem = "mature is not a whole number up to the total. Give 0 or 1, or add a total column."
        table.refuse((mature > 1) | (mature % 1 > 0), problem)
        return mature, np.ones(len(table))
    if like_flags and ((mature == 1) & (counted > 2)).sum() > 2 and not table.is_named("total"):
        heading = table.headers()["total"]
        raise InputError(
            f"{table.name}: '{table.header[at]}' is never above 1. If 1 means that all the row's '{heading}' animals "
            f"are mature, add --mature-stages 1. If it means that one is, add --column 'total={heading}'. If "
            f"'{heading}' is a specimen's number, head it 'id'."
        )
    return mature, counted


def mature_and_total(table: Table, stages: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """Both are NaN where the row does not say."""
    by_stage = table.candidates("stage") and (stages or not table.candidates("mature"))
    at = table.need("stage" if by_stage else "mature")
    is_mature = None if stages else _from_answers(table, at)
    if is_mature is None and (by_stage or stages):
        is_mature = _from_stages(table, at, stages)
    if is_mature is None:
        mature, total = _from_numbers(table, at)
    else:
        counted = _totals(table, one_kind_to_a_row=True)
        total = np.ones(len(table)) if counted is None else counted
        mature = is_mature * total  # a row counts the animals of one stage
    problem = "mature is not a whole number up to the total. Give the number mature and the number examined."
    table.refuse((mature > total) | (mature % 1 > 0) | (total % 1 > 0), problem)
    return mature, total
