"""The `squidjax` command. Commands import the API only when they run, so that `--help` needs no JAX."""

import sys

import typer

from squidjax import __version__
from squidjax.cli import (
    advise,
    changes,
    check,
    cohort,
    compare,
    demo,
    depletion,
    maturity,
    migration,
    regress,
    replay,
    report,
    reproduce,
    sensitivity,
    simulate,
    update,
)
from squidjax.messages import InputError, printable

app = typer.Typer(
    help="Stock assessment for squid and other short-lived stocks. Try: squidjax demo",
    epilog="Exit status: 0 done; 2 bad input or usage; 3 the fit is not to be trusted.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for _command in (
    demo.demo,
    cohort.cohort,
    depletion.depletion,
    migration.migration,
    maturity.maturity,
    regress.regress,
    simulate.yield_,
    simulate.simulate,
    advise.advise,
    update.update,
    changes.changes,
    replay.replay,
    check.check,
    compare.compare,
    sensitivity.sensitivity,
    report.report,
    reproduce.reproduce,
):
    app.command(_command.__name__.rstrip("_"))(_command)


def _version(asked: bool) -> None:
    if asked:
        print(f"squidjax {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", help="Show the version.", callback=_version, is_eager=True),
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a console's code page may lack the user's letters
    try:
        app(arguments, prog_name="squidjax")
    except InputError as error:
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2)
