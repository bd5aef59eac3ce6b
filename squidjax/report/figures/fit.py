"""The figures of a fit. Each returns None where the fit has nothing of its kind to show."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy.special import ndtri

from squidjax.inference.model import Parameter
from squidjax.inference.objective import evaluate, parameter_values
from squidjax.inference.results.result import Result
from squidjax.inference.scales import Bounds
from squidjax.report import wording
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

_MOST_PANELS = 9
_GRID = 30
_KINDS = {"datum": BLUE, "prior": ORANGE, "fixed value": INK, "parameter": GREY}


def _is_positive(limits: Bounds) -> bool:
    return limits[0] >= 0 and limits[1] == np.inf


def _band(axes: Axes, x: np.ndarray, rows: pd.DataFrame, name: str, breaks: tuple[int, ...] = ()) -> None:
    """`rows` has a value and its two limits. The line is broken between seasons."""
    for at, part in zip(np.split(x, breaks), np.split(rows.to_numpy(float), breaks), strict=True):
        axes.fill_between(at, part[:, 1], part[:, 2], color=BLUE, alpha=0.2, linewidth=0)
        axes.plot(at, part[:, 0], color=BLUE, marker="o" if len(x) < 16 else None, markersize=3, label=name)
    time_axis(axes, x)
    number_axis(axes.yaxis)


@styled
def stock(result: Result) -> Figure | None:
    """The estimates, with any intervals as bands."""
    model = result.model
    found = {
        name: result.estimates(name)
        for dims, names in result.series_by_dims().items()
        if len(dims) == 1
        for name in names
    }
    if not (found := {name: table for name, table in found.items() if table["value"].notna().any()}):
        return None
    figure, grid = panels(len(found), columns=2 if len(found) == 4 else 3, height=2.8)
    for axes, (name, table) in zip(grid, found.items(), strict=True):
        variable = model.variables[name]
        _band(axes, model.axes.coords[variable.dims[0]], table[["value", "lower", "upper"]], name, model.axes.breaks)
        axes.set(title=label(variable.about, 36), ylabel=label(variable.unit, 32), ylim=(0, None))
        if variable.dims[0] in model.axes.titles:
            value_axis(axes, model.axes.titles[variable.dims[0]])
    return figure


@styled
def maps(result: Result) -> Figure | None:
    """Contours of the outcome over two of its inputs. Where the inputs are uncertain, they are of the median."""
    model = result.model
    names = [
        name
        for dims, own in result.series_by_dims().items()
        if len(dims) == 2 and dims[0] in model.axes.titles
        for name in own
    ]
    if not names:
        return None
    figure, grid = panels(len(names), columns=2, height=3.8)
    for axes, name in zip(grid, names, strict=True):
        variable, height = model.variables[name], result.estimates(name)["value"].to_numpy().reshape(model.shape(name))
        y, x = (model.axes.coords[dim] for dim in variable.dims)
        axes.contourf(x, y, height, 10, cmap="Blues", alpha=0.6)
        axes.clabel(axes.contour(x, y, height, 10, colors=INK, linewidths=0.5), fmt=short_number, fontsize=8)
        axes.set(
            title=f"{label(variable.about)}\n{label(variable.unit)}", ylabel=label(model.axes.titles[variable.dims[0]])
        )
        value_axis(axes, model.axes.titles[variable.dims[1]])
    return figure


def _parameter_draws(result: Result) -> dict[str, np.ndarray]:
    """Draws of the identified free parameters: the posterior's, or those of the normal about the optimum."""
    model = result.model
    if result.sampled and model.free:
        values = result.draws("value", "unconstrained_posterior")
    elif model.free:
        point = result.groups["unconstrained_optimum"]
        u = np.random.default_rng(0).multivariate_normal(point["u"], point["covariance"], 4000, check_valid="ignore")
        values = parameter_values(model, u, priors=result.settings.method != "mle")
    else:
        return {}
    known = result.summary()["value"].dropna()
    return {
        p.name: column[result.conditions.get(p.name, slice(None)) if result.sampled else slice(None)]
        for p, column in zip(model.parameters, values.T, strict=True)
        if p.fixed is None and p.name in known
    }


def _first(result: Result) -> list[Parameter]:
    """The free parameters that most deserve a panel."""
    variables = result.model.variables
    return sorted(result.model.free, key=lambda p: (not variables[p.variable].headline, p.label is not None))


