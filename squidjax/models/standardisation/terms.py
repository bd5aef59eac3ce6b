"""The terms of a standardisation, each with its columns of the design matrix."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
import pandas as pd
from scipy import sparse

from squidjax.io.seasons.logbook import Logbook, Names
from squidjax.io.time.moon import moon_phase, moonlight
from squidjax.io.units import words
from squidjax.limits import limit
from squidjax.messages import InputError
from squidjax.models.standardisation.options import Standardisation

VESSEL = "vessel"
EFFORT = "effort"
_SPLINE_COLUMNS = 4
_FEWEST_VALUES_TO_SMOOTH = 8
_CURVE_POINTS = 41
_LONGEST_NAME = 30
# A term's name is also that of a dimension, and is part of the names of variables.
_RESERVED_NAMES = {
    *("step", "series", "term", "cell", "column", "chain", "draw", "statistic", "rows", "catch", EFFORT, VESSEL),
    *("index", "nominal", "cpue", "presence", "influence", "intercept", "level", "coefficient", "deviation"),
    *("alpha", "sigma"),
}
_RESERVED_PARTS = re.compile(r"^(sigma|presence)_|_(effect|change|column)$")


class Kind(Enum):
    EFFORT = auto()
    FACTOR = auto()
    LINEAR = auto()
    SMOOTH = auto()
    RANDOM = auto()


@dataclass(frozen=True)
class Term:
    """One term of the linear predictor.

    Attributes:
        name: A name that is safe for a variable or a file.
        heading: The user's name for it.
        kind: Its kind.
        labels: The name of each column.
        values: Gives its value in each row of a logbook: a number, or the position of a level.
        basis: Gives the rows of the design matrix for such values.
        points: The values at which its effect is reported.
        axis: Those values, as they are shown.
        measure: What those values are, if the heading does not say.
    """

    name: str
    heading: str
    kind: Kind
    labels: tuple[str, ...]
    values: Callable[[Logbook], np.ndarray]
    basis: Callable[[np.ndarray], sparse.csr_array]
    points: np.ndarray
    axis: np.ndarray
    measure: str = ""

    @property
    def has_levels(self) -> bool:
        return self.kind in (Kind.FACTOR, Kind.RANDOM)

    def matrix(self, rows: Logbook) -> sparse.csr_array:
        return self.basis(self.values(rows))

    def only(self, columns: np.ndarray) -> "Term":
        """With the columns of a mask."""
        if columns.all():
            return self
        labels = tuple(np.array(self.labels)[columns].tolist())
        return replace(self, labels=labels, basis=lambda values: self.basis(values)[:, np.flatnonzero(columns)])


def _from_formula(formula: str, x: np.ndarray) -> Callable[[np.ndarray], sparse.csr_array]:
    """The columns of a formula in x, with its levels or knots taken from these values. It holds no user's text."""
    from formulaic import model_matrix

    spec = model_matrix(formula, pd.DataFrame({"x": x}), context={}, output="sparse").model_spec
    return lambda values: sparse.csr_array(spec.get_model_matrix(pd.DataFrame({"x": values})).__wrapped__)


def _with_levels(name: str, heading: str, kind: Kind, column: Callable[[Logbook], Names], rows: Logbook) -> Term:
    """A factor has no column for its first level. A level that is new in later rows gets the average effect."""
    levels = column(rows).levels
    limit("coefficients", len(levels), f"The term '{heading}'", "Group its levels or, if it is a number, smooth it.")
    positions = np.arange(len(levels))
    if kind is Kind.RANDOM:
        coding = sparse.eye_array(len(levels), format="csr")
        average = np.zeros(len(levels))
    else:
        coding = _from_formula("C(x)", positions)(positions)[:, 1:]
        average = np.bincount(column(rows).codes) @ coding / len(rows)
    with_new_level = sparse.vstack([coding, sparse.csr_array(average[None])], format="csr")
    return Term(
        name=name,
        heading=heading,
        kind=kind,
        labels=tuple(f"{name}:{level}" for level in levels[kind is Kind.FACTOR :]),
        values=lambda later: column(later).positions_in(levels),
        basis=with_new_level.__getitem__,
        points=positions,
        axis=np.array(levels),
    )


