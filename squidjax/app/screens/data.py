"""The first screen: choose a table, see how it was read, correct that, and fit it."""

from functools import partial
from pathlib import Path
from typing import Any

from htmltools import TagChild
from shiny import Inputs, reactive, render, ui

import squidjax as sj
from squidjax.app import widgets
from squidjax.app.commands import flags, quoted
from squidjax.app.tab import Tab
from squidjax.app.widgets import choice, given, label, text_box
from squidjax.io.units import STEP_DAYS
from squidjax.messages import InputError
from squidjax.papers import path_of_table

_ROLES = {
    "time": "Date",
    "catch": "Catch",
    "effort": "Effort",
    "cpue": "CPUE, in place of effort",
    "weight": "Mean weight",
    "fleet": "Fleet",
    "vessel": "Vessel, in a logbook",
    "area": "Area, for a stock in each",
}
_UNITS = {"catch": ["animals", "thousands", "millions", "g", "kg", "t"], "weight": ["g", "kg"]}
_FORMATS = {"step": list(STEP_DAYS), "dates": ["dayfirst", "monthfirst"], "decimal": ["point", "comma"]}
_FORMAT_LABELS = {"step": "Time step", "dates": "Order in a date", "decimal": "Decimal mark"}
_TEXTS = ("sheet", "start", "end")
_EXAMPLE = path_of_table("simulated_pulses")
_EXAMPLE_SURVEY = path_of_table("simulated_survey")
_EXAMPLE_END = "2020-04-19"
_WELCOME = (
    "Choose a CSV or Excel file with a column each for the date, the catch and the effort. A column of mean weights "
    "turns a catch by weight into animals. Your files stay on this computer."
)


def _reading_controls() -> list[TagChild]:
    columns = [choice(f"column_{role}", label(text, f"--column {role}"), []) for role, text in _ROLES.items()]
    units = [choice(f"unit_{role}", label(f"Unit of {role}", f"--unit {role}"), own) for role, own in _UNITS.items()]
    formats = [choice(name, label(_FORMAT_LABELS[name], f"--{name}"), own) for name, own in _FORMATS.items()]
    return [text_box("sheet", label("Sheet of a workbook", "--sheet")), *columns, *units, *formats]


def _model_controls() -> list[TagChild]:
    return [
        text_box("start", label("First date to use", "--start")),
        text_box("lifespan", label("Greatest age", "--lifespan"), "such as 1y"),
        text_box("prior_of_M", label("Or the prior of M", "--prior M"), "such as lognormal(0.01,0.5)"),
        text_box("pulses", label("Pulses: a count, or dates", "--pulses"), "estimated"),
        ui.input_numeric("seed", label("Seed", "--seed"), 0, min=0, step=1),
    ]


def panel() -> Any:
    controls: list[TagChild] = [
        widgets.file_box("table", "Catch and effort"),
        ui.input_action_link("example", "Or take the simulated example"),
        ui.input_checkbox("standardise", label("It is a logbook", "--standardise")),
        text_box("end", label("Last date to use", "--end"), "the last in the file"),
        widgets.file_box("survey", label("A survey, if any", "--absolute")),
        ui.output_ui("survey_in_use"),
        ui.input_action_button("fit", "Fit", class_="btn-primary"),
        ui.accordion(
            ui.accordion_panel("Columns and units", *_reading_controls()),
            ui.accordion_panel("More options", *_model_controls()),
            id="options",
            open=False,
        ),
    ]
    return widgets.screen("1. Data", "data", controls, ui.output_ui("preview"))


def _reading_options(input: Inputs) -> dict[str, Any]:
    options = {name: input[name]().strip() for name in (*_FORMATS, *_TEXTS)}
    options["columns"] = given({role: input[f"column_{role}"]() for role in _ROLES})
    options["units"] = given({role: input[f"unit_{role}"]() for role in _UNITS})
    return given(options | {"standardise": input.standardise()})


