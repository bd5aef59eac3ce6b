"""What is assumed about the rest of a season: its steps, effort, arrivals and weights."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from squidjax.advice.covariates import future_covariates
from squidjax.advice.effort import future_effort, recent_steps, scaled, with_areas_closed
from squidjax.advice.rule import amount
from squidjax.advice.weights import future_weights
from squidjax.io.seasons.effort_plan import EffortPlan
from squidjax.io.time.dates import show_time
from squidjax.io.time.timeline import Timeline
from squidjax.messages import InputError, Notice, listing, number
from squidjax.models.protocol import FishedSeason

MAX_STEPS_AHEAD = 750


@dataclass(frozen=True)
class Outlook:
    """The user's options about the future, as they were written.

    Attributes:
        until: The last day that the season could run.
        spawning: The day on which spawners are counted.
        recent: The number of fished steps over which recent effort and weight are averaged.
        weight: The weight of one spawner, with its unit.
        growth: The change in log weight per step.
        pulses: The size of each arrival that is still to come, by its date.
        covariates: The value that a covariate of catchability will have, by its heading.
        close: The last day of fishing in an area, by its name. None closes it now.
        scale_effort: The multiple of recent or planned effort that there will be.
    """

    until: str | None = None
    spawning: str | None = None
    recent: int | None = None
    weight: str | None = None
    growth: float | None = None
    pulses: Mapping[str, str] = field(default_factory=dict)
    covariates: Mapping[str, float] = field(default_factory=dict)
    close: Mapping[str, str | None] = field(default_factory=dict)
    scale_effort: float = 1.0


@dataclass(frozen=True)
class Future:
    """The rest of a season, as arrays.

    Attributes:
        past: The season so far.
        timeline: The steps in which there may still be fishing.
        effort: By step and fleet.
        arrivals: By step, the animals that arrive at its start.
        arrival_shares: By step, further arrivals as a share of the season's recruits so far.
        to_spawning: The time in steps from the end of `timeline` to spawning.
        weights: The kg in one unit of the stock: now, after each step, and at spawning. NaN means unknown.
        assumptions: What was assumed, in sentences.
        notices: Warnings about the user's plan of effort.
        covariates: As in a `Plan`.
        spawning_weight_factors: Draws of the last of the `weights`, over its value there. None if it is taken as known.
        effort_name: As in `FutureEffort`.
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
    covariates: np.ndarray | None = None
    spawning_weight_factors: np.ndarray | None = None
    effort_name: str = "recent"

    @property
    def weights_in_catch(self) -> np.ndarray:
        """The weight at the middle of each step."""
        return np.sqrt(self.weights[:-2] * self.weights[1:-1])


class _Arrivals(NamedTuple):
    animals: np.ndarray
    shares: np.ndarray
    assumption: str


def _longest_projection(past: Timeline) -> float:
    """`MAX_STEPS_AHEAD` in the unit of the timeline's edges."""
    return MAX_STEPS_AHEAD * float(np.median(np.diff(past.edges)))


def _steps_to_fish(past: Timeline, until: str | None, plan: EffortPlan | None) -> Timeline:
    """The steps from the end of the data to `until` or, if that is not given, to the end of the plan."""
    if until is not None:
        end = past.time(until, "--until", after=True)
    elif plan is not None:
        end = plan.edges[-1]
    else:
        raise InputError(f"Say with --until how long the season could run. The data end on {past.last()}.")
    if end < past.edges[-1]:
        raise InputError(f"--until {until} is before the data end, on {past.last()}. Give that date or a later one.")
    if end > past.edges[-1] + _longest_projection(past):
        raise InputError(
            f"--until is over {MAX_STEPS_AHEAD} steps after the data end, on {past.last()}. Check the date."
        )
    if plan is not None and end > plan.edges[-1]:
        last_planned = show_time(plan.edges[-1] - 1, past.calendar)
        raise InputError(f"{plan.name} ends on {last_planned}, before --until. Add rows, with 0 for no fishing.")
    return past.following(end)


