"""The self-contained HTML report, and the short form that a notebook shows."""

import base64
import hashlib
import inspect
import json
from collections.abc import Callable
from functools import partial
from typing import Any

import jinja2
import pandas as pd

from squidjax.inference.results.result import Result, summarised
from squidjax.messages import number
from squidjax.report import export, wording
from squidjax.report.document import Document, Section

MARK = '<meta name="generator" content="squidjax">'  # by which a report is known as ours to replace
_TITLES = {
    "stock": "Stock and fishing mortality",
    "maps": "Surfaces",
    "dates": "When it happened",
    "priors": "What the data added",
    "surface": "M by terminal F",
    "evidence": "Fit to the evidence",
    "traces": "Traces",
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


def _sections(result: Result, sensitivity: pd.DataFrame | None) -> list[Section]:
    from squidjax.report.figures import fit as figures

    model = result.model
    titles = dict(_TITLES)
    if model.estimation.automatic_scales:
        titles["stock"] = "Derived series"
    elif "N" not in model.variables:
        titles["stock"] = "Curves"
    drawn = {name: figure for name, draw in figures.FIGURES.items() if (figure := draw(result)) is not None}
    sections = []
    for name in drawn:
        caption = inspect.getdoc(figures.FIGURES[name]) or ""
        sections.append(Section(titles[name], [caption], draw=partial(drawn.__getitem__, name)))
    if sensitivity is not None and not (leading := wording.leading(result, sensitivity)).empty:
        focus = model.description.focus
        section = Section(
            f"What {focus} depends on",
            [wording.sensitivity_caption(result, focus)],
            wording.sensitivities(leading),
            partial(figures.elasticities, leading, focus),
            folded=True,
        )
        sections.insert(-1 if "traces" in drawn else len(sections), section)
    return sections


def _cards(result: Result) -> list[dict[str, str]]:
    """One for each headline. Of a headline that is a vector, the card shows the last element."""
    model = result.model
    summary = result.summary()
    cards = []
    for name in summarised(model):
        variable = model.variables[name]
        element = model.elements(name)[-1]
        if variable.headline and element in summary.index:
            row = summary.loc[element]
            labels = [model.axes.labels[dim][-1] for dim in variable.dims]
            value = number(row["value"])
            card = {
                "about": ", ".join([variable.about, *labels]),
                "value": value or row["status"],
                "unit": row["unit"] if value else "",
                "interval": wording.span(row["lower"], row["upper"]),
                "note": row["status"] if row["status"] in ("fixed", "mostly prior") else "",
            }
            cards.append(card)
    return cards


def _glossary(result: Result) -> dict[str, str]:
    """The variables of the summary whose names need explaining."""
    model = result.model
    shown = result.summary().index
    names = [name for name in summarised(model) if shown.isin(model.elements(name)).any()]
    return {name: model.variables[name].about for name in names if model.variables[name].about != name}


def page(result: Result, sensitivity: pd.DataFrame | None, versions: dict[str, str], checks: str = "") -> str:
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
