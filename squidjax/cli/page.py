"""`squidjax app`."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from squidjax.messages import InputError


def app(
    folder: Annotated[Path, Argument(metavar="[DIR]", help="The folder that keeps the fits.")] = Path("runs"),
    port: Annotated[int, Option(min=0, max=65535, help="The port. With 0, any free one is used.")] = 0,
    browser: Annotated[bool, Option(help="Whether to open the page in your browser.")] = True,
) -> None:
    """Open a page on which to fit a season, find its closing date and check it. Only this computer can reach it."""
    if find_spec("shiny") is None:
        raise InputError("The page needs Shiny. In a clone of squidjax, install it with: pip install '.[app]'")
    from squidjax.app.server import serve

    serve(folder, port, browser)