@styled
def priors(result: Result) -> Figure | None:
    """Each prior beside its posterior. Where the two coincide, the data have taught nothing."""
    if "prior" not in result.groups:
        return None
    model, summary, after = result.model, result.summary(), _parameter_draws(result)
    before = {
        p.name: result.draws(p.variable, "prior")[:, model.elements(p.variable).index(p.name)]
        for p in _first(result)
        if p.name in after
    }
    if (
        result.sampled
        and (name := model.description.focus) not in before
        and name in model.variables
        and pd.notna(summary["value"][name])
    ):
        before = dict([*list(before.items())[:2], (name, result.draws(name, "prior")[:, 0]), *list(before.items())[2:]])
        after[name] = result.draws(name)[:, 0]
    if not before:
        return None
    figure, grid = panels(min(len(before), _MOST_PANELS), height=2.3)
    for axes, name in zip(grid, before, strict=False):
        logged = _is_positive(model.variables[name.partition("[")[0]].limits)
        ends = np.nanquantile(before[name], [0.005, 0.995]), np.quantile(after[name], [0.002, 0.998])
        edges = (np.geomspace if logged else np.linspace)(np.min(ends), np.max(ends), 45)
        for draws, colour, which in ((before[name], GREY, "prior"), (after[name], BLUE, "posterior")):
            share = np.histogram(draws, edges)[0] / len(draws)
            axes.stairs(share, edges, fill=True, color=colour, alpha=0.55, label=which)
        title = f"{label(name, 36)}\nlearned {wording.learned(summary['learned'][name])}"
        axes.set(title=title, xlabel=label(summary["unit"][name]), xscale="log" if logged else "linear", yticks=[])
        axes.spines["left"].set_visible(False)
        number_axis(axes.xaxis)
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
    return figure


def _round_levels(values: np.ndarray) -> np.ndarray:
    return np.unique([float(f"{level:.2g}") for level in np.nanquantile(values, np.linspace(0.06, 0.94, 8))])


