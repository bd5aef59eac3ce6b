"""Declares the catches as evidence, and the parameters of their errors."""

import numpy as np

from squidjax.inference.model import Evidence, Parameter, States, Variable
from squidjax.inference.priors import Prior
from squidjax.inference.scales import FRACTION, REAL
from squidjax.io.units import STEP_DAYS
from squidjax.messages import InputError, count
from squidjax.models.building import default_priors
from squidjax.models.building.likelihoods import LOG_ERRORS, STATE_SPACE
from squidjax.models.fishery.catch_likelihood import CATCH, ErrorOptions
from squidjax.models.fishery.declaration import FisheryBuilder
from squidjax.models.fishery.outliers import warn_of_outliers
from squidjax.models.fishery.pooling import by_fleet

_CORRELATION_WORDS = {"none": "", "ar1": " AR(1)", STATE_SPACE: " with wandering availability"}
# The prior median of `availability_time` is the longer of these two.
_AVAILABILITY_DAYS = 7.0
_AVAILABILITY_STEPS = 2.0


def add_catch_errors(fishery: FisheryBuilder, *, catch_is_removed: bool = False) -> ErrorOptions:
    """Declare what `catch_likelihood` reads. `ErrorOptions` explains `catch_is_removed`."""
    spec = fishery.spec
    if spec.errors == "negative-binomial" and fishery.grid.unit.kind != "animals":
        raise InputError("Negative binomial errors need counts of animals. Add mean weights, or --unit catch=animals.")
    observed = fishery.table.effort > 0
    zeros = int((observed & ~fishery.table.fished).sum()) if spec.errors in LOG_ERRORS else 0
    censored = zeros > 0 and spec.zeros == "censor"
    if censored:
        _censor_zeros(fishery, zeros)
    elif zeros:
        observed = fishery.table.fished
        finding = f"Left out {count(zeros, 'step')} with effort but no catch, as asked."
        fishery.builder.warn("evidence_left_out", finding)

    standardised = spec.preparation.standardisation is not None
    if standardised:
        _add_index_sd(fishery)
    options = ErrorOptions(spec.errors, spec.correlation, censored, catch_is_removed, standardised)
    fishery.builder.data["observed"] = observed
    fishery.builder.evidence[CATCH] = _evidence(fishery, observed, options)
    fishery.builder.choices["errors"] = spec.errors + _CORRELATION_WORDS[spec.correlation]
    _add_scatter(fishery)
    if spec.correlation == "ar1":
        _add_correlation(fishery)
    elif spec.sets("rho"):
        raise InputError("rho belongs to AR(1) errors. Add --correlation ar1.")
    if spec.correlation == STATE_SPACE:
        _add_availability(fishery)
    warn_of_outliers(fishery)
    return options


def _add_index_sd(fishery: FisheryBuilder) -> None:
    if fishery.spec.errors not in LOG_ERRORS:
        raise InputError("The errors of a standardised index are in the log. Use --errors student-t or lognormal.")
    grid = fishery.grid
    log_sd = grid.by_fleet([season.index_errors.log_sd for season in grid.seasons if season.index_errors], 0.0)
    fishery.builder.data["index_sd"] = log_sd
    fishery.builder.data["recent_index_sd"] = np.sqrt(fishery.table.recent(log_sd**2))


def _censor_zeros(fishery: FisheryBuilder, zeros: int) -> None:
    """The limit is half of the smallest catch of that season and fleet, or of any if that fleet caught nothing."""
    catch = fishery.grid.catch
    smallest = np.where(catch > 0, catch, np.inf).min(axis=1, keepdims=True)
    smallest = np.where(smallest < np.inf, smallest, smallest.min())
    fishery.builder.data["limit"] = np.broadcast_to(smallest / 2, catch.shape).copy()
    finding = (
        f"{count(zeros, 'step')} with effort had no catch. Log errors cannot give zero, so each is read as less than "
        "half the season's smallest catch."
    )
    remedy = (
        "If the catch is in fact unknown, empty the effort; --zeros ignore and --errors negative-binomial are the "
        "alternatives."
    )
    fishery.builder.warn("zeros_censored", finding, remedy)


def _options_for_runs(fishery: FisheryBuilder) -> str:
    if fishery.spec.correlation != "none":
        return ""
    return f"--correlation {'ar1' if fishery.spec.classic else STATE_SPACE} --errors student-t"


