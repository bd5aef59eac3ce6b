"""Brings the seasons of a saved fit up to date."""

from dataclasses import replace

import numpy as np

from squidjax.io.catches import alike
from squidjax.io.seasons.season import Record, Season, complete
from squidjax.io.time.dates import TIME_ROLES
from squidjax.messages import InputError


def _merged(old: Record, new: Record, may_shorten: bool) -> Record:
    """The new rows stand from their first step on."""
    before = old.timeline
    if new.timeline.calendar != before.calendar:
        raise InputError(
            f"{new.name} writes its times in another way than the saved fit, which ends on {before.last()}."
        )
    shared = min(len(old.catch), len(new.catch))
    same = np.isclose(old.catch[:shared].sum(axis=1), new.catch[:shared].sum(axis=1))
    if not new.headers.keys() & TIME_ROLES.keys() and same.mean() < 0.5:
        raise InputError(
            f"{new.name} has no time column, and does not start with the saved rows. Give the whole season."
        )
    if len(new.catch) == 1 and before.step == before.counts not in ("month", "year") and "duration" not in new.headers:
        span, length = np.median(np.diff(before.edges)), np.median(before.duration, keepdims=True)
        if length[0] != 1:  # a lone row cannot show how far apart the rows are
            new = replace(
                new, timeline=replace(new.timeline, edges=new.timeline.edges[0] + np.array([0, span]), duration=length)
            )
    edges = new.timeline.edges + before.aligned(new.timeline.edges[:1]) - new.timeline.edges[0]
    if edges[-1] < before.edges[-1] and not may_shorten:
        raise InputError(
            f"{new.name} ends on {new.timeline.last()} and the saved fit on {before.last()}, so rows would be "
            "lost. Give the whole season, or rows that reach its end, with their times."
        )
    kept = int(np.searchsorted(before.edges[1:], edges[0], "right"))
    if kept < len(before.duration) and edges[0] > before.edges[kept]:
        raise InputError(f"{new.name} starts partway through a step of the saved fit. Give the whole season.")
    return old.head(kept).then(new) if kept else new


def with_later_rows(
    seasons: tuple[Season, ...], latest: int, records: list[tuple[Record, str]], may_shorten: bool
) -> tuple[Season, ...]:
    """Each record goes to the season with its label or its file's name; a lone one, else, to the `latest`."""
    updated, taken = list(seasons), set()
    for n, (record, label) in enumerate(records):
        named = [at for at, own in enumerate(seasons) if (own.label == label if label else own.name == record.name)]
        if len(named) != 1 and not label:
            named = [latest] if len(records) == 1 else [n] if len(records) == len(seasons) else []
        if len(named) != 1 or named[0] in taken:
            raise InputError(
                f"Cannot tell which season of the saved fit '{label or record.name}' continues. Give one table for the "
                "latest season; to add a season, run the fit's own command."
            )
        taken.add(at := named[0])
        updated[at] = complete(_merged(seasons[at].record, record, may_shorten), seasons[at].label)
    return alike(updated)
