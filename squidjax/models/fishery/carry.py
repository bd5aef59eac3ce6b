"""Carries a past season's catchability forward, as this season's prior."""

import math
from dataclasses import replace

import numpy as np

from squidjax.inference.priors import Prior
from squidjax.inference.results.result import MOSTLY_PRIOR, Result
from squidjax.io.seasons.season import Season
from squidjax.io.units import Unit, respelt, words
from squidjax.messages import InputError, Notice, listing
from squidjax.models.building.season_grid import fleets_of
from squidjax.models.fishery.catch_effort import FisherySpec, S
from squidjax.models.fishery.pooling import TYPICAL_SPREAD
from squidjax.models.fishery.sharing import season_variable, spread_variable
from squidjax.models.forward.from_fit import joint_draws

# The SD of the difference in log q between two seasons, when each has the scatter that pooling expects.
SPREAD = round(math.sqrt(2) * TYPICAL_SPREAD, 2)


def _shares_data(old: Season, new: Season) -> bool:
    if old.timeline.calendar == new.timeline.calendar == "dated":
        return old.timeline.edges[0] < new.timeline.edges[-1] and new.timeline.edges[0] < old.timeline.edges[-1]
    steps = min(len(old.catch), len(new.catch))
    return np.array_equal(old.record.catch[:steps], new.record.catch[:steps])


def _basis_of_derived_effort(season: Season) -> tuple[Unit, tuple[str, ...]] | None:
    """What sets the unit of an effort that is worked out from CPUE. None if the file gives effort."""
    return (season.unit, season.by_mass) if "cpue" in season.record.headers else None


def refuse_unsound(past: Result, spread: float) -> None:
    if not 0 <= spread < math.inf:
        raise InputError(f"--carry-spread is {spread}. Give an SD of 0 or more, such as {SPREAD}.")
    if not past.converged:
        raise InputError("The fit in --carry is not to be trusted, so its q cannot be used. Correct that fit first.")
    if past.misfits:
        raise InputError(
            "The data contradict the fit in --carry, so its q cannot be used. Correct what its warnings name."
        )


def _refuse_incompatible(spec: FisherySpec, old: FisherySpec) -> None:
    if spec.sets("q", *([season_variable("q", spec.group)] if spec.by_area else [])):
        raise InputError("--carry sets the prior of q, and so does --prior or --fix. Choose one.")
    if spec.has_exponents or old.has_exponents:
        raise InputError(
            "With alpha or beta of your own, q changes its unit from fit to fit and cannot be carried. Leave them at "
            "their defaults or fix them at 1, in both fits; or use --prior."
        )
    if spec.by_area != old.by_area:
        raise InputError(
            "The q of an area is not that of a whole ground. Use --column area in both fits, or in neither."
        )
    if spec.preparation.headings != old.preparation.headings:
        raise InputError("q depends on the covariates, so give the same --covariate options as the fit in --carry had.")
    if _basis_of_derived_effort(old.seasons[-1]) != _basis_of_derived_effort(spec.seasons[-1]):
        raise InputError(
            "Effort is worked out from CPUE, and would be in another unit than in --carry. Give both seasons the same "
            "columns of catch, CPUE and mean weight, or give both effort."
        )
    if any(_shares_data(before, now) for before in old.seasons for now in spec.seasons):
        raise InputError(
            "The fit in --carry covers this season too, so its data would count twice. Carry an earlier season, or add "
            "this week's rows with squidjax update."
        )


def _q_labels(spec: FisherySpec) -> list[str]:
    """Those of the elements of q or, with areas, of each area's own q."""
    fleets = fleets_of(spec.stocks)
    if not spec.by_area:
        return fleets
    return [f"{area.label},{fleet}" if len(fleets) > 1 else area.label for area in spec.stocks for fleet in fleets]


def _fleet_names(spec: FisherySpec) -> str:
    return listing(fleet or "an unnamed one" for fleet in _q_labels(spec))


def _shared_fleets(spec: FisherySpec, old: FisherySpec) -> dict[str, int]:
    """For each that the old fit has too, its position there."""
    labels = _q_labels(spec)
    old_labels = _q_labels(old)
    pairs = zip(labels, respelt(labels, old_labels), strict=True)
    shared = {label: old_labels.index(old_label) for label, old_label in pairs if old_label in old_labels}
    if not shared:
        raise InputError(
            f"The fleets in --carry are {_fleet_names(old)}, and here they are {_fleet_names(spec)}. Name them alike."
        )
    return shared


def _pooled_spread(past: Result, spreads: np.ndarray, seasons: int) -> float:
    """The SD of a new season's log q about the median of a pooled fit, from the draws of its spread."""
    spread = float(np.sqrt(np.mean(spreads**2)))
    if past.sampled:
        return spread
    # A joint mode shrinks the spread towards zero, and the error of the median with it.
    return max(spread, TYPICAL_SPREAD * math.sqrt(1 + 1 / seasons))


