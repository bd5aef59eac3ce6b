"""Estimates with their intervals, along a line or by category, as several figures draw them."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from squidjax.report.figures.canvas import BLUE, label, number_axis, panels, time_axis

_MOST_PANELS = 48
_MOST_LABELLED_TICKS = 12


def series_panels(n: int, height: float) -> tuple[Figure, list[Axes]]:
    """For the first of `n` series. The figure says so if it leaves some out."""
    figure, grid = panels(min(n, _MOST_PANELS), columns=2 if n == 4 else 3, height=height)
    if n > _MOST_PANELS:
        figure.suptitle(f"The first {_MOST_PANELS} of {n:,} series")
    return figure, grid


def band(axes: Axes, x: np.ndarray, rows: pd.DataFrame, name: str, breaks: tuple[int, ...] = ()) -> None:
    """`rows` has a value and its two limits. The line is broken between seasons."""
    for at, segment in zip(np.split(x, breaks), np.split(rows.to_numpy(float), breaks), strict=True):
        value, lower, upper = segment.T
        axes.fill_between(at, lower, upper, color=BLUE, alpha=0.2, linewidth=0)
        axes.plot(at, value, color=BLUE, marker="o" if len(x) < 16 else None, markersize=3, label=name)
    time_axis(axes, x)
    number_axis(axes.yaxis)


def categories(axes: Axes, names: np.ndarray, rows: pd.DataFrame, name: str) -> None:
    """As `band`, for elements that have no order, or that are too few for a line."""
    x = np.arange(len(names))
    value, lower, upper = rows.to_numpy(float).T
    width = np.clip(100 / len(x), 1, 14)
    axes.vlines(x, lower, upper, color=BLUE, alpha=0.25, linewidth=width)
    axes.plot(x, value, "_", color=BLUE, markersize=width, markeredgewidth=2, label=name)
    every = -(-len(x) // _MOST_LABELLED_TICKS)
    axes.set_xticks(
        x[::every], [label(text.replace(",", ", "), 32) for text in names[::every]], rotation=90 if len(x) > 3 else 0
    )
    axes.set_xlim(-0.7, len(x) - 0.3)
    number_axis(axes.yaxis)
