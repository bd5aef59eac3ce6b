"""Many generations of a stock, linked by stock and recruitment."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

from squidjax.api.fishery_options import lifespan_in_days
from squidjax.api.fitted import Fit, run
from squidjax.api.logbooks import headings
from squidjax.api.options import Options, assumptions, refuse_surveys, refuse_unused, several, split
from squidjax.dynamics.recruitment import BEVERTON_HOLT, CURVES
from squidjax.io.evidence.kinds import Survey
from squidjax.io.tables.grid import Source
from squidjax.io.tables.table import ReadOptions
from squidjax.io.time.dates import month_number
from squidjax.io.units import words
from squidjax.io.years.reading import read_catch_history, read_stock_surveys
from squidjax.io.years.yearly import YearlyCatch
from squidjax.messages import InputError, unknown
from squidjax.models.building.default_priors import mortality_from_lifespan
from squidjax.models.fishery.carry import refuse_unsound
from squidjax.models.fishery.catch_effort import FisherySpec
from squidjax.models.fishery.depletion import DepletionSpec
from squidjax.models.generations.indices import survey_years
from squidjax.models.generations.next_season import after_record, after_years, with_past_generations
from squidjax.models.generations.posterior import posterior_of
from squidjax.models.generations.record import RecordSpec
from squidjax.models.generations.regime_search import with_best_regime
from squidjax.models.generations.regimes import read_regimes
from squidjax.models.generations.spec import OPEN_END, GenerationsSpec
from squidjax.models.generations.yearly import YearlySpec
from squidjax.models.standardisation.options import refuse_repeats
from squidjax.report import terminal

_STARTS = 3
_STATES = ("log_recruits", "log_F", "log_F_level", "log_first_stock", "arrival_shift", "drift_step")


def as_generations(fit: Fit, user: str) -> GenerationsSpec:
    """`user` is the command or the option that needs such a fit."""
    if not isinstance(fit._spec, GenerationsSpec):
        raise InputError(f"{user} takes a fit of generations, and this is a {fit.model.description.name}.")
    return fit._spec


def carried_into(spec: FisherySpec, fit: Fit, spread: float, stock: str | None) -> DepletionSpec:
    """A season, with the priors and the target that a `fit` of generations gives."""
    old = as_generations(fit, "--carry")
    refuse_unsound(fit, spread)
    if not isinstance(spec, DepletionSpec):
        raise InputError("A fit of generations is carried into depletion only. Use that, or give a --prior.")
    past = posterior_of(fit, old, stock, "--carry-stock")
    forecast = after_record if isinstance(old, RecordSpec) else after_years
    return with_past_generations(spec, past, old, spread, forecast)


def _surveys(
    sources: Any, reading: ReadOptions, catch: YearlyCatch, period: tuple[Any, Any], *, absolute: bool
) -> dict[str, tuple[Survey, ...]]:
    """Those within the `period` of --start and --end."""
    first, last = (
        default if given is None else int(given) for given, default in zip(period, (0, OPEN_END), strict=True)
    )
    by_stock: dict[str, tuple[Survey, ...]] = {}
    for source in several(sources):
        for stock, surveys in read_stock_surveys(source, reading, catch, absolute=absolute).items():
            kept = [survey.rows((survey_years(survey) >= first) & (survey_years(survey) <= last)) for survey in surveys]
            by_stock[stock] = (*by_stock.get(stock, ()), *(survey for survey in kept if len(survey.value)))
    return by_stock


def _start_of_month(given: object) -> float | None:
    """As a fraction of the year."""
    if given is None:
        return None
    month = int(str(given)) if str(given).isdecimal() else month_number(words(str(given)))
    if month is None or not 1 <= month <= 12:
        raise InputError(f"--year-start is '{given}'. Give a month, by its name or as a number from 1 to 12.")
    return (month - 1) / 12


def _with_lifespan(spec: RecordSpec, lifespan: Any) -> RecordSpec:
    if lifespan is None:
        return spec
    if spec.sets("M"):
        raise InputError("--lifespan sets the prior of M, and so does --prior or --fix. Choose one.")
    prior = mortality_from_lifespan(lifespan_in_days(lifespan), spec.time_step)
    source = f"Hamel and Cope (2022), from a lifespan of {lifespan}"
    return replace(spec, priors=spec.priors | {"M": prior}, sources={"M": source})


def generations(
    catches: Source,
    *,
    curve: str = BEVERTON_HOLT,
    covariate: str | Sequence[str] = (),
    regime: str | int | Sequence[Any] = (),
    stock: str | None = None,
    year_start: str | int | None = None,
    lifespan: str | None = None,
    start: Any = None,
    end: Any = None,
    **options: Unpack[Options],
) -> Fit:
    """Estimate stock and recruitment, and the escapement that gives MSY, from many years of a short-lived stock.

    Each year's recruits R come from the spawners S of the year before:

        log R[y] = log(a S[y-1] / (1 + b S[y-1])) + covariates + d[y]
        d[y] ~ Normal(autocorrelation d[y-1], sigma_recruitment sqrt(1 - autocorrelation^2))

    Yearly data get the state-space model of Nishijima and others (2021), with Z = F + M:

        S[y] = R[y] exp(-Z[y])
        log F[y] ~ Normal(log F[y-1], sigma_F)
        log catch[y] ~ Normal(log(weight R F (1 - exp(-Z)) / Z), sigma_catch)
        log index[y] ~ Normal(log(q R[y]) - timing Z[y], sigma_index)

    A record of catch C and effort E by week or month gets a depletion model that runs through all its years:

        N[t+1] = N[t] exp(-M) + (arrivals[t] - C[t]) exp(-M / 2)
        h[t] = q exp(drift[year]) E[t] (N / typical N)^(beta - 1)
        log C[t] = log(N h[t] / (1 + beta h[t] / 2)) + availability[t] + noise[t]

    There the recruits arrive along a logistic curve, whose midpoint varies between years. The spawners are the stock at
    the end of the stock's year, and they carry over into the next.

    The autocorrelation keeps a slow change in the sea from passing for an effect of the spawners. Under "mle" it is 0,
    as in Nishijima and others. If the data do not show the curve or the size of the stock, the fit has the warning
    `no_target`. An optimiser has 3 `starts` by default: at moderate, light and heavy fishing.

    Args:
        catches: A path or a DataFrame. Yearly data have a year and a catch, with any mean weight, stock and effort.
            Several stocks share the curve and every SD. A long record has catch and effort by date, week or month.
        curve: "beverton-holt", "ricker" or "hockey-stick". See `squidjax.dynamics.generations`.
        covariate: The headings of columns of numbers on which log recruits depend, in the recruits' own year.
        regime: Periods whose recruits have their own `a`, such as "1991:2014", or "1991" for all years from then on.
            "auto" searches for one.
        stock: The only stock to fit, if the table has several.
        year_start: For a long record, the month in which the stock's year starts, before its recruits arrive. By
            default it is found from the seasonal course of CPUE.
        lifespan: For a long record, the greatest age of the species, such as "1.5y". It sets the prior of M.
        start: The first year or time to use.
        end: The last year or time to use.

    Returns:
        A `Fit`, with `a`, `b`, `sigma_recruitment`, `F_msy`, `escapement_msy`, `spawners_msy`, `MSY` and
        `recruits_next`, and the series `recruits`, `spawners`, `F`, `F_ratio` and `spawners_ratio`.

    Example:
        In the simulated history, the next year had 1,032 million recruits.

        >>> import squidjax as sj
        >>> history, survey = sj.datasets.simulated_history(), sj.datasets.simulated_history_survey()
        >>> forecast = sj.generations(history, survey=survey, method="map").summary().loc["recruits_next"]
        >>> bool(forecast["lower"] < 1.032e9 < forecast["upper"])
        True
    """
    settings, reading = split({**options, "starts": options.get("starts") or _STARTS})
    progress = options.get("progress", True)
    if curve not in CURVES:
        raise unknown("--curve", curve, CURVES)
    refuse_repeats(headings(covariate))
    data = read_catch_history(
        catches, reading, (start, end), headings(covariate), None if stock is None else str(stock)
    )
    fields: dict[str, Any] = assumptions(options) | {"curve": curve, "uses_priors": settings.uses_priors}
    fields["optimised"] = settings.method != "nuts"
    spec: GenerationsSpec
    if isinstance(data, YearlyCatch):
        refuse_unused("A fit to yearly data", year_start=year_start is not None, lifespan=lifespan is not None)
        spec = YearlySpec(
            catch=data,
            surveys=_surveys(options.get("survey"), reading, data, (start, end), absolute=False),
            absolute=_surveys(options.get("absolute"), reading, data, (start, end), absolute=True),
            timing=dict(options.get("timing") or {}),
            **fields,
        )
    else:
        refuse_surveys(options, "A record by week or month")
        refuse_unused("A record by week or month", timing=bool(options.get("timing")))
        spec = _with_lifespan(RecordSpec(long=data, year_start=_start_of_month(year_start), **fields), lifespan)
    if spec.sets(*_STATES):
        raise InputError("The model itself gives each year's states. Set a, b, q, M or an SD instead.")
    if [str(item).lower() for item in several(regime)] == ["auto"]:
        with terminal.progress_bar(progress) as advance:
            advance("Searching for a regime", 0.0)
            spec = with_best_regime(spec)
    elif several(regime):
        spec = replace(spec, regimes=read_regimes(several(regime), spec.years))
    return run(spec, settings, progress)
