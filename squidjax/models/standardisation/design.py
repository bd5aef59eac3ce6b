"""The design matrix of a standardisation: a column for each cell, and then the columns that the rows can estimate.

A cell is one step of one fleet or area.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from squidjax.inference.mixed.predictor import SparseRows
from squidjax.io.seasons.logbook import Logbook
from squidjax.io.time.timeline import Timeline
from squidjax.limits import limit
from squidjax.messages import InputError, Notice, count, listing
from squidjax.models.standardisation.options import Standardisation
from squidjax.models.standardisation.terms import Kind, Term, terms_of

_ALIASED = 1e-9  # the share of a column's variance that is left, at most, if the earlier columns determine it
_SPARE_ROWS = 3
CONFOUNDED_CURE = (
    "Try a longer --step. In depletion or migration, a covariate of whole steps can be a --covariate, and grounds that "
    "are fished in turn can be areas (--column area=HEADER)."
)


def indicators(codes: np.ndarray) -> sparse.csr_array:
    """A row for each code, with a 1 in its column."""
    return sparse.csr_array((np.ones(len(codes)), codes, np.arange(len(codes) + 1)))


def _sparse_rows(matrices: list[sparse.csr_array]) -> SparseRows:
    """The matrices side by side."""
    columns = []
    values = []
    first_column = 0
    for matrix in matrices:
        entries = np.diff(matrix.indptr)
        rows = np.repeat(np.arange(len(entries)), entries)
        places = np.arange(matrix.nnz) - matrix.indptr[rows]
        columns.append(np.full((entries.max(), len(entries)), first_column, dtype=np.int32))
        columns[-1][places, rows] += matrix.indices
        values.append(np.zeros(columns[-1].shape))
        values[-1][places, rows] = matrix.data
        first_column += matrix.shape[1]
    return SparseRows(np.vstack(columns), np.vstack(values))


def cross_products_within(matrix: sparse.csr_array, groups: np.ndarray) -> np.ndarray:
    """X' X, with each column centred on its mean within each of the groups, which are numbered from 0."""
    sums = (indicators(groups).T @ matrix).toarray()
    return (matrix.T @ matrix).toarray() - sums.T @ (sums / np.bincount(groups)[:, None])


