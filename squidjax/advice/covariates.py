"""The covariates of catchability in the rest of a season: from the user, from the calendar, or as they were lately."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from squidjax.advice.effort import known_effort
from squidjax.io.seasons.effort_plan import EffortPlan
from squidjax.io.time.moon import mean_moonlight
from squidjax.io.time.timeline import Timeline
from squidjax.messages import InputError, Notice, listing, unknown
from squidjax.models.protocol import FishedSeason


class FutureCovariates(NamedTuple):
    """`centred` is as in a `Plan`."""

    centred: np.ndarray | None
    assumptions: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()


def _fitted_values(past: FishedSeason, heading: str) -> np.ndarray:
    """By step and fleet, and NaN where there was no effort."""
    return np.where(past.effort > 0, past.in_columns(past.season.record.covariate(heading), np.nan), np.nan)


def _recent_value(past: FishedSeason, heading: str, steps: int) -> np.ndarray:
    """By fleet, over the last `steps` in which it fished."""
    recent = np.full(len(past.fleets), past.centres[heading])
    effort = known_effort(past, steps)
    for fleet, values in enumerate(past.in_columns(past.season.record.covariate(heading), np.nan).T):
        rows = np.flatnonzero((effort[:, fleet] > 0) & ~np.isnan(values))[-steps:]
        if len(rows):
            recent[fleet] = np.average(values[rows], weights=effort[rows, fleet])
    return recent


def _by_fleet(past: FishedSeason, values: np.ndarray) -> str:
    texts = {past.fleets[at]: f"{values[at]:.3g}" for at in np.flatnonzero(past.fished.any(axis=0))}
    if len(distinct := set(texts.values())) == 1:
        return distinct.pop()
    return listing(f"{text} for {fleet}" for fleet, text in texts.items())


def _extrapolation(past: FishedSeason, heading: str, values: np.ndarray) -> list[Notice]:
    fitted = _fitted_values(past, heading)
    low, high = np.nanmin(fitted), np.nanmax(fitted)
    far = values[(values < low - (high - low) / 2) | (values > high + (high - low) / 2)]
    if not far.size:
        return []
    finding = f"'{heading}' is assumed to reach {far[0]:g}, and this season it has been from {low:.3g} to {high:.3g}."
    return [Notice("extrapolated", finding, "Check its unit. Its effect may not hold so far from the data.")]


def _refuse_unusable(past: FishedSeason, plan: EffortPlan | None, stated: Mapping[str, float]) -> None:
    for heading, value in stated.items():
        if not past.centres:
            raise InputError("This fit has no covariates of catchability. Leave out --covariate, or fit with it.")
        if heading not in past.centres:
            raise unknown("covariate", heading, past.centres)
        if not np.isfinite(value):
            raise InputError(f"--covariate {heading} is {value}. Give the number that it will have.")
        if plan is not None and heading in plan.covariates:
            raise InputError(f"'{heading}' is given by --covariate, and also in {plan.name}. Keep one of them.")


def future_covariates(
    past: FishedSeason, recent_steps: int, timeline: Timeline, plan: EffortPlan | None, stated: Mapping[str, float]
) -> FutureCovariates:
    """`stated` are values that the user gave for the whole of the `timeline`."""
    _refuse_unusable(past, plan, stated)
    if not past.centres:
        return FutureCovariates(None)
    values = np.zeros((len(timeline.duration), len(past.fleets), len(past.centres)))
    assumptions = []
    notices = []
    for at, heading in enumerate(past.centres):
        if heading in stated:
            values[..., at] = stated[heading]
            assumptions.append(f"'{heading}' is {stated[heading]:g} from now on.")
        elif plan is not None and heading in plan.covariates:
            values[..., at] = plan.covariate_over(heading, timeline.edges)
            assumptions.append(f"'{heading}' follows {plan.name}.")
        elif heading not in past.season.record.covariates:
            values[..., at] = mean_moonlight(timeline.edges)[:, None]
            assumptions.append("The moon follows the calendar.")
            continue
        else:
            values[..., at] = recent = _recent_value(past, heading, recent_steps)
            means = _by_fleet(past, recent)
            assumptions.append(f"'{heading}' stays at its recent mean, {means} (see --covariate and --effort).")
        notices += _extrapolation(past, heading, values[..., at])
    return FutureCovariates(centred(past, values), tuple(assumptions), tuple(notices))


def centred(past: FishedSeason, values: np.ndarray) -> np.ndarray:
    """From values with a last axis of covariates. An unknown one is taken at its centre."""
    return np.nan_to_num(values - list(past.centres.values()))
