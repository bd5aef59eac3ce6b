"""Every public function says what it takes and returns, and has an example that runs as written."""

import doctest
import inspect
from pathlib import Path

import pytest

import squidjax as sj

MODULES = (sj, sj.dynamics, sj.datasets)
PUBLIC = {f"{module.__name__}.{name}": getattr(module, name) for module in MODULES for name in module.__all__}
PUBLIC |= {
    f"squidjax.dynamics.cod.{name}": value
    for name, value in vars(sj.dynamics.cod).items()
    if not name.startswith("_") and getattr(value, "__module__", "") == sj.dynamics.cod.__name__
}
FUNCTIONS = {name: value for name, value in PUBLIC.items() if callable(value) and not inspect.isclass(value)}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_docstring(name, tmp_path, monkeypatch):
    text = inspect.getdoc(FUNCTIONS[name])
    arguments = [p.name for p in inspect.signature(FUNCTIONS[name]).parameters.values() if p.kind != p.VAR_KEYWORD]
    described = text.partition("Args:")[2]
    assert [argument for argument in arguments if argument not in described] == []
    assert "Returns:" in text

    monkeypatch.chdir(tmp_path)
    Path("data").symlink_to(Path(__file__).parents[1] / "data")
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, None)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS).run(example)
    assert outcome.attempted
    assert not outcome.failed
