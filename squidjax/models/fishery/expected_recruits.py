"""A forecast of a season's recruits from earlier years, as the prior of the stock's size.

    log(N0 + pulses) ~ Normal(log_median + slope log q, sd)

It takes the place of the prior for the share taken. Recruits and q were estimated on one uncertain scale, and the
slope keeps that scale from counting twice.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax.scipy.stats import norm
from jaxtyping import Array, Float

from squidjax.inference.kernel import Output
from squidjax.inference.model import Datum, Model
from squidjax.inference.objective import evaluate
from squidjax.io.seasons.season import Season
from squidjax.messages import number
from squidjax.models.fishery.share_prior import PRECISION, SCORE, draw_priors

_RANDOM_STREAM = 12


@dataclass(frozen=True)
class ExpectedRecruits:
    """The animals at the start of the season, and those that arrive by each of its `ends`.

    Attributes:
        ends: Times of the season, as in `Timeline.edges`. The next three arrays go with them.
        log_median: The mean of the log, where log q is 0.
        slope: The change in that mean for a rise of 1 in log q.
        sd: The SD of the log, given q.
        fleet: The fleet of that q.
        shows_scale: Whether the earlier years show the size of the stock. If not, this counts as a default prior.
        source: Where the forecast came from.
    """

    ends: np.ndarray
    log_median: np.ndarray
    slope: np.ndarray
    sd: np.ndarray
    fleet: str
    shows_scale: bool
    source: str


class RecruitsPrior(NamedTuple):
    """The forecast in a kernel. `recruits_by_default` is 1 if it counts as a default prior, and else 0."""

    recruits_log_median: Float[Array, ""]
    recruits_slope: Float[Array, "fleet"]
    recruits_sd: Float[Array, ""]
    recruits_by_default: Float[Array, ""]


def with_recruits_density(output: Output, prior: RecruitsPrior, N0: Array, recruits: Array, q: Array) -> Output:
    """The pulses are relative to N0, so log N0 has the density of log `recruits`."""
    expected = prior.recruits_log_median + jnp.sum(prior.recruits_slope * jnp.log(q))
    z = (jnp.log(recruits) - expected) / prior.recruits_sd
    # A shift of the scale also moves the prior of q, by the same factor in the other direction.
    shift = prior.recruits_by_default * (1 + prior.recruits_slope.sum()) / prior.recruits_sd
    return output._replace(
        quantities=output.quantities | {SCORE: jnp.sum(z * shift), PRECISION: shift**2},
        log_priors=dict(output.log_priors) | {"N0": norm.logpdf(z) - jnp.log(prior.recruits_sd * N0)},
        log_jacobians={"N0": jnp.zeros_like(N0)},
    )


def _draw(model: Model, values: np.ndarray, seed: int) -> np.ndarray:
    values = draw_priors(model, values, seed)
    found = evaluate(model, values)["variables"]
    data = model.data
    log_q = np.log(values[:, model.positions(model.elements("q"))])
    noise = data["recruits_sd"] * np.random.default_rng([seed, _RANDOM_STREAM]).normal(size=len(values))
    recruits = np.exp(data["recruits_log_median"] + log_q @ data["recruits_slope"] + noise)
    sizes = model.positions(p.name for p in model.parameters if p.variable in ("N0", "pulse"))
    values[:, sizes] *= (recruits / found["recruits"])[:, None]
    return values


def with_expected_recruits(model: Model, expected: ExpectedRecruits, season: Season) -> Model:
    """The model of one season, which has the default prior for the share taken."""
    at_end = partial(np.interp, season.timeline.edges[-1], expected.ends)
    is_carried = np.array([fleet == expected.fleet or len(season.fleets) == 1 for fleet in season.fleets])
    slope = at_end(expected.slope)
    data = {
        "recruits_log_median": np.array(at_end(expected.log_median)),
        "recruits_slope": slope * is_carried,
        "recruits_sd": np.array(at_end(expected.sd)),
        "recruits_by_default": np.array(0.0 if expected.shows_scale else 1.0),
    }

    q = model.parameters[model.positions(model.elements("q"))[is_carried.argmax()]].prior
    log_q, q_sd = (np.log(q.a), q.b) if q and slope else (0.0, 0.0)
    median = np.exp(data["recruits_log_median"] + slope * log_q)
    text = f"by recruits, lognormal({number(median)}, {np.hypot(data['recruits_sd'], slope * q_sd):.2g})"
    parameters = tuple(
        replace(p, kernel_prior=replace(p.kernel_prior, text=text), source=expected.source)
        if p.variable == "N0" and p.kernel_prior
        else p
        for p in model.parameters
    )
    inputs = {name: datum for name, datum in model.inputs.items() if datum.prior_of != "N0"}
    inputs["recruits_sd"] = Datum("recruits prior sd", "", np.array(""), prior_of="N0")
    defaults = tuple(name for name in model.scale.priors if name != "N0" or not expected.shows_scale)
    return replace(
        model,
        parameters=parameters,
        data=model.data | data,
        inputs=inputs,
        scale=replace(model.scale, priors=defaults),
        estimation=replace(model.estimation, draw_priors=_draw),
    )
