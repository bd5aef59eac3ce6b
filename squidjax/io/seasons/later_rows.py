"""Brings the seasons of a saved fit up to date."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from squidjax.io.catches import alike
from squidjax.io.seasons.season import Record, Season
from squidjax.io.seasons.spelling import spelt_as_in
from squidjax.io.time.dates import TIME_ROLES
from squidjax.io.time.timeline import Timeline
from squidjax.messages import InputError, Notice, number

_NOTABLE_LOSS = 0.05  # of the catch in the steps that are replaced


def _check_times(saved: Record, new: Record) -> None:
    """New rows must write their times as the saved ones do. With no times, they must repeat the saved rows."""
    if new.timeline.calendar != saved.timeline.calendar:
        raise InputError(
            f"{new.name} writes its times in another way than the saved fit, which ends on {saved.timeline.last()}."
        )
    shared = min(len(saved.catch), len(new.catch))
    same_catch = np.isclose(saved.catch[:shared].sum(axis=1), new.catch[:shared].sum(axis=1))
    has_times = not new.headers.keys().isdisjoint(TIME_ROLES)
    if not has_times and same_catch.mean() < 0.5:
        raise InputError(
            f"{new.name} has no time column, and does not start with the saved rows. Give the whole season."
        )


def _with_usual_length(new: Record, saved: Timeline) -> Record:
    """A single row cannot show how long it lasts, so it takes the usual length of the saved steps."""
    if len(new.catch) != 1 or "duration" in new.headers:
        return new
    duration = np.median(saved.duration, keepdims=True)
    if saved.step != saved.counts or saved.step in ("month", "year") or duration[0] == 1:
        return new
    edges = new.timeline.edges[0] + np.array([0, np.median(np.diff(saved.edges))])
    return replace(new, timeline=replace(new.timeline, edges=edges, duration=duration))


def _lost_catch(saved: Record, new: Record, edges: np.ndarray) -> list[Notice]:
    """A few late reports among the new rows would replace all the saved rows after them. `edges` are those of `new`."""
    if (new.unit.kind, new.unit.size) != (saved.unit.kind, saved.unit.size):
        return []
    saved_edges = saved.timeline.edges
    replaced = (saved_edges[:-1] >= edges[0]) & (saved_edges[1:] <= edges[-1])
    before = saved.catch[replaced].sum()
    after = new.catch[edges[:-1] < saved_edges[-1]].sum()
    if after >= (1 - _NOTABLE_LOSS) * before:
        return []
    first, *_ = new.timeline.labels()
    finding = (
        f"{new.name} replaces the saved rows from {first} on. That lowers their catch from {number(before)} to "
        f"{number(after)}, in units of '{new.headers['catch']}'."
    )
    remedy = "If it has late reports that add to the saved rows, give the whole season in one table."
    return [Notice("catch_replaced", finding, remedy)]


def _merged(saved: Record, new: Record, may_shorten: bool) -> Record:
    """The new rows replace the saved ones, from their first step on."""
    _check_times(saved, new)
    timeline = saved.timeline
    new = _with_usual_length(new, timeline)
    edges = timeline.aligned_edges(new.timeline)
    if edges[-1] < timeline.edges[-1] and not may_shorten:
        raise InputError(
            f"{new.name} ends on {new.timeline.last()} and the saved fit on {timeline.last()}, so rows would be lost. "
            "Give the whole season, or rows that reach its end, with their times."
        )
    kept = int(np.searchsorted(timeline.edges[1:], edges[0], "right"))
    if kept < len(timeline.duration) and edges[0] > timeline.edges[kept]:
        raise InputError(f"{new.name} starts partway through a step of the saved fit. Give the whole season.")
    new = replace(new, notices=(*_lost_catch(saved, new, edges), *new.notices))
    return saved.head(kept).then(new) if kept else new


def _season_named(seasons: tuple[Season, ...], record: Record, label: str) -> int | None:
    """The position of the one season that has this label or, with no label, the name of the record's file."""
    matches = [
        position
        for position, season in enumerate(seasons)
        if (season.label == label if label else season.name == record.name)
    ]
    return matches[0] if len(matches) == 1 else None


def with_later_rows(
    seasons: tuple[Season, ...],
    latest: int,
    records: list[tuple[Record, str]],
    may_shorten: bool,
    complete: Callable[[Record, str], Season],
) -> tuple[Season, ...]:
    """The seasons, each continued by the record that has its label or its file's name.

    Otherwise a single record continues the `latest` season, and one record for each season is matched in order.
    `complete` makes a season of a record and its label.
    """
    updated = list(seasons)
    continued = set()
    for order, (record, label) in enumerate(records):
        position = _season_named(seasons, record, label)
        if position is None and not label:
            if len(records) == 1:
                position = latest
            elif len(records) == len(seasons):
                position = order
        if position is None or position in continued:
            raise InputError(
                f"Cannot tell which season of the saved fit '{label or record.name}' continues. Give one table for "
                "the latest season; to add a season, run the fit's own command."
            )
        continued.add(position)
        season = seasons[position]
        new = spelt_as_in(record, [saved.record for saved in seasons])
        updated[position] = complete(_merged(season.record, new, may_shorten), season.label)
    return alike(updated)
