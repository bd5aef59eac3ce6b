"""Takes draws from a fit for a forward model, in that model's unit of time."""

import numpy as np

from squidjax.inference.model import Model
from squidjax.inference.objective import evaluate
from squidjax.inference.results.draws import parameter_draws
from squidjax.inference.results.result import Result
from squidjax.io.units import STEP_DAYS, per
from squidjax.messages import InputError, Notice, listing
from squidjax.models.fishery.sharing import season_variable
from squidjax.models.forward.spec import DRAWS, Borrowed
from squidjax.models.protocol import Spec

Draws = dict[str, np.ndarray]

_UNUSABLE = ("not_identified", "no_depletion_signal")
_PASSED_ON = (
    "prior_driven",
    "m_confounded",
    "assumed_m",
    "open_interval",
    "complete_separation",
    "lack_of_fit",
    "gross_misfit",
)
_IMMEDIATE_ARRIVAL = 50.0  # a rate of immigration per step that leaves no animal waiting


def joint_draws(result: Result, seed: int) -> Draws:
    """Every variable, by draw and element: from the posterior, or from the Laplace approximation at an optimum."""
    variables = evaluate(result.model, parameter_draws(result, DRAWS, seed))["variables"]
    return {name: variables[name].reshape(DRAWS, -1) for name in result.model.variables}


def _in_words(result: Result) -> str:
    return f"the {result.model.description.name}"


def refuse_unidentified(result: Result) -> None:
    """Raise an error if the fit has no estimates that another model could use."""
    if any(warning.code in _UNUSABLE for warning in result.warnings):
        raise InputError(
            f"Nothing can be taken from {_in_words(result)}, because its estimates are not identified. Follow the "
            "warnings of that fit, and fit it again."
        )


def inputs_from_fit(result: Result, draws: Draws, what: str) -> Borrowed:
    """`draws`, together with the verdict and the warnings of the fit that they come from. `what` describes them."""
    refuse_unidentified(result)
    source = _in_words(result)
    notices = tuple(
        Notice(warning.code, f"In {source}: {warning.finding}", warning.remedy)
        for warning in result.warnings
        if warning.code in _PASSED_ON
    )
    return Borrowed(source, draws, echo=(f"from {source}: {what}",), notices=notices, converged=result.converged)


def rates_from_fit(result: Result, spec: Spec, wanted: tuple[str, ...], step: str | None, seed: int) -> Borrowed:
    """Those of the `wanted` parameters that the fit has, converted to rates per `step`.

    They are for the fit's latest season or year. F is the fit's `F_mean` if it has one, and else its mean over time.
    """
    model = result.model
    fit_step = spec.time_step
    if spec.has_user_code:
        raise InputError(
            "--fit cannot tell what the sites of your own model mean. Give its M and F with --fix or --prior."
        )
    if model.estimation.forward or "F" not in model.variables:
        raise InputError(f"--fit takes a model that estimates M and F, and '{model.description.title}' does not.")
    if "area" in model.axes.coords:
        raise InputError("--fit takes the rates of one stock, and this fit has areas. Fit again with no --column area.")
    if fit_step is None or step is None:
        side = "the fit" if fit_step is None else "these inputs"
        raise InputError(f"Rates cannot be converted, because the time step of {side} is unknown. Give it with --step.")
    available = _converted(model, spec, joint_draws(result, seed), step_ratio=STEP_DAYS[step] / STEP_DAYS[fit_step])
    draws = {name: available[name] for name in wanted if name in available}

    what = listing(draws)
    if step != fit_step:
        what += f", converted from {per(fit_step)} to {per(step)}"
    if "M_multiplier" in wanted:
        what += "; M follows the schedule's own column"
    if "onset" in draws:
        what += "; here all wait at the start, and emigration begins at its full rate"
    return inputs_from_fit(result, draws, what)


def _latest(model: Model, draws: Draws, season: int) -> Draws:
    """Each variable's value in this `season`, or else its last element. A season's own replaces the pooled median."""
    latest = {}
    for name, values in draws.items():
        latest[name] = values[:, season if model.variables[name].dims == ("season",) else -1]
    return latest | {name: latest[season_variable(name)] for name in latest if season_variable(name) in latest}


def _converted(model: Model, spec: Spec, draws: Draws, step_ratio: float) -> Draws:
    """All that a forward model could take, under its names. One of its steps lasts `step_ratio` steps of the fit."""
    past = spec.fished_season()
    season = past.index if past else -1
    latest = _latest(model, draws, season)
    converted = {}
    if "duration" in model.data:  # a fit of seasons, rather than of catch at age
        padded = model.data["duration"][season]
        duration = padded[padded > 0]
        first = past.history.first if past else draws["F"].shape[1] - len(duration)
        total_F = draws["F"][:, first : first + len(duration)] @ duration
        latest.setdefault("F_mean", total_F / duration.sum())
        converted["escapement_target"] = np.exp(-total_F)  # of a stock that was on the ground throughout
    for name, name_in_fit in (("M", "M"), ("F", "F_mean"), ("epsilon", "epsilon")):
        if name_in_fit in latest:
            converted[name] = latest[name_in_fit] * step_ratio
    if "onset" in latest:
        converted["onset"] = latest["onset"] / step_ratio
        # A fit with no immigration has the whole stock on the ground from the start.
        converted["I"] = np.where(latest["I"] > 0, latest["I"] * step_ratio, _IMMEDIATE_ARRIVAL)
    if "M_multiplier" in latest:
        converted["M_multiplier"] = latest["M_multiplier"]
    return converted