def _steps_to_spawning(past: Timeline, to_fish: Timeline, spawning: str | None) -> Timeline:
    """The steps from the end of the data to spawning, which is by default at the end of the steps `to_fish`."""
    if spawning is None:
        return to_fish
    end = past.time(spawning, "--spawning", after=True)
    if not to_fish.edges[-1] <= end <= to_fish.edges[-1] + _longest_projection(past):
        raise InputError(f"--spawning must be from --until to {MAX_STEPS_AHEAD} steps after it. Check the two dates.")
    return past.following(end)


def _arrivals(past: FishedSeason, timeline: Timeline, pulses: Mapping[str, str]) -> _Arrivals:
    """The user's `pulses` by step. Each is a number of animals, or a percentage of the recruits so far."""
    season = past.season
    animals = np.zeros(len(timeline.duration))
    shares = np.zeros(len(timeline.duration))
    if past.refuses_arrivals:
        if pulses:
            raise InputError(past.refuses_arrivals)
        return _Arrivals(animals, shares, past.assumption)

    descriptions = []
    for date, size in pulses.items():
        time = season.timeline.time(date, "--pulse")
        step = int(np.searchsorted(timeline.edges, time, "right")) - 1
        if not 0 <= step < len(timeline.duration):
            raise InputError(f"--pulse {date} must fall after {season.timeline.last()}, and no later than --until.")
        is_share = size.strip().endswith("%")
        value, unit = amount(size.strip().removesuffix("%"), "--pulse")
        if unit is not None and (is_share or unit.kind != season.unit.kind):
            raise InputError(f"Give --pulse {date} in {season.unit.name}, or as a share of the recruits such as 30%.")
        if is_share:
            shares[step] += value * 0.01
            descriptions.append(f"{value * 0.01:.0%} of the recruits so far on {date}")
        else:
            if unit is not None:
                value *= unit.size / season.unit.size
            animals[step] += value
            descriptions.append(f"{number(value)} {season.unit.name} on {date}")
    divided = ", divided among the areas in proportion to their stocks" if descriptions and past.areas else ""
    return _Arrivals(
        animals, shares, f"Pulses still to come: {listing(descriptions) or 'none'}{divided}. {past.assumption}"
    )


def build_future(past: FishedSeason, outlook: Outlook, plan: EffortPlan | None = None) -> Future:
    """What follows the `past` steps, under the user's options and any `plan` of effort."""
    season = past.season
    to_fish = _steps_to_fish(season.timeline, outlook.until, plan)
    recent = recent_steps(past, outlook.recent)
    to_spawning = _steps_to_spawning(season.timeline, to_fish, outlook.spawning)
    elapsed = np.concatenate([[0.0], to_fish.duration.cumsum(), [to_spawning.duration.sum()]])

    effort = scaled(future_effort(past, recent, to_fish, plan), outlook.scale_effort)
    effort = with_areas_closed(effort, past, to_fish, outlook.close)
    covariates = future_covariates(past, len(recent), to_fish, plan, outlook.covariates)
    arrivals = _arrivals(past, to_fish, outlook.pulses)
    weights = future_weights(past, len(recent), elapsed, outlook.weight, outlook.growth)

    spawning_day = show_time(to_spawning.edges[-1] - 1, to_spawning.calendar)
    assumptions = [
        effort.assumption,
        *covariates.assumptions,
        arrivals.assumption,
        f"Spawners are the animals alive at the end of {spawning_day}, including any emigrants.",
        weights.assumption,
    ]
    if plan is not None:
        assumptions += plan.echo
    return Future(
        past=past,
        timeline=to_fish,
        effort=effort.effort,
        arrivals=arrivals.animals,
        arrival_shares=arrivals.shares,
        to_spawning=max(0.0, elapsed[-1] - elapsed[-2]),
        weights=weights.kg,
        assumptions=tuple(sentence for sentence in assumptions if sentence),
        notices=effort.notices + covariates.notices,
        covariates=covariates.centred,
        spawning_weight_factors=weights.spawning_factors,
        effort_name=effort.name,
    )
