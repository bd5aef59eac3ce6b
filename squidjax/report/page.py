"""The self-contained HTML report, and the short form that a notebook shows."""

import base64
import inspect
import re
from typing import Any

import jinja2
import pandas as pd

from squidjax.inference.result import Result
from squidjax.messages import number
from squidjax.report import words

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


def _context(result: Result) -> dict[str, Any]:
    return {
        "result": result,
        "basis": words.basis(result),
        "events": words.events(result),
        "verdict": words.verdict(result),
        "estimates": words.estimates(result),
    }


def fragment(result: Result) -> str:
    return _templates.get_template("notebook.html").render(_context(result))


def page(result: Result, sensitivity: pd.DataFrame | None, versions: dict[str, str]) -> str:
    from squidjax.report import canvas, figures

    def section(title: str, caption: str, figure: Any, table: words.Cells | None = None) -> dict[str, Any]:
        image = base64.b64encode(canvas.render(figure, "svg")).decode()
        return {"title": title, "caption": caption, "image": image, "table": table}

    model, focus = result.model, result.model.focus
    drawn = {name: figure for name, draw in figures.FIGURES.items() if (figure := draw(result)) is not None}
    titles = _TITLES if "N" in model.variables else _TITLES | {"stock": "Curves"}
    sections = [section(titles[name], inspect.getdoc(figures.FIGURES[name]) or "", drawn[name]) for name in drawn]
    if sensitivity is not None:
        sensitivity = words.leading(result, sensitivity)
        caption, figure = words.sensitivity_caption(result, focus), figures.elasticities(sensitivity, focus)
        at = len(sections) - ("traces" in drawn)
        sections.insert(at, section(f"What {focus} rests on", caption, figure, words.sensitivities(sensitivity)))
    summary = result.summary()
    # Of a headline that runs over seasons, the card shows the last.
    headlines = {model.elements(name)[-1]: variable for name, variable in model.variables.items() if variable.headline}
    cards = [
        {
            "about": headlines[name].about + "".join(f", {label}" for label in re.findall(r"\[(.*)\]", name)),
            "value": number(row["value"]) or row["status"],
            "unit": row["unit"] if number(row["value"]) else "",
            "interval": words.span(row["lower"], row["upper"]),
            "note": row["status"] if row["status"] in ("fixed", "mostly prior") else "",
        }
        for name, row in summary.iterrows()
        if name in headlines
    ]
    return _templates.get_template("report.html").render(
        _context(result),
        mark=MARK,
        level=words.level(result),
        cards=cards,
        sections=sections,
        glossary={
            name.partition("[")[0]: model.variables[name.partition("[")[0]].about for name in result.summary().index
        },
        assumptions=words.assumptions(result),
        versions=versions,
    )
