"""Gives a command the options of every fit, and ends it as they all end."""

import functools
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from squidjax.cli import options as o
from squidjax.cli.output import fit_and_finish

if TYPE_CHECKING:
    from squidjax.api import Fit


def _shared(
    survey: o.Survey = None,
    absolute: o.Absolute = None,
    timing: o.Timing = None,
    fix: o.Fix = None,
    prior: o.Prior = None,
    column: o.Column = None,
    unit: o.Unit = None,
    step: o.Step = None,
    sheet: o.Document = None,
    decimal: o.Decimal = None,
    dates: o.Dates = None,
    method: o.Method = "nuts",
    seed: o.Seed = 0,
    interval: o.Interval = 0.9,
    draws: o.Draws = None,
    warmup: o.Warmup = 500,
    chains: o.Chains = 4,
    starts: o.Starts = 8,
    out: o.Out = None,
    as_json: o.Json = False,
) -> None:
    """Only its signature is used."""


def with_options(
    command: Callable[..., None], own: Callable, shared: Callable, without: tuple[str, ...] = (), first: bool = False
) -> Callable[..., None]:
    """`command`, with the name, help and options of `own`, and the `shared` options after them or `first`."""
    lists = [inspect.signature(function).parameters.values() for function in (own, shared)]
    wanted = [
        p for own in lists[:: -1 if first else 1] for p in own if p.kind != p.VAR_KEYWORD and p.name not in without
    ]
    functools.update_wrapper(command, own)
    command.__signature__ = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in wanted])  # type: ignore[attr-defined]
    command.__annotations__ = {p.name: p.annotation for p in wanted}
    return command


def _command(analysis: Callable[..., "Fit"], without: tuple[str, ...]) -> Callable[..., None]:
    """`analysis` has its own options, and `**shared` for the API's keyword arguments, less those `without`."""

    def command(*, out: Any, as_json: bool, **given: Any) -> None:
        for name in given.keys() & {"timing", "fix"}:
            given[name] = o.number_pairs(f"--{name}", given[name])
        for name in ("prior", "column", "unit"):
            given[f"{name}s"] = o.pairs(f"--{name}", given.pop(name))
        fit_and_finish(lambda: analysis(**given), out, as_json)

    return with_options(command, analysis, _shared, without)


_SURVEYS = ("survey", "absolute", "timing")
fitting_command = functools.partial(_command, without=())
curve_command = functools.partial(_command, without=(*_SURVEYS, "step"))
forward_command = functools.partial(
    _command, without=(*_SURVEYS, "dates", "method", "draws", "warmup", "chains", "starts")
)
