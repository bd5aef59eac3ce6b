"""Catch at age over years, with any M, weights, maturity and assumed F."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from squidjax.io.at_age.plus_group import summed_from, with_plus_columns
from squidjax.io.tables.doubts import HEAVIEST_KG, HIGHEST_M, doubt_small_catch
from squidjax.io.units import Unit
from squidjax.messages import InputError, Notice, number


@dataclass(frozen=True)
class CatchAtAge:
    """The data for a VPA. Arrays are by year and age unless stated, and NaN where the file gives no value.

    Attributes:
        years: The successive years.
        ages: The successive ages.
        plus_group: Whether the oldest age includes all older ones.
        catch: The catch in `unit`.
        M: The natural mortality per year.
        weight: The mean weight in the stock.
        mature: The fraction mature.
        selectivity: The assumed selectivity in the last year, by age.
        F_oldest: The assumed fishing mortality at the oldest age, by year.
        unit: Single animals, if the file's unit can be converted to those.
        weight_in_kg: Whether the weights are known to be in kg.
        name: The name of the file or folder.
        echo: How it was read.
        notices: The warnings about it.
        before_spawning: The fractions of F and of M that come before spawning, along a third axis.
        plus_ages: The age of each year's plus group, if that changes. The catch at older ages is then 0.
        catch_weight: The mean weight in the catch, in kg.
    """

    years: np.ndarray
    ages: np.ndarray
    plus_group: bool
    catch: np.ndarray
    M: np.ndarray
    weight: np.ndarray
    mature: np.ndarray
    selectivity: np.ndarray
    F_oldest: np.ndarray
    unit: Unit
    weight_in_kg: bool
    name: str
    echo: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()
    before_spawning: np.ndarray | None = None
    plus_ages: np.ndarray | None = None
    catch_weight: np.ndarray | None = None

    def head(self, years: int) -> "CatchAtAge":
        """The first `years` years."""
        always = ("years", "catch", "M", "weight", "mature", "F_oldest")
        by_year = (*always, "before_spawning", "plus_ages", "catch_weight")
        kept = {name: array[:years] for name in by_year if (array := getattr(self, name)) is not None}
        return replace(self, echo=(), notices=(), **kept)


class AgeOptions(NamedTuple):
    """What the user says about catch at age. None leaves a choice to the reader.

    Attributes:
        years: The first and last year to use.
        plus_group: Whether the oldest age is a plus group.
        plus_age: The age from which to sum the catches into a plus group.
    """

    years: tuple[int, int] | None = None
    plus_group: bool | None = None
    plus_age: int | None = None

    def has_plus_group(self, by_default: bool) -> bool:
        if self.plus_age is not None and self.plus_group is False:
            raise InputError("--plus-age makes a plus group, and --no-plus-group forbids one. Leave one of them out.")
        if self.plus_age is not None:
            return True
        return by_default if self.plus_group is None else self.plus_group

    def within(self, years: np.ndarray, name: str) -> np.ndarray:
        """Which of a file's `years` to use."""
        first, last = self.years or (years.min(), years.max())
        if self.years and not years.min() <= first < last <= years.max():
            raise InputError(f"--years must be FIRST:LAST within those of {name}, {years.min()}:{years.max()}.")
        return (years >= first) & (years <= last)


def _with_doubts(stock: CatchAtAge, unit: Unit) -> CatchAtAge:
    """The stock, with warnings for values that a wrong unit or a code would give. `unit` is that of the file."""
    notices = doubt_small_catch(stock.name, stock.catch.sum(axis=1), unit)
    totals = stock.catch.sum(axis=1) / unit.size
    if any(np.allclose(totals, whole, rtol=0.02) for whole in (1, 100)):
        finding = f"{stock.name}: every year's catches sum to {totals[0]:.0f}, as shares do."
        notices.append(Notice("units_in_doubt", finding, "Give numbers caught."))
    if (stock.M > HIGHEST_M).any():
        finding = f"{stock.name}: M is up to {number(np.nanmax(stock.M))} per year."
        notices.append(Notice("units_in_doubt", finding, "Check it, and its unit."))
    lightest = stock.weight.mean(axis=0).min()
    if stock.weight_in_kg and lightest > HEAVIEST_KG / 10:
        finding = f"{stock.name}: the lightest age weighs {number(lightest)} kg."
        notices.append(Notice("units_in_doubt", finding, "If that is in g, add --unit weight=g."))
    return replace(stock, notices=(*stock.notices, *notices))


def checked_and_grouped(stock: CatchAtAge, unit: Unit, plus: np.ndarray, options: AgeOptions) -> CatchAtAge:
    """The last steps of every reader: warn of implausible values, and set up the plus group.

    `unit` is the file's unit of catch, and `plus` is the column of each year's plus group.
    """
    checked = _with_doubts(stock, unit)
    return summed_from(with_plus_columns(checked, plus), options.plus_age)
