"""The one `Fit` type."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from squidjax.api import folder as folders
from squidjax.api.stored import STORED
from squidjax.inference import cache
from squidjax.inference.results import arviz_bridge, store
from squidjax.inference.results.draws import first_difference
from squidjax.inference.results.result import Result
from squidjax.inference.results.sensitivity import sensitivity
from squidjax.inference.run import infer
from squidjax.inference.settings import Settings
from squidjax.messages import InputError, listing, unknown
from squidjax.models.custom.projection import Project
from squidjax.models.custom.spec import Truncate
from squidjax.models.protocol import Spec
from squidjax.report import export, page, terminal, wording
from squidjax.report.terminal import ShowProgress

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SENSITIVITY = "sensitivity"  # a group of the file
_MOST_OBSERVATIONS_EXPLAINED = 50_000


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Result):
    """A fitted model, with its verdict in `converged`, `diagnostics` and `warnings`."""

    _spec: Spec
    versions: dict[str, str]
    _sensitivities: dict[tuple[str, str], pd.DataFrame] = field(default_factory=dict)

    def sensitivity(self, quantity: str | None = None, *, mean: str = "geometric") -> pd.DataFrame:
        """What a number rests on: its derivative to each datum, fixed value and argument of a prior.

            elasticity = (d quantity / d input) (input / quantity)

        Each derivative allows for fitting the model again. It comes from implicit differentiation through an optimum,
        or from a posterior covariance. A row of the kind 'parameter' gives the effect of holding that estimated
        parameter higher while the others adjust.

        Args:
            quantity: One number, such as 'N0' or 'F[1975,6]'. By default, the main result of the fit.
            mean: The posterior mean that is differentiated: 'geometric' or 'arithmetic'. Stock size grows
                exponentially with M, so its arithmetic mean can rest on a few extreme draws, or not exist.

        Returns:
            A row for each input, with the largest elasticity first.
        """
        quantity = quantity or self.model.description.focus
        if (quantity, mean) not in self._sensitivities:
            self._sensitivities[quantity, mean] = sensitivity(self, quantity, mean)
        return self._sensitivities[quantity, mean].copy()

    def plot(self, kind: str | None = None, quantity: str | None = None) -> "Figure":
        """Draw one figure of the report.

        Args:
            kind: 'stock', 'maps', 'dates', 'priors', 'surface', 'evidence', 'traces' or 'sensitivity'. A
                standardisation has 'index', 'effects', 'influence' and 'residuals'. A run with a heritability
                starts with 'generations' and 'timing'. A fit of generations also has 'recruitment' and 'kobe'.
                The default is the first.
            quantity: The number whose sensitivities are drawn.

        Returns:
            A Matplotlib figure.
        """
        from squidjax.report.figures import fit as figures

        if kind == "sensitivity":
            leading = wording.leading(self, self.sensitivity(quantity))
            return figures.elasticities(leading, quantity or self.model.description.focus)
        own_figures = figures.figures_of(self)
        kind = kind or next(iter(own_figures))
        if kind not in own_figures:
            raise unknown("figure", kind, [*own_figures, "sensitivity"])
        if (figure := own_figures[kind](self)) is None:
            others = [name for name, draw in own_figures.items() if draw(self) is not None]
            raise InputError(f"This fit has no '{kind}' to draw. Choose {listing([*others, 'sensitivity'], 'or')}.")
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

    def _focus_sensitivity(self) -> pd.DataFrame | None:
        """None if the number that the report explains has no value, or rests on too many observations to list."""
        if self.model.observation_count > _MOST_OBSERVATIONS_EXPLAINED and not self.model.estimation.keeps_observations:
            return None
        return self.sensitivity() if self.summary()["value"].notna()[self.model.description.focus] else None

    def _page(self, checks: str = "") -> bytes:
        """The sensitivities are computed on another core while the figures are drawn."""
        self.summary()  # both need it
        with ThreadPoolExecutor(1) as pool:
            sensitivities = pool.submit(self._focus_sensitivity)
            return page.page(self, sensitivities.result, self.versions, checks).encode()

    def _file(self, digests: dict[str, str]) -> bytes:
        """The content of `fit.nc`. With the user's code, the report's sensitivities would be lost, so they are kept."""
        stored: Result = self
        if self._spec.has_user_code and (table := self._focus_sensitivity()) is not None:
            stored = replace(self, groups=self.groups | {_SENSITIVITY: table.to_xarray().set_coords("kind")})
        return store.dump(stored, self._spec, self.versions, digests)

    def report(self, folder: str | os.PathLike[str]) -> Path:
        """Write only `report.html`. Any checks of this fit in the page that it replaces are kept.

        Args:
            folder: Where to write it.

        Returns:
            The path of the page.
        """
        folder = Path(folder)
        folders.check(folder, [folders.REPORT])
        path = folder / folders.REPORT
        old_page = path.read_text("utf-8", "replace") if path.is_file() else ""
        folders.write(folder, {folders.REPORT: self._page(page.kept_checks(self, old_page))})
        return path

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write `fit.nc`, `report.html` and CSV tables. They may replace an older fit, but no other file.

        Args:
            folder: Where to write them.

        Returns:
            The folder, which `load` opens.
        """
        report = self._page()
        frames = export.tables(self)
        if (table := self._focus_sensitivity()) is not None:
            frames["sensitivity"] = table.reset_index().assign(of=self.model.description.focus)
        files = {f"{name}.csv": export.csv(frame) for name, frame in frames.items()}
        digests = {name: folders.digest(content) for name, content in files.items()}
        files |= {folders.REPORT: report, folders.FIT: self._file(digests)}
        folders.write(Path(folder), files)
        return Path(folder)

    def __repr__(self) -> str:
        return terminal.plain(terminal.summary(self))

    def _repr_html_(self) -> str:
        return page.fragment(self)


