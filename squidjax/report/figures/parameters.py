"""The figures of a fit's parameters. Each returns None where the fit has nothing of its kind to show."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from squidjax.inference.model import Parameter
from squidjax.inference.objective import evaluate
from squidjax.inference.results.draws import unscreened_draws
from squidjax.inference.results.result import Result
from squidjax.inference.scales import Bounds
from squidjax.report import wording
from squidjax.report.figures.canvas import BLUE, GREY, INK, ORANGE, label, number_axis, panels, short_number, styled

_MOST_PANELS = 9
_GRID = 30


def _is_positive(limits: Bounds) -> bool:
    return limits[0] >= 0 and limits[1] == np.inf


def _identified_draws(result: Result) -> dict[str, np.ndarray]:
    """By free parameter. The size of an event has only the draws in which that event happens."""
    model = result.model
    if not model.free:
        return {}
    identified = result.summary()["value"].dropna().index
    draws = {}
    for p, column in zip(model.parameters, unscreened_draws(result).T, strict=True):
        if p.fixed is None and p.name in identified:
            draws[p.name] = column[result.conditions.get(p.name, slice(None))] if result.sampled else column
    return draws


def _by_importance(result: Result) -> list[Parameter]:
    """The free parameters: headlines first, and random effects last."""
    variables = result.model.variables
    return sorted(
        result.model.free, key=lambda p: (not variables[p.variable].headline, p.integrated, p.label is not None)
    )


def _histograms(axes: Axes, prior: np.ndarray, posterior: np.ndarray, logged: bool) -> None:
    """A flat prior has no draws, and gets no histogram."""
    ends = list(np.nanquantile(posterior, [0.002, 0.998]))
    usable = prior[np.isfinite(prior) & (prior > 0)] if logged else prior[np.isfinite(prior)]
    if usable.size:
        ends += list(np.quantile(usable, [0.005, 0.995]))
    logged = logged and min(ends) > 0
    edges = (np.geomspace if logged else np.linspace)(min(ends), max(ends), 45)
    for draws, colour, name in ((prior, GREY, "prior"), (posterior, BLUE, "posterior")):
        share = np.histogram(draws, edges)[0] / len(draws)
        axes.stairs(share, edges, fill=True, color=colour, alpha=0.55, label=name)
    axes.set(xscale="log" if logged else "linear", yticks=[])
    axes.spines["left"].set_visible(False)
    number_axis(axes.xaxis)


@styled
def priors(result: Result) -> Figure | None:
    """Each prior beside its posterior. Where the two are the same, the data have added nothing."""
    if "prior" not in result.groups:
        return None
    model = result.model
    summary = result.summary()
    posterior = _identified_draws(result)
    shown = [(p.variable, p.name) for p in _by_importance(result) if p.name in posterior and not p.integrated]
    focus = model.description.focus
    if result.sampled and focus not in posterior and focus in model.variables and pd.notna(summary["sd"][focus]):
        shown.insert(2, (focus, focus))
        posterior[focus] = result.draws(focus)[:, 0]
    if not shown:
        return None
    figure, grid = panels(min(len(shown), _MOST_PANELS), height=2.3)
    for axes, (variable, name) in zip(grid, shown, strict=False):
        prior = result.draws(variable, "prior")[:, model.elements(variable).index(name)]
        _histograms(axes, prior, posterior[name], _is_positive(model.variables[variable].limits))
        learned = wording.learned(summary["learned"][name])
        title = f"{label(name, 36)}\nlearned {learned}" if learned else label(name, 36)
        axes.set(title=title, xlabel=label(summary["unit"][name]))
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
    return figure


def _round_levels(values: np.ndarray) -> np.ndarray:
    return np.unique([float(f"{level:.2g}") for level in np.nanquantile(values, np.linspace(0.06, 0.94, 8))])


def _grid_ends(result: Result, name: str, value: float, factor: float, draws: np.ndarray | None) -> tuple[float, float]:
    """A range that covers a `factor` each way from the `value`, the draws, and most of the prior."""
    model = result.model
    parameter = model.parameters[model.positions([name])[0]]
    covered = [value / factor, value * factor]
    if draws is not None:
        covered += list(np.quantile(draws, [0.002, 0.998]))
    if parameter.fixed is None and parameter.prior is not None:
        covered += list(model.quantile(parameter, np.array([0.05, 0.95])))
    return min(covered), max(covered)


@styled
def surface(result: Result) -> Figure | None:
    """What each M and terminal F imply, with other parameters at their estimates. The points are the fit's draws."""
    model = result.model
    if not model.description.surface:
        return None
    x, y, *quantities = model.description.surface
    summary = result.summary()
    draws = _identified_draws(result)
    medians = pd.Series({p.name: float(model.quantile(p, 0.5)) for p in model.parameters})
    centre = summary["value"][medians.index].fillna(medians)
    ends = [_grid_ends(result, name, centre[name], factor, draws.get(name)) for name, factor in ((x, 2.0), (y, 4.0))]
    if np.min(ends) <= 0:
        return None
    ranges = [np.geomspace(low, high, _GRID) for low, high in ends]
    values = np.tile(centre.to_numpy(), (_GRID, _GRID, 1))
    values[..., model.positions([x, y])] = np.stack(np.meshgrid(*ranges), axis=-1)
    found = evaluate(model, values.reshape(-1, len(centre)))["variables"]

    figure, grid = panels(len(quantities), height=3.6)
    for axes, name in zip(grid, quantities, strict=True):
        height = np.ma.masked_invalid(found[name].reshape(_GRID, _GRID))
        axes.set(xscale="log", yscale="log")
        if x in draws or y in draws:
            cloud = np.array(np.broadcast_arrays(draws.get(x, centre[x]), draws.get(y, centre[y])))
            thinned = cloud[:, :: max(1, cloud.shape[1] // 2000)]
            axes.scatter(thinned[0], thinned[1], s=5, color=BLUE, alpha=0.22, linewidths=0, rasterized=True)
        contours = axes.contour(*ranges, height, _round_levels(height.filled(np.nan)), colors=INK, linewidths=0.6)
        axes.clabel(contours, fmt=short_number, fontsize=8)
        if summary["value"][[x, y]].notna().all():
            axes.plot(*summary["value"][[x, y]], marker="+", color=ORANGE, markersize=13, markeredgewidth=2.2)
        variable = model.variables[name]
        axes.set(title=f"{label(variable.about)}\n{label(variable.unit)}", xlim=ends[0], ylim=ends[1])
        axes.set(xlabel=f"{x}, {summary['unit'][x]}", ylabel=f"{y}, {summary['unit'][y]}")
        number_axis(axes.xaxis)
        number_axis(axes.yaxis)
    return figure


@styled
def traces(result: Result) -> Figure | None:
    """The chains, each in its own colour. They should overlap, with no drift. Red ticks mark divergences."""
    if "sample_stats" not in result.groups:
        return None
    draws = result.groups["unconstrained_posterior"]["value"]
    diverging = result.groups["sample_stats"]["diverging"].to_numpy()
    listed = [p for p in _by_importance(result) if not result.model.variables[p.variable].hidden]
    chosen = [p for p in listed if not result.has_no_value(p.name)][:_MOST_PANELS]
    figure, grid = panels(len(chosen), height=1.9)
    for axes, parameter in zip(grid, chosen, strict=True):
        axes.plot(draws.sel(any_parameter=parameter.name).to_numpy().T, linewidth=0.35, alpha=0.7, rasterized=True)
        axes.vlines(np.nonzero(diverging)[1], 0, 0.06, color="red", transform=axes.get_xaxis_transform())
        logged = _is_positive(result.model.limits(parameter))
        axes.set(title=label(parameter.name, 36), xlabel="draw", yscale="log" if logged else "linear")
        number_axis(axes.yaxis)
    return figure
