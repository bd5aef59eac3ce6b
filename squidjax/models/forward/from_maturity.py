"""Takes the timing of maturation from a maturity fit, for Murphy's model or for the onset of emigration."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from squidjax.inference.results.result import Result
from squidjax.io.forward_inputs import Inputs
from squidjax.io.seasons.season import Season
from squidjax.io.time.dates import as_dates, show_time
from squidjax.io.time.timeline import Timeline
from squidjax.io.units import STEP_DAYS
from squidjax.messages import InputError, listing
from squidjax.models.curves.maturity import MaturitySpec
from squidjax.models.forward.from_fit import inputs_from_fit, joint_draws, refuse_unidentified
from squidjax.models.forward.spec import Borrowed

_SEXES = {"m": "male", "male": "male", "males": "male", "f": "female", "female": "female", "females": "female"}
_DAYS_IN_YEAR = 365


class _Curves(NamedTuple):
    """Maturity curves in time. Step n of the year is centred on n.

    Attributes:
        k, slope, Pmax: By draw and group. One that the groups share has a single column.
    """

    k: np.ndarray
    slope: np.ndarray
    Pmax: np.ndarray


def _curves(result: Result, spec: MaturitySpec, step: str, seed: int, *, common: bool) -> _Curves:
    """The fit's curves with time counted in `step`s: one for each group, or their `common` curve."""
    assert spec.samples.step is not None
    draws = joint_draws(result, seed)

    def draws_of(name: str) -> np.ndarray:
        if common:
            return draws[name].mean(axis=1, keepdims=True)
        return draws.get(f"{name}_group", draws[name])

    ratio = STEP_DAYS[spec.samples.step] / STEP_DAYS[step]
    return _Curves(k=(draws_of("x50") - 0.5) * ratio + 0.5, slope=draws_of("slope") / ratio, Pmax=draws_of("Pmax"))


def maturation_by_sex(result: Result, spec: MaturitySpec, inputs: Inputs, seed: int) -> Borrowed:
    """Draws of k, slope and Pmax for Murphy's model. A single curve, or a common curve, serves both sexes."""
    if not (inputs.calendar and inputs.step):
        raise InputError(f"--maturity needs the steps of {inputs.name} to be months, weeks or days of the year.")
    groups = spec.groups
    if all(name.lower() in _SEXES for name in groups):
        columns = {_SEXES[name.lower()]: column for column, name in enumerate(groups)}
        curves = _curves(result, spec, inputs.step, seed, common=False)
    elif spec.pool or groups == [""]:
        columns = {"male": 0, "female": 0}
        curves = _curves(result, spec, inputs.step, seed, common=spec.pool)
    else:
        raise InputError(
            f"--maturity needs a fit by sex, pooled, or with no groups, and this has {listing(groups)}. Fit the curve "
            "again with --by sex or with --pool."
        )

    # The curve and the schedule may count from different New Years.
    steps_in_year = STEP_DAYS["year"] / STEP_DAYS[inputs.step]
    middle_of_schedule = inputs.first + (len(inputs.labels) - 1) / 2
    years_apart = np.round((middle_of_schedule - np.median(curves.k, axis=0)) / steps_in_year)
    curves = curves._replace(k=curves.k + steps_in_year * years_apart)

    draws = {}
    for name, by_group in curves._asdict().items():
        for sex, column in columns.items():
            draws[f"{name}[{sex}]"] = by_group[:, min(column, by_group.shape[1] - 1)]
    return inputs_from_fit(result, draws, f"the maturation of {listing(f'{sex}s' for sex in columns)}")


def _times_of_day(timeline: Timeline, day: float) -> np.ndarray:
    """That `day` of the year on the timeline's own scale, in each year that could reach into the season."""
    if timeline.calendar != "counted":
        years = np.unique(as_dates(timeline.edges).astype("datetime64[Y]"))
        new_years = years.astype("datetime64[D]").astype(float)
        return np.append(new_years, new_years[0] - _DAYS_IN_YEAR) + day
    if timeline.counts in ("day", "week", "month"):
        return (day + np.array([-_DAYS_IN_YEAR, 0, _DAYS_IN_YEAR])) / STEP_DAYS[timeline.counts] + 1
    raise InputError("--maturity needs catches with dates, or with the day, week or month of the year.")


def _nearest_step(timeline: Timeline, day: float) -> str:
    """The start of the step, other than the first, that is nearest to that `day` of the year."""
    times = _times_of_day(timeline, day)
    in_season = times[(times > timeline.edges[0]) & (times < timeline.edges[-1])]
    if not len(in_season):
        raise InputError(
            f"The curve's midpoint, day {day:.0f} of the year, is outside {timeline.span()}. Leave out --maturity."
        )
    starts = timeline.edges[1:-1]
    return show_time(starts[np.argmin(np.abs(starts - in_season[0]))], timeline.calendar)


def emigration_timing(
    result: Result, spec: MaturitySpec, seasons: Sequence[Season], seed: int
) -> tuple[tuple[str, ...], float]:
    """The onset of emigration in each season, which is at the curve's midpoint, and the curve's width in steps."""
    refuse_unidentified(result)
    has_one_curve = spec.pool or len(spec.groups) == 1
    if not (has_one_curve and result.converged):
        raise InputError("--maturity needs one converged curve for the whole stock. Leave out --by, or add --pool.")
    curve = _curves(result, spec, "day", seed, common=spec.pool)
    midpoint = float(np.median(curve.k)) - 0.5  # in days since New Year
    onsets = tuple(_nearest_step(season.timeline, midpoint) for season in seasons)
    width_in_days = 1 / float(np.median(curve.slope))
    return onsets, width_in_days / STEP_DAYS[seasons[0].timeline.step or "day"]
