"""The user's fixed values and priors, applied to a model."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from squidjax.inference.model import Model, Parameter
from squidjax.inference.priors import as_prior
from squidjax.messages import InputError, listing, unknown


def _allowed_values(model: Model, parameter: Parameter) -> str:
    lower, upper = model.limits(parameter)
    limits = []
    if lower > -np.inf:
        limits.append(f"of {lower:g} or more" if parameter.closed else f"above {lower:g}")
    if upper < np.inf:
        limits.append(f"up to {upper:g}" if parameter.closed else f"below {upper:g}")
    return f"a number {' and '.join(limits)}".strip()


def _fixed_value(model: Model, parameter: Parameter, given: Any) -> float:
    lower, upper = model.limits(parameter)
    try:
        value = float(given)
    except (TypeError, ValueError):
        value = math.nan
    at_a_limit = value in (lower, upper) and math.isfinite(value)
    if lower < value < upper or (parameter.closed and at_a_limit):
        return value
    raise InputError(f"Cannot fix {parameter.name} at '{given}'. Give {_allowed_values(model, parameter)}.")


def _not_a_parameter(model: Model, name: str) -> InputError:
    known = dict.fromkeys(p.name if "[" in name else p.variable for p in model.parameters if not p.discrete)
    if name in model.variables:
        return InputError(f"{name} is a derived quantity, not a parameter. Choose from {listing(known, 'or', 24)}.")
    return unknown("parameter", name, known)


def configure(model: Model, fix: Mapping[str, Any], priors: Mapping[str, Any]) -> Model:
    """Apply fixed values and priors. 'q' names every element of q, and 'q[A]' overrides it for one."""
    if both := fix.keys() & priors.keys():
        raise InputError(f"{min(both)} is both fixed and given a prior. Choose one.")
    parameters = list(model.parameters)
    for name in sorted([*fix, *priors], key=lambda name: "[" in name):
        chosen = [at for at, p in enumerate(parameters) if name in (p.variable, p.name) and not p.discrete]
        if not chosen:
            raise _not_a_parameter(model, name)
        for at in chosen:
            p = replace(parameters[at], source="yours", chosen_by="user", sets_scale=False, kernel_prior=None)
            if name in fix:
                parameters[at] = replace(p, fixed=_fixed_value(model, p, fix[name]))
            else:
                prior = as_prior(name, priors[name], model.limits(p))
                parameters[at] = replace(p, prior=prior, fixed=None, parents=(), start=None)
    return replace(model, parameters=tuple(parameters))
