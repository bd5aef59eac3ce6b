"""`squidjax reproduce`."""

from typing import Annotated

from typer import Argument, Option

import squidjax as sj
from squidjax.cli import options as o
from squidjax.cli import output


def reproduce(
    paper: Annotated[
        str | None,
        Argument(metavar="[PAPER]", help="The paper: caddy, kawahara, sissenwine, murphy or lett.  [default: all]"),
    ] = None,
    cells: Annotated[bool, Option("--cells", help="List every published number beside its recomputed value.")] = False,
    as_json: o.Json = False,
) -> None:
    """Recompute the tables of the papers, and compare them with the published numbers."""
    from squidjax.report import export, reproduction

    reproduced = sj.reproduce(paper)
    if as_json:
        frames = {"tables": reproduced.tables, "not_reproduced": reproduced.not_reproduced}
        if cells:
            frames["cells"] = reproduced.cells
        output.print_json(export.strict({name: frame.to_dict("records") for name, frame in frames.items()}))
    else:
        if cells:
            output.show(reproduction.cells(reproduced.cells), "")
        output.show(reproduction.summary(reproduced.tables, reproduced.not_reproduced))
    output.exit_unless_trusted(reproduced.cells["within_tolerance"].all())
