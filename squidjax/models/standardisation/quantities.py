"""Declares what a standardisation reports: the index, each term's effect, and its influence on the trend."""

import numpy as np
from scipy import sparse

from squidjax.inference.model import Variable
from squidjax.inference.scales import FRACTION, REAL
from squidjax.models.building.builder import ModelBuilder
from squidjax.models.standardisation.design import Design, indicators
from squidjax.models.standardisation.terms import Kind, Term

_RELATIVE = "relative to its mean"


def _trend_weights(time: np.ndarray, series: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """For the change over all of `time` in a line, fitted with an intercept for each series and weighted by `rows`."""
    centred = time - (np.bincount(series, rows * time) / np.bincount(series, rows))[series]
    return np.ptp(time) * rows * centred / (rows @ centred**2 or 1.0)


def _declare_index(builder: ModelBuilder, design: Design, step_of_cell: np.ndarray, cpue_unit: str) -> None:
    rows = design.rows
    series = rows.series.levels
    cells = np.full((step_of_cell.max() + 1, len(series)), -1)
    cells[step_of_cell, design.cell_series] = np.arange(len(step_of_cell))
    dims = ("step", "series") if len(series) > 1 else ("step",)
    if len(series) > 1:
        builder.axis("series", np.array(series))
    counts = np.bincount(design.cell).astype(float)
    builder.data |= {
        "cells": cells if len(series) > 1 else cells[:, 0],
        "rows": counts,
        "nominal": np.bincount(design.cell, rows.catch) / np.bincount(design.cell, rows.effort),
        "cell_trend": _trend_weights(design.timeline.edges[design.cell_step], design.cell_series, counts),
    }
    by_cell = {
        "index": Variable("Standardised CPUE", _RELATIVE),
        "nominal": Variable("Nominal CPUE", _RELATIVE),
        "cpue": Variable("CPUE of a typical vessel in average conditions", cpue_unit),
        "step_effect": Variable("Effect of the step on a catch, against the first step", "log", limits=REAL),
        "rows": Variable("Rows of the logbook", "rows"),
    }
    if design.has_zeros:
        by_cell["presence"] = Variable("Probability of a catch", "fraction", limits=FRACTION)
    for name, own in by_cell.items():
        builder.variables[name] = Variable(own.about, own.unit, dims, own.limits, absent="not fished")


def _declare_term(builder: ModelBuilder, term: Term, matrix: sparse.csr_array, step_of_row: np.ndarray) -> None:
    average = matrix.mean(axis=0)
    by_step = (indicators(step_of_row).T @ matrix).toarray() / np.bincount(step_of_row)[:, None]
    builder.data[f"{term.name} by step"] = by_step - average
    unit = "CPUE relative to a typical one"
    if term.kind is not Kind.RANDOM:
        builder.data[f"{term.name} curve"] = term.basis(term.points).toarray() - average
        unit = "CPUE relative to the average row"
    builder.axis(term.name, term.axis, None if term.has_levels else [f"{x:.10g}" for x in term.axis])
    builder.axis_titles[term.name] = f"{term.heading}, {term.measure}" if term.measure else term.heading
    builder.variables[f"{term.name}_effect"] = Variable(f"Effect of {term.heading}", unit, (term.name,))


def _declare_reference_rows(builder: ModelBuilder, design: Design) -> None:
    first_cell = np.arange(len(design.cell_step)) == 0
    average = [np.zeros(len(first_cell))]
    base = [first_cell.astype(float)]
    for term, matrix in zip(design.terms, design.matrices, strict=True):
        nothing = np.zeros(len(term.labels))
        average.append(nothing if term.kind is Kind.RANDOM else matrix.mean(axis=0))
        base.append(term.basis(np.zeros(1)).toarray()[0] if term.kind in (Kind.LINEAR, Kind.EFFORT) else nothing)
    builder.data |= {"average_row": np.concatenate(average), "base_row": np.concatenate(base)}


def declare_quantities(builder: ModelBuilder, design: Design, reported: list[str], cpue_unit: str) -> None:
    """`reported` are the names of the terms whose effects are given."""
    steps, step_of_cell = np.unique(design.cell_step, return_inverse=True)
    step_of_row = step_of_cell[design.cell]
    starts = design.timeline.edges[steps]
    builder.axis("step", design.timeline.axis(starts), design.timeline.labels(starts))
    builder.data["step_trend"] = _trend_weights(starts, np.zeros(len(steps), dtype=int), np.bincount(step_of_row))
    builder.variables |= {
        "index_change": Variable("Trend of the index: its end over its start", "ratio", headline=True),
        "nominal_change": Variable("Trend of nominal CPUE: its end over its start", "ratio", headline=True),
        "intercept": Variable(
            "Log CPUE in the first step, at the first levels and covariates of 0", "log", limits=REAL
        ),
    }
    _declare_index(builder, design, step_of_cell, cpue_unit)
    _declare_reference_rows(builder, design)
    for term, matrix in zip(design.terms, design.matrices, strict=True):
        if term.name in reported:
            _declare_term(builder, term, matrix, step_of_row)
    if reported:
        builder.axis("term", np.array(reported))
        builder.variables |= {
            "influence": Variable("Influence on nominal CPUE", "factor", ("term", "step")),
            "influence_change": Variable("The trend that a term adds to nominal CPUE", "ratio", ("term",), listed=True),
        }
