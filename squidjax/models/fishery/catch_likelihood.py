"""The errors of catch about its expected value: their likelihood in a fit, and their continuation in a projection."""

from typing import NamedTuple, cast

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from squidjax.dynamics.runs import draw_runs
from squidjax.inference.kernel import Arrays, Observed
from squidjax.models.building.likelihoods import LOG_ERRORS, STATE_SPACE, Errors, mean_correction, observe
from squidjax.models.building.reading import Reader
from squidjax.models.building.state_space import StateSpaceErrors
from squidjax.models.fishery.effort import FishingData
from squidjax.models.fishery.sharing import Declarations
from squidjax.models.protocol import Plan

CATCH = "catch"  # the name of this evidence


class ErrorOptions(NamedTuple):
    """The form of the errors.

    Attributes:
        distribution: One of `ERRORS`.
        correlation: One of `CORRELATIONS`.
        censored: Whether there are zero catches that are read as below a limit.
        catch_is_removed: Whether the model removes its expected catch, which must then be the mean of the real one.
            Otherwise the expected catch is the median of lognormal errors.
        standardised: Whether each step also has the error of a standardised index.
    """

    distribution: str
    correlation: str
    censored: bool
    catch_is_removed: bool
    standardised: bool = False


class Availability(NamedTuple):
    """The SD of the log of availability, and the time in steps over which its correlation falls to 1 / e."""

    sd: Float[Array, ""]
    time: Float[Array, ""]

    def decay(self, duration: Array) -> Array:
        return jnp.exp(-duration / self.time)


class ErrorParameters(NamedTuple):
    """The scale of the errors. AR(1) errors also have `rho`, and state-space errors have `availability`."""

    sigma: Float[Array, "season fleet"]
    rho: Float[Array, ""] | None
    availability: Availability | None


class ErrorData(NamedTuple):
    """What the likelihood needs beside the catches.

    Attributes:
        observed: Which catches are fitted.
        limit: For censored zeros.
        typical_catch: For normal errors.
        index_sd: The SD of log CPUE that the standardisation gives. It is in addition to `sigma`.
        recent_index_sd: Its recent value, which a projection keeps.
    """

    observed: Bool[Array, "season step fleet"]
    limit: Float[Array, "season step fleet"] | None
    typical_catch: Float[Array, "season fleet"] | None
    index_sd: Float[Array, "season step fleet"] | None
    recent_index_sd: Float[Array, "season fleet"] | None


def _with_index_sd(sigma: Array, index_sd: Array | None) -> Array:
    return sigma if index_sd is None else jnp.sqrt(sigma**2 + index_sd**2)


def read_error_parameters(parameters: Reader, declared: Declarations, options: ErrorOptions) -> ErrorParameters:
    availability = None
    if options.correlation == STATE_SPACE:
        availability = Availability(parameters.take("availability_sd"), parameters.take("availability_time"))
    rho = parameters.take_if(options.correlation == "ar1", "rho")
    return ErrorParameters(declared.read(parameters, "sigma"), rho, availability)


def read_error_data(data: Reader, options: ErrorOptions) -> ErrorData:
    return ErrorData(
        observed=data.take("observed"),
        limit=data.take_if(options.censored, "limit"),
        typical_catch=data.take_if(options.distribution == "normal", "typical_catch"),
        index_sd=data.take_if(options.standardised, "index_sd"),
        recent_index_sd=data.take_if(options.standardised, "recent_index_sd"),
    )


def observe_catch(
    options: ErrorOptions,
    p: ErrorParameters,
    data: ErrorData,
    fishing: FishingData,
    expected: Float[Array, "season step fleet"],
) -> Observed:
    sigma = _with_index_sd(p.sigma[:, None], data.index_sd)
    if p.availability is not None:
        catch = jnp.where(data.observed, fishing.catch, 1.0)
        expected = jnp.where(data.observed, expected, 1.0)
        errors = StateSpaceErrors(
            options.distribution,
            expected,
            jnp.broadcast_to(sigma, catch.shape),
            data.observed,
            data.limit,
            decay=jnp.broadcast_to(p.availability.decay(fishing.duration)[..., None], catch.shape),
            availability_sd=p.availability.sd,
            by_step=options.standardised,
        )
        return Observed(errors, catch.ravel(), expected.ravel(), data.observed.ravel())
    return observe(
        options.distribution,
        fishing.catch,
        expected,
        sigma=sigma,
        mask=data.observed,
        limit=data.limit,
        decay=None if p.rho is None else p.rho ** fishing.duration[..., None],
        mean=options.catch_is_removed,
    )


def report_availability(p: ErrorParameters, fishing: FishingData, observed: Observed) -> Arrays:
    """For state-space errors, the quantities that `catch_errors` declares by step and fleet."""
    if p.availability is None:
        return {}
    errors = cast(StateSpaceErrors, observed.distribution)
    state = errors.availability(observed.value)
    quantities = {
        "availability": jnp.exp(state.mean),
        "availability_log_sd": jnp.sqrt(state.variance),
        "catch_innovation": errors.innovations(observed.value),
    }
    fleets = fishing.catch.shape[2]
    shape = (-1, fleets) if fleets > 1 else (-1,)
    return {name: values.reshape(shape)[fishing.reported] for name, values in quantities.items()}


def future_error_factors(
    options: ErrorOptions, p: ErrorParameters, data: ErrorData, observed: Observed, plan: Plan
) -> Float[Array, "step fleet"]:
    """The factor by which each future catch departs from the expected one.

    AR(1) and state-space errors go on from those `observed`. Errors that are not in the log become lognormal ones
    with the same mean, and with their CV at a typical catch.
    """
    sigma = _with_index_sd(p.sigma, data.recent_index_sd)[plan.season]
    if p.availability is not None:
        # Every step counts as seen, so that the errors are the same under any effort.
        shocks, seen, decay = jnp.broadcast_arrays(plan.errors, True, p.availability.decay(plan.duration)[:, None])
        state_space = cast(StateSpaceErrors, observed.distribution)
        return jnp.exp(state_space.continued(observed.value, plan.season, sigma, shocks, seen, decay))

    if p.rho is None:
        memory = jnp.zeros((2, len(sigma)))
        decay = 0.0 ** plan.duration[:, None]
    else:
        fitted_errors = cast(Errors, observed.distribution)  # only these can be AR(1)
        after_last_step, _ = fitted_errors.memory(observed.value)
        memory = after_last_step[:, plan.season]
        decay = p.rho ** plan.duration[:, None]
    shocks, seen, no_floor, decay = jnp.broadcast_arrays(sigma * plan.errors, True, -jnp.inf, decay)
    errors = draw_runs(memory, shocks, seen, no_floor, decay)

    if options.distribution not in LOG_ERRORS:
        cv = sigma if data.typical_catch is None else sigma / data.typical_catch[plan.season]
        sd_log = jnp.sqrt(jnp.log1p(cv**2))
        return jnp.exp(errors * sd_log / sigma - mean_correction(sd_log))
    if options.distribution == "lognormal" and options.catch_is_removed:
        return jnp.exp(errors - mean_correction(sigma))
    return jnp.exp(errors)
