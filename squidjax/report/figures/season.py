"""The figures of management within a season: the outlook, a replay, and what changed."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from squidjax.advice.changes import ChangesRecord
from squidjax.advice.closure import AdviceRecord
from squidjax.advice.replay import ReplayRecord
from squidjax.advice.rule import Rule
from squidjax.inference.results.result import Result
from squidjax.report.figures.canvas import (
    BLUE,
    FULL_WIDTH,
    GREY,
    INK,
    ORANGE,
    RED,
    Picture,
    all_positive,
    label,
    number_axis,
    panels,
    styled,
    time_axis,
    zero_unless_negative,
)

_MARKERS_BELOW = 20  # a line with fewer points shows each of them
_MOST_ESTIMATES = 14
_PREFERRED_SERIES = ("biomass", "ssb", "N", "N_total")  # for the figure of changes, where both fits have one


class _Symbol(NamedTuple):
    marker: str
    colour: str
    name: str


_VERDICT_SYMBOLS = {
    "open": _Symbol("^", BLUE, "stay open"),
    "close": _Symbol("o", ORANGE, "close by"),
    "at_risk": _Symbol("X", RED, "already at risk"),
    "provisional": _Symbol("o", GREY, "provisional"),
    "cannot_tell": _Symbol("s", GREY, "cannot tell"),
    "untrusted": _Symbol("D", INK, "not trusted"),
}


def _fan(axes: Axes, times: np.ndarray, table: pd.DataFrame, column: str, colour: str, name: str) -> None:
    """Draw a `column` as a line, with a band for its interval and, if the table has them, for its quartiles."""
    for lower, upper in ((f"{column}_lower", f"{column}_upper"), (f"{column}_q25", f"{column}_q75")):
        if lower in table:
            band = table[[lower, upper]].to_numpy(float)
            axes.fill_between(times, band[:, 0], band[:, 1], color=colour, alpha=0.18, linewidth=0)
    marker = "o" if len(times) < _MARKERS_BELOW else None
    axes.plot(times, table[column].to_numpy(float), color=colour, label=name, marker=marker, markersize=2.5)


def _show_limit(axes: Axes, rule: Rule, medians: pd.Series) -> None:
    """Draw the rule's limit, and scale the axis of what the rule measures."""
    axes.axhline(rule.level, color=RED, linewidth=1, linestyle="--", label=f"limit, {rule.show(rule.level)}")
    if rule.target is not None:
        axes.axhspan(rule.target["lower"], rule.target["upper"], color=RED, alpha=0.08, linewidth=0)
    if rule.kind == "escapement":
        axes.set_ylim(0, 1)
        axes.yaxis.set_major_formatter(PercentFormatter(xmax=1, decimals=0))
    else:
        # A long upper tail must not flatten the lower one, which is what the rule is about.
        top = min(axes.get_ylim()[1], 2 * np.nanmax([rule.level, *medians.to_numpy(float)]))
        axes.set(ylim=(0, max(top, 1.2 * rule.level)), ylabel=label(rule.unit))
        number_axis(axes.yaxis)
    axes.legend(loc="best")


def _draw_stock(axes: Axes, advice: AdviceRecord) -> None:
    stock = advice.stock
    times = advice.stock_times
    now = int((~stock["projected"]).sum())
    _fan(axes, times[: now + 1], stock.iloc[: now + 1], "stock", BLUE, "estimated")
    _fan(axes, times[now:], stock.iloc[now:], "stock", ORANGE, "projected")
    axes.set_title(f"Stock on the ground, with 50% and {100 * advice.interval:g}% intervals")
    axes.set_ylabel(label(stock["unit"].iloc[0]))
    top = min(stock["stock_upper"].max(), 2.2 * stock["stock"].max())
    if top > 0:
        axes.set_ylim(0, 1.05 * top)
    number_axis(axes.yaxis)
    time_axis(axes, times)


def _draw_spawners(axes: Axes, advice: AdviceRecord) -> None:
    rule = advice.rule
    baseline = advice.closures.query("effort_multiplier == 1")
    _fan(axes, advice.closing_times, baseline, rule.column, ORANGE, "median")
    _show_limit(axes, rule, baseline[rule.column])
    axes.set_title(f"{rule.measure.capitalize()}, by last day fished")
    time_axis(axes, advice.closing_times, most=5)


def _draw_risks(axes: Axes, advice: AdviceRecord) -> None:
    times = advice.closing_times
    marker = "." if len(times) < _MARKERS_BELOW else None
    for position, (multiplier, rows) in enumerate(advice.closures.groupby("effort_multiplier")):
        style: dict[str, Any] = {"color": f"C{position}", "linewidth": 1}
        if multiplier == 1:
            style = {"color": INK, "linewidth": 2}
        axes.plot(times, rows["risk"], label=f"{multiplier:g}× effort", marker=marker, **style)
    axes.axhline(advice.rule.risk, color=RED, linewidth=1, linestyle="--", label="allowed")
    axes.set(title="Risk, by last day fished", ylim=(0, None))
    axes.yaxis.set_major_formatter(PercentFormatter(xmax=1, decimals=0))
    axes.legend(loc="upper left")
    time_axis(axes, times, most=5)


