"""Warnings about a logbook whose standardised CPUE may still not follow the stock."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import bdtrc, ndtr

from squidjax.io.seasons.logbook import Logbook
from squidjax.messages import Notice, count, listing
from squidjax.models.standardisation.design import Design, cross_products_within
from squidjax.models.standardisation.terms import VESSEL, Kind, Term

_MOSTLY_BETWEEN_STEPS = 0.8  # the variance of a coefficient is then five times what it would be otherwise
_MOSTLY_IN_SEQUENCE = 0.6  # if half the levels all come before the other half, they explain 75% of the variance of time

# A vessel is at its capacity if far too many of its catches lie in a narrow band about its 95th percentile.
_BAND = np.log([0.9, 1.05])
_FEWEST_DISTINCT_CATCHES = 10  # small counts pile up on round numbers anyway
_LEAST_SHARE_IN_BAND = 0.15
_LEAST_EXCESS = 2.0  # over the share that a lognormal distribution would put there
_CHANCE = 0.001  # for each vessel, of which there are many
_LEAST_SHARE_OF_CATCH = 0.1  # that such vessels take


def _share_between_groups(matrix: sparse.csr_array, groups: np.ndarray) -> float:
    """Adjusted R squared, over all the columns together."""
    rows = len(groups)
    freedom = rows - groups.max() - 1
    total = np.trace(cross_products_within(matrix, np.zeros(rows, dtype=int))) / (rows - 1)
    within = np.trace(cross_products_within(matrix, groups)) / max(freedom, 1)
    return 1 - within / total if total > 0 else 0.0


def _confounding(design: Design, term: Term, matrix: sparse.csr_array) -> str:
    """How the term follows time, in words; empty if it does not."""
    values = term.values(design.rows)
    if term.kind is not Kind.RANDOM:
        own = matrix if term.has_levels else sparse.csr_array(values[:, None] - values.mean())
        if (share := _share_between_groups(own, design.cell)) > _MOSTLY_BETWEEN_STEPS:
            return f"{share:.0%} of its variance is between steps"
    # Another random effect, such as the day or the trip, is expected to belong to a time.
    if term.kind is Kind.FACTOR or term.name == VESSEL:
        time = sparse.csr_array(design.rows.time[:, None] - design.rows.time.mean())
        if (share := _share_between_groups(time, values)) > _MOSTLY_IN_SEQUENCE:
            return f"its levels follow one another, and explain {share:.0%} of the variance of the dates"
    return ""


def _confounded_with_time(design: Design) -> list[Notice]:
    notices = []
    for term, matrix in zip(design.terms, design.matrices, strict=True):
        if term.kind is not Kind.EFFORT and (how := _confounding(design, term, matrix)):
            finding = (
                f"'{term.heading}' is confounded with time: {how}. So its effect, and with it the trend of the index, "
                "rests on the few rows that overlap."
            )
            notices.append(Notice("confounded_with_time", finding, "Compare the index with and without such a term."))
    return notices


def _days_at_capacity(by_day: pd.Series) -> int:
    """Of one vessel. It is 0 unless they are far more than its usual scatter explains."""
    log_catches = by_day.to_numpy()
    if len(np.unique(log_catches)) < _FEWEST_DISTINCT_CATCHES:
        return 0
    band = np.quantile(log_catches, 0.95) + _BAND
    in_band = int(np.sum((band[0] <= log_catches) & (log_catches <= band[1])))
    expected = np.ptp(ndtr((band - log_catches.mean()) / log_catches.std(ddof=1)))
    days = len(log_catches)
    is_large = in_band / days >= max(_LEAST_SHARE_IN_BAND, _LEAST_EXCESS * expected)
    return in_band if is_large and bdtrc(in_band - 1, days, expected) < _CHANCE else 0


def _at_capacity(rows: Logbook) -> list[Notice]:
    by_day = pd.Series(rows.catch).groupby([rows.vessel.codes, rows.time]).sum()
    by_vessel = np.log(by_day[by_day > 0]).groupby(level=0)
    days = by_vessel.agg(_days_at_capacity)
    limited = days.index[days > 0]
    share_of_catch = by_day.groupby(level=0).sum()[limited].sum() / by_day.sum()
    if share_of_catch < _LEAST_SHARE_OF_CATCH:
        return []
    finding = (
        f"Catches pile up at an upper limit for {len(limited)} of {len(days)} vessels "
        f"({listing(np.array(rows.vessel.levels)[limited], most=4)}), which took {share_of_catch:.0%} of the catch. "
        f"They are near it on {days.sum() / by_vessel.size()[limited].sum():.0%} of their days. If that is their "
        "capacity, CPUE stays high while the stock falls (hyperstability), and standardising does not correct that."
    )
    return [Notice("catch_at_capacity", finding, "In depletion and migration, leave beta to be estimated.")]


def _seen_once(design: Design) -> list[Notice]:
    vessel = design.rows.vessel
    once = np.array(vessel.levels)[np.bincount(vessel.codes) == 1]
    if not len(once):
        return []
    finding = (
        f"The logbook has a single row for {count(len(once), 'vessel')} ({listing(once, most=4)}). One row says little "
        "about a vessel, so it also says little about the stock."
    )
    return [Notice("vessel_seen_once", finding, "If a name is misspelt, correct it.")]


def cautions(design: Design) -> list[Notice]:
    return [*design.notices, *_confounded_with_time(design), *_at_capacity(design.rows), *_seen_once(design)]
