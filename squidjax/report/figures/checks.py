"""A figure for each check, drawn from the table in that check's `Outcome`."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from squidjax.checks.priors import NOTICEABLE
from squidjax.checks.profiles import DROP
from squidjax.report.figures.canvas import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    RED,
    all_positive,
    label,
    number_axis,
    panels,
    styled,
    time_axis,
    zero_unless_negative,
)

_MOST_PANELS = 12
_NORMAL_95 = 1.96  # standard deviations on each side of a 95% interval
_ESTIMATE = ["value", "lower", "upper"]


def _panel_for_each(table: pd.DataFrame, by: str, height: float) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]]]:
    """A figure with a titled panel for each value of the column `by`, and each panel with its rows."""
    groups = list(table.groupby(by, sort=False))[:_MOST_PANELS]
    figure, grid = panels(len(groups), columns=2 if len(groups) == 4 else 3, height=height)
    pairs = []
    for axes, (name, rows) in zip(grid, groups, strict=True):
        axes.set_title(label(name, 38))
        pairs.append((axes, rows))
    return figure, pairs


def _add_legend(figure: Figure) -> None:
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=3)


@styled
def runs(table: pd.DataFrame) -> Figure:
    """Each series' residuals in time, coloured by their side of the median."""
    figure, groups = _panel_for_each(table, "series", height=2.3)
    for axes, rows in groups:
        times = rows["time"].to_numpy()
        residuals = rows["innovation"].to_numpy()
        median = np.median(residuals)
        colours = np.where(residuals > median, BLUE, ORANGE).tolist()
        axes.vlines(times, median, residuals, color=colours, linewidth=2)
        axes.set_ylabel("residual")
        time_axis(axes, times)
    return figure


@styled
def autocorrelation(table: pd.DataFrame) -> Figure:
    """Each series' autocorrelation by lag, against the 95% band of independent residuals."""
    figure, groups = _panel_for_each(table, "series", height=2.0)
    for axes, rows in groups:
        half_width = _NORMAL_95 / np.sqrt(rows["n"].iloc[0])
        axes.axhspan(-half_width, half_width, color=GREY, alpha=0.3, linewidth=0)
        axes.bar(rows["lag"], rows["correlation"], width=0.5, color=BLUE)
        axes.set(xlabel="lag", ylim=(min(-0.5, rows["correlation"].min()), 1))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


@styled
def predictive(table: pd.DataFrame) -> Figure:
    """Each statistic of the real data, against its 99% and 90% ranges in simulated data."""
    figure, groups = _panel_for_each(table, "about", height=1.3)
    for axes, rows in groups:
        lower = rows[["q005", "q05"]]
        upper = rows[["q995", "q95"]]
        axes.hlines([0, 0], lower, upper, color=GREY, linewidth=[2, 9], label="simulated")
        axes.plot(rows["observed"], [0], "o", color=ORANGE, label="real")
        axes.set_yticks([])
        axes.spines["left"].set_visible(False)
    _add_legend(figure)
    return figure


def _line_with_end_point(axes: Axes, rows: pd.DataFrame, colour: object, width: float) -> None:
    times = rows["time"].to_numpy()
    axes.plot(times, rows["value"], color=colour, linewidth=width, marker="o", markevery=[-1], markersize=4)


@styled
def retrospective(table: pd.DataFrame) -> Figure:
    """The stock from the full fit, which is peel 0, and from each other peel."""
    figure, (axes,) = panels(1, height=3.0)
    full_fit = table[table["peel"] == 0]
    times = full_fit["time"].to_numpy()
    _line_with_end_point(axes, full_fit, BLUE, width=2)
    axes.fill_between(times, full_fit["lower"], full_fit["upper"], color=BLUE, alpha=0.15, linewidth=0)
    for peel, rows in table[table["peel"] > 0].groupby("peel"):
        _line_with_end_point(axes, rows, colormaps["autumn"](0.8 * peel / table["peel"].max()), width=1)

    handles = [Line2D([], [], color=BLUE, linewidth=2), Line2D([], [], color=colormaps["autumn"](0.4), linewidth=1)]
    figure.legend(handles, ["all the data", "without the latest data"], loc="outside upper right", ncols=2)
    axes.set_ylabel(label(table["quantity"].iloc[0]))
    if all_positive(table["value"]):  # a long upper tail must not flatten the lines
        top = min(axes.get_ylim()[1], 2 * table["value"].max())
        axes.set_ylim(zero_unless_negative(full_fit["lower"]), top)
    number_axis(axes.yaxis)
    time_axis(axes, times)
    return figure


