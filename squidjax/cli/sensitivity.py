"""`squidjax sensitivity`."""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import squidjax as sj
from squidjax.cli import options as o
from squidjax.cli import output

if TYPE_CHECKING:
    import pandas as pd

_MOST_BARS = 60


def _write(folder: Path, quantity: str, picture: bytes, table: bytes) -> tuple[Path, Path]:
    """Write the figure and the table, and return their paths. If a name is the user's, a number is added to both."""
    from squidjax.api import folder as folders

    ours = folders.our_files(folder)

    def is_taken(name: str) -> bool:
        return name not in ours and os.path.lexists(folder / name)

    plain_stem = "sensitivity-" + re.sub(r"\W+", "_", quantity).strip("_")
    stem = plain_stem
    number = 1
    while is_taken(f"{stem}.png") or is_taken(f"{stem}.csv"):
        number += 1
        stem = f"{plain_stem}-{number}"
    folders.write(folder, {f"{stem}.png": picture, f"{stem}.csv": table})
    return folder / f"{stem}.png", folder / f"{stem}.csv"


def _print_json(fit: "sj.Fit", quantity: str, table: "pd.DataFrame", figure: Path) -> None:
    from squidjax.report import export

    of_fit = fit.to_dict()
    document = export.strict(
        {"quantity": quantity, "sensitivities": table.to_dict("records"), "figure": str(figure.absolute())}
    )
    output.print_json(document | {"diagnostics": of_fit["diagnostics"], "warnings": of_fit["warnings"]})


def _show(fit: "sj.Fit", quantity: str, leading: "pd.DataFrame") -> None:
    from squidjax.report import terminal, wording

    output.show(
        terminal.text(f"What {quantity} depends on", "bold"),
        terminal.text(wording.sensitivity_caption(fit, quantity)),
        "",
        terminal.table(wording.sensitivities(leading)),
        "",
    )
    if not fit.converged:
        output.show(terminal.text(wording.verdict(fit), "bold red"))


def sensitivity(
    saved: o.SavedFit,
    of: Annotated[
        str | None,
        Option(metavar="QUANTITY", help="The estimate, such as N0, M or 'F[1975,6]'.  [default: the main stock size]"),
    ] = None,
    top: Annotated[int, Option(min=1, help="The number of rows to print and draw.")] = 15,
    out: o.Beside = None,
    as_json: o.Json = False,
) -> None:
    """Rank the data and assumptions by their effect on an estimate, in a table and a figure."""
    from squidjax.report import export, wording
    from squidjax.report.figures import canvas
    from squidjax.report.figures import fit as figures

    fit = sj.load(saved)
    quantity = of or fit.model.description.focus
    ranked = fit.sensitivity(quantity)
    leading = wording.leading(fit, ranked, top)
    table = ranked.reset_index()
    picture = canvas.render(figures.elasticities(leading.head(_MOST_BARS), quantity), "png")
    figure_path, table_path = _write(out or output.folder_of(saved), quantity, picture, export.csv(table))
    if as_json:
        _print_json(fit, quantity, table, figure_path)
    else:
        _show(fit, quantity, leading)
    output.announce("Figure", figure_path, as_json)
    output.announce("Table", table_path, as_json)
    output.exit_unless_trusted(fit.converged)
