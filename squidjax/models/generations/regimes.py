"""Regimes: periods whose recruits have their own `a`."""

import re
from collections.abc import Sequence

import numpy as np

from squidjax.messages import InputError
from squidjax.models.generations.spec import OPEN_END

_REGIME = re.compile(r"\s*(\d{1,4})\s*(?:[:-]\s*(\d{1,4})?)?\s*")


def regime_name(regime: tuple[int, int]) -> str:
    first, last = regime
    return f"from {first}" if last == OPEN_END else f"{first}-{last}"


def read_regimes(given: Sequence[object], years: np.ndarray) -> tuple[tuple[int, int], ...]:
    """From text such as '1991:2014', or pairs of years. A single year starts a regime that lasts until the next."""
    spans = []
    for item in given:
        text = ":".join(map(str, item)) if isinstance(item, tuple | list) else str(item)
        if not (match := _REGIME.fullmatch(text)):
            raise InputError(f"Cannot read --regime '{text}'. Give auto, a first year, or two years as in 1991:2014.")
        spans.append((int(match[1]), int(match[2] or OPEN_END)))
    spans.sort()
    regimes = []
    for (first, last), (following, _) in zip(spans, [*spans[1:], (OPEN_END + 1, 0)], strict=False):
        name = regime_name((first, last))
        last = following - 1 if last == OPEN_END else last
        if not first <= last < following:
            raise InputError(f"The regime {name} ends before it starts, or overlaps the next. Correct its years.")
        if last <= years[0] or first > years[-1]:
            raise InputError(f"The regime {name} has no recruits from {years[1]} to {years[-1]}. Correct its years.")
        regimes.append((first, last))
    return tuple(regimes)


def regime_table(regimes: tuple[tuple[int, int], ...], years: np.ndarray) -> tuple[list[str | None], np.ndarray]:
    """The labels, and 1 or 0 by year and regime. The years outside all the regimes make one more, which comes first."""
    if not regimes:
        return [None], np.ones((len(years), 1))
    inside = np.column_stack([(years >= first) & (years <= last) for first, last in regimes])
    outside = inside.sum(axis=1) == 0
    if not outside[1:].any():
        raise InputError("The regimes cover all the years. Leave one out: the other years then have their own a.")
    return ["other years", *map(regime_name, regimes)], np.column_stack([outside, inside]).astype(float)
