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
