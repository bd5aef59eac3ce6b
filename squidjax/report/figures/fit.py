"""The figures of a fit, by name. Each returns None where the fit has nothing of its kind to show."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy.special import ndtri

from squidjax.inference.model import Evidence
from squidjax.inference.results.result import Result
from squidjax.models.forward.evolution import FIGURES as EVOLUTION
from squidjax.models.forward.evolution import GENERATION, TIMING
from squidjax.models.generations.spec import FIGURES as GENERATIONS
from squidjax.models.standardisation.spec import FIGURES as STANDARDISATION
from squidjax.report import wording
from squidjax.report.figures import evolution, generations, parameters, standardisation
from squidjax.report.figures.canvas import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    label,
    number_axis,
    panels,
    short_number,
    styled,
    time_axis,
    value_axis,
)
from squidjax.report.figures.series import band, categories, series_panels

_KINDS = {"datum": BLUE, "prior": ORANGE, "fixed value": INK, "parameter": GREY}


@styled
def stock(result: Result) -> Figure | None:
    """The estimates, with any intervals as bands."""
    return _curves(result)


@styled
def first_generation(result: Result) -> Figure | None:
    """The season of generation 0, with any intervals as bands."""
    return _curves(result, without=(GENERATION, TIMING))


def _curves(result: Result, without: tuple[str, ...] = ()) -> Figure | None:
    """A panel for each series that has one dimension, unless that dimension is in `without`."""
    model = result.model
    tables = {}
    for dims, names in result.series_by_dims().items():
        for name in names if len(dims) == 1 and dims[0] not in without else ():
            table = result.estimates(name)[["value", "lower", "upper"]]
            if table["value"].notna().any():
                tables[name] = table
    if not tables:
        return None
    figure, grid = series_panels(len(tables), height=2.8)
    for axes, (name, table) in zip(grid, tables.items(), strict=False):
        variable = model.variables[name]
        (dim,) = variable.dims
        x = model.axes.coords[dim]
        if x.dtype.kind == "U":
            categories(axes, x, table, name)
        else:
            band(axes, x, table, name, model.axes.breaks)
        axes.set(title=label(variable.about, 36), ylabel=label(variable.unit, 32))
        if variable.limits[0] >= 0 or not (table < 0).any(axis=None):
            axes.set_ylim(0, None)
        if dim in model.axes.titles:
            value_axis(axes, model.axes.titles[dim])
    return figure


@styled
def areas(result: Result) -> Figure | None:
    """The stock and the fishing mortality of each area, with their intervals."""
    model = result.model
    names = [name for name in ("N_area", "F_area") if name in model.variables and "area" in model.axes.coords]
    if not names:
        return None
    labels = model.axes.labels["area"]
    figure, grid = panels(len(labels) * len(names), columns=len(names), height=2.4)
    for column, name in enumerate(names):
        variable = model.variables[name]
        tables = np.split(result.estimates(name)[["value", "lower", "upper"]].to_numpy(), len(labels))
        for axes, area, table in zip(grid[column :: len(names)], labels, tables, strict=True):
            band(axes, model.axes.coords["step"], pd.DataFrame(table), name)
            axes.set(title=label(f"{variable.about}: {area}", 50), ylabel=label(variable.unit, 32), ylim=(0, None))
    return figure


@styled
def maps(result: Result) -> Figure | None:
    """Contours of the outcome over two of its inputs. Where the inputs are uncertain, they are of the median."""
    model = result.model
    titles = model.axes.titles
    names = []
    for dims, own in result.series_by_dims().items():
        if len(dims) == 2 and dims[0] in titles:
            names += own
    if not names:
        return None
    figure, grid = panels(len(names), columns=2, height=3.8)
    for axes, name in zip(grid, names, strict=True):
        variable = model.variables[name]
        height = result.estimates(name)["value"].to_numpy().reshape(model.shape(name))
        y, x = (model.axes.coords[dim] for dim in variable.dims)
        axes.contourf(x, y, height, 10, cmap="Blues", alpha=0.6)
        axes.clabel(axes.contour(x, y, height, 10, colors=INK, linewidths=0.5), fmt=short_number, fontsize=8)
        axes.set(title=f"{label(variable.about)}\n{label(variable.unit)}", ylabel=label(titles[variable.dims[0]]))
        value_axis(axes, titles[variable.dims[1]])
    return figure


def _evidence_table(result: Result, name: str, residuals: pd.DataFrame) -> pd.DataFrame:
    """One kind of observation as it is drawn: with its x, any predictive interval, and in the unit of its figure."""
    own = result.model.evidence[name]
    table = residuals[residuals["evidence"] == name].assign(x=own.x)
    values = ["observed", "fitted", "fitted_lower", "fitted_upper"]
    if result.sampled and result.model.estimation.keeps_observations:
        tails = np.array([1 - result.settings.interval, 1 + result.settings.interval]) / 2
        table[["new_lower", "new_upper"]] = np.quantile(result.draws(name, "posterior_predictive"), tails, axis=0).T
        values += ["new_lower", "new_upper"]
    if own.states:
        table["with_state"] = table["fitted"] * table[own.states.factor]
        values.append("with_state")
    if own.per is not None:
        table[values] = table[values].div(own.per, axis=0)
    return table


def _evidence_panel(axes: Axes, own: Evidence, rows: pd.DataFrame) -> None:
    in_line = len(rows) > 2
    x = rows["x"].to_numpy() if in_line else np.arange(len(rows))
    fitted = rows[["fitted", "fitted_lower", "fitted_upper"]]
    if "new_lower" in rows and set(rows["observed"]) != {0, 1}:
        axes.vlines(x, rows["new_lower"], rows["new_upper"], color=GREY, linewidth=1, label="predictive interval")
    if in_line:
        band(axes, x, fitted, "fitted")
    else:
        categories(axes, rows["observation"].to_numpy(), fitted, "fitted")
    if own.states:
        axes.plot(x, rows["with_state"], color=INK, linewidth=0.9, label=f"with {own.states.factor}")
    axes.plot(x, rows["observed"], "o", color=ORANGE, markersize=3.5 if in_line else 6, label="observed")
    axes.set_ylabel(label(own.unit, 30))
    if rows["observed"].min() >= 0 and (own.log_scale or rows["observed"].min() < np.ptp(rows["observed"])):
        axes.set_ylim(-0.03 * rows["observed"].max())
    if own.x_name:
        value_axis(axes, own.x_name)


def _against_fitted_panel(axes: Axes, own: Evidence, rows: pd.DataFrame) -> None:
    """For observations in no known order, through which a line would mean nothing."""
    axes.plot(rows["fitted"], rows["observed"], "o", color=ORANGE, markersize=3, alpha=0.6, label="observed")
    ends = [rows["fitted"].min(), rows["fitted"].max()]
    axes.plot(ends, ends, color=BLUE, marker="_", label="fitted")
    axes.set(xlabel="fitted", ylabel=label(own.unit or "observed", 30))
    number_axis(axes.xaxis)
    number_axis(axes.yaxis)


@styled
def evidence(result: Result) -> Figure | None:
    """The observations against the fit and its interval. Any grey bars show where new observations would fall."""
    if not result.model.evidence:
        return None
    residuals = result.residuals()
    series = []
    for name, own in result.model.evidence.items():
        groups = _evidence_table(result, name, residuals).groupby("series", sort=False)
        series += [(own, title, rows.sort_values("x")) for title, rows in groups]
    figure, grid = series_panels(len(series), height=2.6)
    for axes, (own, title, rows) in zip(grid, series, strict=False):
        if own.ordered or len(rows) <= 2:
            _evidence_panel(axes, own, rows)
        else:
            _against_fitted_panel(axes, own, rows)
        axes.set_title(label(title, 36))
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper right", ncols=4)
    return figure


@styled
def dates(result: Result) -> Figure | None:
    """The probability that an event fell on each step, over all counts. Any marks show the most probable set."""
    if not (kinds := result.dated_events()):
        return None
    figure, grid = panels(len(kinds), columns=1 if len(kinds) < 3 else 2, height=2.3)
    for axes, events in zip(grid, kinds, strict=True):
        probabilities = result.step_probabilities(events)
        best = result.best_steps(events)
        top = max(probabilities.max(), 0.2)
        axes.bar(events.x, probabilities, width=0.8 * np.diff(events.x).min(), color=BLUE)
        axes.plot(events.x[best], probabilities[best] + 0.04 * top, "v", color=ORANGE, markersize=5)
        axes.set(title=label(wording.capitalised(events.description)), ylabel="probability", ylim=(0, 1.12 * top))
        time_axis(axes, events.x)
    return figure


@styled
def elasticities(table: pd.DataFrame, quantity: str) -> Figure:
    """The elasticities of a sensitivity table, with their Monte Carlo errors."""
    rows = table.iloc[::-1]
    figure, (axes,) = panels(1, height=0.24 * len(rows) + 1.0)
    errors = ndtri(0.95) * rows["mc_error"].fillna(0) if rows["mc_error"].notna().any() else None
    axes.barh(range(len(rows)), rows["elasticity"], xerr=errors, color=[_KINDS[kind] for kind in rows["kind"]])
    axes.set_yticks(range(len(rows)), [label(name, 50) for name in rows.index])
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.set_xlabel(label(f"% change in {quantity} for a 1% rise in the input", 70))
    handles = [Patch(color=colour, label=kind) for kind, colour in _KINDS.items() if kind in set(rows["kind"])]
    figure.legend(handles=handles, loc="outside upper right", ncols=4)
    return figure


FIGURES: dict[str, Callable[[Result], Figure | None]] = {
    "stock": stock,
    "areas": areas,
    "maps": maps,
    "dates": dates,
    "priors": parameters.priors,
    "surface": parameters.surface,
    "evidence": evidence,
    "traces": parameters.traces,
}
_OTHER_SETS: dict[str, dict[str, Callable[[Result], Figure | None]]] = {
    STANDARDISATION: standardisation.FIGURES,
    GENERATIONS: {
        "stock": generations.stock,
        "recruitment": generations.recruitment,
        "kobe": generations.kobe,
        **{name: FIGURES[name] for name in ("priors", "evidence", "traces")},
    },
    EVOLUTION: {"generations": evolution.generations, "timing": evolution.timing, **FIGURES, "stock": first_generation},
}


def figures_of(result: Result) -> dict[str, Callable[[Result], Figure | None]]:
    """The figures that a fit of this kind may have, with the main one first."""
    return _OTHER_SETS.get(result.model.description.figures, FIGURES)
