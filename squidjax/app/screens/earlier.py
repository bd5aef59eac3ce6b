"""Opens an earlier fit: one in the folder of fits, or a file from elsewhere."""

from functools import partial
from typing import Any

from htmltools import TagChild
from shiny import Inputs, reactive, ui

from squidjax.app import widgets
from squidjax.app.tab import SCREEN, Tab

_ABOUT = (
    "Every fit that you make here is saved, under the date and time at which it started. The list also has those that "
    "a command saved in the same folder. The latest is first."
)
_ROWS_SHOWN = "10"
_POLL_SECONDS = 2


def panel() -> Any:
    content: list[TagChild] = [
        ui.p(_ABOUT),
        ui.input_select("earlier", "Saved fits", [], size=_ROWS_SHOWN, width="100%"),
        ui.input_action_button("open", "Open", class_="btn-primary"),
    ]
    return widgets.screen(
        "Earlier fits", "earlier", [widgets.file_box("fit_file", "A fit.nc from elsewhere")], *content
    )


def serve(input: Inputs, tab: Tab) -> None:
    show = partial(tab.show, screen="answer")

    listed: dict[str, str] = {}

    @reactive.effect
    def list_fits() -> None:
        """Another tab, or a command, may add one at any time."""
        nonlocal listed
        if input[SCREEN]() != "earlier":
            return
        reactive.invalidate_later(_POLL_SECONDS)
        labels = {name: ": ".join(filter(None, [name, tab.runs.about(name)])) for name in tab.runs.names()}
        if labels != listed:
            listed = labels
            ui.update_select("earlier", choices=labels, selected=next(iter(labels), None))

    @reactive.effect
    @reactive.event(input.open)
    def open_chosen() -> None:
        name = input.earlier()
        tab.start("Opening", lambda _: tab.runs.open(name), show)

    @reactive.effect
    @reactive.event(input.fit_file)
    def open_file() -> None:
        file = tab.uploads.received(input.fit_file())
        tab.start("Opening", lambda _: tab.runs.take_in(file), show)
