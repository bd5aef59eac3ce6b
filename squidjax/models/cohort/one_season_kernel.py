"""The equations of the VPA of one cohort through a season."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import jax.numpy as jnp
import numpyro.distributions as dist
from jaxtyping import Array, Bool, Float

from squidjax.dynamics import mean_survival, season_vpa
from squidjax.inference.kernel import Arrays, Observed, Output
from squidjax.models.building.builder import lognormal
from squidjax.models.building.mortality import NaturalMortality, read_natural_mortality
from squidjax.models.building.reading import Reader, reading
from squidjax.models.building.season_grid import GridData, GridOptions, read_grid, read_in_animals
from squidjax.models.building.survey_likelihood import (
    IndexParameters,
    StockByTime,
    SurveyData,
    SurveyOptions,
    observe_surveys,
    read_index_parameters,
    read_survey_data,
)
from squidjax.models.building.typed_kernel import TypedKernel

# The names of the evidence, other than surveys.
CPUE = "cpue"
DECLINE = "decline"


class CpueSource(Enum):
    """Whether the file gives the CPUE itself, or the effort to divide the catch by."""

    CPUE_COLUMN = auto()
    EFFORT_COLUMN = auto()


class CpueParameters(NamedTuple):
    """Catchability, and the SD of log CPUE. Each is a scalar if there is one fleet."""

    q: Float[Array, "*fleet"]
    sigma: Float[Array, "*fleet"]


class SeasonParameters(NamedTuple):
    """`F_terminal` is the fishing mortality of the last step with a catch. The others are None without evidence."""

    M: NaturalMortality
    F_terminal: Float[Array, ""]
    cpue: CpueParameters | None
    indices: IndexParameters | None


class Cpue(NamedTuple):
    """CPUE in the unit of the stock, and the mask of the values that are fitted."""

    value: Float[Array, "step fleet"]
    used: Bool[Array, "step fleet"]


class Declines(NamedTuple):
    """Observed rates of decline with their standard errors. `overlap` turns total Z by step into each mean rate."""

    rate: Float[Array, "decline"]
    se: Float[Array, "decline"]
    overlap: Float[Array, "decline step"]


class OneCohortData(NamedTuple):
    """`grid` has one season, and `in_mean` marks the steps of the mean F. The rest is evidence."""

    grid: GridData
    in_mean: Bool[Array, "step"]
    cpue: Cpue | None
    surveys: SurveyData
    declines: Declines | None


def _observe_cpue(p: CpueParameters, cpue: Cpue, mean_stock: Float[Array, "step"]) -> Observed:
    expected = jnp.reshape(p.q, (1, -1)) * mean_stock[:, None]
    sigma = jnp.broadcast_to(p.sigma, cpue.value.shape)
    return lognormal(cpue.value.ravel(), expected.ravel(), sigma.ravel(), cpue.used.ravel())


def _observe_declines(declines: Declines, Z: Float[Array, "step"]) -> Observed:
    expected = declines.overlap @ Z
    normal = dist.Normal(expected, declines.se, validate_args=False)
    return Observed(normal, declines.rate, expected, jnp.ones(expected.shape, dtype=bool))


@dataclass(frozen=True)
class SeasonKernel(TypedKernel[SeasonParameters, OneCohortData]):
    """The cohort is counted back from its terminal F, by the catch `equation`. `cpue` is None if there is no CPUE."""

    equation: str
    grid: GridOptions
    m_from_table: bool
    cpue: CpueSource | None
    surveys: SurveyOptions
    has_declines: bool

    def _read_cpue(self, data: Reader, grid: GridData) -> Cpue:
        if self.cpue is CpueSource.CPUE_COLUMN:
            value = read_in_animals(data, "cpue", grid.weights, by_mass=self.grid.cpue_by_mass)[0]
        else:
            value = grid.catch[0] / data.take("effort")[0]
        return Cpue(value, data.take("cpue_used")[0])

    def read(self, parameters: Arrays, data: Arrays) -> tuple[SeasonParameters, OneCohortData]:
        with reading(parameters, data) as (named_parameters, named_data):
            grid = read_grid(named_data, self.grid)
            cpue_parameters = None
            cpue = None
            if self.cpue is not None:
                cpue_parameters = CpueParameters(named_parameters.take("q"), named_parameters.take("sigma"))
                cpue = self._read_cpue(named_data, grid)
            declines = None
            if self.has_declines:
                declines = Declines(
                    rate=named_data.take("decline"),
                    se=named_data.take("decline_se"),
                    overlap=named_data.take("decline_overlap"),
                )
            p = SeasonParameters(
                M=read_natural_mortality(named_parameters, named_data, from_table=self.m_from_table),
                F_terminal=named_parameters.take("F_terminal"),
                cpue=cpue_parameters,
                indices=read_index_parameters(named_parameters, self.surveys),
            )
            surveys = read_survey_data(named_data, self.surveys)
            return p, OneCohortData(grid, named_data.take("in_mean"), cpue, surveys, declines)

    def compute(self, p: SeasonParameters, data: OneCohortData) -> Output:
        duration = data.grid.duration[0]
        catch = data.grid.catch[0].sum(axis=1)
        M = p.M.rate
        stock = season_vpa(catch, M, p.F_terminal, duration=duration, equation=self.equation)
        F_in_step = stock.F * duration
        Z_in_step = (stock.F + M) * duration
        quantities = {
            "N0": stock.N[0],
            "survivors": stock.survivors,
            "escapement": jnp.exp(-F_in_step.sum()),
            "F_mean": jnp.sum(F_in_step * data.in_mean) / jnp.sum(duration * data.in_mean),
            "N": stock.N,
            "F": stock.F,
        }
        if self.m_from_table:
            quantities["M"] = jnp.sum(M * duration) / duration.sum()
        weight = None
        if data.grid.weights is not None:
            weight = data.grid.weights.mean.T
            quantities["biomass"] = stock.N * weight[:, 0] * data.grid.weights.biomass_scale

        surveyed = StockByTime(stock.N[:, None], Z_in_step[:, None], weight)
        observations = observe_surveys(p.indices, data.surveys, surveyed)
        if data.cpue is not None:
            assert p.cpue is not None
            observations[CPUE] = _observe_cpue(p.cpue, data.cpue, stock.N * mean_survival(Z_in_step))
        if data.declines is not None:
            observations[DECLINE] = _observe_declines(data.declines, Z_in_step)
        return Output(quantities, observations)
