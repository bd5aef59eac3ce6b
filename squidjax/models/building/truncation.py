"""What the analyses share when they are cut back to their earlier data.

The shorter data go through the whole of `build` again, so default priors, scales and filled gaps know nothing later.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from squidjax.io.evidence.kinds import Survey
from squidjax.io.seasons.season import Season, complete
from squidjax.io.time.dates import parse_time
from squidjax.messages import InputError

_MAY_VANISH = ("q_survey", "sigma_survey", "pulse", "exit_share")


def first_steps(season: Season, steps: int) -> Season:
    short = complete(season.record.head(steps), season.label)
    if short.unit != season.unit:
        raise InputError(f"{season.name} has no mean weight by {short.timeline.last()}.")
    return short


def _seen(survey: Survey, seasons: list[Season]) -> list[Survey]:
    """The survey's rows that fall within the seasons, if it has any."""
    kept = np.zeros(len(survey.value), dtype=bool)
    for season in seasons:
        kept |= season.timeline.position(survey.times, survey.name) < len(season.catch)
    return [replace(survey.rows(kept), echo=())] if (survey.value[kept] > 0).any() else []


def with_surveys_within(spec: Any, seasons: list[Season]) -> Any:
    found: dict[str, Any] = {
        kind: tuple(short for survey in getattr(spec, kind) for short in _seen(survey, seasons))
        for kind in ("surveys", "absolute")
    }
    names = {name for surveys in found.values() for survey in surveys for name in survey.series}
    return replace(spec, timing={name: at for name, at in spec.timing.items() if name in names}, **found)


def with_remaining_assumptions(spec: Any) -> Any:
    """Without the priors and fixed values of parameters that the shorter data do not have."""

    def keeping(wanted: Any) -> Any:
        fix, priors = ({name: v for name, v in given.items() if wanted(name)} for given in (spec.fix, spec.priors))
        return replace(spec, fix=fix, priors=priors)

    bare = keeping(lambda name: "[" not in name and name not in _MAY_VANISH).build()
    known = {name for p in bare.parameters for name in (p.name, p.variable)}
    return keeping(lambda name: name in known or name.startswith("q["))


def falls_within(date: str, seasons: list[Season], first: int = 1) -> bool:
    positions = (season.timeline.position(parse_time(date, "date"), "date")[0] for season in seasons)
    return any(first <= at < len(season.catch) + 1 - first for at, season in zip(positions, seasons, strict=True))
