"""The `squidjax` command. Commands import the API only when they run, so that `--help` needs no JAX."""

import atexit
import gc
import sys
from collections.abc import Callable

import typer

from squidjax import __version__, sources
from squidjax.cli import (
    advise,
    changes,
    check,
    cohort,
    compare,
    demo,
    depletion,
    generations,
    maturity,
    migration,
    page,
    regress,
    replay,
    report,
    reproduce,
    sensitivity,
    simulate,
    standardise,
    update,
)
from squidjax.cli.output import BAD_INPUT
from squidjax.cli.repeats import CommandThatNotesRepeats
from squidjax.messages import InputError, printable

_OBJECTS_BETWEEN_COLLECTIONS = 200_000

app = typer.Typer(
    help="Assess squid and other short-lived stocks. To see an example, run: squidjax demo",
    epilog="The exit status is 0 for success, 2 for bad input or usage, and 3 if the result is not to be trusted.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
_SUMMARIES: dict[Callable[..., None], str] = {
    demo.demo: "Assess Illex in 1977, from the bundled data.",
    page.app: "Open a page for the weekly round, in your browser.",
    cohort.cohort: "Estimate stock size from catches, by VPA.",
    depletion.depletion: "Estimate a stock and its pulses from catch and effort.",
    migration.migration: "Estimate immigration and emigration rates.",
    standardise.standardise: "Estimate an index of abundance from a logbook.",
    generations.generations: "Estimate stock, recruitment and MSY from many years.",
    maturity.maturity: "Fit a maturity ogive.",
    regress.regress: "Fit one of Lett's regressions.",
    simulate.yield_: "Find Fmax, F0.1 or MSY.",
    simulate.simulate: "Run a paper's model forward.",
    advise.advise: "Advise when to close the fishery.",
    update.update: "Fit again with the latest rows.",
    changes.changes: "Show what changed from one fit to the next.",
    replay.replay: "Show what would have been advised each week.",
    generations.harvest: "Compare harvest rules over the generations to come.",
    check.check: "Run the standard diagnostics on a fit.",
    compare.compare: "Rank fits to the same data.",
    sensitivity.sensitivity: "Rank the data and assumptions that affect an estimate.",
    report.report: "Print a saved fit, and write its report again.",
    reproduce.reproduce: "Recompute the papers' tables.",
}
for _command, _summary in _SUMMARIES.items():
    app.command(_command.__name__.rstrip("_"), short_help=_summary, cls=CommandThatNotesRepeats)(_command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"squidjax {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", help="Show the version.", callback=_print_version, is_eager=True),
) -> None:
    pass


def _take_over_the_process() -> None:
    """What only a command may do. The libraries make a million objects that last, and collecting them takes seconds."""
    sources.declare_unpatched()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input gets one message, and no traceback."""
    if arguments is None:
        _take_over_the_process()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a console's code page may lack the user's letters
    try:
        app(arguments, prog_name="squidjax")
    except (InputError, OSError) as error:  # a library may find no folder to write in
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(BAD_INPUT)
