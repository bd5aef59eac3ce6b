"""Which seasons and assumptions remain when a fishery is cut back to the data that it had at an earlier date."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from squidjax.inference.model import Model
from squidjax.inference.priors import Prior
from squidjax.io.seasons.season import Season
from squidjax.messages import InputError
from squidjax.models.building.truncation import AssumedFields, dates_passed, first_steps
from squidjax.models.fishery.preparation import Preparation
from squidjax.models.fishery.sharing import season_variable, spread_variable

_ALMOST_FIXED = 0.01  # the sdlog of a prior that stands in for a fixed value


class HasSeasons(Protocol):
    @property
    def seasons(self) -> tuple[Season, ...]: ...


def current(spec: HasSeasons, label: str | None = None) -> int:
    """The position of the season with this `label`, or else of the latest: by date, and else the last one given."""
    labels = [season.label for season in spec.seasons]
    if label is not None:
        if str(label) not in labels:
            raise InputError(f"This fit has no season '{label}'. Leave --season out to take the latest.")
        return labels.index(str(label))
    ends = [season.timeline.edges[-1] if season.timeline.calendar == "dated" else 0.0 for season in spec.seasons]
    return max(range(len(ends)), key=lambda index: (ends[index], index))


def seasons_until(seasons: Sequence[Season], index: int, steps: int, preparation: Preparation) -> tuple[Season, ...]:
    """The seasons that had ended by the time that season `index` had run for `steps`, and then that much of it."""
    timeline = seasons[index].timeline
    if timeline.calendar == "dated":
        others = [*seasons[:index], *seasons[index + 1 :]]
        finished = [season for season in others if season.timeline.edges[-1] <= timeline.edges[steps]]
    else:
        finished = [*seasons[:index]]
    return (*finished, first_steps(seasons[index], steps, preparation.season))


def phase_start_as_known(start: str | tuple[str, ...], seasons: Sequence[Season]) -> str | tuple[str, ...]:
    """The dates on which a phase starts, if they have passed in every season. Otherwise they are searched for."""
    if not isinstance(start, tuple):
        return start
    passed = dates_passed(start, seasons)
    needed = len(start) if seasons[0].record.areas else len(seasons)
    return "auto" if len(passed) < needed else passed


def with_emigration_undecided(fix: Mapping[str, Any], priors: Mapping[str, Any], seasons: int) -> AssumedFields:
    """A fixed rate would say that emigration has already begun, so it becomes a very narrow prior in every season."""
    assumed = AssumedFields(fix=dict(fix), priors=dict(priors))
    if fix.get("epsilon"):
        assumed["priors"]["epsilon"] = Prior("lognormal", assumed["fix"].pop("epsilon"), _ALMOST_FIXED)
        if seasons > 1:
            assumed["fix"][spread_variable("epsilon")] = _ALMOST_FIXED
    return assumed


def renamed_for_one_season(assumed: Mapping[str, Any], label: str, pooled: Model) -> dict[str, Any]:
    """Fixed values or priors, by the names that they have once the season `label` is no longer pooled with others.

    For example, 'q_season[2020,A]' becomes 'q[A]'. What was said of that season overrides what was said of all, and
    what was said of other seasons is dropped.
    """
    medians = {season_variable(name): name for name in pooled.variables}
    spreads = set(map(spread_variable, pooled.variables))
    of_all_seasons = {}
    of_this_season: dict[str, Any] = {}
    for name, value in assumed.items():
        variable, _, subscript = name.removesuffix("]").partition("[")
        if variable in spreads:
            continue
        single = medians.get(variable, variable)
        dims = pooled.variables[variable].dims
        if not (dims and dims[0].startswith("season")):
            of_all_seasons[name] = value
        elif not subscript:
            of_this_season.setdefault(single, value)
        elif subscript == label:
            of_this_season[single] = value
        elif subscript.startswith(f"{label},"):
            of_this_season[f"{single}[{subscript.removeprefix(f'{label},')}]"] = value
    return of_all_seasons | of_this_season
