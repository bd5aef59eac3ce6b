"""The figures of many generations. The docstrings of those of a fit are the captions in its report."""

from collections.abc import Iterator

import jax.numpy as jnp
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from squidjax.advice.harvest import KINDS, HarvestRecord
from squidjax.dynamics.recruitment import log_recruits
from squidjax.inference.objective import evaluate
from squidjax.inference.results.draws import parameter_draws
from squidjax.inference.results.result import Result
from squidjax.models.generations.target import why_no_target
from squidjax.report.figures.canvas import BLUE, GREY, INK, ORANGE, RED, label, number_axis, panels, styled
from squidjax.report.figures.series import band, series_panels

_LIMITS = ["value", "lower", "upper"]
_CURVE_DRAWS = 400
_CURVE_POINTS = 80
_MOST_STOCKS_NAMED = 6
_COLOURS = (BLUE, ORANGE, INK, RED, "#3b8c5a", "#7a5195")
# By whether the spawners are above those at MSY, and whether F is above F at MSY.
_QUADRANTS = {(True, False): "#dcefdc", (False, True): "#f7dcda", (True, True): "#fbf1d3", (False, False): "#fbf1d3"}


def _stocks(result: Result) -> list[str]:
    return list(result.model.axes.labels.get("stock", [""]))


def _by_stock(result: Result, name: str) -> list[pd.DataFrame]:
    """The estimates by year, for each stock or fleet."""
    table = result.estimates(name)[_LIMITS]
    years = len(result.model.axes.coords["year"])
    return [table.iloc[first : first + years] for first in range(0, len(table), years)]


def _series(result: Result) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """The variable, the title and the estimates of each panel."""
    variables = result.model.variables
    for at, stock in enumerate(_stocks(result)):
        for name in ("recruits", "spawners", "F"):
            yield name, ": ".join(filter(None, [variables[name].about, stock])), _by_stock(result, name)[at]
    if "q_by_year" in variables:
        yield "escapement", "Escapement", _by_stock(result, "escapement")[0]
        yield "arrival_by_year", variables["arrival_by_year"].about, _by_stock(result, "arrival_by_year")[0]
        fleets = result.model.axes.labels.get("fleet", [""])
        for fleet, table in zip(fleets, _by_stock(result, "q_by_year"), strict=True):
            yield "q_by_year", ": ".join(filter(None, ["Catchability", fleet])), table


@styled
def stock(result: Result) -> Figure | None:
    """The estimates by year, with their intervals as bands. Any dashed line is the latest value at MSY."""
    series = [own for own in _series(result) if own[2]["value"].notna().any()]
    if not series:
        return None
    figure, grid = series_panels(len(series), height=2.6)
    for axes, (name, title, table) in zip(grid, series, strict=False):
        variable = result.model.variables[name]
        band(axes, result.model.axes.coords["year"], table, name)
        if f"{name}_msy" in result.model.variables and not why_no_target(result):
            axes.axhline(result.estimates(f"{name}_msy")["value"].iloc[0], color=INK, linewidth=0.8, linestyle="--")
        axes.set(title=label(title, 36), ylabel=label(variable.unit, 32), ylim=(0, None))
    return figure


def _draw_curves(axes: Axes, result: Result, most_spawners: float) -> None:
    model = result.model
    draws = evaluate(model, parameter_draws(result, _CURVE_DRAWS), detail="none")["variables"]
    x = np.linspace(most_spawners / 1e3, most_spawners, _CURVE_POINTS)
    interval = result.settings.interval
    curve = model.kernel.curve  # type: ignore[attr-defined]

    def quantiles(a: np.ndarray) -> np.ndarray:
        logs = log_recruits(curve, np.log(a)[:, None], np.log(draws["b"])[:, None], jnp.log(x))
        return np.exp(np.quantile(logs, [0.5, (1 - interval) / 2, (1 + interval) / 2], axis=0))

    median, lower, upper = quantiles(draws["latest_a"])
    axes.fill_between(x, lower, upper, color=GREY, alpha=0.3, linewidth=0)
    axes.plot(x, median, color=INK, label="curve")
    by_regime = draws["a"].reshape(_CURVE_DRAWS, -1).T
    others = [a for a in by_regime if not np.allclose(a, draws["latest_a"])]
    for at, a in enumerate(others):
        axes.plot(x, quantiles(a)[0], color=INK, linewidth=0.8, linestyle=":", label=None if at else "earlier regime")
    carry_over, survival, _ = np.median(draws["life_cycle"], axis=0)
    axes.plot(x, x * (1 - carry_over) / survival, color=GREY, linestyle="--", label="replacement")


