"""What is assumed about the rest of a season: its steps, effort, arrivals and weights."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from squidjax.advice.rule import amount
from squidjax.io.seasons.effort_plan import EffortPlan
from squidjax.io.seasons.season import Season
from squidjax.io.time.dates import show_time
from squidjax.io.time.timeline import Timeline
from squidjax.io.units import per
from squidjax.messages import InputError, Notice, count, listing, number, whole_number
from squidjax.models.protocol import FishedSeason

MAX_AHEAD = 750  # steps


@dataclass(frozen=True)
class Outlook:
    """The user's options about the future. See `squidjax.advise`."""

    until: str | None = None
    spawning: str | None = None
    recent: int | None = None
    weight: str | None = None
    growth: float | None = None
    pulses: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Future:
    """The steps after the `past` ones, and then `to_spawning` more. `effort` is by step and fleet.

    `weights` are the kg in one unit of the stock: now, after each step, and at spawning; NaN if unknown.
    """

    past: FishedSeason
    timeline: Timeline
    effort: np.ndarray
    arrivals: np.ndarray
    arrival_shares: np.ndarray
    to_spawning: float
    weights: np.ndarray
    assumptions: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()


def _timeline(season: Season, until: str | None, plan: EffortPlan | None) -> Timeline:
    past = season.timeline
    if until is not None:
        end = past.time(until, "--until", after=True)
    elif plan is not None:
        end = plan.edges[-1]
    else:
        raise InputError(f"Say with --until how long the season could run. The data end on {past.last()}.")
    if end < past.edges[-1]:
        raise InputError(f"--until {until} is before the data end, on {past.last()}. Give that date or a later one.")
    if end > past.edges[-1] + MAX_AHEAD * np.median(np.diff(past.edges)):
        raise InputError(f"--until is over {MAX_AHEAD} steps after the data end, on {past.last()}. Check the date.")
    if plan is not None and end > plan.edges[-1]:
        last = show_time(plan.edges[-1] - 1, past.calendar)
        raise InputError(f"{plan.name} ends on {last}, before --until. Add rows, with 0 for no fishing.")
    return past.following(end)


def _recent(past: FishedSeason, steps: int | None) -> np.ndarray:
    """The last steps that were fished with known effort: a week's worth, and at least three."""
    if steps is None:
        steps = max(3, past.season.timeline.steps_in_a_week())
    steps = whole_number("--recent", steps, 1, of="steps")
    return np.flatnonzero((past.effort > 0).any(axis=1))[-steps:]


def _effort_rate(past: FishedSeason, recent: np.ndarray) -> np.ndarray:
    """Each fleet's effort per step. A catch with no stated effort gets what the fleet's recent CPUE implies."""
    effort, catch = past.effort, past.catch
    usual = [
        np.mean(catch[at, fleet] / effort[at, fleet]) if len(at := np.flatnonzero(own)[-len(recent) :]) else np.nan
        for fleet, own in enumerate(past.fished.T)
    ]
    implied = np.where(np.isnan(effort), np.where(catch > 0, catch / np.array(usual), 0.0), effort)[recent]
    if np.isnan(implied).any():
        fleet = past.fleets[int(np.isnan(implied).any(axis=0).argmax())]
        raise InputError(f"Fleet {fleet} is catching, but has no effort to project. Give it effort, and fit again.")
    return implied.sum(axis=0) / past.season.timeline.duration[recent].sum()


def _effort(
    past: FishedSeason, recent: np.ndarray, timeline: Timeline, plan: EffortPlan | None
) -> tuple[np.ndarray, str, list[Notice]]:
    rate, unit = _effort_rate(past, recent), per(timeline.step)

    def shown(rates: np.ndarray) -> str:
        pairs = zip(rates.tolist(), past.fleets, strict=True)
        return listing(number(value) + f" for {fleet}" * (len(rates) > 1) for value, fleet in pairs) + f" {unit}"

    lately = f"{shown(rate)}, the mean of the last {count(len(recent), 'step')} fished"
    if plan is None or not len(timeline.duration):
        return np.outer(timeline.duration, rate), f"Effort stays at {lately}.", []
    effort, notices = plan.over(timeline.edges), list(plan.notices)
    fished = effort.any(axis=1)
    planned = effort.sum(axis=0) / (timeline.duration[fished].sum() or 1.0)
    if fished.any() and not 1 / 3 < planned.sum() / rate.sum() < 3:
        message = (
            f"{plan.name} has {planned.sum() / rate.sum():.2g} times the recent effort. Check that it is in the unit "
            "of the fit, and that each row is the total over its period."
        )
        notices.append(Notice("effort_unit", message))
    return effort, f"Effort follows {plan.name}: {shown(planned)} while fishing, against {lately}.", notices


