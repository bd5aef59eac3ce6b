"""Results and progress in a terminal. Users' text is never read as markup or as escape codes."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from rich import box
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from squidjax.inference.results.result import Result
from squidjax.messages import Notice, printable
from squidjax.report import wording
from squidjax.report.document import Document

ShowProgress = bool | Callable[[str, float], None]  # whether to show a bar, or a function to call in its place

_COLUMN_GAP = 2
_NARROWEST_COLUMN = 4


def text(content: str, style: str = "") -> Text:
    return Text(printable(content), style)


def _grid(cells: wording.Cells, *, wraps_all: bool) -> Table:
    headings, rows = cells
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for at, heading in enumerate(headings):
        is_name = not at and not any(" " in row[at] for row in rows)
        short = all(len(row[at]) < (40 if is_name else 28) for row in rows)
        numeric = short and all(re.match(r"[-+\d]|$", row[at]) for row in rows)
        grid.add_column(
            text(heading),
            justify="right" if numeric else "left",
            overflow="fold",
            no_wrap=short and (numeric or not at) and not wraps_all,
        )
    for row in rows:
        grid.add_row(*map(text, row))
    return grid


@dataclass(frozen=True)
class _FittedTable:
    """Names and numbers stay on one line, unless they would then be cut off."""

    cells: wording.Cells

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        grid = _grid(self.cells, wraps_all=False)
        headings, rows = self.cells
        widths = [
            max(cell_len(row[at]) for row in (headings, *rows)) if column.no_wrap else _NARROWEST_COLUMN
            for at, column in enumerate(grid.columns)
        ]
        fits = sum(widths) + _COLUMN_GAP * (len(widths) - 1) <= options.max_width
        yield grid if fits else _grid(self.cells, wraps_all=True)


def table(cells: wording.Cells) -> RenderableType:
    return _FittedTable(cells)


def _hanging(rows: list[tuple[Text, Text]]) -> Table:
    grid = Table.grid(padding=(0, 1))
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for row in rows:
        grid.add_row(*row)
    return grid


def bullets(lines: Iterable[str]) -> Table:
    return _hanging([(text("-"), text(line)) for line in lines])


def _series(result: Result) -> list[RenderableType]:
    if (found := wording.tabulated(result)) is None:
        return []
    title, cells = found
    return [text(title, "bold"), table(cells), ""]


def summary(result: Result) -> RenderableType:
    blocks: list[RenderableType] = [
        text(result.model.description.title, "bold"),
        bullets(result.model.description.echo),
        "",
        table(wording.assumptions(result, compact=True)),
        "",
        text(f"Estimates: {wording.basis(result)}", "bold"),
        table(wording.estimates(result)),
        "",
        *_series(result),
        *map(text, wording.events(result)),
        text(wording.verdict(result), "green" if result.converged else "bold red"),
    ]
    return Group(*blocks, *_warnings(result.warnings))


def _warnings(notices: Sequence[Notice]) -> list[RenderableType]:
    rows = [(text("!", "bold yellow"), text(f"{notice.message} [{notice.code}]")) for notice in notices]
    return ["", _hanging(rows)] if rows else []


def document(content: Document) -> RenderableType:
    colour = {"sound": "green", "warning": "yellow", "failed": "red"}[content.tone]
    blocks: list[RenderableType] = [text(content.title, "bold"), "", text(content.lead, f"bold {colour}")]
    for section in content.sections:
        if section.draw:
            continue
        blocks.append("")
        if section.title:
            blocks.append(text(section.title, "bold"))
        if section.table:
            blocks += [*map(text, section.lines), table(section.table)]
        else:
            blocks.append(bullets(section.lines))
    return Group(*blocks, *_warnings(content.warnings))


def plain(renderable: RenderableType) -> str:
    console = Console(width=110, color_system=None, force_jupyter=False)
    with console.capture() as captured:
        console.print(renderable)
    return "\n".join(line.rstrip() for line in captured.get().splitlines())


@contextmanager
def progress_bar(shown: ShowProgress) -> Iterator[Callable[[str, float], None]]:
    """A bar on standard error, where that is a terminal; in a notebook, one line that rewrites itself."""
    if callable(shown):
        yield shown
        return
    console = Console(stderr=True)
    if shown and console.is_jupyter:
        try:
            yield lambda label, done: print(f"\r{label}: {done:.0%}".ljust(45), end="", flush=True)
        finally:
            print("\r".ljust(45), end="\r")
        return
    columns = TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn()
    hidden = not (shown and console.is_terminal)
    if hidden:
        yield lambda label, done: None
        return
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=1.0)
        yield lambda label, done: bar.update(task, description=label, completed=min(done, 0.999))
