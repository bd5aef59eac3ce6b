"""The standardised CPUE of one season, as a stock model takes it.

The model is given the effort that would have taken each step's whole catch at the standardised CPUE. So all the catch
is removed, and CPUE is the index. That effort is scaled to have the same total as the nominal effort of its fleet.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.special import expit, log_expit

from squidjax.inference.mixed.joint import is_mixed_model
from squidjax.inference.mixed.surface import MixedSurface
from squidjax.inference.objective import CannotEvaluate
from squidjax.io.seasons.logbook import Logbook
from squidjax.io.seasons.season import IndexErrors, Record, Season
from squidjax.io.time.moon import moonlight
from squidjax.messages import InputError, Notice, number
from squidjax.models.standardisation.design import Design
from squidjax.models.standardisation.options import Standardisation
from squidjax.models.standardisation.spec import design_notices, in_words, model_of
from squidjax.models.standardisation.terms import Kind

SHARED_ERRORS = 2  # the leading components that are kept
_VARIES_WITHIN_STEPS = 0.01  # the least share of a covariate's variance
_USUAL_COVERAGE = (0.02, 1.25)  # of a table's catch by a logbook


def _cells(logbook: Logbook, record: Record) -> tuple[np.ndarray, np.ndarray]:
    """The step and the fleet of each row."""
    return logbook.steps(record.timeline), logbook.series.positions_in(record.fleets)


def _sum_by_cell(values: np.ndarray, logbook: Logbook, record: Record) -> np.ndarray:
    totals = np.zeros(record.catch.shape)
    np.add.at(totals, _cells(logbook, record), values)
    return totals


def _nominal_effort(record: Record) -> np.ndarray:
    """A table with no effort of its own gets that of the logbook, raised to cover its whole catch."""
    assert record.logbook is not None
    if not np.isnan(record.effort).all():
        return record.effort
    effort = _sum_by_cell(record.logbook.effort, record.logbook, record)
    logged = _sum_by_cell(record.logbook.catch, record.logbook, record)
    raised = effort * record.catch / np.where(logged > 0, logged, np.nan)
    return np.where((logged == 0) & (record.catch == 0), effort, raised)


def _coverage(record: Record) -> tuple[list[str], list[Notice]]:
    """What to say of a logbook whose effort is raised to the catch of another table."""
    logbook = record.logbook
    assert logbook is not None
    landed = record.catch[_sum_by_cell(logbook.catch, logbook, record) > 0].sum()
    if not np.isnan(record.effort).all() or not landed:
        return [], []
    share = logbook.catch.sum() / landed
    fact = (
        f"logbook holds {number(100 * share)}% of the catch in its steps, and its effort is scaled to the whole catch"
    )
    if _USUAL_COVERAGE[0] < share < _USUAL_COVERAGE[1]:
        return [f"the {fact}"], []
    remedy = f"Check that it and {record.name} are for one fishery, and state their units with --unit catch=UNIT."
    return [], [Notice("units_in_doubt", f"The {fact}.", remedy)]


def _departures(record: Record, heading: str) -> np.ndarray:
    """How far each row's covariate is from the value of its step. The stock model allows for that value itself."""
    logbook = record.logbook
    assert logbook is not None
    values = logbook.covariates[heading] if heading in logbook.covariates else moonlight(logbook.time)
    departures = values - record.covariate(heading)[_cells(logbook, record)]
    return departures if departures.var() > _VARIES_WITHIN_STEPS * values.var() else np.zeros(len(values))


def _with_departures(record: Record, covariates: tuple[str, ...]) -> Logbook:
    assert record.logbook is not None
    departures = {heading: _departures(record, heading) for heading in covariates}
    return replace(record.logbook, covariates=record.logbook.covariates | departures)