def _evidence(fishery: FisheryBuilder, observed: np.ndarray, options: ErrorOptions) -> Evidence:
    grid = fishery.grid
    seasons, steps, fleets = np.nonzero(observed)
    series = []
    for season, fleet in zip(seasons, fleets, strict=True):
        words = ["CPUE", fishery.parameters.seasons[season], grid.fleets[fleet]]
        series.append(", ".join(word for word in words if word))
    first_steps = np.array([0, *grid.breaks])
    is_ar1 = options.correlation == "ar1"
    states = None
    if options.correlation == STATE_SPACE:
        states = States("availability", "catch_innovation", np.flatnonzero(observed[grid.real]))
    return Evidence(
        "Catch",
        f"{grid.unit.name} per unit of {'standardised ' * options.standardised}effort",
        rows=np.flatnonzero(observed),
        labels=grid.fleet_labels(observed)[observed],
        series=np.array(series),
        x=grid.x[first_steps[seasons] + steps],
        per=fishery.table.effort[observed],
        removed=options.catch_is_removed,
        correlation="rho" if is_ar1 else "",
        elapsed=fishery.builder.data["elapsed"][seasons, steps] if is_ar1 else None,
        states=states,
        options_for_runs=_options_for_runs(fishery),
        zero_has_density=options.distribution == "normal",
    )


def _add_scatter(fishery: FisheryBuilder) -> None:
    grid = fishery.grid
    scales = np.ones((len(grid.seasons), len(grid.fleets)))
    unit = "SD of log"
    if fishery.spec.errors == "negative-binomial":
        unit = "CV beyond Poisson"
    elif fishery.spec.errors == "normal":
        scales = fishery.table.typical(grid.catch)
        unit = grid.unit.name
        fishery.builder.data["typical_catch"] = scales
    rows = [[default_priors.scatter("sigma", scale=scale) for scale in row] for row in scales.tolist()]
    if fishery.spec.correlation == STATE_SPACE:  # availability takes a part of the scatter
        noise = Parameter("sigma", Prior("lognormal", 0.2, 0.8), "default: our assumption, a scatter of 5% to 75%")
        rows = [[noise] * len(row) for row in rows]
    about = "Scatter of catch" if fishery.spec.preparation.standardisation is None else "Scatter beyond the index's own"
    fishery.parameters.separate(Variable(about, unit), rows, by_fleet(grid.fleets))


def _add_correlation(fishery: FisheryBuilder) -> None:
    if fishery.spec.errors == "negative-binomial":
        raise InputError("Negative binomial errors cannot be AR(1). Use --correlation none, or other --errors.")
    rho = Parameter("rho", Prior("beta", 1.0, 2.0), "default: our assumption, 0.03 to 0.78")
    fishery.parameters.common(Variable("Correlation of errors a step apart", "correlation", limits=FRACTION), [rho])


def _add_availability(fishery: FisheryBuilder) -> None:
    if fishery.spec.errors not in LOG_ERRORS:
        raise InputError(
            f"--correlation {STATE_SPACE} needs student-t or lognormal errors. Leave out --correlation or --errors."
        )
    grid = fishery.grid
    sd = Parameter("availability_sd", Prior("lognormal", 0.15, 0.8), "default: our assumption, 4% to 56%")
    fishery.parameters.common(Variable("Scatter of availability", "SD of log"), [sd])
    steps = max(_AVAILABILITY_STEPS, _AVAILABILITY_DAYS / STEP_DAYS[grid.step] if grid.step else 0.0)
    source = "default: our assumption, about a week or two steps"
    time = Parameter("availability_time", Prior("lognormal", steps, 0.8), source)
    fishery.parameters.common(Variable("Time for which a change in availability lasts", "steps"), [time])

    dims = (*grid.step_dims, "fleet") if len(grid.fleets) > 1 else grid.step_dims
    fishery.builder.variables |= {
        "availability": Variable("Availability", "CPUE relative to expected", dims, log_sd="availability_log_sd"),
        "availability_log_sd": Variable("Its uncertainty, given the parameters", "SD of log", dims, hidden=True),
        "catch_innovation": Variable("One-step-ahead residual", "log", dims, REAL, hidden=True),
    }
