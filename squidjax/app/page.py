"""The screens, put together."""

from pathlib import Path

from shiny import App, Inputs, Outputs, Session, ui

from squidjax.app.jobs import Worker
from squidjax.app.runs import Runs
from squidjax.app.screens import advice, answer, checks, data, earlier, next_week
from squidjax.app.tab import SCREEN, Tab, status_bar
from squidjax.report.page import style

_STATIC = Path(__file__).with_name("static")


def build(runs: Runs, worker: Worker) -> App:
    screens = (data, answer, advice, checks, next_week, earlier)
    head = ui.head_content(
        ui.tags.link(rel="icon", href="data:,"),
        ui.tags.style(style()),
        ui.tags.link(rel="stylesheet", href="page.css"),
        ui.tags.script(src="page.js"),
    )
    header = ui.TagList(head, status_bar())
    panels = [screen.panel() for screen in screens]
    layout = ui.page_navbar(*panels, id=SCREEN, title="squidjax", header=header, lang="en")

    def server(input: Inputs, output: Outputs, session: Session) -> None:
        tab = Tab(input, session, runs, worker)
        terms = advice.serve(input, tab)
        next_week.serve(input, tab, terms)
        for screen in (data, answer, checks, earlier):
            screen.serve(input, tab)

    return App(layout, server, static_assets=_STATIC)
