"""Declares the events of a season, such as pulses or the onset of emigration, whose dates are given or searched."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from squidjax.inference.events.kinds import ABSENT, Events
from squidjax.inference.model import Parameter, Variable
from squidjax.inference.scales import REAL
from squidjax.io.seasons.season import Season
from squidjax.io.time.dates import parse_time
from squidjax.io.units import respelt
from squidjax.messages import InputError, listing, unknown
from squidjax.models.fishery.declaration import FisheryBuilder
from squidjax.models.fishery.pooling import SINGLE, Element, Within
from squidjax.models.fishery.sharing import AREA, SEASON, season_variable

MOST_EVENTS = 12
CERTAINTY = 0.75  # the probability that a phase needs before its rate is given, or before it is called absent
_LONGEST_SEARCH = 400  # steps; the pairs of dates grow with its square
_FEW_SETS = 10_000  # so few sets of dates can be searched in a season of any length

# Priors on whether a phase happens: the weights of no event and of one.
_UNDECIDED = (1.0, 1.0)
_PRESENT = (0.0, 1.0)
_NOT_PRESENT = (1.0, 0.0)


class Candidates(NamedTuple):
    """The steps on which the events of one season may fall, and the prior weights of 0, 1, 2 ... events."""

    steps: Sequence[int]
    count_prior: Sequence[float]


def slots_needed(by_season: Sequence[Candidates]) -> int:
    """The most events that any season may have."""
    return max(len(candidates.count_prior) for candidates in by_season) - 1


def _steps_of(seasons: Sequence[Season], option: str, dates: Sequence[str]) -> list[tuple[int, ...]]:
    """The steps in which `dates` fall, by season."""
    steps: list[set[int]] = [set() for _ in seasons]
    for date in dates:
        time = parse_time(date, option)
        positions = [season.timeline.position(time, option)[0] for season in seasons]
        inside = [index for index, season in enumerate(seasons) if 1 <= positions[index] < len(season.catch)]
        if len(inside) != 1 or int(positions[inside[0]]) in steps[inside[0]]:
            spans = listing((season.timeline.span() for season in seasons), "or")
            raise InputError(
                f"{option}: {date} must fall in a step of its own, after the first, in just one season: {spans}."
            )
        steps[inside[0]].add(int(positions[inside[0]]))
    return [tuple(sorted(in_season)) for in_season in steps]


def _given_steps(fishery: FisheryBuilder, option: str, dates: Sequence[str]) -> list[tuple[int, ...]]:
    """By stock. A date is for every area, unless it is written as AREA=DATE."""
    named = [(area.strip(), date.strip()) for area, _, date in (text.rpartition("=") for text in dates)]
    known = fishery.spec.seasons[0].record.areas
    named = [(respelt([area], known)[0], date) for area, date in named]
    for area, _ in named:
        if area and not known:
            raise InputError(f"{option} names the area '{area}', but the fit has none. Add --column area=HEADER.")
        if area and area not in known:
            raise unknown(f"area in {option}", area, dict.fromkeys(known))
    if not known:
        return _steps_of(fishery.grid.seasons, option, dates)
    return [
        _steps_of([stock], option, [date for area, date in named if area in ("", stock.label)])[0]
        for stock in fishery.grid.seasons
    ]


def _searched_steps(fishery: FisheryBuilder, margin: int = 1) -> list[range]:
    """By stock, the steps that are at least `margin` from each end. An area has only the steps that its CPUE spans."""
    if not fishery.grid.by_area:
        return [range(margin, len(season.catch) - margin + 1) for season in fishery.grid.seasons]
    spans = [np.flatnonzero(fished.any(axis=1)) for fished in fishery.table.fished]
    return [range(steps[0] + margin, steps[-1] - margin + 2) for steps in spans]


def _exactly(events: int, most: int) -> list[float]:
    return [float(count == events) for count in range(most + 1)]


def repeated_events(
    fishery: FisheryBuilder, option: str, asked: str | int | tuple[str, ...], most_if_auto: int
) -> list[Candidates]:
    """By season, for dates, a count, or 'auto'. Under 'auto', each further event is half as likely."""
    if isinstance(asked, tuple):
        given = _given_steps(fishery, option, asked)
        return [Candidates(steps, _exactly(len(steps), max(map(len, given)))) for steps in given]
    most = most_if_auto if asked == "auto" else asked
    if not (isinstance(most, int) and 0 <= most <= MOST_EVENTS):
        raise InputError(f"{option} allows 0 to {MOST_EVENTS} events, not {most}. Give auto, a count, or dates.")
    prior = [0.5**count for count in range(most + 1)] if asked == "auto" else _exactly(most, most)
    return [Candidates(steps, prior) for steps in _searched_steps(fishery)]


def phase_prior(fix: Mapping[str, Any], season: str | None, *rates: str) -> tuple[float, float]:
    """The prior on whether a phase happens. Fixing one of its `rates` decides that; giving one a prior does not."""
    variables = [
        variable for rate in rates for variable in (rate, season_variable(rate, SEASON), season_variable(rate, AREA))
    ]
    names = [*variables, *(f"{variable}[{season}]" for variable in variables)]
    fixed = [fix[name] for name in names if name in fix]
    if not fixed:
        return _UNDECIDED
    return _PRESENT if all(fixed) else _NOT_PRESENT


def phase_starts(
    fishery: FisheryBuilder, option: str, asked: str | tuple[str, ...], rate: str, margin: int = 1
) -> list[Candidates]:
    """By season, where a phase may start: on the date given, nowhere if 'none', or anywhere if 'auto'.

    A searched start is at least `margin` steps from each end of the season. `rate` is the parameter of the phase.
    """
    if isinstance(asked, tuple):
        given = _given_steps(fishery, option, asked)
        if any(len(steps) != 1 for steps in given):
            raise InputError(f"{option} takes one date for each {fishery.spec.group}. Give those, or auto or none.")
        return [Candidates(steps, _PRESENT) for steps in given]
    starts = []
    for steps, label in zip(_searched_steps(fishery, margin), fishery.parameters.seasons, strict=True):
        prior = _NOT_PRESENT if asked == "none" else phase_prior(fishery.spec.fix, label, rate)
        starts.append(Candidates(steps, prior))
    return starts


def _count_prior(candidates: Candidates, slots: int) -> tuple[float, ...]:
    """A weight for every count up to `slots`. A count above the number of candidate steps has none."""
    weights = [0.0] * (slots + 1)
    for count, weight in enumerate(candidates.count_prior):
        if count <= len(candidates.steps):
            weights[count] = weight
    return tuple(weights)


def _refuse_impossible_search(events: Events, declared: Sequence[Events]) -> None:
    if not events.counts:
        raise InputError(f"There are too few steps for that many {events.about}. Ask for fewer.")
    sets = events.n_sets * math.prod(other.n_sets for other in declared if other.season == events.season)
    if len(events.candidates) > _LONGEST_SEARCH and sets > _FEW_SETS:
        raise InputError(
            f"Dates are searched over at most {_LONGEST_SEARCH} steps. Give the dates, or use a longer --step. For a "
            "record of many years, use squidjax generations."
        )


def add_events(
    fishery: FisheryBuilder,
    name: str,
    about: str,
    by_season: Sequence[Candidates],
    *,
    sizes: Sequence[str],
    slots: Within = SINGLE,
    certainty: float = 0.0,
) -> None:
    """Declare one kind of event, and the parameter `NAME_step` that holds the step of each.

    `slots` has a label for each event that a season may have. `sizes` are the variables that have a value only when
    their event happens. `Events` explains `certainty`.
    """
    parameters = fishery.parameters
    step = Parameter(f"{name}_step", None, "", fixed=ABSENT, discrete=True)
    if slots.labels:
        row = [step] * len(slots.labels)
        parameters.separate(Variable("", "", limits=REAL, hidden=True), [row] * len(by_season), slots)

    def size_names(season: str | None, slot: str | None) -> tuple[str, ...]:
        names = (parameters.name_in_season(variable, season, slot) for variable in sizes)
        return tuple(size for size in names if size is not None)

    times = np.split(fishery.grid.x, fishery.grid.breaks)
    for index, (season, candidates) in enumerate(zip(parameters.seasons, by_season, strict=True)):
        events = Events(
            name=name,
            about=about,
            season=season,
            slots=tuple(parameters.names[Element(step.variable, season, slot)] for slot in slots.labels),
            sizes=tuple(size_names(season, slot) for slot in slots.labels),
            candidates=tuple(candidates.steps),
            count_prior=_count_prior(candidates, len(slots.labels)),
            labels=fishery.grid.seasons[index].timeline.labels(),
            x=times[index],
            certainty=certainty,
        )
        _refuse_impossible_search(events, fishery.builder.events)
        fishery.builder.events.append(events)
