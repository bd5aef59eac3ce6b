"""What the kernels of depletion and migration share. Every array has a row for each season, even if there is one."""

from collections.abc import Mapping
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from squidjax.inference.kernel import Arrays, Observed
from squidjax.inference.reparameterise import Placer
from squidjax.models.building.mortality import NaturalMortality, read_natural_mortality
from squidjax.models.building.reading import Reader
from squidjax.models.building.survey_likelihood import (
    IndexParameters,
    StockByTime,
    SurveyData,
    SurveyOptions,
    observe_surveys,
    read_index_parameters,
    read_survey_data,
)
from squidjax.models.fishery.catch_likelihood import (
    ErrorData,
    ErrorOptions,
    ErrorParameters,
    read_error_data,
    read_error_parameters,
)
from squidjax.models.fishery.catchability import Catchability, CatchabilityOptions, read_catchability
from squidjax.models.fishery.effort import EffortOptions, FishingData, read_fishing
from squidjax.models.fishery.q_terms import TermOptions, read_q_terms
from squidjax.models.fishery.rate_coordinates import Rate, place_rates
from squidjax.models.fishery.share_prior import SharePrior, read_share_prior
from squidjax.models.fishery.sharing import Declarations
from squidjax.models.protocol import Plan


class StockOptions(NamedTuple):
    """The options that both kernels have. Each comes from the function that declares that part of the model."""

    declared: Declarations
    effort: EffortOptions
    m_from_table: bool
    catchability: CatchabilityOptions
    surveys: SurveyOptions
    errors: ErrorOptions
    has_share_prior: bool
    q_terms: TermOptions


class StockParameters(NamedTuple):
    """The parameters that both kernels have.

    Attributes:
        N0: The stock at the start.
        M: Its rate broadcasts to an array by season and step.
        catchability: The relation between effort, abundance and catch.
        indices: Those of the relative surveys, if there are any.
        errors: Those of the errors in catch.
    """

    N0: Float[Array, "season 1"]
    M: NaturalMortality
    catchability: Catchability
    indices: IndexParameters | None
    errors: ErrorParameters


class StockData(NamedTuple):
    """The data that both kernels have.

    Attributes:
        fishing: The steps, catch and effort.
        typical_cpue: The mean CPUE of the fished steps.
        main_fleet: The position of the fleet that caught the most.
        surveys: Relative indices and absolute estimates.
        errors: What the likelihood of the catches needs.
        share_prior: The default prior of the stock's size. None in the classic model.
    """

    fishing: FishingData
    typical_cpue: Float[Array, "season fleet"]
    main_fleet: Int[Array, "season"]
    surveys: SurveyData
    errors: ErrorData
    share_prior: SharePrior | None


def read_stock(parameters: Reader, data: Reader, options: StockOptions) -> tuple[StockParameters, StockData]:
    declared = options.declared
    if options.m_from_table:
        M = read_natural_mortality(parameters, data, from_table=True)
    else:
        M = NaturalMortality(declared.read(parameters, "M"))
    terms = read_q_terms(parameters, data, declared, options.q_terms)
    stock_parameters = StockParameters(
        N0=declared.read(parameters, "N0"),
        M=M,
        catchability=read_catchability(parameters, data, declared, options.catchability, terms),
        indices=read_index_parameters(parameters, options.surveys),
        errors=read_error_parameters(parameters, declared, options.errors),
    )
    stock_data = StockData(
        fishing=read_fishing(data, options.effort),
        typical_cpue=data.take("typical_cpue"),
        main_fleet=data.take("main_fleet"),
        surveys=read_survey_data(data, options.surveys),
        errors=read_error_data(data, options.errors),
        share_prior=read_share_prior(data) if options.has_share_prior else None,
    )
    return stock_parameters, stock_data


def mortality_in_step(p: StockParameters, data: StockData) -> Float[Array, "season step"]:
    """The total of M over each step."""
    return p.M.rate * data.fishing.duration


def mortality_before_step(p: StockParameters, data: StockData) -> Float[Array, "season step"]:
    """The total of M over all the earlier steps of the season."""
    if p.M.table is None:
        return p.M.rate * data.fishing.elapsed
    in_step = mortality_in_step(p, data)
    return jnp.cumsum(in_step, axis=1) - in_step


def survival_to_end(p: StockParameters, data: StockData) -> Float[Array, "season step"]:
    """The share of the animals at the start of each step that natural mortality leaves at the end of the season."""
    before = mortality_before_step(p, data)
    in_all = (before + mortality_in_step(p, data))[:, -1:]
    return jnp.exp(before - in_all)


