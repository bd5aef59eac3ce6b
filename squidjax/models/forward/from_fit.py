"""Takes draws from a fit for a forward model, in that model's unit of time."""

import numpy as np

from squidjax.inference.objective import evaluate
from squidjax.inference.results.draws import parameter_draws
from squidjax.inference.results.result import Result
from squidjax.io.units import STEP_DAYS, per
from squidjax.messages import InputError, listing
from squidjax.models.forward.spec import DRAWS, Borrowed

_CARRIED = (
    "prior_driven",
    "m_confounded",
    "assumed_m",
    "open_interval",
    "complete_separation",
    "lack_of_fit",
    "gross_misfit",
)


def joint_draws(result: Result, seed: int) -> dict[str, np.ndarray]:
    """Every variable, by draw and element: from the posterior, or from the normal about an optimum."""
    found = evaluate(result.model, parameter_draws(result, DRAWS, seed))["variables"]
    return {name: found[name].reshape(DRAWS, -1) for name in result.model.variables}


def lend(result: Result, draws: dict[str, np.ndarray], what: str) -> Borrowed:
    source = f"the {result.model.description.name}"
    if any(warning.code in ("not_identified", "no_depletion_signal") for warning in result.warnings):
        raise InputError(f"Nothing can be taken from {source}, since its estimates are not identified. Mend it first.")
    notices = tuple(w._replace(message=f"In {source}: {w.message}") for w in result.warnings if w.code in _CARRIED)
    return Borrowed(source, draws, (f"from {source}: {what}",), notices, result.converged)


def borrow_rates(
    result: Result, own_step: str | None, wanted: tuple[str, ...], step: str | None, seed: int
) -> Borrowed:
    """The rates of the fit's last season or year. F is its mean over time, or over the fit's mean-F steps or ages."""
    model = result.model
    if model.estimation.forward or "F" not in model.variables:
        raise InputError(f"--fit takes a model that estimates M and F, and '{model.description.title}' does not.")
    if own_step is None or step is None:
        side = "the fit" if own_step is None else "these inputs"
        raise InputError(
            f"Rates cannot be converted, since nothing says how long a step of {side} is. Give it a --step."
        )
    every, factor = joint_draws(result, seed), STEP_DAYS[step] / STEP_DAYS[own_step]
    last = {name.removesuffix("_season"): every[name][:, -1] for name in sorted(every)}
    if "duration" in model.data:
        duration = model.data["duration"][-1][model.data["duration"][-1] > 0]
        fishing = every["F"][:, -len(duration) :] @ duration
        last.setdefault("F_mean", fishing / duration.sum())
    found = {
        name: last[own] * factor for name, own in (("M", "M"), ("F", "F_mean"), ("epsilon", "epsilon")) if own in last
    }
    if "onset" in last:
        found["onset"] = last["onset"] / factor
        # With no immigration, all are there from the start: a rate that brings them in at once.
        found["I"] = np.where(last["I"] > 0, last["I"] * factor, 50.0)
    if "duration" in model.data:  # what would be left of a stock that was on the ground throughout
        found["escapement_target"] = np.exp(-fishing)
    if "M_multiplier" in last:
        found["M_multiplier"] = last["M_multiplier"]
    found = {name: found[name] for name in wanted if name in found}
    converted = f", converted from {per(own_step)} to {per(step)}" * (step != own_step)
    if "M_multiplier" in wanted:
        converted += "; M follows the schedule's own column"
    if "onset" in found:
        converted += "; here all wait at the start, and emigration begins at its full rate"
    return lend(result, found, f"{listing(found)}{converted}")
