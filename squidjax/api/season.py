"""Management within a season: advice from a fit, next week's refit, what changed, and the replay of a season."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any, NamedTuple, TypedDict, Unpack

from squidjax.advice.adviser import Adviser, season_to_advise_on
from squidjax.advice.changes import changes_between
from squidjax.advice.closure import MULTIPLIERS, Alternatives, closure_advice
from squidjax.advice.decision import decide
from squidjax.advice.future import Outlook, build_future
from squidjax.advice.replay import replay_season
from squidjax.advice.rule import Rule, read_rule
from squidjax.api.findings import Advice, Changes, Replay
from squidjax.api.fishery_tables import check_index, samples_in, saved_index, season_maker
from squidjax.api.fitted import Fit, Saved, as_fit, run
from squidjax.api.many_years import as_generations
from squidjax.api.options import refuse_unknown, refuse_unused, several, surveys_in
from squidjax.io.catches import Origin, read_all
from squidjax.io.seasons.effort_plan import EffortPlan, read_plan
from squidjax.io.seasons.later_rows import with_later_rows
from squidjax.io.tables.grid import Source
from squidjax.io.tables.table import ReadOptions
from squidjax.messages import InputError, Notice
from squidjax.models.fishery.catch_effort import FisherySpec
from squidjax.models.fishery.depletion import DepletionSpec
from squidjax.models.fishery.truncation import current
from squidjax.models.generations.posterior import target_draws
from squidjax.models.generations.target import target_quantiles, target_warnings, why_no_target
from squidjax.models.protocol import FishedSeason
from squidjax.models.standardisation.spec import StandardisationSpec
from squidjax.report import terminal
from squidjax.report.terminal import ShowProgress
from squidjax.study import Study

_DEFAULT_RISK = 0.05


class Terms(TypedDict, total=False):
    """The rule, and what is assumed about the rest of the season. `TERMS_DOC` describes them."""

    until: Any
    limit: str | float | None
    escapement: float | None
    target: "Saved | None"
    risk: float
    spawning: Any
    weight: str | None
    growth: float | None
    recent: int | None
    scale_effort: float | None
    pulses: Mapping[Any, str | float] | None
    covariates: Mapping[str, float] | None
    close: str | Sequence[str] | Mapping[str, Any] | None
    season: str | None


class Reading(TypedDict, total=False):
    """The options for reading a table. `OPTIONS_DOC` describes them."""

    columns: Mapping[str, str] | None
    units: Mapping[str, str] | None
    sheet: str | None
    decimal: str | None
    dates: str | None


class AdviceOptions(Terms, Reading, total=False):
    """The terms of advice, and the options for reading a plan of effort."""


TERMS_DOC = """
    The terms of advice:
        until: The last day that the season could run.
        limit: The least spawning stock that must be left, with its unit: "10000t", "2e8n" or "200 million".
        escapement: In place of `limit`, the least share that must be left of the spawners that no fishing would leave.
        target: In place of `limit`, a fit of `generations` or its folder. Its escapement at MSY must be left, and the
            risk includes its uncertainty. This is the default for a season into which such a fit was carried.
        risk: The highest acceptable probability of leaving less. The default is 0.05.
        spawning: The day on which spawners are counted. The default is `until`.
        weight: The weight of one spawner, such as "80g". The default is the recent mean weight or, if the fit has
            samples, the weight that they project.
        growth: In place of `weight`, the change in log weight per step.
        recent: The number of fished steps over which recent effort and weight are averaged. By default they cover a
            week, and are at least 3.
        scale_effort: The multiple of recent or planned effort for which to advise. The default is 1.
        pulses: Arrivals still to come, by date: a number of animals, or a share of the recruits so far such as "30%".
            By default there are none.
        covariates: The value that each covariate of catchability will have. The default is that of a plan of effort,
            or else the recent mean.
        close: Areas that close before the others: "AREA" for now, or "AREA=DATE" for its last day of fishing.
        season: The name of one of several pooled seasons. The default is the latest.
