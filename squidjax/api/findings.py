"""What the functions that work on a fit return. Each prints, plots and saves itself."""

import json
import os
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from squidjax.advice.changes import Changed
from squidjax.advice.closure import Closure
from squidjax.advice.replay import Replayed
from squidjax.api import folder as folders
from squidjax.api.fitted import Fit
from squidjax.checks.checklist import Checked
from squidjax.checks.compare import Compared
from squidjax.messages import InputError, unknown
from squidjax.report import export, layouts, page, terminal
from squidjax.report.document import Document

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Findings:
    _stem: ClassVar[str]
    _layout: ClassVar[Callable[[Any], Document]]

    @property
    def _document(self) -> Document:
        return type(self)._layout(self)

    @property
    def _page_name(self) -> str:
        return f"{self._stem}.html"

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return export.strict(self)

    def plot(self) -> "Figure":
        for section in self._document.sections:
            if section.draw:
                return section.draw()
        raise InputError(f"A {self._stem} has no figure. Print it instead.")

    def _files(self) -> dict[str, bytes]:
        from squidjax.report.figures import canvas

        frames = {f.name: getattr(self, f.name) for f in fields(self)}  # type: ignore[arg-type]
        files = {f"{self._stem}-{name}.csv": export.csv(f) for name, f in frames.items() if isinstance(f, pd.DataFrame)}
        if any(section.draw for section in self._document.sections):
            files[f"{self._stem}.png"] = canvas.render(self.plot(), "png")
        return files | {self._page_name: page.document(self._document).encode()}

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the page, its figure, its tables and its JSON into `folder`, and return the page's path."""
        document = json.dumps(self.to_dict(), indent=1).encode()
        folders.write(Path(folder), self._files() | {f"{self._stem}.json": document})
        return Path(folder, self._page_name)

    def __repr__(self) -> str:
        return terminal.plain(terminal.document(self._document))

    def _repr_html_(self) -> str:
        return f'<div class="tex2jax_ignore mathjax_ignore">{page.document_body(self._document)}</div>'


class Advice(Closure, Findings):
    __doc__, _stem, _layout = Closure.__doc__, "advice", layouts.advice


class Replay(Replayed, Findings):
    __doc__, _stem, _layout = Replayed.__doc__, "replay", layouts.replay


class Changes(Changed, Findings):
    __doc__, _stem, _layout = Changed.__doc__, "changes", layouts.changes


class Comparison(Compared, Findings):
    __doc__, _stem, _layout = Compared.__doc__, "comparison", layouts.comparison


@dataclass(frozen=True, repr=False, eq=False)
class Checklist(Checked, Findings):
    """`verdict` is the worst status among the `checks`. Saving it adds it to the fit's `report.html`."""

    _fit: Fit = field(metadata={"internal": True})
    _stem, _layout = "check", layouts.checklist

    @property
    def _page_name(self) -> str:
        return folders.REPORT

    def plot(self, name: str = "retrospective") -> "Figure":
        """The figure of one check."""
        from squidjax.report.figures import checks as check_figures

        tables = {line.name: line.table for line in self.checks if len(line.table)}
        if name not in tables:
            raise unknown("check with a figure", name, tables)
        return getattr(check_figures, name)(tables[name])

    def _files(self) -> dict[str, bytes]:
        table = pd.DataFrame(self.to_dict()["checks"]).drop(columns="table", errors="ignore")
        return {"check.csv": export.csv(table), folders.REPORT: self._fit._page(page.checks(self._fit, self._document))}
