"""What one tab of the browser holds: its fit, and the work that it is waiting for."""

import traceback
from collections.abc import Callable
from typing import Any

from htmltools import Tag
from shiny import Inputs, Outputs, Session, reactive, render, ui

from squidjax.app import widgets
from squidjax.app.jobs import Job, Progress, Worker
from squidjax.app.runs import Run, Runs
from squidjax.app.uploads import Uploads
from squidjax.messages import InputError

SCREEN = "screen"  # the input that says which is shown
_POLL_SECONDS = 0.2
_BUSY_ELSEWHERE = (
    "Work from another tab, or from before a reload, is still running. A new fit appears under Earlier fits."
)


def status_bar() -> Tag:
    cancel = ui.input_action_button("cancel", "Cancel", class_="btn-sm btn-outline-secondary")
    return ui.div(ui.output_ui("status"), cancel, id="status-bar", role="status")


def _progress_bar(job: Job) -> Tag:
    bar = ui.tags.progress(max="1", value=f"{job.share:.2f}" if job.share else None, aria_label=job.title)
    note = " The first fit of a kind takes up to a minute." if job.stage == "Compiling" else ""
    return ui.div(bar, f"{job.title}: {job.stage[0].lower()}{job.stage[1:]}.{note}", class_="working")


def _message_of(error: BaseException) -> str:
    if isinstance(error, InputError | OSError):
        return str(error)
    traceback.print_exception(error)
    return f"squidjax has a fault ({type(error).__name__}: {error}). The terminal shows where."


class Tab:
    """A failure or a cancelled job leaves `run` as it was.

    Attributes:
        run: The fit that the screens show.
        previous: The one of which it is an update.
    """

    def __init__(self, input: Inputs, session: Session, runs: Runs, worker: Worker) -> None:
        self.runs = runs
        self.uploads = Uploads()
        self.run = reactive.value[Run | None](None)
        self.previous = reactive.value[Run | None](None)
        self._worker = worker
        self._job = reactive.value[Job | None](None)
        self._when_done: Callable[[Any], object] = lambda outcome: None
        self._notice = reactive.value[Tag | None](None)
        session.on_ended(self._close)
        self._serve(input, session.output)

    def _close(self) -> None:
        """A fit goes on after its tab is closed, and is saved."""
        with reactive.isolate():
            job = self._job()
        if job is None:
            self.uploads.remove()
        else:
            job.outcome.add_done_callback(lambda _: self.uploads.remove())

    def say(self, problem: str | None) -> None:
        self._notice.set(None if problem is None else widgets.problem(problem))

    def show(self, run: Run, screen: str, previous: Run | None = None) -> None:
        self.run.set(run)
        self.previous.set(previous)
        ui.update_navset(SCREEN, selected=screen)

    def start(self, title: str, work: Callable[[Progress], Any], when_done: Callable[[Any], object]) -> None:
        if self._job() is not None:
            self.say("This tab is still working. Wait for that to end, or cancel it.")
            return
        self.say(None)
        self._when_done = when_done
        self._job.set(self._worker.start(title, work))

    def _serve(self, input: Inputs, output: Outputs) -> None:
        @output(suspend_when_hidden=False)  # the bar is hidden while it is empty
        @render.ui
        def status() -> list[Tag | None]:
            job = self._job()
            if job is None and not self._worker.is_busy:
                return [self._notice()]
            reactive.invalidate_later(_POLL_SECONDS)
            work = ui.p(_BUSY_ELSEWHERE, class_="quiet") if job is None else _progress_bar(job)
            return [work, self._notice()]

        @reactive.effect
        def finish() -> None:
            if (job := self._job()) is None:
                return
            if not job.outcome.done():
                reactive.invalidate_later(_POLL_SECONDS)
                return
            self._job.set(None)
            error = job.outcome.exception()
            self.say(None if error is None else _message_of(error))
            if error is None:
                with reactive.isolate():
                    self._when_done(job.outcome.result())

        @reactive.effect
        @reactive.event(input[SCREEN])
        def leave_screen() -> None:
            self.say(None)

        @reactive.effect
        @reactive.event(input.cancel)
        def cancel() -> None:
            if (job := self._job()) is not None and not job.outcome.done():
                job.cancel()
                self._job.set(None)
                self._notice.set(ui.p("Cancelled. Nothing was changed.", class_="quiet"))
