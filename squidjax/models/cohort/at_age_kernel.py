"""The equations of the VPA of catch at age."""

from dataclasses import dataclass, field
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from squidjax.dynamics import age_vpa
from squidjax.inference.kernel import Arrays, Output
from squidjax.models.building.builder import lognormal
from squidjax.models.building.mortality import NaturalMortality, read_natural_mortality
from squidjax.models.building.reading import Reader, reading
from squidjax.models.building.survey_likelihood import (
    ComponentShares,
    IndexParameters,
    StockByTime,
    SurveyData,
    SurveyOptions,
    observe_surveys,
    read_index_parameters,
    read_survey_data,
)
from squidjax.models.building.typed_kernel import TypedKernel

EFFORT = "effort"  # the name of this evidence


class VpaOptions(NamedTuple):
    """How the cohorts are counted back.

    Attributes:
        equation: The catch equation.
        plus_group: Whether the oldest age is a plus group.
        plus_age_varies: Whether the plus group starts at a younger age in some years.
        zero_catches: Whether a zero catch may fall among the ages that a plus group counts back together.
        zero_in_last_year: Whether some age has no catch in the last year.
    """

    equation: str
    plus_group: bool
    plus_age_varies: bool
    zero_catches: bool
    zero_in_last_year: bool


class BiologyOptions(NamedTuple):
    """Whether the file has weights; also maturity; and also mortality before spawning."""

    weights: bool = False
    maturity: bool = False
    spawns_within_year: bool = False


class EffortParameters(NamedTuple):
    """The mean F per unit of effort, and the SD of log effort about mean F over q."""

    q: Float[Array, ""]
    sigma: Float[Array, ""]


class AtAgeParameters(NamedTuple):
    """`F_terminal` and `selectivity` give the last year's F at age. The last two are None without their evidence."""

    M: NaturalMortality
    F_terminal: Float[Array, ""]
    selectivity: Float[Array, "selectivity_age"]
    effort: EffortParameters | None
    indices: IndexParameters | None


class Biology(NamedTuple):
    """What turns numbers into biomass.

    Attributes:
        weight: Mean weights in the stock.
        biomass_scale: The factor that turns numbers times weight into the reported biomass.
        mature: The fraction mature, if the file gives it.
        before_spawning: The shares of F and of M that come before spawning. None if spawning starts the year.
    """

    weight: Float[Array, "year age"]
    biomass_scale: Float[Array, ""]
    mature: Float[Array, "year age"] | None
    before_spawning: Float[Array, "year age 2"] | None


class Effort(NamedTuple):
    """Yearly effort, and the position of each year among those of the catch."""

    value: Float[Array, "row"]
    year: Int[Array, "row"]


class AtAgeData(NamedTuple):
    """The data of the VPA.

    Attributes:
        catch: Catch in numbers.
        F_oldest: The F of the oldest age, where the file gives it, and otherwise NaN.
        plus_column: The position of the plus group among the ages. None if it is always the oldest.
        in_mean: The ages of the mean F.
        selectivity_of_age: Which element of `selectivity` each age has.
        known: The numbers that can be known. Those of a cohort that was never caught cannot.
        biology: None if there are no weights.
        effort: None if effort is not evidence.
        surveys: Relative indices and absolute estimates.
    """

    catch: Float[Array, "year age"]
    F_oldest: Float[Array, "year"]
    plus_column: Int[Array, "year"] | None
    in_mean: Bool[Array, "age"]
    selectivity_of_age: Int[Array, "age"]
    known: Bool[Array, "year age"]
    biology: Biology | None
    effort: Effort | None
    surveys: SurveyData


def _component_shares(biology: Biology | None, F: Array, F_mean: Array, M: Array) -> ComponentShares:
    everything = jnp.ones(F.shape)
    mature = everything if biology is None or biology.mature is None else biology.mature
    at_spawning = mature
    if biology is not None and biology.before_spawning is not None:
        share_of_F = biology.before_spawning[..., 0]
        share_of_M = biology.before_spawning[..., 1]
        at_spawning = mature * jnp.exp(-share_of_F * F - share_of_M * M)
    exploitable = F / jnp.where(F_mean > 0, F_mean, 1.0)[:, None]
    return ComponentShares(total=everything, spawning=mature, at_spawning=at_spawning, exploitable=exploitable)