def future_mortality(p: StockParameters, data: StockData, plan: Plan) -> Float[Array, ""]:
    """The rate of M in a projection, which is that of the season's last step."""
    last = (plan.season, data.fishing.last_step[plan.season])
    return mortality_in_step(p, data)[last] / data.fishing.duration[last]


def place_with_mortality(
    placer: Placer, options: StockOptions, p: StockParameters, data: StockData, further: Mapping[str, Rate]
) -> tuple[StockParameters, Arrays]:
    """Place M and the `further` rates of loss as `place_rates` does. Return the parameters with the new M, and all."""
    rates = {}
    if not options.m_from_table:
        rates["M"] = Rate(p.M.level, data.fishing.duration.sum(axis=1, keepdims=True))
    placed = place_rates(placer, options.declared, {**rates, **further})
    return p._replace(M=p.M if options.m_from_table else NaturalMortality(placed["M"])), placed


def place_losses(
    placer: Placer, options: StockOptions, p: StockParameters, data: StockData, further: Mapping[str, Rate]
) -> tuple[StockParameters, Arrays]:
    """As `place_with_mortality`, with q as the second rate."""
    q_name = options.catchability.parameter
    fishing = Rate(p.catchability.q, data.fishing.tabulated_effort.sum(axis=1))
    p, placed = place_with_mortality(placer, options, p, data, {q_name: fishing, **further})
    return p._replace(catchability=p.catchability._replace(q=placed[q_name])), placed


def stock_implied_by_cpue(p: StockParameters, data: StockData) -> Float[Array, "season"]:
    """The stock on the ground that would give the main fleet its typical CPUE."""
    by_fleet = p.catchability.stock_at_cpue(data.typical_cpue)
    is_main = np.arange(by_fleet.shape[1]) == data.main_fleet[:, None]  # a mask, since indexing is slow in a sampler
    return jnp.where(is_main, by_fleet, 0.0).sum(axis=1)


def observe_stock(
    p: StockParameters, data: StockData, N: Float[Array, "season step"], Z: Float[Array, "season step"]
) -> dict[str, Observed]:
    """The surveys of a stock that has `N` animals at the start of each step, and a total loss of `Z` over it."""
    weights = data.fishing.weights
    weight = None if weights is None else weights.mean
    if data.fishing.by_area:  # a survey covers them all
        shares = N / N.sum(axis=0)
        weight = None if weight is None else jnp.sum(shares * weight, axis=0)
        N, Z = N.sum(axis=0), -jnp.log(jnp.sum(shares * jnp.exp(-Z), axis=0))
    weight = None if weight is None else weight.reshape(-1, 1)
    return observe_surveys(p.indices, data.surveys, StockByTime(N.reshape(-1, 1), Z.reshape(-1, 1), weight))


class Summary(NamedTuple):
    """The quantities that both kernels report.

    Attributes:
        N: The stock on the ground at the start of each step.
        F: The total of fishing mortality over each step.
        survivors: The animals that are alive at the end, wherever they are.
        unfished: Those that would be alive then if none had been caught.
    """

    N: Float[Array, "season step"]
    F: Float[Array, "season step"]
    survivors: Float[Array, "season"]
    unfished: Float[Array, "season"]


def report(p: StockParameters, data: StockData, summary: Summary, *, by_season: Arrays, by_step: Arrays) -> Arrays:
    """The summary and a kernel's further quantities in their declared shapes, with biomass if there are weights."""
    fishing = data.fishing
    by_season = by_season | {"survivors": summary.survivors, "escapement": summary.survivors / summary.unfished}
    by_step = by_step | {"N": summary.N, "F": summary.F / jnp.where(fishing.duration > 0, fishing.duration, 1.0)}
    if fishing.weights is not None:
        weights = fishing.weights
        last_weight = jnp.take_along_axis(weights.mean, fishing.last_step[:, None], axis=1)[:, 0]
        by_season["survivors_biomass"] = summary.survivors * last_weight * weights.biomass_scale
        by_step["biomass"] = summary.N * weights.mean * weights.biomass_scale
        if weights.log_sd is not None:
            by_step |= {"mean_weight": weights.mean, "mean_weight_log_sd": weights.log_sd}

    several_seasons = len(fishing.duration) > 1 or fishing.by_area
    quantities = {name: values if several_seasons else values[0] for name, values in by_season.items()}
    if p.M.table is not None:
        quantities["M"] = mortality_in_step(p, data).sum() / fishing.duration.sum()
    return quantities | {name: values.ravel()[fishing.reported] for name, values in by_step.items()}
