"""What squidjax tells its user: errors, warnings, and the wording that they share."""

import difflib
import math
import numbers
import re
from collections.abc import Iterable
from typing import NamedTuple


class InputError(ValueError):
    """The data or the options cannot be used. The message names the place and the cure."""


class _Row(NamedTuple):
    code: str
    message: str


class Notice(_Row):
    """A warning that travels with a fit, as a pair. Scripts match on `code`; `message` is for people.

    The message is the `finding` and then the `remedy`, which says what to do about it.
    """

    finding: str
    remedy: str

    def __new__(cls, code: str, message: str, remedy: str = "") -> "Notice":
        notice = super().__new__(cls, code, f"{message} {remedy}".rstrip())
        notice.finding = message
        notice.remedy = remedy
        return notice


def whole_number(option: str, value: object, low: int, high: int | None = None, of: str = "") -> int:
    """The value of an `option`, which must be a whole number `of` something, from `low` to `high`."""
    if isinstance(value, numbers.Integral) and low <= int(value) and (high is None or int(value) <= high):
        return int(value)
    kind = f"a whole number of {of}," if of else "a whole number"
    span = f"from {low:,}" if high is None else f"from {low:,} to {high:,}"
    raise InputError(f"{option} is {value}. Give {kind} {span}.")


def listing(items: Iterable[object], last: str = "and", most: int = 8) -> str:
    """'a, b and c', cut short after `most` items."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def count(n: int, noun: str) -> str:
    """'1 row', '1,200 rows'."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest match."""
    names = {option.lower(): option for option in known}
    near = difflib.get_close_matches(str(name).lower(), names, n=1)
    hint = f" Did you mean '{names[near[0]]}'?" if near else ""
    return InputError(f"Unknown {what} '{name}'.{hint} Choose from {listing(names.values(), 'or', 24)}.")


def number(value: float, digits: int = 3) -> str:
    """A number as an assessor would say it: '0.0512', '12,700', '452 million'. Empty for NaN."""
    if math.isnan(value):
        return ""
    rounded = float(f"{value:.{digits}g}")
    if 1e6 <= abs(rounded) < 1e12:
        return f"{number(rounded / 1e6, digits)} million"
    if 1e3 <= abs(rounded) < 1e6:
        return f"{rounded:,.0f}"
    return f"{rounded:.{max(digits, 3)}g}"


def figure(value: float, style: str) -> str:
    """A statistic in a fixed-point `style` such as '.3f' or '+.0%', or in words or powers of ten if it is huge."""
    if math.isnan(value):
        return "undefined"
    if abs(value) > 1e300:
        return "infinite"
    if abs(value) < 1e6:
        return format(value, style.replace(".", "z."))  # never -0
    return f"{100 * value:.2g}%" if style.endswith("%") else f"{value:.2g}"


def printable(text: str) -> str:
    """`text` without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)
