"""The fleets of a tuning file, as surveys."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from squidjax.io.evidence.kinds import Survey, component_named_in
from squidjax.io.lowestoft.files import FLEET_START
from squidjax.io.lowestoft.lines import Line, LowestoftFile
from squidjax.io.tables.table import ReadOptions
from squidjax.io.time.dates import Times
from squidjax.io.units import Unit, words
from squidjax.limits import limit
from squidjax.messages import InputError, Notice, count, listing

_COMMERCIAL = re.compile(r"[cl]pue|commercial")


class Fleet(NamedTuple):
    """One fleet of a tuning file.

    Attributes:
        name: The fleet's name.
        years: Its successive years.
        ages: Its successive ages. A negative age marks an index of biomass, which has one value for each year.
        timing: The middle of its part of the year, as a fraction of the year.
        values: Catch over effort, by year and age.
    """

    name: str
    years: np.ndarray
    ages: np.ndarray
    timing: float
    values: np.ndarray


def _read_fleet(file: LowestoftFile, name_line: Line, block: list[Line]) -> Fleet:
    """Read a fleet from the `block` of lines of numbers below its name."""
    if len(block) < 4:
        raise file.error(
            name_line,
            "a fleet's name must be followed by its years, timing, ages and rows. Correct this line or those.",
        )
    years_line, timing_line, ages_line, *body = block
    years = file.span(years_line, "years")
    ages = file.span(ages_line, "ages")
    period = file.numbers(timing_line)[2:4]
    if len(period) < 2 or not 0 <= period[0] <= period[1] <= 1:
        raise file.error(timing_line, "expected two flags, then the start and end of fishing as fractions of the year.")
    catch_columns = len(ages) if ages[0] >= 0 else 1
    rows = file.table(years_line, body, years, 1 + catch_columns)
    effort = rows[:, :1]
    values = rows[:, 1:] / np.where(effort > 0, effort, np.nan)
    return Fleet(" ".join(name_line.text.split()), years, ages, timing=sum(period) / 2, values=values)


def _read_fleets(file: LowestoftFile) -> list[Fleet]:
    """Every fleet of the file. The count of fleets on the second line is often wrong, and is not used."""
    lines = file.lines[1:]
    numeric = [len(file.numbers(line)) >= 2 for line in lines]
    names = [position for position in range(len(lines) - 1) if not numeric[position] and numeric[position + 1]]
    for position in range(1, len(lines) - 1):
        two_lines = f"{lines[position].text}\n{lines[position + 1].text}"
        if position - 1 not in names and re.match(FLEET_START, two_lines):
            raise file.error(lines[position], "these look like a fleet's years, with no name above them. Add one.")
    fleets: list[Fleet] = []
    for start in names:
        end = next((position for position in range(start + 1, len(lines)) if not numeric[position]), len(lines))
        fleet = _read_fleet(file, lines[start], lines[start + 1 : end])
        if any(other.name == fleet.name for other in fleets):
            fleet = fleet._replace(name=f"{fleet.name} ({len(fleets) + 1})")
        fleets.append(fleet)
        limit("fleets", len(fleets), file.name, "Keep those that the assessment uses.")
    if not fleets:
        raise InputError(f"{file.name} has no fleet. Give each a name, years, timing, ages, and a row for each year.")
    return fleets


def _survey(fleets: list[Fleet], name: str, echo: str, notices: list[Notice], component: str | None = None) -> Survey:
    """An index of numbers at age or, with a `component`, of that component's biomass."""
    rows = [
        (fleet.name, fleet.years[row], fleet.timing, np.nan if component else fleet.ages[column], value)
        for fleet in fleets
        for (row, column), value in np.ndenumerate(fleet.values)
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
        biomass=component is not None,
        name=name,
        echo=(echo,),
        notices=tuple(notices),
        part=component or "total",
    )


def _biomass_survey(fleet: Fleet, name: str, notices: list[Notice]) -> Survey:
    """The format does not say which biomass an index is of, so the fleet's name is the only guide."""
    component = component_named_in(fleet.name)
    if component is None and _COMMERCIAL.search(words(fleet.name)):
        component = "exploitable"
    if component is None:
        component = "spawning"
        finding = f"{name} does not say which biomass {fleet.name} measures, and it is taken to be spawning biomass."
        remedy = f"Say which with --biomass '{fleet.name}=spawning', or =exploitable, or =total."
        notices = [*notices, Notice("biomass_assumed", finding, remedy)]
    if fleet.timing == 0 and component == "spawning":  # such a fleet's timing is left at 0 to mean spawning time
        fleet = fleet._replace(timing=np.nan)
    echo = f"{name}: {fleet.name} ({fleet.years[0]} to {fleet.years[-1]}) has no ages, and is an index of biomass"
    return _survey([fleet], name, echo, notices, component)


def _describe(fleet: Fleet) -> str:
    years = f"{fleet.years[0]} to {fleet.years[-1]}"
    return f"{fleet.name} ({years}, ages {fleet.ages[0]} to {fleet.ages[-1]}, at {fleet.timing:.3g} of the year)"


def tuning_surveys(path: Path, options: ReadOptions) -> tuple[Survey, ...]:
    """Each fleet's catch over effort, at the middle of its part of the year. Those by age make one survey."""
    file = LowestoftFile(path, options.decimal)
    fleets = _read_fleets(file)
    surveys = []
    if by_age := [fleet for fleet in fleets if fleet.ages[0] >= 0]:
        echo = f"{path.name}: catch over effort, as an index of numbers, for {listing(map(_describe, by_age), most=20)}"
        surveys.append(_survey(by_age, path.name, echo, file.notices))
    for fleet in fleets:
        if fleet.ages[0] < 0:
            notices = [] if surveys else file.notices  # the first survey carries the file's warnings
            surveys.append(_biomass_survey(fleet, path.name, notices))
    return tuple(surveys)