Saved: TypeAlias = Fit | str | os.PathLike[str]


def _with_spec(result: Result, spec: Spec, versions: dict[str, str]) -> Fit:
    return Fit(*(getattr(result, item.name) for item in fields(Result)), spec, versions)  # type: ignore[call-arg]


def run(spec: Spec, settings: Settings, progress: ShowProgress) -> Fit:
    with terminal.progress_bar(progress) as advance:
        advance("Preparing", 0.0)
        return _with_spec(infer(spec.build(), settings, advance), spec, store.library_versions())


def _with_functions(fit: Fit, functions: dict[str, Any]) -> Fit:
    spec = fit._spec.with_functions(functions)
    supplied = replace(fit, model=replace(fit.model, kernel=spec.build().kernel), _spec=spec)
    if name := first_difference(supplied):
        raise InputError(
            f"The function given is not the one that was fitted: site '{name}' differs at the estimates. Give the "
            "function as it was, with the same global variables, or fit again."
        )
    return supplied


def load(
    path: str | os.PathLike[str],
    *,
    model: Callable[..., Any] | None = None,
    project: Project | None = None,
    truncate: Truncate | None = None,
) -> Fit:
    """Open a saved fit. No code is stored in a file, and none is run from one.

    A fit of your own model opens without its functions, and gives its tables, figures and report. For checks that fit
    again, other sensitivities and advice, give the functions here. A model that computes something else is refused.

    Args:
        path: The folder of the fit, or its `fit.nc`.
        model, project, truncate: The functions that were given to `squidjax.fit`.

    Returns:
        The `Fit`, as it was saved.

    Example:
        >>> import squidjax as sj
        >>> fit = sj.cohort(sj.datasets.illex_1977(), fix={"M": 0.1, "F_terminal": 0.05})
        >>> sj.load(fit.save("illex")).summary().equals(fit.summary())
        True
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected a fit or its folder, not {type(path).__name__}.")
    file = Path(path) if os.path.isfile(path) else Path(path, folders.FIT)  # noqa: PTH113, as is_file may raise
    folders.recover(file.parent)
    cache.make_room()
    fit = _with_spec(*store.read(file, STORED))
    if (stored := fit.groups.pop(_SENSITIVITY, None)) is not None:
        table = stored.to_dataframe()[["kind", *stored.data_vars]].astype({"kind": str})
        fit._sensitivities[fit.model.description.focus, "geometric"] = table
    functions = {"model": model, "project": project, "truncate": truncate}
    if any(function is not None for function in functions.values()):
        return _with_functions(fit, functions)
    return fit


def as_fit(given: Saved) -> Fit:
    return given if isinstance(given, Fit) else load(given)
