"""A fishery with part of its data: as it stood before its last rows came in, or with one of its seasons alone."""

from dataclasses import replace
from typing import Any

import numpy as np

from squidjax.inference.priors import Prior
from squidjax.messages import InputError
from squidjax.models.building.truncation import (
    falls_within,
    first_steps,
    with_remaining_assumptions,
    with_surveys_within,
)


def current(spec: Any, label: str | None = None) -> int:
    """The season with this `label`, or else the latest: by date where there are dates, and else the last given."""
    labels = [season.label for season in spec.seasons]
    if label is not None:
        if str(label) not in labels:
            raise InputError(f"This fit has no season '{label}'. Leave --season out to take the latest.")
        return labels.index(str(label))
    ends = [season.timeline.edges[-1] * (season.timeline.calendar == "dated") for season in spec.seasons]
    return len(ends) - 1 - int(np.argmax(ends[::-1]))


def one_season(spec: Any, n: int) -> Any:
    """The season `n` by itself, with the surveys that fall within it."""
    season = spec.seasons[n]
    return with_surveys_within(replace(spec, seasons=(season,)), [season])


def fishery_as_it_stood(spec: Any, season: int, steps: int) -> tuple[Any, int]:
    """With the first `steps` of a season and none of those after it; and that season's place among the rest.

    Dates that were given count only once they have passed, and a count of pulses becomes the most there may be.
    A count of exits is left open.
    """
    whole = spec.seasons[season].timeline
    earlier = [
        own
        for n, own in enumerate(spec.seasons)
        if n != season and (own.timeline.edges[-1] <= whole.edges[steps] if whole.calendar == "dated" else n < season)
    ]
    seasons, changes = [*earlier, first_steps(spec.seasons[season], steps)], dict[str, Any]()
    for name in ("pulses", "exits", "onset", "rise_end"):
        if isinstance(given := getattr(spec, name, None), tuple):
            changes[name] = tuple(date for date in given if falls_within(date, seasons))
            if name in ("onset", "rise_end") and len(changes[name]) < len(seasons):
                changes[name] = "auto"
        elif isinstance(given, int) and given:
            changes |= {name: "auto"} | ({"max_pulses": given} if name == "pulses" else {})
    if changes.get("onset", getattr(spec, "onset", None)) == "auto" and (rate := spec.fix.get("epsilon")):
        # Fixing the rate would say that emigration has already begun.
        fix = {name: value for name, value in spec.fix.items() if name != "epsilon"}
        spec = replace(spec, fix=fix, priors=spec.priors | {"epsilon": Prior("lognormal", rate, 0.01)})
    if not earlier and len(spec.seasons) > 1:  # alone, its own parameters lose their season's name
        label = spec.seasons[season].label
        for kind in ("fix", "priors"):
            changes[kind] = {
                name.replace(f"[{label}]", "").replace(f"[{label},", "[").replace("_season", ""): value
                for name, value in sorted(getattr(spec, kind).items(), key=lambda pair: "[" in pair[0])
                if "_spread" not in name
            }
    return with_remaining_assumptions(
        with_surveys_within(replace(spec, seasons=tuple(seasons), **changes), seasons)
    ), len(earlier)
