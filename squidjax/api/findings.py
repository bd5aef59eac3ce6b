"""What the functions that work on a fit return. Each is a record that can also print, plot and save itself."""

import json
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from squidjax.advice.changes import ChangesRecord
from squidjax.advice.closure import AdviceRecord
from squidjax.advice.harvest import HarvestRecord
from squidjax.advice.replay import ReplayRecord
from squidjax.api import folder as folders
from squidjax.api.fitted import Fit
from squidjax.checks.checklist import Checked
from squidjax.checks.compare import Compared
from squidjax.messages import InputError, unknown
from squidjax.report import drawing, export, layouts, page, terminal
from squidjax.report.document import Document
from squidjax.report.harvest_layout import harvest_document

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Findings:
    """Adds printing, plotting and saving to a dataclass of results."""

    _file_stem: ClassVar[str]  # the start of the name of each file that is saved
    _layout: ClassVar[Callable[..., Document]]

    @property
    def _document(self) -> Document:
        """The results, laid out for people."""
        return self._layout(self)

    @property
    def _page_name(self) -> str:
        return f"{self._file_stem}.html"

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return export.strict(self)

    def plot(self) -> "Figure":
        """The figure of the report."""
        for section in self._document.sections:
            if section.draw:
                return section.draw()
        raise InputError(f"A {self._file_stem} has no figure. Print it instead.")

    def _files(self) -> dict[str, bytes]:
        """The tables, the figure and the page, by file name."""
        from squidjax.report.figures import canvas

        files = {}
        for name, value in vars(self).items():
            if isinstance(value, pd.DataFrame):
                files[f"{self._file_stem}-{name}.csv"] = export.csv(value)
        document = self._document
        if any(section.draw for section in document.sections):
            files[f"{self._file_stem}.png"] = canvas.render(self.plot(), "png")
        files[self._page_name] = page.document(document).encode()
        return files

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the page, its figure, its tables and its JSON into `folder`, and return the page's path."""
        files = self._files()
        files[f"{self._file_stem}.json"] = json.dumps(self.to_dict(), indent=1).encode()
        folders.write(Path(folder), files)
        return Path(folder, self._page_name)

    def __repr__(self) -> str:
        return terminal.plain(terminal.document(self._document))

    def _repr_html_(self) -> str:
        return f'<div class="tex2jax_ignore mathjax_ignore">{page.document_body(self._document)}</div>'


class Advice(AdviceRecord, Findings):
    __doc__ = AdviceRecord.__doc__
    _file_stem = "advice"
    _layout = staticmethod(layouts.advice_document)


class Replay(ReplayRecord, Findings):
    __doc__ = ReplayRecord.__doc__
    _file_stem = "replay"
    _layout = staticmethod(layouts.replay_document)


class Changes(ChangesRecord, Findings):
    __doc__ = ChangesRecord.__doc__
    _file_stem = "changes"
    _layout = staticmethod(layouts.changes_document)


class Harvest(HarvestRecord, Findings):
    __doc__ = HarvestRecord.__doc__
    _file_stem = "harvest"
    _layout = staticmethod(harvest_document)


class Comparison(Compared, Findings):
    __doc__ = Compared.__doc__
    _file_stem = "comparison"
    _layout = staticmethod(layouts.comparison_document)


@dataclass(frozen=True, repr=False, eq=False)
class Checklist(Checked, Findings):
    """The checks of a fit. `verdict` is the worst status among them. Saving adds them to the fit's `report.html`."""

    _fit: Fit = field(metadata={"internal": True})
    _file_stem = "check"
    _layout = staticmethod(layouts.checklist_document)

    @property
    def _page_name(self) -> str:
        return folders.REPORT

    def plot(self, name: str = "retrospective") -> "Figure":
        """The figure of the check with this `name`."""
        with_figures = {outcome.name: outcome for outcome in self.checks if len(outcome.table)}
        if name not in with_figures:
            raise unknown("check with a figure", name, with_figures)
        return drawing.check(with_figures[name])

    def _files(self) -> dict[str, bytes]:
        table = pd.DataFrame(self.to_dict()["checks"]).drop(columns="table", errors="ignore")
        report = self._fit._page(page.checks(self._fit, self._document))
        return {"check.csv": export.csv(table), folders.REPORT: report}
