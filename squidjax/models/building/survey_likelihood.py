"""The likelihood of surveys, for a stock that is held by time and age. A single cohort has one age."""

from enum import IntEnum
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from squidjax.inference.kernel import Observed
from squidjax.models.building.builder import lognormal
from squidjax.models.building.reading import Reader

# The two kinds of survey. Each is the name of its evidence, and the prefix of its keys in the model's data.
INDEX = "survey"
ABSOLUTE = "absolute"


class Component(IntEnum):
    """The part of the stock that a survey measures. Its value is its position in `ComponentShares`."""

    TOTAL = 0
    SPAWNING = 1
    AT_SPAWNING = 2
    EXPLOITABLE = 3


class ComponentShares(NamedTuple):
    """The share of the numbers that belongs to each `Component`.

    Attributes:
        total: All the animals.
        spawning: The mature ones.
        at_spawning: The mature ones that survive from the start of the year until spawning.
        exploitable: Each age counts as its F over the mean F.
    """

    total: Float[Array, "time age"]
    spawning: Float[Array, "time age"]
    at_spawning: Float[Array, "time age"]
    exploitable: Float[Array, "time age"]


class SeriesOptions(NamedTuple):
    """Whether any survey of one kind measures only part of the stock, and whether any uses the catch's weights."""

    components: bool
    catch_weights: bool


class SurveyOptions(NamedTuple):
    """The options of the relative indices and of the absolute estimates. Each is None if the model has none."""

    indices: SeriesOptions | None = None
    absolute: SeriesOptions | None = None

    @property
    def present(self) -> bool:
        return self.indices is not None or self.absolute is not None


class SurveyRows(NamedTuple):
    """The observations of one kind of survey. An observation has one entry for each age that it covers.

    Attributes:
        value: The observations.
        cv: Their stated coefficients of variation, or 0.
        scale: The factor that turns the stock's numbers or biomass into the unit of the survey.
        row: The observation that each entry belongs to.
        cell: The flat position of its time and age.
        timing: The fraction of that step which has passed.
        biomass: Whether it is of biomass rather than numbers.
        component: Its `Component`. None if all are of the whole stock.
        catch_weight: Its mean weight in the catch, or NaN where the stock's weight applies. None if that is everywhere.
    """

    value: Float[Array, "row"]
    cv: Float[Array, "row"]
    scale: Float[Array, "row"]
    row: Int[Array, "entry"]
    cell: Int[Array, "entry"]
    timing: Float[Array, "entry"]
    biomass: Bool[Array, "entry"]
    component: Int[Array, "entry"] | None
    catch_weight: Float[Array, "entry"] | None


class Indices(NamedTuple):
    """Relative indices, with the position of each row in `IndexParameters.q` and in `IndexParameters.sigma`."""

    rows: SurveyRows
    series: Int[Array, "row"]
    survey: Int[Array, "row"]


class SurveyData(NamedTuple):
    indices: Indices | None
    absolute: SurveyRows | None


class IndexParameters(NamedTuple):
    """The catchability of each series (a survey at one age), and the scatter of each survey beyond its stated CVs."""

    q: Float[Array, "series"]
    sigma: Float[Array, "survey"]


class StockByTime(NamedTuple):
    """The stock that the surveys observe.

    Attributes:
        N: Numbers at the start of each step.
        Z: The total loss over each step.
        weight: Mean weights, if there are any.
        shares: For catch at age, the parts of the stock that a survey may measure.
    """

    N: Float[Array, "time age"]
    Z: Float[Array, "time age"]
    weight: Float[Array, "time age"] | None
    shares: ComponentShares | None = None


def _read_rows(data: Reader, kind: str, options: SeriesOptions) -> SurveyRows:
    return SurveyRows(
        value=data.take(kind),
        cv=data.take(f"{kind}_cv"),
        scale=data.take(f"{kind}_scale"),
        row=data.take(f"{kind}_row"),
        cell=data.take(f"{kind}_cell"),
        timing=data.take(f"{kind}_timing"),
        biomass=data.take(f"{kind}_biomass"),
        component=data.take_if(options.components, f"{kind}_component"),
        catch_weight=data.take_if(options.catch_weights, f"{kind}_catch_weight"),
    )


def read_survey_data(data: Reader, options: SurveyOptions) -> SurveyData:
    indices = None
    if options.indices is not None:
        rows = _read_rows(data, INDEX, options.indices)
        indices = Indices(rows, series=data.take("survey_series"), survey=data.take("survey_name"))
    absolute = None if options.absolute is None else _read_rows(data, ABSOLUTE, options.absolute)
    return SurveyData(indices, absolute)


def read_index_parameters(parameters: Reader, options: SurveyOptions) -> IndexParameters | None:
    if options.indices is None:
        return None
    return IndexParameters(parameters.take("q_survey"), parameters.take("sigma_survey"))


def _abundance(rows: SurveyRows, stock: StockByTime) -> Float[Array, "row"]:
    """The numbers or biomass that each observation covers, at its time."""
    entries = stock.N.ravel()[rows.cell] * jnp.exp(-rows.timing * stock.Z.ravel()[rows.cell])
    if stock.weight is not None:
        weight = stock.weight.ravel()[rows.cell]
        if rows.catch_weight is not None:
            weight = jnp.where(jnp.isnan(rows.catch_weight), weight, rows.catch_weight)
        entries *= jnp.where(rows.biomass, weight, 1.0)
    if rows.component is not None:
        assert stock.shares is not None
        entries *= jnp.stack(stock.shares).reshape(len(Component), -1)[rows.component, rows.cell]
    if len(entries) == len(rows.value):
        return entries
    return jax.ops.segment_sum(entries, rows.row, len(rows.value))


def observe_surveys(p: IndexParameters | None, data: SurveyData, stock: StockByTime) -> dict[str, Observed]:
    """Each survey is lognormal about the numbers or biomass at its time, multiplied by q for a relative index."""
    observations = {}
    if data.indices is not None:
        assert p is not None
        rows = data.indices.rows
        expected = _abundance(rows, stock) * p.q[data.indices.series]
        variance = jnp.log1p(rows.cv**2) + p.sigma[data.indices.survey] ** 2
        observations[INDEX] = lognormal(rows.value, expected * rows.scale, jnp.sqrt(variance))
    if data.absolute is not None:
        rows = data.absolute
        variance = jnp.log1p(rows.cv**2)
        observations[ABSOLUTE] = lognormal(rows.value, _abundance(rows, stock) * rows.scale, jnp.sqrt(variance))
    return observations
