"""The figures of a run through generations. Their docstrings are the captions in the report."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from squidjax.inference.results.result import Result
from squidjax.models.forward.evolution import GENERATION, TIMING
from squidjax.report.figures.canvas import GREY, label, styled
from squidjax.report.figures.series import band, series_panels

_MOST_TICKS = 12


def _series_along(result: Result, dim: str) -> tuple[Figure, list[Axes]]:
    """A panel for each series on the dimension `dim`, against the position along it."""
    model = result.model
    names = result.series_by_dims()[dim,]
    figure, grid = series_panels(len(names), height=2.8)
    for axes, name in zip(grid, names, strict=True):
        variable = model.variables[name]
        table = result.estimates(name)[["value", "lower", "upper"]]
        band(axes, np.arange(len(table)), table, name)
        axes.set(title=label(variable.about), xlabel=label(model.axes.titles[dim]), ylabel=label(variable.unit))
    figure.suptitle("squidjax's extension of Murphy, Rodhouse and Nolan (1994)", fontsize="medium")
    return figure, grid


@styled
def generations(result: Result) -> Figure:
    """Each generation under the schedule's effort, with any intervals as bands. The axes do not start at zero."""
    figure, _ = _series_along(result, GENERATION)
    return figure


@styled
def timing(result: Result) -> Figure:
    """The last generation against generation 0, if all the effort is in one step. The total F is always the same."""
    figure, grid = _series_along(result, TIMING)
    steps = result.model.axes.labels[TIMING]
    ticks = range(0, len(steps), -(-len(steps) // _MOST_TICKS))
    for axes in grid:
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.set_xticks(ticks, [label(steps[tick]) for tick in ticks])
    return figure
