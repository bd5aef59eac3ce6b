"""Samples of the animals in the catch: individual weights, or length frequencies with a length-weight relation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from squidjax.io.seasons import sample_doubts
from squidjax.io.tables.doubts import doubt_codes
from squidjax.io.tables.grid import Source
from squidjax.io.tables.table import ReadOptions, Table
from squidjax.io.time.dates import TIME_ROLES, Times
from squidjax.io.time.row_times import read_times
from squidjax.io.time.timeline import month_numbers
from squidjax.io.units import words
from squidjax.messages import InputError, Notice, count, number

_NOT_A_SIZE = r"(?!.*\b(cv|sd|se|total weight|sample weight|catch|gonad)\b)"
_ROLES = {
    "count": r"n|counts?|numbers?|freq(uency)?|(n|no|num|number) (of )?(fish|squid|animals|ind\w*|specimens|measured)"
    r"|ca ?no ?at ?lngt",
    "weight": rf"{_NOT_A_SIZE}((mean|average|individual|body|whole|wet) )*(weight|wt|mass|peso|体重)( .*)?",
    "length": rf"{_NOT_A_SIZE}(.* )?(length|ml|dml|talla|外套長)( .*)?",
    **TIME_ROLES,
}
_CM = {"mm": 0.1, "cm": 1.0}
_EXPONENTS = (1.0, 4.0)  # those of real animals are near 2 to 3
_GRAMS_PER_CUBIC_CM = (5e-4, 2.0)  # of the length: from below an eel to above an octopus, by its mantle


@dataclass(frozen=True)
class WeightSamples:
    """The animals that were measured at one time form one sample. The arrays are by sample, in order of time.

    Attributes:
        times: When each was taken.
        kg: Its mean weight.
        variance: That of the log of its mean, from the number of animals and their scatter.
        name: The file's name.
        echo: How the file was read.
        notices: The warnings about it.
    """

    times: Times
    kg: np.ndarray
    variance: np.ndarray
    name: str
    echo: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()


def _relation(length_weight: Sequence[float]) -> tuple[float, float]:
    low, high = _EXPONENTS
    if len(length_weight) != 2 or not (0 < length_weight[0] < math.inf and low <= length_weight[1] <= high):
        raise InputError(
            f"--length-weight takes A,B of the relation A L^B, as in 0.15,2.25. That is the weight in g, with L in the "
            f"unit of the file. A must be above 0, and B from {low:g} to {high:g}."
        )
    return length_weight[0], length_weight[1]


def _doubt_relation(table: Table, heading: str, length: float, grams: float) -> None:
    """A relation for cm that is used on mm is wrong by a factor of hundreds."""
    cm = next((size for name, size in _CM.items() if name in words(heading).split()), None)
    low, high = _GRAMS_PER_CUBIC_CM
    if cm is not None and not low < grams / (length * cm) ** 3 < high:
        raise InputError(
            f"By --length-weight, an animal of {number(length * cm)} cm weighs {number(grams)} g. Give A for a weight "
            f"in g, and a length in the unit of '{heading}' in {table.name}."
        )


def _kg_from_lengths(table: Table, length_weight: Sequence[float]) -> np.ndarray:
    factor, exponent = _relation(length_weight)
    column = table.need("length")
    lengths = table.numbers(column)
    doubt_codes(table, column, lengths)
    if (lengths > 0).any():
        typical = float(np.median(lengths[lengths > 0]))
        _doubt_relation(table, table.header[column], typical, factor * typical**exponent)
    table.notes.append(f"the weight is {factor:g} L^{exponent:g} g, where L is '{table.header[column]}'")
    return factor * lengths**exponent / 1e3


def _kg_as_weighed(table: Table) -> np.ndarray:
    if table.filled("length") and not table.filled("weight"):
        raise InputError(f"{table.name} has lengths but no weights. Add --length-weight A,B, for a weight of A L^B g.")
    column = table.need("weight")
    unit = table.unit(column)
    if unit.kind != "mass":
        raise InputError(
            f"{table.name}: '{table.header[column]}' does not say its unit. Add --unit {table.flag('weight')}=g, or kg."
        )
    weights = table.numbers(column)
    doubt_codes(table, column, weights)
    return weights * unit.size


def _counts(table: Table) -> np.ndarray:
    column = table.find("count")
    if column is None:
        return np.ones(len(table))
    return table.numbers(column, required="Enter it, or 0 for an empty class.")


def _with_their_period(table: Table, times: Times) -> Times:
    """Dates that are all the first of a month stand for those months."""
    if times.calendar != "dated" or times.step is not None or np.ptp(times.values) == 0:
        return times
    if (month_numbers(times.values - 1) == month_numbers(times.values)).any():
        return times
    table.notes.append("every sample is dated the first of a month, and is taken to be from the middle of that month")
    return replace(times, step="month")


def read_weight_samples(source: Source, options: ReadOptions, length_weight: Sequence[float] | None) -> WeightSamples:
    """A row is one animal or, with a column of counts, a class of them."""
    table = Table(source, _ROLES, options.of("samples"), essential=["weight", "length"])
    sample_doubts.refuse_wide(table)
    kg = _kg_as_weighed(table) if length_weight is None else _kg_from_lengths(table, length_weight)
    animals = _counts(table)
    times = read_times(table)
    if times is None:
        raise InputError(f"{table.name} needs the date of each sample. Name it with --column samples.time=HEADER.")
    if unmeasured := int(((animals > 0) & ~(kg > 0)).sum()):
        table.warn("evidence_left_out", f"{table.name}: left out {count(unmeasured, 'row')} with no size above 0.")
    used = (animals > 0) & (kg > 0)
    if not used.any():
        raise InputError(f"{table.name} has no measured animal. Check its columns.")

    has_counts = table.find("count") is not None
    table.keep(used)
    kg, animals = kg[used], animals[used]
    values, sample = np.unique(times.values[used], return_inverse=True)
    times = _with_their_period(table, replace(times, values=values))
    sample_doubts.refuse_several_species(table)
    if not has_counts:
        sample_doubts.doubt_classes(table, kg, sample)
    elif length_weight is None:
        sample_doubts.refuse_total_weights(table, kg, animals, sample)
    sample_doubts.doubt_outliers(table, kg, animals, sample)
    sizes = np.bincount(sample, animals)
    means = np.bincount(sample, animals * kg) / sizes
    freedom = np.maximum(sizes - 1, 0).sum()
    squared_cv = animals @ (kg / means[sample] - 1) ** 2 / freedom if freedom else 0.0
    facts = f"{count(len(values), 'sample')} of {sizes.sum():,.0f} animals in all"
    return WeightSamples(
        times=times,
        kg=means,
        variance=squared_cv / np.maximum(sizes, 1),
        name=table.name,
        echo=table.echo(facts),
        notices=tuple(table.notices),
    )