@styled
def recruitment(result: Result) -> Figure | None:
    """Recruits against their parents, and the median curve. On the dashed line, an unfished stock replaces itself."""
    parents = [table["value"].to_numpy()[:-1] for table in _by_stock(result, "spawners")]
    recruits = [table["value"].to_numpy()[1:] for table in _by_stock(result, "recruits")]
    if not np.isfinite([parents, recruits]).all() or result.estimates("b")["value"].isna().any():
        return None
    figure, (axes,) = panels(1, height=4.0)
    _draw_curves(axes, result, 1.15 * np.max(parents))
    names = _stocks(result)
    for at, name in enumerate(names):
        shown = label(name or "estimates", 24) if len(names) <= _MOST_STOCKS_NAMED else None
        axes.plot(parents[at], recruits[at], "o", color=_COLOURS[at % len(_COLOURS)], markersize=4, label=shown)
    unit = result.model.variables["recruits"].unit
    axes.set(xlabel=label(f"Spawners, {unit}"), ylabel=label(f"Next year's recruits, {unit}"))
    axes.set(xlim=(0, 1.15 * np.max(parents)), ylim=(0, 1.2 * np.max(recruits)))
    number_axis(axes.xaxis)
    number_axis(axes.yaxis)
    figure.legend(loc="outside right upper")
    return figure


def _kobe_panel(axes: Axes, spawners: pd.DataFrame, F: pd.DataFrame, years: np.ndarray) -> None:
    x, y = spawners["value"].to_numpy(), F["value"].to_numpy()
    last_x, last_y = spawners.iloc[-1], F.iloc[-1]
    right, top = (
        1.1 * max(1.8, own.max(), np.fmin(last["upper"], 3 * own.max())) for own, last in ((x, last_x), (y, last_y))
    )
    for (is_right, is_high), colour in _QUADRANTS.items():
        axes.fill_between([1, right] if is_right else [0, 1], *((1, top) if is_high else (0, 1)), color=colour, lw=0)
    axes.plot(x, y, "o-", color=BLUE, markersize=2.5, linewidth=0.7)
    axes.hlines(y[-1], last_x["lower"], last_x["upper"], color=INK, linewidth=1)
    axes.vlines(x[-1], last_y["lower"], last_y["upper"], color=INK, linewidth=1)
    for at in (0, -1):
        axes.plot(x[at], y[at], "o", color=INK, markersize=5)
        axes.annotate(str(years[at]), (x[at], y[at]), xytext=(4, 4), textcoords="offset points", fontweight="bold")
    axes.set(xlim=(0, right), ylim=(0, top), xlabel="Spawners over those at MSY", ylabel="F over F at MSY")


@styled
def kobe(result: Result) -> Figure | None:
    """Each year, with the intervals of the last. Green has enough spawners and no overfishing, and red has neither."""
    spawners, F = _by_stock(result, "spawners_ratio"), _by_stock(result, "F_ratio")
    if not all(np.isfinite(table["value"]).all() for table in (*spawners, *F)):
        return None
    figure, grid = panels(len(F), columns=2, height=4.0)
    for at, (axes, name) in enumerate(zip(grid, _stocks(result), strict=True)):
        _kobe_panel(axes, spawners[at], F[at], result.model.axes.coords["year"])
        axes.set_title(label(name))
    if why_no_target(result):
        figure.suptitle("The fit gives no target, so this status is not to be relied on", color=RED, fontsize="medium")
    return figure


@styled
def harvest(record: HarvestRecord) -> Figure:
    figure, (by_risk, by_variability) = panels(2, columns=2, height=3.6)
    for kind, colour in zip(KINDS, _COLOURS, strict=False):
        rows = record.rules[record.rules["rule"] == kind]
        for axes, column in ((by_risk, "risk"), (by_variability, "variability")) if len(rows) else ():
            axes.plot(rows[column], rows["yield"], "o-", color=colour, markersize=3.5, linewidth=1, label=kind)
            best = rows[rows["best"]]
            axes.plot(best[column], best["yield"], "o", color=colour, markersize=10, fillstyle="none")
    by_risk.axvline(record.risk, color=RED, linewidth=1, linestyle="--")
    by_risk.set(xlabel="Years with a low stock", ylabel=label(f"Mean yield, {record.rules['yield_unit'].iloc[0]}"))
    by_variability.set_xlabel("CV of the yield between years")
    for axes in (by_risk, by_variability):
        axes.set_ylim(0, None)
        axes.xaxis.set_major_formatter(PercentFormatter(xmax=1))
        number_axis(axes.yaxis)
    figure.legend(*by_risk.get_legend_handles_labels(), loc="outside upper right", ncols=3)
    return figure
