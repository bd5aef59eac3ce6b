"""The equations of standardisation: a generalised linear mixed model of the catch in each row of a logbook.

    log(expected catch) = level[cell] + log(typical effort) + alpha log(effort / typical effort) + the other terms

With zero catches this is the catch given that there is one. The log odds of a catch then have the same terms with
their own coefficients, an intercept, and a random effect for each cell (a delta or hurdle model; Lo and others 1992).
"""

from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax.nn import log_sigmoid, sigmoid
from jaxtyping import Array, Bool, Float, Int

from squidjax.inference.kernel import Arrays, Observed, Output
from squidjax.inference.mixed.predictor import GAMMA
from squidjax.models.building.builder import lognormal
from squidjax.models.building.reading import Reader, reading
from squidjax.models.building.typed_kernel import TypedKernel

CATCH = "catch"  # the names of the two kinds of evidence
ANY_CATCH = "any_catch"
PRESENCE = "presence_"  # starts the names of the parameters of the second


class Columns(NamedTuple):
    """Where a term is in the design matrix, which starts with the cells and then effort."""

    name: str
    first: int
    size: int
    is_random: bool

    def of(self, coefficients: Array) -> Array:
        return coefficients[self.first : self.first + self.size]


class Linear(NamedTuple):
    """The coefficient of each column, and what is added to every row."""

    coefficients: Float[Array, "column"]
    constant: Float[Array, ""]


class StandardisationParameters(NamedTuple):
    """`log_priors` holds the log density of the random effects, by variable."""

    catch: Linear
    presence: Linear | None
    sigma: Float[Array, ""]
    log_priors: Arrays


class TermData(NamedTuple):
    """Rows of a term's design matrix, less their mean: its mean in each step, and its value at each point of its curve.

    A random term has no `curve`, since each level is reported as it is.
    """

    by_step: Float[Array, "step column"]
    curve: Float[Array, "point column"] | None


class StandardisationData(NamedTuple):
    """The logbook and its design.

    Attributes:
        columns, values: The design matrix, as in `SparseRows`.
        catch: By row.
        positive: Whether it is above 0.
        average_row: The mean of each column of a fixed effect, and 0 for the other columns.
        base_row: The row of the first cell at one unit of effort, the first levels, and covariates of 0.
        nominal: The total catch over the total effort.
        rows: The number of rows.
        cells: For each step and series, the position of its cell. It is -1 if there is none.
        cell_trend, step_trend: Weights that give the change in a log-linear trend from the first step to the last.
        terms: Of each term that is reported.
    """

    columns: Int[Array, "entry row"]
    values: Float[Array, "entry row"]
    catch: Float[Array, "row"]
    positive: Bool[Array, "row"]
    average_row: Float[Array, "column"]
    base_row: Float[Array, "column"]
    nominal: Float[Array, "cell"]
    rows: Float[Array, "cell"]
    cells: Int[Array, "step *series"]
    cell_trend: Float[Array, "cell"]
    step_trend: Float[Array, "step"]
    terms: tuple[TermData, ...]


def _by_row(linear: Linear, data: StandardisationData) -> Float[Array, "row"]:
    return linear.constant + jnp.sum(linear.coefficients[data.columns] * data.values, axis=0)


def _on_grid(by_cell: Array, data: StandardisationData) -> Array:
    return jnp.where(data.cells >= 0, by_cell[data.cells], jnp.nan)


def _relative(logs: Array) -> Array:
    """To the geometric mean."""
    return jnp.exp(logs - logs.mean())


def _log_density(effects: Array, spreads: list[Array], sizes: list[int]) -> Array:
    sd = jnp.concatenate([jnp.full(size, spread) for spread, size in zip(spreads, sizes, strict=True)])
    return dist.Normal(0.0, sd, validate_args=False).log_prob(effects)


