"""A survey's stated error, as a CV, whether the file gives a CV, a standard error or an SD of logs."""

import re

import numpy as np

from squidjax.io.tables.fractions import is_percent, read_fractions
from squidjax.io.tables.table import Table
from squidjax.io.units import Unit, parse_unit, words
from squidjax.messages import InputError, number

_SE = r"se|std ?err(or)?|standard error"
_SD = r"sd|st ?dev|std( ?dev)?|standard deviation|sigma"
_LOG = r"log|ln"
ERROR_ROLES = {  # in the order in which they are preferred
    "cv": r"(.* )?(cv|rse|coefficient of variation)( .*)?",
    "log_sd": rf"(.* )?(({_LOG})( \w+)? ?({_SE}|{_SD})|({_SE}|{_SD})( of| on| in)? ?({_LOG})s?)( .*)?",
    "se": rf"(.* )?({_SE})( .*)?",
}
_OF_ANY_INDEX = ("of", "on", "in", "the", "index", "estimate", "survey", "mean", "scale", "logs", "percent")
_LEAST_CV = 0.01  # no survey at sea is so precise
_MOST_CV = 3.0


def _is_of_index(table: Table, at: int, index: int) -> bool:
    """Whether a heading such as 'se_biomass' is the index's error. 'se_length' is not, nor is SE beside NW."""
    rest = re.sub(
        rf"\b({_SE}|{_SD}|{_LOG}|({_LOG})({_SE}|{_SD})|({_SE}|{_SD})({_LOG}))\b", " ", words(table.header[at])
    )
    known = {*words(table.header[index]).split(), *_OF_ANY_INDEX}
    compass = {"ne", "nw", "sw"} & set(map(words, table.header))
    return not compass and all(word in known or parse_unit(word).kind != "other" for word in rest.split())


def find_error(table: Table, index: int) -> int | None:
    """The column that the user named, or else the most direct one."""
    for role in sorted(ERROR_ROLES, key=lambda role: not table.is_named(role)):
        columns = [
            at for at in table.filled(role) if role == "cv" or table.is_named(role) or _is_of_index(table, at, index)
        ]
        if columns:
            return table.use(columns[0], role) if len(columns) == 1 else table.find(role)
    return None


def no_error_column(table: Table) -> InputError:
    return InputError(
        f"{table.name} has no cv column, and an absolute estimate needs its error. Add one headed cv, se or log_sd, "
        f"or name it with --column {table.flag('cv')}=HEADER; the other roles are {table.flag('se')} and "
        f"{table.flag('log_sd')}."
    )


def warn_of_unused_errors(table: Table) -> None:
    """An SD may be that of the tows or of the log, and an SE that of a length, so neither is guessed at."""
    for at in table.unused():
        if re.search(rf"\b({_SD}|{_SE})\b", words(table.header[at])):
            table.warn(
                "column_not_used",
                f"{table.name}: '{table.header[at]}' is not used.",
                f"If it is the index's standard error, add --column '{table.flag('se')}={table.header[at]}'; if it is "
                f"the SD of its log, {table.flag('log_sd')}.",
            )


def _from_standard_errors(table: Table, at: int, value: np.ndarray, unit: Unit) -> np.ndarray:
    """A standard error is in the index's unit, unless its own heading names one."""
    if is_percent(table, at):
        return read_fractions(table, at)
    error_unit = table.unit(at)
    if (error_unit.doubtful and not unit.doubtful) or error_unit.kind not in ("other", unit.kind):
        raise InputError(f"{table.name}: '{table.header[at]}' is not in the unit of the index. Give both in one unit.")
    scale = 1.0 if error_unit.kind == "other" else error_unit.size / unit.size
    cv = table.numbers(at) * scale / np.where(value > 0, value, np.nan)
    if (cv > 0).any() and np.nanmedian(cv) < _LEAST_CV / 10:
        raise InputError(
            f"{table.name}: as a standard error, '{table.header[at]}' gives a CV of {number(np.nanmedian(cv))}. If it "
            f"is that of the log, add --column '{table.flag('log_sd')}={table.header[at]}'; if not, give it in the "
            "unit of the index."
        )
    return cv


def read_cv(table: Table, at: int, value: np.ndarray, unit: Unit) -> np.ndarray:
    """The CV of each `value`, NaN where none is given. A lognormal with an SD of logs s has CV² = exp(s²) - 1."""
    role = table.role_in_use(at)
    cv = _from_standard_errors(table, at, value, unit) if role == "se" else read_fractions(table, at)
    cv[~(value > 0)] = np.nan  # such a row is not used, and often has an error of 0
    if role == "se":
        cv[cv == 0] = np.nan  # a single tow gives that, and says nothing of the error
    table.refuse(cv == 0, f"{role} is 0, but must be above zero. Correct it, or leave it empty.")
    cures = {
        "cv": "cv is above 3. Give it as a fraction, or head the column 'cv (%)'.",
        "se": "the standard error is over three times the estimate. Give both in one unit.",
        "log_sd": "the SD of the log is above 3. Give it in natural logs, such as 0.3.",
    }
    table.refuse(cv > _MOST_CV, cures[role])
    if role == "log_sd":
        cv = np.sqrt(np.expm1(cv**2))
        table.notes.append(f"'{table.header[at]}' is read as an SD of logs")
    elif role == "se":
        table.notes.append(f"'{table.header[at]}' is read as a standard error")
    if (tiny := cv < _LEAST_CV).any():
        row = int(np.argmax(tiny))
        table.warn(
            "value_in_doubt",
            f"{table.place(row)}: the CV is {number(cv[row])}, or {number(100 * cv[row])}%, which is more precise than "
            "surveys are, so it would almost determine the result.",
            "Check that it was not divided by 100 twice.",
        )
    return cv
