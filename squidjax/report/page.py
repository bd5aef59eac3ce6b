"""The self-contained HTML report, and the short form that a notebook shows."""

import base64
import hashlib
import inspect
import json
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import jinja2
import pandas as pd

from squidjax.inference.results.result import Result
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


def kept_checks(result: Result, earlier_page: str) -> str:
    parts = earlier_page.split(mark := _checks_mark(result))
    return f"{mark}{parts[1]}{mark}" if len(parts) == 3 else ""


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


def page(result: Result, sensitivity: pd.DataFrame | None, versions: dict[str, str], checks: str = "") -> str:
    from squidjax.report.figures import fit as figures

    model, focus = result.model, result.model.description.focus
    drawn = {name: figure for name, draw in figures.FIGURES.items() if (figure := draw(result)) is not None}
    titles = _TITLES if "N" in model.variables else _TITLES | {"stock": "Curves"}
    sections = [
        Section(titles[name], [inspect.getdoc(figures.FIGURES[name]) or ""], draw=partial(drawn.__getitem__, name))
        for name in drawn
    ]
    if sensitivity is not None:
        sensitivity = wording.leading(result, sensitivity)
        caption, bars = wording.sensitivity_caption(result, focus), partial(figures.elasticities, sensitivity, focus)
        at = len(sections) - ("traces" in drawn)
        sections.insert(
            at, Section(f"What {focus} rests on", [caption], wording.sensitivities(sensitivity), bars, folded=True)
        )
    summary = result.summary()
    # Of a headline that runs over seasons, the card shows the last.
    headlines = {model.elements(name)[-1]: variable for name, variable in model.variables.items() if variable.headline}
    cards = [
        {
            "about": headlines[name].about + "".join(f", {label}" for label in re.findall(r"\[(.*)\]", name)),
            "value": number(row["value"]) or row["status"],
            "unit": row["unit"] if number(row["value"]) else "",
            "interval": wording.span(row["lower"], row["upper"]),
            "note": row["status"] if row["status"] in ("fixed", "mostly prior") else "",
        }
        for name, row in summary.iterrows()
        if name in headlines
    ]
    return _templates.get_template("report.html").render(
        _context(result),
        title=model.description.title,
        mark=MARK,
        checks=checks,
        level=wording.level(result),
        cards=cards,
        sections=sections,
        glossary={
            name.partition("[")[0]: model.variables[name.partition("[")[0]].about for name in result.summary().index
        },
        assumptions=wording.assumptions(result),
        versions=versions,
    )
