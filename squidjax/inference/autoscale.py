"""Start values, scales and limits for a model that does not state them.

The optimiser's reach, and its test of whether a parameter is identified, are in units of `u`. A built-in model knows
what one unit should be. For any other model, a pilot fit finds out.
"""

from dataclasses import replace

import numpy as np
import xarray as xr

from squidjax.inference.model import Model
from squidjax.inference.objective import (
    CannotEvaluate,
    evaluate,
    parameter_values,
    start,
    supports,
    total_log_likelihood,
    unconstrained,
    units,
)
from squidjax.inference.optimise import surface_of
from squidjax.inference.scales import FRACTION, POSITIVE, REAL
from squidjax.inference.surface import NEGLIGIBLE_GAIN, Surface, at_reach

_TRIALS = 250
_SPREADS = (1.0, 2.0, 4.0, 8.0, 16.0)  # of the points tried about an impossible start
_EXTENSIONS = 8
_GROWTH = 30.0  # of an unbounded parameter's scale, each time that it runs out of reach
_USUAL_SE = (0.003, 1.0)  # in units of `u`; outside this range an unbounded parameter is rescaled
_QUADRATIC = (0.1, 2.5)  # the rise in energy one standard error from an optimum, which is 0.5 for a parabola


def _moved(model: Model, u: np.ndarray, chosen: np.ndarray, factors: np.ndarray | float, priors: bool) -> Model:
    """With the `chosen` free parameters starting at `u`, and their scales multiplied by `factors`."""
    values = parameter_values(model, u[None], priors=priors)[0]
    scales = model.scales * factors
    parameters = list(model.parameters)
    for slot, at in enumerate(model.positions(p.name for p in model.free)):
        if chosen[slot]:
            parameters[at] = replace(parameters[at], start=float(values[at]), scale=float(scales[slot]))
    return replace(model, parameters=tuple(parameters))


def _log_density(model: Model, u: np.ndarray, priors: bool) -> np.ndarray:
    found = evaluate(model, parameter_values(model, u, priors=priors))
    total = total_log_likelihood(found)
    possible = np.isfinite(
        sum((array.reshape(len(u), -1).sum(axis=1) for array in found["log_priors"].values()), total)
    )
    return np.where(possible, total, -np.inf)


def with_possible_start(model: Model, *, priors: bool) -> Model:
    """The model itself if the data are possible at its start, and else with the best start found nearby."""
    centre = start(model, priors=priors)
    if np.isfinite(_log_density(model, centre[None], priors)[0]):
        return model
    rng = np.random.default_rng(0)
    scalars = np.array([p.label is None for p in model.free], dtype=bool)
    for spread in _SPREADS:
        moves = rng.normal(0, spread, (_TRIALS, len(centre)))
        moves[::2] *= scalars  # a long vector seldom lands well by chance
        densities = _log_density(model, centre + moves, priors)
        if np.isfinite(densities.max()):
            return _moved(model, centre + moves[densities.argmax()], np.ones(len(centre), dtype=bool), 1.0, priors)
    raise CannotEvaluate


def with_effects_at_mode(model: Model) -> Model:
    """A start for the sampler at which the random effects follow the data."""
    centre = start(model, priors=True)
    surface = surface_of(model, centre, priors=True)
    if surface.energy(centre[surface.optimised]) == np.inf:
        return model
    return _moved(model, surface.complete(centre[surface.optimised]), model.integrated, 1.0, True)


class _Pilot:
    """One descent from the model's start, or from the parameter `values` given."""

    def __init__(self, model: Model, priors: bool, values: np.ndarray | None = None) -> None:
        self.model = model
        centre = start(model, priors=priors)
        first = centre if values is None else unconstrained(model, values, priors=priors)
        self.surface = surface_of(model, first, priors=priors)
        optimised = self.surface.optimised
        self.optimum, self.energy = self.surface.minimise(first[optimised], centre[optimised])
        if self.energy == np.inf:
            raise CannotEvaluate
        self.u = self.surface.complete(self.optimum)
        self.values = parameter_values(model, self.u[None], priors=priors)[0]
        self.at_reach = at_reach(self.u, centre) & ~model.integrated