def _linear(name: str, heading: str, values: Callable[[Logbook], np.ndarray], rows: Logbook) -> Term:
    x = values(rows)
    mean = x.mean()
    points = np.linspace(x.min(), x.max(), _CURVE_POINTS)
    return Term(
        name, heading, Kind.LINEAR, (name,), values, lambda x: sparse.csr_array(x[:, None] - mean), points, points
    )


def _covariate(name: str, heading: str, rows: Logbook) -> Term:
    if heading in rows.covariates:
        return _linear(name, heading, lambda own: own.covariates[heading], rows)
    line = _linear(name, heading, lambda own: moonlight(own.time), rows)
    return replace(line, measure="the share that is lit")


def _smooth(name: str, heading: str, rows: Logbook) -> Term:
    """A natural cubic spline or, for the moon, a cyclic one. Beyond the range of the data its value is held."""
    if heading in rows.covariates:
        line = _covariate(name, heading, rows)
        spline = f"cr(x, df={_SPLINE_COLUMNS}, constraints='center', extrapolation='clip')"
    else:
        line = _linear(name, heading, lambda own: moon_phase(own.time), rows)
        line = replace(line, measure="from new (0) through full (0.5)")
        spline = f"cc(x, df={_SPLINE_COLUMNS}, constraints='center', lower_bound=0, upper_bound=1)"
    distinct = np.unique(line.values(rows))
    if len(distinct) < _FEWEST_VALUES_TO_SMOOTH:
        raise InputError(
            f"'{heading}' has only {len(distinct)} different values, which is too few to smooth. Give it as a "
            "--covariate or a --factor."
        )
    labels = tuple(f"{name}:{number}" for number in range(1, _SPLINE_COLUMNS + 1))
    return replace(line, kind=Kind.SMOOTH, labels=labels, basis=_from_formula(f"0 + {spline}", distinct))


def _effort(rows: Logbook) -> Term:
    term = _linear(EFFORT, EFFORT, lambda own: np.log(own.effort), rows)
    return replace(term, kind=Kind.EFFORT, axis=np.exp(term.points))


def term_names(headings: tuple[str, ...]) -> dict[str, str]:
    """A distinct name for each heading."""
    names: dict[str, str] = {}
    for number, heading in enumerate(headings, 1):
        name = re.sub(r"\W", "_", words(heading))[:_LONGEST_NAME]
        while not name or name in _RESERVED_NAMES or _RESERVED_PARTS.search(name) or name in names.values():
            name = f"term{number}_{name}_term"
        names[heading] = name
    return names


def _is_the_vessel(names: Names, rows: Logbook) -> bool:
    return names.levels == rows.vessel.levels and np.array_equal(names.codes, rows.vessel.codes)


def terms_of(options: Standardisation, rows: Logbook) -> list[Term]:
    """Effort, then the fixed effects, then the random ones. Vessels are random unless they are given as a factor."""
    names = term_names(options.headings)

    def from_column(heading: str, kind: Kind) -> Term:
        name = VESSEL if heading in vessel_headings else names[heading]
        return _with_levels(name, heading, kind, lambda own: own.factors[heading], rows)

    vessel_headings = [heading for heading, own in rows.factors.items() if _is_the_vessel(own, rows)][:1]
    terms = [
        _effort(rows),
        *(from_column(heading, Kind.FACTOR) for heading in options.factors),
        *(_covariate(names[heading], heading, rows) for heading in options.covariates),
        *(_smooth(names[heading], heading, rows) for heading in options.smooths),
    ]
    if not vessel_headings:
        terms.append(_with_levels(VESSEL, VESSEL, Kind.RANDOM, lambda own: own.vessel, rows))
    return terms + [from_column(heading, Kind.RANDOM) for heading in options.random]
