"""How a command ends: print, save, and set the exit status."""

import json
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from squidjax.messages import printable

if TYPE_CHECKING:
    from squidjax.api import Fit
    from squidjax.api.findings import Findings


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def show(*renderables: Any) -> None:
    from rich.console import Console

    from squidjax.report import terminal

    try:
        for renderable in renderables:
            if sys.stdout.isatty():
                Console().print(renderable)
            else:
                print(terminal.plain(renderable), flush=True)
    except BrokenPipeError:  # as under `| head`; the result has still to be saved
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def announce(what: str, path: Path, as_json: bool) -> None:
    print(printable(f"{what}: {path.absolute()}"), file=sys.stderr if as_json else sys.stdout)


def exit_by_verdict(fit: "Fit") -> None:
    if not fit.converged:
        raise typer.Exit(3)


def folder_of(saved: Path) -> Path:
    return saved.parent if saved.is_file() else saved


def _save_and_print(save: Callable[[Path], Path], out: Path | None, document: Callable[[], dict] | None) -> None:
    """The answer is printed even if it cannot be saved."""
    from squidjax.report import terminal

    page = None
    try:
        if out is not None:
            with terminal.progress_bar(True) as advance:
                advance("Writing the report", 0.0)
                page = save(out)
            announce("Report", page, document is not None)
    finally:
        if document is not None:
            print_json(document() | {"report": page and str(page.absolute())})


def finish(findings: "Findings", out: Path | None, as_json: bool) -> None:
    from squidjax.report import terminal

    if not as_json:
        show(terminal.document(findings._document), "")
    _save_and_print(findings.save, out, findings.to_dict if as_json else None)


def fit_and_finish(fitter: Callable[[], "Fit"], out: Path | None, as_json: bool) -> None:
    from squidjax.api import folder
    from squidjax.report import terminal

    if out is not None:
        folder.check(out)
    fit = fitter()
    if not as_json:
        show(terminal.summary(fit), "")
    _save_and_print(lambda path: fit.save(path) / folder.REPORT, out, fit.to_dict if as_json else None)
    exit_by_verdict(fit)
