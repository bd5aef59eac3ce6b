"""The self-contained HTML report, and the short form that a notebook shows."""

import base64
import hashlib
import inspect
import json
from collections.abc import Callable, Collection, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import jinja2
import pandas as pd

from squidjax.inference.model import Model
from squidjax.inference.results.result import Result, summarised
from squidjax.messages import number
from squidjax.report import export, wording
from squidjax.report.document import Document, Section

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Sensitivity = Callable[[], pd.DataFrame | None]  # waits for the table, which may still be being computed

MARK = '<meta name="generator" content="squidjax">'  # by which a report is known as ours to replace
_WITHOUT_ORDER = ("area", "q_covariate", "stock")  # dimensions whose last element is not special
_MOST_CARDS_FOR_ONE = 3
_TITLES = {
    "stock": "Stock and fishing mortality",
    "areas": "Areas",
    "maps": "Surfaces",
    "dates": "When it happened",
    "priors": "What the data added",
    "surface": "M by terminal F",
    "evidence": "Fit to the evidence",
    "traces": "Traces",
    "recruitment": "Stock and recruitment",
    "kobe": "Status by year",
    "generations": "Through the generations",
    "timing": "What the timing of the season does",
    "index": "The index",
    "effects": "The effect of each term",
    "influence": "Its influence on the trend",
    "residuals": "Residuals",
}
_templates = jinja2.Environment(
    loader=jinja2.PackageLoader("squidjax.report"), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
)


def _svg(draw: Callable[[], Any]) -> str:
    from squidjax.report.figures import canvas

    return base64.b64encode(canvas.render(draw(), "svg")).decode()


_templates.filters["svg"] = _svg


def document(content: Document) -> str:
    return _templates.get_template("document.html").render(document=content, title=content.title, mark=MARK)


def document_body(content: Document) -> str:
    return str(_templates.get_template("pieces.html").module.document(content))  # type: ignore[attr-defined]


def _checks_mark(result: Result) -> str:
    estimates = json.dumps(export.strict(result.summary()["value"].map("{:.8g}".format).to_dict()))
    return f"<!-- checks of {hashlib.sha256(estimates.encode()).hexdigest()[:16]} -->"


def checks(result: Result, content: Document) -> str:
    """A checklist as part of a fit's page, between marks that tie it to that fit."""
    return f"{_checks_mark(result)}<h2>Checks</h2>{document_body(content)}{_checks_mark(result)}"


def kept_checks(result: Result, old_page: str) -> str:
    """The checklist in an older page of the same fit; empty if there is none."""
    mark = _checks_mark(result)
    pieces = old_page.split(mark)
    return f"{mark}{pieces[1]}{mark}" if len(pieces) == 3 else ""


def _context(result: Result) -> dict[str, Any]:
    return {
        "result": result,
        "basis": wording.basis(result),
        "events": wording.events(result),
        "verdict": wording.verdict(result),
        "estimates": wording.estimates(result),
    }


def fragment(result: Result) -> str:
    return _templates.get_template("notebook.html").render(_context(result))


def _sensitivity_section(result: Result, sensitivity: pd.DataFrame | None) -> Iterator[Section]:
    from squidjax.report.figures import fit as figures

    if sensitivity is not None and not (leading := wording.leading(result, sensitivity)).empty:
        focus = result.model.description.focus
        yield Section(
            f"What {focus} depends on",
            [wording.sensitivity_caption(result, focus)],
            wording.sensitivities(leading),
            partial(figures.elasticities, leading, focus),
            folded=True,
        )


def _figure_sections(result: Result, names: Collection[str] | None = None) -> dict[str, Section]:
    """Of the figures with these `names`, or of all."""
    from squidjax.report.figures import fit as figures

    model = result.model
    titles = dict(_TITLES)
    if model.estimation.automatic_scales:
        titles["stock"] = "Derived series"
    elif model.variables.keys().isdisjoint({"N", "F_ratio"}):
        titles["stock"] = "Curves"
    sections = {}
    for name, draw in figures.figures_of(result).items():
        if (names is None or name in names) and (figure := draw(result)) is not None:
            sections[name] = Section(titles[name], [inspect.getdoc(draw) or ""], draw=partial(_itself, figure))
    return sections


def _itself(figure: "Figure") -> "Figure":
    return figure


def _sections(result: Result, sensitivity: Sensitivity) -> Iterator[Section]:
    """Each is drawn before the next is asked for, so the `sensitivity` is needed only near the end."""
    by_name = _figure_sections(result)
    sections = list(by_name.values())
    position = len(sections) - ("traces" in by_name)
    yield from sections[:position]
    yield from _sensitivity_section(result, sensitivity())
    yield from sections[position:]


def _on_cards(model: Model, name: str) -> list[int]:
    """Positions among the elements of a headline. Of most vectors, such as those by year, the last matters most."""
    elements = len(model.elements(name))
    if set(model.variables[name].dims).isdisjoint(_WITHOUT_ORDER):
        return [-1]
    return list(range(elements)) if elements <= _MOST_CARDS_FOR_ONE else []


def _card(result: Result, name: str, position: int) -> dict[str, str]:
    model = result.model
    variable = model.variables[name]
    row = result.summary().loc[model.elements(name)[position]]
    labels = [model.axes.labels[dim][position] for dim in variable.dims]
    value = number(row["value"])
    return {
        "about": ", ".join([variable.about, *labels]),
        "value": value or row["status"],
        "unit": row["unit"] if value else "",
        "interval": wording.span(row["lower"], row["upper"]),
        "note": row["status"] if row["status"] in ("fixed", "mostly prior") else "",
    }


def _cards(result: Result) -> list[dict[str, str]]:
    model = result.model
    listed = result.summary().index
    headlines = [name for name in summarised(model) if model.variables[name].headline]
    return [
        _card(result, name, position)
        for name in headlines
        for position in _on_cards(model, name)
        if model.elements(name)[position] in listed
    ]


def _glossary(result: Result) -> dict[str, str]:
    """The variables of the summary whose names need explaining."""
    model = result.model
    shown = result.summary().index
    names = [name for name in summarised(model) if shown.isin(model.elements(name)).any()]
    return {name: model.variables[name].about for name in names if model.variables[name].about != name}


def style() -> str:
    """The CSS that findings need inside another page."""
    return _templates.get_template("findings.css").render()


def overview(result: Result) -> str:
    """The top of the report and its main figures, to go inside another page."""
    sections = _figure_sections(result, ("stock", "evidence")).values()
    return _templates.get_template("overview.html").render(
        _context(result), level=wording.level(result), cards=_cards(result), sections=sections
    )


def page(result: Result, sensitivity: Sensitivity, versions: dict[str, str], checks: str = "") -> str:
    return _templates.get_template("report.html").render(
        _context(result),
        title=result.model.description.title,
        mark=MARK,
        checks=checks,
        level=wording.level(result),
        cards=_cards(result),
        sections=_sections(result, sensitivity),
        glossary=_glossary(result),
        assumptions=wording.assumptions(result),
        versions=versions,
    )
