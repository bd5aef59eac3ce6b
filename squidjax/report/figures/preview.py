"""The figure of a table that has been read but not fitted."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from squidjax.report.figures.canvas import BLUE, label, number_axis, panels, styled, time_axis

_MOST_IN_A_LEGEND = 8


@styled
def cpue(steps: pd.DataFrame, times: np.ndarray, headers: Mapping[str, str]) -> Figure:
    """CPUE and effort by step, with a colour for each fleet. `headers` has the table's heading for each role."""
    catch = headers.get("catch", "catch")
    effort = headers.get("effort", "effort")
    titles = {"cpue": headers.get("cpue") or f"{catch} / {effort}", "effort": effort, "catch": catch}
    shown = [column for column in titles if steps[column].notna().any()][:2]
    figure, grid = panels(len(shown), columns=1, height=2.3)
    fleets = list(dict.fromkeys(steps["fleet"]))
    for axes, column in zip(grid, shown, strict=True):
        lines = {}
        for (_, fleet), rows in steps.groupby(["season", "fleet"], sort=False):
            colour = f"C{fleets.index(fleet)}" if len(fleets) > 1 else BLUE
            (lines[fleet],) = axes.plot(times[rows.index], rows[column], ".-", color=colour, linewidth=0.8)
        axes.set_title(label(titles[column], 100))
        axes.set_ylim(0, None)
        number_axis(axes.yaxis)
        time_axis(axes, times)
        if 1 < len(fleets) <= _MOST_IN_A_LEGEND and axes is grid[0]:
            axes.legend(lines.values(), [label(fleet, 24) for fleet in lines], loc="upper right", ncols=4)
    return figure
