"""The weekly round: advice from a fit, next week's refit, what changed, and the replay of a season."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypedDict, Unpack

from squidjax.advice import changes as changing
from squidjax.advice import replay as replaying
from squidjax.advice.adviser import Adviser, season_to_advise_on
from squidjax.advice.closure import MULTIPLIERS, closure, decide
from squidjax.advice.future import Outlook, future
from squidjax.advice.rule import Rule, read_rule
from squidjax.advice.what_if import what_if
from squidjax.api.findings import Advice, Changes, Replay
from squidjax.api.fitted import Fit, Saved, as_fit, run
from squidjax.api.options import several, surveys_in
from squidjax.io.catches import Origin, read_all
from squidjax.io.seasons.effort_plan import read_plan
from squidjax.io.seasons.later_rows import with_later_rows
from squidjax.io.tables.grid import Source
from squidjax.io.tables.table import ReadOptions
from squidjax.messages import InputError, unknown
from squidjax.models.fishery.catch_effort import FisherySpec
from squidjax.models.fishery.truncation import current
from squidjax.models.protocol import FishedSeason
from squidjax.report import terminal
from squidjax.study import Study


class Terms(TypedDict, total=False):
    until: Any
    limit: str | float | None
    escapement: float | None
    risk: float
    spawning: Any
    weight: str | None
    growth: float | None
    recent: int | None
    pulses: Mapping[Any, str | float] | None
    season: str | None


class Reading(TypedDict, total=False):
    columns: Mapping[str, str] | None
    units: Mapping[str, str] | None
    sheet: str | None
    decimal: str | None
    dates: str | None


class AdviceOptions(Terms, Reading, total=False):
    pass


TERMS_DOC = """
    The terms of advice:
        until: The last day that the season could run.
        limit: The least spawning stock, with its unit: "10000t", "2e8n" or "200 million".
        escapement: In place of `limit`, the least share of the spawners that no fishing would leave.
        risk: The probability of falling short that is allowed; 0.05 by default.
        spawning: The day on which spawners are counted; by default `until`.
        weight, growth: A spawner's weight, such as "80g"; or the growth in log weight per step. By default, none.
        recent: The number of fished steps that recent effort and weight cover; by default a week, and at least 3.
        pulses: Arrivals still to come, by date: a number of animals, or a share of the recruits such as "30%".
        season: Which of several pooled seasons; by default the latest.
"""


def _given(options: Mapping[str, Any], *kinds: type) -> list[dict[str, Any]]:
    """The options that are set, sorted by their kinds."""
    known = [name for kind in kinds for name in kind.__annotations__]
    for name in options.keys() - set(known):
        raise unknown("option", name, known)
    return [{name: options[name] for name in kind.__annotations__ if options.get(name) is not None} for kind in kinds]


def _terms(fit: Fit, terms: dict[str, Any]) -> tuple[FishedSeason, Outlook, Rule]:
    past = season_to_advise_on(fit, fit._spec, terms.get("season"))
    rule = read_rule(past.season, terms.get("limit"), terms.get("escapement"), terms.get("risk", 0.05))
    own: dict[str, Any] = {name: str(terms[name]) for name in ("until", "spawning", "weight") if name in terms}
    pulses = {str(date): str(size) for date, size in terms.get("pulses", {}).items()}
    return past, Outlook(recent=terms.get("recent"), growth=terms.get("growth"), pulses=pulses, **own), rule


def advise(
    fit: Saved,
    *,
    effort: "Source | None" = None,
    multipliers: Sequence[float] = MULTIPLIERS,
    **options: Unpack[AdviceOptions],
) -> Advice:
    """The last safe day of fishing, from a depletion or migration fit or its folder.

    Args:
        effort: A table of planned effort, in place of the recent. The options for reading tables apply to it.
        multipliers: The multiples of that effort in the table of risks. The advice itself is for 1.
    """
    fit, (terms, reading) = as_fit(fit), _given(options, Terms, Reading)
    past, outlook, rule = _terms(fit, terms)
    plan, season = None, past.season
    if effort is not None:
        heading = season.record.headers.get("effort", "")
        plan = read_plan(effort, ReadOptions(**reading), season.timeline, past.fleets, heading)
    adviser = Adviser(fit, future(past, outlook, plan), rule)
    return Advice(**vars(closure(adviser, list(map(float, several(multipliers))), what_if(adviser), plan is not None)))


def update(
    fit: Saved,
    catches: "Source | Sequence[Source] | None" = None,
    *,
    end: Any = None,
    survey: "Source | Sequence[Source] | None" = None,
    absolute: "Source | Sequence[Source] | None" = None,
    progress: bool = True,
    **options: Unpack[Reading],
) -> Fit:
    """Fit again with later rows, and with the saved settings, priors and ways of reading.

    Args:
        catches: The season as it now stands, or only its new rows. By default, the same files are read again.
        end: The last time to use. That of the saved fit no longer applies.
        survey, absolute: Tables that replace the saved ones.
    """
    fit, (given,) = as_fit(fit), _given(options, Reading)
    if not isinstance(spec := fit._spec, FisherySpec) or spec.origin is None:
        raise InputError(
            f"update is for fits to catch and effort, and this is a {fit.model.description.name}. "
            "Run its command again."
        )
    saved, at = spec.origin.options, current(spec)
    merged: dict[str, Any] = {name: {**getattr(saved, name), **given.get(name, {})} for name in ("columns", "units")}
    reading, sources = replace(saved, **given | merged), several(catches) or list(spec.origin.paths)
    if not sources:
        raise InputError("This fit was not read from a file. Give the table with the new rows.")
    timeline = spec.seasons[at].timeline
    records = read_all(sources, replace(reading, usual_step=timeline.counts or timeline.step), spec.origin.start, end)
    changed: dict[str, Any] = {"origin": Origin.of(sources, reading, spec.origin.start)}
    for name, tables in (("surveys", survey), ("absolute", absolute)):
        if several(tables):
            changed[name] = surveys_in(tables, reading, absolute=name == "absolute")
    spec = spec.with_seasons(with_later_rows(spec.seasons, at, records, end is not None))
    return run(replace(spec, **changed), fit.settings, progress)


def changes(old: Saved, new: Saved, **options: Unpack[Terms]) -> Changes:
    """What changed from one fit to the next. With the terms of advice, how that changed too."""
    fits, (terms,), advice = (as_fit(old), as_fit(new)), _given(options, Terms), {}
    if terms.keys() - {"risk", "pulses"}:
        for name, fit in zip(("old", "new"), fits, strict=True):
            past, outlook, rule = _terms(fit, terms)
            advice[name] = decide(Adviser(fit, future(past, outlook), rule))
    return Changes(**vars(changing.changes(*fits, advice)))


def replay(
    fit: Saved,
    *,
    every: int | None = None,
    scheduler: Any = None,
    keep: str | os.PathLike[str] | None = None,
    progress: bool = True,
    **options: Unpack[Terms],
) -> Replay:
    """What would have been advised in each week of a season, from the data up to then. `until` is by default its end.

    Args:
        every: The steps between assessments; by default a week.
        scheduler: The address of a Dask scheduler, or a client, to run the fits on.
        keep: A folder in which finished fits stay. By default they stay in the cache until all are done.
    """
    fit = as_fit(fit)
    (terms,) = _given(options, Terms)
    _, outlook, rule = _terms(fit, terms)
    with terminal.progress_bar(progress) as advance:
        study = Study(scheduler, keep=keep, progress=advance)
        return Replay(**vars(replaying.replay(fit, fit._spec, terms.get("season"), outlook, rule, every, study)))