@styled
def hindcast(table: pd.DataFrame) -> Figure:
    """Each forecast, beside what was then observed and the last observation before it."""
    figure, groups = _panel_for_each(table, "series", height=2.5)
    for axes, rows in groups:
        times = rows["time"].to_numpy()
        axes.plot(times, rows["naive"], "_", color=GREY, markeredgewidth=2, label="last observation")
        axes.plot(times, rows["predicted"], "s", color=BLUE, markersize=3.5, label="forecast")
        axes.plot(times, rows["observed"], "o", color=ORANGE, markersize=3.5, label="observed")
        if all_positive(rows[["naive", "predicted", "observed"]]):
            axes.set_ylim(bottom=0)
        number_axis(axes.yaxis)
        time_axis(axes, times)
    _add_legend(figure)
    return figure


@styled
def profiles(table: pd.DataFrame) -> Figure:
    """Each parameter's profile of the negative log-likelihood, above its minimum."""
    figure, groups = _panel_for_each(table, "parameter", height=2.5)
    for axes, rows in groups:
        axes.plot(rows["value"], rows["excess"], color=BLUE)
        axes.axhline(DROP, color=RED, linewidth=1, linestyle="--", label="95% limit")
        axes.axvline(rows["estimate"].iloc[0], color=GREY, linewidth=1, label="estimate")
        axes.set(ylim=(0, 3 * DROP), xscale="log" if all_positive(rows["value"]) else "linear")
        number_axis(axes.xaxis)
    _add_legend(figure)
    return figure


@styled
def priors(table: pd.DataFrame) -> Figure:
    """Each estimate's sensitivity to the priors and to the data."""
    figure, (axes,) = panels(1, height=0.5 * len(table) + 0.9)
    positions = -np.arange(len(table))
    thickness = 0.36
    axes.barh(positions + thickness / 2, table["prior"], thickness, color=ORANGE, label="sensitivity to the priors")
    axes.barh(positions - thickness / 2, table["likelihood"], thickness, color=BLUE, label="sensitivity to the data")
    axes.axvline(NOTICEABLE, color=INK, linewidth=1, linestyle="--", label="threshold")
    axes.set_yticks(positions, [label(name, 30) for name in table["quantity"]])
    _add_legend(figure)
    return figure


def _draw_recovery(axes: Axes, rows: pd.DataFrame) -> None:
    """Estimates in rising order: over the truth if that is always positive, and otherwise less the truth."""
    if all_positive(rows["truth"]):
        relative = rows[_ESTIMATE].div(rows["truth"], axis=0)
        no_error = 1
        axes.set(ylabel="estimate / truth", yscale="log" if all_positive(relative) else "linear")
    else:
        relative = rows[_ESTIMATE].sub(rows["truth"], axis=0)
        no_error = 0
        axes.set(ylabel="estimate − truth")
    relative = relative.sort_values("value")
    colours = np.where(rows["covered"][relative.index], BLUE, ORANGE).tolist()
    axes.vlines(range(len(rows)), relative["lower"], relative["upper"], color=colours, alpha=0.5)
    axes.scatter(range(len(rows)), relative["value"], s=8, color=colours)
    axes.axhline(no_error, color=INK, linewidth=0.8)
    axes.set_xticks([])
    number_axis(axes.yaxis)


@styled
def self_test(table: pd.DataFrame) -> Figure:
    """For each quantity, every simulation's estimate and interval against its true value."""
    figure, groups = _panel_for_each(table, "quantity", height=2.4)
    for axes, rows in groups:
        _draw_recovery(axes, rows)
    return figure


FIGURES: dict[str, Callable[[pd.DataFrame], Figure]] = {
    "runs": runs,
    "autocorrelation": autocorrelation,
    "predictive": predictive,
    "retrospective": retrospective,
    "hindcast": hindcast,
    "profiles": profiles,
    "priors": priors,
    "self_test": self_test,
}