def _effort_headings(spec: FisherySpec) -> list[str]:
    headers = spec.seasons[-1].record.headers
    return [words(headers[role]) for role in ("effort", "cpue") if role in headers]


def other_effort(old_heading: str, new_heading: str) -> Notice:
    finding = (
        f"q is carried from effort headed '{old_heading}' to effort headed '{new_heading}'. Unless those are in one "
        "unit, the stock is wrong by their ratio."
    )
    return Notice("effort_unit", finding)


def _warnings(spec: FisherySpec, past: Result, old: FisherySpec) -> list[Notice]:
    notices = []
    if (past.estimates("q")["learned"] < MOSTLY_PRIOR).any():
        finding = "In the fit in --carry, q depended strongly on the priors. So it does here too."
        notices.append(Notice("prior_driven", finding))
    for conflict in (warning for warning in past.warnings if warning.code == "prior_conflict"):
        finding = f"The fit in --carry has a warning that may affect its q. {conflict.finding}"
        notices.append(Notice("prior_driven", finding))
    if old.classic and not spec.classic:
        finding = (
            "q is carried from a classic fit, which takes CPUE to be proportional to the stock. If CPUE was in fact "
            "hyperstable, that q is too low, and the stock here is too large."
        )
        notices.append(Notice("q_meaning", finding, "Fit the past season again with the default model."))
    carried_from = old.seasons[-1].timeline
    carried_to = spec.seasons[-1].timeline
    if carried_from.calendar == carried_to.calendar == "dated" and carried_from.edges[0] > carried_to.edges[0]:
        notices.append(Notice("hindsight", "q is carried from a later season, so it was not known at the time."))
    if _effort_headings(old) != _effort_headings(spec):
        notices.append(other_effort(listing(_effort_headings(old)), listing(_effort_headings(spec))))
    return notices


def widened(draws: np.ndarray, spread: float) -> Prior:
    log_q = np.log(draws)
    return Prior("lognormal", float(np.exp(log_q.mean())), math.hypot(log_q.std(), spread))


def _medians_of_areas(spec: FisherySpec, old: FisherySpec, draws: np.ndarray, spread: float) -> dict[str, Prior]:
    """Priors for q itself, about which a new area's own q lies."""
    fleets = fleets_of(spec.stocks)
    old_fleets = fleets_of(old.stocks)
    priors = {}
    for fleet, old_fleet in zip(fleets, respelt(fleets, old_fleets), strict=True):
        if old_fleet in old_fleets:
            priors[f"q[{fleet}]" if len(fleets) > 1 else "q"] = widened(draws[:, old_fleets.index(old_fleet)], spread)
    return {name: prior for name, prior in priors.items() if prior.b > 0}


def with_past_q(spec: S, past: Result, old: FisherySpec, spread: float) -> S:
    """`spec` with a lognormal prior for each fleet's q: the posterior of `past`, widened by `spread`.

    That is the predictive distribution of a new season. A pooled fit gives its median over seasons, whose posterior
    already holds the scatter of the past ones. So it is widened by one season's scatter, at its own estimate.
    With areas, each area's own q is carried, and so is their median. `old` is the Spec of `past`.
    """
    refuse_unsound(past, spread)
    _refuse_incompatible(spec, old)
    draws = joint_draws(past, past.settings.seed)
    variable = season_variable("q", old.group) if old.by_area else "q"
    if variable not in draws:
        raise InputError("The fit in --carry has a fixed q, so there is nothing to carry. Use --prior.")
    if spread_variable("q") in draws and not old.by_area:
        spread = _pooled_spread(past, draws[spread_variable("q")], len(old.seasons))

    estimates = past.estimates(variable)
    is_open = estimates["sd"].notna() & estimates[["lower", "upper"]].isna().any(axis=1)
    priors = {}
    for fleet, column in _shared_fleets(spec, old).items():
        prior = widened(draws[variable][:, column], spread)
        if is_open.iloc[column] or not prior.b > 0:
            raise InputError("The fit in --carry gives no interval for q. Fit that season with --method nuts.")
        name = f"{variable}[{fleet}]" if spec.by_area or len(spec.fleets) > 1 else variable
        priors[name] = prior
    if spec.by_area:
        priors |= _medians_of_areas(spec, old, draws["q"], spread)

    seasons = listing((season.label or season.name for season in old.seasons), most=3)
    return replace(
        spec,
        priors=spec.priors | priors,
        preparation=replace(spec.preparation, covariates=old.preparation.covariates),  # q is stated at their centres
        carried=spec.carried | dict.fromkeys(priors, f"carried from {seasons}, with a spread of {spread:.2g}"),
        notices=(*spec.notices, *_warnings(spec, past, old)),
    )
