"""The one `Fit` type."""

import os
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from squidjax.api import folder as folders
from squidjax.api.stored import STORED
from squidjax.inference.results import arviz_bridge, store
from squidjax.inference.results.result import Result, Settings
from squidjax.inference.results.sensitivity import sensitivity
from squidjax.inference.run import infer
from squidjax.messages import InputError, unknown
from squidjax.models.protocol import Spec
from squidjax.report import export, page, terminal, wording

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Result):
    """A fitted model, with its verdict in `converged`, `diagnostics` and `warnings`."""

    _spec: Spec
    versions: dict[str, str]
    _sensitivities: dict[tuple[str, str], pd.DataFrame] = field(default_factory=dict)

    def sensitivity(self, quantity: str | None = None, *, mean: str = "geometric") -> pd.DataFrame:
        """What `quantity` rests on, such as 'N0' or 'F[1975,6]', ranked by the size of the elasticity.

        Rows are data, fixed values and the priors' arguments, each with the model refitted around it: by implicit
        differentiation through an optimum, or by posterior covariance for a posterior mean. A row of kind 'parameter'
        gives the effect of holding that estimated parameter higher while the others adjust.

        The posterior `mean` is 'geometric' or 'arithmetic'. Stock size grows exponentially with M, so its arithmetic
        mean can rest on a few extreme draws, or not exist.
        """
        quantity = quantity or self.model.description.focus
        if (quantity, mean) not in self._sensitivities:
            self._sensitivities[quantity, mean] = sensitivity(self, quantity, mean)
        return self._sensitivities[quantity, mean].copy()

    def plot(self, kind: str = "stock", quantity: str | None = None) -> "Figure":
        """A figure by name:

        'stock', 'maps', 'dates', 'priors', 'surface', 'evidence', 'traces', or the 'sensitivity' of `quantity`.
        """
        from squidjax.report.figures import fit as figures

        if kind == "sensitivity":
            return figures.elasticities(
                wording.leading(self, self.sensitivity(quantity)), quantity or self.model.description.focus
            )
        if kind not in figures.FIGURES:
            raise unknown("figure", kind, [*figures.FIGURES, "sensitivity"])
        if (figure := figures.FIGURES[kind](self)) is None:
            raise InputError(f"This fit has no '{kind}' to draw: see its method, evidence and warnings.")
        return figure

    @property
    def pulse_dates(self) -> list[str]:
        """The most probable dates of arrival, in a depletion fit."""
        return export.event_dates(self, "pulse")

    def to_arviz(self) -> Any:
        """InferenceData under ArviZ 0.23, and a DataTree under ArviZ 1."""
        return arviz_bridge.export(self.groups)

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return export.document(self)

    def _leading_sensitivity(self) -> pd.DataFrame | None:
        return self.sensitivity() if self.summary()["value"].notna()[self.model.description.focus] else None

    def _page(self, checks: str = "") -> bytes:
        return page.page(self, self._leading_sensitivity(), self.versions, checks).encode()

    def report(self, folder: str | os.PathLike[str]) -> Path:
        """Write `report.html` alone into `folder`, with any checks of this fit that it had, and return its path."""
        folders.check(folder := Path(folder), [folders.REPORT])
        path = folder / folders.REPORT
        earlier = path.read_text("utf-8", "replace") if path.is_file() else ""
        folders.write(folder, {folders.REPORT: self._page(page.kept_checks(self, earlier))})
        return path

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write `fit.nc`, `report.html` and CSV tables into `folder`, over an earlier fit but nothing else."""
        frames = export.tables(self)
        if (leading := self._leading_sensitivity()) is not None:
            frames["sensitivity"] = leading.reset_index().assign(of=self.model.description.focus)
        files = {f"{name}.csv": export.csv(frame) for name, frame in frames.items()}
        digests = {name: folders.digest(content) for name, content in files.items()}
        files |= {folders.REPORT: self._page(), folders.FIT: store.dump(self, self._spec, self.versions, digests)}
        folders.write(Path(folder), files)
        return Path(folder)

    def __repr__(self) -> str:
        return terminal.plain(terminal.summary(self))

    def _repr_html_(self) -> str:
        return page.fragment(self)


Saved: TypeAlias = Fit | str | os.PathLike[str]


def _with_spec(result: Result, spec: Spec, versions: dict[str, str]) -> Fit:
    return Fit(*(getattr(result, item.name) for item in fields(Result)), spec, versions)  # type: ignore[call-arg]


def run(spec: Spec, settings: Settings, progress: bool) -> Fit:
    with terminal.progress_bar(progress) as advance:
        advance("Preparing", 0.0)
        return _with_spec(infer(spec.build(), settings, advance), spec, store.library_versions())


def load(path: str | os.PathLike[str]) -> Fit:
    """Open a saved fit, from its folder or its `fit.nc`."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected a fit or its folder, not {type(path).__name__}.")
    file = Path(path) if os.path.isfile(path) else Path(path, folders.FIT)  # noqa: PTH113, as is_file may raise
    folders.recover(file.parent)
    return _with_spec(*store.read(file, STORED))


def as_fit(given: Saved) -> Fit:
    return given if isinstance(given, Fit) else load(given)
