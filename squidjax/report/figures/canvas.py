"""The look that all figures share, and their conversion to bytes."""

import functools
import io
import textwrap
import warnings
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from squidjax.messages import number, printable

INK, BLUE, ORANGE, GREY, RED = "#1c2733", "#1f6f9f", "#d9731a", "#9aa5ae", "#b3261e"
_STYLE: Any = {
    "text.parse_math": False,  # a survey may be called $x$
    "text.usetex": False,
    "svg.fonttype": "none",  # the browser has fonts for scripts that Matplotlib's lacks
    "svg.hashsalt": "squidjax",
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.edgecolor": "none",
}
P = ParamSpec("P")
T = TypeVar("T")


def styled(function: Callable[P, T]) -> Callable[P, T]:
    @functools.wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> T:
        with mpl.rc_context(_STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from font")
            return function(*args, **kwargs)

    return wrapper


@styled
def render(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=130, metadata={"Date": None} if kind == "svg" else None)
    return buffer.getvalue()


class Picture(Figure):
    """A figure that shows itself in a notebook without pyplot."""

    def _repr_png_(self) -> bytes:
        return render(self, "png")


def panels(n: int, columns: int = 3, height: float = 2.5) -> tuple[Figure, list[Axes]]:
    columns = min(n, columns)
    rows = -(-n // columns)
    figure = Picture(figsize=(9.6 if n > 1 else 7.0, height * rows + 0.3), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, at + 1) for at in range(n)]


def label(text: str, width: int = 44) -> str:
    return textwrap.fill(printable(text), width, max_lines=2, placeholder="...")


def short_number(value: float, _: object = None) -> str:
    return f"{number(value / 1e3, 4)}k" if 1e4 <= abs(value) < 999_950 else number(value, 4).replace(" million", "M")


def number_axis(axis: Axis) -> None:
    axis.set_major_formatter(ticker.FuncFormatter(short_number))
    if axis.get_scale() == "log":
        low, high = sorted(axis.get_view_interval())
        decades = np.log10(high / low)
        subs = (1,) if decades > 2.6 else (1, 3) if decades > 1.4 else (1, 2, 5)
        axis.set_major_locator(
            ticker.LogLocator(subs=subs, numticks=5 if decades > 2.6 else 99)
            if decades > 0.8
            else ticker.MaxNLocator(4)
        )
        axis.set_minor_locator(ticker.NullLocator())


def time_axis(axes: Axes, x: np.ndarray, most: int = 8, axis: Axis | None = None) -> None:
    axis = axis or axes.xaxis
    if x.dtype.kind == "M":
        if np.ptp(x) < np.timedelta64(6, "D"):  # or the ticks would be hours
            locator: dates.DateLocator = dates.DayLocator()
        else:
            locator = dates.AutoDateLocator(minticks=2 + (most > 6), maxticks=most)
        axis.set_major_locator(locator)
        formats = ["%Y", "%b", "%d %b", "%d %b", "%d %b", "%d %b"]
        zero = ["%Y", "%Y" if np.ptp(x) > np.timedelta64(365, "D") else "%b", "%d %b", "%d %b", "%d %b", "%d %b"]
        axis.set_major_formatter(
            dates.ConciseDateFormatter(locator, formats=formats, zero_formats=zero, show_offset=False)
        )
    else:
        axis.set_major_locator(ticker.MaxNLocator(5, integer=True))


def value_axis(axes: Axes, name: str) -> None:
    """Label an x axis that is not time."""
    axes.xaxis.set_major_locator(ticker.MaxNLocator(7, steps=[1, 2, 5, 10]))
    number_axis(axes.xaxis)
    axes.set_xlabel(label(name))