@styled
def outlook(advice: AdviceRecord) -> Figure:
    """The stock through the season, and below it the spawners and the risk of each closing date."""
    figure = Picture(figsize=(FULL_WIDTH, 6.2), layout="constrained")
    layout: Any = [["stock", "stock"], ["spawners", "risks"]]
    grid = figure.subplot_mosaic(layout)
    _draw_stock(grid["stock"], advice)
    _draw_spawners(grid["spawners"], advice)
    _draw_risks(grid["risks"], advice)
    if date := advice.closing_date or advice.provisional_date:
        time = advice.closing_times[advice.closures["date"].tolist().index(date)]
        name, line = ("last safe day", "-") if advice.closing_date else ("provisional last day", ":")
        for axes in grid.values():
            axes.axvline(time, color=GREY, linewidth=1, linestyle=line, label=f"{name}, {date}")
    grid["stock"].legend(loc="upper right")
    return figure


def _draw_advised_dates(axes: Axes, record: ReplayRecord) -> None:
    """Each assessment's closing or provisional date. An assessment that gave neither lies on the diagonal."""
    weeks = record.weeks
    assessed = record.assessment_times
    advised = assessed.copy()
    advised[weeks["closing_date"].notna().to_numpy()] = record.closing_times
    is_provisional = weeks["provisional_date"].notna()
    advised[is_provisional.to_numpy()] = record.provisional_times
    kinds = weeks["verdict"].mask(is_provisional, "provisional")
    axes.plot(assessed, assessed, color=GREY, linewidth=0.8)
    for kind, symbol in _VERDICT_SYMBOLS.items():
        chosen = (kinds == kind).to_numpy()
        if chosen.any():
            axes.plot(assessed[chosen], advised[chosen], symbol.marker, color=symbol.colour, label=symbol.name)
    axes.set_title("Last safe day, as advised")
    time_axis(axes, assessed, most=6, axis=axes.yaxis)
    axes.legend(loc="lower right")


@styled
def replay(record: ReplayRecord) -> Figure:
    """By assessment, the advised date, and what closing at once would have left."""
    figure, (left, right) = panels(2, height=3.4)
    _draw_advised_dates(left, record)
    _fan(right, record.assessment_times, record.weeks, "outcome", BLUE, "median")
    _show_limit(right, record.rule, record.weeks["outcome"])
    right.set_title(f"{record.rule.measure.capitalize()} if closed at once")
    for axes in (left, right):
        axes.set_xlabel("last day of the data")
        time_axis(axes, record.assessment_times, most=6)
    return figure


def _times(fit: Result, series: str) -> np.ndarray:
    (dim,) = fit.model.variables[series].dims
    return fit.model.axes.coords[dim]


def _series_of(fit: Result) -> list[str]:
    """The fit's derived quantities that run over one dimension of dates or numbers."""
    vectors = [name for dims, names in fit.series_by_dims().items() if len(dims) == 1 for name in names]
    return [name for name in vectors if _times(fit, name).dtype.kind in "Mfiu"]


def _common_series(old: Result, new: Result) -> str | None:
    """The series to draw for both fits: their stock if it has a usual name, or else the first that they share."""
    in_old = _series_of(old)
    common = [name for name in _series_of(new) if name in in_old]
    preferred = [name for name in _PREFERRED_SERIES if name in common]
    return next(iter(preferred + common), None)


def _draw_estimates(axes: Axes, estimates: pd.DataFrame) -> None:
    """The old and new estimates, each divided by the size of the old one. Those that were zero are left out."""
    rows = estimates[estimates["value_old"].abs() > 0].head(_MOST_ESTIMATES).iloc[::-1]
    ratios = rows.filter(regex="^(value|lower|upper)_").div(rows["value_old"].abs(), axis=0)
    positions = np.arange(len(rows))
    for fit, name, colour, offset in (("old", "before", GREY, 0.15), ("new", "now", BLUE, -0.15)):
        axes.hlines(positions + offset, ratios[f"lower_{fit}"], ratios[f"upper_{fit}"], color=colour)
        axes.plot(ratios[f"value_{fit}"], positions + offset, "o", color=colour, markersize=4, label=name)
    axes.set_xscale("log" if all_positive(ratios) else "linear")
    axes.set_title("Estimates, relative to the size of the old one")
    axes.set_yticks(positions, [label(name, 24) for name in rows["name"]])
    number_axis(axes.xaxis)


def _draw_series(axes: Axes, old: Result, new: Result, series: str) -> None:
    """One series from both fits. If one has dates and the other has numbers, only the new fit is drawn."""
    is_dated = _times(new, series).dtype.kind == "M"
    values = []
    for fit, colour in ((old, GREY), (new, BLUE)):
        times = _times(fit, series)
        if (times.dtype.kind == "M") == is_dated:
            table = fit.estimates(series).rename(columns={"lower": "value_lower", "upper": "value_upper"})
            _fan(axes, times, table, "value", colour, name="")
            values += [*table["value"], *table["value_lower"]]
    variable = new.model.variables[series]
    axes.set(title=label(variable.about), ylabel=label(variable.unit), ylim=(zero_unless_negative(values), None))
    number_axis(axes.yaxis)
    time_axis(axes, _times(new, series), most=6)


@styled
def changes(record: ChangesRecord) -> Figure:
    """The estimates before and now and, if the fits share one, a series from both."""
    old, new = record.fits
    series = _common_series(old, new)
    figure, grid = panels(1 if series is None else 2, height=3.2)
    _draw_estimates(grid[0], record.estimates)
    if series is not None:
        _draw_series(grid[1], old, new, series)
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
    return figure