"""


class _Question(NamedTuple):
    """What the user asks of a fit: about which season, under what future, and by what rule."""

    past: FishedSeason
    outlook: Outlook
    rule: Rule


def _set_options(options: Mapping[str, Any], group: type) -> dict[str, Any]:
    """Those `options` that are keys of the TypedDict `group`, and that are not None."""
    return {name: value for name, value in options.items() if name in group.__annotations__ and value is not None}


def _text(value: Any) -> str | None:
    return None if value is None else str(value)


def _closed_areas(close: Any) -> dict[str, str | None]:
    if isinstance(close, Mapping):
        close = [f"{area}={'' if date is None else date}" for area, date in close.items()]
    pairs = [str(item).partition("=") for item in several(close)]
    return {area.strip(): date.strip() or None for area, _, date in pairs}


def _stated_covariates(given: Mapping[str, Any]) -> dict[str, float]:
    try:
        return {str(heading): float(value) for heading, value in given.items()}
    except (AttributeError, TypeError, ValueError):
        raise InputError('covariates takes one number for each heading, as in {"temperature": 9.5}.') from None


def _target(fit: Fit, terms: Mapping[str, Any]) -> tuple[tuple[float, ...], tuple[Notice, ...]]:
    """Equally likely values of the escapement at MSY, and the warnings on it. There are none if the rule is another."""
    if "target" in terms:
        past = as_fit(terms["target"])
        spec = as_generations(past, "--target")
        why_not = why_no_target(past)
        target = () if why_not else target_quantiles(target_draws(past, spec))
        warnings = target_warnings(past)
    elif isinstance(fit._spec, DepletionSpec) and terms.keys().isdisjoint({"limit", "escapement"}):
        target, why_not = fit._spec.target, fit._spec.why_no_target
        warnings = fit._spec.target_warnings
    else:
        return (), ()
    if why_not:
        raise InputError(f"The fit of generations cannot set the rule. {why_not} Give --escapement or --limit instead.")
    return target, warnings


def _question(fit: Fit, options: Mapping[str, Any]) -> _Question:
    terms = _set_options(options, Terms)
    past = season_to_advise_on(fit, fit._spec, terms.get("season"))
    risk = terms.get("risk", _DEFAULT_RISK)
    target, warnings = _target(fit, terms)
    rule = read_rule(past.season, terms.get("limit"), terms.get("escapement"), risk, target)
    outlook = Outlook(
        until=_text(terms.get("until")),
        spawning=_text(terms.get("spawning")),
        recent=terms.get("recent"),
        weight=_text(terms.get("weight")),
        growth=terms.get("growth"),
        pulses={str(date): str(size) for date, size in terms.get("pulses", {}).items()},
        covariates=_stated_covariates(terms.get("covariates", {})),
        close=_closed_areas(terms.get("close")),
        scale_effort=terms.get("scale_effort", 1.0),
    )
    return _Question(past, outlook, replace(rule, warnings=warnings))


def _effort_plan(source: Source, past: FishedSeason, options: Mapping[str, Any]) -> EffortPlan:
    reading = ReadOptions(**_set_options(options, Reading))
    effort, area = (past.season.record.headers.get(role, "") for role in ("effort", "area"))
    return read_plan(source, reading, past.season.timeline, past.fleets, effort, area, list(past.centres))


def advise(
    fit: Saved,
    *,
    effort: "Source | None" = None,
    multipliers: Sequence[float] = MULTIPLIERS,
    quota: str | float | Sequence[str | float] | None = None,
    catch: str | float | Sequence[str | float] | None = None,
    survey_cv: float | None = None,
    **options: Unpack[AdviceOptions],
) -> Advice:
    """Find the last day on which the fishery can close and still leave enough spawners.

    Every draw of the fit is projected forward, with its hyperstability, availability and noise. After the fishery
    closes, only natural mortality acts until spawning. The advised day is the last one before the risk is too high:

        risk(day) = P(spawners < limit, if fishing stops after that day)

    With `escapement` in place of `limit`, spawners are measured as a share of those that no fishing would leave. By
    default, effort and mean weight stay at their recent means, and no more pulses arrive. For an "mle" or "map" fit,
    the draws come from a normal approximation, and the risks can be far too low. Use "nuts" for real advice.

    Args:
        fit: A fit of `depletion` or `migration`, or of your own model if it can project its stock. It may also be the
            folder in which the fit was saved.
        effort: A table of planned effort by date, in place of recent effort. The options `columns`, `units`, `sheet`,
            `decimal` and `dates` say how to read it. It may also have the fit's columns of area and covariates.
        multipliers: The multiples of effort to show in the table of risks. The advice itself is for a multiple of 1.
        quota: One or more caps on the catch from now on, such as "5000t". Fishing stops when the cap is reached.
        catch: One or more catches that are all taken between now and `until`, spread as the effort is.
        survey_cv: The CV of a survey that could be made now. The advice then says how much catch it would free.

    Returns:
        An `Advice`, with a `sentence`, a `verdict`, the `closing_date`, its `risk` and the `catch_remaining`. The
        verdict is "close", "open", "at_risk", "cannot_tell" or "untrusted", and only the first two have a closing date.
        `closures` has the risk of every date, and `sensitivities` shows what would move the advice.
        `largest_quota` is the advice as a cap on the catch, and `catch_options` has the risk of each amount given.

    Example:
        Eight weeks into a simulated season, a rule of 10% escapement allows some more fishing, but 95% does not. With
        only one season's CPUE, the date depends on the default priors, so it is provisional.

        >>> import squidjax as sj
        >>> season = sj.datasets.simulated_pulses()
        >>> fit = sj.depletion(season, end="2020-04-19", pulses=["2020-03-25"], method="map", starts=1)
        >>> advice = sj.advise(fit, until="2020-05-20", escapement=0.1)
        >>> advice.verdict, advice.data_end < advice.provisional_date < "2020-05-20"
        ('cannot_tell', True)
        >>> sj.advise(fit, until="2020-05-20", escapement=0.95).largest_quota["value"]
        0.0
    """
    fit = as_fit(fit)
    refuse_unknown(options, AdviceOptions.__annotations__)
    past, outlook, rule = _question(fit, options)
    plan = None if effort is None else _effort_plan(effort, past, options)
    adviser = Adviser(fit, build_future(past, outlook, plan), rule)
    multiples = [float(multiplier) for multiplier in several(multipliers)]
    alternatives = Alternatives(multiples, several(quota), several(catch), survey_cv)
    return Advice(**vars(closure_advice(adviser, alternatives)))


def _updatable(fit: Fit) -> tuple[FisherySpec, Origin]:
    """The fit's specification, and how its tables were read. Only a fit to catch and effort can take later rows."""
    spec = fit._spec
    if isinstance(spec, FisherySpec) and spec.origin is not None:
        return spec, spec.origin
    raise InputError(
        f"update is for depletion and migration fits to catch and effort, and this is a {fit.model.description.name}. "
        "Fit it again in the way that you first did, with the new data."
    )


