"""The shape of the package, and its case studies."""

import ast
import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

import squidjax as sj

ROOT = Path(__file__).parents[1]
LAYERS = [
    "__main__",
    "cli",
    "app",
    "api",
    "datasets",
    "report",
    "papers",
    "checks",
    "advice",
    "study",
    "models",
    "inference",
    "io",
    "home",
    "sources",
    "limits",
    "messages",
    "dynamics",
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_run_down_the_layers():
    for path in (ROOT / "squidjax").rglob("*.py"):
        layer = path.relative_to(ROOT / "squidjax").parts[0].removesuffix(".py")
        if layer != "__init__":
            used = {name.partition(".")[2].partition(".")[0] for name in imports(path) if name.startswith("squidjax")}
            allowed = {*LAYERS[LAYERS.index(layer) :], "__version__"} | ({""} if layer in ("cli", "app") else set())
            assert used <= allowed - ({"io", "dynamics"} if layer == "inference" else set()), path


@pytest.mark.parametrize("modules", ["squidjax, jax.numpy", "jax.numpy, squidjax"])
def test_importing_switches_to_float64(modules, monkeypatch):
    monkeypatch.delenv("JAX_ENABLE_X64", raising=False)
    assert (
        subprocess.check_output([sys.executable, "-c", f"import {modules}; print(jax.numpy.ones(1).dtype)"])
        == b"float64\n"
    )


def test_public_names_resolve():
    assert all(getattr(module, name) for module in (sj, sj.datasets, sj.dynamics) for name in module.__all__)


def test_inference_names_no_fishery():
    for path in (ROOT / "squidjax" / "inference").rglob("*.py"):
        assert not re.findall(
            r"(?i)\b(N0|Leslie|catch|catches|catchability|stock|CPUE|survey|effort)\b", path.read_text()
        ), path


@pytest.mark.parametrize("layer", ["checks", "advice", "models", "inference"])
def test_models_are_told_apart_by_the_protocol_alone(layer):
    """Three plain values are tested for their class, and other libraries are asked what they have."""
    trees = {path: ast.parse(path.read_text()) for path in (ROOT / "squidjax").rglob("*.py")}
    ours = {node.name for tree in trees.values() for node in ast.walk(tree) if isinstance(node, ast.ClassDef)}
    for path in (ROOT / "squidjax" / layer).rglob("*.py"):
        for call in (node for node in ast.walk(trees[path]) if isinstance(node, ast.Call)):
            function = ast.unparse(call.func)
            assert function != "hasattr" or path.name in ("arviz_bridge.py", "threads.py"), path
            if function == "isinstance":
                names = {node.id for node in ast.walk(call.args[1]) if isinstance(node, ast.Name)}
                assert not names & ours - {"Notice", "Prior", "Program"}, path


@pytest.mark.parametrize("script", sorted((ROOT / "benchmarks").glob("*.py")), ids=lambda path: path.stem)
def test_the_benchmarks_still_import(script):
    assert importlib.import_module(script.stem).__doc__
