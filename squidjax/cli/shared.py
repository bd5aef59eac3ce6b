"""Adds shared options to a command. Typer reads a command's options from its signature, so this builds one."""

import functools
from collections.abc import Callable, Sequence
from inspect import Parameter, Signature, signature
from typing import Any

from squidjax.cli import options as o
from squidjax.cli import preflight

Command = Callable[..., None]

# The options that are not plain values: the keyword that each has in the Python API, and how it is read.
_MAPPINGS: dict[str, tuple[str, Callable[[str, Any], Any]]] = {
    "fix": ("fix", o.number_pairs),
    "timing": ("timing", o.number_pairs),
    "prior": ("priors", o.pairs),
    "column": ("columns", o.pairs),
    "unit": ("units", o.pairs),
    "pulse": ("pulses", o.pairs),
    "future_covariate": ("covariates", o.number_pairs),
    "length_weight": ("length_weight", o.numbers),
}
_LAST_IN_HELP = ("out", "as_json")


def named_parameters(function: Callable[..., Any]) -> list[Parameter]:
    """The parameters of `function`, without any that gathers other keywords."""
    return [
        parameter.replace(kind=Parameter.KEYWORD_ONLY)
        for parameter in signature(function).parameters.values()
        if parameter.kind != Parameter.VAR_KEYWORD
    ]


def declare(command: Any, like: Callable[..., Any], parameters: Sequence[Parameter]) -> Command:
    """Give `command` the name and help of the function `like`, and these `parameters`."""
    functools.update_wrapper(command, like)
    command.__signature__ = Signature(sorted(parameters, key=lambda parameter: parameter.name in _LAST_IN_HELP))
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


def with_options(*options: Parameter, first: Sequence[Parameter] = ()) -> Callable[[Command], Command]:
    """A decorator that adds `options` after a command's own, and the `first` options before them.

    The command receives them as further keywords, in the form that the Python API takes.
    """
    mappings = [option.name for option in (*first, *options) if option.name in _MAPPINGS]

    def decorate(function: Command) -> Command:
        def command(**given: Any) -> None:
            for name in mappings:
                keyword, read = _MAPPINGS[name]
                given[keyword] = read(f"--{name.removeprefix('future_').replace('_', '-')}", given.pop(name))
            preflight.find_saved_fits(given)
            function(**given)

        return declare(command, function, [*first, *named_parameters(function), *options])

    return decorate