def _updated_reading(saved: ReadOptions, options: Mapping[str, Any]) -> ReadOptions:
    """The saved way of reading, with the user's changes. New columns and units are added to the saved ones."""
    given = _set_options(options, Reading)
    given["columns"] = {**saved.columns, **given.get("columns", {})}
    given["units"] = {**saved.units, **given.get("units", {})}
    return replace(saved, **given)


def _later_index(spec: FisherySpec, index: "Saved | None") -> StandardisationSpec | None:
    if not spec.preparation.from_saved_index:
        refuse_unused("A fit that had no saved index", index=index is not None)
        return None
    if index is None:
        raise InputError("This fit took a saved index. Standardise the logbook again, and give the result in --index.")
    later = saved_index(index)
    check_index(later, spec.time_step, spec.preparation.headings)
    return later


def update(
    fit: Saved,
    catches: "Source | Sequence[Source] | None" = None,
    *,
    end: Any = None,
    survey: "Source | Sequence[Source] | None" = None,
    absolute: "Source | Sequence[Source] | None" = None,
    index: "Saved | None" = None,
    samples: "Source | None" = None,
    length_weight: Sequence[float] | None = None,
    progress: ShowProgress = True,
    **options: Unpack[Reading],
) -> Fit:
    """Fit a season again with its latest rows. The settings, priors and way of reading stay as they were.

    New rows replace the saved ones from their first step on. The result is the same as a new fit to the whole table.

    Args:
        fit: A fit of `depletion` or `migration`, or the folder in which it was saved.
        catches: The whole season so far, or only its new rows. By default, the same files are read again.
        end: The last time to use. The `end` of the saved fit no longer applies.
        survey: Tables of survey indices, which replace the saved ones.
        absolute: Tables of absolute estimates, which replace the saved ones.
        index: For a fit that took a saved index, the index of the whole season so far.
        samples: A table of all the samples of weight or length so far, which replaces the saved one.
        length_weight: For lengths in `samples`, as in `depletion`.
        progress: Whether to show progress in a terminal or notebook. It may also be a function, which is called with
            the name of the stage and the share of it that is done. Any error that it raises stops the work.
        **options: `columns`, `units`, `sheet`, `decimal` and `dates`, as for `depletion`, if the table has changed.

    Returns:
        A new `Fit`. The old one, and its folder, are not changed.

    Example:
        One more week of a simulated daily season.

        >>> import squidjax as sj
        >>> season = sj.datasets.simulated_pulses()
        >>> week7 = sj.depletion(season, end="2020-04-12", pulses=["2020-03-25"], method="map", starts=1)
        >>> week8 = sj.update(week7, season, end="2020-04-19")
        >>> len(week7.series()), len(week8.series())
        (49, 56)
    """
    fit = as_fit(fit)
    refuse_unknown(options, Reading.__annotations__)
    spec, origin = _updatable(fit)
    reading = _updated_reading(origin.options, options)
    sources = several(catches) or list(origin.paths)
    if not sources:
        raise InputError("This fit was not read from a file. Give the table with the new rows.")

    latest = current(spec)
    timeline = spec.seasons[latest].timeline
    preparation = spec.preparation
    if (later_index := _later_index(spec, index)) is not None:
        preparation = replace(preparation, standardisation=later_index.options)
    if (later_samples := samples_in(samples, reading, length_weight)) is not None:
        preparation = replace(preparation, samples=later_samples)
    as_before = replace(reading, usual_step=timeline.counts or timeline.step)
    records = read_all(sources, as_before, origin.start, end, preparation.wanted(preparation.headings))
    spec = replace(spec, origin=Origin.of(sources, reading, origin.start), preparation=preparation)
    if several(survey):
        spec = replace(spec, surveys=surveys_in(survey, reading, absolute=False))
    if several(absolute):
        spec = replace(spec, absolute=surveys_in(absolute, reading, absolute=True))
    seasons = with_later_rows(spec.seasons, latest, records, end is not None, season_maker(preparation, later_index))
    return run(spec.with_seasons(seasons), fit.settings, progress)


