"""Whether an animal is mature, from its stage or from a yes or a no."""

import re
from collections.abc import Sequence

import numpy as np

from squidjax.io.tables.numerals import is_missing, without_comment
from squidjax.io.tables.table import Table
from squidjax.io.units import name_key
from squidjax.messages import InputError, listing, unknown

_IMMATURE = {"immature", "juvenile", "virgin", "maturing", "maturation", "developing"}
_YES = {"true", "yes", "y", "t", "si", "sí", "sim", "s", "oui", "ja", "mature", "m"}
_NO = {"false", "no", "n", "f", "não", "non", "nein", "immature", "i"}
_NOT_STAGED = {"unknown", "unk", "undetermined", "indeterminate", "indet", "missing", "not recorded", "unstaged"}
_ROMAN = {name: str(n) for n, name in enumerate(["i", "ii", "iii", "iv", "v", "vi", "vii", "viii"], 1)}


def _stage_key(cell: str) -> str | None:
    """What the spellings of one stage share: 4, 4.0, 04, IV and 'stage 4' are one. None where it is missing."""
    key = name_key(without_comment(cell)).lstrip("'").removeprefix("stage").strip()
    if is_missing(key) or key in _NOT_STAGED or re.match(r"#|-\d", key):
        return None
    return _ROMAN.get(key, re.sub(r"^0+(?=\d)", "", key))


def _stage_number(key: str) -> int | None:
    """4 for '4', '4b', 'ivb' or '3/4'."""
    match = re.fullmatch(r"(?:\w+[-/])?(\d{1,4}|[iv]+)\W?[a-d]?", key)
    number = _ROMAN.get(match[1], match[1]) if match else ""
    return int(number) if number.isdecimal() else None


def _comes_after(key: str, mature: set[str]) -> bool:
    """Whether a stage's name, number or letter puts it later than a mature stage."""
    if re.search("spent|spawn|rest|recover|regener|regress", key):
        return True
    numbers = [number for number in map(_stage_number, mature) if number is not None]
    if numbers and (_stage_number(key) or 0) >= min(numbers):
        return True
    is_letter = len(key) == 1 and key.isalpha()
    return is_letter and all(len(stage) == 1 and "a" <= stage < key <= "h" for stage in mature)


def _warn_of_late_stages(table: Table, mature: set[str], immature: dict[str, str]) -> None:
    """A stage beyond the mature ones is spent, or a code, but it is not immature."""
    late = [spelling for key, spelling in immature.items() if _comes_after(key, mature)]
    if late:
        table.warn(
            "value_in_doubt",
            f"{table.name}: stage {listing(late)} counts as not mature, though it seems to come later than a mature "
            "one.",
            "Add it to --mature-stages or, if it is a code for a missing value, empty those cells.",
        )


def _codes_among(table: Table, mature: set[str], others: dict[str, str]) -> list[str]:
    """Where the mature stages are numbers, the `others` that are not numbers are codes for a missing stage."""
    if any(_stage_number(key) is None for key in mature):
        return []
    codes = [key for key in others if _stage_number(key) is None and key not in _IMMATURE]
    if codes:
        table.warn(
            "value_in_doubt",
            f"{table.name}: the stages are numbers, so {listing(others[key] for key in codes)} is read as missing.",
            "If it is a stage, give it its number.",
        )
    return codes


def mature_by_stage(table: Table, column: int, stages: Sequence[str]) -> np.ndarray:
    """1 for a row at one of the mature `stages`, 0 for a row at another, and NaN where the stage is missing."""
    keys = {cell: _stage_key(cell) for cell in sorted(set(table.text(column)), reverse=True)}
    spellings = dict(sorted({key: cell for cell, key in keys.items() if key is not None}.items()))
    if not stages and set(spellings) - _IMMATURE == {"mature"}:
        stages = [spellings["mature"]]
    if not stages:
        raise InputError(
            f"{table.name} has the stages {listing(spellings.values())}. Say which are mature with --mature-stages."
        )
    for stage in stages:
        if _stage_key(stage) not in spellings:
            raise unknown(f"stage in {table.name}", stage, spellings.values())
    mature = {key for key in map(_stage_key, stages) if key is not None}
    others = {key: spelling for key, spelling in spellings.items() if key not in mature}
    codes = _codes_among(table, mature, others)
    immature = {key: spelling for key, spelling in others.items() if key not in codes}
    table.notes.append(f"mature: {listing(stages)}; not mature: {listing(immature.values())}")
    _warn_of_late_stages(table, mature, immature)
    values = {cell: np.nan if key is None or key in codes else float(key in mature) for cell, key in keys.items()}
    return np.array([values[cell] for cell in table.text(column)])


def mature_by_answer(table: Table, at: int) -> np.ndarray | None:
    """1 for yes and 0 for no, if the column holds such words."""
    keys = {cell: "i" if cell.lower() == "i" else _stage_key(cell) for cell in set(table.text(at))}
    answers = set(keys.values()) - {None}
    if answers & {"m", "s"} and not (answers <= {"m", "i"} or answers <= {"s", "n"}):
        return None  # M may be male, and S spent
    if not answers & (_YES | _NO) or not answers <= _YES | _NO | {"0", "1"}:
        return None
    values = {cell: np.nan if key is None else float(key in _YES or key == "1") for cell, key in keys.items()}
    return np.array([values[cell] for cell in table.text(at)])
