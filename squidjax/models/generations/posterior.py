"""The draws of a fit of generations, for the analyses that build on it."""

import numpy as np

from squidjax.inference.objective import evaluate
from squidjax.inference.results.draws import parameter_draws
from squidjax.inference.results.result import Result
from squidjax.io.units import respelt
from squidjax.messages import InputError, listing, unknown
from squidjax.models.forward.from_fit import refuse_unidentified
from squidjax.models.generations.spec import GenerationsSpec
from squidjax.models.generations.target import warnings_on_reference_points, why_no_target
from squidjax.models.protocol import Past

DRAWS = 2000


def _stock_position(spec: GenerationsSpec, name: str | None, option: str) -> int:
    if name is None:
        if len(spec.stocks) > 1:
            raise InputError(f"The fit of generations has the stocks {listing(spec.stocks)}. Choose one with {option}.")
        return 0
    if not spec.stocks[0]:
        raise InputError(f"The fit of generations has one stock, with no name. Leave out {option}.")
    (known,) = respelt([str(name)], spec.stocks)
    if known not in spec.stocks:
        raise unknown("stock", str(name), spec.stocks)
    return spec.stocks.index(known)


def posterior_of(result: Result, spec: GenerationsSpec, stock: str | None, option: str) -> Past:
    """`option` is the one that names the `stock`. For an optimised fit, draws come from the Laplace approximation."""
    at = _stock_position(spec, stock, option)
    refuse_unidentified(result)
    model = result.model
    found = evaluate(model, parameter_draws(result, DRAWS, result.settings.seed), detail="none")["variables"]
    variables = {
        name: found[name][:, at] if "stock" in variable.dims else found[name]
        for name, variable in model.variables.items()
        if name in found
    }
    warnings = warnings_on_reference_points(result)
    return Past(result, variables, spec.curve, spec.stocks[at], why_no_target(result), warnings)


def target_draws(result: Result, spec: GenerationsSpec) -> np.ndarray:
    """Of the escapement at MSY, which all the stocks share."""
    return posterior_of(result, spec, spec.stocks[0] or None, "--target").variables["escapement_msy"]
