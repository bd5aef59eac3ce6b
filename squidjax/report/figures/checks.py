"""A figure for each line of the checklist, from that line's table."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from squidjax.checks.priors import NOTICEABLE
from squidjax.checks.profiles import DROP
from squidjax.report.figures.canvas import BLUE, GREY, INK, ORANGE, RED, label, number_axis, panels, styled, time_axis

_MOST_PANELS = 12


def _each(table: pd.DataFrame, by: str, height: float = 2.3) -> tuple[Figure, Iterator[tuple[Axes, pd.DataFrame]]]:
    groups = list(table.groupby(by, sort=False))[:_MOST_PANELS]
    figure, grid = panels(len(groups), columns=2 if len(groups) == 4 else 3, height=height)
    for axes, (name, _) in zip(grid, groups, strict=True):
        axes.set_title(label(name, 38))
    return figure, zip(grid, (rows for _, rows in groups), strict=True)


def _legend(figure: Figure) -> Figure:
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
    return figure


@styled
def runs(table: pd.DataFrame) -> Figure:
    figure, groups = _each(table, "series")
    for axes, rows in groups:
        x, y = rows["time"].to_numpy(), rows["innovation"].to_numpy()
        axes.vlines(x, np.median(y), y, color=np.where(y > np.median(y), BLUE, ORANGE).tolist(), linewidth=2)
        axes.set_ylabel("log residual")
        time_axis(axes, x)
    return figure


@styled
def autocorrelation(table: pd.DataFrame) -> Figure:
    figure, groups = _each(table, "series", 2.0)
    for axes, rows in groups:
        chance = 1.96 / np.sqrt(rows["n"].iloc[0])
        axes.axhspan(-chance, chance, color=GREY, alpha=0.3, linewidth=0)
        axes.bar(rows["lag"], rows["correlation"], width=0.5, color=BLUE)
        axes.set(xlabel="lag", ylim=(min(-0.5, rows["correlation"].min()), 1))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


@styled
def predictive(table: pd.DataFrame) -> Figure:
    figure, groups = _each(table, "about", 1.3)
    for axes, rows in groups:
        axes.hlines(
            [0, 0], rows[["q005", "q05"]], rows[["q995", "q95"]], color=GREY, linewidth=[2, 9], label="simulated"
        )
        axes.plot(rows["observed"], [0], "o", color=ORANGE, label="real")
        axes.set_yticks([])
        axes.spines["left"].set_visible(False)
    return _legend(figure)


@styled
def retrospective(table: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(1, height=3.0)
    for k, rows in table.groupby("peel"):
        x, colour = rows["time"].to_numpy(), colormaps["autumn"](0.8 * k / table["peel"].max()) if k else BLUE
        axes.plot(x, rows["value"], color=colour, linewidth=1 if k else 2, marker="o", markevery=[-1], markersize=4)
        if not k:
            axes.fill_between(x, rows["lower"], rows["upper"], color=BLUE, alpha=0.15, linewidth=0)
            time_axis(axes, x)
    axes.set(ylabel=label(table["quantity"].iloc[0]), ylim=(0, min(axes.get_ylim()[1], 2 * table["value"].max())))
    number_axis(axes.yaxis)
    return figure


@styled
def hindcast(table: pd.DataFrame) -> Figure:
    figure, groups = _each(table, "series", 2.5)
    for axes, rows in groups:
        x = rows["time"].to_numpy()
        axes.plot(x, rows["naive"], "_", color=GREY, markeredgewidth=2, label="last observation")
        axes.plot(x, rows["predicted"], "s", color=BLUE, markersize=3.5, label="forecast")
        axes.plot(x, rows["observed"], "o", color=ORANGE, markersize=3.5, label="observed")
        axes.set_ylim(0)
        number_axis(axes.yaxis)
        time_axis(axes, x)
    return _legend(figure)


@styled
def profiles(table: pd.DataFrame) -> Figure:
    figure, groups = _each(table, "parameter", 2.5)
    for axes, rows in groups:
        axes.plot(rows["value"], rows["excess"], color=BLUE)
        axes.axhline(DROP, color=RED, linewidth=1, linestyle="--", label="95% limit")
        axes.axvline(rows["estimate"].iloc[0], color=GREY, linewidth=1, label="estimate")
        axes.set(ylim=(0, 3 * DROP), xscale="log" if rows["value"].min() > 0 else "linear")
        number_axis(axes.xaxis)
    return _legend(figure)


@styled
def priors(table: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(1, height=0.5 * len(table) + 0.9)
    at = -np.arange(len(table))
    axes.barh(at + 0.18, table["prior"], 0.36, color=ORANGE, label="to the priors")
    axes.barh(at - 0.18, table["likelihood"], 0.36, color=BLUE, label="to the data")
    axes.axvline(NOTICEABLE, color=INK, linewidth=1, linestyle="--", label="noticeable")
    axes.set_yticks(at, [label(name, 30) for name in table["quantity"]])
    return _legend(figure)


@styled
def self_test(table: pd.DataFrame) -> Figure:
    figure, groups = _each(table, "quantity", 2.4)
    for axes, rows in groups:
        ratios = rows[["value", "lower", "upper"]].div(rows["truth"], axis=0).sort_values("value")
        colours = np.where(rows["covered"][ratios.index], BLUE, ORANGE).tolist()
        axes.vlines(range(len(rows)), ratios["lower"], ratios["upper"], color=colours, alpha=0.5)
        axes.scatter(range(len(rows)), ratios["value"], s=8, color=colours)
        axes.axhline(1, color=INK, linewidth=0.8)
        axes.set(xticks=[], ylabel="estimate / truth", yscale="log" if ratios.min().min() > 0 else "linear")
        number_axis(axes.yaxis)
    return figure
