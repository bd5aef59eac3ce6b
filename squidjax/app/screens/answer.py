"""The fit: its answer and warnings, its main figures, and its files."""

import asyncio
import io
import shutil
import tempfile
import zipfile
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from htmltools import HTML, TagChild
from shiny import Inputs, render, ui

from squidjax.api.folder import FIT, REPORT
from squidjax.app import widgets
from squidjax.app.runs import Run
from squidjax.app.tab import Tab
from squidjax.report import page


def _report(run: Run, scratch: Path) -> bytes:
    with suppress(OSError):  # the saved report has any checks that were run
        shutil.copy(run.folder / REPORT, scratch)
    return run.fit.report(scratch).read_bytes()


def _tables(run: Run, scratch: Path) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for table in sorted(run.fit.save(scratch).glob("*.csv")):
            archive.write(table, table.name)
    return content.getvalue()


def _fit(run: Run, scratch: Path) -> bytes:
    return (run.fit.save(scratch) / FIT).read_bytes()


def panel() -> Any:
    return widgets.screen("2. Fit", "answer", [ui.output_ui("downloads")], ui.output_ui("answer"))


def serve(input: Inputs, tab: Tab) -> None:
    async def made_by(make: Callable[[Run, Path], bytes]) -> bytes:
        """From the fit on the screen, since a command may have replaced the one in its folder."""
        run = tab.run()
        assert run is not None
        with tempfile.TemporaryDirectory() as scratch:
            return await asyncio.to_thread(make, run, Path(scratch))

    @render.ui
    def answer() -> TagChild:
        if (run := tab.run()) is None:
            return widgets.NO_FIT
        command = widgets.same_by_command(run.command) if run.command else None
        return ui.TagList(ui.h1(run.fit.model.description.title), HTML(page.overview(run.fit)), command)

    @render.ui
    def downloads() -> TagChild:
        if (run := tab.run()) is None:
            return None
        return ui.div(
            ui.p("This fit is saved in ", ui.code(str(run.folder)), ". Its report has all the figures."),
            ui.download_button("report", "Download the report"),
            ui.download_button("tables", "Download the tables"),
            ui.download_button("saved_fit", "Download the fit"),
            class_="d-grid gap-2",
        )

    @render.download_button(filename=REPORT)
    async def report() -> AsyncIterator[bytes]:
        yield await made_by(_report)

    @render.download_button(filename="tables.zip")
    async def tables() -> AsyncIterator[bytes]:
        yield await made_by(_tables)

    @render.download_button(filename=FIT)
    async def saved_fit() -> AsyncIterator[bytes]:
        yield await made_by(_fit)