@dataclass(frozen=True)
class AtAgeKernel(TypedKernel[AtAgeParameters, AtAgeData]):
    """With `relative_selectivity`, selectivity is a pattern only, and `F_terminal` is the last year's mean F."""

    vpa: VpaOptions
    relative_selectivity: bool
    m_from_table: bool
    biology: BiologyOptions
    surveys: SurveyOptions = field(default_factory=SurveyOptions)
    has_effort: bool = False

    def _read_biology(self, data: Reader) -> Biology | None:
        if not self.biology.weights:
            return None
        return Biology(
            weight=data.take("weight"),
            biomass_scale=data.take("biomass_scale"),
            mature=data.take_if(self.biology.maturity, "mature"),
            before_spawning=data.take_if(self.biology.spawns_within_year, "before_spawning"),
        )

    def read(self, parameters: Arrays, data: Arrays) -> tuple[AtAgeParameters, AtAgeData]:
        with reading(parameters, data) as (named_parameters, named_data):
            effort_parameters = None
            effort = None
            if self.has_effort:
                effort_parameters = EffortParameters(named_parameters.take("q"), named_parameters.take("sigma"))
                effort = Effort(named_data.take("effort"), named_data.take("effort_year"))
            p = AtAgeParameters(
                M=read_natural_mortality(named_parameters, named_data, from_table=self.m_from_table),
                F_terminal=named_parameters.take("F_terminal"),
                selectivity=named_parameters.take("selectivity"),
                effort=effort_parameters,
                indices=read_index_parameters(named_parameters, self.surveys),
            )
            return p, AtAgeData(
                catch=named_data.take("catch"),
                F_oldest=named_data.take("F_oldest"),
                plus_column=named_data.take_if(self.vpa.plus_age_varies, "plus_column"),
                in_mean=named_data.take("in_mean"),
                selectivity_of_age=named_data.take("selectivity_of_age"),
                known=named_data.take("known"),
                biology=self._read_biology(named_data),
                effort=effort,
                surveys=read_survey_data(named_data, self.surveys),
            )

    def compute(self, p: AtAgeParameters, data: AtAgeData) -> Output:
        M = jnp.broadcast_to(p.M.rate, data.catch.shape)
        weights_in_mean = data.in_mean / data.in_mean.sum()
        selectivity = p.selectivity[data.selectivity_of_age]
        if self.relative_selectivity:
            selectivity = selectivity / (selectivity @ weights_in_mean)
        stock = age_vpa(
            data.catch,
            M,
            p.F_terminal,
            selectivity=selectivity,
            F_oldest=data.F_oldest,
            plus_group=self.vpa.plus_group,
            plus_column=data.plus_column,
            equation=self.vpa.equation,
            zero_catches=self.vpa.zero_catches,
            zero_in_last_year=self.vpa.zero_in_last_year,
        )
        F_mean = stock.F @ weights_in_mean
        known_numbers = jnp.where(data.known, stock.N, jnp.nan)
        quantities = {
            "N0": stock.N[0].sum(),
            "N_last": stock.N[-1].sum(),
            "N": known_numbers,
            "F": stock.F,
            "recruits": known_numbers[:, 0],
            "N_total": stock.N.sum(axis=1),
            "F_mean": F_mean,
        }
        if self.m_from_table:
            quantities["M"] = M.mean()
        shares = _component_shares(data.biology, stock.F, F_mean, M)
        weight = None
        if data.biology is not None:
            weight = data.biology.weight
            biomass = stock.N * weight * data.biology.biomass_scale
            quantities["biomass"] = biomass.sum(axis=1)
            if self.biology.maturity:
                spawning_biomass = (biomass * shares.at_spawning).sum(axis=1)
                quantities["ssb"] = spawning_biomass
                quantities["ssb_last"] = spawning_biomass[-1]

        observations = observe_surveys(p.indices, data.surveys, StockByTime(stock.N, stock.F + M, weight, shares))
        if data.effort is not None:
            assert p.effort is not None
            expected = F_mean[data.effort.year] / p.effort.q
            observations[EFFORT] = lognormal(data.effort.value, expected, p.effort.sigma)
        return Output(quantities, observations)
