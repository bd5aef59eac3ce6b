"""Pieces that several screens share. Plain text given to them is always escaped.

Shiny's own sidebar and date picker need inline scripts, which the guard forbids. Its slider changes its
value when it gets the keyboard's focus.
"""

from collections.abc import Mapping
from typing import Any

from htmltools import HTML, Tag, TagChild, TagList
from shiny import ui

from squidjax.app.runs import Run
from squidjax.messages import printable

NO_FIT = ui.p("There is no fit yet. Fit a season on the first screen, or open an earlier fit.", class_="quiet")


def screen(title: str, name: str, controls: list[TagChild], *content: TagChild) -> Any:
    columns = ui.tags.aside(*controls, class_="controls"), ui.div(*content, class_="findings")
    return ui.nav_panel(title, ui.div(*columns, class_="screen"), value=name)


def label(text: str, flag: str) -> TagList:
    """With the flag, by which messages and the manual name this control."""
    return TagList(text, " ", ui.code(flag))


def choice(name: str, text: TagChild, options: Mapping[str, str] | list[str], blank: str = "as detected") -> Tag:
    labels = options if isinstance(options, Mapping) else {option: option for option in options}
    return ui.input_select(name, text, {"": blank, **labels})


def text_box(name: str, text: TagChild, example: str = "") -> Tag:
    return ui.input_text(name, text, placeholder=example, update_on="blur", autocomplete="off")


def _labelled(name: str, text: TagChild, control: Tag) -> Tag:
    """Laid out as Shiny's own controls are."""
    return ui.div(ui.tags.label(text, for_=name, class_="control-label"), control, class_="shiny-input-container")


def date_box(name: str, text: TagChild, value: str) -> Tag:
    """The browser's own. `page.js` sends its value, as YYYY-MM-DD."""
    box = ui.tags.input(id=name, type="date", value=value, class_="form-control")
    return _labelled(name, text, box)


def percent_slider(name: str, text: TagChild, value: int, limits: tuple[int, int], step: int = 1) -> Tag:
    """The browser's own. `page.js` sends its value, and shows it."""
    lowest, highest = limits
    track = ui.tags.input(id=name, type="range", min=lowest, max=highest, step=step, value=value, autocomplete="off")
    row = ui.div(track, ui.tags.output(f"{value}%", for_=name), class_="slider")
    return _labelled(name, text, row)


def file_box(name: str, text: TagChild) -> Tag:
    return ui.input_file(name, text, button_label="Choose", placeholder="or drop it here")


def given(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that the user filled in."""
    return {name: value for name, value in options.items() if value}


def problem(message: object) -> Tag:
    return ui.p(printable(str(message)), class_="failed", role="alert")


def findings(result: Any) -> HTML:
    """As a notebook shows them. The report's templates do the escaping."""
    return HTML(result._repr_html_())


def heading(title: str, run: Run) -> TagList:
    """It says which fit is meant, since the first screen may have moved on to other data."""
    return TagList(ui.h1(title), ui.p(f"{run.about}, in {run.folder}", class_="quiet"))


def same_by_command(line: str) -> TagList:
    where = "Run it in the folder where you started this page."
    return TagList(ui.h2("The same by command"), ui.p(where, class_="quiet"), ui.pre(line, class_="command"))
