import pytest
from rich.console import Console

from squidjax.report.terminal import table


@pytest.mark.parametrize("width", range(50, 80, 3))
def test_a_table_that_is_too_wide_loses_no_text(width):
    headings = ["Last day fished", "Catch, t", "90% interval", "Note"]
    row = ["2021-06-20 (now) (advised)", "6,000", "2,840 t to 9,460 t", "mostly prior"]
    console = Console(width=width)
    with console.capture() as printed:
        console.print(table((headings, [row])))
    assert sorted("".join(printed.get().replace("─", "").split())) == sorted("".join(headings + row).replace(" ", ""))