def _arrivals(past: FishedSeason, timeline: Timeline, given: Mapping[str, str]) -> tuple[np.ndarray, str]:
    """Numbers and shares by step."""
    season = past.season
    found, said = np.zeros((2, len(timeline.duration))), []
    if past.refuses_arrivals:
        if given:
            raise InputError(past.refuses_arrivals)
        return found, past.assumption
    for date, size in given.items():
        step = int(np.searchsorted(timeline.edges, season.timeline.time(date, "--pulse"), "right")) - 1
        if not 0 <= step < len(timeline.duration):
            raise InputError(f"--pulse {date} must fall after {season.timeline.last()}, and by --until.")
        share = size.strip().endswith("%")
        value, unit = amount(size.strip().removesuffix("%"), "--pulse")
        if unit is not None and (share or unit.kind != season.unit.kind):
            raise InputError(f"Give --pulse {date} in {season.unit.name}, or as a share of the recruits such as 30%.")
        value *= 0.01 if share else 1.0 if unit is None else unit.size / season.unit.size
        found[int(share), step] += value
        said.append(
            (f"{value:.0%} of the recruits so far" if share else f"{number(value)} {season.unit.name}") + f" on {date}"
        )
    return found, f"Pulses still to come: {listing(said) or 'none'}. {past.assumption}"


def _weights(season: Season, recent: np.ndarray, elapsed: np.ndarray, outlook: Outlook) -> tuple[np.ndarray, str]:
    """Weights after each `elapsed` time, of which the last is at spawning."""
    now = float(np.average(season.weight[recent], weights=season.catch[recent] + 1e-300))
    growth, counted = outlook.growth, season.unit.kind == "animals"
    if outlook.weight is not None:
        value, unit = amount(outlook.weight, "--weight")
        if growth is not None or not counted or unit is None or unit.kind != "mass":
            raise InputError(
                "--weight is one spawner's, as in 80g. It needs a fit that counts animals, and no --growth."
            )
        then = value * unit.size
        if then > 30 * now or then < now / 30:
            raise InputError(
                f"--weight is {number(1e3 * then)} g, against {number(1e3 * now)} g lately. Check its unit."
            )
        weights = now * (then / now) ** (elapsed / (elapsed[-1] or 1.0))
        return np.append(weights[:-1], then), f"Spawners weigh {number(1e3 * then)} g."
    if math.isnan(now):
        if growth is not None:
            raise InputError("--growth needs mean weights in the fit. Give the spawners' weight with --weight 80g.")
        return np.full(len(elapsed), np.nan), ""
    lately = f" from its recent mean of {number(1e3 * now)} g" * counted
    if not growth:
        return np.full(len(elapsed), now), f"Mean weight does not change{lately} (see --growth and --weight)."
    if not abs(growth * elapsed[-1]) < math.log(30):
        raise InputError(f"--growth {growth} changes weights over 30-fold. Give it {per(season.timeline.step)}.")
    factor = np.exp(growth * elapsed)
    return now * factor, f"Mean weight changes {factor[-1]:.3g}-fold by spawning{lately}."


def future(past: FishedSeason, outlook: Outlook, plan: EffortPlan | None = None) -> Future:
    """What follows the `past` steps."""
    season = past.season
    timeline, recent = _timeline(season, outlook.until, plan), _recent(past, outlook.recent)
    whole = timeline
    if outlook.spawning is not None:
        end = season.timeline.time(outlook.spawning, "--spawning", after=True)
        if not timeline.edges[-1] <= end <= timeline.edges[-1] + MAX_AHEAD * np.median(np.diff(season.timeline.edges)):
            raise InputError(f"--spawning must be from --until to {MAX_AHEAD} steps after it. Check the two dates.")
        whole = season.timeline.following(end)
    elapsed = np.concatenate([[0.0], timeline.duration.cumsum(), [whole.duration.sum()]])
    effort, about_effort, notices = _effort(past, recent, timeline, plan)
    (arrivals, shares), about_pulses = _arrivals(past, timeline, outlook.pulses)
    weights, about_weight = _weights(season, recent, elapsed, outlook)
    when = show_time(whole.edges[-1] - 1, whole.calendar)
    about_spawners = f"Spawners are those alive at the end of {when}, emigrants included."
    said = (about_effort, about_pulses, about_spawners, about_weight, *(plan.echo if plan else ()))
    to_spawning = max(0.0, elapsed[-1] - elapsed[-2])
    return Future(
        past, timeline, effort, arrivals, shares, to_spawning, weights, tuple(filter(None, said)), tuple(notices)
    )
