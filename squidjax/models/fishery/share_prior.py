"""The default prior of the stock's size, which is stated for the share of it that the fishery takes.

    logit(escapement) ~ Normal(logit(median), sd)
    pulse / N0 ~ lognormal(0.5, 1.2)

Given the catches, M and the relative sizes of the pulses, escapement determines N0. So this is a prior for N0 that
has one scale and no unit. Pooled seasons share that scale, so their priors get the weights of `shared_scale`.
"""

from dataclasses import replace
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jaxtyping import Array, Float
from scipy.special import expit, logit, ndtri

from squidjax.inference.kernel import Output
from squidjax.inference.model import Datum, KernelPrior, Model, Parameter, Variable
from squidjax.inference.objective import evaluate
from squidjax.inference.priors import Prior
from squidjax.inference.scales import POSITIVE, REAL
from squidjax.models.building.builder import ModelBuilder
from squidjax.models.building.reading import Reader
from squidjax.models.fishery.shared_scale import Catchabilities, prior_weights
from squidjax.models.fishery.sharing import AREA, season_variable

SCORE = "scale_score"
PRECISION = "scale_precision"
_WEIGHT = "share_prior_weight"
_FULL_SEASON_MEDIAN = 0.4  # the usual target in squid fisheries
_FULL_SEASON_SD = 1.5  # with this, escapement is nearly uniform
_FIRST_DAY_SD = 1.0
_PULSE_RATIO = Prior("lognormal", 0.5, 1.2)
_RANDOM_STREAM = 6


class SharePrior(NamedTuple):
    """The prior in a kernel.

    Attributes:
        median: That of escapement.
        sd: That of its logit.
        weight: The power to which its density is raised. It is 0 if the user did not leave N0 to this prior.
    """

    median: Float[Array, "season"]
    sd: Float[Array, "season"]
    weight: Float[Array, "season"]


class Outcome(NamedTuple):
    """What the prior is stated for.

    Attributes:
        N0: The stock at the start.
        survivors: The animals that are alive at the end.
        unfished: Those that would be alive then if none had been caught.
        proportional: The part of `unfished` that is in proportion to N0: all but the pulses whose size the user set.
    """

    N0: Float[Array, "season"]
    survivors: Float[Array, "season"]
    unfished: Float[Array, "season"]
    proportional: Float[Array, "season"]


def initial_stock_parameters(
    builder: ModelBuilder, seasons: list[str], share_of_season: np.ndarray, starts: np.ndarray
) -> list[Parameter]:
    """N0 by season. The odds of being taken grow in proportion to the `share_of_season` that has been fished."""
    medians = expit(logit(_FULL_SEASON_MEDIAN) - np.log(share_of_season))
    sds = _FIRST_DAY_SD + (_FULL_SEASON_SD - _FIRST_DAY_SD) * share_of_season
    labels = np.array(seasons if len(seasons) > 1 else "")
    for argument, values in (("median", medians), ("sd", sds)):
        builder.data[f"escapement_{argument}"] = values
        builder.inputs[f"escapement_{argument}"] = Datum(f"escapement prior {argument}", "", labels, prior_of="N0")
    builder.variables[SCORE] = Variable("", "", limits=REAL, hidden=True)
    builder.variables[PRECISION] = Variable("", "", limits=REAL, hidden=True)

    source = "default: our assumption about escapement"
    parameters = []
    for median, sd, start in zip(medians, sds, starts.tolist(), strict=True):
        prior = KernelPrior(f"by escapement, logit-normal({median:.2f}, {sd:.2g})", POSITIVE)
        parameters.append(Parameter("N0", None, source, placed=True, sets_scale=True, kernel_prior=prior, start=start))
    return parameters


def pulse_parameter(start: float) -> Parameter:
    prior = KernelPrior(f"N0 × {_PULSE_RATIO}", POSITIVE)
    source = "default: our assumption, about half of N0"
    return Parameter("pulse", None, source, placed=True, sets_scale=True, kernel_prior=prior, start=start)


def _left_to_the_default(model: Model, variable: str) -> np.ndarray:
    """By element, whether the user neither fixed it nor gave it a prior."""
    return np.array([p.kernel_prior is not None for p in model.parameters if p.variable == variable], dtype=bool)


def _with_weights_shown(model: Model, weights: np.ndarray) -> tuple[Parameter, ...]:
    parameters = list(model.parameters)
    for at, weight in zip(model.positions(model.elements("N0")), weights, strict=True):
        p = parameters[at]
        if p.kernel_prior is not None and weight < 1:
            shown = replace(p.kernel_prior, text=f"{p.kernel_prior.text}, weight {weight:.2g}")
            parameters[at] = replace(p, kernel_prior=shown)
    return tuple(parameters)


