"""What a column that is not used says about rows that differ in it: by its heading, or else by its values."""

import re
from enum import Enum, auto

import numpy as np
import pandas as pd

from squidjax.io.tables.numerals import is_missing, parse_hours, parse_number
from squidjax.io.tables.table import Table
from squidjax.io.tables.years import is_year_or_season
from squidjax.io.time.dates import TIME_ROLES, Times, as_dates
from squidjax.io.time.time_columns import dates_in
from squidjax.io.units import words


class Kind(Enum):
    """What a column distinguishes, which decides whether rows that differ in it may be summed."""

    SAMPLING_UNIT = auto()  # a vessel, trip or ground: what a logbook sums over
    TIME = auto()
    CATEGORY = auto()  # a species, stock or sex
    GEAR = auto()
    ATTRIBUTE = auto()  # a note or a measurement
    LABEL = auto()  # of unknown meaning, with a few values
    OTHER = auto()


_SAMPLING_UNITS = re.compile(
    r"\b(vessel|boat|ship|skipper|captain|master|fisher(man)?|crew|call ?sign|licen[cs]e|permit|flag|company|trip"
    r"|cfr|imo|mmsi|pln|rss|ircs|reg(istration)?|voyage|haul|tow|set|shot|trawl|string|station|hour|shift"
    r"|ground|(sub ?)?area|zone|square|rect(angle)?|grid|cell|division|strat(um|a)|region|sector|site|location|locality"
    r"|port|harbou?r|country|nation|lat(itude)?|lon(gitude)?|day (per |or )?night"
    r"|barco|buque|embarca\w+|matricula|nave|navio|navire|bateau|schiff|fart[øo]y|fartyg|vaartuig"
    r"|viaje|marea|maree|lance|puerto|porto|zona|caladero|caleta)"
    r"s?(id|no|name|code)?\b|^id$|船|漁場|海区|港"
)
_ATTRIBUTES = re.compile(
    r"\b(notes?|comments?|remarks?|target|depth|temp|temperature|sst|wind|weather|moon|price|speed|observer|built)\b"
    r"|\b(value|cpue|effort|catch|landings?|discards?|weight|hours|days|mean|ratio)\b"
    r"(?!.*\b(type|category|class|group|grade|code|units?|year|month|week|species|method)\b)"
)
_NAMED = r"( (code|name|id|no|number|type|group|class))?"
_GEAR = re.compile(rf"(fishing )?(gear|metier|arte( de pesca)?|aparejo|engin|fishery|method|漁法){_NAMED}")
_SPECIES = r"species|spp?|taxon|especies?|espece|art|soort|fao|alpha ?3|(scientific|common) name|魚種"
_CATEGORIES = re.compile(
    rf"(fao |fish )?({_SPECIES}|stock|cohort|population|sex|sexo|age|scenario|variable|version"
    rf"|((catch|effort) )?units?|(size )?grade|size|(mantle )?length( mm| cm)?){_NAMED}"
)
_TIMES = re.compile(
    r"((fishing|fiscal|calendar|landing|catch|iso|stat\w*) )?(years?|yr|season|campaign|month|week|fortnight|quarter"
    r"|qtr|semester|trimester|dekad|decade|period|half( month)?|annee|ano|jahr|anno|mes|mois|monat|semaine|woche|semana"
    rf"|quincena|trimestre|campana|[年月旬週]){_NAMED}"
)
_REGISTRATION = re.compile(r"[^\W\d]*\W?\d{5,}|[^\W\d]{1,3}[- ]?\d{2,}\w*")
_FEW_KINDS = 12
_MOST_LABELS = 400  # a little more than the days of a year
_LONGEST_SUM_DAYS = 62


def names_a_sampling_unit(heading: str) -> bool:
    return bool(_SAMPLING_UNITS.search(words(heading)))


def names_the_species(heading: str) -> bool:
    return bool(re.fullmatch(rf"(fao |fish )?({_SPECIES}){_NAMED}", words(heading)))


def names_a_category(heading: str) -> bool:
    return bool(_CATEGORIES.fullmatch(words(heading)))


def _may_be_parts_of_months(times: Times) -> bool:
    """Whether the times are no higher than the weeks or days of a month would be."""
    if times.calendar == "counted":
        return bool(times.values.max() <= (5 if times.step == "week" else 31))
    dates = as_dates(times.values + 7)  # ISO week 1 may start in December
    day_of_year = (dates - dates.astype("datetime64[Y]")).astype(int)
    return times.step in ("week", "day") and bool(day_of_year.max() <= 31 + 7)


def _is_time_by_heading(heading: str, times: Times) -> bool:
    if re.fullmatch(TIME_ROLES["day"], heading):
        return times.step not in ("week", "month")  # the days of a week are its parts
    if re.fullmatch(TIME_ROLES["month"], heading) and times.calendar == "dated" and times.step == "week":
        return False  # a week may lie in two months
    return bool(_TIMES.fullmatch(heading))


def _is_time_by_values(table: Table, at: int, values: set[str], times: Times, groups: np.ndarray) -> bool:
    """Years, months or far-off dates, beside times that do not say those themselves."""
    has_whole_dates = times.calendar == "dated" and times.step is None
    if has_whole_dates:
        return False
    if all(map(is_year_or_season, values)):
        return times.calendar != "dated"
    if all(value.isdecimal() and 1 <= int(value[:9]) <= 12 for value in values):
        return _may_be_parts_of_months(times)
    if (dates := dates_in(table, at)) is None:
        return False
    by_group = pd.Series(dates).groupby(groups)
    return bool((by_group.max() - by_group.min()).max() > _LONGEST_SUM_DAYS)


def _is_label(values: set[str], rows: int) -> bool:
    """Whether values sort rows into a few kinds, or count as days and weeks do. A measurement does neither."""
    if len(values) > _MOST_LABELS or all(parse_hours(value) is not None for value in values):
        return False
    parsed = [parse_number(value, ".") for value in values]
    if None in parsed:
        return len(values) <= _FEW_KINDS and not all(parse_number(value, ",") is not None for value in values)
    numbers = np.array(parsed, dtype=float)
    few_or_counting = len(values) <= _FEW_KINDS or np.ptp(numbers) < 2 * len(values)
    return bool((numbers % 1 == 0).all() and len(values) <= rows / 2 and few_or_counting)


def _are_vessels(values: set[str]) -> bool:
    """Such as 'boat 3', or a registration number."""
    return all(
        _REGISTRATION.fullmatch(value) or _SAMPLING_UNITS.search(re.sub(r"\d+", " ", words(value))) for value in values
    )


def column_kind(table: Table, at: int, times: Times, groups: np.ndarray) -> Kind:
    """The kind of a column. Rows that have the same number in `groups` would be summed."""
    heading = words(table.header[at])
    if at in table.summed_over:
        return Kind.SAMPLING_UNIT
    if _is_time_by_heading(heading, times):
        return Kind.TIME
    if _CATEGORIES.fullmatch(heading):
        return Kind.CATEGORY
    if _GEAR.fullmatch(heading):
        return Kind.GEAR
    if _ATTRIBUTES.search(heading):
        return Kind.ATTRIBUTE
    if _SAMPLING_UNITS.search(heading):
        return Kind.SAMPLING_UNIT
    values = {cell for cell in set(table.text(at)) if not is_missing(cell)}
    if _is_time_by_values(table, at, values, times, groups):
        return Kind.TIME
    if not _is_label(values, len(table)):
        return Kind.OTHER
    return Kind.SAMPLING_UNIT if _are_vessels(values) else Kind.LABEL
