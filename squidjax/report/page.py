"""The self-contained HTML report, and the short form that a notebook shows."""

import base64
import inspect
from typing import Any

import jinja2
import pandas as pd

from squidjax.inference.result import Result
from squidjax.messages import number
from squidjax.report import words

MARK = '<meta name="generator" content="squidjax">'  # by which a report is known as ours to replace
_TITLES = {
    "stock": "Stock and fishing mortality",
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

    model, focus = result.model, words.focus(result.model)
    drawn = {name: figure for name, draw in figures.FIGURES.items() if (figure := draw(result)) is not None}
    sections = [section(_TITLES[name], inspect.getdoc(figures.FIGURES[name]) or "", drawn[name]) for name in drawn]
    if sensitivity is not None:
        sensitivity = words.leading(result, sensitivity)
        caption, figure = words.sensitivity_caption(result, focus), figures.elasticities(sensitivity, focus)
        at = len(sections) - ("traces" in drawn)
        sections.insert(at, section(f"What {focus} rests on", caption, figure, words.sensitivities(sensitivity)))
    cards = [
        {
            "about": model.variables[name].about,
            "value": number(row["value"]) or "not identified",
            "unit": row["unit"] if row["status"] != "not identified" else "",
            "interval": words.span(row["lower"], row["upper"]),
            "note": row["status"] if row["status"] in ("fixed", "mostly prior") else "",
        }
        for name, row in result.summary().iterrows()
        if name in model.variables and model.variables[name].headline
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
