"""The closing date, under a rule and a future that the user can move."""

import tempfile
from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd
from htmltools import TagChild
from shiny import Inputs, reactive, render, ui

import squidjax as sj
from squidjax.app import widgets
from squidjax.app.commands import command
from squidjax.app.tab import Tab
from squidjax.app.widgets import label
from squidjax.messages import InputError

Terms = Callable[[], dict[str, Any]]  # the keyword arguments of advice, as the controls now have them
_FIRST_OUTLOOK = pd.Timedelta(weeks=5)
_FEWEST_STEPS_AHEAD = 3
_STILL_SECONDS = 0.03


def panel() -> Any:
    controls: list[TagChild] = [
        ui.output_ui("last_date"),
        widgets.percent_slider("escapement", label("Escapement to leave", "--escapement"), 40, (5, 95)),
        widgets.text_box("limit", label("Or the spawners to leave", "--limit"), "such as 10000t"),
        widgets.percent_slider("risk", label("Risk of leaving less", "--risk"), 5, (1, 50)),
        widgets.percent_slider("effort", label("Effort, against recent", "--scale-effort"), 100, (10, 300), step=5),
        ui.output_ui("advice_download"),
    ]
    return widgets.screen("3. Closing date", "advice", controls, ui.output_ui("advice"))


def _dates_of_steps(fit: sj.Fit) -> pd.Series:
    """Empty if the steps are not dates with a year."""
    try:
        return pd.to_datetime(fit.series()["step"], format="%Y-%m-%d")
    except (InputError, KeyError, ValueError):
        return pd.Series([])


def _last_date_control(fit: sj.Fit, chosen: str) -> TagChild:
    """The date that the user has `chosen` stays for the next fit, if it is within a year after the data."""
    text = label("Last day of the season", "--until")
    dates = _dates_of_steps(fit)
    until = pd.to_datetime(chosen, format="%Y-%m-%d", errors="coerce")
    if len(dates) < 2:
        kept = "" if pd.notna(until) else chosen
        return ui.input_text("until", text, kept, placeholder="written as in the data", update_on="blur")
    last = dates.max()
    if not last <= until <= last + pd.DateOffset(years=1):
        until = last + max(_FIRST_OUTLOOK, _FEWEST_STEPS_AHEAD * dates.diff().median())
    return widgets.date_box("until", text, f"{until:%Y-%m-%d}")


def _once_still(moving: Terms) -> Terms:
    """The latest terms. Moves that queued up while advice was being worked out are passed over."""
    still = reactive.value[dict[str, Any]]()
    last_seen = None

    @reactive.effect
    def follow() -> None:
        nonlocal last_seen
        if moving() is last_seen:
            still.set(moving())
        else:
            last_seen = moving()
            reactive.invalidate_later(_STILL_SECONDS)

    return still.get


def serve(input: Inputs, tab: Tab) -> Terms:
    def chosen_date() -> str:
        return str(input.until() or "").strip() if input.until.is_set() else ""

    @render.ui
    def last_date() -> TagChild:
        if (run := tab.run()) is None:
            return None
        with reactive.isolate():
            return _last_date_control(run.fit, chosen_date())

    @reactive.calc
    def on_the_controls() -> dict[str, Any]:
        limit = input.limit().strip()
        rule = {"limit": limit} if limit else {"escapement": input.escapement() / 100}
        effort = {} if input.effort() == 100 else {"scale_effort": input.effort() / 100}
        return widgets.given({"until": chosen_date()}) | rule | {"risk": input.risk() / 100} | effort

    terms = _once_still(on_the_controls)

    has_advice = reactive.value(False)

    @render.ui
    def advice() -> TagChild:
        if (run := tab.run()) is None:
            return widgets.NO_FIT
        date_is_on_its_way = not input.until.is_set() or ("until" not in terms() and chosen_date())
        if date_is_on_its_way:
            return ui.p("Working out the advice. The first takes the longest.", class_="quiet")
        heading = widgets.heading("Closing date", run)
        try:
            run.require_unreplaced()
            found = sj.advise(run.fit, multipliers=[1], **terms())
        except InputError as error:
            has_advice.set(False)
            return ui.TagList(heading, widgets.problem(error))
        has_advice.set(True)
        line = command("advise", [run.folder], terms() | {"multipliers": 1})
        return ui.TagList(heading, widgets.findings(found), widgets.same_by_command(line))

    @render.ui
    def advice_download() -> TagChild:
        return ui.download_button("advice_page", "Download this advice", width="100%") if has_advice() else None

    @render.download_button(filename="advice.html")
    def advice_page() -> Iterator[bytes]:
        run = tab.run()
        assert run is not None
        with tempfile.TemporaryDirectory() as scratch:
            yield sj.advise(run.fit, multipliers=[1], **on_the_controls()).save(scratch).read_bytes()

    return terms