def with_share_prior(model: Model, catchabilities: Catchabilities | None = None) -> Model:
    """The model, once the user's priors are in it, with the data that say how far this one still applies.

    Only several seasons need their `catchabilities`.
    """
    if SCORE not in model.variables:
        return model
    applies = _left_to_the_default(model, "N0")
    weights = applies.astype(float)
    if catchabilities is not None:
        weights *= prior_weights(model, catchabilities, applies, model.data["escapement_sd"])
    data = {_WEIGHT: weights}
    if "pulse" in model.variables:
        data["pulse_is_relative"] = _left_to_the_default(model, "pulse")
    return replace(
        model,
        parameters=_with_weights_shown(model, weights),
        data=model.data | data,
        description=replace(model.description, implied=("escapement",)),
        estimation=replace(model.estimation, draw_priors=draw_priors),
    )


def weight_of_season(pooled: Model, index: int) -> dict[str, np.ndarray]:
    """The data that give one season, as a model by itself, the weight that it has in the pooled model."""
    return {_WEIGHT: pooled.data[_WEIGHT][[index]]} if _WEIGHT in pooled.data else {}


def read_share_prior(data: Reader) -> SharePrior:
    return SharePrior(data.take("escapement_median"), data.take("escapement_sd"), data.take(_WEIGHT))


def with_prior_density(
    output: Output, prior: SharePrior, outcome: Outcome, pulses: Float[Array, "season slot"] | None = None
) -> Output:
    """A kernel's output, with the density of N0 and of any pulses. The weight acts on the density of log N0."""
    log_odds = jnp.log(outcome.survivors / (outcome.unfished - outcome.survivors))
    z = jnp.where(prior.weight > 0, (log_odds - jnp.log(prior.median / (1 - prior.median))) / prior.sd, 0.0)
    log_density = -(z**2 + np.log(2 * np.pi)) / 2 - jnp.log(prior.sd)
    log_priors = {"N0": prior.weight * log_density - jnp.log(outcome.N0)}
    if pulses is not None:
        pulse_prior = dist.LogNormal(jnp.log(_PULSE_RATIO.a * outcome.N0[:, None]), _PULSE_RATIO.b, validate_args=False)
        log_priors["pulse"] = pulse_prior.log_prob(pulses).ravel()

    scale = {SCORE: jnp.sum(prior.weight * z / prior.sd), PRECISION: jnp.sum(prior.weight / prior.sd**2)}
    return output._replace(
        quantities=output.quantities | scale,
        log_priors=log_priors,
        log_jacobians={"N0": prior.weight * jnp.log(outcome.proportional / outcome.survivors)},
    )


def draw_priors(model: Model, values: np.ndarray, seed: int) -> np.ndarray:
    """Rows of all the parameters, with draws in the place of the N0 and the pulses that have this prior.

    Each season is drawn from its own prior, with no weight. The weights allow for a tie that only the CPUE makes.
    """
    rng = np.random.default_rng([seed, _RANDOM_STREAM])
    rows = len(values)

    def normal(columns: int) -> np.ndarray:
        strata = ndtri((np.arange(rows) + 0.5) / rows)
        return rng.permuted(np.tile(strata[:, None], (1, columns)), axis=0)

    applies = _left_to_the_default(model, "N0")
    seasons = len(applies)
    at_N0 = model.positions(model.elements("N0"))
    at_pulses = model.positions(p.name for p in model.parameters if p.variable == "pulse")
    ratios = _PULSE_RATIO.a * np.exp(_PULSE_RATIO.b * normal(len(at_pulses)))

    def with_N0(N0: np.ndarray) -> np.ndarray:
        filled = values.copy()
        filled[:, at_N0] = np.where(applies, N0, values[:, at_N0])
        relative = ratios * np.repeat(filled[:, at_N0], len(at_pulses) // seasons, axis=1)
        filled[:, at_pulses] = np.where(_left_to_the_default(model, "pulse"), relative, values[:, at_pulses])
        return filled

    def survivors_and_unfished(N0: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        found = evaluate(model, with_N0(N0))["variables"]
        names = ("survivors", "escapement")
        survivors, escapement = (found.get(season_variable(name, AREA), found[name]) for name in names)
        return survivors.reshape(rows, -1), (survivors / escapement).reshape(rows, -1)

    odds = np.exp(logit(model.data["escapement_median"]) + model.data["escapement_sd"] * normal(seasons))
    # The unfished stock is a linear function of N0, so two values give the line.
    guess = np.array([model.start(model.parameters[at]) for at in at_N0])
    survivors, unfished = survivors_and_unfished(guess)
    _, more_unfished = survivors_and_unfished(2 * guess)
    slope = np.where(applies, (more_unfished - unfished) / guess, 1.0)
    N0 = guess + (odds * (unfished - survivors) - survivors) / slope
    return with_N0(np.maximum(N0, 1e-6 * guess))  # pulses of the user's own size may leave no room for N0
