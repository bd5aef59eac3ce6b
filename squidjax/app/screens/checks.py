"""The standard checks of the fit."""

from typing import Any, NamedTuple

from htmltools import HTML, TagChild
from shiny import Inputs, reactive, render, ui

import squidjax as sj
from squidjax.app import widgets
from squidjax.app.commands import command
from squidjax.app.jobs import Progress
from squidjax.app.runs import Run
from squidjax.app.tab import Tab
from squidjax.checks.checklist import TITLES

_ABOUT = "The retrospective, the hindcast and the self-test fit the season again, and take a minute or more together."


class _Checked(NamedTuple):
    run: Run
    findings: HTML
    command: str


def panel() -> Any:
    controls: list[TagChild] = [
        ui.input_checkbox_group("only", widgets.label("Checks to run", "--only"), TITLES, selected=list(TITLES)),
        ui.input_action_button("check", "Run the checks", class_="btn-primary"),
        ui.p(_ABOUT, class_="quiet"),
    ]
    return widgets.screen("4. Checks", "checks", controls, ui.output_ui("checklist"))


def _check(run: Run, names: list[str], progress: Progress) -> _Checked:
    only = [] if len(names) == len(TITLES) else names
    run.require_unreplaced()
    checklist = sj.check(run.fit, only=only, progress=progress)
    progress("Writing the report", 1.0)
    run.require_unreplaced()
    checklist.save(run.folder)
    line = command("check", [run.folder], widgets.given({"only": ",".join(only)}))
    return _Checked(run, widgets.findings(checklist), line)


def serve(input: Inputs, tab: Tab) -> None:
    checked = reactive.value[_Checked | None](None)

    @reactive.effect
    @reactive.event(input.check)
    def check() -> None:
        names = list(input.only())
        if (run := tab.run()) is None:
            tab.say("There is no fit to check yet.")
        elif not names:
            tab.say("Choose at least one check.")
        else:
            tab.start("Checking", lambda progress: _check(run, names, progress), checked.set)

    @render.ui
    def checklist() -> TagChild:
        if (run := tab.run()) is None:
            return widgets.NO_FIT
        found = checked()
        if found is None or found.run is not run:
            return ui.p("Run the checks to see whether this fit can be trusted.", class_="quiet")
        return ui.TagList(widgets.heading("Checks", run), found.findings, widgets.same_by_command(found.command))
