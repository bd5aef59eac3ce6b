"""The draws of a fit of generations, for the analyses that build on it."""

from typing import NamedTuple

import numpy as np

from squidjax.inference.objective import evaluate
from squidjax.inference.results.draws import parameter_draws
from squidjax.inference.results.result import Result
from squidjax.io.units import respelt
from squidjax.messages import InputError, listing, unknown
from squidjax.models.forward.from_fit import refuse_unidentified
from squidjax.models.generations.spec import GenerationsSpec

DRAWS = 2000


class Posterior(NamedTuple):
    """`variables` are by draw. Those that have a stock are of one stock only."""

    result: Result
    spec: GenerationsSpec
    variables: dict[str, np.ndarray]
    stock: int

    def unit(self, variable: str) -> str:
        return self.result.model.variables[variable].unit


def stock_position(spec: GenerationsSpec, name: str | None, option: str) -> int:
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


def posterior_of(result: Result, spec: GenerationsSpec, stock: int = 0) -> Posterior:
    """For an optimised fit, the draws come from the Laplace approximation."""
    refuse_unidentified(result)
    model = result.model
    found = evaluate(model, parameter_draws(result, DRAWS, result.settings.seed), detail="none")["variables"]
    variables = {
        name: found[name][:, stock] if "stock" in variable.dims else found[name]
        for name, variable in model.variables.items()
        if name in found
    }
    return Posterior(result, spec, variables, stock)
