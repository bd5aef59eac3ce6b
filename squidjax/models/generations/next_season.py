"""Carries a fit of many generations into the next season: its recruits, its q and its escapement target."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from squidjax.dynamics.long_record import arrived
from squidjax.io.seasons.season import Season
from squidjax.io.units import STEP_DAYS, respelt, words
from squidjax.messages import InputError, Notice
from squidjax.models.fishery.carry import other_effort, widened
from squidjax.models.fishery.depletion import DepletionSpec
from squidjax.models.fishery.expected_recruits import ExpectedRecruits
from squidjax.models.generations.indices import CPUE
from squidjax.models.generations.record import RecordSpec
from squidjax.models.generations.spec import GenerationsSpec
from squidjax.models.generations.target import scale_doubts, target_quantiles, target_warnings
from squidjax.models.generations.yearly import YearlySpec
from squidjax.models.protocol import Past

_RANDOM_STREAM = 13
_THROUGH_A_YEAR = np.linspace(0.0, 1.0, 53)  # the times at which the forecast is kept
_LONGEST_LEAD = 0.2  # in years; a season that starts so long before a stock's year still belongs to it
_DATING_ERROR = 0.005  # in years, of a record's clock
_FIRST_CALENDAR_YEAR = 1800
_ONLY_FISHING = "The carried recruits and target assume that nothing else is caught in this year of the stock."
_USE_END = "Fit the generations again with an earlier --end."


class _Coming(NamedTuple):
    """What the past years expect. The arrays are by draw.

    Attributes:
        years_ahead: 0 if the season is in the year after the last, and more if it is later.
        ends: Times of the season.
        recruits: By draw and end, the animals at the start and those that have arrived.
        q: That of one `fleet`, if it can be carried.
        effort: The heading of the effort to which that q belongs.
    """

    years_ahead: int
    ends: np.ndarray
    recruits: np.ndarray
    q: np.ndarray | None
    fleet: str
    effort: str
    assumption: str


def _refuse_incompatible(spec: DepletionSpec, past: Past) -> None:
    if spec.classic or len(spec.stocks) > 1 or spec.has_exponents:
        raise InputError(
            "A fit of generations is carried into one season of the default depletion model. Leave out --classic, "
            "--method mle, --free, areas and other seasons; or use --prior."
        )
    if spec.sets("N0", "pulse", "q"):
        raise InputError("--carry sets the priors of q and the recruits, and so does --prior or --fix. Choose one.")
    if (unit := spec.seasons[0].unit.name) != past.unit("recruits"):
        raise InputError(
            f"The stock is in {past.unit('recruits')} in --carry, and in {unit} here. Give both the same unit of "
            "catch, and give mean weights to both or to neither."
        )


def _next_recruits(past: Past, rng: np.random.Generator) -> np.ndarray:
    return past.variables["recruits_next"] * rng.lognormal(0.0, past.variables["recruits_next_sd"])


def after_years(past: Past, old: YearlySpec, season: Season, rng: np.random.Generator) -> _Coming:
    """A season belongs to the year in which it starts."""
    ahead = 0
    if season.timeline.calendar == "dated":
        ahead = int(season.timeline.labels()[0][:4]) - int(old.years[-1]) - 1
    if ahead < 0:
        raise InputError(f"The fit in --carry covers this season's year too, so its data would count twice. {_USE_END}")
    catch = old.catch
    surveys = past.result.model.axes.labels.get("survey", [])
    own = [at for at, name in enumerate(surveys) if name in (CPUE, f"{CPUE},{past.stock}")]
    q = None
    if (
        own
        and catch.effort_heading
        and len(season.fleets) == 1
        and (catch.cpue[old.stocks.index(past.stock)] > 0).any()
    ):
        # CPUE by mass was compared with the stock in kg, and CPUE in numbers with the stock in animals.
        q = past.variables["q"][:, own[0]] * (catch.unit.size if catch.counts_animals else 1.0)
    assumption = f"{_ONLY_FISHING} All the recruits are expected to have arrived by the end of these data."
    if season.timeline.calendar != "dated":
        assumption += f" The season has no dates, and is taken to be that of {old.years[-1] + 1}."
    recruits = _next_recruits(past, rng)[:, None]
    return _Coming(ahead, season.timeline.edges[:1], recruits, q, season.fleets[0], catch.effort_heading, assumption)


def _main_fleet(old: Season, season: Season) -> tuple[str, int] | None:
    """Of the fleets that both have, the one with the largest catch in this season, and its position in the `old`."""
    if len(old.fleets) == len(season.fleets) == 1 and not (old.fleets[0] and season.fleets[0]):
        return season.fleets[0], 0
    names = respelt(list(season.fleets), old.fleets)
    shared = [at for at in np.argsort(-season.fleet_catch.sum(axis=0)) if names[at] in old.fleets]
    return (season.fleets[shared[0]], old.fleets.index(names[shared[0]])) if shared else None


def _year_end(old: RecordSpec) -> float:
    """That of the record's last year, on its clock."""
    return float(old.grid.clock[-1, 0] + old.grid.edges[-1, -1] / old.steps_in_a_year)


