"""Tables of samples that can be read, but that would give a wrong mean weight."""

import re

import numpy as np
import pandas as pd

from squidjax.io.tables.column_kinds import names_the_species
from squidjax.io.tables.numerals import is_missing, parse_number
from squidjax.io.tables.table import Table
from squidjax.io.units import name_key, words
from squidjax.messages import InputError, listing, number

_FEWEST_ROWS_OF_CLASSES = 20
_FEWEST_CLASSES_ACROSS = 4
_OF_ONE_ANIMAL = r"\b(mean|average|individual)\b"
_FAR_FROM_THE_SAMPLE = 5.0  # times its median weight
_NOTABLE_RISE = 1.1  # of a sample's mean, by one row
_FAR_FROM_NEIGHBOURS = 3.0  # a factor from the median of the nearest samples
_NEIGHBOURS = 5


def refuse_wide(table: Table) -> None:
    """For a table with classes or dates across the top."""
    across = [text for text in table.header if parse_number(text, ".") is not None or re.match(r"\d+[-/.]\d", text)]
    if len(across) >= _FEWEST_CLASSES_ACROSS:
        raise InputError(
            f"{table.name} has classes or dates across the top. Give it a row for each date and class, with columns "
            "such as date, length_cm and count."
        )


def refuse_several_species(table: Table) -> None:
    for at in table.unused():
        heading = table.header[at]
        if not names_the_species(heading) or at in table.summed_over:
            continue
        names = {name_key(name): name for name in sorted(set(table.text(at))) if not is_missing(name)}
        if len(names) > 1:
            raise InputError(
                f"{table.name} has {listing(names.values(), most=4)} under '{heading}'. Keep the rows of one species "
                f"or, if the catch is of them all, add --column '{table.flag('sum')}={heading}'."
            )


def _rises_with_the_count(kg: np.ndarray, animals: np.ndarray) -> bool:
    """Whether the weights vary clearly less once they are divided by the counts."""
    return bool(np.log(kg / animals).var() < 0.9 * np.log(kg).var())


def refuse_total_weights(table: Table, kg: np.ndarray, animals: np.ndarray, sample: np.ndarray) -> None:
    """Beside a count, a plain heading of weight may be that of all the animals in the row."""
    heading = table.headers()["weight"]
    if table.is_named("weight") or re.search(_OF_ONE_ANIMAL, words(heading)) or (animals == 1).all():
        return
    is_one_row_to_a_sample = sample.max() + 1 == len(sample)
    if is_one_row_to_a_sample or _rises_with_the_count(kg, animals):
        raise InputError(
            f"{table.name}: '{heading}' may be the weight of all the animals in a row. If so, divide it by the count. "
            f"Once it is the weight of one animal, say so with --column '{table.flag('weight')}={heading}'."
        )


def doubt_classes(table: Table, kg: np.ndarray, sample: np.ndarray) -> None:
    """For a table with no counts. Sizes that recur between samples, but never within one, are those of classes."""
    is_once_in_a_sample = len(np.unique([kg, sample], axis=1).T) == len(kg)
    if is_once_in_a_sample and len(kg) >= _FEWEST_ROWS_OF_CLASSES and len(np.unique(kg)) <= len(kg) / 2:
        finding = f"{table.name} looks like a table of frequencies, but each row is read as one animal."
        table.warn("column_not_used", finding, "Name the column of counts with --column samples.count=HEADER.")


def doubt_outliers(table: Table, kg: np.ndarray, animals: np.ndarray, sample: np.ndarray) -> None:
    """A mistyped size moves the mean of its sample, and the last sample sets the growth until spawning."""
    totals = np.bincount(sample, animals * kg)
    sizes = np.bincount(sample, animals)
    means = totals / sizes
    others = sizes[sample] - animals
    mean_of_others = (totals[sample] - animals * kg) / np.where(others > 0, others, np.nan)
    median = pd.Series(kg).groupby(sample).transform("median").to_numpy()
    is_far = (kg > _FAR_FROM_THE_SAMPLE * median) & (means[sample] > _NOTABLE_RISE * mean_of_others)
    usual = pd.Series(means).rolling(_NEIGHBOURS, center=True, min_periods=3).median().to_numpy()
    is_odd = np.abs(np.log(means / usual)) > np.log(_FAR_FROM_NEIGHBOURS)
    if is_far.any():
        row = int(np.argmax(is_far * kg / median))
        problem = f"one animal weighs {number(1e3 * kg[row])} g, against a median of {number(1e3 * median[row])} g"
    elif is_odd.any():
        odd = int(is_odd.argmax())
        row = int(np.argmax(sample == odd))
        problem = f"this sample's mean is {number(1e3 * means[odd])} g, against {number(1e3 * usual[odd])} g nearby"
    else:
        return
    table.warn(
        "value_in_doubt", f"{table.place(row)}: {problem}. It is used as it is.", "If it is mistyped, correct it."
    )
