"""Variants of a fitted model, for the checks that fit it again."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from squidjax.inference.gradient_check import TOLERANCE
from squidjax.inference.model import Model
from squidjax.inference.objective import evaluate
from squidjax.inference.results.result import Result

_SHORT_R_HAT = 1.05
_SHORT_ESS = 50


def short_run_converged(result: Result) -> bool:
    """Whether a refit of a few hundred draws can be used. It is too short for the limits that a whole fit must meet."""
    if result.converged or not result.sampled:
        return result.converged
    found = result.diagnostics
    mixed = found["r_hat_max"] < _SHORT_R_HAT and min(found["ess_bulk_min"], found["ess_tail_min"]) > _SHORT_ESS
    return mixed and not found["divergences"] and found["gradient_error"] <= TOLERANCE


def with_dates(model: Model, values: np.ndarray) -> Model:
    """With the dates of its events held as they are in `values`, and so nothing to search."""
    pairs = zip(model.parameters, values.tolist(), strict=True)
    parameters = tuple(replace(p, fixed=value) if p.discrete else p for p, value in pairs)
    return replace(model, parameters=parameters, events=(), submodels=())


def with_observations(
    model: Model, values: np.ndarray, given: Mapping[str, np.ndarray] = {}, kept: Mapping[str, np.ndarray] = {}
) -> Model:
    """With other observations `given`, or only some `kept`. The kernel's own data do not change.

    `values` are any possible parameters.
    """
    swaps = {}
    for name, padded in evaluate(model, values[None], padded=True)["observed"].items():
        rows = model.evidence[name].rows
        value = padded[0].astype(float)
        value[rows] = given.get(name, value[rows])
        mask = np.zeros(len(value), dtype=bool)
        mask[rows] = kept.get(name, True)
        swaps[name] = {"value": value, "mask": mask}
    return replace(model, swaps=swaps)
