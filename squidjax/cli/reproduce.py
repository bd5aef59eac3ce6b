"""`squidjax reproduce`."""

from typing import Annotated

from typer import Argument, Exit, Option

import squidjax as sj
from squidjax.cli import options as o
from squidjax.cli import output


def reproduce(
    paper: Annotated[
        str | None, Argument(metavar="[PAPER]", help="caddy, kawahara, sissenwine, murphy or lett.")
    ] = None,
    cells: Annotated[bool, Option("--cells", help="List every printed number beside its recomputation.")] = False,
    as_json: o.Json = False,
) -> None:
    """Recompute the papers' tables, and compare them with the print."""
    from squidjax.report import export, reproduction

    found = sj.reproduce(paper)
    if as_json:
        frames = {"tables": found.tables, "not_reproduced": found.not_reproduced} | (
            {"cells": found.cells} if cells else {}
        )
        output.print_json(export.strict({name: frame.to_dict("records") for name, frame in frames.items()}))
    else:
        output.show(
            *[reproduction.cells(found.cells), ""] * cells, reproduction.summary(found.tables, found.not_reproduced)
        )
    if not found.cells["within_tolerance"].all():
        raise Exit(3)
