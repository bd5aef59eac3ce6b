"""The figures of a standardisation, by name."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import gammainc, ndtr, ndtri

from squidjax.inference.mixed.predictor import GAMMA
from squidjax.inference.results.result import Result
from squidjax.models.standardisation.kernel import CATCH
from squidjax.report.figures import parameters
from squidjax.report.figures.canvas import BLUE, GREY, INK, ORANGE, label, number_axis, styled, time_axis, value_axis
from squidjax.report.figures.series import band, categories, series_panels

_MOST_NAMED_LEVELS = 12
_BINS = 20
_QUANTILES = [0.05, 0.25, 0.5, 0.75, 0.95]
_EXTREME_PROBABILITY = 1e-12


def _limits(result: Result, name: str) -> pd.DataFrame:
    return result.estimates(name)[["value", "lower", "upper"]]


def _gaps(x: np.ndarray) -> tuple[int, ...]:
    """Where a line through the times `x` is broken, as it is between seasons."""
    spacing = np.diff(x).astype(float)
    return tuple((np.flatnonzero(spacing > 10 * np.median(spacing)) + 1).tolist())


@styled
def index(result: Result) -> Figure:
    """Standardised and nominal CPUE, each relative to its geometric mean. The band is the interval of the index."""
    x = result.model.axes.coords["step"]
    names = result.model.axes.labels.get("series", [""])
    standardised = _limits(result, "index")
    nominal = result.estimates("nominal")["value"].to_numpy()
    figure, grid = series_panels(len(names), height=3.2)
    for at, (axes, name) in enumerate(zip(grid, names, strict=False)):
        band(axes, x, standardised.iloc[at :: len(names)], "standardised", _gaps(x))
        axes.plot(x, nominal[at :: len(names)], "o", color=ORANGE, markersize=3.5, label="nominal")
        axes.set(title=label(name), ylabel="CPUE relative to its mean", ylim=(0, None))
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
    return figure


def _terms(result: Result) -> list[str]:
    return result.model.axes.labels.get("term", [])


@styled
def effects(result: Result) -> Figure | None:
    """The factor by which each term multiplies CPUE, with its interval. Many levels are shown in order of size."""
    model = result.model
    if not (terms := _terms(result)):
        return None
    figure, grid = series_panels(len(terms), height=3.0)
    for axes, term in zip(grid, terms, strict=False):
        x = model.axes.coords[term]
        rows = _limits(result, f"{term}_effect")
        if x.dtype.kind == "U":
            order = np.argsort(rows["value"].to_numpy()) if len(x) > _MOST_NAMED_LEVELS else np.arange(len(x))
            categories(axes, x[order], rows.iloc[order], term)
        else:
            band(axes, x, rows, term)
            value_axis(axes, model.axes.titles[term])
        axes.axhline(1, color=GREY, linewidth=0.8)
        variable = model.variables[f"{term}_effect"]
        axes.set(title=label(variable.about, 36), ylabel=label(variable.unit, 24), ylim=(0, None))
    return figure


@styled
def influence(result: Result) -> Figure | None:
    """The factor by which each term raised nominal CPUE in each step. A rise hid a part of any decline in the stock."""
    model = result.model
    if not (terms := _terms(result)):
        return None
    x = model.axes.coords["step"]
    rows = _limits(result, "influence")
    figure, grid = series_panels(len(terms), height=2.6)
    for at, (axes, term) in enumerate(zip(grid, terms, strict=False)):
        band(axes, x, rows.iloc[at * len(x) : (at + 1) * len(x)], term, _gaps(x))
        axes.axhline(1, color=GREY, linewidth=0.8)
        axes.set(title=label(f"Influence of {model.axes.titles[term]}", 36), ylabel="factor on nominal CPUE")
        if at:
            axes.sharey(grid[0])
    grid[0].set_ylim(0.95 * min(1, rows.min(axis=None)), 1.05 * max(1, rows.max(axis=None)))
    return figure


def _quantile_residuals(result: Result, log_ratios: np.ndarray) -> np.ndarray:
    """Standard normal if the errors have the assumed distribution."""
    sigma = result.estimates("sigma")["value"].iloc[0]
    if result.model.description.choices["errors"] != GAMMA:
        return log_ratios / sigma
    probability = gammainc(sigma**-2, np.exp(log_ratios) / sigma**2)
    return ndtri(np.clip(probability, _EXTREME_PROBABILITY, 1 - _EXTREME_PROBABILITY))


def _spread_by_group(axes: Axes, x: pd.Series, residuals: pd.Series) -> None:
    """In up to `_BINS` groups of about the same size."""
    groups = (x.rank(method="min") - 1) * _BINS // len(x)
    centres = x.groupby(groups).median().to_numpy()
    lowest, low, median, high, highest = (residuals.groupby(groups).quantile(p).to_numpy() for p in _QUANTILES)
    for reference in ndtri(_QUANTILES[::2]):
        axes.axhline(reference, color=GREY, linewidth=0.8, linestyle="--")
    axes.vlines(centres, lowest, highest, color=BLUE, linewidth=1)
    axes.vlines(centres, low, high, color=BLUE, linewidth=4)
    axes.plot(centres, median, "o", color=INK, markersize=3)
    axes.set_ylabel("standardised residual")


@styled
def residuals(result: Result) -> Figure | None:
    """Residuals of the catches above 0. Bars hold 50% and 90% of them; the thin ones should end at the dashed lines."""
    table = result.residuals()
    table = table[table["evidence"] == CATCH]
    scaled = pd.Series(_quantile_residuals(result, table["residual"].to_numpy()))
    if scaled.isna().any():
        return None
    times = result.model.evidence[CATCH].x
    figure, (by_time, by_fitted, normal) = series_panels(3, height=2.8)
    _spread_by_group(by_time, pd.Series(times), scaled)
    time_axis(by_time, times, most=6)
    by_time.set_title("By time")
    _spread_by_group(by_fitted, table["fitted"], scaled)
    by_fitted.set(title="By fitted catch", xscale="log", xlabel=label(result.model.evidence[CATCH].unit))
    number_axis(by_fitted.xaxis)
    expected = np.linspace(1, -1, 61) * ndtri(0.5 / len(scaled))
    normal.plot(expected, expected, color=GREY, linewidth=0.8)
    normal.plot(expected, scaled.quantile(ndtr(expected)), "o", color=BLUE, markersize=3)
    normal.set(title="Against the assumed distribution", xlabel="expected quantile", ylabel="observed quantile")
    return figure


FIGURES: dict[str, Callable[[Result], Figure | None]] = {
    "index": index,
    "effects": effects,
    "influence": influence,
    "residuals": residuals,
    "priors": parameters.priors,
    "traces": parameters.traces,
}
