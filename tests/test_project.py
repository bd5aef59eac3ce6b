"""The shape of the package, and its case studies."""

import ast
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import squidjax as sj

ROOT = Path(__file__).parents[1]
LAYERS = [
    "__main__",
    "cli",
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
            allowed = {*LAYERS[LAYERS.index(layer) :], "__version__"} | ({""} if layer == "cli" else set())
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


@pytest.mark.parametrize("script", sorted((ROOT / "fits").glob("*.py")), ids=lambda path: path.stem)
def test_case_studies_converge_on_the_public_api(script):
    assert not any(name.startswith("squidjax.") for name in imports(script))
    fits = [value for value in runpy.run_path(str(script)).values() if isinstance(value, sj.Fit)]
    assert fits
    assert all(fit.converged or fit.model.estimation.regression for fit in fits)
