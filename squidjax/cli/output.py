"""How a command ends: print, save, and set the exit status."""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from squidjax.messages import InputError, printable

if TYPE_CHECKING:
    from squidjax.api import Fit


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def show(*renderables: Any) -> None:
    from rich.console import Console

    from squidjax.report import terminal

    for renderable in renderables:
        if sys.stdout.isatty():
            Console().print(renderable)
        else:
            print(terminal.plain(renderable))


def announce(what: str, path: Path, as_json: bool) -> None:
    print(printable(f"{what}: {path.absolute()}"), file=sys.stderr if as_json else sys.stdout)


def exit_by_verdict(fit: "Fit") -> None:
    if not fit.converged:
        raise typer.Exit(3)


def fit_and_finish(fitter: Callable[[], "Fit"], out: Path | None, as_json: bool) -> None:
    from squidjax.api import folder
    from squidjax.report import terminal

    if out is not None:
        folder.check(out)
    fit = fitter()
    if not as_json:
        show(terminal.summary(fit), "")
    failure = None
    if out is not None:
        try:
            with terminal.progress_bar(True) as advance:
                advance("Writing the report", 0.0)
                fit.save(out)
            announce("Report", out / folder.REPORT, as_json)
        except InputError as error:  # the answer is printed all the same
            failure = error
    if as_json:
        print_json(
            fit.to_dict() | {"report": None if out is None or failure else str((out / folder.REPORT).absolute())}
        )
    if failure:
        raise failure
    exit_by_verdict(fit)
