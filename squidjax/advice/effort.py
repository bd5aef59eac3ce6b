"""The effort that is assumed for the rest of a season: the recent mean, or the user's plan."""

import numbers
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from squidjax.io.seasons.effort_plan import EffortPlan
from squidjax.io.time.timeline import Timeline
from squidjax.io.units import per, respelt
from squidjax.messages import InputError, Notice, count, listing, number, unknown, whole_number
from squidjax.models.protocol import FishedSeason

_FEWEST_RECENT_STEPS = 3
_LARGEST_FACTOR = 100
_SUSPICIOUS_RATIO = 3  # a plan so many times above or below recent effort may be in another unit


class FutureEffort(NamedTuple):
    """The effort still to come.

    Attributes:
        effort: By step and fleet.
        assumption: What was assumed, in words.
        notices: Warnings about the user's plan.
        name: What the advice calls it, before the word 'effort'.
    """

    effort: np.ndarray
    assumption: str
    notices: tuple[Notice, ...] = ()
    name: str = "recent"


def known_effort(past: FishedSeason, steps: int) -> np.ndarray:
    """By step and fleet. With an index, it is the nominal effort at the fishing power of the last `steps`."""
    if past.season.index_errors is None:
        return past.effort
    nominal = past.in_columns(past.season.index_errors.nominal_effort, 0.0)
    return np.where(np.isnan(nominal), past.effort, nominal * _standardised_per_nominal(past, steps))


def recent_steps(past: FishedSeason, steps: int | None) -> np.ndarray:
    """The positions of the last `steps` with known effort. By default they cover a week, and are at least three."""
    if steps is None:
        steps = max(_FEWEST_RECENT_STEPS, past.season.timeline.steps_in_a_week())
    steps = whole_number("--recent", steps, 1, of="steps")
    has_effort = (known_effort(past, steps) > 0).any(axis=1)
    return np.flatnonzero(has_effort)[-steps:]


def _recent_cpue(past: FishedSeason, steps: int) -> np.ndarray:
    """Each fleet's mean CPUE over the last `steps` in which it fished. It is NaN for a fleet that never did."""
    cpue = np.full(len(past.fleets), np.nan)
    for fleet in range(len(past.fleets)):
        rows = np.flatnonzero(past.fished[:, fleet])[-steps:]
        if len(rows):
            cpue[fleet] = np.mean(past.catch[rows, fleet] / past.effort[rows, fleet])
    return cpue


def _recent_rate(past: FishedSeason, recent: np.ndarray) -> np.ndarray:
    """Each fleet's effort per step. A catch with unknown effort gets the effort that the recent CPUE implies."""
    implied = np.where(past.catch > 0, past.catch / _recent_cpue(past, len(recent)), 0.0)
    known = known_effort(past, len(recent))
    effort = np.where(np.isnan(known), implied, known)[recent]
    is_unknown = np.isnan(effort).any(axis=0)
    if is_unknown.any():
        fleet = past.fleets[int(is_unknown.argmax())]
        raise InputError(f"Fleet {fleet} has recent catches, but no effort to project. Add its effort, and fit again.")
    return effort.sum(axis=0) / past.season.timeline.duration[recent].sum()


def _show_rates(rates: np.ndarray, fleets: list[str], step: str | None) -> str:
    texts = [number(rate) for rate in rates.tolist()]
    if len(fleets) > 1:
        texts = [f"{text} for {fleet}" for text, fleet in zip(texts, fleets, strict=True)]
    return f"{listing(texts)} {per(step)}"


def _standardised_per_nominal(past: FishedSeason, steps: int) -> np.ndarray:
    """By fleet, over the last `steps` in which it fished. It is 1 unless effort is standardised."""
    ratios = np.ones(len(past.fleets))
    if past.season.index_errors is None:
        return ratios
    nominal = past.in_columns(past.season.index_errors.nominal_effort, 0.0)
    for fleet in range(len(ratios)):
        rows = np.flatnonzero(past.fished[:, fleet] & (nominal[:, fleet] > 0))[-steps:]
        if len(rows):
            ratios[fleet] = past.effort[rows, fleet].sum() / nominal[rows, fleet].sum()
    return ratios


