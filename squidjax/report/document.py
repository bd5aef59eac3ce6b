"""A short document that the terminal, the HTML page and a notebook can all show."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from squidjax.messages import Notice
from squidjax.report.wording import Cells

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Tone = Literal["sound", "warning", "failed"]


@dataclass(frozen=True)
class Section:
    """One part of a document.

    Attributes:
        title: Its heading, which may be empty.
        lines: Its paragraphs.
        table: The headings and rows of its table.
        draw: A function that draws its figure. The terminal leaves out a section that has one.
        status: 'pass', 'warn' or 'fail', to be shown beside the heading of a check.
        folded: Whether the page hides the table until it is clicked.
    """

    title: str
    lines: Sequence[str] = ()
    table: Cells | None = None
    draw: "Callable[[], Figure] | None" = None
    status: str = ""
    folded: bool = False


@dataclass(frozen=True)
class Document:
    """A result, laid out for people.

    Attributes:
        title: Its heading.
        lead: The conclusion, which is shown first.
        tone: Whether that conclusion is good or bad. This sets its colour.
        sections: The details.
        warnings: The warnings that bear on the conclusion.
    """

    title: str
    lead: str
    tone: Tone
    sections: Sequence[Section]
    warnings: Sequence[Notice] = ()