def _model_options(input: Inputs) -> dict[str, Any]:
    texts = {name: input[name]().strip() for name in ("lifespan", "pulses")}
    return given(texts | {"priors": given({"M": input.prior_of_M().strip()}), "seed": input.seed()})


def _headings(file: Path, sheet: str) -> list[str]:
    """If there are none, the preview says why."""
    try:
        return sj.read_headings(file, sheet=sheet.strip() or None)
    except InputError:
        return []


def serve(input: Inputs, tab: Tab) -> None:
    table = reactive.value[Path | None](None)
    survey = reactive.value[Path | None](None)

    def forget_corrections() -> None:
        """A unit or a column that was right under some headings would be silently wrong under others."""
        for name in (*(f"column_{role}" for role in _ROLES), *(f"unit_{role}" for role in _UNITS), *_FORMATS):
            ui.update_select(name, selected="")
        ui.update_text("sheet", value="")

    @reactive.effect
    @reactive.event(input.table)
    def take_table() -> None:
        file = tab.uploads.received(input.table())
        old = table()
        if old is not None and _headings(old, input.sheet()) != _headings(file, input.sheet()):
            forget_corrections()
        if old == _EXAMPLE:
            ui.update_text("end", value="")
        if survey() == _EXAMPLE_SURVEY:
            survey.set(None)
        table.set(file)
        tab.say(None)

    @reactive.effect
    @reactive.event(input.example)
    def take_example() -> None:
        forget_corrections()
        for name in ("start", "lifespan", "prior_of_M", "pulses"):
            ui.update_text(name, value="")
        ui.update_text("end", value=_EXAMPLE_END)
        ui.update_checkbox("standardise", value=False)
        table.set(_EXAMPLE)
        survey.set(_EXAMPLE_SURVEY)
        tab.say(None)

    @reactive.effect
    @reactive.event(input.survey)
    def take_survey() -> None:
        survey.set(tab.uploads.received(input.survey()))

    @reactive.effect
    @reactive.event(input.drop_survey)
    def drop_survey() -> None:
        survey.set(None)

    @render.ui
    def survey_in_use() -> TagChild:
        if (file := survey()) is None:
            return None
        return ui.p(f"Using {file.name}. ", ui.input_action_link("drop_survey", "Leave it out"))

    @reactive.effect
    def list_headings() -> None:
        if (file := table()) is None:
            return
        headings = _headings(file, input.sheet())
        for role in _ROLES:
            with reactive.isolate():
                chosen = input[f"column_{role}"]()
            choices = {"": "as detected"} | {heading: heading for heading in headings}
            ui.update_select(f"column_{role}", choices=choices, selected=chosen if chosen in headings else "")

    def options() -> dict[str, Any]:
        return _reading_options(input) | given({"absolute": survey()})

    @render.ui
    def preview() -> TagChild:
        if (file := table()) is None:
            return ui.TagList(ui.h1("When should the fishery close?"), ui.p(_WELCOME))
        try:
            found = sj.preview(file, **options())
        except InputError as error:
            if any(flag in str(error) for flag in ("--column", "--unit", "--step", "--dates", "--decimal", "--sheet")):
                ui.update_accordion_panel("options", "Columns and units", show=True)
            return widgets.problem(error)
        chosen = _reading_options(input) | _model_options(input)
        in_use = ui.p("Your options: ", ui.code(quoted(flags(chosen)))) if chosen else None
        return ui.TagList(ui.h1("How the table was read"), in_use, widgets.findings(found))

    @reactive.effect
    @reactive.event(input.fit)
    def fit() -> None:
        if (file := table()) is None:
            tab.say("Choose a file of catch and effort first, or take the example.")
            return
        work = partial(tab.runs.fit, None, file, options() | _model_options(input))
        tab.start("Fitting", work, partial(tab.show, screen="answer"))