def _start_in_stock_year(old: RecordSpec, season: Season) -> float | None:
    """In years from the end of the record's last year. None unless both say in which years they are."""
    if season.timeline.calendar != "dated" or old.long.clock[0] < _FIRST_CALENDAR_YEAR:
        return None
    first = 1970 + season.timeline.edges[0] / STEP_DAYS["year"]
    if first < old.long.clock[old.grid.step.max() + 1] - _DATING_ERROR:
        raise InputError(f"The fit in --carry covers this season too, so its data would count twice. {_USE_END}")
    if first < _year_end(old) - _LONGEST_LEAD:
        raise InputError(
            f"This season is in the stock's year {old.years[-1]}, which is the last of the fit in --carry. That fit "
            f"forecasts the year after. {_USE_END}"
        )
    return float(first - _year_end(old))


def _survivors_at(start: float, past: Past, old: RecordSpec) -> np.ndarray:
    """Those of the record's last year. For a `start` before its end, the catch that the fit assumed is put back."""
    grid = old.grid
    M = past.variables["M"][:, None] * old.steps_in_a_year
    middles = grid.clock[-1] + grid.duration[-1] / (2 * old.steps_in_a_year) - _year_end(old)
    assumed = grid.estimated[-1] & (middles > start)
    put_back = np.sum(grid.catch[-1, assumed] * np.exp(M * (middles[assumed] - start)), axis=1)
    return past.variables["spawners"][:, -1] * np.exp(-M[:, 0] * start) + put_back


def _present(start: float, past: Past, old: RecordSpec, rng: np.random.Generator) -> np.ndarray:
    """By draw and by time in the year from `start`: the animals at the start, and those that have arrived since."""
    draws = past.variables
    year = old.steps_in_a_year
    midpoint = draws["arrival"] + rng.normal(0.0, draws["sigma_arrival"])
    recruits = _next_recruits(past, rng)

    def arrived_by(times: np.ndarray) -> np.ndarray:
        within = times.clip(0, 1) * year
        shares = arrived(within, year, midpoint[:, None], draws["arrival_spread"][:, None])
        return recruits[:, None] * np.asarray(shares)

    before = start * _THROUGH_A_YEAR
    ages = (start - (before[:-1] + before[1:]) / 2) * year
    N0 = _survivors_at(start, past, old)
    N0 += np.sum(np.diff(arrived_by(before)) * np.exp(-draws["M"][:, None] * ages), axis=1)
    cumulative = arrived_by(start + _THROUGH_A_YEAR)
    return N0[:, None] + cumulative - cumulative[:, :1]


def _year_from_start(season: Season) -> np.ndarray:
    """The times of `_THROUGH_A_YEAR`, on the season's own clock."""
    timeline = season.timeline
    if timeline.calendar == "counted" and timeline.step is None:
        raise InputError(f"The steps of {season.name} have no length, and --carry needs it. Add dates or --step.")
    counted_in = (timeline.counts or str(timeline.step)) if timeline.calendar == "counted" else "day"
    return timeline.edges[0] + _THROUGH_A_YEAR * STEP_DAYS["year"] / STEP_DAYS[counted_in]


