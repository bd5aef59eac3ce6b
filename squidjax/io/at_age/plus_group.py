"""A plus group whose age changes over the years, or that the user sets lower."""

import itertools
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from squidjax.messages import InputError, Notice, listing

if TYPE_CHECKING:
    from squidjax.io.at_age.catch_at_age import CatchAtAge

_LEAST_SHARE = 0.1  # of the catch at an age, that the older ages must come to before their absence says anything


def _last_column(present: np.ndarray) -> np.ndarray:
    """The last true column of each row; the last of all where none is."""
    return present.shape[1] - 1 - np.argmax(present[:, ::-1], axis=1)


def runs(mask: np.ndarray) -> list[np.ndarray]:
    """The positions in each unbroken run of true values."""
    rows = np.flatnonzero(mask)
    return np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1) if len(rows) else []


def _holds_older_ages(catch: np.ndarray, last: np.ndarray, run: np.ndarray, full: np.ndarray) -> bool:
    """Whether, in the `run` of years, the last catch is more like a sum over older ages than like one age's catch.

    Each is taken relative to the catch at the age below, and set against the `full` years.
    """
    evidence = 0.0
    for year in run:
        age = last[year]
        known = catch[full & (catch[:, age - 1 : age + 1] > 0).all(axis=1)]
        if age < 1 or not len(known) or not catch[year, age - 1 : age + 1].all():
            return False
        alone = np.median(np.log(known[:, age] / known[:, age - 1]))
        summed = np.median(np.log(known[:, age:].sum(axis=1) / known[:, age - 1]))
        if summed - alone > np.log1p(_LEAST_SHARE):
            evidence += np.log(catch[year, age] / catch[year, age - 1]) - (alone + summed) / 2
    return evidence > 0


def plus_columns(catch: np.ndarray, marked: np.ndarray, *, zeros_are_catches: bool) -> np.ndarray:
    """The column of each year's plus group. `catch` is NaN where empty, and `marked` is where an age is written 4+.

    Without a mark, it is the last age with a catch in a run of years that has none for older ages. Such a run must
    be two years or more, or start the series. Empty cells need no more than that, if the run starts the series;
    zeros, or a later run, need catches that look like sums.
    """
    oldest = catch.shape[1] - 1
    plus = np.where(marked.any(axis=1), np.argmax(marked, axis=1), oldest)
    values = np.nan_to_num(catch)
    full = values[:, -1] > 0
    last_filled = _last_column(~np.isnan(catch))
    for run in runs((plus == oldest) & (last_filled < oldest) & (last_filled > 0)):
        if run[0] == 0 or (len(run) > 1 and _holds_older_ages(values, last_filled, run, full)):
            plus[run] = last_filled[run]
    if zeros_are_catches:
        return plus
    last_caught = _last_column(values > 0)
    fished = values.any(axis=1)
    for run in runs(fished & (plus == oldest) & (last_caught < oldest) & (last_filled == oldest)):
        changes = np.diff(last_caught[run])
        is_monotonic = (changes >= 0).all() or (changes <= 0).all()
        at_an_end = run[0] == 0 or run[-1] == len(catch) - 1
        if len(run) >= (2 if at_an_end else 3) and is_monotonic and _holds_older_ages(values, last_caught, run, full):
            plus[run] = last_caught[run]
    return plus


def describe(years: np.ndarray, plus_ages: np.ndarray) -> str:
    """'4+ in 2011 to 2013 and 5+ in 2014'."""
    spans = []
    for age, pairs in itertools.groupby(zip(plus_ages, years, strict=True), key=lambda pair: pair[0]):
        run = [year for _, year in pairs]
        spans.append(f"{age}+ in {run[0]}" if len(run) == 1 else f"{age}+ in {run[0]} to {run[-1]}")
    return listing(spans)


def change_notice(name: str, years: np.ndarray, ages: np.ndarray, plus: np.ndarray) -> Notice:
    return Notice(
        "plus_group_changes",
        f"{name} has no catch at its oldest ages in some years, so the plus group is taken to be "
        f"{describe(years, ages[plus])}.",
        "Check that any weights and maturity at that age are the whole group's. If the older ages were truly not "
        f"caught, write 0 and add --plus-age {ages[-1]}. --plus-age {ages[plus.min()]} sums all years alike, and suits "
        "either case.",
    )


def with_plus_columns(stock: "CatchAtAge", plus: np.ndarray) -> "CatchAtAge":
    """The stock, with the age of each year's plus group if that is not always the oldest age."""
    if (plus == len(stock.ages) - 1).all():
        return stock
    ages = stock.ages[plus]
    return replace(stock, plus_ages=ages, echo=(*stock.echo, f"the plus group is {describe(stock.years, ages)}"))


def summed_from(stock: "CatchAtAge", age: int | None) -> "CatchAtAge":
    """With `age` and all older ones as the plus group. Their M, weights and maturity are averaged by catch."""
    if age is None or age == stock.ages[-1]:
        return stock
    if age not in stock.ages[1:].tolist():
        raise InputError(f"--plus-age must be a whole age of {stock.name}, from {stock.ages[1]} to {stock.ages[-1]}.")
    first = int(age - stock.ages[0])
    older = stock.catch[:, first:]
    # A year with no catch at those ages takes the age composition of all years.
    weights = np.where(older.any(axis=1, keepdims=True), older, older.sum(axis=0) if older.any() else 1.0)
    weights = weights / weights.sum(axis=1, keepdims=True)

    def averaged(values: np.ndarray) -> np.ndarray:
        mean = np.einsum("ya,ya...->y...", weights, values[:, first:])
        return np.concatenate([values[:, :first], mean[:, None]], axis=1)

    by_age = ("M", "weight", "mature", "before_spawning", "catch_weight")
    arrays: dict[str, Any] = {name: averaged(values) for name in by_age if (values := getattr(stock, name)) is not None}
    plus_ages = None
    if stock.plus_ages is not None and stock.plus_ages.min() < age:
        plus_ages = np.minimum(stock.plus_ages, age)
    return replace(
        stock,
        ages=stock.ages[: first + 1],
        catch=np.column_stack([stock.catch[:, :first], older.sum(axis=1)]),
        selectivity=np.append(stock.selectivity[:first], weights[-1] @ stock.selectivity[first:]),
        plus_ages=plus_ages,
        echo=(*stock.echo, f"ages from {age} up are summed, as the plus group"),
        notices=tuple(
            notice for notice in stock.notices if notice.code != "plus_group_changes" or plus_ages is not None
        ),
        **arrays,
    )
