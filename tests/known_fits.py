"""Two invented seasons with two fleets and unequal steps, and fits to them in which every parameter is fixed."""

from dataclasses import dataclass
from functools import cache

import classic
import numpy as np
import pandas as pd
from independent import elements, fishery

FLEETS = ("jig", "trawl")
# A sigma at which every projected draw is the same. Leave no parameter free with it: the objective is so large that
# its rounding error hides any optimum.
NO_SCATTER = 1e-10
WEEKS_IN_MONTH = 365.25 / 12 / 7


@dataclass
class Season:
    """M is per week, and the catch and the effort run by step and fleet."""

    start: str
    days: np.ndarray
    M: np.ndarray
    grams: np.ndarray
    catch: np.ndarray
    effort: np.ndarray

    @property
    def weeks(self):
        return self.days / 7

    @property
    def dates(self):
        return (np.datetime64(self.start) + (np.cumsum(self.days) - self.days).astype("m8[D]")).astype(str).tolist()

    def table(self):
        shared = {"date": self.dates, "duration": self.days, "M per week": self.M, "mean_weight_g": self.grams}
        return pd.concat(
            pd.DataFrame(shared | {"fleet": fleet, "catch_n": self.catch[:, n], "effort": self.effort[:, n]})
            for n, fleet in enumerate(FLEETS)
        )


FIRST = Season(
    "2020-01-06",
    days=np.array([7, 7, 10, 7, 4, 7, 7]),
    M=np.array([0.03, 0.05, 0.04, 0.07, 0.02, 0.06, 0.045]),
    grams=np.array([31.0, 38, 46, 57, 63, 72, 84]),
    catch=1e3 * np.array([[41.0, 12], [37, 19], [55, 23], [0, 0], [17, 9], [29, 14], [22, 6]]),
    effort=np.array([[11.0, 2], [9, 3.5], [15, 4], [0, 0], [5, 2.5], [12, 4.5], [10, 1.5]]),
)
SECOND = Season(
    "2021-01-11",
    days=np.array([7, 11, 7, 7, 7]),
    M=np.array([0.06, 0.035, 0.08, 0.025, 0.055]),
    grams=np.array([27.0, 35, 49, 58, 66]),
    catch=1e3 * np.array([[33.0, 8], [61, 21], [28, 17], [35, 11], [19, 13]]),
    effort=np.array([[8.0, 1.5], [17, 4], [7, 3], [13, 2.5], [9, 5]]),
)
SEASONS = {"2020": FIRST, "2021": SECOND}
M_MULTIPLIER = 1.3
Q = {"2020": [0.0043, 0.0071], "2021": [0.0052, 0.0064]}


def pooled_values(sigma):
    """What both pooled fits hold fixed. The medians of q differ from each season's own, and must have no effect."""
    own = {f"{name},{fleet}": Q[name][n] for name in SEASONS for n, fleet in enumerate(FLEETS)}
    return {
        "M_multiplier": M_MULTIPLIER,
        "N0": {"2020": 9.1e5, "2021": 7.4e5},
        "q": {"jig": 0.009, "trawl": 0.002},
        "q_spread": 0.4,
        "q_season": own,
        "sigma": dict(zip(own, sigma * np.array([1, 1.5, 0.7, 1.2]), strict=True)),
    }


def pooled_fit(analysis, values, **options):
    table = pd.concat(season.table().assign(season=name) for name, season in SEASONS.items())
    return analysis(table, step="week", fix=elements(values), **options)


def own_values(values, name):
    """One season's parameters."""
    own = {key: value.get(name) if isinstance(value, dict) else value for key, value in values.items()}
    return own | {"q": Q[name]}


PULSES = {"2020": {2: 2.3e5, 5: 0.8e5}, "2021": {1: 1.1e5, 3: 1.7e5}}
EXITS = {"2020": {5: 0.22}, "2021": {2: 0.37}}


def depletion_values(sigma):
    def numbered(events):
        return {f"{name},{n}": size for name in SEASONS for n, size in enumerate(events[name].values(), 1)}

    return pooled_values(sigma) | {"pulse": numbered(PULSES), "exit_share": numbered(EXITS)}


@cache
def pooled_depletion(sigma):
    def dates(events):
        return [SEASONS[name].dates[step] for name in SEASONS for step in events[name]]

    return pooled_fit(classic.depletion, depletion_values(sigma), pulses=dates(PULSES), exits=dates(EXITS))


def continued(season, weeks, effort):
    """Durations, M and effort of the season, and of further steps under its last M."""
    M = M_MULTIPLIER * np.append(season.M, np.full(len(weeks), season.M[-1]))
    return np.append(season.weeks, weeks), M, np.vstack([season.effort, *effort])


def depletion_by_hand(name, weeks=(), effort=(), later_pulses=()):
    """The season, and after it any further steps of these lengths and efforts."""
    p = own_values(pooled_values(1.0), name)
    duration, M, effort = continued(SEASONS[name], weeks, effort)
    pulses = PULSES[name] | dict(later_pulses)
    return fishery.depletion(p, SEASONS[name].catch, effort, M, duration, pulses, EXITS[name])


ONSETS = {"2020": 4, "2021": 3}  # steps, counted from 0


def migration_values(sigma):
    return pooled_values(sigma) | {"I": 0.43, "epsilon": 0.19, "width": 1.7, "waiting": {"2020": 0.62, "2021": 0.35}}


@cache
def pooled_migration(sigma):
    onsets = [SEASONS[name].dates[step] for name, step in ONSETS.items()]
    return pooled_fit(classic.migration, migration_values(sigma), onset=onsets, emigration="maturation")


def onset_in_weeks(name):
    return SEASONS[name].weeks[: ONSETS[name]].sum()


def migration_by_hand(name, weeks=(), effort=()):
    """The season, and after it any further steps of these lengths and efforts."""
    p = own_values(migration_values(1.0), name)
    duration, M, effort = continued(SEASONS[name], weeks, effort)
    emigration = fishery.maturation(p, onset_in_weeks(name), duration.cumsum() - duration / 2, WEEKS_IN_MONTH)
    return fishery.migration(p, effort, M, duration, emigration)


JIG = FIRST.table().query("fleet == 'jig'").drop(columns=["fleet", "mean_weight_g"])


def one_migration(**changed):
    """The first season's jiggers alone, with one M, and emigration from 31 days in."""
    values = {"N0": 9.1e5, "M": 0.037, "q": 0.0043, "waiting": 0.62, "I": 0.43, "epsilon": 0.19, "sigma": 0.3}
    return classic.migration(JIG.drop(columns="M per week"), step="week", onset=FIRST.dates[4], fix=values | changed)
