"""`squidjax report`."""

import squidjax as sj
from squidjax.cli import options as o
from squidjax.cli import output


def report(
    saved: o.SavedFit,
    out: o.Beside = None,
    as_json: o.Json = False,
) -> None:
    """Print a saved fit, and write its HTML report again."""
    from squidjax.report import terminal

    fit = sj.load(saved)
    path = fit.report(out or output.folder_of(saved))
    if as_json:
        output.print_json(fit.to_dict() | {"report": str(path.absolute())})
    else:
        output.show(terminal.summary(fit), "")
    output.announce("Report", path, as_json)
    output.exit_unless_trusted(fit.converged)
