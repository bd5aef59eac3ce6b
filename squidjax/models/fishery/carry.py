"""Carries a past season's catchability forward, as this season's prior."""

import math
from dataclasses import replace

import numpy as np

from squidjax.inference.priors import Prior
from squidjax.inference.results.result import MOSTLY_PRIOR, Result
from squidjax.io.seasons.season import Season
from squidjax.io.units import words
from squidjax.messages import InputError, Notice, listing
from squidjax.models.fishery.catch_effort import FisherySpec, S
from squidjax.models.fishery.depletion import DepletionSpec
from squidjax.models.fishery.migration import MigrationSpec
from squidjax.models.forward.from_fit import joint_draws

_SCATTER = 0.3  # of a season's log q about the median of all seasons: the median of the prior that pooling uses
SPREAD = round(math.sqrt(2) * _SCATTER, 2)  # of the difference between two seasons, which each have that scatter


def _shares_data(old: Season, new: Season) -> bool:
    if old.timeline.calendar == new.timeline.calendar == "dated":
        return old.timeline.edges[0] < new.timeline.edges[-1] and new.timeline.edges[0] < old.timeline.edges[-1]
    steps = min(len(old.catch), len(new.catch))
    return np.array_equal(old.record.catch[:steps], new.record.catch[:steps])


def _refuse_unlike(spec: FisherySpec, past: Result, old: FisherySpec) -> None:
    if not past.converged:
        raise InputError("The fit in --carry is not to be trusted, so its q is no guide. Mend that fit first.")
    if past.misfits:
        raise InputError("The data contradict the fit in --carry, so its q is no guide. Mend what its warnings name.")
    if spec.sets("q"):
        raise InputError("--carry sets the prior of q, and so does --prior or --fix. Choose one.")
    if any(isinstance(own, DepletionSpec) and own.power for own in (spec, old)):
        raise InputError("With alpha or beta, q changes its unit from fit to fit and cannot be carried. Use --prior.")
    own = [(s.unit, s.by_mass) if "cpue" in s.record.headers else None for s in (old.seasons[-1], spec.seasons[-1])]
    if own[0] != own[1]:
        raise InputError(
            "Effort is worked out from CPUE, and would be in another unit than in --carry. Give both seasons the same "
            "columns of catch, CPUE and mean weight, or give both effort."
        )
    if any(_shares_data(before, now) for before in old.seasons for now in spec.seasons):
        raise InputError(
            "The fit in --carry covers this season too, so its data would count twice. Carry an earlier season, or add "
            "this week's rows with squidjax update."
        )


def _pooled_spread(past: Result, spreads: np.ndarray, seasons: int) -> float:
    """The SD of a new season's log q about the median of a pooled fit, from the draws of its spread."""
    spread = float(np.sqrt(np.mean(spreads**2)))
    if past.sampled:
        return spread
    # A joint mode shrinks the spread towards zero, and the error of the median with it.
    return max(spread, _SCATTER * math.sqrt(1 + 1 / seasons))


def with_past_q(spec: S, past: Result, old: object, spread: float) -> S:
    """`spec` with a lognormal prior for each fleet's q: the posterior of `past`, widened by `spread`.

    That is the predictive distribution of a new season. A pooled fit gives its median over seasons, whose posterior
    already holds the scatter of the past ones. So it is widened by one season's scatter, at its own estimate.
    """
    if not isinstance(old, DepletionSpec | MigrationSpec):
        raise InputError(f"--carry takes a depletion or migration fit, and this is a {past.model.description.name}.")
    if not 0 <= spread < math.inf:
        raise InputError(f"--carry-spread is {spread}. Give an SD of 0 or more, such as {SPREAD}.")
    _refuse_unlike(spec, past, old)
    draws, before, now = joint_draws(past, past.settings.seed), old.fleets, spec.fleets
    if "q_spread" in draws:
        spread = _pooled_spread(past, draws["q_spread"], len(old.seasons))
    if not (shared := [fleet for fleet in now if fleet in before]):
        names = [listing(fleet or "an unnamed one" for fleet in fleets) for fleets in (before, now)]
        raise InputError(f"The fleets in --carry are {names[0]}, and here they are {names[1]}. Name them alike.")
    priors, notices, estimates = {}, list(spec.notices), past.estimates("q")
    for fleet in shared:
        logs, row = np.log(draws["q"][:, before.index(fleet)]), estimates.iloc[before.index(fleet)]
        if row["status"] == "open interval" or not (sdlog := math.hypot(logs.std(), spread)) > 0:
            raise InputError("The fit in --carry gives no interval for q. Fit that season with --method nuts.")
        priors[f"q[{fleet}]" if len(now) > 1 else "q"] = Prior("lognormal", float(np.exp(logs.mean())), sdlog)
    if (estimates["learned"] < MOSTLY_PRIOR).any() or any(w.code == "prior_conflict" for w in past.warnings):
        notices.append(Notice("prior_driven", "In the fit in --carry, q owed much to the priors. So it does here."))
    last, first = old.seasons[-1].timeline, spec.seasons[-1].timeline
    if last.calendar == first.calendar == "dated" and last.edges[0] > first.edges[0]:
        notices.append(Notice("hindsight", "q is carried from a later season, so it was not known at the time."))
    headers = [own.seasons[-1].record.headers for own in (old, spec)]
    efforts = [[words(own[role]) for role in ("effort", "cpue") if role in own] for own in headers]
    if efforts[0] != efforts[1]:
        message = (
            f"q is carried from effort headed '{listing(efforts[0])}' to effort headed '{listing(efforts[1])}'. "
            "Unless those are in one unit, the stock is wrong by their ratio."
        )
        notices.append(Notice("effort_unit", message))
    source = f"carried from {listing((s.label or s.name for s in old.seasons), most=3)}, with a spread of {spread:.2g}"
    return replace(spec, priors=spec.priors | priors, carried=dict.fromkeys(priors, source), notices=tuple(notices))