class Index:
    """A standardisation at its optimum. `covariates` are those of the stock model."""

    def __init__(self, record: Record, options: Standardisation, covariates: tuple[str, ...]) -> None:
        logbook = _with_departures(record, covariates)
        self._record = record
        self._stock_covariates = covariates
        self._covariates = tuple(heading for heading in covariates if logbook.covariates[heading].any())
        self._options = replace(options, covariates=options.covariates + self._covariates)
        self._design = design = Design(logbook, record.timeline, self._options)
        fleets = np.array([record.fleets.index(name) for name in design.rows.series.levels])
        self._at = (design.cell_step, fleets[design.cell_series])
        self._model = model_of(design, self._options, record)
        self._predictors = [self._model.positions(own.coefficients) for own in self._model.estimation.predictors]
        self._point, self._covariance = self._optimum()

    def _optimum(self) -> tuple[np.ndarray, np.ndarray]:
        """All the parameters, and the covariance of the coefficients given the SDs."""
        model = self._model
        if not is_mixed_model(model):
            raise InputError(
                "An index for a stock model needs normal priors for its effects, and lognormal ones for its SDs. "
                "Standardise again with those."
            )
        surface = MixedSurface(model, priors=self._options.uses_priors)
        try:
            expansion = surface.known_mode(surface.optimum()).expansion
        except CannotEvaluate:
            raise InputError(
                f"The CPUE of {self._record.name} cannot be standardised. Run squidjax standardise on it, to see why."
            ) from None
        is_estimated = np.array([p.fixed is None for p in model.parameters]) & ~surface.joint.is_scale
        block = np.ix_(is_estimated, is_estimated)
        covariance = np.zeros(expansion.hessian.shape)
        covariance[block] = np.linalg.inv(expansion.hessian[block])
        return expansion.point, covariance

    def _log_cpue(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By cell: log CPUE, its Jacobian to the parameters, and the variance that it has from its own rows."""
        design = self._design
        cells = len(design.cell_step)
        rows = np.tile(self._model.data["average_row"], (cells, 1))
        rows[:, :cells] = np.eye(cells)
        catch, *presence = self._predictors
        jacobian = np.zeros((cells, len(self._point)))
        jacobian[:, catch] = rows
        log_cpue = rows @ self._point[catch]
        own_variance = self._sigma**2 / np.bincount(design.cell, design.positive)
        if presence:
            (odds,) = presence
            rows = np.column_stack([rows, np.ones(cells)])
            log_odds = rows @ self._point[odds]
            slope = expit(-log_odds)
            jacobian[:, odds] = slope[:, None] * rows
            log_cpue += log_expit(log_odds)
            own_variance += slope**2 * np.diag(self._covariance)[odds[:cells]]
        return log_cpue, jacobian, own_variance

    @property
    def _sigma(self) -> float:
        return float(np.exp(self._point[self._model.positions(["sigma"])[0]]))

    def _shared_errors(self, covariance: np.ndarray) -> np.ndarray:
        """The leading principal components, by cell. An error that is the same in all of a fleet's steps is in q."""
        same_fleet = self._at[1][:, None] == self._at[1]
        centring = np.eye(len(same_fleet)) - same_fleet / same_fleet.sum(axis=1)
        variances, directions = np.linalg.eigh(centring @ covariance @ centring.T)
        components = np.pad(directions * np.sqrt(variances.clip(0)), ((0, 0), (SHARED_ERRORS, 0)))
        leading = components[:, ::-1][:, :SHARED_ERRORS]
        return leading * np.where(np.arange(len(leading)) @ leading < 0, -1, 1)  # a sign that rounding does not decide

    def _covariate_effects(self) -> dict[str, tuple[float, float]]:
        effects = {}
        for term in self._design.terms:
            if term.kind is Kind.LINEAR and term.heading in self._covariates:
                (at,) = self._model.positions([f"coefficient[{term.labels[0]}]"])
                effects[term.heading] = (float(self._point[at]), float(np.sqrt(self._covariance[at, at])))
        return effects

    def _by_step(self, by_cell: np.ndarray, fill: float) -> np.ndarray:
        values = np.full((*self._record.catch.shape, *by_cell.shape[1:]), fill)
        values[self._at] = by_cell
        return values

    def applied_to(self, season: Season) -> Season:
        """The season of this record, with standardised effort. A step with only zero catches keeps its own effort."""
        record = self._record
        assert record.logbook is not None
        log_cpue, jacobian, own_variance = self._log_cpue()
        nominal = _nominal_effort(record)
        effort = record.catch / self._by_step(np.exp(log_cpue - log_cpue.mean()), np.nan)
        effort *= _ratio_of_totals(nominal, effort)
        effort = np.where(record.catch > 0, effort, nominal)
        rows = _sum_by_cell(np.ones(len(record.logbook)), record.logbook, record)
        log_sd = self._sigma / np.sqrt(np.maximum(rows, 1))
        log_sd[self._at] = np.sqrt(own_variance)
        shared = self._shared_errors(jacobian @ self._covariance @ jacobian.T - np.diag(own_variance))
        facts, doubts = _coverage(record)
        return replace(
            season,
            effort=effort,
            cpue=np.full(effort.shape, np.nan),
            by_mass=tuple(role for role in season.by_mass if role != "cpue"),
            echo=(*season.echo, in_words(self._design, self._options), *facts),
            notices=(*season.notices, *design_notices(self._design, self._options), *doubts),
            index_errors=IndexErrors(nominal, log_sd, self._by_step(shared, 0.0), self._covariate_effects()),
        )

    def _fishing_power(self, rows: Logbook) -> np.ndarray:
        """The catch that each row should take, up to a constant, if the stock did not change."""
        design = self._design
        terms = sparse.hstack([term.matrix(rows) for term in design.terms], format="csr")
        cells = len(design.cell_step)
        catch, *presence = (self._point[positions[cells:]] for positions in self._predictors)
        power = np.exp(terms @ catch)
        return power * expit(terms @ presence[0][:-1] + presence[0][-1]) if presence else power

    def effort_in(self, later: Record, effort: np.ndarray) -> np.ndarray:
        """The standardised effort of a longer record, from who fished and where, but not from what they caught.

        `effort` is the standardised effort of this record, which sets the scale.
        """
        rows = _with_departures(later, self._stock_covariates)
        with np.errstate(invalid="ignore"):
            power = _sum_by_cell(self._fishing_power(rows), rows, later) / _sum_by_cell(rows.effort, rows, later)
        nominal = _nominal_effort(later)
        predicted = np.where(nominal > 0, nominal * power, nominal)
        return predicted * _ratio_of_totals(effort, predicted[: len(effort)])


def _ratio_of_totals(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """By fleet, over the steps in which both are above 0. It is 1 if there are none."""
    both = (numerator > 0) & (denominator > 0)
    above, below = (np.where(both, values, 0.0).sum(axis=0) for values in (numerator, denominator))
    return np.divide(above, below, out=np.ones(len(above)), where=below > 0)