def _is_parabola(surface: Surface, u: np.ndarray, energy: float, move: np.ndarray) -> bool:
    return all(_QUADRATIC[0] < surface.energy(u + sign * move) - energy < _QUADRATIC[1] for sign in (-1, 1))


def _scale_factors(pilot: _Pilot, unbounded: np.ndarray) -> np.ndarray:
    """Factors that bring unusual standard errors into the usual range, where the optimum is a true one."""
    factors = np.ones(len(pilot.u))
    hessian = pilot.surface.curvature(pilot.optimum)[2]
    size = np.sqrt(np.where(np.diag(hessian) > 0, np.diag(hessian), np.inf))
    sizes = np.outer(size, size)
    covariance = np.linalg.pinv(hessian / sizes, rcond=1e-12, hermitian=True) / sizes
    for at, slot in enumerate(pilot.surface.optimised):
        se = np.sqrt(max(covariance[at, at], 0.0))
        unusual = unbounded[slot] and se > 0 and not _USUAL_SE[0] <= se <= _USUAL_SE[1]
        if unusual and _is_parabola(pilot.surface, pilot.optimum, pilot.energy, covariance[at] / se):
            factors[slot] = 4 * se
    return factors


def with_scales(model: Model, *, priors: bool) -> tuple[Model, np.ndarray]:
    """The model with starts and scales from which its optimum is within reach, and the pilot's parameter values."""
    unbounded = np.array([bounds == REAL for bounds in supports(model, priors=priors)])
    pilot = farther = _Pilot(model, priors)
    for _ in range(_EXTENSIONS):
        if not farther.at_reach.any():
            break
        extended = _moved(farther.model, farther.u, farther.at_reach, np.where(unbounded, _GROWTH, 1.0), priors)
        try:
            farther = _Pilot(extended, priors, farther.values)
        except CannotEvaluate:
            break
        if farther.energy < pilot.energy - NEGLIGIBLE_GAIN:
            pilot = farther
        elif not (farther.at_reach & unbounded).any():
            break
    factors = _scale_factors(pilot, unbounded)
    return _moved(pilot.model, pilot.u, factors != 1, factors, priors), pilot.values


def find_limits(model: Model, values: np.ndarray, *, priors: bool) -> xr.Dataset:
    """The limits of each derived quantity, judged from the plausible parameter `values`.

    It is positive if it is so at all of them. It is a fraction if it also stays below 1 at possible values far off.
    """
    values = values[np.linspace(0, len(values) - 1, _TRIALS).astype(int)]
    u = unconstrained(model, values, priors=priors)
    far = u + np.random.default_rng(0).normal(0, 3, u.shape) / np.maximum(units(model, priors=priors), 1.0)
    found = evaluate(model, np.vstack([values, parameter_values(model, far, priors=priors)]))
    possible = np.isfinite(total_log_likelihood(found))
    is_near = np.arange(len(possible)) < len(values)
    limits = {}
    for name in model.variables.keys() - dict(model.layout()).keys():
        array = found["variables"][name]
        near = array[possible & is_near]
        if (near < 0).any() or not (near > 0).any():
            limits[name] = REAL
        elif (array[possible] > 1).any() or (possible & ~is_near).sum() < _TRIALS / 10:
            limits[name] = POSITIVE
        else:
            limits[name] = FRACTION
    return xr.Dataset({name: ("end", list(limits[name])) for name in sorted(limits)})


def with_limits(model: Model, limits: xr.Dataset | None) -> Model:
    if limits is None:
        return model
    variables = dict(model.variables)
    for name, ends in limits.items():
        lower, upper = ends.to_numpy().tolist()
        variables[str(name)] = replace(variables[str(name)], limits=(lower, upper))
    return replace(model, variables=variables)
