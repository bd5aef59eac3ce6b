"""The next rows: fit again with the same settings, and see what changed."""

from functools import partial
from pathlib import Path
from typing import Any

from htmltools import TagChild
from shiny import Inputs, reactive, render, ui

import squidjax as sj
from squidjax.app import widgets
from squidjax.app.commands import command
from squidjax.app.runs import Run
from squidjax.app.screens.advice import Terms
from squidjax.app.tab import Tab
from squidjax.app.widgets import label
from squidjax.messages import InputError

_ABOUT = (
    "Choose a file with the new rows, or with the whole season so far. With no file, the last one is read again, up to "
    "the date that you give. The earlier fit is kept."
)


def _controls() -> list[TagChild]:
    return [
        widgets.file_box("new_rows", "The new rows"),
        widgets.text_box("new_end", label("Last date to use", "--end"), "the last in the file"),
        widgets.file_box("new_survey", label("All surveys, if any is new", "--absolute")),
    ]


def panel() -> Any:
    controls = [ui.output_ui("update_controls"), ui.input_action_button("update", "Fit again", class_="btn-primary")]
    return widgets.screen("5. Next week", "next_week", [*controls], ui.output_ui("changes"))


def _changes(old: Run, new: Run, terms: dict[str, Any]) -> TagChild:
    """If the terms do not suit both fits, the estimates are still compared."""
    refusal = None
    if "until" not in terms:
        refusal = ui.p("To compare the advice too, set its terms under Closing date.", class_="quiet")
        terms = {}
    try:
        found = sj.changes(old.fit, new.fit, **terms)
    except InputError as error:
        refusal = widgets.problem(f"The advice cannot be compared under the terms in Closing date. {error}")
        terms = {}
        found = sj.changes(old.fit, new.fit)
    lines = f"{new.command}\n{command('changes', [old.folder, new.folder], terms)}"
    return ui.TagList(
        widgets.heading("What changed", new), refusal, widgets.findings(found), widgets.same_by_command(lines)
    )


def serve(input: Inputs, tab: Tab, terms: Terms) -> None:
    rows = reactive.value[Path | None](None)
    survey = reactive.value[Path | None](None)

    @reactive.effect
    @reactive.event(input.new_rows)
    def take_rows() -> None:
        rows.set(tab.uploads.received(input.new_rows()))

    @reactive.effect
    @reactive.event(input.new_survey)
    def take_survey() -> None:
        survey.set(tab.uploads.received(input.new_survey()))

    @render.ui
    def update_controls() -> list[TagChild]:
        """They start empty for each fit."""
        tab.run()
        rows.set(None)
        survey.set(None)
        return _controls()

    @reactive.effect
    @reactive.event(input.update)
    def update() -> None:
        if (run := tab.run()) is None:
            tab.say("There is no fit to add rows to yet.")
            return
        options = widgets.given({"end": input.new_end().strip(), "absolute": survey()})
        if rows() is None and not options:
            tab.say("Choose a file with the new rows, or give a later date for the file that was read before.")
            return
        when_done = partial(tab.show, screen="next_week", previous=run)
        tab.start("Fitting again", partial(tab.runs.fit, run, rows(), options), when_done)

    @render.ui
    def changes() -> TagChild:
        if (run := tab.run()) is None:
            return widgets.NO_FIT
        if (previous := tab.previous()) is None:
            return ui.p(_ABOUT)
        return _changes(previous, run, terms())
