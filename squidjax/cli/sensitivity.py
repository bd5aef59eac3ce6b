"""`squidjax sensitivity`."""

import itertools
import os
import re
from pathlib import Path
from typing import Annotated

from typer import Option

import squidjax as sj
from squidjax.cli import options as o
from squidjax.cli import output


def _write(folder: Path, stem: str, files: dict[str, bytes]) -> Path:
    """Write under the first numbered stem that has no file of the user's."""
    from squidjax.api import folder as folders

    names, mine = itertools.chain([stem], (f"{stem}-{n}" for n in itertools.count(2))), folders.ours(folder)
    name = next(n for n in names if all(n + end in mine or not os.path.lexists(folder / (n + end)) for end in files))
    folders.write(folder, {name + end: content for end, content in files.items()})
    return folder / name


def sensitivity(
    saved: o.SavedFit,
    of: Annotated[
        str | None, Option(metavar="QUANTITY", help="Such as N0, M or 'F[1975,6]'.  [default: the headline stock size]")
    ] = None,
    top: Annotated[int, Option(min=1, help="How many rows to print and draw.")] = 15,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write the figure and table here, not beside the fit.")
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Rank the data and assumptions that a number rests on, as a table and a figure."""
    from squidjax.report import export, terminal, wording
    from squidjax.report.figures import canvas
    from squidjax.report.figures import fit as figures

    fit = sj.load(saved)
    quantity = of or fit.model.description.focus
    table = fit.sensitivity(quantity)
    leading = wording.leading(fit, table, top)
    picture = canvas.render(figures.elasticities(leading.head(60), quantity), "png")
    stem = "sensitivity-" + re.sub(r"\W+", "_", quantity).strip("_")
    folder = out or output.folder_of(saved)
    path = _write(folder, stem, {".png": picture, ".csv": export.csv(table.reset_index())}).absolute()
    if as_json:
        rows, document = table.reset_index().to_dict("records"), fit.to_dict()
        verdict = {key: document[key] for key in ("diagnostics", "warnings")}
        output.print_json(
            export.strict({"quantity": quantity, "sensitivities": rows, "figure": f"{path}.png"}) | verdict
        )
    else:
        title, caption = f"What {quantity} rests on", wording.sensitivity_caption(fit, quantity)
        output.show(
            terminal.text(title, "bold"),
            terminal.text(caption),
            "",
            terminal.table(wording.sensitivities(leading)),
            "",
        )
        if not fit.converged:
            output.show(terminal.text(wording.verdict(fit), "bold red"))
    output.announce("Figure", Path(f"{path}.png"), as_json)
    output.announce("Table", Path(f"{path}.csv"), as_json)
    output.exit_by_verdict(fit)
