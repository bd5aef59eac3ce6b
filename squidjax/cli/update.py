"""`squidjax update`."""

from typing import Annotated

from typer import Argument

import squidjax as sj
from squidjax.cli import options as o
from squidjax.cli import output


def update(
    saved: o.SavedFit,
    files: Annotated[
        o.Texts,
        Argument(metavar="[FILE...]", help="The season as it now stands, or its new rows.  [default: as before]"),
    ] = None,
    end: o.End = None,
    survey: o.Survey = None,
    absolute: o.Absolute = None,
    column: o.Column = None,
    unit: o.Unit = None,
    sheet: o.Document = None,
    decimal: o.Decimal = None,
    dates: o.Dates = None,
    out: o.Out = None,
    as_json: o.Json = False,
) -> None:
    """Fit a saved depletion or migration again with this week's rows, and the same settings."""

    def fit() -> "sj.Fit":
        columns, units = o.pairs("--column", column), o.pairs("--unit", unit)
        return sj.update(
            saved,
            files,
            end=end,
            survey=survey,
            absolute=absolute,
            columns=columns,
            units=units,
            sheet=sheet,
            decimal=decimal,
            dates=dates,
        )

    output.fit_and_finish(fit, out, as_json)
