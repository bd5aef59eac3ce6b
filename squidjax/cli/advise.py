"""`squidjax advise`."""

from typing import Annotated, Any

from typer import Exit, Option

import squidjax as sj
from squidjax.cli import options as o
from squidjax.cli import output
from squidjax.cli.terms import with_terms


@with_terms
def advise(
    saved: o.SavedFit,
    effort: Annotated[
        str | None, Option(metavar="FILE", help="Planned effort by date, in place of the recent.")
    ] = None,
    multipliers: Annotated[str, Option(metavar="A,B", help="The multiples of that effort to tabulate.")] = "0.5,1,1.5",
    column: o.Column = None,
    sheet: o.Document = None,
    decimal: o.Decimal = None,
    dates: o.Dates = None,
    out: o.Beside = None,
    as_json: o.Json = False,
    **terms: Any,
) -> None:
    """Say when to close the fishery, from a saved depletion or migration fit."""
    terms |= {"columns": o.pairs("--column", column), "sheet": sheet, "decimal": decimal, "dates": dates}
    advice = sj.advise(saved, effort=effort, multipliers=o.numbers("--multipliers", multipliers) or [], **terms)
    output.finish(advice, out or output.folder_of(saved), as_json)
    if advice.verdict == "untrusted":
        raise Exit(3)
