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

BAD_INPUT = 2  # exit statuses
NOT_TRUSTED = 3


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def show(*renderables: Any) -> None:
    """Print for people: in colour on a terminal, and as plain text elsewhere."""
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
    """Say where a file was written. With `--json` this goes to standard error, to keep the JSON valid."""
    print(printable(f"{what}: {path.absolute()}"), file=sys.stderr if as_json else sys.stdout)


def exit_unless_trusted(trusted: bool) -> None:
    if not trusted:
        raise typer.Exit(NOT_TRUSTED)


def folder_of(saved: Path) -> Path:
    """The folder of a saved fit, which the user may have named by its file."""
    return saved.parent if saved.is_file() else saved


def _save_and_print_json(
    result: "Fit | Findings", save: Callable[[Path], Path], out: Path | None, as_json: bool
) -> None:
    """`save` writes into a folder, and returns the path of the report. The JSON is printed even if that fails."""
    from squidjax.report import terminal

    report = None
    try:
        if out is not None:
            with terminal.progress_bar(True) as advance:
                advance("Writing the report", 0.0)
                report = save(out)
            announce("Report", report, as_json)
    finally:
        if as_json:
            print_json(result.to_dict() | {"report": None if report is None else str(report.absolute())})


def finish(findings: "Findings", out: Path | None, as_json: bool) -> None:
    """Print `findings`, and save them if there is a folder `out`."""
    from squidjax.report import terminal

    if not as_json:
        show(terminal.document(findings._document), "")
    _save_and_print_json(findings, findings.save, out, as_json)


def fit_and_finish(make_fit: Callable[[], "Fit"], out: Path | None, as_json: bool) -> None:
    """Fit, print and save. A folder that cannot be written is refused first, since the fit may take a long time."""
    from squidjax.api import folder
    from squidjax.report import terminal

    if out is not None:
        folder.check(out)
    fit = make_fit()
    if not as_json:
        show(terminal.summary(fit), "")
    _save_and_print_json(fit, lambda path: fit.save(path) / folder.REPORT, out, as_json)
    exit_unless_trusted(fit.converged)
