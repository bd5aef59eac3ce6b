"""Variants of a fitted model, for the checks that fit it again."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from squidjax.inference.model import Model
from squidjax.inference.objective import evaluate


def with_dates(model: Model, values: np.ndarray) -> Model:
    """With the dates of its events held as they are in `values`, and so nothing to search."""
    pairs = zip(model.parameters, values.tolist(), strict=True)
    parameters = tuple(replace(p, fixed=value) if p.discrete else p for p, value in pairs)
    return replace(model, parameters=parameters, events=(), parts=())


def with_observations(
    model: Model, values: np.ndarray, given: Mapping[str, np.ndarray] = {}, kept: Mapping[str, np.ndarray] = {}
) -> Model:
    """With other observations `given`, or only some `kept`. Catches are still removed as they were landed.

    `values` are any possible parameters.
    """
    swaps = {}
    for name, padded in evaluate(model, values[None], padded=True)["observed"].items():
        value, mask, rows = padded[0].astype(float), np.zeros(padded.shape[1], dtype=bool), model.evidence[name].rows
        value[rows], mask[rows] = given.get(name, value[rows]), kept.get(name, True)
        swaps[name] = {"value": value, "mask": mask}
    return replace(model, swaps=swaps)
