"""The figures of the weekly round: the outlook, a replay, and what changed."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from squidjax.advice.changes import Changed
from squidjax.advice.closure import Closure
from squidjax.advice.replay import Replayed
from squidjax.advice.rule import Rule
from squidjax.report.figures.canvas import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    RED,
    Picture,
    label,
    number_axis,
    panels,
    styled,
    time_axis,
)


def _fan(axes: Axes, x: np.ndarray, rows: np.ndarray, colour: str, name: str) -> None:
    """`rows` has a median, and then pairs of limits."""
    for at in range(1, rows.shape[1], 2):
        axes.fill_between(x, rows[:, at], rows[:, at + 1], color=colour, alpha=0.18, linewidth=0)
    axes.plot(x, rows[:, 0], color=colour, label=name, marker="o" if len(x) < 20 else None, markersize=2.5)


def _limit(axes: Axes, rule: Rule, medians: np.ndarray, title: str) -> None:
    """A long upper tail must not flatten the lower one, which is what the rule is about."""
    axes.axhline(rule.level, color=RED, linewidth=1, linestyle="--", label=f"limit, {rule.show(rule.level)}")
    if rule.kind == "escapement":
        axes.set(ylim=(0, 1), title=title)
        axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
    else:
        top = min(axes.get_ylim()[1], 2 * np.nanmax([rule.level, *medians]))
        axes.set(ylim=(0, max(top, 1.2 * rule.level)), title=title, ylabel=label(rule.unit))
        number_axis(axes.yaxis)
    axes.legend(loc="best")


@styled
def outlook(advice: Closure) -> Figure:
    figure = Picture(figsize=(9.6, 6.2), layout="constrained")
    grid = figure.subplot_mosaic("aa;bc")
    stock, times, x, rule = advice.stock, advice.axis["stock"], advice.axis["closures"], advice.rule
    columns, past = (
        [f"stock{side}" for side in ("", "_lower", "_upper", "_q25", "_q75")],
        int((~stock["projected"]).sum()),
    )
    _fan(grid["a"], times[: past + 1], stock[columns].to_numpy()[: past + 1], BLUE, "estimated")
    _fan(grid["a"], times[past:], stock[columns].to_numpy()[past:], ORANGE, "projected")
    top = min(stock["stock_upper"].max(), 2.2 * stock["stock"].max()) * 1.05
    title = f"Stock on the ground, with 50% and {100 * advice.interval:g}% intervals"
    grid["a"].set(title=title, ylabel=label(stock["unit"][0]), ylim=(0, top))
    number_axis(grid["a"].yaxis)
    time_axis(grid["a"], times)

    own, name = (
        advice.closures.query("effort_multiplier == 1"),
        "escapement" if rule.kind == "escapement" else "spawners",
    )
    _fan(grid["b"], x, own[[column.replace("stock", name) for column in columns]].to_numpy(), ORANGE, "median")
    _limit(grid["b"], rule, own[name].to_numpy(), f"{rule.measure.capitalize()}, by last day fished")
    for at, (multiplier, rows) in enumerate(advice.closures.groupby("effort_multiplier")):
        style: dict = {"color": INK, "linewidth": 2} if multiplier == 1 else {"color": f"C{at}", "linewidth": 1}
        grid["c"].plot(x, rows["risk"], label=f"{multiplier:g}× effort", marker="." if len(x) < 20 else None, **style)
    grid["c"].axhline(rule.risk, color=RED, linewidth=1, linestyle="--", label="allowed")
    grid["c"].set(title="Risk, by last day fished", ylim=(0, None))
    grid["c"].yaxis.set_major_formatter(PercentFormatter(1, 0))
    grid["c"].legend(loc="upper left")
    for key in "bc":
        time_axis(grid[key], x, 5)
    for axes in grid.values() if advice.closing_date else ():
        when = x[own["date"].tolist().index(advice.closing_date)]
        axes.axvline(when, color=GREY, linewidth=1, label=f"last safe day, {advice.closing_date}")
    grid["a"].legend(loc="upper right")
    return figure


@styled
def replay(found: Replayed) -> Figure:
    figure, (left, right) = panels(2, height=3.4)
    weeks, x = found.weeks, found.axis["data_end"]
    dated = weeks["closing_date"].notna().to_numpy()
    left.plot(x, x, color=GREY, linewidth=0.8)
    for verdict, marker, colour, name in (
        ("open", "^", BLUE, "stay open"),
        ("close", "o", ORANGE, "close by"),
        ("at_risk", "X", RED, "already at risk"),
        ("cannot_tell", "s", GREY, "cannot tell"),
        ("untrusted", "D", INK, "not trusted"),
    ):
        if (mine := (weeks["verdict"] == verdict).to_numpy()).any():
            y = found.axis["closing_date"][mine[dated]] if verdict in ("open", "close") else x[mine]
            left.plot(x[mine], y, marker, color=colour, label=name)
    left.set(title="Last safe day, as advised", xlabel="data up to")
    time_axis(left, x, 6, left.yaxis)
    left.legend(loc="lower right")
    _fan(right, x, weeks[["outcome", "outcome_lower", "outcome_upper"]].to_numpy(float), BLUE, "median")
    _limit(right, found.rule, weeks["outcome"].to_numpy(float), f"{found.rule.measure.capitalize()} if closed at once")
    right.set_xlabel("data up to")
    for axes in (left, right):
        time_axis(axes, x, 6)
    return figure


@styled
def changes(found: Changed) -> Figure:
    shared = [
        name
        for name in ("biomass", "ssb", "N", "N_total")
        if all(name in fit.model.variables and len(fit.model.variables[name].dims) == 1 for fit in found.fits)
    ]
    figure, grid = panels(1 + len(shared[:1]), height=3.2)
    rows = found.estimates.query("value_old > 0").head(14)[::-1]
    for side, colour, shift in (("old", GREY, 0.15), ("new", BLUE, -0.15)):
        value, lower, upper = (rows[f"{column}_{side}"] / rows["value_old"] for column in ("value", "lower", "upper"))
        grid[0].hlines(np.arange(len(rows)) + shift, lower, upper, color=colour)
        grid[0].plot(
            value, np.arange(len(rows)) + shift, "o", color=colour, markersize=4, label="before" if shift > 0 else "now"
        )
    grid[0].set(xscale="log", title="Estimates, over their earlier value")
    grid[0].set_yticks(range(len(rows)), [label(name, 24) for name in rows["name"]])
    number_axis(grid[0].xaxis)
    for name in shared[:1]:
        variable, xs = found.fits[1].model.variables[name], []
        for fit, colour in zip(found.fits, (GREY, BLUE), strict=True):
            xs.append(fit.model.axes.coords[variable.dims[0]])
            if xs[-1].dtype.kind == xs[0].dtype.kind:
                _fan(grid[1], xs[-1], fit.estimates(name)[["value", "lower", "upper"]].to_numpy(), colour, "")
        grid[1].set(title=label(variable.about), ylabel=label(variable.unit), ylim=(0, None))
        number_axis(grid[1].yaxis)
        time_axis(grid[1], xs[0], 6)
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
    return figure
