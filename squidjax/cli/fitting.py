"""Decorators that make a command of a function that returns a fit. The command prints the fit, and may save it."""

from collections.abc import Callable
from inspect import Parameter
from typing import TYPE_CHECKING, Any

from squidjax.cli import options as o
from squidjax.cli import preflight
from squidjax.cli.output import fit_and_finish
from squidjax.cli.shared import Command, declare, named_parameters, with_options

if TYPE_CHECKING:
    from squidjax.api import Fit


def fitting_with(*options: Parameter) -> Callable[[Callable[..., "Fit"]], Command]:
    """A decorator that adds `options`, `--out` and `--json`. The function receives `options` as further keywords."""

    def decorate(analysis: Callable[..., "Fit"]) -> Command:
        def command(*, out: o.Out = None, as_json: o.Json = False, **given: Any) -> None:
            preflight.read_files(analysis.__name__, given)
            fit_and_finish(lambda: analysis(**given), out, as_json)

        parameters = named_parameters(analysis) + named_parameters(command)
        return with_options(*options)(declare(command, analysis, parameters))

    return decorate


_EVIDENCE_AND_READING = (*o.SURVEYS, *o.ASSUMPTIONS, o.COLUMN, o.UNIT, o.STEP, *o.FILE_FORMAT)
_ASSESSMENT = (*_EVIDENCE_AND_READING, *o.INFERENCE)

cohort_command = fitting_with(*_ASSESSMENT)
fishery_command = fitting_with(
    o.CLASSIC, o.LIFESPAN, *o.CATCH_ERRORS, *o.CARRY, *o.RAW_DATA, o.START, o.END, *_ASSESSMENT
)
logbook_command = fitting_with(
    o.START, o.END, *o.ASSUMPTIONS, o.COLUMN, o.UNIT, o.STEP, *o.FILE_FORMAT, *o.INFERENCE_WITH_ONE_OPTIMUM
)
generations_command = fitting_with(o.LIFESPAN, o.START, o.END, *_EVIDENCE_AND_READING, *o.INFERENCE_WITH_FEW_OPTIMA)
curve_command = fitting_with(*o.ASSUMPTIONS, o.COLUMN, o.UNIT, *o.FILE_FORMAT, *o.INFERENCE)
forward_command = fitting_with(*o.ASSUMPTIONS, o.COLUMN, o.UNIT, o.STEP, o.SHEET, o.DECIMAL, o.SEED, o.INTERVAL)
