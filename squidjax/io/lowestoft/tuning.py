"""The fleets of a tuning file, as surveys."""

import re
from pathlib import Path

import numpy as np

from squidjax.io.evidence.kinds import Survey, part_named_in
from squidjax.io.lowestoft.files import Fleet, read_tuning
from squidjax.io.tables.table import ReadOptions
from squidjax.io.time.dates import Times
from squidjax.io.units import Unit, words
from squidjax.messages import Notice, count, listing

_COMMERCIAL = re.compile(r"[cl]pue|commercial")


def _survey(fleets: list[Fleet], name: str, echo: str, notices: list[Notice], part: str | None = None) -> Survey:
    """By age or, with a `part`, of that part's biomass."""
    rows = [
        (fleet.name, fleet.years[y], fleet.timing, np.nan if part else fleet.ages[a], fleet.values[y, a])
        for fleet in fleets
        for y, a in np.ndindex(fleet.values.shape)
    ]
    series, years, timing, age, value = map(np.array, zip(*rows, strict=True))
    if missing := int(np.isnan(value).sum()):
        echo += f"; {count(missing, 'value')} missing"
    return Survey(
        series=series,
        times=Times(years.astype(float), "counted", "year"),
        timing=timing,
        age=age.astype(float),
        plus=np.zeros(len(rows), dtype=bool),
        value=value,
        cv=np.full(len(rows), np.nan),
        unit=Unit("other", 1.0, "catch over effort"),
        biomass=part is not None,
        name=name,
        echo=(echo,),
        notices=tuple(notices),
        part=part or "total",
    )


def _biomass_survey(fleet: Fleet, name: str, notices: list[Notice]) -> Survey:
    """The format does not say which biomass an index is of, so the fleet's name is the only guide."""
    part = part_named_in(fleet.name) or ("exploitable" if _COMMERCIAL.search(words(fleet.name)) else None)
    if part is None:
        part = "spawning"
        message = (
            f"{name} does not say which biomass {fleet.name} measures, and it is taken to be spawning biomass. Say "
            f"which with --biomass '{fleet.name}=spawning', or =exploitable, or =total."
        )
        notices = [*notices, Notice("biomass_assumed", message)]
    if fleet.timing == 0 and part == "spawning":  # such a fleet's timing is left at 0 to mean spawning time
        fleet = fleet._replace(timing=np.nan)
    echo = f"{name}: {fleet.name} ({fleet.years[0]} to {fleet.years[-1]}) has no ages, and is an index of biomass"
    return _survey([fleet], name, echo, notices, part)


def tuning_surveys(path: Path, options: ReadOptions) -> tuple[Survey, ...]:
    """Each fleet's catch over effort, at the middle of its part of the year. Those by age make one survey."""
    fleets, notices = read_tuning(path, options.decimal)
    surveys = []
    if by_age := [fleet for fleet in fleets if fleet.ages[0] >= 0]:
        about = (
            f"{f.name} ({f.years[0]} to {f.years[-1]}, ages {f.ages[0]} to {f.ages[-1]}, at {f.timing:.3g} of the year)"
            for f in by_age
        )
        echo = f"{path.name}: catch over effort, as an index of numbers, for {listing(about, most=20)}"
        surveys.append(_survey(by_age, path.name, echo, notices))
    for fleet in fleets:
        if fleet.ages[0] < 0:
            surveys.append(_biomass_survey(fleet, path.name, [] if surveys else notices))
    return tuple(surveys)