@dataclass(frozen=True)
class StandardisationKernel(TypedKernel[StandardisationParameters, StandardisationData]):
    """`terms` starts with effort, which is reported only if its power may differ from 1."""

    errors: str
    has_zeros: bool
    terms: tuple[Columns, ...]
    reports_effort: bool

    @property
    def reported(self) -> tuple[Columns, ...]:
        return self.terms if self.reports_effort else self.terms[1:]

    @property
    def _random(self) -> list[Columns]:
        return [term for term in self.terms if term.is_random]

    def _read_catch(self, parameters: Reader, data: Reader) -> tuple[Linear, Arrays]:
        blocks = [parameters.take("level"), parameters.take("alpha")[None]]
        if len(self.terms) > len(self._random) + 1:
            blocks.append(parameters.take("coefficient"))
        log_priors = {}
        if self._random:
            blocks.append(parameters.take("deviation"))
            spreads = [parameters.take(f"sigma_{term.name}") for term in self._random]
            log_priors["deviation"] = _log_density(blocks[-1], spreads, [term.size for term in self._random])
        return Linear(jnp.concatenate(blocks), data.take("log_typical_effort")), log_priors

    def _read_presence(self, parameters: Reader) -> tuple[Linear, Arrays]:
        cells = self.terms[0].first
        deviations = parameters.take(f"{PRESENCE}deviation")
        fixed = parameters.take(f"{PRESENCE}coefficient")
        spreads = [parameters.take(f"{PRESENCE}sigma_{name}") for name in ("step", *(t.name for t in self._random))]
        density = _log_density(deviations, spreads, [cells, *(term.size for term in self._random)])
        coefficients = jnp.concatenate([deviations[:cells], fixed, deviations[cells:]])
        return Linear(coefficients, parameters.take(f"{PRESENCE}intercept")), {f"{PRESENCE}deviation": density}

    def read(self, parameters: Arrays, data: Arrays) -> tuple[StandardisationParameters, StandardisationData]:
        with reading(parameters, data) as (named_parameters, named_data):
            catch, log_priors = self._read_catch(named_parameters, named_data)
            presence, more_priors = self._read_presence(named_parameters) if self.has_zeros else (None, {})
            p = StandardisationParameters(catch, presence, named_parameters.take("sigma"), log_priors | more_priors)
            terms = tuple(
                TermData(
                    named_data.take(f"{term.name} by step"),
                    named_data.take_if(not term.is_random, f"{term.name} curve"),
                )
                for term in self.reported
            )
            arrays = {name: named_data.take(name) for name in StandardisationData._fields if name != "terms"}
        return p, StandardisationData(**arrays, terms=terms)

    def _observe(self, p: StandardisationParameters, data: StandardisationData) -> dict[str, Observed]:
        expected = jnp.exp(_by_row(p.catch, data))
        catch = lognormal(data.catch, expected, p.sigma, data.positive)
        if self.errors == GAMMA:
            shape = p.sigma**-2
            catch = catch._replace(distribution=dist.Gamma(shape, shape / catch.fitted, validate_args=False))
        if p.presence is None:
            return {CATCH: catch}
        log_odds = _by_row(p.presence, data)
        errors = dist.BernoulliLogits(log_odds, validate_args=False)
        every_row = jnp.ones(log_odds.shape, dtype=bool)
        return {CATCH: catch, ANY_CATCH: Observed(errors, data.positive.astype(float), sigmoid(log_odds), every_row)}

    def _index(self, p: StandardisationParameters, data: StandardisationData) -> Arrays:
        cells = len(data.nominal)
        levels = p.catch.coefficients[:cells]
        log_cpue = levels + data.average_row @ p.catch.coefficients
        by_cell = {"step_effect": levels - levels[0], "nominal": _relative(jnp.log(data.nominal)), "rows": data.rows}
        if p.presence is not None:
            log_odds = (
                p.presence.constant + p.presence.coefficients[:cells] + data.average_row @ p.presence.coefficients
            )
            log_cpue += log_sigmoid(log_odds)
            by_cell["presence"] = sigmoid(log_odds)
        by_cell |= {"index": _relative(log_cpue), "cpue": jnp.exp(log_cpue)}
        return {name: _on_grid(values, data) for name, values in by_cell.items()} | {
            "index_change": jnp.exp(data.cell_trend @ log_cpue),
            "nominal_change": jnp.exp(data.cell_trend @ jnp.log(data.nominal)),
            "intercept": p.catch.constant + data.base_row @ p.catch.coefficients,
        }

    def _log_effect(
        self, p: StandardisationParameters, data: StandardisationData, term: Columns, rows: Array | None
    ) -> Array:
        """On CPUE, of these `rows` of a term's design matrix, or else of each of its columns."""

        def linear(coefficients: Array) -> Array:
            return term.of(coefficients) if rows is None else rows @ term.of(coefficients)

        # CPUE is the catch over the effort, so the power of effort is 1 less in it.
        is_effort = np.arange(len(data.average_row)) == self.terms[0].first
        log_effect = linear(p.catch.coefficients - is_effort)
        if p.presence is None:
            return log_effect
        typical = p.presence.constant + data.average_row @ p.presence.coefficients
        return log_effect + log_sigmoid(typical + linear(p.presence.coefficients)) - log_sigmoid(typical)

    def _terms(self, p: StandardisationParameters, data: StandardisationData) -> Arrays:
        """The effect of each term, and its influence on the CPUE of each step (Bentley and others 2012)."""
        quantities = {}
        influences = []
        for term, own in zip(self.reported, data.terms, strict=True):
            quantities[f"{term.name}_effect"] = jnp.exp(self._log_effect(p, data, term, own.curve))
            influences.append(self._log_effect(p, data, term, own.by_step))
        if influences:
            logs = jnp.stack(influences)
            quantities |= {"influence": jnp.exp(logs), "influence_change": jnp.exp(logs @ data.step_trend)}
        return quantities

    def compute(self, p: StandardisationParameters, data: StandardisationData) -> Output:
        return Output(self._index(p, data) | self._terms(p, data), self._observe(p, data), p.log_priors)
