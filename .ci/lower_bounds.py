"""Prints pip constraints that hold each of squidjax's requirements at its lower bound."""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in [*project["dependencies"], *extras["app"], *extras["dask"]]:
    if ">=" not in requirement.partition(";")[0]:
        sys.exit(f"{requirement} has no lower bound. Give it one in pyproject.toml.")
    print(requirement.replace(">=", "==", 1))
print("click<9")  # the oldest Typer imports names that Click 9 drops