@styled
def surface(result: Result) -> Figure | None:
    """What each M and terminal F imply, with other parameters at their estimates. The points are the fit's draws."""
    model, summary, draws = result.model, result.summary(), _parameter_draws(result)
    if not model.description.surface:
        return None
    names, (x, y, *quantities) = [p.name for p in model.parameters], model.description.surface
    centre = np.array([model.quantile(p, 0.5) for p in model.parameters], dtype=float)
    centre = np.where(summary["value"][names].isna(), centre, summary["value"][names])
    ranges = []
    for name, factor in ((x, 2.0), (y, 4.0)):
        parameter, value = model.parameters[names.index(name)], centre[names.index(name)]
        reach = [value / factor, value * factor, *np.quantile(draws.get(name, [value]), [0.002, 0.998])]
        if parameter.fixed is None and parameter.prior is not None:
            reach += list(parameter.prior.quantile(np.array([0.05, 0.95]), model.limits(parameter)))
        if min(reach) <= 0:
            return None
        ranges.append(np.geomspace(min(reach), max(reach), _GRID))
    values = np.tile(centre, (_GRID, _GRID, 1))
    values[..., names.index(x)], values[..., names.index(y)] = np.meshgrid(*ranges)
    found = evaluate(model, values.reshape(-1, len(names)))["variables"]

    figure, grid = panels(len(quantities), height=3.6)
    for axes, name in zip(grid, quantities, strict=True):
        height = np.ma.masked_invalid(found[name].reshape(_GRID, _GRID))
        axes.set(xscale="log", yscale="log")
        if x in draws or y in draws:
            cloud = np.broadcast_arrays(*(draws.get(key, centre[names.index(key)]) for key in (x, y)))
            every = max(1, len(cloud[0]) // 2000)
            axes.scatter(
                cloud[0][::every], cloud[1][::every], s=5, color=BLUE, alpha=0.22, linewidths=0, rasterized=True
            )
        lines = axes.contour(*ranges, height, _round_levels(height.filled(np.nan)), colors=INK, linewidths=0.6)
        axes.clabel(lines, fmt=short_number, fontsize=8)
        if summary["value"][[x, y]].notna().all():
            axes.plot(*summary["value"][[x, y]], marker="+", color=ORANGE, markersize=13, markeredgewidth=2.2)
        variable = model.variables[name]
        axes.set(
            title=f"{label(variable.about)}\n{label(variable.unit)}", xlim=ranges[0][[0, -1]], ylim=ranges[1][[0, -1]]
        )
        axes.set(xlabel=f"{x}, {summary['unit'][x]}", ylabel=f"{y}, {summary['unit'][y]}")
        number_axis(axes.xaxis)
        number_axis(axes.yaxis)
    return figure


@styled
def evidence(result: Result) -> Figure | None:
    """The observations against the fit and its interval. Grey bars show where new observations would fall."""
    if not result.model.evidence:
        return None
    table, tails = result.residuals(), np.array([1 - result.settings.interval, 1 + result.settings.interval]) / 2
    table["x"] = [x for item in result.model.evidence.values() for x in item.x]
    if result.sampled:
        predicted = np.hstack([result.draws(name, "posterior_predictive") for name in result.model.evidence])
        table["new_lower"], table["new_upper"] = np.quantile(predicted, tails, axis=0)
    per = np.concatenate([np.ones(len(e.rows)) if e.per is None else e.per for e in result.model.evidence.values()])
    scaled = table.columns.intersection(
        ["observed", "fitted", "fitted_lower", "fitted_upper", "new_lower", "new_upper"]
    )
    table[scaled] = table[scaled].div(per, axis=0)
    groups = table.groupby(["evidence", "series"], sort=False)
    figure, grid = panels(groups.ngroups, columns=2 if groups.ngroups == 4 else 3, height=2.6)
    for axes, ((kind, name), rows) in zip(grid, groups, strict=True):
        rows = rows.sort_values("x")
        x = rows["x"].to_numpy() if len(rows) > 2 else np.arange(len(rows))
        x_name = result.model.evidence[kind].x_name
        if result.sampled and set(rows["observed"]) != {0, 1}:
            axes.vlines(x, rows["new_lower"], rows["new_upper"], color=GREY, linewidth=1, label="predicted")
        if len(rows) > 2:
            _band(axes, x, rows[["fitted", "fitted_lower", "fitted_upper"]], "fitted")
        else:
            axes.vlines(x, rows["fitted_lower"], rows["fitted_upper"], color=BLUE, alpha=0.25, linewidth=14)
            axes.plot(x, rows["fitted"], "_", color=BLUE, markersize=14, markeredgewidth=2, label="fitted")
            axes.set_xticks(x, [label(text, 26) for text in rows["observation"]])
            axes.set_xlim(-0.7, len(rows) - 0.3)
            number_axis(axes.yaxis)
        axes.plot(x, rows["observed"], "o", color=ORANGE, markersize=3.5 if len(rows) > 2 else 6, label="observed")
        axes.set(title=label(name, 36), ylabel=label(result.model.evidence[kind].unit, 30))
        axes.set_ylim(-0.03 * rows["observed"].max() if rows["observed"].min() >= 0 else None)
        if x_name:
            value_axis(axes, x_name)
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
    return figure


@styled
def dates(result: Result) -> Figure | None:
    """The probability that an event fell on each step, over all counts. Any marks show the most probable set."""
    if not (kinds := result.dated_events()):
        return None
    figure, grid = panels(len(kinds), columns=1 if len(kinds) < 3 else 2, height=2.3)
    for axes, events in zip(grid, kinds, strict=True):
        shares, best = result.step_probabilities(events), result.best_steps(events)
        axes.bar(events.x, shares, width=0.8 * np.diff(events.x).min(), color=BLUE)
        axes.plot(events.x[best], shares[best] + 0.04 * max(shares.max(), 0.2), "v", color=ORANGE, markersize=5)
        title = events.about[0].upper() + events.about[1:] + (f", {events.season}" if events.season else "")
        axes.set(title=label(title), ylabel="probability", ylim=(0, 1.12 * max(shares.max(), 0.2)))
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


@styled
def traces(result: Result) -> Figure | None:
    """The chains, each in its own colour. They should overlap, with no drift. Red ticks mark divergences."""
    if "sample_stats" not in result.groups:
        return None
    draws, diverging = (
        result.groups["unconstrained_posterior"]["value"],
        result.groups["sample_stats"]["diverging"].to_numpy(),
    )
    chosen = [p for p in _first(result) if not isinstance(result.conditions.get(p.name), str)][:_MOST_PANELS]
    figure, grid = panels(len(chosen), height=1.9)
    for axes, parameter in zip(grid, chosen, strict=True):
        axes.plot(draws.sel(any_parameter=parameter.name).to_numpy().T, linewidth=0.35, alpha=0.7, rasterized=True)
        axes.vlines(np.nonzero(diverging)[1], 0, 0.06, color="red", transform=axes.get_xaxis_transform())
        logged = _is_positive(result.model.limits(parameter))
        axes.set(title=label(parameter.name, 36), xlabel="draw", yscale="log" if logged else "linear")
        number_axis(axes.yaxis)
    return figure


FIGURES: dict[str, Callable[[Result], Figure | None]] = {
    "stock": stock,
    "maps": maps,
    "dates": dates,
    "priors": priors,
    "surface": surface,
    "evidence": evidence,
    "traces": traces,
}
