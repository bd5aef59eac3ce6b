"""How many animals each row of a maturity table stands for, and how many of those are mature."""

import re
from collections.abc import Sequence

import numpy as np

from squidjax.io.maturity.stages import mature_by_answer, mature_by_stage
from squidjax.io.tables.fractions import is_percent, read_fractions
from squidjax.io.tables.table import Table
from squidjax.io.units import words
from squidjax.messages import InputError

_MAY_BE_SERIAL = ("n", "number")


def _is_frequency_table(table: Table) -> bool:
    """Whether lengths, or other x, mostly come several times, but never twice with one stage or group."""
    x = table.text(table.need("x"))
    columns = [at for role in ("stage", "mature", "group") for at in table.filled(role)]
    cells = list(zip(x, *map(table.text, columns), strict=True))
    return len(set(cells)) == len(cells) and len(set(x)) <= 0.7 * len(x)


def _is_serial(table: Table, at: int, numbers: np.ndarray) -> bool:
    """Whether a column beside stages or flags numbers the specimens. A doubtful column is refused."""
    numbers = numbers[~np.isnan(numbers)]
    if table.is_named("total") or len(numbers) < 6:
        return False
    has_vague_heading = words(table.header[at]) in _MAY_BE_SERIAL
    share_counting_up = (np.diff(numbers) == 1).mean()
    if share_counting_up > (0.6 if has_vague_heading else 0.9):
        return True
    if not has_vague_heading or _is_frequency_table(table):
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


def _is_count(table: Table, column: int) -> bool:
    """Whether a column that is headed like a total counts animals. If it numbers the specimens, warn of that."""
    table.use(column, "total")
    is_serial = _is_serial(table, column, table.numbers(column))
    table.release(column)
    if is_serial:
        heading = table.header[column]
        table.warn(
            "column_not_used",
            f"{table.name}: '{heading}' numbers the rows 1 by 1, so it is taken as each specimen's number, and not as "
            "a count.",
            f"If it does count animals, add --column 'total={heading}'.",
        )
    return not is_serial


def _totals(table: Table, *, one_kind_to_a_row: bool) -> np.ndarray | None:
    """The animals in each row, if the table counts them."""
    columns = table.filled("total")
    if one_kind_to_a_row:
        columns = [column for column in columns if _is_count(table, column)]
    if not columns:
        return None
    return table.numbers(table.use(columns[0], "total") if len(columns) == 1 else table.need("total"))


def _from_numbers(table: Table, at: int) -> tuple[np.ndarray, np.ndarray]:
    """The column holds flags of 0 or 1, counts, or shares of a total."""
    if is_percent(table, at) or re.search(r"\b(prop|proportion|fraction)\b", words(table.header[at])):
        share = read_fractions(table, at)
        total = table.numbers(table.need("total"))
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
    """The number mature and the number examined in each row, with NaN where the row does not say."""
    by_stage = table.candidates("stage") and (stages or not table.candidates("mature"))
    at = table.need("stage" if by_stage else "mature")
    is_mature = None if stages else mature_by_answer(table, at)
    if is_mature is None and (by_stage or stages):
        is_mature = mature_by_stage(table, at, stages)
    if is_mature is None:
        mature, total = _from_numbers(table, at)
    else:
        counted = _totals(table, one_kind_to_a_row=True)
        total = np.ones(len(table)) if counted is None else counted
        mature = is_mature * total  # a row counts the animals of one stage
    problem = "mature is not a whole number up to the total. Give the number mature and the number examined."
    table.refuse((mature > total) | (mature % 1 > 0) | (total % 1 > 0), problem)
    return mature, total
