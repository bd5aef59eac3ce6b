"""A linear predictor with a sparse design matrix, and the derivatives of the likelihoods that it can have."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, expit, gammaln

LOGNORMAL = "lognormal"
GAMMA = "gamma"
BERNOULLI = "bernoulli"


class SparseRows(NamedTuple):
    """A design matrix with a few entries in each row. Both arrays are by entry and row, and an unused entry is 0."""

    columns: np.ndarray
    values: np.ndarray

    def only(self, rows: np.ndarray) -> "SparseRows":
        return self if rows.all() else SparseRows(self.columns[:, rows], self.values[:, rows])

    def times(self, vector: np.ndarray) -> np.ndarray:
        """X v."""
        return np.einsum("er,er->r", vector[self.columns], self.values)

    def transposed_times(self, by_row: np.ndarray, size: int) -> np.ndarray:
        """X' v, for a matrix with `size` columns."""
        return np.bincount(self.columns.ravel(), (self.values * by_row).ravel(), size)

    def cross_products(self, weights: np.ndarray | float, size: int) -> np.ndarray:
        """X' W X, with the `weights` of the rows on the diagonal of W."""
        half = np.zeros(size * size)
        for first, second in itertools.combinations_with_replacement(range(len(self.columns)), 2):
            cells = self.columns[first].astype(np.intp) * size + self.columns[second]
            products = np.bincount(cells, weights * self.values[first] * self.values[second], size * size)
            half += products / 2 if first == second else products
        square = half.reshape(size, size)
        return square + square.T

    def quadratic_forms(self, matrix: np.ndarray) -> np.ndarray:
        """x' A x for each row x, where A is a symmetric `matrix`."""
        is_used = np.asarray(matrix.any(axis=0))
        entries = [entry for entry, columns in enumerate(self.columns) if is_used[columns].any()]
        forms = np.zeros(self.columns.shape[1])
        for first, second in itertools.combinations_with_replacement(entries, 2):
            term = matrix[self.columns[first], self.columns[second]] * self.values[first] * self.values[second]
            forms += term if first == second else 2 * term
        return forms


class Predictor(NamedTuple):
    """Says that one kind of observation follows a generalised linear model. The kernel must compute the same.

    Attributes:
        evidence: The name of the observations.
        family: `LOGNORMAL` or `GAMMA` with a log link, or `BERNOULLI` with a logit link.
        design: A row for each observation.
        coefficients: The parameter of each column.
        offset: What is added to the linear predictor.
        response: The observations.
        mask: Which of them count.
        scale: The parameter that is the SD of the log, or the CV of the gamma distribution.
    """

    evidence: str
    family: str
    design: SparseRows
    coefficients: tuple[str, ...]
    offset: float
    response: np.ndarray
    mask: np.ndarray
    scale: str | None = None


class Derivatives(NamedTuple):
    """Minus the log likelihood, without its constants, and its derivatives.

    Attributes:
        value: The total over the rows.
        first, second, third: By row, those to the linear predictor. They are in proportion to 1 / scale^2.
            A `second` that is the same in all rows is one number, and `third` is then None.
        to_log_scale: That of the total to the log of the scale.
    """

    value: float
    first: np.ndarray
    second: np.ndarray | float
    third: np.ndarray | None
    to_log_scale: float


def _lognormal(linear: np.ndarray, log_response: np.ndarray, log_scale: float) -> Derivatives:
    precision = float(np.exp(-2 * log_scale))
    error = linear - log_response
    squares = precision * float(error @ error)
    return Derivatives(squares / 2 + len(error) * log_scale, precision * error, precision, None, len(error) - squares)


def _gamma(linear: np.ndarray, log_response: np.ndarray, log_scale: float) -> Derivatives:
    shape = float(np.exp(-2 * log_scale))
    log_ratio = log_response - linear
    ratio = np.exp(log_ratio)
    total = float(np.sum(ratio - log_ratio))
    value = shape * total + len(ratio) * (gammaln(shape) - shape * np.log(shape))
    to_shape = total + len(ratio) * (digamma(shape) - np.log(shape) - 1)
    return Derivatives(value, shape * (1 - ratio), shape * ratio, -shape * ratio, -2 * shape * to_shape)


def _bernoulli(linear: np.ndarray, response: np.ndarray, _log_scale: float) -> Derivatives:
    probability = expit(linear)
    variance = probability * (1 - probability)
    value = float(np.sum(np.logaddexp(0, linear) - response * linear))
    return Derivatives(value, probability - response, variance, variance * (1 - 2 * probability), 0.0)


# Each takes the linear predictor, the response (in logs, if the link is the log) and the log of the scale.
DERIVATIVES = {LOGNORMAL: _lognormal, GAMMA: _gamma, BERNOULLI: _bernoulli}
