"""`squidjax advise`."""

from typing import Annotated, Any

from typer import Option

import squidjax as sj
from squidjax.cli import options as o
from squidjax.cli import output
from squidjax.cli.shared import with_options


@with_options(o.COLUMN, *o.FILE_FORMAT, first=o.TERMS)
def advise(
    saved: o.SavedFit,
    effort: Annotated[
        str | None, Option(metavar="FILE", help="A table of planned effort by date.  [default: recent effort]")
    ] = None,
    multipliers: Annotated[
        str, Option(metavar="A,B", help="The multiples of that effort to show in the table of risks.")
    ] = "0.5,1,1.5",
    quota: Annotated[
        o.Texts, Option(metavar="AMOUNT", help="Show the risk if the catch from now on is capped, as at 5000t.")
    ] = None,
    catch: Annotated[
        o.Texts, Option(metavar="AMOUNT", help="Show the risk if all of this catch is taken between now and --until.")
    ] = None,
    survey_cv: Annotated[
        float | None, Option(help="Show how much catch a survey now, with this CV, would free.", **o.FRACTION)
    ] = None,
    out: o.Beside = None,
    as_json: o.Json = False,
    **shared: Any,
) -> None:
    """Advise when to close the fishery, from a saved depletion or migration fit.

    Give --until, and one of --limit, --escapement and --target.
    """
    multiples = o.numbers("--multipliers", multipliers) or []
    advice = sj.advise(
        saved, effort=effort, multipliers=multiples, quota=quota, catch=catch, survey_cv=survey_cv, **shared
    )
    output.finish(advice, out or output.folder_of(saved), as_json)
    output.exit_unless_trusted(advice.verdict != "untrusted")