def _next_q(past: Past, column: int, N0: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """That of one fleet of the record, at the stock `N0`."""
    draws = past.variables
    at_typical = draws["q_latest"].reshape(len(N0), -1)[:, column] * rng.lognormal(0.0, draws["sigma_drift"])
    return at_typical * (N0 / draws["typical_stock"]) ** (draws["beta"] - 1)


def after_record(past: Past, old: RecordSpec, season: Season, rng: np.random.Generator) -> _Coming:
    known_start = _start_in_stock_year(old, season)
    start = known_start or 0.0
    present = _present(start, past, old, rng)
    effort = old.season.record.headers.get("effort", "")
    fleet, q = season.fleets[0], None
    if effort and (shared := _main_fleet(old.season, season)):
        fleet, column = shared
        q = _next_q(past, column, present[:, 0], rng)
    assumption = _ONLY_FISHING
    if known_start is None:
        assumption += " One file has no dates, so the season is taken to start with the stock's year after the record."
    return _Coming(int(start + _LONGEST_LEAD), _year_from_start(season), present, q, fleet, effort, assumption)


def _regressed(coming: _Coming, spread: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The intercept, slope and residual SD of log recruits on the log of this season's q."""
    logs = np.log(coming.recruits)
    if coming.q is None:
        return logs.mean(axis=0), np.zeros(len(coming.ends)), logs.std(axis=0)
    log_q = np.log(coming.q)
    covariance = (log_q - log_q.mean()) @ logs / len(log_q)
    slope = covariance / (log_q.var() + spread**2)
    return logs.mean(axis=0) - slope * log_q.mean(), slope, np.sqrt(logs.var(axis=0) - slope * covariance)


def _warnings(past: Past, coming: _Coming, season: Season) -> list[Notice]:
    notices = []
    if doubts := scale_doubts(past.result):
        finding = f"The data in --carry do not show {doubts[0]}. So its priors set the scale here too."
        notices.append(Notice("prior_driven", finding))
    if coming.years_ahead:
        finding = (
            "This season is later than the year that the fit in --carry forecasts, so its recruits are not carried."
        )
        notices.append(Notice("partly_carried", finding, "Add the years between to that fit."))
    elif coming.q is None:
        finding = (
            "Only the recruits are carried. To carry q too, both fits need effort, the same fleet, and no covariate."
        )
        notices.append(Notice("partly_carried", finding))
    heading = season.record.headers.get("effort", "")
    if coming.q is not None and words(heading) != words(coming.effort):
        notices.append(other_effort(coming.effort, heading))
    return notices


def with_past_generations(
    spec: DepletionSpec, past: Past, old: GenerationsSpec, spread: float, forecast: Callable[..., _Coming]
) -> DepletionSpec:
    """`spread` is the SD of the change in log q, beyond any drift that the fit has estimated.

    `forecast` is `after_record` or `after_years`.

    Only the main fleet's q is carried. The others share its uncertain scale, and this season's CPUE gives their ratios.
    """
    _refuse_incompatible(spec, past)
    season = spec.seasons[0]
    rng = np.random.default_rng([past.result.settings.seed, _RANDOM_STREAM])
    coming = forecast(past, old, season, rng)
    if "effort" not in season.record.headers or spec.preparation.headings or season.index_errors is not None:
        coming = coming._replace(q=None)
    if coming.years_ahead and coming.q is None:
        raise InputError(
            f"The fit in --carry ends in {old.years[-1]}, and forecasts only one year's recruits. Add the later years."
        )

    source = f"carried from the generations to {old.years[-1]}"
    notices = _warnings(past, coming, season)
    if coming.q is not None:
        name = f"q[{coming.fleet}]" if len(season.fleets) > 1 else "q"
        carried = spec.carried | {name: f"{source}, with a spread of {spread:.2g}"}
        spec = replace(spec, priors=spec.priors | {name: widened(coming.q, spread)}, carried=carried)
    if not coming.years_ahead:
        shows_scale = not scale_doubts(past.result)
        expected = ExpectedRecruits(coming.ends, *_regressed(coming, spread), coming.fleet, shows_scale, source)
        spec = replace(spec, expected_recruits=expected)
        notices.append(Notice("recruits_carried", coming.assumption))
    why_not = past.why_no_target
    target = () if why_not else target_quantiles(past.variables["escapement_msy"])
    spec = replace(spec, target=target, why_no_target=why_not, target_warnings=target_warnings(past.result))
    return replace(spec, notices=(*spec.notices, *notices))
