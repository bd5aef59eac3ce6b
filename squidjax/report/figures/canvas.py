"""The look that all figures share, and their conversion to bytes."""

import functools
import io
import math
import textwrap
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from squidjax.messages import number, printable

INK = "#1c2733"
BLUE = "#1f6f9f"
ORANGE = "#d9731a"
GREY = "#9aa5ae"
RED = "#b3261e"

FULL_WIDTH = 9.6  # inches
_SINGLE_PANEL_WIDTH = 7.0
_MARGIN_HEIGHT = 0.3
_DOTS_PER_INCH = 130
_LEAST_K = 1e4
_STYLE: Any = {
    "text.parse_math": False,  # a survey may be called $x$
    "text.usetex": False,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "svg.fonttype": "none",  # the browser has fonts for scripts that Matplotlib's lacks
    "svg.hashsalt": "squidjax",
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.edgecolor": "none",
}
_DRAWING = threading.RLock()  # Matplotlib's settings belong to the whole process
P = ParamSpec("P")
T = TypeVar("T")


def styled(function: Callable[P, T]) -> Callable[P, T]:
    """Run a function that draws in our style, without changing the user's own Matplotlib settings."""

    @functools.wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> T:
        with _DRAWING, mpl.rc_context(_STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from font")
            return function(*args, **kwargs)

    return wrapper


@contextmanager
def _laid_out(figure: Figure) -> Iterator[None]:
    """Left to itself, `savefig` lays a figure out twice and draws it twice."""
    engine = figure.get_layout_engine()
    if engine is not None:
        engine.execute(figure)
    figure.set_layout_engine(None)
    try:
        yield
    finally:
        figure.set_layout_engine(engine)


@styled
def render(figure: Figure, kind: str) -> bytes:
    """The figure as a file of this `kind`, 'png' or 'svg'. It has no date, so it is the same each time."""
    buffer = io.BytesIO()
    metadata = {"Date": None} if kind == "svg" else None
    with _laid_out(figure):
        figure.savefig(buffer, format=kind, dpi=_DOTS_PER_INCH, metadata=metadata)
    return buffer.getvalue()


class Picture(Figure):
    """A figure that shows itself in a notebook without pyplot."""

    def _repr_png_(self) -> bytes:
        return render(self, "png")


def panels(n: int, columns: int = 3, height: float = 2.5) -> tuple[Figure, list[Axes]]:
    """A figure with `n` panels, in rows of at most `columns`. Each row has this `height` in inches."""
    columns = min(n, columns)
    rows = math.ceil(n / columns)
    width = FULL_WIDTH if n > 1 else _SINGLE_PANEL_WIDTH
    figure = Picture(figsize=(width, height * rows + _MARGIN_HEIGHT), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, position) for position in range(1, n + 1)]


def label(text: str, width: int = 44) -> str:
    """The user's text, made safe and wrapped to at most two lines of `width` characters."""
    return textwrap.fill(printable(text), width, max_lines=2, placeholder="...")


def short_number(value: float, least_k: float = _LEAST_K) -> str:
    """A number for a tick, such as '12.5k' or '450M'. One below `least_k` is written in full."""
    if least_k <= abs(value) < 999_950:  # above this it rounds to a million
        return f"{number(value / 1e3, 4)}k"
    return number(value, 4).replace(" million", "M")


def _tick_labels(axis: Axis) -> ticker.Formatter:
    """Short numbers. On an axis that reaches '10k', 5,000 is '5k'."""

    def tick_label(value: float, _position: int) -> str:
        reaches_k = np.abs(axis.get_view_interval()).max() >= _LEAST_K
        return short_number(value, 1e3 if reaches_k else _LEAST_K)

    return ticker.FuncFormatter(tick_label)


def all_positive(values: ArrayLike) -> bool:
    """Whether `values` can go on a log axis. Missing values are ignored, but there must be some others."""
    array = np.asarray(values, dtype=float)
    present = array[~np.isnan(array)]
    return bool(present.size and (present > 0).all())


def zero_unless_negative(values: ArrayLike) -> float | None:
    """The lower limit for an axis of `values`. It is 0, or None to leave it to Matplotlib if any is negative."""
    return None if (np.asarray(values, dtype=float) < 0).any() else 0.0


def _log_ticks(decades: float) -> ticker.Locator:
    """About five round ticks on a log axis that spans so many `decades`."""
    if decades > 2.1:
        return ticker.LogLocator(subs=(1,), numticks=4)
    if decades > 1.4:
        return ticker.LogLocator(subs=(1, 3), numticks=99)
    if decades > 0.8:
        return ticker.LogLocator(subs=(1, 2, 5), numticks=99)
    return ticker.MaxNLocator(4)


def number_axis(axis: Axis) -> None:
    """Label an axis with short numbers. Call this after its scale and limits are set."""
    axis.set_major_formatter(_tick_labels(axis))
    if axis.get_scale() == "log":
        low, high = sorted(axis.get_view_interval())
        axis.set_major_locator(_log_ticks(np.log10(high / low)))
        axis.set_minor_locator(ticker.NullLocator())


def _date_ticks(axis: Axis, duration: np.timedelta64, most: int) -> None:
    locator: dates.DateLocator
    if duration < np.timedelta64(6, "D"):  # or the ticks would be hours
        locator = dates.DayLocator()
    else:
        # Ticks on round days would put the 29th or the 31st right beside the 1st, if they are only days apart.
        on_round_days = bool(duration > np.timedelta64(31, "D"))
        locator = dates.AutoDateLocator(minticks=3 if most > 6 else 2, maxticks=most, interval_multiples=on_round_days)
    # Matplotlib takes a format for ticks that are years, months, days, hours, minutes and seconds apart.
    days_or_less = ["%d %b"] * 4
    january = "%Y" if duration > np.timedelta64(365, "D") else "%b"
    formatter = dates.ConciseDateFormatter(
        locator, formats=["%Y", "%b", *days_or_less], zero_formats=["%Y", january, *days_or_less], show_offset=False
    )
    axis.set_major_locator(locator)
    axis.set_major_formatter(formatter)


def time_axis(axes: Axes, x: np.ndarray, most: int = 8, axis: Axis | None = None) -> None:
    """Label an axis of the dates or step numbers `x`. It is by default the x axis, with at `most` so many dates."""
    axis = axis or axes.xaxis
    if x.dtype.kind == "M":
        _date_ticks(axis, np.ptp(x), most)
    else:
        axis.set_major_locator(ticker.MaxNLocator(5, integer=True))


def value_axis(axes: Axes, name: str) -> None:
    """Label an x axis that is not time."""
    axes.xaxis.set_major_locator(ticker.MaxNLocator(7, steps=[1, 2, 5, 10]))
    number_axis(axes.xaxis)
    axes.set_xlabel(label(name))
