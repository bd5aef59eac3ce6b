import json
import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings
from xla_flags import with_quick_compilation

ROOT = Path(__file__).parents[1]
os.environ.setdefault("SQUIDJAX_CACHE", str(ROOT / ".pytest_cache" / "compiled"))
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

import squidjax as sj  # noqa: E402
from squidjax.cli import main  # noqa: E402


def pytest_addoption(parser):
    parser.addoption("--quick-compile", action="store_true", help="have XLA optimise less, and so compile sooner")


def pytest_configure(config):
    if config.getoption("--quick-compile"):
        os.environ["XLA_FLAGS"] = with_quick_compilation(os.environ["XLA_FLAGS"])


def pytest_collection_modifyitems(items):
    """The longest files start first, so that no worker is left with one of them at the end."""
    longest = ["test_docs.py", "test_case_studies.py", "test_browser.py"]
    items.sort(key=lambda item: longest.index(item.path.name) if item.path.name in longest else len(longest))


@pytest.fixture(scope="session")
def field():
    """Real data with the answers of R packages. Their licences keep them out of this repository."""
    folder = Path(os.environ.get("SQUIDJAX_FIELD", ROOT.parent / "shared" / "field"))
    if not folder.is_dir():
        pytest.skip("the field data are not distributed with squidjax; set SQUIDJAX_FIELD to their folder")
    return folder


@pytest.fixture(scope="session")
def demo_fit():
    return sj.cohort(sj.datasets.illex_1977(), decline=sj.datasets.illex_1977_decline(), mean_f=(2, 7))


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run the command line in a scratch folder."""
    monkeypatch.chdir(tmp_path)

    def refuse(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    def command(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        document = json.loads(out, parse_constant=refuse) if "--json" in arguments and out else None
        return SimpleNamespace(status=stop.value.code, out=out, err=err, json=document)

    return command


@pytest.fixture
def write(tmp_path):
    def file(content, name="season.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(content.encode(encoding))
        return tmp_path / name

    return file


@pytest.fixture(scope="session")
def week12():
    """A simulated season, twelve weeks in, by the classic model."""
    from seasons import weekly

    return sj.depletion(weekly(q=0.002).head(12), classic=True)