def _independent(products: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Which columns are not determined by those before them, from their cross `products` and their sums of squares."""
    left = products.copy()
    independent = np.zeros(len(left), dtype=bool)
    for at in range(len(left)):
        independent[at] = left[at, at] > _ALIASED * sizes[at]
        if independent[at]:
            left[at:, at:] -= np.outer(left[at:, at], left[at, at:] / left[at, at])
    return independent


class Design:
    """The rows of a logbook that enter its standardisation, and their design matrix.

    Attributes:
        rows: Those rows.
        timeline: The steps.
        cell: By row, the position of its cell.
        cell_step, cell_series: By cell, its position in the `timeline`, and among the levels of `rows.series`.
        terms: Effort, the fixed effects and the random ones, without what cannot be estimated.
        notices: Warnings about what was left out.
    """

    def __init__(self, logbook: Logbook, timeline: Timeline, options: Standardisation) -> None:
        self.timeline = timeline
        self.notices: list[Notice] = []
        self.rows = self._with_some_catch(logbook, options)
        cells, self.cell = np.unique(self._cell_numbers(self.rows), return_inverse=True)
        self.cell_step, self.cell_series = np.divmod(cells, len(self.rows.series.levels))
        terms = terms_of(options, self.rows)
        columns = len(cells) + sum(len(term.labels) for term in terms)
        limit("coefficients", columns, "This standardisation", "Use a longer --step, or factors with fewer levels.")
        fixed = self._estimable([term for term in terms if term.kind is not Kind.RANDOM], options)
        self.terms = fixed + [term for term in terms if term.kind is Kind.RANDOM and self._has_spread(term)]
        if self.positive.sum() < len(cells) + sum(len(term.labels) for term in fixed) + _SPARE_ROWS:
            raise InputError(
                f"{count(int(self.positive.sum()), 'row')} with a catch, in {count(len(cells), 'step')}, are too few "
                "to standardise. It needs several vessels in each step, so try a longer --step."
            )

    @property
    def positive(self) -> np.ndarray:
        return self.rows.catch > 0

    @property
    def has_zeros(self) -> bool:
        return not self.positive.all()

    @cached_property
    def matrices(self) -> list[sparse.csr_array]:
        """Of the terms."""
        return [term.matrix(self.rows) for term in self.terms]

    @cached_property
    def sparse_rows(self) -> SparseRows:
        return _sparse_rows([indicators(self.cell), *self.matrices])

    def _cell_numbers(self, rows: Logbook) -> np.ndarray:
        return rows.steps(self.timeline) * len(rows.series.levels) + rows.series.codes

    def _cell_name(self, number: int, rows: Logbook) -> str:
        step, series = divmod(number, len(rows.series.levels))
        date = self.timeline.labels()[step]
        return f"{date} ({rows.series.levels[series]})" if len(rows.series.levels) > 1 else date

    def _with_some_catch(self, rows: Logbook, options: Standardisation) -> Logbook:
        """A cell or a level with only zero catches has no finite effect."""

        def only_zeros(groups: np.ndarray) -> np.ndarray:
            return np.bincount(groups, rows.catch)[groups] == 0

        if not rows.catch.any():
            raise InputError("No row of the logbook has both catch and effort, so there is nothing to standardise.")
        dropped = only_zeros(self._cell_numbers(rows))
        places = [self._cell_name(cell, rows) for cell in np.unique(self._cell_numbers(rows)[dropped])]
        for heading in options.factors:
            without_catch = only_zeros(rows.factors[heading].codes)
            places += [f"{heading} {level}" for level in rows.factors[heading].only(without_catch).levels]
            dropped |= without_catch
        if places:
            finding = (
                f"Nothing was caught in {listing(places, most=4)}. No effect can be estimated there, so the index "
                f"leaves out {count(int(dropped.sum()), 'row')}, and does not show that low catch."
            )
            self.notices.append(
                Notice("evidence_left_out", finding, "A longer --step, or fewer levels, may keep them.")
            )
        return rows.only(~dropped)

    def _estimable(self, terms: list[Term], options: Standardisation) -> list[Term]:
        """Fixed effects, without the columns that the cells and the earlier columns determine."""
        rows = self.rows.only(self.positive)
        effort, *others = terms
        judged = terms if options.changes_power_of_effort else others
        if not judged:
            return terms
        matrix = sparse.hstack([term.matrix(rows) for term in judged], format="csr")
        sizes = (matrix**2).sum(axis=0)
        given_steps = _independent(cross_products_within(matrix, self.cell[self.positive]), sizes)
        without_steps = _independent(cross_products_within(matrix, rows.series.codes), sizes)
        ends = np.cumsum([len(term.labels) for term in judged])[:-1]
        kept = [effort]
        for term, estimable, distinct in zip(
            judged, np.split(given_steps, ends), np.split(without_steps, ends), strict=True
        ):
            if term is not effort:
                self._warn_of_aliases(term, distinct & ~estimable, ~distinct)
                kept += [term.only(estimable)] * bool(estimable.any())
            elif not estimable.all():
                raise InputError("Effort does not vary within a step, so its power is unknown. Leave out --free alpha.")
        return kept

    def _warn_of_aliases(self, term: Term, with_time: np.ndarray, with_terms: np.ndarray) -> None:
        def subject(columns: np.ndarray) -> str:
            whole = columns.all() or not term.has_levels
            return f"'{term.heading}'" if whole else listing(np.array(term.labels)[columns], most=4)

        if with_time.any():
            self._warn_of_time(subject(with_time))
        if with_terms.any():
            finding = f"The other terms, fleets or areas already determine {subject(with_terms)}, so that is left out."
            self.notices.append(Notice("term_left_out", finding, "The index is the same without it."))

    def _warn_of_time(self, subject: str) -> None:
        finding = (
            f"The effect of {subject} cannot be told from a change in the stock, because no step has rows that differ "
            "in it. It is left out, so any such effect stays in the index."
        )
        self.notices.append(Notice("confounded_with_time", finding, CONFOUNDED_CURE))

    def _has_spread(self, term: Term) -> bool:
        """The SD of a random effect shows only where one cell has several of its levels."""
        pairs = self.cell.astype(np.int64) * len(term.labels) + term.values(self.rows)
        if len(np.unique(pairs[self.positive])) > len(self.cell_step):
            return True
        self._warn_of_time(f"'{term.heading}'")
        return False
