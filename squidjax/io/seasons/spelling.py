"""Gives the names in one table the spelling that they have in others, so that 'NORTH' continues 'North'."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from squidjax.io.seasons.logbook import Logbook, Names
from squidjax.io.seasons.season import Record, series_name
from squidjax.io.units import respelt


def _names_as_in(names: Names, others: Iterable[Names]) -> Names:
    known = [level for other in others for level in other.levels]
    return names.renamed(respelt(names.levels, known))


def _logbook_as_in(logbook: Logbook, others: Sequence[Logbook], fleets: dict[str, str]) -> Logbook:
    """`fleets` has the new name of each fleet."""
    factors = {
        heading: _names_as_in(names, (other.factors[heading] for other in others if heading in other.factors))
        for heading, names in logbook.factors.items()
    }
    return replace(
        logbook,
        series=logbook.series.renamed(tuple(fleets[name] for name in logbook.series.levels)),
        vessel=_names_as_in(logbook.vessel, (other.vessel for other in others)),
        factors=factors,
    )


def spelt_as_in(record: Record, others: Sequence[Record]) -> Record:
    """For the names of fleets, areas, vessels and the levels of factors."""
    areas = respelt(record.areas, (area for other in others for area in other.areas))
    fleets = respelt(record.fleets_without_areas, (fleet for other in others for fleet in other.fleets_without_areas))
    if areas:
        fleets = tuple(map(series_name, areas, fleets))
    logbook = record.logbook
    if logbook is not None:
        logbooks = [other.logbook for other in others if other.logbook is not None]
        logbook = _logbook_as_in(logbook, logbooks, dict(zip(record.fleets, fleets, strict=True)))
    return replace(record, areas=areas, fleets=fleets, logbook=logbook)
