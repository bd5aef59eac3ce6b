import itertools

import numpy as np
import pytest

from squidjax.report.figures import canvas


@pytest.mark.parametrize(
    ("ticks", "labels"),
    [
        ([0, 500, 5000, 10_000], ["0", "500", "5k", "10k"]),
        ([-10_000, -5000, 0], ["-10k", "-5k", "0"]),
        ([0, 2500, 5000], ["0", "2,500", "5,000"]),
        ([5e5, 1e6, 1.5e6], ["500k", "1M", "1.5M"]),
    ],
)
def test_thousands_are_written_in_one_way_on_an_axis(ticks, labels):
    _, (axes,) = canvas.panels(1)
    axes.set_ylim(ticks[0], ticks[-1])
    canvas.number_axis(axes.yaxis)
    assert axes.yaxis.get_major_formatter().format_ticks(ticks) == labels


@pytest.mark.parametrize("low", [1e-7, 2e7, 9e8])
@pytest.mark.parametrize("decades", [1, 2.05, 2.5, 4.8, 9])
def test_the_labels_of_a_narrow_log_axis_do_not_touch(low, decades):
    @canvas.styled
    def boxes():
        figure, (axes, *_) = canvas.panels(3)
        axes.set(xscale="log", xlim=(low, low * 10**decades))
        canvas.number_axis(axes.xaxis)
        figure.draw_without_rendering()
        labels = [text for text in axes.get_xticklabels() if low <= text.get_position()[0] <= low * 10**decades]
        return [text.get_window_extent() for text in labels]

    found = boxes()
    assert len(found) >= 2
    assert all(right.x0 - left.x1 > 3 for left, right in itertools.pairwise(found))


@pytest.mark.parametrize("most", [5, 6, 8])
@pytest.mark.parametrize("first", ["2020-02-25", "2020-03-01", "2020-03-26"])
def test_no_two_dates_crowd_together_at_the_end_of_a_month(first, most):
    _, (axes,) = canvas.panels(1)
    day = np.timedelta64(1, "D")
    for days in range(7, 70):
        x = np.datetime64(first) + day * np.arange(days)
        axes.set_xlim(x[0] - day, x[-1] + day)
        canvas.time_axis(axes, x, most)
        gaps = np.diff(axes.get_xticks())
        assert gaps.min() > 0.6 * gaps.max(), days