def _decision(fit: Fit, options: Mapping[str, Any]) -> dict[str, Any]:
    past, outlook, rule = _question(fit, options)
    return asdict(decide(Adviser(fit, build_future(past, outlook), rule)))


def changes(old: Saved, new: Saved, **options: Unpack[Terms]) -> Changes:
    """Show what changed from one fit to the next: the data, priors, options, estimates, events and warnings.

    If you give the terms of advice, it also shows what each fit advises.

    Args:
        old: The previous fit, or the folder in which it was saved.
        new: The latest fit of the same stock, or its folder.

    Returns:
        A `Changes`, with a `sentence`, a list of `notes`, and any `advice`. In its table of `estimates`, `change` is
        new / old - 1, and `surprising` marks a new value that is outside the old interval.

    Example:
        >>> import squidjax as sj
        >>> season = sj.datasets.simulated_pulses()
        >>> week7 = sj.depletion(season, end="2020-04-12", pulses=["2020-03-25"], method="map", starts=1)
        >>> week8 = sj.update(week7, season, end="2020-04-19")
        >>> sj.changes(week7, week8).notes[0]
        'New data: ... for 2020-04-13 to 2020-04-19 (7 values).'
    """
    old = as_fit(old)
    new = as_fit(new)
    refuse_unknown(options, Terms.__annotations__)
    advice = {}
    past_days = []
    # The command line always passes these terms, so they do not show that advice is wanted.
    if _set_options(options, Terms).keys() - {"risk", "pulses", "covariates"}:
        advice = {"old": _decision(old, options), "new": _decision(new, options)}
        past_days = _question(new, options).past.season.timeline.last_days()
    return Changes(**vars(changes_between(old, new, advice, past_days)))


def replay(
    fit: Saved,
    *,
    every: int | None = None,
    scheduler: Any = None,
    keep: str | os.PathLike[str] | None = None,
    progress: ShowProgress = True,
    **options: Unpack[Terms],
) -> Replay:
    """Show what would have been advised in each week of a season, from only the data that were known by then.

    Each week is fitted again, and default priors are worked out again from its own data. Later surveys and seasons are
    left out. Your own priors and fixed values are used in every week. Here `until` is by default the end of the data.

    Args:
        fit: A fit that `advise` accepts, or the folder in which it was saved.
        every: The number of steps between assessments. The default is a week.
        scheduler: The address of a Dask scheduler, or a Dask client, on which to run the fits.
        keep: A folder in which finished fits stay. By default they stay in the cache until all are done.
        progress: Whether to show progress in a terminal or notebook. It may also be a function, which is called with
            the name of the stage and the share of it that is done. Any error that it raises stops the work.

    Returns:
        A `Replay`. `weeks` has a row for each assessment. `closing_date` is the day on which following the advice would
        have ended the season, or None if it would have run to its end. `reopenings` lists the later advice that would
        have let it open again, and `skill` scores each week's forecasts of the catch.

    Example:
        Assessments of a simulated daily season after six weeks, and at the end of the data.

        >>> import squidjax as sj
        >>> season = sj.datasets.simulated_pulses()
        >>> fit = sj.depletion(season, end="2020-04-19", pulses=["2020-03-25"], method="map", starts=1)
        >>> sj.replay(fit, every=42, escapement=0.4).weeks["data_end"].tolist()
        ['2020-04-05', '2020-04-19']
    """
    fit = as_fit(fit)
    refuse_unknown(options, Terms.__annotations__)
    question = _question(fit, options)
    with terminal.progress_bar(progress) as advance:
        record = replay_season(
            fit,
            fit._spec,
            season=options.get("season"),
            outlook=question.outlook,
            rule=question.rule,
            every=every,
            study=Study(scheduler, keep=keep, progress=advance),
        )
    return Replay(**vars(record))