def scaled(effort: FutureEffort, factor: float) -> FutureEffort:
    if not (isinstance(factor, numbers.Real) and 0 < factor <= _LARGEST_FACTOR):
        raise InputError(f"--scale-effort is {factor}. Give a number above 0 and up to {_LARGEST_FACTOR}, such as 0.8.")
    if factor == 1:
        return effort
    name = f"{factor:g} times {effort.name}"
    basis = effort.assumption[0].lower() + effort.assumption[1:]
    assumption = f"The advice is for {name} effort, and the tables call that 1×. Before scaling, {basis}"
    return effort._replace(effort=effort.effort * factor, assumption=assumption, name=name)


def with_areas_closed(
    effort: FutureEffort, past: FishedSeason, timeline: Timeline, closed: Mapping[str, str | None]
) -> FutureEffort:
    """`closed` has the last day of fishing in some areas. None closes an area now."""
    if not closed:
        return effort
    areas = past.season.record.areas
    if not areas:
        raise InputError("--close is for one of several areas, and this fit has none. Fit with --column area=HEADER.")
    open_shares = np.ones(effort.effort.shape)
    phrases = []
    for area, date in zip(respelt(closed, areas), closed.values(), strict=True):
        if area not in areas:
            raise unknown("area to --close", area, dict.fromkeys(areas))
        end = timeline.edges[0] if date is None else past.season.timeline.time(date, "--close", after=True)
        share = np.clip((end - timeline.edges[:-1]) / np.diff(timeline.edges), 0, 1)
        open_shares[:, np.array(areas) == area] = share[:, None]
        phrases.append(f"{area} is closed {'now' if date is None else f'after {date}'}")
    assumption = f"However, {listing(phrases)}, and that effort does not move to another area (see --effort)."
    return effort._replace(effort=effort.effort * open_shares, assumption=f"{effort.assumption} {assumption}")


def future_effort(past: FishedSeason, recent: np.ndarray, timeline: Timeline, plan: EffortPlan | None) -> FutureEffort:
    """The effort in each step of `timeline`. With no `plan`, it is the mean of the `recent` steps."""
    recent_rate = _recent_rate(past, recent)
    power = _standardised_per_nominal(past, len(recent))
    recent_text = (
        f"{_show_rates(recent_rate / power, past.fleets, timeline.step)}, the mean of the last "
        f"{count(len(recent), 'step')} fished"
    )
    if past.catch[recent[-1] + 1 :].any():
        recent_text += f" with known effort, up to {past.season.timeline.head(recent[-1] + 1).last()}"
    if past.season.index_errors is not None:
        recent_text += ". Each unit of effort keeps its recent fishing power, as if the same vessels fish"
    if plan is None or not len(timeline.duration):
        return FutureEffort(np.outer(timeline.duration, recent_rate), f"Effort stays at {recent_text}.")

    effort = plan.over(timeline.edges)
    fished = effort.any(axis=1)
    planned_rate = effort.sum(axis=0) / (timeline.duration[fished].sum() or 1.0)
    ratio = planned_rate.sum() / np.sum(recent_rate / power)
    notices = list(plan.notices)
    if fished.any() and not 1 / _SUSPICIOUS_RATIO < ratio < _SUSPICIOUS_RATIO:
        finding = f"{plan.name} has {ratio:.2g} times the recent effort."
        remedy = "Check that it is in the unit of the fit, and that each row is the total over its period."
        notices.append(Notice("effort_unit", finding, remedy))
    assumption = (
        f"Effort follows {plan.name}, and averages {_show_rates(planned_rate, past.fleets, timeline.step)} while "
        f"there is fishing. Recent effort was {recent_text}."
    )
    return FutureEffort(effort * power, assumption, tuple(notices), "planned")
