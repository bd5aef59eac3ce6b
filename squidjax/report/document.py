"""A short document that the terminal, the HTML page and a notebook can all show."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from squidjax.messages import Notice
from squidjax.report.wording import Cells

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Section:
    """The terminal leaves out a section that has a figure to `draw`. A `folded` table opens on a click."""

    title: str
    lines: Sequence[str] = ()
    table: Cells | None = None
    draw: "Callable[[], Figure] | None" = None
    status: str = ""
    folded: bool = False


@dataclass(frozen=True)
class Document:
    """`lead` is the one sentence that matters, and its `tone` is 'sound', 'warning' or 'failed'."""

    title: str
    lead: str
    tone: str
    sections: Sequence[Section]
    warnings: Sequence[Notice] = ()
