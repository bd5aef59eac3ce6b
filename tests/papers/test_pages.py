"""Each paper's page has a table from its equations to the functions that implement them."""

import ast
import re
from pathlib import Path

import pytest

PAGES = Path(__file__).parents[2] / "docs" / "papers"
# The number of the last equation in each paper. Kawahara numbers none.
LAST_EQUATION = {"caddy1979": 3, "kawahara1979": 0, "lett1977": 19, "murphy1994": 9, "sissenwine1976": 13}
LINK = re.compile(r"\[`(\w+)`\]\(([^)]+\.py)\)")


def equation_rows(paper):
    """The cells of each row: the equation's numbers, what it gives, and its functions."""
    text = (PAGES / f"{paper}.md").read_text(encoding="utf-8")
    section = text.split("\n## Equations and functions\n")[1].split("\n## ")[0]
    lines = [line for line in section.splitlines() if line.startswith("|")]
    return [[cell.strip() for cell in line.strip("|").split("|")] for line in lines[2:]]


def defined_in(path):
    statements = ast.parse(path.read_text(encoding="utf-8")).body
    return {node.name for node in statements if isinstance(node, ast.FunctionDef | ast.ClassDef)}


def test_every_page_is_checked():
    assert {page.stem for page in PAGES.glob("*.md")} == set(LAST_EQUATION)


@pytest.mark.parametrize("paper", LAST_EQUATION)
def test_every_numbered_equation_has_a_row(paper):
    numbers = {int(number) for row in equation_rows(paper) for number in re.findall(r"\d+", row[0])}
    assert numbers == set(range(1, LAST_EQUATION[paper] + 1))


@pytest.mark.parametrize("paper", LAST_EQUATION)
def test_each_named_function_is_in_the_linked_file(paper):
    rows = equation_rows(paper)
    assert rows
    for equation, _, functions in rows:
        links = LINK.findall(functions)
        assert links or functions.startswith("There is none"), equation
        assert len(links) == functions.count("]("), equation
        for name, file in links:
            assert name in defined_in(PAGES / file), f"{name} is not in {file}"
